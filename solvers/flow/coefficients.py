"""What the continuum sees of the rates: the drift v, the spread D and the net loss β − p.

For rates that vary slowly in n, v = Σj·wⱼ and D = Σj²·wⱼ, which for hops are the paper's k⁺ − k⁻
and k⁺ + k⁻. Rates that are periodic in n are homogenised.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.errors import NotApplicable
from solvers.flow.moves import Moves
from solvers.flow.panels import HAIR
from solvers.flow.periodic import MAX_PERIOD, homogenised, period_of, phases_of, varies_quickly
from solvers.formulas.functions import Values
from solvers.system import Problem
from solvers.system.moves import LOCAL

ENDS = np.array([0.0, 1.0])
INWARD = np.array([1.0, -1.0])  # the direction into the chain, at each end


@dataclass(frozen=True)
class Coefficients:
    """Functions of (s, t), and their s-derivatives of the given order.

    `phases` has a problem for each class of a period, over which the continuum is an average.
    """

    phases: tuple[Problem, ...]

    @cached_property
    def problem(self) -> Problem:
        return self.phases[0]

    @cached_property
    def period(self) -> int:
        return len(self.phases)

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.problem)

    @cached_property
    def has_distributed(self) -> bool:
        """Whether there is recruitment into every class."""
        return not all(phase.distributed.is_zero for phase in self.phases)

    @property
    def founders_only(self) -> bool:
        """Whether these describe only those who have never divided, and not the whole model."""
        return self.problem.model.division is not None

    def drift(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        if self.period > 1:
            return homogenised(self.phases, "drift", s, t, order, feedback)
        return self.moves.moment(1, s, t, order, feedback)

    def spread(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        if self.period > 1:
            return homogenised(self.phases, "spread", s, t, order, feedback)
        return self.moves.moment(2, s, t, order, feedback)

    def loss(
        self, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        at = s, t, order, feedback
        if self.period > 1:
            return homogenised(self.phases, "loss", *at)
        removal, growth = self.problem.removal.derivative(*at), self.problem.proliferation
        return removal if growth.is_zero else removal - growth.derivative(*at)

    def distributed(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The recruitment into every class, h."""
        return _mean([phase.distributed(s, t, feedback) for phase in self.phases])

    def start(self, s: ArrayLike) -> Floats:
        """The initial density, U."""
        return _mean([phase.initial(s, 0.0) for phase in self.phases])

    def half_classes(self, feedback: Values | None = None) -> Floats:
        """∫U ds lacks half of each end class. This is ½U at each end that the drift leaves."""
        leaves = INWARD * self.drift(ENDS, 0.0, 0, feedback) > 0
        return np.where(leaves, self.start(ENDS + INWARD * HAIR), 0) / 2

    def shares(self, n: Ints, t: Floats) -> Floats | float:
        """The density of class n over the average of its period."""
        if self.period == 1:
            return 1.0
        occupancy = homogenised(self.phases, "occupancy", n / self.problem.N, t, 0, None)
        return self.period * np.take_along_axis(occupancy, n[None] % self.period, axis=0)[0]


def _mean(values: list[Floats]) -> Floats:
    return np.mean(values, axis=0) if len(values) > 1 else values[0]


def coefficients_of(problem: Problem) -> Coefficients:
    """Those of the founders, if the problem has division."""
    if period_of(problem) > 1:
        problem.require(LOCAL, "The average over rates that are periodic in n")
    phases = phases_of(problem.founders)
    for phase in phases:
        for term in (*phase.all_rates, phase.distributed):
            if varies_quickly(term):
                raise NotApplicable(
                    "rough-rates",
                    f"{term.field} changes quickly from class to class, with no period of "
                    f"{MAX_PERIOD} classes or fewer. Only the chain describes that.",
                )
    return Coefficients(phases)
