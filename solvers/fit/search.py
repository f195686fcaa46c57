"""The peaks of ln L: climbs from several starts, the same on every run, at each whole number."""

import time
from collections.abc import Iterator
from itertools import cycle, product, takewhile
from operator import itemgetter

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.fit.climbing import Peak, climb, polish
from solvers.fit.starts import Screen, along
from solvers.fit.surface import Surface, TrialPoint

DROP = 1.920729  # of ln L at the ends of a 95 % interval: half of χ²'s point for one degree
SEARCHED = 0.5  # the share of a fit's work that the search is taken to be

_TOLERANCE = 1e-3  # of ln L, while peaks are only compared
SAME_HEIGHT = 1e-2
_SCREENED, _SCREENED_IF_RUGGED = 3, 12  # points for each name, of which the best are climbed from
_CLIMBS_PER_PEAK, _MAX_CLIMBS = 3, 12  # the more peaks are met, the longer the search goes on
_EVERY_WHOLE = 200  # a range with more numbers is scanned at `_SCANNED`, and then refined
_SCANNED = 24
_THOROUGH = 3  # so many of the best peaks are scanned through, and of whole numbers get every start


class Search:
    """After so many `seconds` it tries no further starts, and is `hurried`."""

    def __init__(self, surface: Surface, seconds: float = np.inf) -> None:
        self.surface, self.hurried, self._deadline = surface, False, time.monotonic() + seconds
        self._whole = [i for i, name in enumerate(surface.names) if name.whole]
        self._found: dict[tuple[float, ...], list[Peak]] = {}  # by the whole numbers
        self._scattered: set[tuple[float, ...]] = set()

    @property
    def peaks(self) -> list[Peak]:
        """From the highest down. Of several that tie, as on a ridge, the first found leads."""
        peaks = [peak for found in self._found.values() for peak in found]
        tie = max((peak.height for peak in peaks), default=0.0) - 2 * _TOLERANCE
        return sorted(peaks, key=lambda peak: -min(peak.height, tie))

    def run(self) -> None:
        self._scatter(self.surface.start)
        if self.peaks and (self._is_rugged() or _distinct(self.peaks) > 1):
            hills = {round(peak.height, 1): peak.x for peak in self.peaks}
            lines = product([*hills.values()][:_THOROUGH], self.surface.smooth)
            for through, i in takewhile(lambda _: self._has_time(), lines):
                for x in along(self.surface, through, i):
                    self._climb(self.surface.at(x))
        if self._whole:
            self._scan()
        if not self.peaks:
            raise self.surface.refusal or ModelError(
                "free", "The model could not be solved at any start. Give it other values."
            )
        self.surface.progress = SEARCHED
        self.settle()

    def settle(self, x: Floats | None = None) -> None:
        """Make the best peak exact, having climbed from `x` too."""
        if x is not None:
            self._climb(self.surface.at(x))
        while True:
            best = self.peaks[0]
            found = self._found[self._key(best.x)]
            polished = polish(self.surface, best, self.surface.smooth)
            found[:] = [polished if peak is best else peak for peak in found]
            if not self.surface.deepen(self.peaks[0].x):
                return
            # A lower floor can only lower a peak, so those that were out of the running stay so.
            stale, self._found = self.peaks, {key: [] for key in self._found}
            for peak in stale:
                if not self.peaks or peak.height > self.peaks[0].height - 2 * DROP:
                    self._climb(self.surface.at(peak.x), peak.lost)
            if not self.peaks:
                raise self.surface.refusal or ModelError("data", "A value is too far into a tail.")

    def _key(self, x: Floats) -> tuple[float, ...]:
        return tuple(x[self._whole])

    def _climb(self, start: TrialPoint | None, lost: float = 0) -> None:
        if start is None:
            return
        found = self._found.setdefault(self._key(start.x), [])
        peak = climb(self.surface, start, self.surface.smooth, _TOLERANCE, lost, found)
        if not any(peak is other for other in found):
            found.append(peak)

    def _scatter(self, x: Floats) -> None:
        """Climb from x, and from the best of some points spread over the ranges."""
        surface, key = self.surface, self._key(x)
        self._scattered.add(key)
        found = self._found.setdefault(key, [])
        self._climb(surface.at(x))
        if not surface.smooth:
            return
        first = _SCREENED_IF_RUGGED if self._is_rugged() else _SCREENED
        screens = [Screen(surface, x, near) for near in (True, False)]
        for climbs, screen in zip(range(1, _MAX_CLIMBS), cycle(screens), strict=False):
            distinct = _distinct(found)
            if found and (climbs >= _CLIMBS_PER_PEAK * distinct or not self._has_time()):
                break
            more = _SCREENED_IF_RUGGED * min(distinct + 1, 4)
            self._advance(0.2)
            self._climb(screen.best(first if found and distinct == 1 else more, found))

    def _has_time(self) -> bool:
        self.hurried = time.monotonic() > self._deadline
        return not self.hurried

    def _is_rugged(self) -> bool:
        """A delay, a period or the time of a pulse can match the data in several ways."""
        names = {self.surface.names[i].name for i in self.surface.smooth}
        formulas = self.surface.likelihood.model.formulas.values()
        return any("t" in formula.names and names & formula.names for formula in formulas)

    def _scan(self) -> None:
        keys = list(product(*self._ranges()))
        while True:
            self._visit(keys)
            while between := self._between():
                self._visit(between)
            leaders = list(dict.fromkeys(self._key(peak.x) for peak in self.peaks))[:_THOROUGH]
            before = {key: self._top(key) for key in leaders if key not in self._scattered}
            for key in before:
                self._scatter(self._at(key, self.surface.start))
            if all(self._top(key) < top + SAME_HEIGHT for key, top in before.items()):
                return
            # There is a higher hill, which the other numbers may have too.
            best = self.peaks[0].x
            for key in self._found.keys() - self._scattered:
                self._climb(self.surface.at(self._at(key, best)))

    def _ranges(self) -> Iterator[Floats]:
        ends = np.array([self.surface.low, self.surface.high]).T[self._whole]
        few = np.prod(ends[:, 1] - ends[:, 0] + 1) <= _EVERY_WHOLE
        count = max(round(_SCANNED ** (1 / len(ends))), 5)
        for low, high in ends:
            scanned = np.unique(np.rint(np.geomspace(low + 1, high + 1, count))) - 1
            yield np.arange(low, high + 1) if few else scanned

    def _visit(self, keys: list[tuple[float, ...]]) -> None:
        """Outwards from the best so far, each from the peak of its nearest neighbour."""
        centre = self._key(self.peaks[0].x if self.peaks else self.surface.start)
        keys = sorted(set(keys) - self._found.keys(), key=lambda key: _apart(key, centre))
        for done, key in enumerate(keys):
            self._advance(0.7 / (len(keys) - done + 2))
            near = min(self.peaks, key=lambda p: _apart(self._key(p.x), key), default=None)
            trial = near and self.surface.at(self._at(key, near.x))
            self._found[key] = []
            self._climb(trial or self.surface.at(self._at(key, self.surface.start)))

    def _between(self) -> list[tuple[float, ...]]:
        """The untried numbers halfway from the best, and from its interval's ends, to the next."""
        peaks, keys = self.peaks, set()
        inside = [self._key(p.x) for p in peaks if p.height > peaks[0].height - DROP]
        if not inside:
            return []
        for axis in range(len(self._whole)):
            ends = (pick(inside, key=itemgetter(axis)) for pick in (min, max))
            for key, side in product([inside[0], *ends], (-1, 1)):
                gaps = [g for other in self._found if (g := side * (other[axis] - key[axis])) > 0]
                if gaps:
                    halfway = key[axis] + side * max(min(gaps) // 2, 1)
                    keys.add((*key[:axis], halfway, *key[axis + 1 :]))
        return sorted(keys - self._found.keys())

    def _top(self, key: tuple[float, ...]) -> float:
        return max(peak.height for peak in self._found[key])

    def _at(self, key: tuple[float, ...], x: Floats) -> Floats:
        x = x.copy()
        x[self._whole] = key
        return x

    def _advance(self, share: float) -> None:
        self.surface.progress += share * (SEARCHED - self.surface.progress)


def _distinct(peaks: list[Peak]) -> int:
    """How many heights they have. A climb that never reached the data has found no peak."""
    heights = np.sort([peak.height for peak in peaks if not peak.lost or peak is peaks[0]])
    return 1 + int(np.sum(np.diff(heights) > SAME_HEIGHT))


def _apart(a: tuple[float, ...], b: tuple[float, ...]) -> float:
    return float(np.abs(np.subtract(a, b)).sum())
