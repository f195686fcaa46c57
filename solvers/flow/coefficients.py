"""What the continuum sees of the rates: the drift v, the spread D and the net loss β − p."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.formulas.functions import Values
from solvers.model.problem import Problem


class Coefficients(Hashable, Protocol):
    """Functions of (s, t), and their s-derivatives of the given order."""

    @property
    def problem(self) -> Problem: ...

    @property
    def period(self) -> int:
        """How many classes make one cell, over which the continuum is an average."""

    @property
    def gathers(self) -> bool:
        """Whether there is recruitment into every class."""

    def drift(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats: ...

    def spread(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats: ...

    def loss(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats: ...

    def births(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The recruitment into every class, h."""

    def start(self, s: ArrayLike) -> Floats:
        """The initial density, U."""

    def shares(self, n: Ints, t: Floats) -> Floats:
        """The density of class n over the average of its cell."""


@dataclass(frozen=True)
class Slow:
    """Rates that vary slowly in n, as in the paper: v = k⁺ − k⁻ and D = k⁺ + k⁻."""

    problem: Problem
    period = 1

    @property
    def gathers(self) -> bool:
        return not self.problem.distributed.is_zero

    def drift(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        return self.problem.forward.slope(*at) - self.problem.backward.slope(*at)

    def spread(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        return self.problem.forward.slope(*at) + self.problem.backward.slope(*at)

    def loss(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        removal, growth = self.problem.removal.slope(*at), self.problem.proliferation
        return removal if growth.is_zero else removal - growth.slope(*at)

    def births(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        return self.problem.distributed(s, t, feedback)

    def start(self, s: ArrayLike) -> Floats:
        return self.problem.initial(s, 0.0)

    def shares(self, n: Ints, t: Floats) -> Floats:
        return np.ones(np.broadcast(n, t).shape)
