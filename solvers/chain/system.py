"""The chain as a system of ODEs, ρ̇ = Aρ + b, with A and b taken from a problem's formulas."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE, NOTHING
from solvers.chain.operators.assembly import Assembly
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.operator import Operator
from solvers.errors import ModelError
from solvers.model.problem import Problem
from solvers.model.terms import Term
from solvers.tolerances import JUMP, SPECK

Feedback = Mapping[str, Floats]

# Feedback is known only to the solver's accuracy, so a rate that it takes to zero may dip this far
# below, relative to the rate's largest value so far.
_DIP = 1e-7
_NOBODY = 1e-12 * NOTHING  # a peak below this is only what a solve adds to keep off the denormals


class Recruitment(NamedTuple):
    """The vector b: what enters the first class, the last class, and every class."""

    left: Floats
    right: Floats
    spread: Floats | None

    def added_to(self, change: Floats) -> Floats:
        """change + b, in place unless b differs between times and `change` does not."""
        if self.spread is not None:
            change = change + self.spread
        if change.ndim < max(self.left.ndim, self.right.ndim):
            change = np.repeat(change[None], max(len(self.left), len(self.right)), axis=0)
        change[..., :1] += self.left
        change[..., -1:] += self.right
        return change


class Chain:
    """A problem's terms on the classes `n`. The state is ρ on them, followed by the variables.

    Wherever a method takes t and feedback, they are scalars, or (S, 1) for S times at once.
    """

    noun = "chain"
    patience = 1.0  # its share of the budget of work
    unfelt = 0.0  # of the peak times its greatest weight: a smaller total is 0

    def __init__(
        self, problem: Problem, cells: int | None = None, nodes: Floats | None = None
    ) -> None:
        self.cells = cells or problem.N
        self.n = np.arange(self.cells + 1) / (self.cells // problem.N) if nodes is None else nodes
        self.size = len(self.n)
        self.limits: dict[str, float] = {}  # the fields that were 0/0, and first when
        self._bind(problem)

    def _bind(self, problem: Problem) -> None:
        self.problem = problem
        self._fixed: dict[Term, Floats] = {}
        self._unchecked = {term: self.unchecked(term) for term in problem.dynamics}
        self._largest = dict.fromkeys(problem.dynamics, 0.0)
        self._least = dict(self._largest)
        self._undefined: dict[Term, ModelError] = {}
        self._generator: Operator | None = None
        self._assembly = Assembly(problem, self.values)

    def holding(self, problem: Problem) -> Self:
        """The same classes, with the terms of another problem."""
        if problem is self.problem:
            return self
        other = copy(self)
        other._bind(problem)
        return other

    def unchecked(self, term: Term) -> Term:
        """A trial value of the feedback may make a rate negative: `check` sees the true one."""
        return replace(term, signed=True) if term.uses_feedback else term

    def start(self) -> Floats:
        density = self.initial_density()
        _within_range(self.problem.initial, density, HUGE)
        return np.append(density, list(self.problem.variables_start.values()))

    def initial_density(self) -> Floats:
        return self.problem.initial.at_classes(self.n, 0.0)

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        return self.cells * forward, self.cells * backward

    def generator(self, t: ArrayLike, feedback: Feedback | None = None) -> Operator:
        if self._generator is not None:
            return self._generator
        forward, backward, removal, growth = (
            self.values(term, t, feedback) for term in self.problem.rates
        )
        generator = self._assembly(
            Hops(*self.hops(forward, backward), removal - growth), t, feedback
        )
        if not any(term.uses_time or term.uses_feedback for term in self.problem.all_rates):
            self._generator = generator
        return generator

    def recruitment(self, t: ArrayLike, feedback: Feedback | None = None) -> Recruitment:
        left, right, spread = (self.values(term, t, feedback) for term in self.problem.sources)
        absent = self.problem.distributed.is_zero
        return Recruitment(self.cells * left, self.cells * right, None if absent else spread)

    def derivative(self, t: Floats, state: Floats, feedback: Feedback) -> tuple[Floats, Operator]:
        """ẏ as (S, K) and the A in it, for S times, states and values of the feedback."""
        A, change = self.generator(t, feedback), np.empty(state.shape)
        moved = A.apply(state[:, : self.size])
        change[:, : self.size] = self.recruitment(t, feedback).added_to(moved)
        for i, rate in enumerate(self.problem.variables.values(), self.size):
            change[:, i : i + 1] = self.values(rate, t, feedback)
        return change, A

    def values(self, term: Term, t: ArrayLike, feedback: Feedback | None = None) -> Floats:
        """A term, without the axes along which it does not vary."""
        if term in self._fixed:
            return self._fixed[term]
        fixed = not (term.uses_time or term.uses_feedback)
        self._undefined.pop(term, None)
        try:
            values = self._unchecked[term].at_classes(
                self._classes(term), 0.0 if fixed else t, feedback
            )
        except ModelError as refusal:
            if not (term.uses_feedback and feedback):
                raise
            values = self._limit(term, t, feedback, refusal)
        most = _within_range(term, values, 1e50 * HUGE)
        if term.uses_feedback and not term.signed:
            self._least[term], self._largest[term] = values.min(), max(self._largest[term], most)
        if fixed:
            self._fixed[term] = values
        return values

    def _limit(self, term: Term, t: ArrayLike, feedback: Feedback, refusal: ModelError) -> Floats:
        """A term's limit as the feedback that is 0 tends to it, as in the mean of nobody.

        If that depends on how it does so, the value serves to start a step, but not to end one.
        """
        names = term.feedback_names & {*self.problem.variables, *self.problem.totals}
        zeros = {name: feedback[name] for name in names if not feedback[name].all()}
        if not zeros:
            raise refusal

        def at(speck: float) -> Floats:
            beside = {name: np.where(x, x, speck) for name, x in zeros.items()}
            return self._unchecked[term].at_classes(self._classes(term), t, {**feedback, **beside})

        try:
            near, nearer = at(SPECK), at(SPECK**2)
        except ModelError:
            raise refusal from None
        if (np.abs(nearer) > (1 + JUMP) * np.abs(near)).any():
            raise refusal
        values = np.where(np.abs(nearer) < np.abs(near) / 2, 0.0, nearer)
        if len(zeros) > 1 and values.any():
            self._undefined[term] = refusal
        self.limits.setdefault(term.field, float(np.min(t)))
        return values

    @property
    def in_doubt(self) -> bool:
        """Whether the last feedback to be tried left a term without a value."""
        return bool(self._undefined)

    def check_limits(self, empty: bool) -> None:
        """Raise if it did, unless the term is a rate per individual and there is nobody."""
        for term, refusal in self._undefined.items():
            if not (empty and term in self.problem.all_rates):
                raise refusal

    def check(self, t: ArrayLike, feedback: Feedback) -> None:
        """Raise if this feedback, the last to be tried, made a rate negative."""
        for term, least in self._least.items():
            if least < -_DIP * self._largest[term]:
                term.at_classes(self._classes(term), t, feedback)
        self._assembly.check(t, feedback)

    def feedback(
        self, t: ArrayLike, state: Floats, modes: Feedback | None = None, gross: bool = False
    ) -> dict[str, Floats]:
        """The variables and totals of a state (K,) or (S, K), each as (1,) or (S, 1).

        They come with the `modes` of any switches. A `gross` total counts every weight as positive.
        """
        rho, variables = state[..., : self.size], state[..., self.size :]
        values = {name: variables[..., i, None] for i, name in enumerate(self.problem.variables)}
        values |= modes or {}
        if self.problem.totals and (nobody := rho.max(axis=-1, keepdims=True) < _NOBODY).any():
            rho = np.where(nobody, 0.0, rho)
        for key, phi in self.problem.totals.items():
            weights = self.values(phi, t, values)
            total = ((np.abs(weights) if gross else weights) * rho).sum(
                axis=-1, keepdims=True
            ) / self.cells
            if self.unfelt:
                least = self.unfelt * np.abs(weights).max() * rho.max(axis=-1, keepdims=True)
                total[np.abs(total) < least] = 0
            # Rounding must not make a root of an empty total undefined.
            values[key] = total if total.min() >= 0 or weights.min() < 0 else np.maximum(total, 0)
        return values

    def _classes(self, term: Term) -> Floats:
        hop = term is self.problem.forward or term is self.problem.backward
        return self.n if hop or term.uses_position else self.n[:1]


def _within_range(term: Term, values: Floats, limit: float) -> float:
    """The greatest of the values, unless arithmetic with it would overflow."""
    most = float(values.max())
    if most > limit:
        raise ModelError(term.field, f"This reaches {most:.3g}. Rescale it to below {limit:.0e}.")
    return most
