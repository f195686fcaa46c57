"""Numbers and axes for values that are given as log₁₀, since they may be far beyond a float."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from components import theme
from components.plots import decade_ticks, power
from solvers.arrays import Floats

MOST_TICKS = 6
PLAIN = 4  # decades on either side of 1 within which a number is written out


def spelled(decades: float, digits: int = 3) -> str:
    """10^`decades` as 0.25, 1,200 or 4.6e13."""
    if decades == -math.inf:
        return "0"
    if -PLAIN < decades < PLAIN + 1:
        return f"{float(f'{10**decades:.{digits}g}'):,.10g}"
    if abs(decades) >= 1e6:  # its leading digits are lost in the exponent's own rounding
        return f"10^{decades:,.0f}".replace("-", "−")
    mantissa, carry = f"{10 ** (decades % 1):.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{math.floor(decades) + int(carry)}".replace("-", "−")


def decades_axis(title: str, low: float, high: float) -> dict[str, Any]:
    """A plain axis of exponents, labelled as powers of ten."""
    margin = 0.04 * (high - low)
    ticks = decade_ticks(low - margin, high + margin, (high - low) / MOST_TICKS)
    return theme.axis(title, range=[low - margin, high + margin], **ticks)


@dataclass(frozen=True)
class Scale:
    """How values are drawn: as their exponents, or else divided by 10^`shift`."""

    low: float
    high: float
    logarithmic: bool
    shift: int = 0

    @staticmethod
    def of(series: Iterable[Floats], widest_linear: float) -> "Scale":
        """Logarithmic if the values span more than `widest_linear` decades, and at least two."""
        values = np.concatenate([np.zeros(0), *series])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        if high - low > widest_linear:
            return Scale(min(low, high - 2), high, True)
        return Scale(low, high, False, 0 if -PLAIN < high < PLAIN else math.floor(high))

    @np.errstate(over="ignore")
    def drawn(self, decades: Floats) -> list[float | None]:
        values = decades if self.logarithmic else 10 ** (decades - self.shift)
        return [x if math.isfinite(x) else None for x in values.tolist()]

    def axis(self, title: str) -> dict[str, Any]:
        if self.logarithmic:
            return decades_axis(title, self.low, self.high)
        top = 10 ** (self.high - self.shift)
        if self.shift:
            title += f" ÷ {power(self.shift)}"
        return theme.axis(title, range=[-0.02 * top, 1.06 * top])
