"""What is left of a model's formulas after an infinite time."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from solvers.formulas.tree import Apply, Node, Number, apply, symbols
from solvers.system.system import System
from solvers.system.terms import Term
from solvers.system.timeline import FOREVER, settled_time
from solvers.tolerances import ROUNDING

Whole = TypeVar("Whole", bound=System)

_LATE = np.array([FOREVER**0.5, FOREVER])
_PROBES = np.array([0.13, 0.52, 0.94])
_FADES = 0.5  # a part that falls to less than this of itself between those times tends to 0


def final_system(system: Whole) -> Whole:
    """The system with each formula at its limit for t → ∞. What fades is exactly 0.

    Raises `NotApplicable` if a formula has no limit.
    """
    settled_time(system)
    return system.with_dynamics(_final)


def _final(term: Term) -> Term:
    if not term.uses_time:
        return term

    clock = {"t", *term.constants}

    def fades(node: Node) -> bool:
        if not symbols(node) <= clock:
            return False
        late, last = np.abs(term.part(node, 0.5, _LATE, term.typical_feedback))
        return bool(last <= _FADES * late)

    def limit(node: Node) -> Node:
        if not isinstance(node, Apply) or "t" not in symbols(node):
            return node
        over = node.op == "/" and "t" not in symbols(node.args[0])
        if fades(node) or (over and fades(apply("/", Number(1.0), node.args[1]))):
            return Number(0.0)
        return node if symbols(node) <= clock else Apply(node.op, tuple(map(limit, node.args)))

    whole = replace(term, moment=FOREVER)
    faded = replace(whole, formula=replace(term.formula, tree=limit(term.formula.tree)))
    # A factor that fades may be met by one that grows, as in (s + t)·(1/t). Then it must stay.
    late, last = term(_PROBES, _LATE[:, None], term.typical_feedback)
    same = np.isclose(faded(_PROBES, 0.0, term.typical_feedback), last, rtol=ROUNDING, atol=0)
    return faded if (same | (np.abs(last) <= _FADES * np.abs(late))).all() else whole
