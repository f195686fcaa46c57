"""Where a cohort's Gaussian fails. Each such place is the seed of a patch.

A Gaussian stands for a cohort as long as it is many classes wide, and the rates are nearly straight
across it. So the seeds are where one of the two fails: at an end that is not left quickly, in a
start or a source a few classes wide, at a jump in a rate, round a zero of the drift that repels,
and wherever else a rate bends within a cohort's width.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats, finite
from solvers.cohorts.bumps import bumps_of, edges_of, peak_time, switches_of
from solvers.flow.breaks import picks_classes
from solvers.flow.flow import SURVEY, Flow, sign_changes
from solvers.flow.panels import HAIR
from solvers.flow.stagnation import fixed_zeros, zeros
from solvers.patches.ends import UNEVEN, end_seed
from solvers.patches.patch import Seed
from solvers.patches.survey import has_selection, outwards, reached, sample_times, surveyed
from solvers.system import Term
from solvers.tolerances import AT_REST, JUMP, TINY, VANISHES

_BENT = 0.15  # a bend of v or β across a cohort that leaves about 1 % when corrected
_SLOPED = 0.3  # the same for the change of D
_SWEEP = 25.0  # times √N classes: a seed that wanders further in time is left to the cohorts
_ONE_BRANCH = 0.1  # in s: the places of a moving zero are no further apart
_STAYING = 4.0  # widths from a zero of the drift
NARROW = 3.0  # classes: a start or a source with a narrower peak has no continuum


@lru_cache(maxsize=32)
@np.errstate(all="ignore")
def seeds_of(flow: Flow, N: int, bar: float = 1.0) -> tuple[Seed, ...]:
    """The seeds that anyone gets to, judged as if the chain had N classes with the same k±(s).

    A bend counts if it is `bar` times what needs a patch.
    """
    ends = (end_seed(flow, end, N) for end in (0, 1))
    found = [*filter(None, ends), *_repellers(flow), *_bends(flow, N, bar), *_sources(flow)]
    if found:
        low, high = reached(flow)
        found = [seed for seed in found if seed.high >= low and seed.low <= high]
    return (*found, *_jumps(flow))


def _repellers(flow: Flow) -> Iterator[Seed]:
    t, N = sample_times(flow), flow.problem.N
    if flow.drift_varies:
        sign = np.sign(finite(flow.drift(SURVEY[1:-1], t)))
        if not (np.diff(sign) > 0).any():
            return
    found = zeros(flow, t[:, 0]) if flow.drift_varies else fixed_zeros(flow)
    inside = ~found.stable & (found.s > 0) & (found.s < 1)
    repels = flow.drift(found.s, t[found.time, 0], 1) > VANISHES * flow.pace
    for run in _runs(np.sort(found.s[inside & repels]), _ONE_BRANCH if flow.drift_varies else 0):
        if N * np.ptp(run) <= _SWEEP * np.sqrt(N):
            cause = f"The drift repels from its zero at s = {np.median(run):.3g}."
            low, high = np.floor(N * run[0]), np.ceil(N * run[-1])
            yield Seed("repelling", "unstable-stagnation", low, high, cause, 0.5)


def _runs(values: np.ndarray, gap: float) -> list[np.ndarray]:
    """Rising values, split wherever they are more than the gap apart."""
    return np.split(values, np.flatnonzero(np.diff(values) > gap) + 1) if len(values) else []


def _bends(flow: Flow, N: int, bar: float) -> Iterator[Seed]:
    """Stretches on which a rate is far from straight across a cohort, for as long as it stays."""
    t, own = sample_times(flow), flow.problem.N
    s = _places_to_look(flow)
    v, _, D, time = rates = surveyed(flow, s, t)
    w = rates.width(N)
    stay = 1 / (1 / time + np.abs(v) / (3 * w + TINY))
    around = (s + np.arange(-2, 3)[:, None, None] * w).clip(0, 1)
    below, above = finite(flow.drift(around[1::2], t))
    by_drift = np.abs(below + above - 2 * v) * stay / (w + TINY) / _BENT
    by_spread = np.ptp(finite(flow.spread(around[1::2], t)), axis=0) / (2 * D + TINY)
    by_spread = by_spread * stay / time / _SLOPED
    by_loss = np.zeros(stay.shape)
    if has_selection(flow):
        third_differences = np.diff(finite(flow.loss(around, t)), 3, axis=0)
        by_loss = np.abs(third_differences).max(axis=0) * stay / _BENT
    clear_of_ends = (s > 2 * w) & (s < 1 - 2 * w)
    worst = finite(np.where(clear_of_ends, [by_drift, by_spread, by_loss], 0)).max(axis=1)
    for run in _runs(np.flatnonzero(worst.max(axis=0) > bar), 1):
        low, high = np.floor(own * s[run[0]]), np.ceil(own * s[run[-1]])
        if len(t) > 1 and high - low > _SWEEP * np.sqrt(own):
            continue
        centre = run[worst[:, run].max(axis=0).argmax()]
        which, where = worst[:, centre].argmax(), f"near s = {s[centre]:.3g}"
        if which == 0 and np.any(np.abs(v[:, run]) * time[:, run] < w[:, run]):
            cause = f"The drift is all but zero {where}, and bends within a cohort's width."
            yield Seed("flat", "uneven-rates", low, high, cause, _flatness(flow, s[centre], t))
        else:
            rate = "drift", "spread", "removal or proliferation"
            cause = f"The {rate[which]} changes within a cohort's width {where}."
            yield Seed("spread", "uneven-rates", low, high, cause, 0.5)


def _places_to_look(flow: Flow) -> Floats:
    """An even grid, closer at the ends, with the places that it could miss."""
    N = flow.problem.N
    marks = [SURVEY, outwards(0, 1, N, 48) / N, edges_of(flow)]
    if not flow.drift_varies:
        turns, _ = sign_changes(lambda s: finite(flow.drift(s, 0.0, 1)), SURVEY)
        marks += [fixed_zeros(flow).s, turns[: len(SURVEY)]]
    return np.unique(np.concatenate(marks))


def _flatness(flow: Flow, s: float, t: Floats) -> float:
    """A zero of order m is N^(m/(m + 1)) classes wide."""
    sides = flow.drift(np.clip(s + np.array([-0.05, 0.05]), 0, 1), t[-1])
    if sides[0] * sides[1] >= 0:
        return 2 / 3
    nearer = flow.drift(np.clip(s + np.array([-0.025, 0.025]), 0, 1), t[-1])
    return 3 / 4 if abs(np.ptp(sides)) > 3 * abs(np.ptp(nearer)) else 1 / 2


def _jumps(flow: Flow) -> Iterator[Seed]:
    t, N, breaks = sample_times(flow), flow.problem.N, flow.breaks
    rates = {"drift": flow.drift, "spread": flow.spread, "removal or proliferation": flow.loss}
    for name, rate in rates.items() if len(breaks) else ():
        before, after = (finite(rate(breaks + side * HAIR, t)) for side in (-1, 1))
        size = np.abs(finite(rate(SURVEY, t))).max()
        for s in breaks[(np.abs(after - before) > JUMP * size).any(axis=0)]:
            cause = f"The {name} jumps at s = {s:.4g}."
            resting = np.any(flow.drift(s - HAIR, t) * flow.drift(s + HAIR, t) <= 0)
            slight = not flow.jumps_at(np.array([s]), t).any()
            low, high = max(np.ceil(N * s) - 1, 0), min(np.floor(N * s) + 1, N)
            yield Seed("jump", "uneven-rates", low, high, cause, 0.5 if resting and slight else 0.0)
    for term in flow.problem.rates:
        for n in _singled_out(flow, term):
            kind = "jump" if 0 < n < N else "end"
            yield Seed(kind, "uneven-rates", n, n, f"{term.field} singles out class {n:.0f}.")


def _sources(flow: Flow) -> Iterator[Seed]:
    problem, N = flow.problem, flow.problem.N
    for name, term in ("start", problem.initial), ("recruitment", problem.distributed):
        bumps = bumps_of(term, peak_time(flow, term))
        narrow = np.rint(N * bumps.place[N * bumps.width < NARROW])
        for n in np.union1d(narrow, _singled_out(flow, term)):
            cause = f"The {name} is only a few classes wide at s = {n / N:.3g}."
            yield Seed("source", "rough-start", n, n, cause)
    if flow.coefficients.has_distributed:
        yield from _gathered_in_place(flow)


def _gathered_in_place(flow: Flow) -> Iterator[Seed]:
    """Recruits of all ages on one path are summed as two Gaussians. That is too few where they stay
    on a feature of h that is narrower than they become."""
    h, N, t = flow.problem.distributed, flow.problem.N, sample_times(flow)
    moment = peak_time(flow, h)
    bumps, breaks = bumps_of(h, moment), switches_of(h, moment).breaks
    s, width = np.append(bumps.place, breaks), np.append(bumps.width, np.zeros(len(breaks)))
    rates = surveyed(flow, s, t)
    stays = np.abs(rates.v) < _STAYING * rates.width(N) * np.abs(rates.v_s)
    for x in s[np.any(stays & (width < rates.width(N)), axis=0)]:
        cause = f"Recruitment changes within a cohort's width at s = {x:.3g}, where they collect."
        yield Seed("source", "further-terms", np.floor(N * x), np.ceil(N * x), cause, 0.5)


def _singled_out(flow: Flow, term: Term) -> Floats:
    """The classes in which a term differs from what it is just beside them, as `n == 7` does."""
    if not picks_classes(term):
        return np.empty(0)
    N, t = flow.problem.N, peak_time(flow, term)
    n = np.unique(np.rint(N * np.append(switches_of(term, t).hints, [0, 1])))
    times = sample_times(flow) if term.uses_time else np.zeros((1, 1))
    own = term.at_classes(n, times)
    sides = [term(np.abs(N - np.abs(N - n - step)) / N, times) for step in (-0.25, 0.25)]
    excess = np.abs(own - own.clip(np.minimum(*sides), np.maximum(*sides)))
    stands_out = excess > np.maximum(UNEVEN * np.maximum(*sides), AT_REST * own.max())
    return n[stands_out.any(axis=0) & (n != term.closed_at)]
