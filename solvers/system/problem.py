"""A system that is one line of classes, with its terms under the names that the continuum uses."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

from solvers.formulas.tree import apply
from solvers.model.schema import Model
from solvers.system.compiler import system_of
from solvers.system.jumps import JumpRate
from solvers.system.moves import ON_A_LINE, Divide, Hop, Jump, Proliferate, Remove
from solvers.system.system import System
from solvers.system.terms import Term


@dataclass(frozen=True, eq=False)
class Problem(System):
    """It has each of the paper's terms once. `division` and `jumps` are None if there are none."""

    forward = cached_property[Term](lambda self: self.moves_of(Hop)[0].rate)
    backward = cached_property[Term](lambda self: self.moves_of(Hop)[1].rate)
    removal = cached_property[Term](lambda self: self.moves_of(Remove)[0].rate)
    proliferation = cached_property[Term](lambda self: self.moves_of(Proliferate)[0].rate)
    left = cached_property[Term](lambda self: self.sources[0])
    right = cached_property[Term](lambda self: self.sources[1])
    distributed = cached_property[Term](lambda self: self.sources[2])
    initial = cached_property[Term](lambda self: self.start[0])

    @staticmethod
    def of(model: Model) -> "Problem":
        return as_line(system_of(model))

    @property
    def rates(self) -> tuple[Term, ...]:
        return self.forward, self.backward, self.removal, self.proliferation

    @cached_property
    def division(self) -> Term | None:
        return next((move.rate for move in self.moves_of(Divide)), None)

    @cached_property
    def split(self) -> str | None:
        return next((move.split for move in self.moves_of(Divide)), None)

    @cached_property
    def jumps(self) -> JumpRate | None:
        return next((move.rate for move in self.moves_of(Jump)), None)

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
    assert [hop.way for hop in system.moves_of(Hop)] == [1, -1], "the compiler's order is needed"
    return Problem(*(getattr(system, field.name) for field in fields(System)))
