"""`outer`: the paper's advection equation, ρ_t + (vρ)′ = −βρ + h, solved on its characteristics.

It has ρ = f/v at s = 0 and g/|v| at s = 1. Its jumps are sharp, where the chain's are √ε wide.
Away from them its error is O(1/N). It fails inside every layer, and is unbounded at a stagnation
point with μ = β/|v′| < 1.
"""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.families import population
from solvers.continuum.curves import continuum_curve
from solvers.continuum.divided import with_daughters
from solvers.continuum.steady import long_run
from solvers.errors import NotApplicable, Notice
from solvers.flow import panels
from solvers.flow.flow import Flow
from solvers.flow.stagnation import stable_zeros
from solvers.solution import Curve, Method, Sampling
from solvers.system import Problem
from solvers.system.moves import ON_A_LINE
from solvers.tolerances import NEUTRAL

_MEETS = 2e-12  # how well the edge of a panel is known


def outer(problem: Problem, sampling: Sampling) -> Curve:
    curve = continuum_curve(
        "outer", problem, sampling, lambda flow, times, n: outer_at(flow, times, n / problem.N)
    )
    curve = with_daughters(curve, problem, sampling)
    if not sampling.steady:
        return curve
    run = long_run(problem)
    if run.conserves:
        raise NotApplicable(
            "point-mass", "At equilibrium the outer solution is a point mass at c, with no density."
        )
    c, contraction, loss = stable_zeros(run.flow, run.flow.t_end)
    poles = c[loss < contraction * (1 - NEUTRAL)]  # μ < 1
    on_pole = (np.abs(sampling.grid[..., None] / problem.N - poles) < _MEETS).any(axis=-1)
    if not on_pole.any():
        return curve
    notice = Notice("unbounded", "The steady outer solution is infinite at c.", ("outer",))
    density = np.where(on_pole, np.nan, curve.density)
    return replace(curve, density=density, notices=(*curve.notices, notice))


def outer_at(flow: Flow, times: Floats, s: Floats) -> Floats:
    """The outer density (T, K) at any s, given as (K,) or (T, K)."""
    snapshot = population(flow, times).snapshot
    snapshot = snapshot[(snapshot.rank > 0) & np.any(snapshot.outer != 0, axis=1)]
    wanted = np.arange(len(times))[:, None] + 1j * s  # these sort by time, then by s
    order = np.argsort(wanted, axis=None, kind="stable")
    keys = wanted.ravel()[order]
    low, high = snapshot.position.min(axis=1), snapshot.position.max(axis=1)
    panel, place = panels.ranges(
        np.searchsorted(keys, snapshot.time + 1j * (low - _MEETS)),
        np.searchsorted(keys, snapshot.time + 1j * (high + _MEETS), side="right"),
    )
    # Where panels meet, or have closed up to a point, the highest rank counts, then the longest.
    by_merit = np.lexsort((high - low, snapshot.rank))
    best = np.full(wanted.size, -1)
    np.maximum.at(best, place, np.argsort(by_merit)[panel])
    place = np.flatnonzero(best >= 0)
    density = np.zeros(wanted.size)
    density[order[place]] = panels.where_crossing(
        snapshot.position, snapshot.outer, by_merit[best[place]], keys[place].imag
    )
    return np.maximum(density, 0).reshape(wanted.shape)


OUTER = Method(
    name="outer",
    label="Outer",
    noun="outer solution",
    about="is the first-order PDE. It jumps, and has no layers.",
    order=0,
    function=outer,
    takes=ON_A_LINE,
    default=True,
)
