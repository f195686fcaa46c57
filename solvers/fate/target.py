"""The classes to be reached: those in which a formula is true, or those that nobody ever leaves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from solvers.algebra.walk import Mask
from solvers.arrays import Ints
from solvers.continuum.landscape import changes, mesh_for
from solvers.errors import ModelError, NotApplicable
from solvers.formulas import parse
from solvers.formulas.scope import require_in_scope
from solvers.system import System, Term
from solvers.system.timeline import timeline

FIELD = "target"
NO_TARGET = "none"
_MAX_NAMED = 20  # runs of classes: the formula of a target with more is cut short
_MAX_CLASSES = 10**7  # so many can still be tried one by one
_MAX_MOMENTS = 200
_FEEDBACK = 0.618, 1e-3, 1e3  # a rate that is 0 at all these values is 0 at any
_EXAMPLES = "such as n == 0 or s >= 0.8"


@dataclass(frozen=True)
class Target:
    """`edges` rise: the first class of each run, and the one after its last."""

    text: str
    edges: Ints

    @staticmethod
    def of(edges: Ints, N: int) -> "Target":
        """The target with a formula written for it."""
        runs = edges.reshape(-1, 2).tolist()
        texts = [_named(first, stop - 1, N) for first, stop in runs[:_MAX_NAMED]]
        if len(runs) > _MAX_NAMED:
            texts.append("…")
        return Target(" or ".join(texts), edges)

    @property
    def is_whole(self) -> bool:
        """Whether `text` is a formula for all of it."""
        return not self.text.endswith("…")

    def holds(self, n: Ints) -> Mask:
        return np.searchsorted(self.edges, n, side="right") % 2 == 1

    def gaps(self, N: int) -> list[tuple[int, int]]:
        """The first and last class of each run that is off the target."""
        bounds = np.concatenate([[0], self.edges, [N + 1]]).reshape(-1, 2).tolist()
        return [(first, stop - 1) for first, stop in bounds if stop > first]


def _named(first: int, last: int, N: int) -> str:
    if first == last:
        return f"n == {'N' if last == N else last}"
    if first == 0 or last == N:
        return f"n <= {last}" if first == 0 else f"n >= {first}"
    return f"{first} <= n <= {last}"


def read_target(system: System, text: str | None, every_class: bool) -> Target | None:
    """Unless `every_class` is to be tried, the cost does not grow with N."""
    if text is None:
        return _never_left(system, every_class)
    if text.strip().lower() == NO_TARGET and text.strip() not in system.model.parameters:
        return None
    term, N = target_term(system, text), system.N

    def holds(n: Ints) -> Mask:
        return term.at_classes(n, 0.0) != 0

    edges = _edges(holds, [term], N, every_class)
    if not len(edges):
        message = f"It is true in no class from 0 to {N:,}. Write a test {_EXAMPLES}."
        raise ModelError(FIELD, message)
    if edges.tolist() == [0, N + 1]:
        message = f"It is true in every class, so all have arrived. Write a test {_EXAMPLES}."
        raise ModelError(FIELD, message)
    return Target(text.strip(), edges)


def target_term(system: System, text: str) -> Term:
    model = system.model
    if not text.strip():
        raise ModelError(FIELD, f"It is empty. Write a test {_EXAMPLES}, or leave it out.")
    formula = parse(text, frozenset({*model.parameters, *model.variables}), FIELD)
    require_in_scope(FIELD, formula, model.variables)
    moving = sorted(formula.names & {"t", *model.variables})
    for name in (*formula.totals, *moving):
        raise ModelError(
            FIELD,
            f"It uses {name}, but a target is a fixed set of classes. "
            "Use n, s, numbers and parameters.",
        )
    return Term(FIELD, formula, system.start[0].constants, signed=True)


def _edges(holds: Callable[[Ints], Mask], terms: list[Term], N: int, every_class: bool) -> Ints:
    try:
        classes = np.arange(N + 1) if every_class else mesh_for(terms, N)
    except NotApplicable:
        if N > _MAX_CLASSES:
            message = f"It has too many parts to be found among {N + 1:,} classes. Use a smaller N."
            raise ModelError(FIELD, message) from None
        classes = np.arange(N + 1)
    ends = np.array([0, N + 1])[holds(np.array([0, N]))]
    return np.union1d(ends, changes(holds, classes)).astype(int)


def _never_left(system: System, every_class: bool) -> Target | None:
    N, end = system.N, system.model.t_end
    moves = [move for move in system.moves if move.reach]
    moments = np.zeros(1)
    if any(move.rate.uses_time for move in moves):
        knots = timeline(system, end).knots
        within = (knots[:-1] + 0.382 * np.diff(knots))[:: len(knots) // _MAX_MOMENTS + 1]
        moments = np.concatenate([moments, within, end * np.geomspace(1, 1e6, 41)])

    def stays(n: Ints) -> Mask:
        still = np.ones(len(n), bool)
        for move in moves:
            term = move.rate
            times = moments if term.uses_time else moments[:1]
            for t, feedback in product(times, _FEEDBACK if term.uses_feedback else (0.0,)):
                asked = still & move.leaves(n)
                if asked.any():
                    still[asked] = ~_acts(term, n[asked], t, feedback)
        return still

    fixed = [move.rate for move in moves if not move.rate.uses_feedback]
    edges = _edges(stays, fixed, N, every_class)
    return Target.of(edges, N) if edges.tolist() not in ([], [0, N + 1]) else None


def _acts(term: Term, n: Ints, t: float, feedback: float) -> Mask:
    """A value that is not valid at this time or feedback says that the rate is not simply 0."""
    values = dict.fromkeys(term.feedback_names, feedback)
    try:
        return replace(term, signed=True).at_classes(n, t, values) != 0
    except ModelError:
        return term(n / term.constants["N"], t, values) != 0
