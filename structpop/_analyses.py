"""The public names beyond a plain solve. Their libraries are slow to load."""

# ruff: noqa: F401
from service.data.loading import load_data
from service.fate import fate
from service.files import load_model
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
from solvers.model import Model
from solvers.studies.convergence import Convergence, Verdict, convergence
from solvers.studies.equations import equations as latex_of
from solvers.studies.paradigm import Paradigm, paradigm
from structpop._plot import plot


def equations(model: Model) -> str:
    """The model's equations as LaTeX, for a document that loads amsmath."""
    return latex_of(load_model(model))
