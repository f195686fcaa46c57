"""The sum of the cohorts' Gaussians at given classes, at a cost that does not grow with N.

    G(s) = W·φ(z)/w · [1 + √ε·(m·z/σ + κ(z³ − 3z)/(6σ³))],        z = (s − x)/w,  w = σ√ε

The square bracket is the Edgeworth correction.

A panel of cohorts is cut into cells a few w long, each with its own Gauss rule, and only the cells
that reach a class are kept. When N is large a panel is thousands of w long, and a class well inside
it takes a short Gauss–Hermite rule around the cohort that lies on it.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, legendre

from solvers.arrays import Floats, Ints, finite
from solvers.cohorts.snapshot import Snapshot
from solvers.flow import panels
from solvers.progress import tick
from solvers.tolerances import SPECK

_REACH = 6.5  # in widths w: the Gaussian is 7e-10 of its peak there
_CELL = 5.0  # in widths w: ten Gauss points then integrate it to eight digits
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(10)
_HERMITE, _HERMITE_WEIGHTS = hermite_e.hermegauss(5)
_HERMITE_WEIGHTS = _HERMITE_WEIGHTS * np.exp(_HERMITE**2 / 2)
_NARROW = 0.02  # w as a share of ξ and of the distance over which w changes, for the short rule
_POINTLIKE = 3e-4  # below this the Gaussian changes ρ by its square, and one point serves
_PROBES = np.linspace(0, 1, 5)
_SMALLEST_CELL = 0.02  # in classes
_MAX_DEPTH = 30
_BATCH = 100_000  # pairs of a cell and a class listed at once
_CHUNK = 1500  # and summed at once, so that their arrays stay in the cache
ONE_CLASS = 1 / np.sqrt(2 * np.pi)  # the width at which a Gaussian's peak is its whole mass
POINT = 1e-4  # in classes: the least width of any Gaussian, which keeps its height finite
_UNMOVED = 1e-6  # a variance, in classes squared


class Gaussians(NamedTuple):
    """Cohorts with lengths in classes: mass/√(2π)w, centre, 1/w, and the correction's two terms."""

    height: Floats
    centre: Floats
    sharpness: Floats
    edgeworth: tuple[Floats, Floats] | None

    @staticmethod
    def of(
        N: int, x: Floats, mass: Floats, variance: Floats, *moments: Floats, least: float = POINT
    ) -> "Gaussians":
        """`moments` are m and κ, for the correction. No w is less than `least` classes."""
        sharpness = 1 / np.sqrt(np.maximum(N * variance, least**2))
        edgeworth = None
        if moments:
            linear, cubic = moments[0] * sharpness, N * moments[1] * sharpness**2 * sharpness / 6
            # They pass 1 only for a cohort that is a small part of a class wide.
            linear, cubic = linear.clip(-3, 3), cubic.clip(-3, 3)
            edgeworth = linear - 3 * cubic, cubic
        return Gaussians(N * mass * sharpness * ONE_CLASS, N * x, sharpness, edgeworth)

    def summed(self, n: Floats, rows: Ints | None = None) -> Floats:
        """For each class n, the sum over the last axis of its row of cohorts."""
        z = n[..., None] - _rows(self.centre, rows)
        z *= _rows(self.sharpness, rows)
        squared = np.minimum(z * z, 1200)  # or exp would slow down among the denormal numbers
        values = np.exp(-0.5 * squared)
        if self.edgeworth:
            linear, cubic = (_rows(term, rows) for term in self.edgeworth)
            values *= 1 + z * (linear + cubic * squared)
        return np.einsum("...k,...k->...", values, _rows(self.height, rows))


def _rows(values: Floats, rows: Ints | None) -> Floats:
    return values if rows is None else values.take(rows, axis=0)  # far quicker than values[rows]


def superpose(snapshot: Snapshot, N: int, classes: Ints, corrected: bool) -> Floats:
    """∫G over the snapshot's cohorts at the classes (T, K), with or without the correction."""
    snapshot = snapshot[np.abs(snapshot.mass).max(axis=1) > 0]
    # Cohorts that have never moved have no width, and stand in their classes.
    still = N * snapshot.variance.max(axis=1, keepdims=True, initial=0) < _UNMOVED
    snapshot = replace(snapshot, variance=np.where(still, ONE_CLASS**2 / N, snapshot.variance))
    carried = [snapshot.position, snapshot.mass, snapshot.variance]
    if corrected:
        carried += [snapshot.shift, snapshot.skew]
    series = finite(np.stack(carried) @ panels.TO_SERIES)
    targets = _Targets.of(np.arange(len(classes))[:, None], classes, np.arange(classes.size), N)
    density = np.zeros(classes.size)
    low, high, width = _extent(snapshot.position, snapshot.variance, N)
    long = high - low > 2 / _NARROW * width.max(axis=1)
    _by_cells(series, np.flatnonzero(~long), snapshot.time[~long], targets, density)
    if long.any():
        reach = _REACH * width[long].max(axis=1)
        near = targets.between(snapshot.time[long], low[long] - reach, high[long] + reach)
        owner, place = panels.ranges(*near)
        panel, n = np.flatnonzero(long)[owner], targets.n[place]
        left = np.ones(len(n), bool)
        for first in range(0, len(n), _CHUNK):
            part = slice(first, first + _CHUNK)
            rows = panel[part]
            deep, values = _by_hermite(snapshot.position[rows], series[:, rows], n[part], N)
            np.add.at(density, place[part][deep], values)
            left[part] = ~deep
        rest = _Targets.of(panel[left], n[left], place[left], N)
        _by_cells(series, np.flatnonzero(long), np.flatnonzero(long), rest, density)
    return density.reshape(classes.shape)


