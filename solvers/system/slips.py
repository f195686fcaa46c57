"""Notices about a model that can be solved, but is probably not what its author meant.

They concern no one method, and take a few milliseconds at any N.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, Notice
from solvers.formulas.tree import COMPARISONS, Apply, Node, apply, spell, symbols, walk
from solvers.system.moves import Hop
from solvers.system.system import System
from solvers.system.terms import Term
from solvers.system.timeline import timeline
from solvers.tolerances import BESIDE, JUMP

_ALL_CLASSES = 1_000_000  # with more, a formula counts as empty only if it is 0 as written
_PLACES = np.array([0.13, 0.37, 0.52, 0.71, 0.94])
_LARGER, _GROWS = 16, 1.9  # a rate grows with N if so much larger an N multiplies it by this, twice
_SHARES = np.array([[0.2763], [0.6180]])  # where between two switches a condition is tried


@lru_cache(maxsize=64)
def model_notices(system: System) -> tuple[Notice, ...]:
    try:
        return *_instants(system), *_nobody(system), *_rates_in_counts(system)
    except ModelError:
        return ()  # the solve reports a bad formula, if it reaches the time of the fault


def _nobody(system: System) -> Iterator[Notice]:
    if all(_is_empty(term, system) for term in (*system.start, *system.sources)):
        plainly = all(term.is_zero for term in system.start)
        start = "" if plainly else f" in every class from 0 to {system.N}"
        yield Notice(
            "empty-model",
            f"The start is 0{start} and nobody is recruited, so the population stays empty. "
            "Give it an initial density or some recruitment.",
        )


def _is_empty(term: Term, system: System) -> bool:
    """Whether a term is 0 in every class for as long as the population is empty."""
    if term.uses_time or term.feedback_names & system.variables.keys():
        return False
    totals = dict.fromkeys(term.feedback_names, 0.0)
    if term.at_classes(np.rint(_PLACES * system.N), 0.0, totals).any():
        return False
    if not term.uses_position:
        return True
    return (
        system.N <= _ALL_CLASSES and not term.at_classes(np.arange(system.N + 1), 0.0, totals).any()
    )


def _instants(system: System) -> Iterator[Notice]:
    for term in system.dynamics:
        tests = [node for node in walk(term.formula.tree) if _tests_time(node, term)]
        if instant := next((node for node in tests if _holds_no_while(node, term, system)), None):
            yield Notice(
                "instant",
                f"In {term.field}, {spell(instant)} holds only for an instant. An instant has no "
                "length, so nothing happens in it. Write a window, such as 2 < t < 2.1 or "
                "mod(t, 24) < 0.1, and divide the amount by its width.",
            )


def _tests_time(node: Node, term: Term) -> bool:
    names = symbols(node)
    is_test = isinstance(node, Apply) and node.op in (*COMPARISONS, "chain") and node.op != "!="
    return is_test and "t" in names and names <= {"t", "s", "n", *term.constants}


def _holds_no_while(node: Node, term: Term, system: System) -> bool:
    """Whether a test is false between all its switches, yet is an equation or true at one."""
    assert isinstance(node, Apply)
    end = system.model.t_end
    edges = np.union1d(timeline(system, end).suspects, [0.0, end])
    # At a crest, as in sin(t) == 1, rounding makes an equation hold for a little while.
    wide = np.diff(edges) > (JUMP if node.op == "==" else BESIDE) * edges[1:]
    between = edges[:-1][wide] + _SHARES * np.diff(edges)[wide]

    def at(part: Node, t: Floats) -> Floats:
        return term.part(part, _PLACES, t[..., None], term.typical_feedback)

    if (at(node, between) > 0).any():
        return False
    if node.op == "==":  # floor(t) == 30 is a window, even if it comes after the end
        gap = apply("+", node.args[0], apply("neg", node.args[1]))
        return bool((at(gap, between) != at(gap, between * (1 + JUMP))).all(axis=0).any())
    return bool((at(node, edges[edges < end * (1 - BESIDE)]) > 0).any())


def _rates_in_counts(system: System) -> Iterator[Notice]:
    if system.model.in_counts:
        return
    hops = [move.rate for move in system.moves_of(Hop)]
    if fields := [term.field for term in hops if _grows_with_size(term, system)]:
        verb = "grows" if len(fields) == 1 else "grow"
        yield Notice(
            "rate-grows-with-n",
            f"{' and '.join(fields)} {verb} with N at a fixed s. The chain "
            f"multiplies these rates by N = {system.N:,}. If they are already events per unit "
            'time in class n, set scale = "counts".',
        )


def _grows_with_size(term: Term, system: System) -> bool:
    if not term.symbols & {"n", "N", "eps"}:
        return False
    sizes = []
    for N in system.N * _LARGER ** np.arange(3.0):
        own = {"N": N} if "eps" in system.model.parameters else {"N": N, "eps": 1 / N}
        resized = replace(term, constants={**term.constants, **own})
        s = (np.floor(_PLACES * N) + np.arange(2)[:, None]) / N  # odd and even classes
        t = system.model.t_end * _PLACES[:, None, None]
        sizes.append(np.nan_to_num(resized(s, t, term.typical_feedback)).max())
    return bool(sizes[2] / _GROWS > sizes[1] and sizes[1] / _GROWS > sizes[0] > 0)
