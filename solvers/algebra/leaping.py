"""A walk with long jumps or division, eliminated class by class from the top down.

No move goes up by more than U classes, so only the U rows below the class being taken out change.
These are the front. Its rates stay of ordinary size, and are plain numbers; what is rare is the
leak, which is a logarithm. The work is K·U·D if no move goes down by more than D.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solvers.algebra.walk import NONE, Logs, Mask, log_sum, logs, pivot
from solvers.arrays import Complexes, Floats
from solvers.progress import tick

Falls = Callable[[int], tuple[int, Floats]]  # from a class: the lowest reached, and the rates

_AT_ONCE = 2**19  # numbers in the front of one batch of transforms
_SHORT = 48  # terms: NumPy sums so few logarithms quicker in one call

add = np.logaddexp


class Leaping:
    """`band[n, i]` is the rate from n to n + i − `depth`. Division's `falls` come on top."""

    def __init__(self, band: Floats, depth: int, falls: Falls | None = None) -> None:
        self._band, self._depth, self._falls = band, depth, falls
        self.size, self.rise = len(band), band.shape[1] - 1 - depth
        lowest = np.maximum(np.arange(self.size) - depth, 0)
        if falls:
            lowest = np.minimum(lowest, [falls(n)[0] for n in range(self.size)])
        # A row inherits the moves of those above it.
        self.lowest: list[int] = np.minimum.accumulate(lowest[::-1])[::-1].tolist()

    def row(self, n: int) -> Floats:
        """The rates from n to the classes from `lowest[n]` up to n + `rise`."""
        low, first = self.lowest[n], n - self._depth
        row = np.zeros(n + self.rise + 1 - low)
        row[max(first - low, 0) :] = self._band[n, max(low - first, 0) :]
        if self._falls:
            first, rates = self._falls(n)
            row[first - low : first - low + len(rates)] += rates
            row[n - low] = 0
        return row

    def column(self, n: int) -> Floats:
        """The rates into n from the `rise` classes below it."""
        upwards = self._band[max(n - self.rise, 0) : n, self._depth + 1 :]
        return np.fliplr(upwards[:, : len(upwards)]).diagonal()

    @cached_property
    def outflow(self) -> Logs:
        return logs(np.array([self.row(n).sum() for n in range(self.size)]))

    @property
    def effort(self) -> float:
        return (self.rise + 1) * float((np.arange(self.size) + 1 - self.lowest).sum())

    def moves_from(self, k: int) -> Logs:
        moves = np.zeros(self.size + self.rise)
        moves[self.lowest[k] : k + self.rise + 1] = self.row(k)
        return logs(moves[: self.size])

    def eliminated(self, stops: Mask, leak: Logs, gain: Logs | None = None) -> "_Swept":
        return _Swept(self, stops, leak, gain)

    def hint(self, stops: Mask, loss: Floats) -> None:
        return None

    def transform(self, z: Complexes, target: Mask, removal: Floats, start: Floats) -> Complexes:
        widest = max(n - low for n, low in enumerate(self.lowest)) + 1
        count = max(_AT_ONCE // max(widest * (self.rise + 1), self.size), 1)
        batches = (z[first : first + count] for first in range(0, len(z), count))
        return np.concatenate([self._transform(x, target, removal, start) for x in batches])

    def _transform(self, z: Complexes, target: Mask, removal: Floats, start: Floats) -> Complexes:
        """Whoever starts in a class that is taken out is passed on, so nothing need be stored."""
        front, found = _Detours(self, target, z.shape), np.zeros(z.shape, complex)
        leak, weights = removal[:, None] + z, (start * ~target)[:, None] + 0 * z
        arriving = np.zeros(leak.shape, complex)
        for m in range(self.size - 1, -1, -1):
            into, row, _ = front.parts(m)
            if target[m]:
                lost, arrives, shares = 1.0, 1.0, None
            else:
                stay = 1 / (row.sum(axis=0) + leak[m])
                lost, arrives, shares = leak[m] * stay, arriving[m] * stay, row * stay
                weights[m - len(row) : m] += weights[m] * shares
            found += weights[m] * arrives
            leak[m - len(into) : m] += into * lost
            arriving[m - len(into) : m] += into * arrives
            front.take_out(m, shares)
        return found


class _Detours:
    """The rates of the detours through the classes above m, from those up to m to those up to m."""

    def __init__(self, walk: Leaping, stops: Mask, batch: tuple[int, ...] = ()) -> None:
        self._walk, self._moving, self._batch = walk, ~stops, batch
        self._detours = self._blank(walk.size - 1)

    def _blank(self, m: int) -> np.ndarray:
        shape = min(self._walk.rise, m) + 1, m + 1 - self._walk.lowest[m]
        return np.zeros(shape + self._batch, complex if self._batch else float)

    def parts(self, m: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rates into m from the classes just below, from m to those below, and back to m."""
        into, row = self._detours[:-1, -1], self._detours[-1, :-1]
        into.T[:] += self._walk.column(m) * self._moving[m - len(into) : m]
        if self._moving[m]:
            row.T[:] += self._walk.row(m)[: len(row)]
        return into, row, self._detours[-1, -1]

    def take_out(self, m: int, shares: np.ndarray | None) -> None:
        """Those who enter m go on to the classes below in these `shares`, or with None nowhere."""
        if m % 64 == 0:
            tick()
        old, self._detours = self._detours, self._blank(max(m - 1, 0))
        if (kept := old[:-1, :-1]).size:
            if shares is not None:
                kept += old[:-1, -1:] * shares
            self._detours[-kept.shape[0] :, -kept.shape[1] :] = kept


class _Swept:
    """For each class, its pivot and the rates into it and out of it when it was taken out."""

    @np.errstate(all="ignore")
    def __init__(self, walk: Leaping, stops: Mask, leak: Logs, gain: Logs | None) -> None:
        size, front = walk.size, _Detours(walk, stops)
        self.closed, self.growing = np.zeros((2, size), bool)
        self._pivots, nothing = np.zeros(size), np.empty(0)
        self._into, self._out_of = [nothing] * size, [nothing] * size
        gain = np.full(size, NONE) if gain is None else gain
        fates, diagonal = np.stack([leak, gain], axis=1), add(walk.outflow, leak)
        for m in range(size - 1, -1, -1):
            into, row, returns = front.parts(m)
            shares, met, stopped = None, np.array([0.0, NONE]), stops[m]
            if not stopped:
                out = row.sum()
                left = total = add(np.log(out), fates[m, 0])
                if fates[m, 1] > NONE:
                    left = pivot(total, fates[m, 1], diagonal[m], add(gain[m], np.log(returns)))
                if stopped := not NONE < left < np.inf:
                    self.closed[m] = total == fates[m, 1] == NONE
                    self.growing[m] = not self.closed[m]
            if not stopped:
                self._pivots[m], self._out_of[m], met = left, np.log(row), fates[m] - left
                shares = row / out * np.exp(np.log(out) - left) if out else None
            self._into[m] = entering = np.log(into)
            below = fates[m - len(into) : m]
            add(below, entering[:, None] + met, out=below)
            front.take_out(m, shares)

    def solve(self, b: Logs, transposed: bool = False) -> Logs:
        into, out_of = (self._out_of, self._into) if transposed else (self._into, self._out_of)
        x, pivots = b.copy(), self._pivots
        for m in range(len(b) - 1, 0, -1):
            if m % 256 == 0:
                tick()
            if x[m] > NONE:
                below = x[m - len(into[m]) : m]
                add(below, into[m] + (x[m] - pivots[m]), out=below)
        for m, rates in enumerate(out_of):
            if m % 256 == 0:
                tick()
            terms = rates + x[m - len(rates) : m]
            fed = add.reduce(terms) if len(terms) < _SHORT else log_sum(terms)
            x[m] = add(x[m], fed) - pivots[m]
        return x
