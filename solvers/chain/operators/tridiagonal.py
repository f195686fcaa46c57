"""Complex tridiagonal systems of hops, factored once and solved many times.

LAPACK's elimination waits on each row for the one before, so it cannot use vector instructions. A
long system is first halved by cyclic reduction, which can, until it is short.

LAPACK also needs the diagonal, in which a slow loss is rounded away beside fast hops. The reduction
keeps the two apart, so a very stiff system is halved all the way down.
"""

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from solvers.arrays import Complexes

_SHORT = 1300  # rows: below this, NumPy's cost per call outweighs its speed


class Tridiagonal:
    """(upᵢ + downᵢ + lossᵢ)xᵢ − upᵢ₋₁xᵢ₋₁ − downᵢ₊₁xᵢ₊₁ = bᵢ, with no hop out of either end.

    Cyclic reduction does not pivot, which is safe when the diagonal dominates each column.
    """

    def __init__(self, up: Complexes, down: Complexes, loss: Complexes, stiff: bool) -> None:
        self._factors: tuple[np.ndarray, ...] = ()
        if not stiff and 2 < len(up) <= _SHORT:  # SciPy's wrapper refuses fewer than three rows
            # A zero pivot raises nothing. It makes x infinite, and the step is tried shorter.
            self._factors = zgttrf(-up[:-1], up + down + loss, -down[1:], True, True, True)[:5]
        elif len(up) == 1:
            self._stay = 1 / loss
        else:
            self._even = Tridiagonal(*self._halved(up, down, loss), stiff)

    def _halved(
        self, up: Complexes, down: Complexes, loss: Complexes
    ) -> tuple[Complexes, Complexes, Complexes]:
        """The system of the even rows. A hop into an odd row stays a while and moves on."""
        odd, inner = len(up) // 2, (len(up) - 1) // 2
        up_odd, self._down, loss_odd = up[1::2].copy(), down[1::2].copy(), loss[1::2]
        self._up, self._stay = up_odd[:inner], 1 / (up_odd + self._down + loss_odd)
        self._from_below, self._from_above = up[:-1:2] * self._stay, down[2::2] * self._stay[:inner]
        up, down, loss = (
            np.empty(inner + 1, complex),
            np.empty(inner + 1, complex),
            loss[::2].copy(),
        )
        up[-1] = down[0] = 0
        np.multiply(self._from_below, up_odd, out=up[:odd])
        np.multiply(self._from_above, self._down[:inner], out=down[1:])
        loss[:odd] += self._from_below * loss_odd
        loss[1:] += self._from_above * loss_odd[:inner]
        return up, down, loss

    def solve(self, b: Complexes) -> Complexes:
        """x, which may take the place of b."""
        if self._factors:
            return zgttrs(*self._factors, b, overwrite_b=True)[0]
        if len(b) == 1:
            return b * self._stay
        odd, inner = len(b) // 2, (len(b) - 1) // 2
        x_odd, x_even = b[1::2] * self._stay, b[::2].copy()
        x_even[:odd] += self._down * x_odd
        x_even[1:] += self._up * x_odd[:inner]
        x_even = self._even.solve(x_even)
        x_odd += self._from_below * x_even[:odd]
        x_odd[:inner] += self._from_above * x_even[1:]
        b[::2], b[1::2] = x_even, x_odd
        return b
