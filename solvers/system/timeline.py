"""When a model's formulas change: what a solver must know so as not to step over a pulse."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.formulas.tree import Node, symbols
from solvers.model.values import MAX_TIME
from solvers.progress import tick
from solvers.system.switches import (
    MAX_SWITCHES,
    Switches,
    TooManySwitches,
    find_switches,
    indicators,
)
from solvers.system.system import System
from solvers.system.terms import Term
from solvers.tolerances import BESIDE, ROUNDING, SAME_TIME, TINY

_DEGREE = 11
_NODES = chebyshev.chebpts1(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_RESOLVED = 1e-6  # how closely a polynomial must follow a formula, relative to its largest value
_NOISE = 1e-12  # of its largest value so far: a smaller misfit may be rounding
_MAX_HALVINGS = 60
_FINE_GRID = 2049
# Where in s a term is watched. They are irregular so that no simple factor vanishes at all of them.
_PROBES = np.array([0.0, 0.13, 0.37, 0.52, 0.71, 0.94, 1.0])
_SIDES = 1 + 10 * BESIDE * np.array([[-1], [1]])  # a suspect may lie on a knot: look to each side
_INSET = 1e-9  # of a panel: how far inside its edges it is checked
_AT_START = 1e-21  # of the whole run: a switch that is found so early is at t = 0
_FIRST_PANEL = 1e-12  # of the whole run: a root of t looks the same on any shorter one
_LEFT_OUT = 1e-12  # the part of a singular formula's integral that may come before the onset
_HIDDEN = 1e-40  # of the whole run: the onset of a singular part whose size is not known
_GRADING = 4.0  # from the onset on, each panel is at most this much longer than the last
_DECADES: Floats = np.logspace(-280, 9, 290)  # the onset is one of these

FOREVER = 1e60  # a time by which whatever settles has done so, even if only as a power of t
_EVER = np.concatenate(
    [[0.0], np.geomspace(1e-12, MAX_TIME, 1000), np.geomspace(2 * MAX_TIME, FOREVER, 100)]
)


@dataclass(frozen=True)
class Timeline:
    """`switches` are the jumps and kinks inside (0, t_end), each to within rounding: take a formula
    strictly to one side of it. `knots` run from 0 to t_end and include them; between two knots a
    polynomial of modest degree follows every formula. `suspects` are where one might blow up.

    `onset` is 0, unless a formula is infinite at t = 0 and its integral is not. Then it is the
    first knot, so early that all before it is negligible, and no formula is taken at t = 0.
    """

    switches: Floats
    knots: Floats
    suspects: Floats
    onset: float = 0.0


def timeline(system: System, t_end: float) -> Timeline:
    return _timeline(_timed(system), t_end)


def _timed(system: System) -> tuple[Term, ...]:
    """The terms in t. Answers are kept by these, so a system and its `Problem` share them."""
    return tuple(term for term in system.dynamics if term.uses_time)


@lru_cache(maxsize=64)
def _timeline(terms: tuple[Term, ...], t_end: float) -> Timeline:
    if not terms or t_end <= 0:
        return Timeline(np.empty(0), np.array([0.0, t_end]), np.empty(0))
    switches, suspects = _switch_times(terms, t_end)
    # A jump that moves through the classes is no switch, but it must not be stepped over.
    swept = [term for term in terms if any(breaks for _, breaks in _parts(term, True))]
    passes = [_switches_of(term, t_end, s).breaks for term in swept for s in _probes(term)]
    inner = distinct(np.concatenate([switches, *passes]), t_end)
    knots = np.concatenate([[0.0], inner, [t_end]])
    if onset := min(filter(None, (_onset(term, t_end) for term in terms)), default=0.0):
        count = int(np.log(knots[1] / onset) / np.log(_GRADING))
        knots = np.concatenate([onset * _GRADING ** np.arange(max(count, 1)), knots[1:]])
        knots = knots[knots >= onset]
    for term in terms:
        try:
            knots = resolve(_watched(term), knots, suspects)
        except TooManySwitches:
            raise _too_busy(term, t_end) from None
    return Timeline(switches, np.append(0.0, knots) if onset else knots, suspects, onset)


def _onset(term: Term, t_end: float) -> float:
    """The time before which a term that is infinite at t = 0 adds up to nothing; else 0."""
    at_start, at_end = _watched(term)(np.array([0.0, t_end]))
    singular = ~np.isfinite(at_start) & np.isfinite(at_end)
    if not singular.any():
        return 0.0
    times = _DECADES[t_end > _DECADES]
    weights = times * np.abs(_watched(term)(times)[:, singular]).max(axis=1)
    counts = ~(weights <= _LEFT_OUT * min(np.nan_to_num(weights).max(), 1.0))
    first = int(counts.argmax()) if counts.any() else len(times)
    if not first:
        return 0.0
    # Nothing else may happen before the onset either, and a factor of 0 may hide the singular part.
    return min(float(times[first - 1]), (SAME_TIME if weights[first - 1] else _HIDDEN) * t_end)


def switch_times(system: System, t_end: float) -> tuple[Floats, Floats]:
    """A timeline's `switches` and `suspects`."""
    return _switch_times(_timed(system), t_end)


