"""Short ways to state a model and run a method on all its classes."""

import numpy as np

from solvers.chain.discrete import discrete
from solvers.model import Model
from solvers.solution import STEADY, Sampling
from solvers.system import Problem

PAPER = {"forward": "1 - s", "backward": "0.5*s", "removal": "1.25", "left": "0.5", "density": "1"}
CLOSED = {"removal": "0", "left": "0"}
_TABLES = {
    "rates": ("forward", "backward", "removal", "proliferation"),
    "recruitment": ("left", "right", "distributed"),
    "initial": ("density",),
}


def problem(N=60, variables=None, **terms):
    """The paper's case with some terms replaced. A variable is given as (initial, rate)."""
    terms = PAPER | terms
    data = {
        table: {key: str(terms.pop(key)) for key in keys if key in terms}
        for table, keys in _TABLES.items()
    }
    assert not terms, terms
    data["variables"] = {
        name: {"initial": initial, "rate": rate}
        for name, (initial, rate) in (variables or {}).items()
    }
    return Problem.of(Model.from_dict({"format": 1, "name": "test", "N": N, "t_end": 25, **data}))


def run(case, times, method=discrete):
    return method(case, Sampling(np.asarray(times, dtype=float), np.arange(case.N + 1)))


def steady(case, method=discrete):
    return run(case, [STEADY], method)
