"""The sums Σⱼ jᵖ·wⱼ(s, t) of the long jumps, which the continuum asks for very often."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.formulas.functions import Values
from solvers.model.jumps import JumpRate

_PANELS = 4, 16, 64  # tried in turn
_EXACT = 1e-12  # of the greatest value: a polynomial this close serves in place of the sum


class Moment:
    """Where j is bound up with s, each value is a sum over every length. If that sum is smooth in s
    and never changes, it is taken once, and read from polynomials."""

    def __init__(self, rate: JumpRate) -> None:
        self._rate, self._series = rate, dict[int, Floats | None]()
        self._dear = rate.products is None and not (rate.uses_time or rate.uses_feedback)

    def __call__(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        if self._dear and order not in self._series:
            self._series[order] = self._tabulated(order)
        if (series := self._series.get(order)) is None:
            return self._rate.derivative(s, t, order, feedback)
        places = len(series) * np.asarray(s, dtype=float).ravel()
        panel = np.nan_to_num(places).clip(0, len(series) - 1).astype(int)
        values = panels.evaluate(series[panel], 2 * (places - panel) - 1)
        return values.reshape(np.shape(s)) + np.zeros(np.shape(t))

    def _tabulated(self, order: int) -> Floats | None:
        for count in _PANELS:
            values = self._rate.derivative(
                (np.arange(count)[:, None] + panels.FRACTIONS) / count, 0.0, order
            )
            if panels.tail(values).max() <= _EXACT * np.abs(values).max() < np.inf:
                return values @ panels.TO_SERIES
        return None
