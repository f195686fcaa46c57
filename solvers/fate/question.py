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
from solvers.formulas.tree import Name, Node, Number, apply
from solvers.methods import CHAIN, run
from solvers.solution import STEADY, Sampling
from solvers.system import Problem, System, Term, as_line
from solvers.system.validity import check_terms

_QUICK_CHAIN = 20_000  # up to this N the chain's own steady state is found, whatever the methods
_ZERO: Node = Number(0.0)


@dataclass(frozen=True)
class Question:
    """If `changing`, the rates of `system` are not constant, and it says why not.

    `lineage_changing` does the same for a whole lineage, to which proliferation matters too.
    """

    system: System
    target: Target | None
    changing: str = ""
    lineage_changing: str = ""
    notices: tuple[Notice, ...] = ()

    @property
    def problem(self) -> Problem:
        """For what reads one line of classes. Raises `NotApplicable` if the system is none."""
        return as_line(self.system)

    def require_constant(self, lineage: bool = False) -> None:
        if reason := self.changing or (self.lineage_changing if lineage else ""):
            raise NotApplicable("rates-change", reason)

    def about_recruits(self) -> "Question | None":
        """The same for one who has just been recruited, at t_end, if that needs no feedback."""
        system = self.system
        if any(term.uses_feedback for term in (*system.all_rates, *system.sources)):
            return None
        start = tuple(_recruits(system, k) for k in range(system.lattice.P))
        if all(map(is_absent, start)):
            return None
        return replace(self, system=replace(system, start=start))


def _recruits(system: System, population: int) -> Term:
    """What enters each class of a population at t_end."""
    rates, parts = [rate for rate, k in system.inflows if k == population], [_ZERO]
    for rate in rates:
        tree = rate.formula.tree
        if rate.home is not None:
            at_home = apply("==", Name("n"), Name("N") if rate.home else _ZERO)
            tree = apply("*", tree, Name("N"), at_home)
        parts.append(tree)
    blamed = rates[-1] if rates else system.start[population]  # for a bad value of the sum
    formula = replace(blamed.formula, tree=apply("+", *parts))
    return replace(blamed, formula=formula, home=None, moment=system.model.t_end)


class Answers(Protocol):
    """One method's. Each part raises `NotApplicable` if it is left out, and may add `notices`."""

    notices: list[Notice]

    def __init__(self, question: Question) -> None: ...

    def passage(self, classes: Ints) -> tuple[Passage, tuple[float, float]]:
        """From the classes, and from the start. Without a start, the second is NaN."""

    def lasting(self, classes: Ints) -> Lasting: ...

    def arrived(self, times: Floats) -> Floats:
        """At rising times, for a start that is not empty."""


def pose(system: System, target: str | None, with_chain: bool = True) -> Question:
    """Bad input raises `ModelError`. Unless `with_chain`, the cost does not grow with N."""
    check_terms(system, system.model.t_end)
    found = read_target(system, target, with_chain)
    own = system.individual().all_rates
    for term in own:
        if term.uses_time:
            reason = (
                f"{term.field} depends on t, so the only answer with a meaning is the share that "
                "has arrived by a given time."
            )
            return Question(system, found, reason)
    question = Question(system, found)
    if term_in_t := next((term for term in system.all_rates if term.uses_time), None):
        seasons = f"{term_in_t.field} depends on t, so there is no one growth rate."
        question = replace(question, lineage_changing=seasons)
    if not any(term.uses_feedback for term in system.all_rates):
        return question
    try:
        return _frozen(question, with_chain or system.N <= _QUICK_CHAIN)
    except NotApplicable as refusal:
        reason = f"The rates have feedback, which cannot be frozen. {refusal.message}"
        if any(term.uses_feedback for term in own):
            return replace(question, changing=reason)
        return replace(question, lineage_changing=reason)


def _frozen(question: Question, by_chain: bool) -> Question:
    system = question.system
    values = _chain_feedback(system) if by_chain else _continuum_feedback(system)
    used = {name: x for name, x in values.items() if _used(system, name)}
    listed = ", ".join(f"{display(name)} = {x:.6g}" for name, x in used.items())
    message = (
        f"The rates have feedback, so they are frozen at the {'chain' if by_chain else 'continuum'}"
        f"'s steady state, where {listed}."
    )

    def fixed(term: Term) -> Term:
        constants = {**term.constants, **{name: np.float64(x) for name, x in values.items()}}
        return replace(term, constants=constants, feedback_names=frozenset())

    frozen = system.without_feedback(fixed)
    return replace(question, system=frozen, notices=(Notice("rates-frozen", message),))


def _used(system: System, name: str) -> bool:
    return any(name in term.feedback_names for term in system.all_rates)


def _chain_feedback(system: System) -> dict[str, float]:
    curve = run(CHAIN, system, Sampling(np.array([STEADY]), np.array([0, system.N])))
    if not curve.density.size:
        raise NotApplicable(curve.notices[0].code, curve.notices[0].message)
    return {name: float(values[0]) for name, values in curve.feedback.items()}


def _continuum_feedback(system: System) -> dict[str, float]:
    closure = final_flow(as_line(system)).closure
    assert closure is not None
    return {name: float(x[0]) for name, x in closure(closure.knots[-1:]).items()}
