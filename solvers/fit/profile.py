"""Profile-likelihood intervals: how far each name can go, with the others refitted.

The walk follows z = √(2·drop of ln L), which is nearly straight in the name's coordinate.
"""

from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from solvers.arrays import Floats
from solvers.fit.climbing import RIDGE, SINGULAR, Peak, climb, correlations
from solvers.fit.free import FARTHEST
from solvers.fit.outline import Hill, outline
from solvers.fit.search import DROP, SAME_HEIGHT
from solvers.fit.surface import Surface

Z = np.sqrt(2 * DROP)
_TOLERANCE = 1e-5  # of ln L at a point of the profile
_NEAR = 2e-3  # in z: from so near, the end is found by interpolation
_BEYOND = 1.2 * Z  # where the walk aims, so that it brackets the end and a plot shows the crossing
_FIRST_STEP, _TEST_STEP, _GROWTH = 0.5, 0.03, 4.0
_OPEN = np.log(1e4)  # a side is open if ln L has not dropped so far beyond the start and the peak
_LEVEL = 1e-3  # a drop of less is none
_MAX_PEAKS = 12

# Why an interval ends where it does: the data, a given bound, an invalid model, or nothing at all.
Cause = Literal["data", "bound", "invalid", "open"]


class Higher(Exception):
    """The walk has met a point above the peak that it set out from."""

    def __init__(self, x: Floats) -> None:
        self.x = x


@dataclass(frozen=True)
class End:
    x: float
    cause: Cause


@dataclass(frozen=True)
class Profile:
    """ln L (`heights`) at rising coordinates `x`. It is `level` if other names make up for it."""

    low: End
    high: End
    x: Floats
    heights: Floats
    level: bool = False

    @property
    def causes(self) -> tuple[Cause, Cause]:
        return self.low.cause, self.high.cause


def confounded(surface: Surface, peak: Peak) -> set[int]:
    """The names with a part in a direction along which no value's chance changes."""
    sizes, axes = correlations(peak.curvature[np.ix_(surface.smooth, surface.smooth)])
    parts = (axes[:, sizes < SINGULAR] ** 2).sum(axis=1)
    return {i for i, part in zip(surface.smooth, parts, strict=True) if part > RIDGE}


def profile(surface: Surface, peaks: list[Peak], i: int, may_restart: bool) -> Profile:
    """That of name i, as the hull over the `peaks`. If `may_restart`, it may raise `Higher`."""
    top, name = peaks[0].height, surface.names[i]
    rivals = [peak for peak in peaks if peak.height > top - DROP]
    if name.whole:
        places = [peak.x[i] for peak in rivals]
        low, high = (
            End(x, "data" if name.bound_at(x) is None else "bound")
            for x in (min(places), max(places))
        )
        highest = dict(sorted((peak.x[i], peak.height) for peak in peaks))
        return Profile(low, high, np.array([*highest]), np.array([*highest.values()]))
    hills = [Hill(peak.x[i], peak.height, np.sqrt(_covariance(peak)[i, i])) for peak in rivals]
    ends, level = [], False
    for side in -1, 1:
        walks = {0: _ProfileWalk(surface, rivals[0], i, side, top, may_restart)}
        end = walks[0].end()
        level = level or walks[0].level
        for k in sorted(range(1, len(rivals)), key=lambda k: -side * rivals[k].x[i])[:_MAX_PEAKS]:
            walks[k] = _ProfileWalk(surface, rivals[k], i, side, top, may_restart)
            if end.cause == "data" and walks[k].passes(end.x):
                end = walks[k].end()
        for k, walk in walks.items():
            hills[k].known |= {point.x[i]: point.height for point in walk.points}
        ends.append(end)
    return Profile(ends[0], ends[1], *outline(hills), level)


def _covariance(peak: Peak) -> Floats:
    return np.linalg.inv(peak.curvature + RIDGE * np.eye(len(peak.x))).astype(float)


