"""What the continuum sees of the rates: the drift v, the spread D and the net loss β − p."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.flow.moments import Moment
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
    def has_distributed(self) -> bool:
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

    def skewness(self, s: ArrayLike, t: ArrayLike, drift: Floats) -> Floats:
        """Σj³wⱼ, which feeds a cohort's third cumulant, given the `drift` there."""

    def distributed(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The recruitment into every class, h."""

    def start(self, s: ArrayLike) -> Floats:
        """The initial density, U."""

    def shares(self, n: Ints, t: Floats) -> Floats:
        """The density of class n over the average of its cell."""


@dataclass(frozen=True)
class Slow:
    """Rates that vary slowly in n, as in the paper: v = k⁺ − k⁻ and D = k⁺ + k⁻.

    Long jumps add Σj·wⱼ to v, and Σj²·wⱼ to D.
    """

    problem: Problem
    period = 1

    @property
    def has_distributed(self) -> bool:
        return not self.problem.distributed.is_zero

    def drift(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        hops = self.problem.forward.derivative(*at) - self.problem.backward.derivative(*at)
        return hops + self._moments[0](*at) if self._moments else hops

    def spread(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        hops = self.problem.forward.derivative(*at) + self.problem.backward.derivative(*at)
        return hops + self._moments[1](*at) if self._moments else hops

    def skewness(self, s: ArrayLike, t: ArrayLike, drift: Floats) -> Floats:
        if not self._moments:
            return drift
        return drift + self._moments[2](s, t) - self._moments[0](s, t)

    @cached_property
    def _moments(self) -> tuple[Moment, ...]:
        jumps = self.problem.jumps
        return tuple(Moment(jumps.weighted(power)) for power in (1, 2, 3)) if jumps else ()

    def loss(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        removal, growth = self.problem.removal.derivative(*at), self.problem.proliferation
        return removal if growth.is_zero else removal - growth.derivative(*at)

    def distributed(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        return self.problem.distributed(s, t, feedback)

    def start(self, s: ArrayLike) -> Floats:
        return self.problem.initial(s, 0.0)

    def shares(self, n: Ints, t: Floats) -> Floats:
        return np.ones(np.broadcast(n, t).shape)
