"""The search for a rate that is negative or not finite, before any method runs."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.errors import Notice
from solvers.system.switches import TooManySwitches, find_switches, indicators
from solvers.system.system import System
from solvers.system.terms import Term
from solvers.system.timeline import timeline

_CLASSES = 2001
_SAMPLES = 100_000  # of a term that varies with both s and t


@lru_cache(maxsize=64)
def check_terms(system: System, t_end: float) -> None:
    """Raise the `ModelError` of the first bad value found. Its cost does not grow with N.

    The chain checks every value that it uses; this gives the continuum the same errors.
    """
    for term, classes, times in _samples(system, t_end):
        if not term.uses_feedback:
            term.at_classes(classes, times)


@lru_cache(maxsize=64)
def limit_notices(system: System, t_end: float) -> tuple[Notice, ...]:
    """A note for each formula that is 0/0 somewhere, and whose limit is taken there."""
    notices = {}
    for term, classes, times in _samples(system, t_end):
        for row, column in np.argwhere(term.is_limit(classes, times))[:1]:
            n, t = classes[column], times[row, 0]
            value = float(term(n / system.N, t, term.typical_feedback)) / term.unit
            limit = "its limit" if term.feedback_names else f"its limit, {value:.6g},"
            message = f"{term.field} has no value at {term.place(n, t)}, so {limit} is taken."
            notices[term.field] = Notice("limit-taken", message)
    return tuple(notices.values())


def _samples(system: System, t_end: float) -> Iterator[tuple[Term, Floats, Floats]]:
    """Each term, with the classes (K,) and the times (T, 1) at which to look at it."""
    line = timeline(system, t_end)
    moments = np.concatenate([np.linspace(0, t_end, 129), line.knots, line.suspects])
    moments = np.unique(np.maximum(moments, line.onset))
    for term in (*system.start, *system.dynamics):
        times = moments if term.uses_time and term not in system.start else np.zeros(1)
        count = min(_CLASSES, max(11, _SAMPLES // len(times)))
        yield term, _telling_classes(term, system.N, count), times[:, None]


def _telling_classes(term: Term, N: int, count: int) -> Floats:
    """Classes spread evenly, with those at the ends and beside anything sudden."""
    if not term.uses_position:
        return np.zeros(1)
    if count > N:
        return np.arange(N + 1.0)
    parts = indicators(term.formula.tree, frozenset("sn"))
    try:
        found = find_switches(
            parts, lambda node, s: term.part(node, s, 0.0, term.typical_feedback), 1.0
        )
        sudden = np.concatenate([found.breaks, found.hints])[:count] * N
    except TooManySwitches:
        sudden = np.empty(0)
    ends = np.array([1.0, 2, N - 2, N - 1])
    classes = [np.linspace(0, N, count), ends, sudden - 1, sudden, sudden + 1]
    return np.unique(np.rint(np.concatenate(classes)).clip(0, N))
