"""What is read off a solution to scale and annotate its plots. T counts times."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.flow.flow import flow_of
from solvers.flow.periodic import period_of
from solvers.methods import CHAIN, METHODS, by_trust
from solvers.model.scale import Units
from solvers.solution import Solution
from solvers.studies.errors import class_weights
from solvers.system import Problem
from solvers.system.timeline import settled_time

# Against an end that the drift does not leave, the pile falls off within a few classes.
PILE_CLASSES = 10
TOWER = 3  # in counts, an end class this many times the rest does not set the axis
SPREADS = 1.5  # nor does a start this many times as high as what it spreads into
TAIL_METHODS = ("wkb",)
DRAINED = 1e-3  # of the mass: with less between the ends, the film is as good as over
SPENT = 1e-5  # of the peak: beside less than this, which is near the chain's error, nothing towers


@dataclass(frozen=True)
class RateCurves:
    """k⁺, k⁻ and v at `s`, as (T, S), or as (1, S) if they never change. NaN where unknown."""

    s: Floats
    forward: Floats
    backward: Floats
    drift: Floats


def rates_of(solution: Solution, s: Floats) -> RateCurves:
    """Rates that are periodic in n are homogenised, so that they cross at c."""
    problem = Problem.of(solution.model)
    changing = not all(term.is_constant for term in problem.drift_rates)
    try:
        times = np.array([settled_time(problem)]) if solution.steady else solution.times
        t = times[: None if changing else 1, None]
        if period_of(problem) > 1:
            flow = flow_of(problem, float(solution.times[-1]))
            drift, spread = flow.drift(s, t), flow.spread(s, t)
            forward, backward = (spread + drift) / 2, (spread - drift) / 2
            return RateCurves(s, forward, backward, forward - backward)
    except NotApplicable:
        t = np.minimum(solution.times[: None if changing else 1, None], problem.model.t_end)
    known = {**solution.variables, **solution.totals, **solution.trajectories.feedback}
    unknown = np.full(len(t), np.nan)
    feedback = {x: known.get(x, unknown)[: len(t), None] for x in problem.feedback_names}
    drift = np.asarray(sum(move.drift(s, t, feedback) for move in problem.moves))
    return RateCurves(s, problem.forward(s, t, feedback), problem.backward(s, t, feedback), drift)


def leading(solution: Solution) -> str | None:
    """The curve that sets the axis."""
    return next((method for method in by_trust() if method in solution.density), None)


def piled(solution: Solution, ends: RateCurves) -> np.ndarray:
    """(T, K): the classes at an end where mass collects, which would flatten the rest.

    In counts every class is of interest, so only the end class itself may be one.
    """
    N, shape = solution.model.N, (len(solution.times), solution.n.shape[-1])
    mask = np.zeros(shape, bool)
    if (method := leading(solution)) is None:
        return mask
    n, density = np.broadcast_to(solution.n, shape), np.nan_to_num(solution.density[method])
    depth, factor = (0, TOWER) if solution.model.in_counts else (min(PILE_CLASSES, N // 20), 1.5)
    inside = np.where((n > depth) & (n < N - depth), density, 0).max(axis=1, keepdims=True)
    for end, near, outward in (0, n <= depth, -ends.drift), (-1, n >= N - depth, ends.drift):
        top = density[:, [end]]
        highest = top >= np.where(near, density, 0).max(axis=1, keepdims=True)
        collects = (outward[:, [end]] >= 0) & highest & (inside > SPENT * top)
        mask |= near & collects & (density > factor * inside)
    return mask


def held(solution: Solution, ends: RateCurves) -> dict[int, Floats]:
    """For each end class that the drift does not leave, its share of the chain's population."""
    if solution.moments is None or CHAIN not in solution.density:
        return {}
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = solution.density[CHAIN][:, [0, -1]].T / masses(solution)
    trapping = ends.drift[:, 0] <= 0, ends.drift[:, -1] >= 0
    found = zip((0, solution.model.N), shares, trapping, strict=True)
    return {n: np.where(trapped, share, np.nan) for n, share, trapped in found if trapped.any()}


def masses(solution: Solution) -> Floats:
    """(T,): the leading curve's sum over all classes. But for the chain's, it is interpolated."""
    if solution.moments:
        return solution.moments.total * solution.model.N / Units(solution.model).stretch
    if (method := leading(solution)) is None:
        return np.zeros(len(solution.times))
    return np.nansum(solution.density[method] * class_weights(solution.n), axis=1)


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


def gaps(solution: Solution, peak: Floats) -> dict[str, Floats]:
    """(T,) for each smooth approximation: its greatest distance from the chain, over the peak."""
    if (chain := solution.density.get(CHAIN)) is None:
        return {}
    return {
        method: np.fmax.reduce(abs(chain - density), axis=1) / np.where(peak > 0, peak, np.nan)
        for method, density in solution.density.items()
        if METHODS[method].smooth
    }


def deepest(solution: Solution) -> float | None:
    """The least density above 0, if a curve is drawn whose point is the far tails."""
    tails = [x[x > 0] for method, x in solution.density.items() if method in TAIL_METHODS]
    return min((float(x.min()) for x in tails if x.size), default=None)


def steady_height(peak: Floats) -> float:
    """One height for a whole film. A spike that is gone within its first tenth overflows it."""
    later = peak[len(peak) // 10 :].max()
    return float(peak[peak <= 2 * later].max() if later > 0 else peak.max())


def spread_height(solution: Solution, pile: np.ndarray, peak: Floats) -> float:
    """The height of the film's later shapes, with the most mass that it ever has off the `pile`.

    It is far below `steady_height` for a narrow start that spreads, and not for one that dies away.
    """
    if (method := leading(solution)) is None:
        return np.inf
    density = np.nan_to_num(solution.density[method], posinf=0) * class_weights(solution.n)
    inside = np.where(np.isin(solution.n, (0, solution.model.N)), 0, density).sum(axis=1)
    alive = inside > DRAINED * density.sum(axis=1)
    if not alive.any():
        return np.inf
    late = alive & (solution.times >= solution.times[alive][-1] / 2)
    mass = np.where(pile, 0, density).sum(axis=1)
    return float((peak[late] / mass[late]).max() * mass.max())


def film_height(solution: Solution, pile: np.ndarray, peak: Floats) -> tuple[float, bool]:
    """The height that serves a film, and whether that is one to which its start spreads."""
    steady, spread = steady_height(peak), spread_height(solution, pile, peak)
    return (spread, True) if 0 < SPREADS * spread < steady else (steady, False)