class _ProfileWalk:
    """Away from one peak, along name i, to one `side`. Distances are from the peak."""

    def __init__(
        self, surface: Surface, peak: Peak, i: int, side: int, top: float, may_restart: bool
    ) -> None:
        self.surface, self.peak, self.i, self.side, self.top = surface, peak, i, side, top
        self._may_restart = may_restart
        self._limit = surface.high[i] if side > 0 else surface.low[i]
        self._others = [k for k in surface.smooth if k != i]
        self._confounded = confounded(surface, peak)
        self._seen: dict[float, Peak | None] = {0.0: peak}
        covariance = _covariance(peak)[i]
        self._deviation, self._tangent = np.sqrt(covariance[i]), side * covariance / covariance[i]

    @property
    def points(self) -> list[Peak]:
        return [point for point in self._seen.values() if point]

    @property
    def level(self) -> bool:
        flat = (d for d, p in self._seen.items() if p and p.height > self.top - _LEVEL)
        acts = self.peak.curvature[self.i, self.i] > RIDGE
        return acts and self.i in self._confounded and max(flat, default=0) >= _TEST_STEP

    def passes(self, x: float) -> bool:
        """Whether this hill is still within the interval at x."""
        distance = self.side * (x - self.peak.x[self.i])
        return distance <= 0 or self._z(distance) < Z - _NEAR

    def end(self) -> End:
        room, cause = self._room()
        inside = max(d for d in self._seen if self._z(d) < Z)
        first = _TEST_STEP if self.i in self._confounded else min(self._deviation, _FIRST_STEP)
        while inside < room:
            growth = np.clip(_BEYOND / max(self._z(inside), _LEVEL), 1.2, _GROWTH)
            ahead = min(inside * growth if inside else first, room)
            if self._z(ahead) >= Z:
                return self._crossing(inside, ahead)
            inside = ahead
        return End(self._x(room), cause)

    def _room(self) -> tuple[float, Cause]:
        name, x = self.surface.names[self.i], self.peak.x[self.i]
        if name.bound_at(self._limit) is not None:
            return abs(self._limit - x), "bound"
        start = self.side * (self.surface.start[self.i] - x)
        return max(min(max(start + _OPEN, _OPEN / 4), start + FARTHEST - _OPEN / 2), 0.0), "open"

    def _crossing(self, inside: float, outside: float) -> End:
        def excess(distance: float) -> float:
            over = min(self._z(distance), 10 * Z) - Z
            return over if abs(over) > _NEAR else 0.0

        steepest = np.sqrt(self.peak.curvature[self.i, self.i] + RIDGE)  # of z
        close = _NEAR * min(_TEST_STEP * outside, 1 / steepest) / 4
        found = brentq(excess, inside, outside, xtol=close, disp=False)
        nearest = sorted(self._seen, key=lambda distance: abs(distance - found))
        if excess(found):  # ln L jumps here, or the model stops being valid
            beyond = next(distance for distance in nearest if self._z(distance) >= Z)
            return End(self._x(found), "data" if self._seen[beyond] else "invalid")
        point = self._seen[found]
        assert point is not None
        bounds = np.array([name.within(np.inf) for name in self.surface.names]).T
        held = np.abs(bounds - point.x).min(axis=0) < _NEAR
        if self.level and held[list(self._confounded - {self.i})].any():
            return End(self._x(found), "open")  # it is another name's bound that ends this one
        known = [distance for distance in nearest if self._seen[distance]][:3]
        z = np.array([self._z(distance) for distance in known])
        if np.diff(np.sort(z)).min() > 0:
            guess = np.linalg.solve(np.vander(z - Z), known)[-1]
            found = np.clip(guess, found * (1 - 4 * _NEAR), found * (1 + 4 * _NEAR))
        return End(self._x(found), "data")

    def _x(self, distance: float) -> float:
        x = self.peak.x[self.i]
        return self._limit if distance >= abs(self._limit - x) else x + self.side * distance

    def _z(self, distance: float) -> float:
        if distance not in self._seen:
            self._seen[distance] = self._refitted(distance)
        point = self._seen[distance]
        if point and self._may_restart and point.height > self.top + SAME_HEIGHT:
            raise Higher(point.x)
        return np.sqrt(2 * max(self.top - point.height, 0)) if point else np.inf

    def _refitted(self, distance: float) -> Peak | None:
        """From where the path so far points, or if that is no good, from the last point on it."""
        path = [(d, point.x) for d, point in self._seen.items() if point]
        path.sort(key=lambda entry: abs(entry[0] - distance))
        (d, x), tangent = path[0], self._tangent
        if len(path) > 1:
            tangent = (path[1][1] - x) / (path[1][0] - d)
        trials = []
        for start in x + tangent * (distance - d), x.copy():
            start[self.i] = self._x(distance)
            if trial := self.surface.at(start):
                trials.append(trial)
            if not self._others or (trial and trial.height > self.top - 10 * DROP):
                break
        if not trials:  # another name may have to make way, as a must for b in a − b·n ≥ 0
            ways = product((1.5, -1.5, _GROWTH, -_GROWTH), np.eye(len(x))[self._others])
            nudged = (self.surface.at(start + size * (distance - d) * way) for size, way in ways)
            trials = list(islice(filter(None, nudged), 1))
        if not trials:
            return None
        best = max(trials, key=lambda trial: trial.height)
        return climb(self.surface, best, self._others, _TOLERANCE, self.peak.lost)
