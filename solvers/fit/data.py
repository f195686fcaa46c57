"""Measurements, reduced to their distinct values, and the bins that those values stand for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.errors import Notice
from solvers.solution import STEADY
from solvers.tolerances import ROUNDING

_OFF_GRID = 5e-3  # of a gap: thirds written as 0.333 and 0.667 are still on their grid
# But a few values must be nearer, lest more than about this share be so by chance.
_BY_CHANCE = 1e-6


@dataclass(frozen=True)
class Sample:
    """Those measured at one time in one group. `settings` are the group's, by column heading.

    `values` (K,) rise; `counts` say how many had each, and `rows` where it first stands.
    """

    time: float
    values: Floats
    counts: Floats
    rows: Ints
    settings: Mapping[str, float] = field(default_factory=dict)

    @property
    def individuals(self) -> int:
        return int(self.counts.sum())

    @property
    def steady(self) -> bool:
        return self.time == STEADY

    def quantiles(self, shares: Iterable[float]) -> Floats:
        below = np.cumsum(self.counts)
        return self.values[np.searchsorted(below, np.fromiter(shares, float) * below[-1])]

    def moved_to(self, values: Floats) -> "Sample":
        """The same individuals at other values, which need not rise or differ."""
        order = np.lexsort((self.rows, values))
        distinct, first = np.unique(values[order], return_index=True)
        counts = np.add.reduceat(self.counts[order], first)
        return replace(self, values=distinct, counts=counts, rows=self.rows[order][first])


@dataclass(frozen=True)
class Data:
    """Samples whose values each stand for a bin of width `bin`, or with None for themselves.

    `label` is the heading of the values, and `unused` those of the other columns of numbers.
    """

    samples: tuple[Sample, ...]
    bin: float | None
    label: str = ""
    notices: tuple[Notice, ...] = ()
    unused: tuple[str, ...] = ()

    @property
    def individuals(self) -> int:
        return sum(sample.individuals for sample in self.samples)

    @property
    def ends(self) -> tuple[float, float]:
        samples = self.samples
        return min(s.values[0] for s in samples), max(s.values[-1] for s in samples)

    def __repr__(self) -> str:
        return f"<Data: {self.individuals:,} individuals in {len(self.samples)} sample(s)>"


def gathered(samples: Iterable[Sample], width: float | None = None) -> Data:
    """Data from samples whose values are in any order. A count of 0 only helps to show the grid.

    Values that are nearer together than a given `width` are collected into bins of that width.
    """
    samples = list(samples)
    values = np.unique(np.concatenate([sample.values for sample in samples]))
    apart = np.append(True, np.diff(values) > 10 * ROUNDING * np.abs(values[1:]))
    values = values[apart]
    gap, tidy = _grid(values)
    notices: tuple[Notice, ...] = ()
    if width is None:
        width = gap
        notices = _wide_gaps(tidy) if gap == 1 else ()
    elif len(values) > 1 and np.diff(values).min() < width * (1 - 2 * _OFF_GRID):
        width, tidy, notices = _collected(tidy, gap, width)
    moved = [s.moved_to(tidy[np.searchsorted(values, s.values, "right") - 1]) for s in samples]
    return Data(tuple(_occupied(s) for s in moved if s.individuals), width, notices=notices)


def _occupied(sample: Sample) -> Sample:
    kept = sample.counts > 0
    return replace(
        sample, values=sample.values[kept], counts=sample.counts[kept], rows=sample.rows[kept]
    )


def _grid(values: Floats) -> tuple[float | None, Floats]:
    """The spacing of the even grid that the values lie on, if any, and their places on it."""
    whole = np.rint(values)
    if (np.abs(values - whole) <= ROUNDING * np.abs(values)).all():
        return 1.0, whole + 0.0
    if len(values) == 1:
        return None, values
    gaps = np.diff(values)
    steps = np.append(0, np.cumsum(np.rint(gaps / gaps.min())))
    gap = float(f"{(values[-1] - values[0]) / steps[-1]:.13g}")
    places = values[0] + gap * steps
    slack = min(_OFF_GRID, _BY_CHANCE ** (1 / max(len(values) - 2, 1)))
    on_grid = np.abs(places - values).max() <= slack * gap
    return (gap, places) if on_grid else (None, values)


def _collected(
    values: Floats, gap: float | None, width: float
) -> tuple[float, Floats, tuple[Notice, ...]]:
    """The width, and the middle of each value's bin. No bin cuts through one of the grid's own."""
    if gap is None:
        return width, width * np.floor(values / width + 0.5), ()
    each = max(round(width / gap), 1)
    zero = values[0] - gap * np.rint(values[0] / gap)
    bins = (np.rint((values - zero) / gap) + each // 2) // each
    middles = zero + gap * (bins * each + (each - 1) / 2 - each // 2)
    notices: tuple[Notice, ...] = ()
    if abs(each * gap - width) > _OFF_GRID * width:
        message = (
            f"The values are {gap:g} apart, so the bins are {each * gap:g} wide, not {width:g}."
        )
        notices = (Notice("bin-width", message),)
    return each * gap, middles, notices


def _wide_gaps(values: Floats) -> tuple[Notice, ...]:
    """Whole numbers such as 5, 15, 25, 35 are most often the middles of wider bins."""
    gaps = np.diff(values)
    if len(gaps) < 3 or gaps.min() < 2 or (gaps % gaps.min()).any():
        return ()
    message = (
        f"The values are whole numbers, so each stands for a bin of width 1, though they are "
        f"{gaps.min():g} apart. If they are the middles of wider bins, give that width as the bin."
    )
    return (Notice("bin-width", message, kind="doubt"),)
