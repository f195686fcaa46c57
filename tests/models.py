"""Short ways to write a model in a test, and to compare a method with the chain."""

import numpy as np

from solvers.methods import run, solution_of, trajectories
from solvers.model import Model
from solvers.solution import Sampling
from solvers.system import system_of

_TABLES = {
    "rates": ("forward", "backward", "removal", "proliferation"),
    "recruitment": ("left", "right", "distributed"),
    "initial": ("density",),
}
PAPER = {"forward": "1 - s", "backward": "s/2", "removal": "1.25", "left": "1/2", "density": "1"}
CURVED = {
    "forward": "(1 - s)/(0.5 + s)",
    "backward": "0.3*s + s^2",
    "removal": "1 + s/2",
    "right": "0.2",
    "density": "1 + sin(3*s)/2",
}
MOVING = CURVED | {"forward": "(1 + sin(2*t)/2)*(1 - s)/(0.5 + s)", "left": "0.5 + cos(t)/4"}


_OPTIONAL = "scale", "axes", "division", "jumps", "observation"


def model(N=500, t_end=25, variables=None, parameters=None, **terms):
    """The paper's case, with the given terms and tables in place of its own."""
    terms = PAPER | terms
    optional = {key: terms.pop(key) for key in _OPTIONAL if key in terms}
    tables = {name: {k: terms.pop(k) for k in keys if k in terms} for name, keys in _TABLES.items()}
    assert not terms, f"no such terms: {terms}"
    extras = {"variables": variables or {}, "parameters": parameters or {}}
    return Model.from_dict({"N": N, "t_end": t_end, **tables, **extras, **optional})


def solve(system, sampling, methods):
    curves = {method: run(method, system, sampling) for method in methods}
    return solution_of(system, sampling, curves, trajectories(system, sampling.times))


def solved(model, times, methods=("discrete", "composite"), classes=None):
    classes = np.arange(model.N + 1) if classes is None else np.asarray(classes, dtype=np.int64)
    return solve(system_of(model), Sampling(np.array(times, dtype=float), classes), methods)


def errors(model, times, method="composite"):
    """The method's error at each time: max |difference| from the chain, over the chain's peak."""
    density = solved(model, times, ("discrete", method)).density
    return np.abs(density[method] - density["discrete"]).max(axis=1) / density["discrete"].max(
        axis=1
    )


def slopes(times, method="composite", sizes=(1600, 6400), **terms):
    """The order in N of the error at each time, between two sizes."""
    small, large = (errors(model(N, **terms), times, method) for N in sizes)
    return np.log(large / small) / np.log(sizes[1] / sizes[0])


def codes(solution):
    return {notice.code for notice in solution.notices}
