"""Where each public name lives. `structpop` loads this module when one is first used."""

from service.data.loading import load_data
from service.exports import export
from service.fate import fate
from service.files import load_model, presets, write_model
from service.fitting import fit
from service.solving import solve
from service.sweep import sweep
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.fate.answers import Fate
from solvers.fit.data import Data
from solvers.fit.result import Estimate, Fit
from solvers.layers.layer import InnerLayer
from solvers.layers.own_scale import (
    corner_layer,
    end_layer,
    front_layer,
    stagnation_layer,
    steady_layer,
)
from solvers.layers.regions import Band, RegionMap, regions
from solvers.layers.width import LayerWidth, layer_width, layer_width_limit
from solvers.model import Model
from solvers.solution import Solution
from solvers.studies.convergence import Convergence, Verdict, convergence
from solvers.studies.paradigm import Paradigm, paradigm
from structpop._equations import equations
from structpop._plot import plot
