"""Solving the collocation equations of one step, by Newton's method with a frozen Jacobian J.

The eigenvectors of W split the S stages into S/2 complex systems (z/h − J)x = r, one for each pole
z. Short ones are laid end to end and solved as one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.collocation import PAIRS, POLES, Complexes
from solvers.chain.system import Generator
from solvers.chain.tridiagonal import Tridiagonal
from solvers.errors import ModelError

# What the iteration may leave undone, relative to the error allowed in a step. The end of the step
# is held tighter than its inside, because that error is carried into every later step.
_INSIDE, _END = 0.6, 0.15
_MAX_ITERATIONS = 14

# Hops in one step: past the first, a diagonal's rounding shows in ρ; past the second, a flux's.
_STIFF, _TOO_STIFF = 1e6, 1e17
_CACHE_FULL = 6000  # classes: with more, one pole at a time keeps the work in the processor's cache

Scale = Floats | float


class TooStiff(ModelError):
    """Shorter steps would avoid this, but there would be no end to them."""


class Step(NamedTuple):
    """The state's `increments` (S, K) on a `window` of it, at the nodes of the step."""

    window: slice
    increments: Floats
    iterations: int = 1


class Resolvents:
    """(z/h − A)⁻¹ for each pole z. `extra` further unknowns have no entries in A."""

    def __init__(self, A: Generator, h: float, extra: int = 0) -> None:
        size, hops = len(A.up), {"forward": h * A.up.max(), "backward": h * A.down.max()}
        if max(hops.values()) > _TOO_STIFF:
            raise TooStiff(
                "rates." + max(hops, key=hops.__getitem__),
                f"This makes more than {_TOO_STIFF:.0e} hops while the density hardly changes, "
                "which is beyond double precision. Make it slower, or shorten t_end.",
            )
        self._groups = PAIRS if size > _CACHE_FULL else 1
        self._systems = []
        for poles in POLES.reshape(self._groups, -1, 1):
            up, down, loss = np.zeros((3, len(poles), size + extra), complex)
            up[:, : size - 1], down[:, 1:size], loss[:, :size] = A.up[:-1], A.down[1:], A.loss
            loss[:, 0] += A.down[0]  # what hops out of a window is lost to it
            loss[:, size - 1] += A.up[-1]
            loss += poles / h
            stiff = max(hops.values()) > _STIFF
            self._systems.append(Tridiagonal(up.ravel(), down.ravel(), loss.ravel(), stiff))

    def __call__(self, modes: Complexes) -> Complexes:
        """Overwrites `modes`, which must be contiguous."""
        for system, part in zip(self._systems, modes.reshape(self._groups, -1), strict=True):
            part[:] = system.solve(part)
        return modes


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
