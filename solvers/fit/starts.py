"""Other starts for the search: the best of some points that are the same on every run."""

from collections.abc import Sequence

import numpy as np

from solvers.arrays import Floats
from solvers.fit.climbing import Peak
from solvers.fit.surface import Surface, TrialPoint

_NEAR, _FAR = np.log(2), np.log(30)  # from the start, on a side with no bound
_LINE_REACH, _LINE_POINTS, _HUMPS = np.log(4), 32, 3
_NICHE = 0.1  # of the box: a point so near to a known peak would lead back to it


def along(surface: Surface, x: Floats, i: int) -> list[Floats]:
    """The highest humps of ln L on the line through x along name i, but for the one at x.

    With the other names already right, a period or a delay shows its peaks here.
    """
    name = surface.names[i]
    low, high = map(name.value, name.within(_LINE_REACH))
    values = np.linspace(low, high, _LINE_POINTS)
    points = np.tile(x, (_LINE_POINTS + 1, 1))
    points[:, i] = np.sort([x[i], *map(name.coordinate, values)])
    heights = np.array([t.rough_height if (t := surface.at(p)) else -np.inf for p in points])
    beside = np.pad(heights, 1, constant_values=-np.inf)
    is_hump = (heights > beside[:-2]) & (heights > beside[2:])
    humps = np.flatnonzero(is_hump & (points[:, i] != x[i]))
    return list(points[humps[np.argsort(-heights[humps])][:_HUMPS]])


class Screen:
    """Points of Roberts' sequence, which fills a box evenly however many of them are taken.

    The `near` box stays close to the start, and is even in value. The other is even in coordinate.
    """

    def __init__(self, surface: Surface, x: Floats, near: bool) -> None:
        self._surface, self._x, self._near = surface, x, near
        self._names = [surface.names[i] for i in surface.smooth]
        ends = [name.within(_NEAR if near else _FAR) for name in self._names]
        self._low, self._high = np.array(ends).T
        root = np.roots([1, *[0] * (len(ends) - 1), -1, -1]).real.max()
        self._stride, self._taken = root ** -np.arange(1.0, len(ends) + 1), 0
        self._left: list[tuple[float, Floats]] = []

    def best(self, each: int, known: Sequence[Peak]) -> TrialPoint | None:
        """Of `each` points for every name, the best that is new, and if possible far from peaks."""
        smooth = self._surface.smooth
        while self._taken < each * len(smooth):
            self._taken += 1
            if trial := self._surface.at(self._point()):
                self._left.append((trial.rough_height, trial.x))

        def promise(entry: tuple[float, Floats]) -> tuple[bool, float]:
            apart = (np.abs(entry[1] - peak.x)[smooth] / (self._high - self._low) for peak in known)
            return all(gap.max() > _NICHE for gap in apart), entry[0]

        self._left.sort(key=promise)
        return self._surface.at(self._left.pop()[1]) if self._left else None

    def _point(self) -> Floats:
        offset = 0.5 if self._near else 0.0
        shares, x = (offset + self._taken * self._stride) % 1, self._x.copy()
        places = self._low + (self._high - self._low) * shares
        if self._near:
            for k, name in enumerate(self._names):
                low, high = name.value(self._low[k]), name.value(self._high[k])
                places[k] = name.coordinate(low + (high - low) * shares[k])
        x[self._surface.smooth] = places
        return x
