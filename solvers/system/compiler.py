"""From a model to its system. This is the one place that turns a model's keys into terms."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from solvers.formulas import Formula
from solvers.formulas.names import CONSTANTS
from solvers.formulas.tree import symbols
from solvers.model.scale import power_of, scaled
from solvers.model.schema import Model
from solvers.system.jumps import JumpRate
from solvers.system.lattice import Lattice
from solvers.system.moves import Divide, Hop, Jump, Move, Proliferate, Remove
from solvers.system.system import Inflow, System
from solvers.system.terms import Term


@lru_cache(maxsize=64)
def system_of(model: Model) -> System:
    numbers = {**CONSTANTS, "eps": 1 / model.N, "N": model.N}
    numbers |= {name: parameter.value for name, parameter in model.parameters.items()}
    constants = {name: np.float64(x) for name, x in numbers.items() if name not in model.variables}

    def term(
        field: str, formula: Formula | None = None, kind: type[Term] = Term, **options: Any
    ) -> Any:
        """The formula of a field in the solvers' scale, or else a part of it as it stands."""
        if formula is None:
            formula, options["unit"] = scaled(model, field), model.N ** power_of(model, field)
        feedback = symbols(formula.tree) & {*model.variables, *formula.totals}
        return kind(field, formula, constants, feedback, **options)

    return System(
        model=model,
        lattice=Lattice(model.N),
        moves=tuple(_moves(model, term)),
        start=(term("initial.density"),),
        inflows=(
            Inflow(term("recruitment.left", home=0.0)),
            Inflow(term("recruitment.right", home=1.0)),
            Inflow(term("recruitment.distributed")),
        ),
        variables={name: term(f"variables.{name}.rate", signed=True) for name in model.variables},
        variables_start={
            name: float(term(f"variables.{name}.initial", signed=True).at_classes(0, 0.0))
            for name in model.variables
        },
        weights={
            key: (term(field, phi, signed=True),)
            for field, formula in model.formulas.items()
            for key, phi in formula.totals.items()
        },
    )


def _moves(model: Model, term: Callable[..., Any]) -> Iterator[Move]:
    """A table whose rate is 0 gives no move, so that the model is solved as one without it."""
    yield Hop(term("rates.forward", closed_at=model.N), way=1)
    yield Hop(term("rates.backward", closed_at=0), way=-1)
    yield Remove(term("rates.removal"))
    yield Proliferate(term("rates.proliferation"))
    if model.division and not (rate := term("division.rate")).is_zero:
        yield Divide(rate, model.division.split)
    if model.jumps:
        by_length = term("jumps.rate", kind=JumpRate, reach=model.jumps.reach)
        if not by_length.is_zero:
            yield Jump(by_length)
