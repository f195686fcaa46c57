"""Every zero of the drift, followed through time as a branch, with the folds where pairs meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from solvers.arrays import Floats, Ints
from solvers.flow.flow import SURVEY, Flow
from solvers.flow.panels import HAIR
from solvers.progress import tick
from solvers.tolerances import ULP

_ROUNDING = 1e-14  # a drift this small, relative to its greatest, is zero
_MAX_FOLDS = 200
_MET = 1e-3  # in s: two zeros are this close just before they meet in a fold


@dataclass(frozen=True)
class Zeros:
    """Zeros in order of time and then of s: the index of the time, s, and whether v falls there."""

    time: Ints
    s: Floats
    stable: np.ndarray


@dataclass(frozen=True)
class Branches:
    """`s` and `stable` are (T, B), with NaN in `s` while a branch is absent; `folds` is (F, 2)."""

    s: Floats
    stable: np.ndarray
    folds: Floats


def roots(f: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """A root in each interval of s, by the Illinois rule with a bisection every third step.

    SciPy's `find_root` takes ten times as long for the paper's c, and is slow to import.
    """
    if not len(low):
        return low
    a, b, fa, fb = low, high, f(low), f(high)
    for step in range(120):
        with np.errstate(all="ignore"):
            x = np.where(fb == 0, b, b - fb * (b - a) / (fb - fa))
        if step % 3 == 2 and step > 6:
            x = np.where(fb == 0, b, (a + b) / 2)
        x = np.where(np.isfinite(x), x, (a + b) / 2)
        fx = f(x)
        settled = np.abs(x - b) <= 2 * ULP
        flipped = np.sign(fx) != np.sign(fb)
        a, fa, b, fb = np.where(flipped, b, a), np.where(flipped, fb, fa / 2), x, fx
        if settled.all():
            break
    return b


def zeros(flow: Flow, times: Floats) -> Zeros:
    """The zeros of v at each time. Its turning points join the grid, so no close pair hides."""
    tick()
    t = times[:, None]
    grid = np.union1d(SURVEY, np.concatenate([flow.breaks - HAIR, flow.breaks + HAIR]))
    s = np.tile(grid, (len(times), 1))
    v_s = flow.drift(s, t, 1)
    row, cell = np.nonzero(v_s[:, :-1] * v_s[:, 1:] < 0)
    turns = roots(lambda x: flow.drift(x, times[row], 1), s[row, cell], s[row, cell + 1])
    nearest = np.where(turns > (grid[cell] + grid[cell + 1]) / 2, cell + 1, cell)
    s[row, nearest.clip(1, len(grid) - 2)] = turns
    s.sort(axis=1)
    v = np.nan_to_num(flow.drift(s, t))
    sign = np.where(np.abs(v) > _ROUNDING * flow.speed, np.sign(v), 0)
    row, cell = np.nonzero(sign[:, :-1] * sign[:, 1:] < 0)
    crossings = roots(lambda x: flow.drift(x, times[row]), s[row, cell], s[row, cell + 1])
    # A zero on the grid counts if it is alone: where v vanishes on a stretch there is no one point.
    beside = np.hstack([-sign[:, 1:2], sign, -sign[:, -2:-1]])
    on_row, point = np.nonzero((sign == 0) & (beside[:, :-2] != 0) & (beside[:, 2:] != 0))
    falls = (beside[on_row, point] > 0) & (beside[on_row, point + 2] < 0)
    time, places = np.append(row, on_row), np.append(crossings, s[on_row, point])
    order = np.lexsort((places, time))
    return Zeros(time[order], places[order], np.append(sign[row, cell] > 0, falls)[order])


def branches(flow: Flow, times: Floats) -> Branches:
    if not flow.drift_varies:
        found = fixed_zeros(flow)
        shape = len(times), 1
        return Branches(np.tile(found.s, shape), np.tile(found.stable, shape), np.empty((0, 2)))
    # A branch is known by continuity, so it is followed between the times asked for too.
    followed = np.union1d(times, flow.survey_times)
    found = zeros(flow, followed)
    branch, folds = _link(flow, followed, found)
    s = np.full((len(followed), branch.max(initial=-1) + 1), np.nan)
    stable = np.zeros(s.shape, bool)
    s[found.time, branch], stable[found.time, branch] = found.s, found.stable
    asked = np.searchsorted(followed, times)
    seen = np.isfinite(s[asked]).any(axis=0)
    return Branches(s[asked][:, seen], stable[asked][:, seen], folds)


@lru_cache(maxsize=16)
def fixed_zeros(flow: Flow) -> Zeros:
    return zeros(flow, np.zeros(1))


def stable_zeros(flow: Flow, t: float) -> tuple[Floats, Floats, Floats]:
    """Each stable zero c at one time, from the left, with |v′| and β − p there."""
    found = zeros(flow, np.array([t])) if flow.drift_varies else fixed_zeros(flow)
    c = found.s[found.stable]
    return c, np.abs(flow.drift(c, t, 1)), flow.loss(c, t)


def _link(flow: Flow, times: Floats, found: Zeros) -> tuple[Ints, Floats]:
    """The branch of each zero, and the folds."""
    bounds = np.searchsorted(found.time, np.arange(len(times) + 1))
    branch = np.arange(len(found.s))
    folds: list[tuple[float, float]] = []
    for i in range(1, len(times)):
        old, new = np.arange(bounds[i - 1], bounds[i]), np.arange(bounds[i], bounds[i + 1])
        if len(old) == len(new):
            branch[new] = branch[old]
            continue
        unlike = found.stable[old, None] != found.stable[new]
        cost = np.abs(found.s[old, None] - found.s[new]) + np.where(unlike, 1, 0)
        before, after = scipy.optimize.linear_sum_assignment(cost)
        branch[new[after]] = branch[old[before]]
        if len(folds) < _MAX_FOLDS:
            folds += _fold(flow, times[i - 1], times[i])
    return np.unique(branch, return_inverse=True)[1], np.array(folds).reshape(-1, 2)


def _fold(flow: Flow, early: float, late: float) -> list[tuple[float, float]]:
    """The (t, s) between two times at which a pair of zeros meets, if the count changes so."""
    for _ in range(8):
        times = np.linspace(early, late, 13)
        found = zeros(flow, times)
        counts = np.bincount(found.time, minlength=len(times))
        change = max(int(np.argmax(counts != counts[0])), 1)
        early, late = times[change - 1], times[change]
    richer = change if counts[change] > counts[change - 1] else change - 1
    s = found.s[found.time == richer]
    gaps = np.diff(s)
    if not len(gaps) or gaps.min() > _MET:  # a zero has left by an end, or the drift has jumped
        return []
    return [(float(times[richer]), float(s[gaps.argmin()] + gaps.min() / 2))]
