"""A look over a flow before it is solved: when to look, where mass gets to, and how it spreads."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, finite
from solvers.cohorts.bumps import edges_of, peak_time, switches_of
from solvers.flow.flow import SURVEY, Flow, sign_changes
from solvers.flow.start import start_of
from solvers.tolerances import TINY

_MOST_TIMES = 96
_TRACE = 1e-9  # of the greatest: a start or a source with less is none
_RARE = 1e-7  # of the commonest: a length of jump with less is left out of a patch
_DEVIATIONS = 6.0  # how far the spread carries anyone
_BARRIER = 14.0  # ln of how rare a crossing against the drift may be, and still count


@lru_cache(maxsize=16)
def sample_times(flow: Flow) -> Floats:
    """Times (T, 1) that show what the rates do, with those at which the drift turns at an end."""
    if not any(term.uses_time for term in flow.problem.all_rates):
        return np.zeros((1, 1))
    times, inset = flow.survey_times, 1 / flow.problem.N
    found = [times[:: math.ceil(len(times) / _MOST_TIMES)], times[-1:]]
    if flow.drift_varies:
        for s in inset, 1 - inset:
            found += [side[:_MOST_TIMES] for side in sign_changes(partial(flow.drift, s), times)]
    return np.unique(np.concatenate(found))[:, None]


class LocalRates(NamedTuple):
    """v, v′ and D, with 0 for what is not finite; and for how long a cohort gathers variance."""

    v: Floats
    v_s: Floats
    D: Floats
    relaxation_time: Floats

    def width(self, N: int) -> Floats:
        """The width in s that a cohort has there, if it has come by like rates."""
        return np.sqrt(self.D * self.relaxation_time / N)


def surveyed(flow: Flow, s: Floats, t: Floats) -> LocalRates:
    v, v_s, D = finite(flow.drift(s, t)), finite(flow.drift(s, t, 1)), finite(flow.spread(s, t))
    return LocalRates(v, v_s, D.clip(0), 1 / (2 * np.abs(v_s) + 2 * np.abs(v) + 1 / flow.t_end))


def outwards(n: float, way: int, N: int, count: int = 300) -> Floats:
    """Classes from n to one end of the chain, ever further apart."""
    room = N - n if way > 0 else n
    steps = np.append(np.geomspace(1, max(room, 1), count), np.linspace(0, room, count))
    steps = np.append(steps, room - np.geomspace(1, max(room, 1), count // 4))
    return n + way * np.unique(np.rint(steps).clip(0, room))


@lru_cache(maxsize=16)
def reached(flow: Flow) -> tuple[float, float]:
    """The lowest and highest class that anyone may get to. It errs on the wide side."""
    held = _occupied(flow)
    if not len(held):
        return np.inf, -np.inf
    return _furthest(flow, held.min(), -1), _furthest(flow, held.max(), 1)


def _occupied(flow: Flow) -> Floats:
    """Classes in which someone starts or is recruited, with the outermost of them."""
    problem, N = flow.problem, flow.problem.N
    start = start_of(flow.coefficients)
    marks = [SURVEY, start.knots, start.places, edges_of(flow)]
    moment = peak_time(flow, problem.distributed)
    if flow.coefficients.has_distributed:
        marks.append(switches_of(problem.distributed, moment).hints)
    n = np.union1d(np.rint(N * np.concatenate(marks)), outwards(0, 1, N, 64))
    times = flow.survey_times[:, None] if problem.distributed.uses_time else np.zeros((1, 1))
    U, h = problem.initial.at_classes(n, 0.0), finite(problem.distributed(n / N, times)).max(axis=0)
    fed = [N * end for end in (0, 1) if flow.recruits(end)(0.0, flow.survey_times).any()]
    return np.append(n[(_TRACE * U.max() < U) | (_TRACE * h.max() < h)], fed)


def _furthest(flow: Flow, start: float, way: int) -> float:
    N, t = flow.problem.N, sample_times(flow)
    n = outwards(start, way, N, 160)
    s = (n[:-1] + n[1:]) / (2 * N)
    v, v_s, D, _ = surveyed(flow, s, t)
    # Selection draws a cohort as wide as it can get.
    kept = 1 / (2 * np.abs(v_s) + 1 / flow.t_end)
    v = way * v + 2 * np.maximum(-way * finite(flow.loss(s, t, 1)), 0) * D * kept / N
    speed = (v.clip(0) + _DEVIATIONS * np.sqrt(D / (N * flow.t_end))).max(axis=0)
    steps = np.abs(np.diff(n))
    time = np.cumsum(steps / (N * speed + TINY))
    barrier = np.cumsum(steps * ((-2 * v).clip(0) / (D + TINY)).min(axis=0))
    open_ = (time <= flow.t_end) & (barrier <= _BARRIER + np.log1p(flow.pace * flow.t_end))
    return float(n[min(open_.sum() + 1, len(n) - 1)])


def has_selection(flow: Flow) -> bool:
    return flow.problem.removal.uses_position or flow.problem.proliferation.uses_position


def selection_matters(flow: Flow, N: float) -> bool:
    """Whether selection changes a weight by 1 %, or moves a cohort by a 20th of its width."""
    problem, t = flow.problem, sample_times(flow)
    if not has_selection(flow):
        return False
    s = SURVEY[1:-1]
    v, v_s, D, _ = surveyed(flow, s, t)
    loss, loss_s, loss_ss = (finite(flow.loss(s, t, order)) for order in range(3))
    leaving = 1 / flow.t_end + 3 * np.abs(v)
    if any(term(SURVEY, flow.t_end).any() for term in problem.sources):
        leaving += loss.clip(0) / 2  # where recruits keep coming, the old are few
    kept = 1 / (np.abs(v_s) + leaving)
    weight = D * kept * (loss_s**2 * kept / 2 + np.abs(loss_ss) / 4) / (leaving * N)
    shift = np.abs(loss_s) * kept * np.sqrt(D * kept / (2 * N))
    return bool(weight.max() > 0.01 or shift.max() > 0.05)


def diffusion_time(flow: Flow, s: Floats, t: Floats, D: Floats) -> Floats:
    """How long the spread has its way where there is no drift.

    That is until a drift that sets in, or selection, has moved a cohort by its width w = √(Dτ/N):
    |v̇|τ² = w, or |β′|wτ = 1.
    """
    N, step = flow.problem.N, 1e-6 * flow.t_end
    rate = np.maximum(np.cbrt(D / N * finite(flow.loss(s, t, 1)) ** 2), 1 / flow.t_end)
    if flow.drift_varies:  # the lesser of two differences, since one may span a switch
        now, sides = flow.drift(s, t), [flow.drift(s, np.abs(t + k * step)) for k in (-1, 1)]
        change = finite(np.abs(np.array(sides) - now).min(axis=0)) / step
        rate = np.maximum(rate, np.cbrt(N * change**2 / D))
    return 1 / rate


@lru_cache(maxsize=16)
def jump_lengths(flow: Flow) -> Floats:
    """The lengths of the long jumps that have any weight."""
    lengths, times = flow.coefficients.moves.jump_lengths, sample_times(flow)
    some = times[:: math.ceil(len(times) / 8)]
    rates = finite(flow.coefficients.moves.jump_rates(lengths, SURVEY[::16], some)).max(axis=(1, 2))
    return lengths[(rates > _RARE * rates.max(initial=0)) & (np.abs(lengths) <= flow.problem.N)]
