"""The kinds of move: who goes where, and at what rate for one individual.

A kind says here what is asked of every move. What it puts in the matrix is in `chain/assembly.py`.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.formulas.functions import Values
from solvers.system.jumps import JumpRate
from solvers.system.terms import Term


@dataclass(frozen=True)
class Move:
    """Made by those of one `population`, which is its place on the lattice."""

    noun: ClassVar[str]  # follows "this model has" in a notice

    rate: Term
    population: int = field(default=0, kw_only=True)

    @property
    def growth(self) -> int:
        """How many more individuals there are after it."""
        return 0

    @property
    def reach(self) -> int:
        """The most classes that it can cover."""
        return 0

    def leaves(self, n: Ints) -> np.ndarray:
        """Whether it leads out of each class, where its rate is not 0."""
        return np.full(len(n), self.reach > 0)

    def drift(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats | float:
        """What it adds to the drift v."""
        return 0.0

    def of_one(self) -> "Move | None":
        """The move as one individual makes it, whose offspring are not followed."""
        return self


@dataclass(frozen=True)
class Hop(Move):
    """To the next class up, with the `way` 1, or down, with −1. It happens at N times its rate."""

    noun = "hops"

    way: int

    def __post_init__(self) -> None:
        assert self.rate.closed_at is not None, "a hop must not lead out of the chain"

    @property
    def reach(self) -> int:
        return 1

    def drift(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        return self.way * self.rate(s, t, feedback)


@dataclass(frozen=True)
class Remove(Move):
    noun = "removal"

    @property
    def growth(self) -> int:
        return -1


@dataclass(frozen=True)
class Proliferate(Move):
    """One more appears in the same class."""

    noun = "proliferation"

    @property
    def growth(self) -> int:
        return 1

    def of_one(self) -> None:
        return None


@dataclass(frozen=True)
class Divide(Move):
    """Into two that share the load by the rule `split`. So many `daughters` are followed."""

    noun = "division"

    split: str
    daughters: int = 2

    @property
    def growth(self) -> int:
        return self.daughters - 1

    @property
    def reach(self) -> int:
        return int(self.rate.constants["N"])

    def leaves(self, n: Ints) -> np.ndarray:
        """Both daughters of a mother with no load stay in her class."""
        return n > 0

    def of_one(self) -> "Divide":
        return replace(self, daughters=1)


@dataclass(frozen=True)
class Jump(Move):
    """By j classes, at N times the rate that its formula gives for j."""

    noun = "jumps"

    rate: JumpRate

    @property
    def reach(self) -> int:
        return self.rate.reach

    def drift(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        return self.rate.weighted(1)(s, t, feedback)


@dataclass(frozen=True)
class Transfer(Move):
    """To the same class of another population."""

    noun = "moves between populations"

    to: int

    def __post_init__(self) -> None:
        assert self.to != self.population


Kinds = tuple[type[Move], ...]

LOCAL: Kinds = Hop, Remove, Proliferate  # the paper's
ON_A_LINE: Kinds = *LOCAL, Divide, Jump  # those that the continuum of one population has
