"""What every model compiles to: a lattice, and the moves that individuals make on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

from solvers.errors import NotApplicable
from solvers.model.schema import Model
from solvers.system.lattice import Lattice
from solvers.system.moves import LOCAL, Kinds, Move
from solvers.system.terms import Signals, Term

Kind = TypeVar("Kind", bound=Move)
Change = Callable[[Term], Term]


class Inflow(NamedTuple):
    """Recruits to one `population`: at the end that is the rate's `home`, or else to each class."""

    rate: Term
    population: int = 0


@dataclass(frozen=True, eq=False)
class System:
    """The `model` gives it names, a scale and a t_end, but no terms.

    `start` has ρ at t = 0 in each population, and `weights` has the φ of each total in each.
    `variables` has each variable's rate of change.
    """

    model: Model
    lattice: Lattice
    moves: tuple[Move, ...]
    start: tuple[Term, ...]
    inflows: tuple[Inflow, ...] = ()
    variables: Mapping[str, Term] = field(default_factory=dict)
    variables_start: Mapping[str, float] = field(default_factory=dict)
    weights: Mapping[str, tuple[Term, ...]] = field(default_factory=dict)

    @property
    def N(self) -> int:
        return self.lattice.N

    @property
    def feedback_names(self) -> tuple[str, ...]:
        return *self.variables, *self.weights

    @property
    def has_feedback(self) -> bool:
        return bool(self.variables or self.weights)

    @cached_property
    def all_rates(self) -> tuple[Term, ...]:
        return tuple(move.rate for move in self.moves)

    @cached_property
    def sources(self) -> tuple[Term, ...]:
        return tuple(inflow.rate for inflow in self.inflows)

    @cached_property
    def dynamics(self) -> tuple[Term, ...]:
        """Every term that acts after t = 0."""
        weights = (phi for each in self.weights.values() for phi in each)
        return *self.all_rates, *self.sources, *self.variables.values(), *weights

    @cached_property
    def is_local(self) -> bool:
        """Whether it is a chain of the paper's kind: one population, which hops to neighbours."""
        return self.lattice.P == 1 and self.has_only(LOCAL)

    def has_only(self, kinds: Kinds) -> bool:
        return all(isinstance(move, kinds) for move in self.moves)

    def moves_of(self, kind: type[Kind]) -> list[Kind]:
        return [move for move in self.moves if isinstance(move, kind)]

    def require(self, kinds: Kinds, subject: str, populations: bool = False) -> None:
        """Leave out a `subject` that holds only for these moves, and perhaps one population."""
        if self.lattice.P > 1 and not populations:
            message = f"{subject} holds for one population, and this model has {self.lattice.P}."
            raise NotApplicable("several-populations", message)
        others = [move.noun for move in self.moves if not isinstance(move, kinds)]
        if nouns := " and ".join(dict.fromkeys(others)):
            holds = "holds for hops to neighbouring classes only"
            if kinds != LOCAL:
                holds = "does not hold for every kind of move"
            raise NotApplicable("non-local", f"{subject} {holds}, and this model has {nouns}.")

    def keeping(self, wanted: Callable[[Move], object]) -> Self:
        """The system with only some of its moves."""
        return replace(self, moves=tuple(filter(wanted, self.moves)))

    def changed(self, change: Change) -> Self:
        """The system with `change` applied to its moves, its recruitment and its start."""
        return replace(self._with_rates(change), start=tuple(map(change, self.start)))

    def with_dynamics(self, change: Change) -> Self:
        """The system with `change` applied to every term that acts after t = 0."""
        return replace(
            self._with_rates(change),
            variables={name: change(rate) for name, rate in self.variables.items()},
            weights={key: tuple(map(change, each)) for key, each in self.weights.items()},
        )

    def _with_rates(self, change: Change) -> Self:
        return replace(
            self,
            moves=tuple(replace(move, rate=change(move.rate)) for move in self.moves),
            inflows=tuple(Inflow(change(rate), k) for rate, k in self.inflows),
        )

    def without_feedback(self, change: Change) -> Self:
        """The system whose terms get their variables and totals from `change`."""
        changed = self._with_rates(lambda term: change(term) if term.feedback_names else term)
        return replace(changed, variables={}, variables_start={}, weights={})

    def driven_by(self, signals: Signals) -> Self:
        """The system without feedback whose variables and totals are these functions of t."""
        return self.without_feedback(lambda term: replace(term, signals=signals))

    def frozen_at(self, t: float) -> Self:
        """The system whose rates and recruitment are for ever what they are at time t."""
        return self._with_rates(lambda term: replace(term, moment=t))

    def individual(self) -> Self:
        """One of the population, followed alone: no recruits, and no offspring but itself."""
        moves = filter(None, (move.of_one() for move in self.moves))
        return replace(self, moves=tuple(moves), inflows=())
