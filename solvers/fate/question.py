"""A model and a target, made ready for the methods: with constant rates, if there are any."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.steady import final_flow
from solvers.continuum.wkb import is_absent
from solvers.errors import NotApplicable, Notice
from solvers.fate.lasting import Lasting
from solvers.fate.passage import Passage
from solvers.fate.target import Target, read_target
from solvers.formulas import display
from solvers.formulas.tree import Name, Number, apply
from solvers.methods import CHAIN, run
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.model.terms import Term
from solvers.model.validity import check_terms
from solvers.solution import STEADY, Sampling

_QUICK_CHAIN = 20_000  # up to this N the chain's own steady state is found, whatever the methods


@dataclass(frozen=True)
class Question:
    """If `changing`, the rates of `problem` are not constant, and it says why not.

    `lineage_changing` does the same for a whole lineage, to which proliferation matters too.
    """

    problem: Problem
    target: Target | None
    changing: str = ""
    lineage_changing: str = ""
    notices: tuple[Notice, ...] = ()

    def require_constant(self, lineage: bool = False) -> None:
        if reason := self.changing or lineage * self.lineage_changing:
            raise NotApplicable("rates-change", reason)

    def about_recruits(self) -> "Question | None":
        """The same for one who has just been recruited, at t_end, if that needs no feedback."""
        problem, n = self.problem, Name("n")
        if any(term.uses_feedback for term in (*problem.all_rates, *problem.sources)):
            return None
        ends = (problem.left, Number(0.0)), (problem.right, Name("N"))
        entries = (apply("*", x.formula.tree, Name("N"), apply("==", n, end)) for x, end in ends)
        spread = problem.distributed
        formula = replace(spread.formula, tree=apply("+", spread.formula.tree, *entries))
        start = replace(spread, formula=formula, moment=problem.model.t_end)
        return None if is_absent(start) else replace(self, problem=replace(problem, initial=start))


class Answers(Protocol):
    """One method's. Each part raises `NotApplicable` if it is left out, and may add `notices`."""

    notices: list[Notice]

    def __init__(self, question: Question) -> None: ...

    def passage(self, classes: Ints) -> tuple[Passage, tuple[float, float]]:
        """From the classes, and from the start. Without a start, the second is NaN."""

    def lasting(self, classes: Ints) -> Lasting: ...

    def arrived(self, times: Floats) -> Floats:
        """At rising times, for a start that is not empty."""


def pose(model: Model, target: str | None, with_chain: bool = True) -> Question:
    """Bad input raises `ModelError`. Unless `with_chain`, the cost does not grow with N."""
    problem = Problem.of(model)
    check_terms(problem, model.t_end)
    found = read_target(problem, target, with_chain)
    own = [term for term in problem.all_rates if term is not problem.proliferation]
    for term in own:
        if term.uses_time:
            reason = (
                f"{term.field} depends on t, so the only answer with a meaning is the share that "
                "has arrived by a given time."
            )
            return Question(problem, found, reason)
    seasons = "rates.proliferation depends on t, so there is no one growth rate."
    question = Question(problem, found, "", seasons * problem.proliferation.uses_time)
    if not any(term.uses_feedback for term in problem.all_rates):
        return question
    try:
        return _frozen(question, with_chain or model.N <= _QUICK_CHAIN)
    except NotApplicable as refusal:
        reason = f"The rates have feedback, which cannot be frozen. {refusal.message}"
        if any(term.uses_feedback for term in own):
            return replace(question, changing=reason)
        return replace(question, lineage_changing=reason)


def _frozen(question: Question, by_chain: bool) -> Question:
    problem = question.problem
    values = _chain_feedback(problem) if by_chain else _continuum_feedback(problem)
    used = {name: x for name, x in values.items() if _used(problem, name)}
    listed = ", ".join(f"{display(name)} = {x:.6g}" for name, x in used.items())
    message = (
        f"The rates have feedback, so they are frozen at the {'chain' if by_chain else 'continuum'}"
        f"'s steady state, where {listed}."
    )

    def fixed(term: Term) -> Term:
        constants = {**term.constants, **{name: np.float64(x) for name, x in values.items()}}
        return replace(term, constants=constants, feedback_names=frozenset())

    frozen = replace(problem.changed(fixed), variables={}, variables_start={}, totals={})
    return replace(question, problem=frozen, notices=(Notice("rates-frozen", message),))


def _used(problem: Problem, name: str) -> bool:
    return any(name in term.feedback_names for term in problem.all_rates)


def _chain_feedback(problem: Problem) -> dict[str, float]:
    curve = run(CHAIN, problem, Sampling(np.array([STEADY]), np.array([0, problem.N])))
    if not curve.density.size:
        raise NotApplicable(curve.notices[0].code, curve.notices[0].message)
    return {name: float(values[0]) for name, values in curve.feedback.items()}


def _continuum_feedback(problem: Problem) -> dict[str, float]:
    closure = final_flow(problem).closure
    assert closure is not None
    return {name: float(x[0]) for name, x in closure(closure.knots[-1:]).items()}
