"""Solving the collocation equations of one step, by Newton's method with a frozen Jacobian J.

The eigenvectors of W split the S stages into S/2 complex systems (z/h − J)x = r, one for each pole
z.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.stepping.collocation import NODES, STAGES, interpolation, through_nodes
from solvers.tolerances import SAME_TIME, SPECK, TINY

# What the iteration may leave undone, relative to the error allowed in a step. The end of the step
# is held tighter than its inside, because that error is carried into every later step.
_INSIDE, _END = 0.6, 0.15
_MAX_ITERATIONS = 14

Scale = Floats | float


class Step(NamedTuple):
    """The state's `increments` (S, K) on a `window` of it, at the nodes of the step.

    `shares` (S, k) are those of the slides there, which rounding may move by `share_noise`.
    """

    window: slice
    increments: Floats
    iterations: int = 1
    shares: Floats = np.empty((STAGES, 0))
    share_noise: float = 0.0

    def shares_at(self, theta: Floats) -> Floats:
        return through_nodes(theta) @ self.shares

    def cut(self, theta: float) -> "Step":
        """The step that is this part of the whole."""
        increments = interpolation(theta * NODES) @ self.increments
        return self._replace(increments=increments, shares=self.shares_at(theta * NODES))


class Trial(NamedTuple):
    """A step to be tried: of length h, with its nodes at `times` (S, 1), from `state` at time t.

    Errors are relative to `peak`. A step is `young` if it is too short to matter to what it starts.
    """

    t: float
    h: float
    times: Floats
    state: Floats
    peak: float
    young: bool = False

    def at(self, theta: Floats, step: Step) -> tuple[Floats, Floats]:
        """The times (T, 1) and the states (T, K) after these parts of the step."""
        states = np.repeat(self.state[None], len(theta), axis=0)
        states[:, step.window] += interpolation(theta) @ step.increments
        return self.inside(theta), states

    def inside(self, theta: Floats) -> Floats:
        """Times as (T, 1), drawn back from the step's ends, where a formula may switch."""
        first = self.t + min(2 * SAME_TIME * self.t or SPECK * self.h, self.h * NODES[0] / 2)
        return (self.t + self.h * theta).clip(first, self.times[-1, 0])[:, None]


def converge(
    first: Floats, correct: Callable[[Floats, Floats], Floats], allowed: Scale
) -> tuple[Floats, int] | None:
    """Add `correct(increments, last correction)` to `first`, in place, until little is left.

    Returns the increments and the number of iterations, or None if the step is too long for them.
    """
    increments, correction, previous = first, first, _size(first, allowed)
    for iteration in range(2, _MAX_ITERATIONS + 1):
        correction = correct(increments, correction)
        increments += correction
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
    if isinstance(allowed, np.ndarray):
        correction, allowed = correction / allowed, 1.0
    magnitude = np.abs(correction)
    return float(max(magnitude.max() / _INSIDE, magnitude[-1].max() / _END) / allowed)
