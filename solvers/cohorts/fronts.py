"""The cohorts that carry a jump of the outer solution, each with a layer around it."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.equations import POSITION, VARIANCE
from solvers.cohorts.paths import Birth, Paths, end_paths, follow
from solvers.flow.coefficients import ENDS
from solvers.flow.flow import Flow
from solvers.flow.start import start_of
from solvers.tolerances import JUMP, ROUNDING, SPECK, VANISHES

_MAX_LATER_FRONTS = 40


@dataclass(frozen=True)
class Front:
    """Born at `place` at the time `birth`. Its `x` and `sigma` are (T,), and NaN before then.

    The layer's width is σ√ε. A front that an outward drift holds at an end stays there.
    """

    place: float
    birth: float
    x: Floats
    sigma: Floats


def wavefront_positions(flow: Flow, times: Floats) -> Floats:
    """ℓ and r as (2, T), which is quicker without their widths."""
    paths = follow(flow, Birth(ENDS, 0.0), flow.t_end, bare=True)
    x = paths.at(np.arange(2)[:, None], times)[POSITION]
    return np.where(times > 0, x.clip(0, 1), ENDS[:, None])


def fronts(flow: Flow, times: Floats) -> list[Front]:
    """ℓ and r, from the ends; then those of jumps in U, of single classes and of later jumps."""
    start = start_of(flow.coefficients)
    places = start.places if start.single else start.jumps
    births = [(float(x), 0.0) for x in places if 0 < x < 1]
    for end in 0, 1:
        early, late = _end_density(flow, end, np.outer([1 - ROUNDING, 1 + ROUNDING], flow.switches))
        jumps = ~np.isclose(early, late, rtol=JUMP, atol=JUMP * np.max([early, late], initial=0))
        births += [(float(ENDS[end]), float(t)) for t in flow.switches[jumps]]
    births = sorted(births, key=lambda birth: birth[1])[-_MAX_LATER_FRONTS:]
    first = [_front(end_paths(flow), end, ENDS[end], 0.0, times) for end in (0, 1)]
    if not births:
        return first
    paths = follow(flow, Birth(*np.array(births).T), flow.t_end)
    return first + [_front(paths, i, *b, times) for i, b in enumerate(births)]


def _end_density(flow: Flow, end: int, t: Floats) -> Floats:
    speed = np.maximum(flow.inflow(end, t), VANISHES * flow.speed + SPECK)
    return flow.recruits(end)(0.0, t) / speed


def _front(paths: Paths, cohort: int, place: float, birth: float, times: Floats) -> Front:
    x, *_, variance = paths.at(cohort, np.maximum(times, birth), slice(VARIANCE + 1))
    x, variance = np.where(times == birth, place, x), np.where(times == birth, 0, variance)
    sigma = np.where(np.abs(x - 0.5) <= 0.5, np.sqrt(np.maximum(variance, 0)), 0)
    unborn = np.where(times < birth, np.nan, 0)
    return Front(float(place), birth, x.clip(0, 1) + unborn, sigma + unborn)
