"""The public names beyond a plain solve. Their libraries are slow to load."""

# ruff: noqa: F401
from service.data.loading import load_data
from service.fate import fate
from service.fitting import fit
from service.sweep import sweep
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
from solvers.studies.convergence import Convergence, Verdict, convergence
from solvers.studies.paradigm import Paradigm, paradigm
from structpop._equations import equations
from structpop._plot import plot
