"""Solving with a matrix that has division in it, one generation of daughters after another.

With T for all that is banded and R for the births, (σ − T − R)⁻¹ = G + GRG + GRGRG + …, where
G = (σ − T)⁻¹. The rates in R are of order 1 while those in T are of order N, so the series does not
depend on N. A short step needs a few terms. For a long one it is summed by GMRES.
"""

from collections.abc import Callable

import numpy as np

from solvers.progress import tick

Map = Callable[[np.ndarray], np.ndarray]

_RESIDUAL = 1e-14  # what GMRES aims for, relative to the births
_ACCEPTED = 1e-11  # and what it must reach, relative to those of all generations
_MAX_KRYLOV = 80
_KRYLOV_NUMBERS = 2e7  # the most that its basis may hold, beyond twenty vectors
_RESTARTS = 4


def all_generations(stay: Map, births: Map, born: np.ndarray) -> np.ndarray:
    """(σ − T − R)⁻¹·`born`, where `stay` is G and `births` is R. May raise `LinAlgError`."""
    # Few solves need this, and it is slow to load.
    from scipy.sparse.linalg import LinearOperator, gmres

    def unexplained(supply: np.ndarray) -> np.ndarray:
        tick()
        return supply - births(stay(supply.reshape(born.shape))).ravel()

    scale = np.abs(born).max()
    if not 0 < scale < np.inf:
        return stay(born)
    matrix = LinearOperator((born.size, born.size), unexplained, dtype=born.dtype)
    length = int(np.clip(_KRYLOV_NUMBERS / born.size, 20, _MAX_KRYLOV))
    wanted = born.ravel() / scale
    supply, left = np.zeros_like(wanted), wanted
    for _ in range(_RESTARTS):
        floor = _RESIDUAL * np.linalg.norm(wanted)
        supply += gmres(matrix, left, rtol=0, atol=floor, restart=length, maxiter=1)[0]
        left = wanted - unexplained(supply)
        if np.linalg.norm(left) <= _ACCEPTED * np.linalg.norm(supply):
            return scale * stay(supply.reshape(born.shape))
    raise np.linalg.LinAlgError("The generations of daughters do not converge.")
