"""Solving with a matrix that has division in it, one generation of daughters after another.

With T for all that is banded and R for the births, (σ − T − R)⁻¹ = G + GRG + GRGRG + …, where
G = (σ − T)⁻¹. The rates in R are of order 1 while those in T are of order N, so the series does not
depend on N. A short step needs a few terms. For a long one it is summed by GMRES.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Complexes, Floats
from solvers.progress import tick
from solvers.tolerances import TINY, ULP

Map = Callable[[Complexes], Complexes]

# The daughters left unborn in a solve, relative to its answer. The poles' parts of a step cancel,
# so they weigh some hundred times more in the step itself.
_UNBORN = 1e-10
_SLOW = 0.15  # a generation that is more than this share of the last calls for GMRES
_MAX_GENERATIONS = 24
_RESIDUAL = 1e-14  # of GMRES, relative to the births of all generations
_MAX_KRYLOV, _LOOK_EVERY = 100, 4
_KRYLOV_NUMBERS = 2e7  # the most that its basis may hold, beyond twenty vectors


@dataclass(frozen=True)
class Generations:
    """(σ − T − R)⁻¹ for several σ at once, on (shifts, K). It may raise `LinAlgError`.

    `stay` is G, and may overwrite its argument; `births` is R; `waits` (shifts, 1) are the 1/σ.
    Values down to `depth` times the greatest keep their relative accuracy.
    """

    stay: Map
    births: Map
    waits: Complexes
    depth: float

    def __call__(self, supply: Complexes) -> Complexes:
        x = latest = self.stay(supply)
        first = previous = _size(x)
        seen: Floats | float = 0.0
        for generation in range(_MAX_GENERATIONS):
            born = self.births(latest)
            # Left where they are born, the last daughters keep every sum that A keeps, exactly.
            unborn = born * self.waits
            size = _size(unborn)
            if not size > _UNBORN * first and not self._tails_wait(unborn, x):
                return x + unborn
            if self.depth < 1:
                seen = np.maximum(seen, np.abs(born).max(axis=0))
            if generation and size > _SLOW * previous:
                break
            latest, previous = self.stay(born.copy()), size
            x = x + latest
        else:
            born = self.births(latest)
        scale = seen + self.depth * max(np.max(seen), _size(born)) + TINY

        def unexplained(y: Complexes) -> Complexes:
            return y - self.births(self.stay(scale * y)) / scale

        return x + self.stay(scale * _gmres(unexplained, born / scale))

    def _tails_wait(self, unborn: Complexes, x: Complexes) -> bool:
        if self.depth == 1:
            return False
        sizes = np.abs(x).max(axis=0)
        return bool(np.any(np.abs(unborn) > 100 * _UNBORN * (sizes + self.depth * sizes.max())))


def _size(modes: Complexes) -> float:
    parts = modes.view(float)
    return float(max(parts.max(), -parts.min()))


def _gmres(matrix: Map, b: Complexes) -> Complexes:
    """The solution for each row of b. SciPy's takes one system at a time, and G takes all."""
    most = int(np.clip(_KRYLOV_NUMBERS / b.size, 20, _MAX_KRYLOV))
    basis = np.empty((len(b), most + 1, b.shape[1]), complex)
    H = np.zeros((len(b), most + 1, most + 1), complex)  # each column is a vector in that basis
    norms = np.linalg.norm(b, axis=1, keepdims=True)
    basis[:, 0] = b / (norms + TINY)
    for k in range(1, most + 1):
        tick()
        new, known = matrix(basis[:, k - 1])[:, None], basis[:, :k]
        for _ in range(2):  # Gram–Schmidt, twice
            parts = (new.conj() @ known.mT).conj()
            new -= parts @ known
            H[:, :k, k - 1] += parts[:, 0]
        H[:, k, k - 1] = length = np.linalg.norm(new[:, 0], axis=1)
        basis[:, k] = new[:, 0] * ((length > ULP) / (length + TINY))[:, None]
        if k % _LOOK_EVERY == 0 or k == most:
            wanted = np.broadcast_to(np.eye(k + 1, 1), (len(b), k + 1, 1))
            R = np.asarray(np.linalg.qr(np.concatenate([H[:, : k + 1, :k], wanted], 2), mode="r"))
            # Where the basis has run out, its further vectors are 0 and get no weight.
            spent = np.eye(k) * (R[:, :k, :k] == 0)
            weights = np.linalg.solve(R[:, :k, :k] + spent, R[:, :k, k:]).mT
            if np.all(np.abs(R[:, k, k]) <= _RESIDUAL * (1 + np.abs(weights[:, 0]).max(axis=1))):
                return np.asarray(norms * (weights @ known)[:, 0])
    raise np.linalg.LinAlgError("The generations of daughters do not converge.")
