"""When a model's formulas change: what a solver must know so as not to step over a pulse."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.formulas.tree import Node, symbols
from solvers.model.problem import Problem
from solvers.model.switches import (
    MAX_SWITCHES,
    Switches,
    TooManySwitches,
    find_switches,
    indicators,
)
from solvers.model.terms import Term
from solvers.model.values import MAX_TIME
from solvers.progress import tick
from solvers.tolerances import ROUNDING, SAME_TIME

_DEGREE = 11
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_RESOLVED = 1e-6  # how closely a polynomial must follow a formula, relative to its largest value
_MAX_HALVINGS = 30
_FINE_GRID = 2049
# Where in s a term is watched. They are irregular so that no simple factor vanishes at all of them.
_PROBES = np.array([0.0, 0.13, 0.37, 0.52, 0.71, 0.94, 1.0])
_EDGE = 1e-6  # of a panel: a check this near its edge may belong to the next
_EARLIEST = 1e-3  # the search for the last change starts here


@dataclass(frozen=True)
class Timeline:
    """`switches` are the jumps and kinks inside (0, t_end), each to within rounding: take a formula
    strictly to one side of it. `knots` run from 0 to t_end and include them; between two knots a
    polynomial of modest degree follows every formula. `suspects` are where one might blow up.
    """

    switches: Floats
    knots: Floats
    suspects: Floats


@lru_cache(maxsize=64)
def timeline(problem: Problem, t_end: float) -> Timeline:
    terms = [term for term in problem.dynamics if term.uses_time]
    if not terms or t_end <= 0:
        return Timeline(np.empty(0), np.array([0.0, t_end]), np.empty(0))
    switches, suspects = switch_times(problem, t_end)
    # A jump that moves through the classes is no switch, but it must not be stepped over.
    passes = [_switches_of(term, t_end, s).breaks for term in terms for s in _probes(term)]
    knots = np.concatenate([[0.0], distinct(np.concatenate([switches, *passes]), t_end), [t_end]])
    for term in terms:
        try:
            knots = resolve(_watched(term), knots, suspects)
        except TooManySwitches:
            raise _too_busy(term, t_end) from None
    return Timeline(switches, knots, suspects)


@lru_cache(maxsize=64)
def switch_times(problem: Problem, t_end: float) -> tuple[Floats, Floats]:
    """A timeline's `switches` and `suspects`."""
    found = [_switches_of(term, t_end) for term in problem.dynamics if term.uses_time]
    breaks = np.concatenate([np.empty(0), *(f.breaks for f in found)])
    return distinct(breaks, t_end), np.unique(np.concatenate([breaks, *(f.hints for f in found)]))


def distinct(points: Floats, end: float) -> Floats:
    """The points strictly inside (0, end), with those that differ only by rounding made one."""
    points = np.sort(points[(points > SAME_TIME * end) & (points < end * (1 - SAME_TIME))])
    return points[np.diff(points, append=np.inf) > SAME_TIME * points]


def _probes(term: Term) -> Floats:
    probes = np.rint(_PROBES * term.constants["N"]) / term.constants["N"]
    return probes if term.uses_position else probes[:1]


def _watched(term: Term) -> Callable[[Floats], Floats]:
    return lambda t: term(_probes(term), t[..., None], term.typical_feedback)


def _switches_of(term: Term, t_end: float, s: float | None = None) -> Switches:
    """The switches of the whole term; or, given `s`, those that come at a time of its own there."""
    clocks = frozenset({"t", *(term.feedback_names if term.signals else ())})
    unknown = term.feedback_names - clocks

    def local(node: Node) -> bool:
        return term.uses_position and bool(symbols(node) & {"s", "n"})

    parts = tuple(
        (node, breaks and local(node) == (s is not None))
        for node, breaks in indicators(term.formula.tree, clocks)
        if not symbols(node) & unknown
    )
    if s is not None and not any(breaks for _, breaks in parts):
        parts = ()

    def value(node: Node, t: Floats) -> Floats:
        return term.part(node, 0.5 if s is None else s, t, term.typical_feedback)

    try:
        return find_switches(parts, value, t_end)
    except TooManySwitches:
        raise _too_busy(term, t_end) from None


def _too_busy(term: Term, t_end: float) -> ModelError:
    return ModelError(
        term.field,
        f"This changes more than {MAX_SWITCHES} times before t = {t_end:g}, which is too often "
        "to follow. Slow it down, or shorten t_end.",
    )


@np.errstate(all="ignore")
def resolve(function: Callable[[Floats], Floats], knots: Floats, suspects: Floats) -> Floats:
    """Halve the panels between `knots` until a polynomial follows `function` on each.

    `function` maps any array of points to values with one more axis. It is checked on a fine grid
    and at the `suspects`, where the polynomial's own nodes could miss something.
    """
    checks = np.union1d(np.linspace(knots[0], knots[-1], _FINE_GRID), suspects)
    checked = np.nan_to_num(function(checks), posinf=0, neginf=0)
    tolerance = _RESOLVED * np.abs(checked).max()
    start, end = knots[:-1], knots[1:]
    for _ in range(_MAX_HALVINGS):
        tick()
        middle, half = (start + end) / 2, (end - start) / 2
        series = _TO_SERIES @ function(middle[:, None] + half[:, None] * _NODES)
        rough = np.abs(series[:, -2:]).max(axis=(1, 2)) > tolerance
        panel = np.maximum(np.searchsorted(start, checks, side="right") - 1, 0)
        x = (checks - middle[panel]) / half[panel]
        inside = np.abs(x) < 1 - _EDGE
        panel, basis = panel[inside], chebyshev.chebvander(x[inside], _DEGREE)
        misfit = np.abs(np.einsum("pk,pkc->pc", basis, series[panel]) - checked[inside])
        rough[panel[misfit.max(axis=1) > 4 * tolerance]] = True
        rough &= half > ROUNDING * end
        if not rough.any():
            break
        knots = np.union1d(knots, middle[rough])
        if len(knots) > 2 * MAX_SWITCHES:
            raise TooManySwitches
        start = np.sort(np.concatenate([start[rough], middle[rough]]))
        end = np.sort(np.concatenate([middle[rough], end[rough]]))
    return knots


@lru_cache(maxsize=64)
def settled_time(problem: Problem) -> float:
    """A time from which no formula depends on t any more, to rounding."""
    settled = 0.0
    for term in problem.dynamics:
        if not term.uses_time:
            continue
        times = np.append(0.0, np.geomspace(_EARLIEST, MAX_TIME, 4000))
        values = _watched(term)(times)
        try:
            if _last_change(values) < len(times) - 400:
                found = _switches_of(term, MAX_TIME)
                times = np.unique(np.concatenate([times, found.breaks, found.hints]))
                values = _watched(term)(times)
        except ModelError:
            values = np.full_like(values, np.nan)
        last = _last_change(values)
        if last + 1 >= len(times) or times[last + 1] > MAX_TIME / 10:
            raise NotApplicable(
                "no-steady-state",
                f"There is no steady state: {term.field} never stops changing with t.",
            )
        settled = max(settled, float(times[last + 2]) if last >= 0 else 0.0)
    return settled


def _last_change(values: Floats) -> int:
    """The last row that differs from the final one, or −1."""
    scale = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max()
    with np.errstate(invalid="ignore"):
        differs = ~(np.abs(values - values[-1]) <= SAME_TIME * scale).all(axis=1)
    return int(np.flatnonzero(differs)[-1]) if differs.any() else -1
