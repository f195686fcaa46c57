"""The rate wⱼ(s, t) of a jump by j classes: one formula for every length j.

To whatever asks when and where a model changes, it is one term: the sum Σⱼ wⱼ. Most rates are a
kernel in j times a formula without j, or a few such products, and their sums then cost no more than
any other term, whatever the reach.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.formulas.functions import Values
from solvers.formulas.safe import evaluate
from solvers.formulas.tree import Apply, Node, Number, apply, symbols
from solvers.model.tables import JUMP
from solvers.progress import tick
from solvers.system.terms import Term
from solvers.tolerances import ROUNDING

_MAX_PRODUCTS = 8  # with more, one pass over every length is as quick
_AT_ONCE = 2**17  # values in one pass over some of the lengths
_LOOK_AHEAD = 100  # lengths, beyond twice the reach
_ZERO, _ONE = Number(0.0), Number(1.0)


class Product(NamedTuple):
    """A part of the rate: `kernel` (J,) at each length, times a `factor` without j."""

    kernel: Floats
    factor: Term


@dataclass(frozen=True, eq=False)
class JumpRate(Term):
    """As a term its value is Σⱼ j^`power`·wⱼ. J counts the lengths, from −`reach` to `reach`."""

    reach: int = 1
    power: int = 0

    @cached_property
    def lengths(self) -> Floats:
        return np.delete(np.arange(-self.reach, self.reach + 1.0), self.reach)

    @cached_property
    def beyond(self) -> Floats:
        """Lengths past the reach, at which to see what it cuts off."""
        further = self.reach + np.arange(1.0, self.reach + _LOOK_AHEAD)
        return np.concatenate([-further, further])

    @cached_property
    def uses_position(self) -> bool:
        """Whatever the formula, the class decides which jumps stay in the chain."""
        return True

    @cached_property
    def is_zero(self) -> bool:
        varies = self._each.uses_position or not self.is_constant
        return not varies and not self.by_length(0, 0, j=np.append(self.lengths, self.beyond)).any()

    @cached_property
    def products(self) -> tuple[Product, ...] | None:
        """The rate as a sum of products, if it is one whose kernels are finite."""
        varying = self.feedback_names | {"s", "n", "t"}
        pairs = _separated(self.formula.tree, varying)
        if pairs is None:
            return None
        values = {**self.constants, JUMP: self.lengths}
        kernels = [evaluate(g, values) + 0 * self.lengths for g, _ in pairs]
        if not np.isfinite(kernels).all():
            return None
        return tuple(Product(g, self._plain(f)) for g, (_, f) in zip(kernels, pairs, strict=True))

    def weighted(self, power: int) -> "JumpRate":
        """The term Σⱼ j^`power`·wⱼ."""
        return replace(self, power=power)

    def by_length(
        self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None, j: Floats | None = None
    ) -> Floats:
        """wⱼ as (J, …), at every length or at those in `j`. It is not checked."""
        j = _leading(self.lengths if j is None else j, s, t, feedback)
        return self._each(np.add(s, 0 * j), t, {**(feedback or {}), JUMP: j})

    def between_classes(
        self, n: ArrayLike, t: ArrayLike, feedback: Values | None = None, j: Floats | None = None
    ) -> Floats:
        """wⱼ as (J, …) from the classes n, checked. A jump out of the chain has the rate 0."""
        n, N = np.asarray(n, dtype=float), self.constants["N"]
        j = _leading(self.lengths if j is None else j, n, t, feedback)
        arguments = {**self.arguments(n / N, t, feedback), "n": n, JUMP: j}
        values = evaluate(self.formula.tree, arguments, self.feedback_names) + np.zeros(np.shape(t))
        values = np.where((n + j >= 0) & (n + j <= N), values, 0.0)
        bad = ~np.isfinite(values)
        if not bad.any() and not self.signed:
            bad = values < -ROUNDING * values.max(initial=1.0)
        if bad.any():
            raise self._fault(*(np.broadcast_to(x, bad.shape)[bad] for x in (values, j, n, t)))
        return values if self.signed else np.maximum(values, 0.0)

    def __call__(self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        return self.derivative(s, t, 0, feedback)

    def derivative(
        self, s: ArrayLike, t: ArrayLike, order: int = 1, feedback: Values | None = None
    ) -> Floats:
        if self.products is not None:
            parts = zip(self._sums, self.products, strict=True)
            return np.asarray(sum(m * f.derivative(s, t, order, feedback) for m, (_, f) in parts))

        def of_lengths(j: Floats) -> Floats:
            values = self._each.derivative(
                np.add(s, 0 * j), t, order, {**(feedback or {}), JUMP: j}
            )
            # A jump out of the chain does not happen, so its formula need not be finite.
            outside = np.abs(np.add(s, j / self.constants["N"]) - 0.5) > 0.5
            return j**self.power * np.where(outside & ~np.isfinite(values), 0.0, values)

        return self._summed(of_lengths, s, t, feedback)

    def part(
        self, node: Node, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> Floats:
        """A part with j in it is summed too, so it changes wherever it does for any length."""
        if JUMP not in symbols(node):
            return super().part(node, s, t, feedback)

        def at(j: Floats) -> Floats:
            return self._each.part(node, np.add(s, 0 * j), t, {**(feedback or {}), JUMP: j})

        return self._summed(at, s, t, feedback)

    def at_classes(self, n: ArrayLike, t: ArrayLike, feedback: Values | None = None) -> Floats:
        """The sum over the jumps that stay in the chain, each of which is checked."""
        n = np.asarray(n, dtype=float)
        factors = self.factors_at(n, t, feedback)
        if factors is None or self.products is None:

            def checked(j: Floats) -> Floats:
                return j**self.power * self.between_classes(n, t, feedback, j.ravel())

            return self._summed(checked, n, t, feedback)
        low = np.searchsorted(self.lengths, -n)
        high = np.searchsorted(self.lengths, self.constants["N"] - n, side="right")
        running = (np.append(0, np.cumsum(g * self.lengths**self.power)) for g, _ in self.products)
        parts = zip(factors, running, strict=True)
        return np.asarray(sum(f * (total[high] - total[low]) for f, total in parts))

    def is_limit(self, n: Floats, t: Floats) -> np.ndarray:
        """It has a value for each length, and not one for the class."""
        return np.zeros(np.broadcast(n, t).shape, bool)

    def factors_at(
        self, n: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> list[Floats] | None:
        """The factor of each product at the classes n, if their signs show the rates valid."""
        if self.products is None:
            return None
        try:
            factors = [f.at_classes(n, t, feedback) for _, f in self.products]
        except ModelError:
            return None
        for (g, _), f in zip(self.products, factors, strict=True):
            if not (self.signed or min(g.min(), f.min(initial=0)) >= 0):
                return None
        return factors

    @cached_property
    def _sums(self) -> list[float]:
        return [float(g @ self.lengths**self.power) for g, _ in self.products or ()]

    @cached_property
    def _each(self) -> "_OfLength":
        return _OfLength(**self._as_term)

    @property
    def _as_term(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Term) if field.init}

    def _plain(self, tree: Node) -> Term:
        names = self.feedback_names & symbols(tree)
        formula, signals = replace(self.formula, tree=tree), self.signals if names else None
        whole = Term(**self._as_term)
        return replace(whole, formula=formula, feedback_names=names, signals=signals, signed=True)

    def _summed(
        self, values: Callable[[Floats], Floats], s: ArrayLike, t: ArrayLike, fed: Values | None
    ) -> Floats:
        return np.asarray(sum(values(j).sum(axis=0) for j in self._passes(s, t, fed)))

    def _passes(self, s: ArrayLike, t: ArrayLike, feedback: Values | None) -> Iterator[Floats]:
        count = max(_AT_ONCE // max(np.broadcast(s, t).size, 1), 1)
        for first in range(0, len(self.lengths), count):
            tick()
            yield _leading(self.lengths[first : first + count], s, t, feedback)

    def _fault(self, values: Floats, j: Floats, n: Floats, t: Floats) -> ModelError:
        """Names the earliest bad value, in its lowest class, and there the shortest jump."""
        first = np.lexsort((np.abs(j), n, t))[0]
        where = f"for j = {j[first]:.0f} in class {n[first]:.0f}, at t = {t[first]:.6g}"
        cure = "j runs from −reach to reach; a factor such as (j > 0) rules out one direction."
        if np.isfinite(values[first]):
            value = values[first] / self.unit
            return ModelError(self.field, f"This is negative ({value:.4g}) {where}. {cure}")
        return ModelError(
            self.field,
            f"This is not finite {where}. j runs from −reach to reach; write "
            "“… if j > 0 else 0” for a formula that holds in one direction only.",
        )


@dataclass(frozen=True, eq=False)
class _OfLength(Term):
    """The formula itself. The lengths come in beside the feedback."""

    def arguments(
        self, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> dict[str, Any]:
        assert feedback is not None
        return {**super().arguments(s, t, feedback), JUMP: feedback[JUMP]}


def _leading(j: Floats, s: ArrayLike, t: ArrayLike, feedback: Values | None) -> Floats:
    """The lengths along an axis before those of the other arguments."""
    return j.reshape(-1, *[1] * max(map(np.ndim, (s, t, *(feedback or {}).values()))))


def _separated(node: Node, varying: frozenset[str]) -> list[tuple[Node, Node]] | None:
    """The tree as Σ g·f, with none of the `varying` names in any g and no j in any f."""
    names = symbols(node)
    if JUMP not in names:
        return [(_ONE, node)]
    if not names & varying:
        return [(node, _ONE)]
    assert isinstance(node, Apply)
    pairs: list[tuple[Node, Node]]
    if node.op == "ifelse" and not symbols(node.args[0]) & varying:
        test, *branches = node.args
        chosen, other = (_separated(branch, varying) for branch in branches)
        if chosen is None or other is None:
            return None
        pairs = [(apply("ifelse", test, g, _ZERO), f) for g, f in chosen]
        return pairs + [(apply("ifelse", test, _ZERO, g), f) for g, f in other if f != _ZERO]
    parts = [part for arg in node.args if (part := _separated(arg, varying)) is not None]
    if len(parts) < len(node.args):
        return None
    match node.op, parts:
        case "+", _:
            pairs = [pair for part in parts for pair in part]
        case "neg", [inner]:
            pairs = [(apply("neg", g), f) for g, f in inner]
        case "*" | "/", [pairs, *others] if node.op == "*" or len(others[0]) == 1:
            for other in others:
                both = product(pairs[: _MAX_PRODUCTS + 1], other)
                pairs = [(apply(node.op, g, h), apply(node.op, f, k)) for (g, f), (h, k) in both]
        case _:
            return None
    return pairs if len(pairs) <= _MAX_PRODUCTS else None
