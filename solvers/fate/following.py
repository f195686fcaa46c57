"""The share that has arrived, by stepping the chain with the target made absorbing.

This is the way when the rates change, and is good to 1e-6 of the peak, like any solve. The chain
is that of one individual, who at a division goes on as one daughter.
"""

from dataclasses import replace

import numpy as np
import scipy

from solvers.arrays import Floats
from solvers.chain.ode import Chain
from solvers.errors import NotApplicable, Notice
from solvers.fate.question import Question
from solvers.fate.target import Target, target_term
from solvers.formulas.tree import Number, apply
from solvers.methods import CHAIN, METHODS
from solvers.solution import Sampling
from solvers.system import System
from solvers.system.terms import Signals, Term

_SIGNAL_TIMES = 4001


def followed(question: Question, times: Floats, notices: list[Notice]) -> Floats:
    """The share of the start that was off the target and has reached it."""
    system, target = question.system, question.target
    assert target is not None
    if times[-1] == 0:
        return np.zeros(1)
    one = _absorbed(system.individual(), target)
    if any(term.uses_feedback for term in one.all_rates):
        one = one.driven_by(_signals(system, float(times[-1])))
        message = "The individual meets the feedback of the whole population as it changes."
        notices.append(Notice("feedback-followed", message, (CHAIN,)))
    else:
        one = one.without_feedback(lambda term: term)
    n, reach = np.arange(system.N + 1), max(move.reach for move in one.moves)
    free = np.append(0, np.cumsum(~target.holds(n)))
    near_free = free[(n + reach + 1).clip(max=len(n))] > free[(n - reach).clip(0)]
    density = METHODS[CHAIN].function(one, Sampling(times, n[target.holds(n) & near_free])).density
    message = "The share that has arrived is found by stepping, and so to about 1e-6."
    notices.append(Notice("arrival-stepped", message, (CHAIN,)))
    return density.sum(axis=1) / Chain(system).initial_density().sum()


def _absorbed(system: System, target: Target) -> System:
    """Nobody starts on the target, and nobody there does anything."""
    if not target.is_whole:
        raise NotApplicable(
            "target-scattered", "So scattered a target must be given as a formula to be followed."
        )
    off = apply("==", target_term(system, target.text).formula.tree, Number(0.0))

    def elsewhere(term: Term) -> Term:
        tree = apply("*", term.formula.tree, off)
        return term if term.is_zero else replace(term, formula=replace(term.formula, tree=tree))

    return system.changed(elsewhere)


def _signals(system: System, end: float) -> Signals:
    """The whole population's variables and totals, as functions of t."""
    times = end * np.linspace(0, 1, _SIGNAL_TIMES) ** 2  # the early changes are the quickest
    feedback = METHODS[CHAIN].function(system, Sampling(times, np.array([0, system.N]))).feedback
    splines = {
        name: scipy.interpolate.CubicSpline(times, values) for name, values in feedback.items()
    }
    bounds = {name: (values.min(), values.max()) for name, values in feedback.items()}
    return lambda t: {name: spline(t).clip(*bounds[name]) for name, spline in splines.items()}
