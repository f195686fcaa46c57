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

    Cyclic reduction does not pivot, which is safe when the diagonal dominates each column. If it is
    `stiff`, the loss may have a row for each of several systems.
    """

    def __init__(self, up: np.ndarray, down: np.ndarray, loss: Complexes, stiff: bool) -> None:
        self._factors: tuple[np.ndarray, ...] = ()
        size = loss.shape[-1]
        if not stiff and 2 < size <= _SHORT:  # SciPy's wrapper refuses fewer than three rows
            # A zero pivot raises nothing. It makes x infinite, and the step is tried shorter.
            self._factors = zgttrf(-up[:-1], up + down + loss, -down[1:], True, True, True)[:5]
        elif size == 1:
            self._stay = 1 / loss
        else:
            self._even = Tridiagonal(*self._halved(up, down, loss), stiff)

    def _halved(
        self, up: np.ndarray, down: np.ndarray, loss: Complexes
    ) -> tuple[Complexes, Complexes, Complexes]:
        """The system of the even rows. A hop into an odd row stays a while and moves on."""
        odd, inner = loss.shape[-1] // 2, (loss.shape[-1] - 1) // 2
        up_odd, down_odd, loss_odd = up[..., 1::2].copy(), down[..., 1::2].copy(), loss[..., 1::2]
        self._up, self._down = up_odd[..., :inner], down_odd
        self._stay = 1 / (up_odd + down_odd + loss_odd)
        self._from_below = up[..., :-1:2] * self._stay
        self._from_above = down[..., 2::2] * self._stay[..., :inner]
        loss = loss[..., ::2].copy()
        loss[..., :odd] += self._from_below * loss_odd
        loss[..., 1:] += self._from_above * loss_odd[..., :inner]
        up, down = np.empty_like(loss), np.empty_like(loss)
        up[..., -1] = down[..., 0] = 0
        np.multiply(self._from_below, up_odd, out=up[..., :odd])
        np.multiply(self._from_above, down_odd[..., :inner], out=down[..., 1:])
        return up, down, loss

    def solve(self, b: Complexes) -> Complexes:
        """x, which may take the place of b."""
        if self._factors:
            return zgttrs(*self._factors, b, overwrite_b=True)[0]
        if b.shape[-1] == 1:
            return b * self._stay
        odd, inner = b.shape[-1] // 2, (b.shape[-1] - 1) // 2
        x_odd, x_even = b[..., 1::2] * self._stay, b[..., ::2].copy()
        x_even[..., :odd] += self._down * x_odd
        x_even[..., 1:] += self._up * x_odd[..., :inner]
        x_even = self._even.solve(x_even)
        x_odd += self._from_below * x_even[..., :odd]
        x_odd[..., :inner] += self._from_above * x_even[..., 1:]
        b[..., ::2], b[..., 1::2] = x_even, x_odd
        return b
