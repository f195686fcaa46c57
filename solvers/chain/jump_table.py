"""The rates of a jump of every length from every class, in the cheapest form that they have."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.accuracy import DIP
from solvers.chain.limits import felt
from solvers.chain.operators.leaps import Leaps
from solvers.formulas.functions import Values
from solvers.progress import tick
from solvers.system.jumps import JumpRate

_AT_ONCE = 2**18  # rates that are evaluated together


class JumpTable:
    """A length with less than the share `least` of the greatest rate is dropped."""

    def __init__(self, rate: JumpRate, N: int, least: float) -> None:
        self._rate, self._N, self._n, self._unfelt = rate, N, np.arange(N + 1.0), least
        # A trial value of the feedback may make a rate negative: `check` sees the true one.
        self._trial = replace(rate, signed=True) if rate.uses_feedback else rate
        self._kernels = [self._kernel(product.kernel) for product in rate.products or ()]
        self._fixed: tuple[Leaps, ...] | None = None
        self._least = self._largest = 0.0

    def at(self, t: ArrayLike, feedback: Values | None) -> tuple[Leaps, ...]:
        if not self._rate.is_constant:
            return self._parts(t, feedback)
        if self._fixed is None:
            self._fixed = self._parts(0.0, None)
        return self._fixed

    def check(self, t: ArrayLike, feedback: Values) -> None:
        """Raise if this feedback, the last to be tried, made a rate negative."""
        if self._least < -DIP * self._largest:
            self._rate.at_classes(self._n, t, feedback)

    def _parts(self, t: ArrayLike, feedback: Values | None) -> tuple[Leaps, ...]:
        factors = self._trial.factors_at(self._n, t, feedback)
        if factors is None:
            parts = [self._table(t, feedback)]
        else:
            pairs = zip(self._kernels, factors, strict=True)
            parts = [part._replace(factor=self._N * factor) for part, factor in pairs]
        parts = [part for part in parts if len(part.lengths)]
        if self._rate.uses_feedback and parts:
            corners = [np.outer(_range(part.kernel), _range(part.factor)) for part in parts]
            self._least, self._largest = np.min(corners), max(self._largest, np.max(corners))
        return tuple(parts)

    def _kernel(self, kernel: Floats) -> Leaps:
        kept = felt(kernel, self._rate.lengths, self._N, self._unfelt)
        lengths, kernel = self._rate.lengths[kept].astype(np.int64), kernel[kept]
        up, down = lengths > 0, lengths < 0
        # Each side is summed outwards, so that a class near an end keeps its digits.
        ahead, behind = (np.append(0, np.cumsum(x)) for x in (kernel[up], kernel[down][::-1]))
        leaving = ahead[np.searchsorted(lengths[up], self._N - self._n, side="right")]
        leaving += behind[np.searchsorted(-lengths[down][::-1], self._n, side="right")]
        return Leaps(lengths, kernel[:, None], leaving, np.ones(len(leaving)))

    def _table(self, t: ArrayLike, feedback: Values | None) -> Leaps:
        lengths = self._rate.lengths[np.abs(self._rate.lengths) <= self._N]
        batches = min(len(lengths), len(lengths) * len(self._n) // _AT_ONCE + 1)
        rows = [self._rows(j, t, feedback) for j in np.array_split(lengths, batches)]
        rates = np.concatenate(rows) if batches > 1 else rows[0]
        rows.clear()
        greatest = np.abs(rates).reshape(len(lengths), -1).max(axis=1)
        kept = felt(greatest, lengths, self._N, self._unfelt)
        return Leaps.tabled(lengths[kept], np.moveaxis(rates[kept], 0, -2), self._N)

    def _rows(self, lengths: Floats, t: ArrayLike, feedback: Values | None) -> Floats:
        tick()
        return self._trial.between_classes(self._n, t, feedback, lengths)


def _range(values: Floats) -> list[float]:
    return [values.min(), values.max()]
