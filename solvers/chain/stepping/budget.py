"""How many steps a run may try before it gives up. The count, unlike the time, is repeatable."""

import math

from solvers.chain.ode import Chain
from solvers.errors import NotApplicable

_CHECK = 500  # tries between two looks at the pace
# Any run may take this many tries, and more for its fronts, its knots and its sweeping switches.
_GRACE, _PER_ROOT_CLASS, _PER_KNOT, _PER_CELL = 2000, 30, 50, 12
_MOST = 100_000  # tries beyond those: some minutes for a short chain
_SLOWING, _SLOWED = 0.95, 3  # a run whose pace falls by this at so many looks in a row gets a tenth


class GaveUp(NotApplicable):
    def __init__(self, noun: str, t: float, tries: int) -> None:
        super().__init__(
            "gave-up",
            f"The {noun} gave up at t = {t:.6g}, after {tries:,} steps, with far more still to go. "
            "Something oscillates or switches very often: shorten t_end, or write a smooth "
            "switch such as tanh in place of a jump.",
        )


class Budget:
    def __init__(self, chain: Chain, cells: int) -> None:
        self.tries, self._chain = 0, chain
        self._grace = chain.patience * _GRACE + _PER_ROOT_CLASS * math.sqrt(chain.size)
        self._grace += _PER_CELL * cells
        self._looked_at, self._gain, self._slowed = 0.0, math.inf, 0

    def spend(self, t: float, end: float, knots_passed: int) -> None:
        """Count a try at time t. Raises if, at the present pace, the end is out of reach."""
        self.tries += 1
        if self.tries % _CHECK:
            return
        gain, self._looked_at = t - self._looked_at, t
        self._slowed = self._slowed + 1 if gain < _SLOWING * self._gain else 0
        quickening, self._gain = gain > 2 * self._gain, gain
        spent = self.tries - self._grace - _PER_KNOT * knots_passed
        most = self._chain.patience * _MOST / (10 if self._slowed >= _SLOWED else 1)
        if spent > 0 and not quickening and (end - t) * _CHECK > (most - spent) * gain:
            raise GaveUp(self._chain.noun, t, self.tries)
