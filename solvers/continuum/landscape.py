"""The action A(n) = N·S(n/N), where S = ∫ ln(k⁻/k⁺) ds, and the WKB density that it gives.

    πₙ = (aₙbₙ)^(−1/2)·e^(−A(n)),    aₙ = N·k⁺, bₙ = N·k⁻

The chain's own πₙ is the same with the trapezium rule over the classes in place of the integral, so
the error in ln π is O(1/N) however far down the tail. Everything is done on a mesh of classes that
is fine near each end, switch and zero of the drift, so the cost does not grow with N.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, logsumexp

from solvers.arrays import Floats, Ints
from solvers.errors import NotApplicable
from solvers.flow.breaks import switches_in_s
from solvers.flow.stagnation import roots
from solvers.progress import tick
from solvers.system import Problem, Term
from solvers.system.switches import TooManySwitches
from solvers.tolerances import AT_REST

_EVERY_CLASS, _EVEN = 20_000, 2049  # a mesh is every class up to this N, and else has so many even
_OFFSETS = np.unique(np.rint(np.append(0, 1.02 ** np.arange(1400))))  # from a mark, up to 1e12
_MAX_MARKS = 100
_END_CLASSES = 32  # so many, or an eighth of the chain, follow its own recurrence
_ROUGH = 0.02  # a bend in ln(k⁺/k⁻) within one class that is no slow variation
_MAX_ROUGH = 12
_GAUSS = np.polynomial.legendre.leggauss(5)


def mesh(N: int, marks: ArrayLike = ()) -> Ints:
    """Classes evenly spread, and ever closer towards both ends and each of the `marks`."""
    if N <= _EVERY_CLASS:
        return np.arange(N + 1)
    centres = np.unique(np.rint(np.append(marks, [0, N])))[:, None]
    classes = np.concatenate([*(centres - _OFFSETS), *(centres + _OFFSETS)])
    return np.union1d(np.rint(np.linspace(0, N, _EVEN)), classes.clip(0, N)).astype(np.int64)


def sudden_places(terms: Iterable[Term], N: int) -> tuple[Floats, Floats]:
    """In classes: where the terms jump or kink, and every place that deserves a close look."""
    breaks, hints = [np.empty(0)], [np.empty(0)]
    for term in terms:
        try:
            found = switches_in_s(term)
        except TooManySwitches:
            raise _not_smooth(term.field) from None
        if len(found.breaks) > _MAX_MARKS:
            raise _not_smooth(term.field)
        breaks.append(N * found.breaks)
        hints.append(N * found.hints[:_MAX_MARKS])
    return np.concatenate(breaks), np.concatenate(breaks + hints)


def mesh_for(terms: Iterable[Term], N: int) -> Ints:
    """Classes that resolve the terms: all while that is quick, for then any term will do."""
    return np.arange(N + 1) if N <= 5 * _EVERY_CLASS else mesh(N, sudden_places(terms, N)[1])


def changes(level: Callable[[Ints], np.ndarray], classes: Ints) -> Ints:
    """The first class after each change of `level` that its values at `classes` give away."""
    values = level(classes)
    differ = np.flatnonzero(values[1:] != values[:-1])
    low, high, before = classes[differ], classes[differ + 1], values[differ]
    while (high - low > 1).any():
        middle = (low + high) // 2
        same = level(middle) == before
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


@np.errstate(all="ignore")
def spans(n: Ints, f: Floats, stop: Ints, f_stop: Floats) -> Floats:
    """ln Σ e^f over the classes from each n up to the one before its `stop`, if f is linear."""
    count = stop - n
    slope = (f_stop - f) / np.maximum(count, 1)
    largest, fall = f + np.maximum(slope, 0) * (count - 1), -np.abs(slope)
    summed = largest + np.log(count * exprel(fall * count) / exprel(fall))
    return np.where(np.isfinite(slope), summed, f + np.log(count))


@np.errstate(divide="ignore")
def log_total(n: Ints, f: Floats) -> float:
    """ln Σ e^f over all classes from the first of a mesh to the last."""
    return float(logsumexp(np.append(spans(n[:-1], f[:-1], n[1:], f[1:]), f[-1])))


class Landscape:
    """For constant rates. Hops go both ways in the classes between `bottom` and `top`.

    `zeros` are those of the drift there, in classes. `nodes` is a mesh of the whole chain that is
    fine at the `marks` too.
    """

    def __init__(self, problem: Problem, marks: ArrayLike = ()) -> None:
        self.N, self._rates = problem.N, (problem.forward, problem.backward)
        self._formulas = [replace(term, signed=True, closed_at=None) for term in self._rates]
        self.breaks, sudden = sudden_places(self._rates, self.N)
        self.nodes = mesh(self.N, sudden)
        edges = changes(lambda n: np.all(self.hops(n) > 0, axis=0), self.nodes)
        if len(edges) != 2 or edges[1] - edges[0] < 2:
            raise NotApplicable(
                "wkb-one-way",
                "The WKB approximation needs one stretch of classes with hops both up and down.",
            )
        self.bottom, self.top = int(edges[0] - 1), int(edges[1])
        sudden = np.concatenate([sudden, edges, np.ravel(marks)])
        self.nodes = mesh(self.N, sudden)
        self._require_smooth()
        self.zeros, self.stable = self._zeros()
        self.nodes = mesh(self.N, np.append(sudden, self.zeros))

    def hops(self, n: ArrayLike) -> Floats:
        """aₙ and bₙ, at whole classes."""
        return self.N * np.array([term.at_classes(n, 0.0) for term in self._rates])

    def can_leave(self, end: int) -> bool:
        """Whether every class from this end of the stretch outwards has a hop towards it."""
        if end == self.bottom:
            return bool(self.hops(self.nodes[self.nodes <= end])[0].all())
        return bool(self.hops(self.nodes[self.nodes >= end])[1].all())

    @np.errstate(all="ignore")
    def bias(self, x: ArrayLike) -> Floats:
        """ln(k⁺/k⁻) = −A′, between the classes too."""
        up, down = (term(np.divide(x, self.N), 0.0) for term in self._formulas)
        return np.log(up / down)

    def rate(self, x: float) -> float:
        """N·k⁺, between the classes too."""
        return self.N * float(self._formulas[0](x / self.N, 0.0))

    def action(self, x: ArrayLike) -> Floats:
        x, inner = np.asarray(x, dtype=float), self._inner
        i = (np.searchsorted(inner, x, side="right") - 1).clip(0)
        action, between = np.array(self._actions[i]), inner[i] != x
        action[between] -= self._integral(inner[i][between], x[between])
        return action

    @np.errstate(divide="ignore")
    def weight(self, n: Ints) -> Floats:
        """ln πₙ, up to a constant. It is −∞ in a class to which, or from which, no hop leads."""
        count = min(_END_CLASSES, max((self.top - self.bottom) // 8, 1))
        low, high = self.bottom + count, self.top - count
        weight, middle = np.full(len(n), -np.inf), (low <= n) & (n <= high)
        weight[middle] = self._within(n[middle], low, high)
        for junction, step in (low, -1), (high, 1):
            a, b = np.log(self.hops(junction + step * np.arange(count + 1)))
            out, back = (a, b) if step > 0 else (b, a)
            walked = np.cumsum(np.where(back[1:] > -np.inf, out[:-1] - back[1:], -np.inf))
            walked += self._within(np.array([junction]), low, high)
            distance = step * (n - junction)
            near = (distance > 0) & (distance <= count)
            weight[near] = walked[distance[near] - 1]
        return weight

    def _within(self, n: Ints, low: int, high: int) -> Floats:
        """Where a rate vanishes like a power, the error near it is Stirling's, which no N mends."""
        weight = -self.action(n) - np.log(self.hops(n)).sum(axis=0) / 2
        for junction, end in (low, self.bottom), (high, self.top):
            x = junction + np.sign(junction - end) * np.array([0.1, 0.2])
            power = np.diff(self.bias(x)) / np.diff(x) * (x.mean() - end)
            weight += power / (12 * (n - end))
        return weight

    @property
    def _inner(self) -> Ints:
        return self.nodes[slice(*np.searchsorted(self.nodes, [self.bottom + 1, self.top]))]

    @cached_property
    def _actions(self) -> Floats:
        tick()
        n = self._inner
        rises = self._integral(n[:-1], n[1:])
        # Across a jump in the rates, the step is the chain's own.
        broken = np.floor(np.add.outer(self.breaks, [-0.01, 0.01]))
        sudden = np.isin(n[:-1], broken) | self._bent(n[:-1])
        bias = np.subtract(*np.log(self.hops(n)))
        rises = np.where(sudden & (np.diff(n) == 1), (bias[:-1] + bias[1:]) / 2, rises)
        if not np.isfinite(rises).all():
            raise _not_smooth("a rate")
        # Summed outwards from the deepest well, so that rounding is least where the mass is.
        k = int(np.append(0, np.cumsum(rises)).argmax())
        return np.concatenate([np.cumsum(rises[:k][::-1])[::-1], [0], -np.cumsum(rises[k:])])

    def _integral(self, start: np.ndarray, stop: np.ndarray) -> Floats:
        half = (stop - start) / 2
        points = (self.bias(start + half * (1 + xi)) * w for xi, w in zip(*_GAUSS, strict=True))
        return half * sum(points)

    def _bent(self, n: Ints) -> np.ndarray:
        """Whether the rates between n and n + 1 are far from what those at the two suggest."""
        here, there = (np.subtract(*np.log(self.hops(x))) for x in (n, n + 1))
        bends = [self.bias(n + part) - here - part * (there - here) for part in (0.25, 0.5)]
        return ~(np.abs(bends).max(axis=0) < _ROUGH)

    def _require_smooth(self) -> None:
        n = self._inner[:-1]
        away = np.minimum(n - self.bottom, self.top - n) > 3  # a power of n bends before that
        if self._bent(n[away]).sum() > min(_MAX_ROUGH, len(n) // 4 + 1):
            raise _not_smooth("a rate")

    def _zeros(self) -> tuple[Floats, np.ndarray]:
        n = self._inner
        bias = self.bias(n)
        n, bias = n[np.abs(bias) > AT_REST], bias[np.abs(bias) > AT_REST]
        cells = np.flatnonzero(bias[:-1] * bias[1:] < 0)
        if len(cells) > _MAX_MARKS:
            raise _not_smooth("the drift")
        s = roots(lambda s: self.bias(self.N * s), n[cells] / self.N, n[cells + 1] / self.N)
        return self.N * s, bias[cells] > 0


def _not_smooth(what: str) -> NotApplicable:
    return NotApplicable(
        "wkb-not-smooth",
        f"The WKB approximation needs formulas that vary slowly, and {what} changes from one class "
        "to the next.",
    )
