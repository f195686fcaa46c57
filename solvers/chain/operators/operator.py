"""What the stepper, Newton's iteration and the steady solver ask of the matrix A in ρ̇ = Aρ + b.

K counts classes. An operator holds A at one time, or at the S stages of a step if it `varies`.
"""

from collections.abc import Callable
from typing import Protocol, Self

from solvers.arrays import Complexes, Floats
from solvers.errors import ModelError

# Solves one system for each shift: (shifts, K + extra) in and out. It may overwrite its argument.
Solve = Callable[[Complexes], Complexes]


class TooStiff(ModelError):
    """Shorter steps would avoid this, but there would be no end to them."""


class Operator(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def varies(self) -> bool:
        """Whether it differs between the stages."""

    @property
    def fastest(self) -> float:
        """A bound on the rate at which any class is left."""

    @property
    def favoured(self) -> Floats:
        """The greatest rate at which the descendants of any class multiply, as () or (S,)."""

    def apply(self, rho: Floats) -> Floats:
        """Aρ, for ρ as (K,) or (S, K)."""

    def shifted(self, poles: Complexes, h: float, extra: int = 0, depth: float = 1.0) -> Solve:
        """(z/h − A)⁻¹ for each pole z, with `extra` further unknowns that have no entries in A.

        An iterative solve holds values down to `depth` times the greatest to relative accuracy.
        """

    def within(self, window: slice) -> Self:
        """A on some classes only. What leaves them is lost."""

    def reach(self, moving: slice, h: float) -> slice:
        """The classes that a change in those of `moving` can affect within the time h."""

    def mean(self, weights: Floats) -> Self:
        """The weighted sum over the stages."""

    def departure(self, mean: Self) -> Callable[[Floats], Floats]:
        """The function that applies A − `mean` at each stage, to (S, K)."""

    def steady(self, source: Floats, start: Floats) -> Floats:
        """Where ρ̇ = Aρ + `source` leads from `start`. Raises `NotApplicable` if to infinity."""
