"""The share that has arrived, by stepping the chain with the target made absorbing.

This is the way when the rates change, and is good to 1e-6 of the peak, like any solve. The chain
is that of one individual, who at a division goes on as one daughter. That is a division at half the
rate, with removal at half the rate too.
"""

from dataclasses import replace

import numpy as np
import scipy

from solvers.arrays import Floats
from solvers.errors import NotApplicable, Notice
from solvers.fate.question import Question
from solvers.fate.target import Target, target_term
from solvers.formulas.tree import Node, Number, apply
from solvers.methods import CHAIN, METHODS
from solvers.model.problem import Problem
from solvers.model.terms import Signals, Term
from solvers.solution import Sampling

_SIGNAL_TIMES = 4001
_ZERO, _TWO = Number(0.0), Number(2.0)


def followed(question: Question, times: Floats, notices: list[Notice]) -> Floats:
    """The share of the start that was off the target and has reached it."""
    problem, target = question.problem, question.target
    assert target is not None
    if times[-1] == 0:
        return np.zeros(1)
    one = _individual(problem, target)
    if any(term.uses_feedback for term in one.all_rates):
        one = one.driven_by(_signals(problem, float(times[-1])))
        message = "The individual meets the feedback of the whole population as it changes."
        notices.append(Notice("feedback-followed", message, (CHAIN,)))
    one = replace(one, variables={}, variables_start={}, totals={})
    n = np.arange(problem.N + 1)
    entered = target.holds(n)
    if not problem.division:
        reach = problem.jumps.reach if problem.jumps else 1
        free = np.append(0, np.cumsum(~entered))
        entered &= free[(n + reach + 1).clip(max=len(n))] > free[(n - reach).clip(0)]
    density = METHODS[CHAIN].function(one, Sampling(times, n[entered])).density
    message = "The share that has arrived is found by stepping, and so to about 1e-6."
    notices.append(Notice("arrival-stepped", message, (CHAIN,)))
    return density.sum(axis=1) / problem.initial.at_classes(n, 0.0).sum()


def _individual(problem: Problem, target: Target) -> Problem:
    if not target.is_whole:
        raise NotApplicable(
            "target-scattered", "So scattered a target must be given as a formula to be followed."
        )
    off = apply("==", target_term(problem, target.text).formula.tree, _ZERO)
    removal, division = problem.removal, problem.division
    if division:
        division = _with(division, apply("/", division.formula.tree, _TWO))
        removal = _with(removal, apply("+", removal.formula.tree, division.formula.tree))
        removal = replace(removal, feedback_names=removal.feedback_names | division.feedback_names)
    absent = {
        name: replace(_with(getattr(problem, name), _ZERO), feedback_names=frozenset())
        for name in ("proliferation", "left", "right", "distributed")
    }
    return replace(problem, removal=removal, division=division, **absent).changed(  # type: ignore[arg-type]
        lambda term: term if term.is_zero else _with(term, apply("*", term.formula.tree, off))
    )


def _with(term: Term, tree: Node) -> Term:
    return replace(term, formula=replace(term.formula, tree=tree))


def _signals(problem: Problem, end: float) -> Signals:
    """The whole population's variables and totals, as functions of t."""
    times = end * np.linspace(0, 1, _SIGNAL_TIMES) ** 2  # the early changes are the quickest
    feedback = METHODS[CHAIN].function(problem, Sampling(times, np.array([0, problem.N]))).feedback
    splines = {
        name: scipy.interpolate.CubicSpline(times, values) for name, values in feedback.items()
    }
    bounds = {name: (values.min(), values.max()) for name, values in feedback.items()}
    return lambda t: {name: spline(t).clip(*bounds[name]) for name, spline in splines.items()}