@lru_cache(maxsize=64)
def _switch_times(terms: tuple[Term, ...], t_end: float) -> tuple[Floats, Floats]:
    unlike = {(_parts(term, False), term.home): term for term in terms}
    found = [_switches_of(term, t_end) for term in unlike.values()]
    breaks = np.concatenate([np.empty(0), *(f.breaks for f in found)])
    return distinct(breaks, t_end), np.unique(np.concatenate([breaks, *(f.hints for f in found)]))


def distinct(points: Floats, end: float) -> Floats:
    """The points strictly inside (0, end), with those that differ only by rounding made one."""
    points = np.sort(points[(points > _AT_START * end) & (points < end * (1 - SAME_TIME))])
    return points[np.diff(points, append=np.inf) > SAME_TIME * points]


def _probes(term: Term) -> Floats:
    probes = np.rint(_PROBES * term.constants["N"]) / term.constants["N"]
    return probes if term.uses_position else probes[:1]


def _watched(term: Term) -> Callable[[Floats], Floats]:
    return lambda t: term(_probes(term), t[..., None], term.typical_feedback)


def _parts(term: Term, local: bool) -> tuple[tuple[Node, bool], ...]:
    """The indicators in t. Only those that differ between classes, or only the rest, break."""
    clocks = frozenset({"t", *(term.feedback_names if term.signals else ())})
    unknown = term.feedback_names - clocks
    places = {"s", "n"} if term.uses_position else set()
    return tuple(
        (node, breaks and bool(symbols(node) & places) == local)
        for node, breaks in indicators(term.formula.tree, clocks)
        if not symbols(node) & unknown
    )


