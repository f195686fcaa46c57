"""A system that is one line of classes, with its terms under the names that the continuum uses."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

from solvers.formulas.tree import apply
from solvers.model.compiler import system_of
from solvers.model.jumps import JumpRate
from solvers.model.moves import LOCAL, ON_A_LINE, Divide, Hop, Jump
from solvers.model.schema import Model
from solvers.model.system import System
from solvers.model.terms import Term


@dataclass(frozen=True, eq=False)
class Problem(System):
    """It has each of the paper's terms once. `division` and `jumps` are None if there are none."""

    @staticmethod
    def of(model: Model) -> "Problem":
        return as_line(system_of(model))

    @cached_property
    def rates(self) -> tuple[Term, Term, Term, Term]:
        (up, down), (removal,), (growth,) = map(self.moves_of, LOCAL)
        assert isinstance(up, Hop) and up.way > 0
        return up.rate, down.rate, removal.rate, growth.rate

    @property
    def forward(self) -> Term:
        return self.rates[0]

    @property
    def backward(self) -> Term:
        return self.rates[1]

    @property
    def removal(self) -> Term:
        return self.rates[2]

    @property
    def proliferation(self) -> Term:
        return self.rates[3]

    @cached_property
    def division(self) -> Term | None:
        return next((move.rate for move in self.moves_of(Divide)), None)

    @cached_property
    def split(self) -> str | None:
        return next((move.split for move in self.moves_of(Divide)), None)

    @cached_property
    def jumps(self) -> JumpRate | None:
        return next((move.rate for move in self.moves_of(Jump)), None)

    @property
    def left(self) -> Term:
        return self.sources[0]

    @property
    def right(self) -> Term:
        return self.sources[1]

    @property
    def distributed(self) -> Term:
        return self.sources[2]

    @property
    def initial(self) -> Term:
        return self.start[0]

    @cached_property
    def totals(self) -> dict[str, Term]:
        """The φ of each total."""
        return {key: phi for key, (phi,) in self.weights.items()}

    @cached_property
    def drift_rates(self) -> tuple[Term, ...]:
        return tuple(move.rate for move in self.moves if isinstance(move, Hop | Jump))

    @cached_property
    def founders(self) -> "Problem":
        """The problem of those that have never divided, for whom division is one more removal."""
        if not self.division:
            return self
        terms = self.removal, self.division
        changing = next((x for x in terms if x.signals), self.removal)
        removal = replace(
            changing,
            field=(self.division if self.removal.is_zero else self.removal).field,
            formula=replace(changing.formula, tree=apply("+", *(x.formula.tree for x in terms))),
            feedback_names=self.removal.feedback_names | self.division.feedback_names,
        )
        undivided = self.keeping(lambda move: not isinstance(move, Divide))
        return undivided.changed(lambda term: removal if term is self.removal else term)


@lru_cache(maxsize=64)
def as_line(system: System) -> Problem:
    """Raises `NotApplicable` if it is no line."""
    if isinstance(system, Problem):
        return system
    system.require(ON_A_LINE, "The continuum")
    return Problem(*(getattr(system, field.name) for field in fields(System)))
