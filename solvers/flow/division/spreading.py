"""Diffusion between cells, for any length of time, by a rational function of its matrix."""

from math import comb, perm

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg.lapack import zgtsv

from solvers.arrays import Complexes, Floats
from solvers.flow.division.cells import MovingCells


def _pade(top: int, bottom: int) -> tuple[Complexes, Complexes]:
    """Poles zₖ, one of each pair, and weights with eᶻ ≈ Re Σ wₖ/(zₖ − z)."""

    def polynomial(degree: int, sign: int) -> Polynomial:
        terms = range(degree + 1)
        return Polynomial([sign**k * comb(degree, k) / perm(top + bottom, k) for k in terms])

    above, below = polynomial(top, 1), polynomial(bottom, -1)
    poles = below.roots().astype(complex)
    poles = poles[poles.imag > 0]
    return poles, -2 * above(poles) / below.deriv()(poles)


# It is 0 at infinity, so that the narrowest cells are smoothed, and gives the Gaussian of a point
# mass to a four-hundredth of its peak.
_POLES, _WEIGHTS = _pade(2, 6)


def spread(
    cells: MovingCells, mass: Floats, variance: Floats, acts: Floats | float = 1.0
) -> Floats:
    """The masses (rows, M) after each point has spread by the `variance` (M,) at its place.

    `acts` (M − 1,) is the share of that which holds across each edge. None crosses an end.
    """
    conductance = acts / (cells.centres[1:] - cells.centres[:-1])
    mobility = variance / (2 * cells.widths)
    up, down = np.zeros((2, len(_POLES), len(mobility)), complex)
    up[:, :-1], down[:, 1:] = conductance * mobility[:-1], conductance * mobility[1:]
    diagonal = (up + down + _POLES[:, None]).ravel()
    given = np.tile(mass, len(_POLES)).T.astype(complex)
    solved = zgtsv(-up.ravel()[:-1], diagonal, -down.ravel()[1:], given, True, True, True, True)[3]
    after = np.maximum((_WEIGHTS @ solved.T.reshape(len(mass), len(_POLES), -1)).real, 0)
    totals = after.sum(axis=1, keepdims=True)
    return after * mass.sum(axis=1, keepdims=True) / np.where(totals > 0, totals, 1)
