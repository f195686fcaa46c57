"""Solving the collocation equations of one step, by Newton's method with a frozen Jacobian J.

The eigenvectors of W split the S stages into S/2 complex systems (z/h − J)x = r, one for each pole
z. They are solved as one long tridiagonal system.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.collocation import PAIRS, POLES, Complexes
from solvers.chain.system import Generator
from solvers.chain.tridiagonal import Tridiagonal

# What the iteration may leave undone, relative to the error allowed in a step. The end of the step
# is held tighter than its inside, because that error is carried into every later step.
_INSIDE, _END = 1.0, 0.15
_MAX_ITERATIONS = 14

Scale = Floats | float


class Step(NamedTuple):
    """The state's `increments` (S, K) on a `window` of it, at the nodes of the step."""

    window: slice
    increments: Floats
    iterations: int = 1


class Resolvents:
    """(z/h − A)⁻¹ for each pole z. `extra` further unknowns have no entries in A."""

    def __init__(self, A: Generator, h: float, extra: int = 0) -> None:
        size = len(A.up)
        a, d, c = np.zeros((3, PAIRS, size + extra), complex)
        a[:, 1:size], c[:, : size - 1] = A.up[:-1], A.down[1:]
        d[:, :size] = A.up + A.down + A.loss
        d += POLES[:, None] / h
        self._system = Tridiagonal(a.ravel(), d.ravel(), c.ravel())

    def __call__(self, modes: Complexes) -> Complexes:
        return self._system.solve(modes.ravel()).reshape(modes.shape)


def converge(
    first: Floats, correct: Callable[[Floats, Floats], Floats], allowed: Scale
) -> tuple[Floats, int] | None:
    """Add `correct(increments, last correction)` to `first` until what is left is negligible.

    Returns the increments and the number of iterations, or None if the step is too long for them.
    """
    increments, correction, previous = first, first, _size(first, allowed)
    for iteration in range(2, _MAX_ITERATIONS + 1):
        correction = correct(increments, correction)
        increments = increments + correction
        size = _size(correction, allowed)
        # The first ratio says little about the later ones.
        ratio = size / max(previous, 1e-300) if iteration > 2 else 0.5
        if size < 0.01 or (ratio < 1 and size * ratio / (1 - ratio) < 1):
            return increments, iteration
        if not size < np.inf or (iteration > 3 and ratio > 0.7):
            return None
        previous = size
    return None


def _size(correction: Floats, allowed: Scale) -> float:
    if np.ndim(allowed):
        correction, allowed = correction / allowed, 1.0
    magnitude = np.abs(correction)
    return float(max(magnitude.max() / _INSIDE, magnitude[-1].max() / _END) / allowed)
