"""The names that a fit may change, and the coordinates in which it searches for them.

A coordinate is the logarithm of a positive value, and otherwise asinh(value/scale), which is linear
near 0 and logarithmic far from it. So one step is much the same change for any name.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from solvers.errors import ModelError, did_you_mean
from solvers.fit.population import settable
from solvers.formulas import canonical
from solvers.formulas.tree import Apply, Name, walk
from solvers.model import Model
from solvers.system import Problem

Bounds = tuple[float | None, float | None]

FARTHEST = math.log(1e12)  # from the start, on a side with no bound
_WHOLE_REACH, _WHOLE_LEAST = 4, 20  # with no bound, a whole number goes to 4 times its start, or 20


@dataclass(frozen=True)
class Free:
    """`low` and `high` are infinite where no bound is given. A `scale` of 0 is for a logarithm."""

    name: str
    start: float
    low: float
    high: float
    scale: float = 0.0
    whole: bool = False

    def coordinate(self, value: float) -> float:
        if self.whole:
            return value
        if self.scale:
            return math.asinh(value / self.scale)
        return math.log(value) if value > 0 else -math.inf

    def value(self, x: float) -> float:
        """A bound and the start come back exactly."""
        for exact in self.low, self.high, self.start:
            if x == self.coordinate(exact):
                return exact
        if self.whole:
            return float(x)
        return self.scale * math.sinh(x) if self.scale else math.exp(x)

    def within(self, reach: float) -> tuple[float, float]:
        """The coordinates of the bounds, or where there is none, of `reach` from the start."""
        low, start, high = map(self.coordinate, (self.low, self.start, self.high))
        return (
            start - reach if low == -math.inf else low,
            start + reach if high == math.inf else high,
        )

    def bound_at(self, x: float) -> float | None:
        """The given bound at this coordinate, if there is one."""
        return next((b for b in (self.low, self.high) if x == self.coordinate(b)), None)


def free_names(model: Model, given: Mapping[str, Bounds]) -> tuple[Free, ...]:
    names: dict[str, Free] = {}
    for key, (low, high) in given.items():
        name, known = canonical(key), settable(model)
        if name not in known:
            advice = did_you_mean(name, known) or f"It has {', '.join(known)}."
            raise ModelError("free", f"The model has no {name[:40]} to fit. {advice}")
        if name in names:
            raise ModelError("free", f"{name} is given twice. Name each one once.")
        low = -math.inf if low is None else low
        high = math.inf if high is None else high
        if not low < high:
            raise ModelError("free", f"The lower bound of {name} must be below its upper bound.")
        make = _whole if name == "N" or _names_a_class(model, name) else _continuous
        names[name] = make(name, value_of(model, name), low, high)
    return tuple(names.values())


def value_of(model: Model, name: str) -> float:
    if name in model.variables:
        return Problem.of(model).variables_start[name]
    return float(model.N) if name == "N" else model.parameters[name].value


def _continuous(name: str, value: float, low: float, high: float) -> Free:
    span = high - low
    if not low <= value <= high:
        edge = low if value < low else high
        inwards = span / 2 if span < math.inf else abs(edge) / 2 or abs(value)
        value = edge + math.copysign(inwards, edge - value)
    if value > 0 and (low > 0 or low == -math.inf):
        return Free(name, value, low, high)
    # Bounds that are narrow for their size are searched evenly.
    scale = min(abs(value) or (span / 10 if span < math.inf else 1.0), span)
    return Free(name, value, low, high, scale)


def _whole(name: str, value: float, low: float, high: float) -> Free:
    least = 1 if name == "N" else 0
    first = least if low == -math.inf else math.ceil(low)
    if high == math.inf:
        high = max(_WHOLE_REACH * max(value, first), _WHOLE_LEAST)
    last = math.floor(high)
    if first < least or first > last:
        raise ModelError("free", f"Give {name} a range of whole numbers from {least} on, as 3:12.")
    return Free(name, float(min(max(round(value), first), last)), first, last, whole=True)


def _names_a_class(model: Model, name: str) -> bool:
    """As n0 does in `n == n0`, which holds nowhere unless n0 is whole."""
    pair = {Name("n"), Name(name)}
    return any(
        isinstance(node, Apply) and node.op == "==" and set(node.args) == pair
        for formula in model.formulas.values()
        for node in walk(formula.tree)
    )