def _switches_of(term: Term, t_end: float, s: float | None = None) -> Switches:
    """The switches of the whole term; or, given `s`, those that come at a time of its own there."""

    def value(node: Node, t: Floats) -> Floats:
        return term.part(node, 0.5 if s is None else s, t, term.typical_feedback)

    try:
        return find_switches(_parts(term, s is not None), value, t_end)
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
    and at the `suspects`, where the polynomial's own nodes could miss something. There it must fit
    to the function's size nearby, so that a small pulse is kept however large another is.
    """
    beside = (suspects * _SIDES).ravel()
    checks = np.union1d(np.linspace(knots[0], knots[-1], _FINE_GRID), beside)
    late = checks > max(knots[0], _AT_START * knots[-1])  # sooner, a formula may be singular
    checks = checks[(late | (checks + knots[0] == 0)) & (checks <= knots[-1])]
    checked = np.nan_to_num(function(checks), posinf=0, neginf=0)
    sizes, close = np.abs(checked).max(axis=1), np.isin(checks, beside)
    tolerance, noise = _RESOLVED * sizes.max(), _NOISE * np.maximum.accumulate(sizes)
    # A check on a knot may belong to either panel.
    after = np.searchsorted(knots, checks).clip(1, len(knots) - 1)
    clear = np.minimum(knots[after] - checks, checks - knots[after - 1]) > BESIDE * checks
    start, end = knots[:-1], knots[1:]
    for _ in range(_MAX_HALVINGS):
        tick()
        middle, half = (start + end) / 2, (end - start) / 2
        # The flank of a pulse may lie between a panel's edge and its first node.
        edge = np.maximum(1 - _INSET - 10 * BESIDE * end / half, _NODES[-1])
        x = np.column_stack([np.tile(_NODES, (len(half), 1)), -edge, edge])
        values = function(middle[:, None] + half[:, None] * x)
        series = _TO_SERIES @ values[:, :-2]
        own = _RESOLVED * np.abs(series).max(axis=(1, 2)) + TINY
        flanks = np.abs(chebyshev.chebvander(x[:, -2:], _DEGREE) @ series - values[:, -2:]) / 4
        rough = np.fmax(np.abs(series[:, -2:]), flanks).max(axis=(1, 2)) > np.maximum(
            tolerance, own
        )
        panel = np.maximum(np.searchsorted(start, checks, side="right") - 1, 0)
        inside = clear & (checks >= start[panel]) & (checks <= end[panel])
        panel = panel[inside]
        basis = chebyshev.chebvander((checks[inside] - middle[panel]) / half[panel], _DEGREE)
        misfit = np.abs(np.einsum("pk,pkc->pc", basis, series[panel]) - checked[inside])
        allowed = np.maximum(own[panel], np.where(close, noise, tolerance)[inside])
        rough[panel[misfit.max(axis=1) > 4 * allowed]] = True
        rough &= (half > ROUNDING * end) & ((start > 0) | (half > _FIRST_PANEL * knots[-1]))
        if not rough.any():
            break
        knots = np.union1d(knots, middle[rough])
        if len(knots) > 2 * MAX_SWITCHES:
            raise TooManySwitches
        start = np.sort(np.concatenate([start[rough], middle[rough]]))
        end = np.sort(np.concatenate([middle[rough], end[rough]]))
    return knots


def settled_time(system: System) -> float:
    """A time from which no formula depends on t any more, to rounding.

    It is at most `MAX_TIME`, after which a formula may still fade as a power of t.
    """
    return max(map(_settled, _timed(system)), default=0.0)


@lru_cache(maxsize=256)
def _settled(term: Term) -> float:
    def settled(times: Floats) -> float:
        last = _last_change(_watched(term)(times))
        if last + 10 >= len(times):
            raise NotApplicable(
                "no-steady-state",
                f"There is no steady state: {term.field} never stops changing with t.",
            )
        return min(float(times[last + 2]), MAX_TIME) if last >= 0 else 0.0

    seen = settled(_EVER)
    # An oscillation that dies away has too many crests to find them all.
    for end in MAX_TIME, 2 * seen:
        with suppress(ModelError):
            found = _switches_of(term, end)
            sudden = np.concatenate([found.breaks, found.hints])
            return settled(np.union1d(_EVER, np.append(sudden, sudden * _SIDES)))
    raise NotApplicable(
        "no-steady-state", f"No steady state was found: {term.field} changes too often with t."
    )


def _last_change(values: Floats) -> int:
    """The last row that differs from the final one, or −1."""
    scale = np.abs(np.nan_to_num(values, posinf=0, neginf=0)).max()
    values = values[:, np.isfinite(values).any(axis=0)]  # such as 1/s at a closed end
    with np.errstate(invalid="ignore"):
        differs = ~(np.abs(values - values[-1]) <= SAME_TIME * scale).all(axis=1)
    return int(np.flatnonzero(differs)[-1]) if differs.any() else -1
