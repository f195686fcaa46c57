"""Switches that the variables and totals throw, such as `X > 0.18`, and when they do.

A step is taken with every such switch held as it stood when the step began, which keeps the step
smooth. It is then cut short where the first of them should have changed.

The chain's `holding` does this too, but gives a switch in s a value for each class. A cohort has no
class, and meets such a switch as a break in s.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.formulas.functions import Values
from solvers.formulas.tree import Apply, Name, Node, symbols, walk
from solvers.system import Problem, Term
from solvers.system.switches import indicators

_GRID = np.linspace(0, 1, 129)
_PASSES = 6  # 128⁶ is 4e12
_PROBES = np.array([0.13, 0.37, 0.52, 0.71, 0.94])[:, None]  # where in s a term is watched
_UNSEEN = 1e-4  # of a term: a pulse that its polynomial misses by less is no pulse

AlongStep = Callable[[Floats], tuple[Floats, Values]]  # shares of a step → their t and the feedback
Levels = Callable[[Floats], Floats]  # shares of a step (M,) → whole values (parts, M)


class FrozenSwitches:
    """`problem` has a name in place of each switch, which `modes` gives a value."""

    def __init__(self, original: Problem) -> None:
        self._jumps: dict[Node, Term] = {}
        self._others: dict[Node, Term] = {}  # kinks, and where a smooth pulse may sit
        for term in original.dynamics:
            for node, breaks in indicators(term.formula.tree, term.feedback_names):
                if not (term.uses_position and symbols(node) & {"s", "n"}):
                    jumps = breaks and node in walk(term.formula.tree)
                    (self._jumps if jumps else self._others).setdefault(node, term)
        self._names = {node: f"switch {i}" for i, node in enumerate(self._jumps)}
        self.original = self.problem = original
        if self._jumps:
            self.problem = original.with_dynamics(self._held)

    def _held(self, term: Term) -> Term:
        def named(node: Node) -> Node:
            if node in self._names:
                return Name(self._names[node])
            if not isinstance(node, Apply) or node.op == "total":
                return node
            return Apply("*" if node.op == "chain" else node.op, tuple(map(named, node.args)))

        if not any(node in self._names for node in walk(term.formula.tree)):
            return term
        tree = named(term.formula.tree)
        names = term.feedback_names | (symbols(tree) & set(self._names.values()))
        return replace(term, formula=replace(term.formula, tree=tree), feedback_names=names)

    def modes(self, t: Floats, now: Values) -> dict[str, Floats]:
        """Each switch at the first of the times `t`, for all of them."""
        return {
            self._names[node]: np.full(len(t), term.part(node, 0.5, t, now)[0])
            for node, term in self._jumps.items()
        }

    def events_and_kinks(self, signals: AlongStep) -> tuple[Floats, Floats]:
        """The shares of a step at which it must end, and those at which it may have a kink."""
        marks, events = np.empty(0), [np.empty(0)]
        if self._others:
            marks = first_changes(_levels(self._others, signals), _GRID)
        if self._jumps:
            events.append(first_changes(_levels(self._jumps, signals), np.union1d(_GRID, marks)))
        if len(marks):
            events += [_pulses(term, signals, marks) for term in set(self._others.values())]
        return np.concatenate(events), marks


def _levels(parts: dict[Node, Term], signals: AlongStep) -> Levels:
    def levels(shares: Floats) -> Floats:
        t, now = signals(shares)
        return np.array([term.part(node, 0.5, t, now) for node, term in parts.items()])

    return levels


def first_changes(levels: Levels, grid: Floats) -> Floats:
    """For each part that changes on the grid, the share of the step just past its first change."""
    values = np.nan_to_num(levels(grid), nan=-0.5)
    parts = np.flatnonzero(np.any(values != values[:, :1], axis=1))
    if not len(parts):
        return np.empty(0)
    rows, first = np.arange(len(parts)), values[parts, :1]
    points, values = np.broadcast_to(grid, (len(parts), len(grid))), values[parts]
    for remaining in reversed(range(_PASSES)):
        changed = values != first
        changed[:, 0], changed[:, -1] = False, True
        at = changed.argmax(axis=1)
        low, high = points[rows, at - 1], points[rows, at]
        if remaining:
            points = low[:, None] + np.outer(high - low, _GRID)
            values = np.nan_to_num(levels(points.ravel()), nan=-0.5)
            values = values.reshape(-1, *points.shape)[parts, rows]
    return np.asarray(high)


def _pulses(term: Term, signals: AlongStep, marks: Floats) -> Floats:
    """The marks at which the term is far from what the nodes of the step make of it."""
    values = term(_PROBES, *signals(np.append(panels.FRACTIONS, marks)))
    nodes, marked = np.split(values, [len(panels.FRACTIONS)], axis=1)
    missed = np.abs(nodes @ panels.interpolation(2 * marks - 1) - marked)
    seen = 10 * panels.tail(nodes).max() + _UNSEEN * np.abs(values).max()
    return marks[(missed.max(axis=0) > seen) & (np.abs(marked).max() > 2 * np.abs(nodes).max())]
