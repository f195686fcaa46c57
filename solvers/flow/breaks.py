"""Where in s a term jumps or kinks. Such a break moves if t or the feedback has a part in it."""

from functools import lru_cache, partial

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.formulas.tree import Apply, Node, symbols, walk
from solvers.system import Term
from solvers.system.switches import Switches, TooManySwitches, find_switches, indicators
from solvers.system.timeline import distinct

_MAX_BREAKS = 200
_POSITION = frozenset("sn")


def moving_parts(term: Term) -> list[Node]:
    """The parts of the term whose changes are its moving breaks."""
    if term.is_constant or not term.uses_position:
        return []
    clocks, parts = {"t", *term.feedback_names}, indicators(term.formula.tree, _POSITION)
    return [node for node, breaks in parts if breaks and symbols(node) & clocks]


@lru_cache(maxsize=64)
def switches_in_s(term: Term, t: float = 0.0, moving: bool | None = None) -> Switches:
    """Its breaks at a time: all, the moving ones or the fixed ones. May raise `TooManySwitches`.

    The hints are where a part changes sign, as at the centre of a Gaussian.
    """
    parts = indicators(term.formula.tree, _POSITION)
    if moving is not None:
        movers = moving_parts(term)
        parts = tuple((node, breaks and (node in movers) == moving) for node, breaks in parts)
        if not any(breaks for _, breaks in parts):
            parts = ()
    return find_switches(parts, partial(term.part, t=t, feedback=term.typical_feedback), 1.0)


def breaks_of(
    terms: list[Term], t: float = 0.0, moving: bool = False, blamed: Term | None = None
) -> Floats:
    """The fixed or the moving breaks inside (0, 1). Too many are refused."""
    try:
        found = [switches_in_s(term, t, moving).breaks for term in terms]
    except TooManySwitches:
        raise too_many_breaks(blamed) from None
    breaks = distinct(np.concatenate([np.empty(0), *found]), 1.0)
    if len(breaks) > _MAX_BREAKS and not moving:
        raise too_many_breaks(blamed)
    return breaks


def too_many_breaks(term: Term | None) -> NotApplicable:
    subject = f"{term.field} jumps or kinks" if term else "The rates jump or kink"
    return NotApplicable(
        "rough-rates",
        f"{subject} at more than {_MAX_BREAKS} places in s. No continuum describes that; the chain "
        "is exact.",
    )


def picks_classes(term: Term) -> bool:
    """Whether it may single out a class, as `n == 7` does."""
    tests = (x for x in walk(term.formula.tree) if isinstance(x, Apply) and x.op in ("==", "!="))
    return term.uses_position and any(symbols(test) & _POSITION for test in tests)
