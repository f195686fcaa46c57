"""A formula bound to a model's numbers: a function of (s, t)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.formulas import Formula
from solvers.formulas.derivatives import derivative
from solvers.formulas.functions import Compiled, Values, compiled
from solvers.formulas.tree import Node, symbols
from solvers.tolerances import ROUNDING

Signals = Callable[[Floats], Values]  # the variables and totals, once they are known functions of t

# How far a derivative that is 0/0 or ∞ at a point is taken from beside it.
_NUDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a model. `constants` are its parameters, N and ε.

    `feedback_names` are the variables and totals that it uses. A caller passes their values as
    `feedback`, unless the term has `signals` to look them up in. `home` is the s at which a term
    of one end is taken, `moment` the t at which a frozen one is, and `closed_at` the class from
    which a rate would lead out of the chain. `unit` is its value over that of what was typed.
    """

    field: str
    formula: Formula
    constants: Mapping[str, np.float64]
    feedback_names: frozenset[str] = frozenset()
    signed: bool = False
    home: float | None = None
    moment: float | None = None
    closed_at: int | None = None
    signals: Signals | None = None
    unit: float = 1.0

    @cached_property
    def symbols(self) -> frozenset[str]:
        return symbols(self.formula.tree)

    @cached_property
    def uses_position(self) -> bool:
        return self.home is None and bool(self.symbols & {"s", "n"})

    @cached_property
    def uses_feedback(self) -> bool:
        return bool(self.feedback_names) and self.signals is None

    @cached_property
    def uses_time(self) -> bool:
        return self.moment is None and ("t" in self.symbols or self.signals is not None)

    @cached_property
    def is_zero(self) -> bool:
        varies = self.uses_position or self.uses_time or self.uses_feedback
        return not varies and bool(self(0.0, 0.0) == 0)

    @cached_property
    def typical_feedback(self) -> Values:
        """Stand-ins of no special value, with which to see what the term does of itself."""
        return dict.fromkeys(self.feedback_names, 0.618)

    @cached_property
    def _derivatives(self) -> dict[int, Compiled]:
        """The functions of the s-derivatives that have been asked for, by order."""
        return {0: compiled(self.formula.tree)}

    def _function(self, order: int = 0) -> Compiled:
        if order not in self._derivatives:
            self._derivatives[order] = compiled(derivative(self.formula.tree, order))
        return self._derivatives[order]

    def __call__(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The value at any s and t, in the shape that they broadcast to. It is not checked."""
        return _evaluate(self._function(), self.arguments(s, t, feedback), s, t)

    def part(
        self, node: Node, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> Floats:
        """The value of another tree over the same names, such as a part of this one."""
        return _evaluate(compiled(node), self.arguments(s, t, feedback), s, t)

    def at_classes(self, n: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The value at classes n. One that is not finite, or a negative rate, is a `ModelError`.

        A rate is 0 at the end where it would lead out of the chain, whatever its formula gives.
        """
        n = np.asarray(n, dtype=float)
        values = _evaluate(self._function(), self._arguments_at(n, t, feedback), n, t)
        if self.closed_at is not None:
            values = np.where(n == self.closed_at, 0.0, values)
        if not values.size:
            return values
        least, most = values.min(), values.max()
        if np.isfinite(least + most) and (self.signed or least >= 0):
            return values
        bad = ~np.isfinite(values)
        if not bad.any() and not self.signed:
            bad = values < -ROUNDING * max(most, 1.0)
        if bad.any():
            raise self._refusal(values, bad, n, t)
        return values if self.signed else np.maximum(values, 0.0)

    def slope(
        self, s: ArrayLike, t: ArrayLike, order: int = 1, feedback: Values | None = None
    ) -> Floats:
        """The exact s-derivative of the given order, between jumps."""
        if order and not self.uses_position:
            return np.zeros(np.broadcast(s, t).shape)
        function = self._function(order)
        values = _evaluate(function, self.arguments(s, t, feedback), s, t)
        if order and not np.isfinite(values).all():
            near = s + np.where(np.less(s, 0.5), _NUDGE, -_NUDGE)
            beside = _evaluate(function, self.arguments(near, t, feedback), s, t)
            beside = np.nan_to_num(beside, posinf=0, neginf=0)
            values = np.where(np.isfinite(values), values, beside)
        return values

    def arguments(
        self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> dict[str, Any]:
        """The value of each name at (s, t)."""
        s = np.asarray(s if self.home is None else self.home, dtype=float)
        t = np.asarray(t if self.moment is None else self.moment, dtype=float)
        values: dict[str, Any] = {**self.constants, "s": s, "t": t}
        if "n" in self.symbols:
            values["n"] = s * self.constants["N"]
        if self.feedback_names:
            given = self.signals(t) if self.signals else feedback
            assert given is not None, f"{self.field} needs the values of the feedback"
            values.update((name, np.asarray(given[name])) for name in self.feedback_names)
        return values

    def _arguments_at(self, n: Floats, t: ArrayLike, feedback: Values | None) -> Values:
        values = self.arguments(n / self.constants["N"], t, feedback)
        if self.home is None:
            values["n"] = n  # N·(n/N) is not always n
        return values

    def _refusal(self, values: Floats, bad: np.ndarray, n: Floats, t: ArrayLike) -> ModelError:
        """Names the earliest bad value, and at that time the lowest class."""
        classes, times = (np.broadcast_to(x, bad.shape)[bad] for x in (n, t))
        first = np.lexsort((classes, times))[0]
        value, where = values[bad][first] / self.unit, f"t = {times[first]:.6g}"
        if self.home is None and not self.field.startswith("variables."):
            s = classes[first] / self.constants["N"]
            where = f"s = {s:.6g} (class {classes[first]:.0f}), {where}"
        if np.isfinite(value):
            return ModelError(
                self.field,
                f"This is negative ({value:.4g}) at {where}. It must be 0 or more: "
                "change it, or write max(0, …) around it.",
            )
        return ModelError(
            self.field,
            f"This is not finite at {where}. Look for a division by zero, an overflow, "
            "or the root or logarithm of a negative number.",
        )


@np.errstate(all="ignore")
def _evaluate(function: Compiled, arguments: Values, s: ArrayLike, t: ArrayLike) -> Floats:
    values = np.asarray(function(arguments), dtype=float)
    shape = np.broadcast(values, s, t).shape
    return values if values.shape == shape else np.full(shape, values)
