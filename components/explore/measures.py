"""What is read off a solution to scale and annotate its plots. T counts times."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.flow.flow import flow_of
from solvers.flow.periodic import period_of
from solvers.methods import CHAIN, METHODS, by_trust
from solvers.model.problem import Problem
from solvers.model.timeline import settled_time
from solvers.solution import Solution

RATE_POINTS = 101
# Against an end that the drift does not leave, the pile falls off within a few classes.
PILE_CLASSES = 10


@dataclass(frozen=True)
class Rates:
    """k⁺ and k⁻ at `s`, as (T, S), or as (1, S) if they never change. NaN where unknown."""

    s: Floats
    forward: Floats
    backward: Floats


def rates_of(solution: Solution) -> Rates:
    """Rates that are periodic in n are homogenised, so that they cross at c."""
    problem = Problem.of(solution.model)
    s = np.linspace(0, 1, RATE_POINTS)
    pair = problem.forward, problem.backward
    changing = any(term.uses_time or term.uses_feedback for term in pair)
    try:
        times = np.array([settled_time(problem)]) if solution.steady else solution.times
        t = times[: None if changing else 1, None]
        if period_of(problem) > 1:
            flow = flow_of(problem, float(solution.times[-1]))
            drift, spread = flow.drift(s, t), flow.spread(s, t)
            return Rates(s, (spread + drift) / 2, (spread - drift) / 2)
    except NotApplicable:
        t = np.minimum(solution.times[: None if changing else 1, None], problem.model.t_end)
    known = {**solution.variables, **solution.totals, **solution.trajectories.feedback}
    unknown = np.full(len(t), np.nan)
    feedback = {
        x: known.get(x, unknown)[: len(t), None] for x in (*problem.variables, *problem.totals)
    }
    return Rates(s, *(term(s, t, feedback) for term in pair))


def leading(solution: Solution) -> str | None:
    """The curve that sets the axis."""
    return next((method for method in by_trust() if method in solution.density), None)


def piled(solution: Solution, rates: Rates) -> np.ndarray:
    """(T, K): the classes at an end where mass collects, which would flatten the rest."""
    N, shape = solution.model.N, (len(solution.times), solution.n.shape[-1])
    mask = np.zeros(shape, bool)
    if (method := leading(solution)) is None:
        return mask
    n, density = np.broadcast_to(solution.n, shape), np.nan_to_num(solution.density[method])
    drift = rates.forward - rates.backward
    depth = min(PILE_CLASSES, N // 20)
    inside = np.where((n > depth) & (n < N - depth), density, 0).max(axis=1, keepdims=True)
    for end, trapped in (n <= depth, drift[:, :1] <= 0), (n >= N - depth, drift[:, -1:] >= 0):
        mask |= end & trapped & (density > 1.5 * inside) & (inside > 0)
    return mask


def held(solution: Solution, rates: Rates) -> dict[int, Floats]:
    """For each end class that the drift does not leave, its share of the chain's population."""
    if solution.moments is None or CHAIN not in solution.density:
        return {}
    N, drift = solution.model.N, rates.forward - rates.backward
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = solution.density[CHAIN][:, [0, -1]].T / (N * solution.moments.total)
    ends = zip((0, N), shares, (drift[:, 0] <= 0, drift[:, -1] >= 0), strict=True)
    return {n: np.where(trapped, share, np.nan) for n, share, trapped in ends if trapped.any()}


def peaks(solution: Solution, ignored: np.ndarray) -> Floats:
    """(T,): the greatest density, but for the `ignored` classes."""
    if (method := leading(solution)) is None:
        return np.zeros(len(solution.times))
    density = np.where(
        ignored | ~np.isfinite(solution.density[method]), 0, solution.density[method]
    )
    if METHODS[method].order == 0:  # it has no layers, and may be unbounded
        usual = np.quantile(density, 0.9, axis=1)
        return np.minimum(density.max(axis=1), np.where(usual > 0, 2 * usual, np.inf))
    return density.max(axis=1)


def gaps(solution: Solution, pile: np.ndarray, peak: Floats) -> dict[str, Floats]:
    """(T,) for each smooth approximation: its greatest distance from the chain, over the peak.

    An end class that holds a pile is left out, since its mass is given as a number.
    """
    if (chain := solution.density.get(CHAIN)) is None:
        return {}
    scale = np.where(peak > 0, peak, np.nan)
    ends = pile & np.isin(solution.n, (0, solution.model.N))
    return {
        method: np.fmax.reduce(np.where(ends, np.nan, abs(chain - density)), axis=1) / scale
        for method, density in solution.density.items()
        if METHODS[method].smooth
    }


def steady_height(peak: Floats) -> float:
    """One height for a whole film. A spike that is gone within its first tenth overflows it."""
    later = peak[len(peak) // 10 :].max()
    return float(peak[peak <= 2 * later].max() if later > 0 else peak.max())
