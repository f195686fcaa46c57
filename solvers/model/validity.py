"""The search for a rate that is negative or not finite, before any method runs."""

from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.model.problem import Problem
from solvers.model.switches import TooManySwitches, find_switches, indicators
from solvers.model.terms import Term
from solvers.model.timeline import timeline

_CLASSES = 2001
_SAMPLES = 100_000  # of a term that varies with both s and t


@lru_cache(maxsize=64)
def check_terms(problem: Problem, t_end: float) -> None:
    """Raise the `ModelError` of the first bad value found. Its cost does not grow with N.

    The chain checks every value that it uses; this gives the continuum the same errors.
    """
    line = timeline(problem, t_end)
    moments = np.unique(np.concatenate([np.linspace(0, t_end, 129), line.knots, line.suspects]))
    for term in (problem.initial, *problem.dynamics):
        if term.uses_feedback:
            continue
        times = moments if term.uses_time and term is not problem.initial else moments[:1]
        count = min(_CLASSES, max(11, _SAMPLES // len(times)))
        term.at_classes(_telling_classes(term, problem.N, count), times[:, None])


def _telling_classes(term: Term, N: int, count: int) -> Floats:
    """Classes spread evenly, with those at the ends and beside anything sudden."""
    if not term.uses_position:
        return np.zeros(1)
    if count > N:
        return np.arange(N + 1.0)
    parts = indicators(term.formula.tree, frozenset("sn"))
    try:
        found = find_switches(parts, lambda node, s: term.part(node, s, 0.0), 1.0)
        sudden = np.concatenate([found.breaks, found.hints])[:count] * N
    except TooManySwitches:
        sudden = np.empty(0)
    ends = np.array([1.0, 2, N - 2, N - 1])
    classes = [np.linspace(0, N, count), ends, sudden - 1, sudden, sudden + 1]
    return np.unique(np.rint(np.concatenate(classes)).clip(0, N))
