"""A tree computed part by part in wide numbers, with each NaN mended where it first appears."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.formulas.derivatives import derivative
from solvers.formulas.functions import Values
from solvers.formulas.safe.wide import Wide, operate, where, wide
from solvers.formulas.tree import (
    LEVEL,
    Apply,
    Node,
    Number,
    apply,
    factors,
    product,
    quotient,
    spell,
    symbols,
    walk,
)
from solvers.tolerances import ROUNDING

AXES = {"t": frozenset("t"), "s": frozenset("sn")}  # an instant matters less than a class: t first

# For each function, the argument that has a range, and its ends.
_DOMAINS = {
    **dict.fromkeys(["sqrt", "^", "log", "log2", "log10"], (0, 0.0, np.inf)),
    **dict.fromkeys(["asin", "acos"], (0, -1.0, 1.0)),
    **dict.fromkeys(["poisson", "geometric"], (1, 0.0, np.inf)),
    "log1p": (0, -1.0, np.inf),
    "binomial": (2, 0.0, 1.0),
}
_CORNERED = (*LEVEL, "abs", "min", "max", "mod", "interp")
_MAX_ORDER = 3  # of a zero that l'Hôpital's rule is tried on
# The steps by which a point is approached: from 0, and relative to any other place.
_FROM_ZERO = np.array([1e-50, 1e-100, 1e-150])[:, None]
_RELATIVE = np.array([2.0**-32, 2.0**-40, 2.0**-48])[:, None]
_CONVERGING = 0.5  # the most that one change may be of the one before. A logarithm has 1.
_SIDES_AGREE = 1e-6


@dataclass
class Careful:
    """`values` are all of one shape. `order` counts the derivatives taken to get here."""

    values: Values
    feedback: frozenset[str]
    limits: bool
    order: int = 0
    _known: dict[Node, Wide] = field(default_factory=dict)

    def value(self, node: Node) -> Any:
        return self._wide(node).plain()

    def _without_limits(self, values: Values) -> "Careful":
        return Careful(values, self.feedback, False, _MAX_ORDER)

    def _wide(self, node: Node) -> Wide:
        if node not in self._known:
            if isinstance(node, Apply) and node.op != "total":
                self._known[node] = self._operation(node)
            else:
                given = node.value if isinstance(node, Number) else self.values[spell(node)]
                self._known[node] = wide(np.asarray(given, dtype=float))
        return self._known[node]

    def _operation(self, node: Apply) -> Wide:
        args = [self._wide(arg) for arg in node.args]
        result = operate(node.op, args)
        lost = np.isnan(result.m)
        if not lost.any():
            return result
        for arg in args:
            lost = lost & ~np.isnan(arg.m)
        if node.op in _DOMAINS and lost.any():
            index, low, high = _DOMAINS[node.op]
            x = args[index].plain()
            inside = np.clip(x, low, high)
            rounded = lost & (np.abs(x - inside) <= self._rounding(node.args[index]))
            # A logarithm has no value at the end itself, so its argument goes as far inside.
            mended = 2 * inside - x if node.op.startswith("log") else inside
            args[index] = where(rounded, wide(mended), args[index])
            return operate(node.op, args)
        if node.op in ("+", "*", "/") and self.limits:
            for axis, names in AXES.items():
                if symbols(node) & names and lost.any():
                    limit = self._limit(node, axis)
                    found = lost & ~np.isnan(limit)
                    result, lost = where(found, wide(limit), result), lost & ~found
        return result

    def _rounding(self, node: Node) -> Any:
        """How far a part may be out by rounding. A place and a variable are taken as of size 1."""
        terms = node.args if isinstance(node, Apply) and node.op == "+" else (node,)
        size = sum(np.abs(self.value(term)) for term in terms)
        if self.order < _MAX_ORDER:
            sizes = {"t": self.values.get("t", 0.0), **dict.fromkeys(["s", *self.feedback], 1.0)}
            plainly = self._without_limits(self.values)
            for name, scale in sizes.items():
                change = scale * np.abs(plainly.value(derivative(node, 1, name)))
                size = size + np.where(np.isfinite(change), change, 0.0)
        return ROUNDING * size

    def _limit(self, node: Apply, axis: str) -> Any:
        """The limit along an axis. A factor such as (n > 0) keeps the value that it has there."""

        def moves(part: Node) -> bool:
            return bool(symbols(part) & AXES[axis]) and getattr(part, "op", "") not in LEVEL

        tops, bottoms = factors(node)
        held = quotient(*([x for x in side if not moves(x)] for side in (tops, bottoms)))
        top, bottom = (product(list(filter(moves, side))) for side in (tops, bottoms))
        if not any(map(moves, tops + bottoms)):
            return np.nan
        limit = self._by_derivatives(top, bottom, axis) if node.op == "/" else np.nan
        if np.isnan(limit).any():
            approached = self._approached(apply("/", top, bottom), axis)
            limit = np.where(np.isnan(limit), approached, limit)
        limit = limit * self._without_limits(self.values).value(held)
        if np.isnan(limit).any() and not (axis == "t" and symbols(held) & self.feedback):
            limit = np.where(np.isnan(limit), self._approached(node, axis), limit)
        return limit

    def _by_derivatives(self, top: Node, bottom: Node, axis: str) -> Any:
        """L'Hôpital's rule, which no cancellation can mislead."""
        ops = {part.op for part in walk(apply("/", top, bottom)) if isinstance(part, Apply)}
        if self.order >= _MAX_ORDER or ops.intersection(_CORNERED):
            return np.nan
        deeper = Careful(self.values, self.feedback, True, self.order + 1)
        both = (deeper.value(top) == 0) & (deeper.value(bottom) == 0)
        if not both.any():
            return np.nan
        ratio = apply("/", derivative(top, 1, axis), derivative(bottom, 1, axis))
        return np.where(both, deeper.value(ratio), np.nan)

    def _approached(self, node: Node, axis: str) -> Any:
        """The limit from later times, or from both sides of a class that has two."""
        x = self.values[axis] if axis in self.values else self.values["n"] / self.values["N"]
        steps = np.where(x == 0, _FROM_ZERO, np.abs(x) * _RELATIVE)
        if axis == "t":
            return self._extrapolated(node, {"t": x + steps})
        sides = np.stack([np.where(x < 1, steps, -steps), np.where(x > 0, -steps, steps)], axis=1)
        moved = {"s": x + sides, "n": self.values.get("n", 0.0) + self.values["N"] * sides}
        right, left = self._extrapolated(node, moved)
        return np.where(np.abs(right - left) <= _SIDES_AGREE * np.abs(right), right, np.nan)

    def _extrapolated(self, node: Node, moved: Values) -> Any:
        """Aitken's limit of the values at three ever nearer places, or NaN if they have none."""
        far, middle, near = self._without_limits({**self.values, **moved}).value(node)
        first, second = middle - far, near - middle
        settled = np.abs(second) <= ROUNDING * np.abs(near)
        converges = np.abs(second) <= _CONVERGING * np.abs(first)
        limit = near - second**2 / (second - first)
        limit = np.where(np.abs(limit) <= np.abs(second), 0.0, limit)
        return np.where(settled, near, np.where(converges, limit, np.nan))
