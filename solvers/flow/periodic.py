"""Rates periodic in n: their period, and the drift and spread of the walk through a whole cell.

With s frozen, the walk round one cell of P classes has a P × P generator. Put e^θ on each step
forward and e^(−θ) on each step back. Its leading eigenvalue λ then solves

    a₁λ + a₂λ² + … = K⁺(e^(Pθ) − 1) + K⁻(e^(−Pθ) − 1),

where K⁺ and K⁻ are the products of the rates round the cell. The homogenised v and D are λ′(0) and
λ″(0). They hold to leading order only.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, finite
from solvers.formulas.functions import Values
from solvers.formulas.rewriting import substituted
from solvers.formulas.tree import Apply, Name, Node, Number, symbols
from solvers.model.tables import JUMP
from solvers.solution import Curve, Sampling
from solvers.system import Problem, Term
from solvers.tolerances import SAME_TIME

MAX_PERIOD = 24
_CELLS = 3  # a pattern that repeats fewer times along the chain is no period
_SCATTERED = np.arange(1, 202) * 0.6180339887 % 1  # places in s that share no period
_STEP = 1e-30  # f(x + iδ) = f(x) + iδ·f′(x), with no cancellation however small δ is
_REPEATS = 1e-11  # how closely a period must hold, besides the rounding of a large n


def _period(term: Term, node: Node) -> int | None:
    """The period in n of a part of a term, with s and t held still, if it has one."""
    names = symbols(node)
    if "n" not in names or names & {"N", "eps"} or not isinstance(node, Apply):
        return None
    if node.op not in ("mod", "sin", "cos", "tan", "^", "+"):
        return None
    n = np.append(np.arange(4.0 * MAX_PERIOD), np.rint(term.constants["N"] * _SCATTERED))
    # One length of jump stands for all, and a rate of jumps is not summed over them here.
    constants = {JUMP: np.float64(1), **term.constants, "#": n}
    fixed = replace(term, constants=constants)  # type: ignore[arg-type]
    in_n_alone = substituted(node, {"n": Name("#")})
    values = Term.part(fixed, in_n_alone, 0.37, 0.73, term.typical_feedback)
    size = np.abs(values).max()
    # A sum that is level at these classes may still single out another, as n == 500 does.
    if not np.isfinite(size) or (np.ptp(values) == 0 and node.op in ("^", "+")):
        return None
    allowed = (_REPEATS + SAME_TIME * n) * max(size, 1)
    for period in range(1, MAX_PERIOD + 1):
        if np.all(np.abs(values - values[n.astype(int) % period]) <= allowed):
            return period
    return None


def _at_phase(term: Term, node: Node, phase: int, periods: set[int]) -> Node:
    """The tree with n set to `phase` in its periodic parts, whose periods are noted."""
    if period := _period(term, node):
        periods.add(period)
        return substituted(node, {"n": Number(float(phase))})
    if isinstance(node, Apply) and node.op != "total":
        return Apply(node.op, tuple(_at_phase(term, arg, phase, periods) for arg in node.args))
    return node


def _term_at_phase(term: Term, phase: int, periods: set[int]) -> Term:
    if "n" not in term.symbols or not term.uses_position:
        return term
    tree = _at_phase(term, term.formula.tree, phase, periods)
    return replace(term, formula=replace(term.formula, tree=tree))


@lru_cache(maxsize=64)
def phases_of(problem: Problem) -> tuple[Problem, ...]:
    """For each class of a cell, the problem whose rates everywhere are that class's."""
    periods: set[int] = set()
    first = problem.changed(partial(_term_at_phase, phase=0, periods=periods))
    period = math.lcm(*periods)
    if not periods or period > MAX_PERIOD or period * _CELLS > problem.N:
        return (problem,)
    later = (partial(_term_at_phase, phase=j, periods=periods) for j in range(1, period))
    return first, *map(problem.changed, later)


def period_of(problem: Problem) -> int:
    return len(phases_of(problem))


def varies_quickly(term: Term) -> bool:
    """Whether a term bends sharply between neighbouring classes along much of the chain."""
    N = float(term.constants["N"])
    if not term.uses_position or N < 20:
        return False
    n = np.rint(1 + (N - 2) * _SCATTERED)[:, None] + [-1, 0, 1]
    values = finite(term(n / N, 0.73, term.typical_feedback))
    bend = np.abs(values @ [1, -2, 1])
    # A smooth profile bends by its curvature over N², which is not small when N is.
    return bool(np.mean(bend > max(0.01, 100 / N**2) * np.abs(values).max()) > 0.25)


