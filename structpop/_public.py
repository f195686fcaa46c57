"""The public names of a plain solve. `structpop` loads this module when a name is first used."""

from service.exports import export
from service.files import load_model, presets, write_model
from service.solving import solve
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.model import Model
from solvers.solution import Solution
