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
from solvers.formulas.distributions import LOGARITHMS
from solvers.formulas.functions import Values
from solvers.formulas.safe import evaluate
from solvers.formulas.tree import CONDITIONS, Apply, Node, symbols, walk
from solvers.system.removable import bridged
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
    def is_constant(self) -> bool:
        """Whether it stays the same in time."""
        return not (self.uses_time or self.uses_feedback)

    @cached_property
    def is_zero(self) -> bool:
        varies = self.uses_position or not self.is_constant
        return not varies and bool(self(0.0, 0.0) == 0)

    @cached_property
    def typical_feedback(self) -> Values:
        """Stand-ins of no special value, with which to see what the term does of itself."""
        return dict.fromkeys(self.feedback_names, 0.618)

    @cached_property
    def _tree(self) -> Node:
        return bridged(self.formula.tree, self.constants)

    @cached_property
    def _derivatives(self) -> dict[int, Node]:
        """The s-derivatives that have been asked for, by order."""
        return {0: self._tree}

    def __call__(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The value at any s and t, in the shape that they broadcast to. It is not checked."""
        return self._value(self._tree, self.arguments(s, t, feedback), s, t)

    def part(
        self, node: Node, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> Floats:
        """The value of another tree over the same names, such as a part of this one."""
        return self._value(node, self.arguments(s, t, feedback), s, t)

    def at_classes(self, n: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The value at classes n. One that is not finite, or a negative rate, is a `ModelError`.

        A rate is 0 at the end where it would lead out of the chain, whatever its formula gives.
        """
        n = np.asarray(n, dtype=float)
        values = self._value(self._tree, self._arguments_at(n, t, feedback), n, t)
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

    def derivative(
        self, s: ArrayLike, t: ArrayLike, order: int = 1, feedback: Values | None = None
    ) -> Floats:
        """The exact s-derivative of the given order, between jumps."""
        if order and not self.uses_position:
            return np.zeros(np.broadcast(s, t).shape)
        if (tree := self._derivatives.get(order)) is None:
            tree = self._derivatives[order] = derivative(self._tree, order)
        values = self._value(tree, self.arguments(s, t, feedback), s, t, limits=not order)
        if order and not np.isfinite(values).all():
            near = s + np.where(np.less(s, 0.5), _NUDGE, -_NUDGE)
            beside = self._value(tree, self.arguments(near, t, feedback), s, t, limits=False)
            beside = np.nan_to_num(beside, posinf=0, neginf=0)
            values = np.where(np.isfinite(values), values, beside)
        return values

    def is_limit(self, n: Floats, t: Floats) -> np.ndarray:
        """Where the formula as typed has no value, and its limit stands in."""
        arguments = self._arguments_at(n, t, self.typical_feedback)
        undefined = ~np.isfinite(self._value(self.formula.tree, arguments, n, t, limits=False))
        undefined &= n != self.closed_at
        if undefined.any():
            undefined &= np.isfinite(self._value(self._tree, arguments, n, t))
        return undefined

    def place(self, n: float, t: float) -> str:
        """A class and a time, as a message names them."""
        if self.home is not None or self.field.startswith("variables."):
            return f"t = {t:.6g}"
        return f"s = {n / self.constants['N']:.6g} (class {n:.0f}), t = {t:.6g}"

    def arguments(
        self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> dict[str, Any]:
        """The value of each name at (s, t)."""
        s = _floats(s if self.home is None else self.home)
        t = _floats(t if self.moment is None else self.moment)
        values: dict[str, Any] = {**self.constants, "s": s, "t": t}
        if "n" in self.symbols:
            values["n"] = s * self.constants["N"]
        if self.feedback_names:
            given = self.signals(np.asarray(t)) if self.signals else feedback
            assert given is not None, f"{self.field} needs the values of the feedback"
            values.update((name, _floats(given[name])) for name in self.feedback_names)
        return values

    def _arguments_at(self, n: Floats, t: ArrayLike, feedback: Values | None) -> Values:
        values = self.arguments(n / self.constants["N"], t, feedback)
        if self.home is None:
            values["n"] = n  # N·(n/N) is not always n
        return values

    def _value(
        self, tree: Node, arguments: Values, s: ArrayLike, t: ArrayLike, limits: bool = True
    ) -> Floats:
        values = np.asarray(evaluate(tree, arguments, self.feedback_names, limits), dtype=float)
        if isinstance(s, float) and isinstance(t, float):
            return values
        shape = np.broadcast(values, s, t).shape
        if values.shape == shape:
            return values
        spread = np.empty(shape)  # np.full takes twice as long
        spread[...] = values
        return spread

    def _refusal(self, values: Floats, bad: np.ndarray, n: Floats, t: ArrayLike) -> ModelError:
        """Names the earliest bad value, and at that time the lowest class."""
        classes, times = (np.broadcast_to(x, bad.shape)[bad] for x in (n, t))
        first = np.lexsort((classes, times))[0]
        value, where = values[bad][first] / self.unit, self.place(classes[first], times[first])
        if np.isfinite(value):
            return ModelError(
                self.field,
                f"This is negative ({value:.4g}) at {where}. It must be 0 or more: "
                "change it, or write max(0, …) around it.",
            )
        return ModelError(
            self.field, f"This is not finite at {where}. {_causes(self.formula.tree)}"
        )


def _floats(x: ArrayLike) -> Any:
    """One number is kept as a scalar, with which NumPy is ten times faster than with an array."""
    return np.asarray(x, dtype=float)[()]


def _causes(tree: Node) -> str:
    """Why a formula may have no value, and what to do about it."""
    ops = {node.op for node in walk(tree) if isinstance(node, Apply)}
    causes = [
        "Look for a division by zero, an overflow, or the root or logarithm of a negative number."
    ]
    if ops.intersection(CONDITIONS):
        causes.append("A factor of 0 does not hide one: for (n > 0)/n, write 1/n if n > 0 else 0.")
    if ops.intersection(LOGARITHMS):
        causes.append("A distribution needs an sd above 0, a p from 0 to 1, and no negative mean.")
    if "interp" in ops:
        causes.append("The x of interp's points must rise.")
    return " ".join(causes)