@np.errstate(all="ignore")
def homogenised(
    phases: tuple[Problem, ...],
    name: str,
    s: ArrayLike,
    t: ArrayLike,
    order: int,
    feedback: Values | None,
) -> Floats:
    """The drift, spread, loss or occupancy of a cell. Leading order needs no v″, so that is 0."""

    def rates(field: str) -> np.ndarray:
        terms: list[Term] = [getattr(phase, field) for phase in phases]
        values = np.array([term(s, t, feedback) for term in terms])
        if order == 0:
            return values
        return values + 1j * _STEP * np.array([x.derivative(s, t, 1, feedback) for x in terms])

    if order > 1:
        return np.zeros(np.broadcast(s, t).shape)
    cell = _Cell(rates("forward"), rates("backward"))
    if name == "loss":
        value = (cell.occupancy * (rates("removal") - rates("proliferation"))).sum(axis=0)
    else:
        value = getattr(cell, name)
    return np.asarray(np.imag(value) / _STEP if order else value)


@dataclass(frozen=True)
class _Cell:
    """The walk round one cell. The first axis of the rates runs over its classes."""

    forward: np.ndarray
    backward: np.ndarray

    @cached_property
    def _trees(self) -> np.ndarray:
        """For each class, the sum over the ways of cutting the ring and leading all steps to it."""
        total, back = np.ones_like(self.forward), np.ones_like(self.forward)
        for ahead in range(1, len(self.forward)):
            back = back * np.roll(self.backward, -ahead, axis=0)
            total = total * np.roll(self.forward, -ahead, axis=0) + back
        return total

    @cached_property
    def _a1(self) -> np.ndarray:
        total = self._trees.sum(axis=0)
        return np.where(total == 0, 1, total)  # nothing moves, and the numerators are 0 too

    @property
    def _a2(self) -> np.ndarray:
        """The λ² term of the trace of the product of the matrices [[λ + d, −w], [1, 0]]."""
        d, w = self.forward + self.backward, np.roll(self.forward, 1, axis=0) * self.backward
        rows = np.zeros((2, 3, 2, *d.shape[1:]), d.dtype)  # row, power of λ, column
        rows[0, 0, 0] = rows[1, 0, 1] = 1
        for d_j, w_j in zip(d, w, strict=True):
            top = d_j * rows[0] - w_j * rows[1]
            top[1:] += rows[0, :-1]
            rows = np.stack([top, rows[0]])
        return rows[0, 2, 0] + rows[1, 2, 1]

    @property
    def occupancy(self) -> np.ndarray:
        still = self._trees.sum(axis=0) == 0
        return np.where(still, 1 / len(self.forward), self._trees / self._a1)

    @cached_property
    def drift(self) -> np.ndarray:
        net = self.forward.prod(axis=0) - self.backward.prod(axis=0)
        return len(self.forward) * net / self._a1

    @property
    def spread(self) -> np.ndarray:
        gross = self.forward.prod(axis=0) + self.backward.prod(axis=0)
        return (len(self.forward) ** 2 * gross - 2 * self._a2 * self.drift**2) / self._a1


def cell_averaged(
    problem: Problem, sampling: Sampling, curve_of: Callable[[Sampling], Curve]
) -> Curve:
    """A method's curve with each class replaced by the mean of one period of classes around it."""
    if (period := period_of(problem)) == 1:
        return curve_of(sampling)
    first = np.clip(sampling.grid - period // 2, 0, problem.N + 1 - period)
    cells = (first[..., None] + np.arange(period)).reshape(len(first), -1)
    rows = [np.unique(row, return_inverse=True) for row in cells]
    width = max(len(classes) for classes, _ in rows)
    classes = np.array([np.pad(classes, (0, width - len(classes)), "edge") for classes, _ in rows])
    curve = curve_of(Sampling(sampling.times, classes))
    if not curve.density.size:
        return curve
    density = np.take_along_axis(curve.density, np.array([place for _, place in rows]), axis=1)
    return replace(curve, density=density.reshape(*first.shape, period).mean(axis=2))
