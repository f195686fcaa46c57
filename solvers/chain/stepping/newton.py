"""Solving the collocation equations of one step, by Newton's method with a frozen Jacobian J.

The eigenvectors of W split the S stages into S/2 complex systems (z/h − J)x = r, one for each pole
z.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.tolerances import TINY

# What the iteration may leave undone, relative to the error allowed in a step. The end of the step
# is held tighter than its inside, because that error is carried into every later step.
_INSIDE, _END = 0.6, 0.15
_MAX_ITERATIONS = 14

Scale = Floats | float


class Step(NamedTuple):
    """The state's `increments` (S, K) on a `window` of it, at the nodes of the step."""

    window: slice
    increments: Floats
    iterations: int = 1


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
        ratio = size / max(previous, TINY) if iteration > 2 else 0.5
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
