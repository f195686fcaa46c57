"""Models for the tests of the layers, and two ways to measure them."""

import numpy as np

from solvers.methods import METHODS
from solvers.model import Model
from solvers.solution import Sampling
from solvers.system import Problem


def model(N=500, t_end=25, *, left="1/2", right="0", density="1", distributed="0", **rates):
    """The paper's case, with any of its terms replaced."""
    return Model.from_dict(
        {
            "N": N,
            "t_end": t_end,
            "rates": {"forward": "1 - s", "backward": "s/2", "removal": "1.25"} | rates,
            "recruitment": {"left": left, "right": right, "distributed": distributed},
            "initial": {"density": density},
        }
    )


CURVED = {
    "forward": "(1 - s)*(1 + s/2)*(1 + 0.2*sin(2*t))",
    "backward": "0.8*s/(1 + s)",
    "removal": "1 + s",
    "left": "0.4 + 0.1*t",
    "right": "0.1",
    "density": "1 + s^2",
    "t_end": 2,
}
BISTABLE = {
    "forward": "(1 - s)*(0.1 + 6*s^2)",
    "backward": "s*(0.1 + 6*(1 - s)^2)",
    "removal": "0.1",
    "left": "0.1",
    "t_end": 8,
}


def density_at(method, model, t, s):
    """A method's ρ at the classes nearest to s, and where those classes lie."""
    n = np.round(np.asarray(s) * model.N).astype(np.int64)
    classes, back = np.unique(n, return_inverse=True)
    curve = METHODS[method].function(Problem.of(model), Sampling(np.array([float(t)]), classes))
    return curve.density[0][back], n / model.N


def order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]