def _extent(x: Floats, variance: Floats, N: int) -> tuple[Floats, Floats, Floats]:
    """The lowest and highest of each row of cohorts, and their widths w, all in classes."""
    return N * x.min(axis=1), N * x.max(axis=1), np.sqrt(N * np.clip(variance, 0, 4.0 * N))


class _Targets(NamedTuple):
    """Classes in groups, sorted by group and class, each with its `slot` in the result."""

    keys: Ints
    n: Ints
    slot: Ints
    N: int

    @staticmethod
    def of(group: Ints, n: Ints, slot: Ints, N: int) -> "_Targets":
        return _Targets((group * (N + 2) + n).ravel(), n.ravel(), slot, N)

    def between(self, group: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """The range of the targets of each group that lie from `low` to `high`."""
        edges = np.clip([np.ceil(low), np.floor(high) + 1], 0, self.N + 1).astype(np.int64)
        first, last = group * (self.N + 2) + edges
        return np.searchsorted(self.keys, first), np.searchsorted(self.keys, last)


def _by_hermite(position: Floats, series: Floats, n: Ints, N: int) -> tuple[np.ndarray, Floats]:
    """Which of the classes lie deep inside their panels, and the panels' integrals at those."""
    tick()
    xi = panels.crossing(position, n / N, passes=2)
    derivatives = series[[0, 2]] @ panels.DIFFERENTIATE
    mass, variance, speed, widening = panels.evaluate(np.vstack([series[1:3], derivatives]), xi)
    with np.errstate(all="ignore"):
        step, values = np.sqrt(variance / N) / np.abs(speed), mass / np.abs(speed)
        narrowness = step * np.maximum(1, np.abs(widening) / variance)
    deep = (np.abs(xi) + 1.2 * _REACH * step < 1) & (narrowness < _NARROW)
    felt = deep & (narrowness > _POINTLIKE)
    step = step[felt, None]
    x, mass, *widths = panels.evaluate(series[:, felt], xi[felt, None] + step * _HERMITE)
    values[felt] = Gaussians.of(N, x, mass * step * _HERMITE_WEIGHTS, *widths).summed(n[felt] * 1.0)
    return deep, values[deep]


def _by_cells(series: Floats, panel: Ints, group: Ints, targets: _Targets, density: Floats) -> None:
    """Add to `density` the integral of each panel at the targets of its group."""
    N = targets.N
    start, end = np.full(len(panel), -1.0), np.ones(len(panel))
    outline = series[[0, 2]]
    for depth in range(_MAX_DEPTH + 1):
        if not len(panel):
            return
        probes = start[:, None] + (end - start)[:, None] * _PROBES
        x, variance = panels.evaluate(outline[:, panel], probes)
        low, high, width = _extent(x, variance, N)
        widest, narrowest = width.max(axis=1), width.min(axis=1)
        first, last = targets.between(group, low - _REACH * widest, high + _REACH * widest)
        length = N * np.abs(np.diff(x, axis=1)).max(axis=1) * (len(_PROBES) - 1)
        fine = (length <= _CELL * narrowest) & (widest <= 2 * narrowest)
        even = widest <= np.maximum(2 * narrowest, ONE_CLASS)
        fine |= ((length < _SMALLEST_CELL) & even) | (depth == _MAX_DEPTH)
        ready, again = fine & (last > first), ~fine & (last > first)
        half = (end - start)[ready, None] / 2
        xi = start[ready, None] + half * (1 + _GAUSS)
        x, mass, *widths = panels.evaluate(series[:, panel[ready]], xi)
        cohorts = Gaussians.of(N, x, mass * half * _GAUSS_WEIGHTS, *widths)
        _add(cohorts, first[ready], last[ready], targets, density)
        pieces = np.ceil(length[again] / (_CELL * narrowest[again] + SPECK)).clip(2, 6).astype(int)
        owner, start, end = panels.cut(start[again], end[again], pieces)
        panel, group = panel[again][owner], group[again][owner]


def _add(cohorts: Gaussians, first: Ints, last: Ints, targets: _Targets, density: Floats) -> None:
    """Add each cell's Gaussians at its range of targets, a bounded number of pairs at a time."""
    ends = np.cumsum(last - first)
    cuts = np.flatnonzero(np.diff(ends // _BATCH, prepend=-1))
    for start, stop in pairwise([*cuts, len(ends)]):
        cell, place = panels.ranges(first[start:stop], last[start:stop])
        for begin in range(0, len(cell), _CHUNK):
            tick()
            rows, at = start + cell[begin : begin + _CHUNK], place[begin : begin + _CHUNK]
            np.add.at(density, targets.slot[at], cohorts.summed(targets.n[at].astype(float), rows))
