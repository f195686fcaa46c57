"""The chain as a system of ODEs, ρ̇ = Aρ + b, with A and b taken from a problem's formulas."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE
from solvers.chain.operators.assembly import Assembly
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.operator import Operator
from solvers.errors import ModelError
from solvers.model.problem import Problem
from solvers.model.terms import Term

Feedback = Mapping[str, Floats]

# Feedback is known only to the solver's accuracy, so a rate that it takes to zero may dip this far
# below, relative to the rate's largest value so far.
_DIP = 1e-7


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

    def __init__(self, problem: Problem, cells: int | None = None) -> None:
        self.problem = problem
        self.cells = cells or problem.N
        self.size = self.cells + 1
        self.n = np.arange(self.size) / (self.cells // problem.N)
        self._fixed: dict[Term, Floats] = {}
        self._unchecked = {term: self.unchecked(term) for term in problem.dynamics}
        self._largest = dict.fromkeys(problem.dynamics, 0.0)
        self._least = dict(self._largest)
        self._generator: Operator | None = None
        self._assembly = Assembly(problem, self.values)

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
        values = self._unchecked[term].at_classes(
            self._classes(term), 0.0 if fixed else t, feedback
        )
        most = _within_range(term, values, 1e50 * HUGE)
        if term.uses_feedback and not term.signed:
            self._least[term], self._largest[term] = values.min(), max(self._largest[term], most)
        if fixed:
            self._fixed[term] = values
        return values

    def check(self, t: ArrayLike, feedback: Feedback) -> None:
        """Raise if this feedback, the last to be tried, made a rate negative."""
        for term, least in self._least.items():
            if least < -_DIP * self._largest[term]:
                term.at_classes(self._classes(term), t, feedback)
        self._assembly.check(t, feedback)

    def feedback(self, t: ArrayLike, state: Floats) -> dict[str, Floats]:
        """The variables and totals of a state (K,) or (S, K), each as (1,) or (S, 1)."""
        rho, variables = state[..., : self.size], state[..., self.size :]
        values = {name: variables[..., i, None] for i, name in enumerate(self.problem.variables)}
        for key, phi in self.problem.totals.items():
            weights = self.values(phi, t, values)
            total = (weights * rho).sum(axis=-1, keepdims=True) / self.cells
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
