"""Where each public name lives. `structpop` loads this module when one is first used."""

from service.exports import export
from service.files import load_model, presets, write_model
from service.solving import solve
from service.sweep import sweep
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.model import Model
from solvers.solution import Solution
