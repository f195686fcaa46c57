"""A model made ready to compute with: each of its formulas as a function of (s, t)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from solvers.errors import NotApplicable
from solvers.formulas import Formula
from solvers.formulas.names import CONSTANTS
from solvers.formulas.tree import apply, symbols
from solvers.model.jumps import JumpRate
from solvers.model.scale import power_of, scaled
from solvers.model.schema import Model
from solvers.model.terms import Signals, Term

_TERMS = {
    "forward": "rates.forward",
    "backward": "rates.backward",
    "removal": "rates.removal",
    "proliferation": "rates.proliferation",
    "left": "recruitment.left",
    "right": "recruitment.right",
    "distributed": "recruitment.distributed",
    "initial": "initial.density",
}


@dataclass(frozen=True, eq=False)
class Problem:
    """`variables` holds each variable's rate of change, and `totals` the φ of each total.

    `division` and `jumps` are None where the model has none, or their rate is 0.
    """

    model: Model
    forward: Term
    backward: Term
    removal: Term
    proliferation: Term
    left: Term
    right: Term
    distributed: Term
    initial: Term
    variables: Mapping[str, Term]
    variables_start: Mapping[str, float]
    totals: Mapping[str, Term]
    division: Term | None = None
    jumps: JumpRate | None = None

    @staticmethod
    def of(model: Model) -> "Problem":
        return _bind(model)

    @property
    def N(self) -> int:
        return self.model.N

    @property
    def has_feedback(self) -> bool:
        return bool(self.variables or self.totals)

    @property
    def rates(self) -> tuple[Term, ...]:
        return self.forward, self.backward, self.removal, self.proliferation

    @property
    def nonlocal_rates(self) -> tuple[Term, ...]:
        """Those of division and of jumps, as far as there are any."""
        return tuple(term for term in (self.division, self.jumps) if term)

    @property
    def moves(self) -> tuple[Term, ...]:
        """The rates that make the drift."""
        return self.forward, self.backward, *([self.jumps] if self.jumps else [])

    @property
    def all_rates(self) -> tuple[Term, ...]:
        return *self.rates, *self.nonlocal_rates

    @property
    def split(self) -> str | None:
        """How two daughters share their mother's load, if anyone divides."""
        return self.model.division.split if self.division and self.model.division else None

    @property
    def sources(self) -> tuple[Term, ...]:
        return self.left, self.right, self.distributed

    @property
    def dynamics(self) -> tuple[Term, ...]:
        """Every term that acts after t = 0."""
        return *self.all_rates, *self.sources, *self.variables.values(), *self.totals.values()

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
        return replace(self, removal=removal, division=None)

    def changed(self, change: Callable[[Term], Term]) -> "Problem":
        """The problem with `change` applied to its rates, its recruitment and its start."""
        present = (name for name in (*_TERMS, "division", "jumps") if getattr(self, name))
        terms: dict[str, Any] = {name: change(getattr(self, name)) for name in present}
        return replace(self, **terms)

    def driven_by(self, signals: Signals) -> "Problem":
        """The problem without feedback whose variables and totals are these functions of t."""
        driven = self.changed(lambda x: replace(x, signals=signals) if x.feedback_names else x)
        return replace(driven, variables={}, variables_start={}, totals={})

    def frozen_at(self, t: float) -> "Problem":
        """The problem whose rates and recruitment are for ever what they are at time t."""
        return self.changed(lambda x: x if x is self.initial else replace(x, moment=t))


def require_local(problem: Problem, subject: str) -> None:
    """Leave out what holds only for hops to neighbouring classes. `subject` opens the reason."""
    if problem.nonlocal_rates:
        terms = " and ".join(term.field.partition(".")[0] for term in problem.nonlocal_rates)
        raise NotApplicable(
            "non-local",
            f"{subject} holds for hops to neighbouring classes only, and this model has {terms}.",
        )


@lru_cache(maxsize=64)
def _bind(model: Model) -> Problem:
    numbers = {**CONSTANTS, "eps": 1 / model.N, "N": model.N}
    numbers |= {name: parameter.value for name, parameter in model.parameters.items()}
    constants = {name: np.float64(x) for name, x in numbers.items() if name not in model.variables}

    def term(
        field: str, formula: Formula | None = None, kind: type[Term] = Term, **options: Any
    ) -> Any:
        if formula is None:
            formula, options["unit"] = scaled(model, field), model.N ** power_of(model, field)
        feedback = symbols(formula.tree) & {*model.variables, *formula.totals}
        return kind(field, formula, constants, feedback, **options)

    options: dict[str, dict[str, Any]] = {
        "forward": {"closed_at": model.N},
        "backward": {"closed_at": 0},
        "left": {"home": 0.0},
        "right": {"home": 1.0},
    }
    division = term("division.rate") if model.division else None
    jumps = term("jumps.rate", kind=JumpRate, reach=model.jumps.reach) if model.jumps else None
    return Problem(
        model=model,
        division=None if division is None or division.is_zero else division,
        jumps=None if jumps is None or jumps.is_zero else jumps,
        **{name: term(field, **options.get(name, {})) for name, field in _TERMS.items()},
        variables={name: term(f"variables.{name}.rate", signed=True) for name in model.variables},
        variables_start={
            name: float(term(f"variables.{name}.initial", signed=True).at_classes(0, 0.0))
            for name in model.variables
        },
        totals={
            key: term(field, phi, signed=True)
            for field, formula in model.formulas.items()
            for key, phi in formula.totals.items()
        },
    )
