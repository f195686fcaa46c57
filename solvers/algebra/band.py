"""A banded matrix of rates at one time, and its factors."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from solvers.arrays import Floats, Ints


class BandMatrix(NamedTuple):
    """Class n sends to n + j at the rate `rates`[`down` + j, n], which is LAPACK's layout.

    `out` is all that it sends, beyond the K classes too, and `loss` is β − p.
    """

    rates: Floats
    down: int
    out: Floats
    loss: Floats

    @property
    def up(self) -> int:
        return len(self.rates) - 1 - self.down

    @property
    def moves(self) -> tuple[Ints, Ints]:
        """The classes from which, and to which, there is a rate."""
        row, origin = np.nonzero(self.rates > 0)
        return origin, origin + row - self.down


class BandFactors:
    """Solves with shift − A. A zero pivot raises nothing, and makes the solution infinite.

    LAPACK keeps room for as many diagonals again as there are below the main one, so the classes
    are taken in the order that puts the longer jumps above it.
    """

    def __init__(self, band: BandMatrix, shift: complex | Floats) -> None:
        self._order = slice(None, None, -1 if band.up > band.down else 1)
        self._below, self._above = sorted([band.up, band.down])
        diagonal = band.out + band.loss + shift
        matrix = np.zeros((len(diagonal), self._below + len(band.rates)), diagonal.dtype).T
        np.negative(band.rates[self._order, self._order], out=matrix[self._below :])
        matrix[self._below + self._above] = diagonal[self._order]
        factor, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (matrix,))
        self._lu, self._pivots, _ = factor(matrix, self._below, self._above, overwrite_ab=True)

    def solve(self, b: np.ndarray, transposed: bool = False) -> np.ndarray:
        x, _ = self._solve(
            self._lu, self._below, self._above, b[self._order], self._pivots, trans=int(transposed)
        )
        return np.asarray(x[self._order])
