"""The chain as ODEs, ρ̇ = Aρ + b, with A and b taken from a system's formulas."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.accuracy import DIP, HUGE, NOTHING
from solvers.chain.assembly import assemble
from solvers.chain.jump_table import JumpTable
from solvers.chain.limits import UNFELT
from solvers.chain.operators.leaps import Leaps
from solvers.chain.operators.operator import Operator
from solvers.chain.operators.splits import SPLITS, Split
from solvers.errors import ModelError
from solvers.system import System, Term
from solvers.system.moves import Divide, Jump, Move
from solvers.tolerances import JUMP, SPECK

Feedback = Mapping[str, Floats]

_NOBODY = 1e-12 * NOTHING  # a peak below this is only what a solve adds to keep off the denormals
_NONE = np.zeros(1)


class Supply(NamedTuple):
    """The vector b: what enters each population's first class, its last, and every state."""

    left: Floats
    right: Floats
    spread: Floats | None

    def added_to(self, change: Floats) -> Floats:
        """change + b, in place unless b differs between times and `change` does not."""
        if self.spread is not None:
            change = change + self.spread
        if change.ndim < max(self.left.ndim, self.right.ndim):
            change = np.repeat(change[None], max(len(self.left), len(self.right)), axis=0)
        change[..., : self.left.shape[-1]] += self.left
        change[..., -self.right.shape[-1] :] += self.right
        return change


class Chain:
    """A system's terms on the classes `n`. Its state is ρ on the lattice, and then the variables.

    Wherever a method takes t and feedback, they are scalars, or (S, 1) for S times at once.
    """

    noun = "chain"
    patience = 1.0  # its share of the budget of work
    unfelt = 0.0  # of the peak times its greatest weight: a smaller total is 0
    widest = 1.0  # cell, in classes: the state there when ρ = 1
    rarest = UNFELT  # of a jump's greatest rate: a length with less is dropped

    def __init__(self, system: System, nodes: Floats | None = None) -> None:
        self.N, self.lattice = system.N, system.lattice
        self.n = np.arange(self.N + 1.0) if nodes is None else nodes
        self.size = len(self.n) * self.lattice.P
        self._splits: dict[str, Split] = {}
        self.limits: dict[str, float] = {}  # the fields that were 0/0, and first when
        self._bind(system)

    def _bind(self, system: System) -> None:
        self.system = system
        self._fixed: dict[Term, Floats] = {}
        self._unchecked = {term: self.unchecked(term) for term in system.dynamics}
        self._largest = dict.fromkeys(system.dynamics, 0.0)
        self._least = dict(self._largest)
        self._undefined: dict[Term, ModelError] = {}
        self._generator: Operator | None = None
        self._supply: Supply | None = None
        self._tables: dict[Term, JumpTable] = {}

    def holding(self, system: System) -> Self:
        """The same classes, with the terms of another system."""
        if system is self.system:
            return self
        other = copy(self)
        other._bind(system)
        return other

    def unchecked(self, term: Term) -> Term:
        """A trial value of the feedback may make a rate negative: `check` sees the true one."""
        return replace(term, signed=True) if term.uses_feedback else term

    def start(self) -> Floats:
        density = self.initial_density()
        for term, each in zip(self.system.start, self.lattice.apart(density), strict=True):
            _within_range(term, each, HUGE)
        return np.append(density, list(self.system.variables_start.values()))

    def initial_density(self) -> Floats:
        return self._joined([term.at_classes(self.n, 0.0) for term in self.system.start])

    def _joined(self, values: list[Floats]) -> Floats:
        return self.lattice.joined(values, len(self.n))

    def rate(self, move: Move, t: ArrayLike, feedback: Feedback | None) -> Floats:
        return self.values(move.rate, t, feedback)

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        return self.N * forward, self.N * backward

    def leaps(self, move: Jump, t: ArrayLike, feedback: Feedback | None) -> tuple[Leaps, ...]:
        if move.rate not in self._tables:
            self._tables[move.rate] = JumpTable(move.rate, self.N, self.rarest)
        return self._tables[move.rate].at(t, feedback)

    def split(self, move: Divide) -> Split:
        """It is kept, since it builds its tables as it goes."""
        return self._splits.setdefault(move.split, SPLITS[move.split]())

    def generator(self, t: ArrayLike, feedback: Feedback | None = None) -> Operator:
        if self._generator is not None:
            return self._generator
        generator = assemble(self, t, feedback).operator
        if all(term.is_constant for term in self.system.all_rates):
            self._generator = generator
        return generator

    def recruitment(self, t: ArrayLike, feedback: Feedback | None = None) -> Supply:
        if self._supply is not None:
            return self._supply
        ends = [[_NONE] * self.lattice.P for _ in range(2)]
        spread = None
        for term, k in self.system.inflows:
            if term.is_zero:
                continue
            values = self.values(term, t, feedback)
            if term.home is None:
                values = self.lattice.only_in(k, values, len(self.n))
                spread = values if spread is None else spread + values
            else:
                end = ends[int(term.home)]
                end[k] = end[k] + self.N * values
        left, right = (self.lattice.joined(end, 1) for end in ends)
        supply = Supply(left, right, spread)
        if all(term.is_constant for term in self.system.sources):
            self._supply = supply
        return supply

    def derivative(self, t: Floats, state: Floats, feedback: Feedback) -> tuple[Floats, Operator]:
        """ẏ as (S, K) and the A in it, for S times, states and values of the feedback."""
        A, change = self.generator(t, feedback), np.empty(state.shape)
        moved = A.apply(state[:, : self.size])
        change[:, : self.size] = self.recruitment(t, feedback).added_to(moved)
        for i, rate in enumerate(self.system.variables.values(), self.size):
            change[:, i : i + 1] = self.values(rate, t, feedback)
        return change, A

    def values(self, term: Term, t: ArrayLike, feedback: Feedback | None = None) -> Floats:
        """A term, without the axes along which it does not vary."""
        if term in self._fixed:
            return self._fixed[term]
        fixed = term.is_constant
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
        names = term.feedback_names & set(self.system.feedback_names)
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
            if not (empty and term in self.system.all_rates):
                raise refusal

    def check(self, t: ArrayLike, feedback: Feedback) -> None:
        """Raise if this feedback, the last to be tried, made a rate negative."""
        for term, least in self._least.items():
            if least < -DIP * self._largest[term]:
                term.at_classes(self._classes(term), t, feedback)
        for table in self._tables.values():
            table.check(t, feedback)

    def feedback(
        self, t: ArrayLike, state: Floats, modes: Feedback | None = None, gross: bool = False
    ) -> dict[str, Floats]:
        """The variables and totals of a state (K,) or (S, K), each as (1,) or (S, 1).

        They come with the `modes` of any switches. A `gross` total counts every weight as positive.
        """
        rho, variables = state[..., : self.size], state[..., self.size :]
        values = {name: variables[..., i, None] for i, name in enumerate(self.system.variables)}
        values |= modes or {}
        if self.system.weights and (nobody := rho.max(axis=-1, keepdims=True) < _NOBODY).any():
            rho = np.where(nobody, 0.0, rho)
        for key in self.system.weights:
            weights = self.weights(key, t, values)
            counted = np.abs(weights) if gross else weights
            total = (counted * rho).sum(axis=-1, keepdims=True) / self.N
            if self.unfelt:
                least = self.unfelt * np.abs(weights).max() * rho.max(axis=-1, keepdims=True)
                total[np.abs(total) < least] = 0
            # Rounding must not make a root of an empty total undefined.
            values[key] = total if total.min() >= 0 or weights.min() < 0 else np.maximum(total, 0)
        return values

    def weights(self, total: str, t: ArrayLike, feedback: Feedback) -> Floats:
        """The φ of a total, by state."""
        return self._joined([self.values(phi, t, feedback) for phi in self.system.weights[total]])

    def _classes(self, term: Term) -> Floats:
        return self.n if term.uses_position or term.closed_at is not None else self.n[:1]


def _within_range(term: Term, values: Floats, limit: float) -> float:
    """The greatest of the values, unless arithmetic with it would overflow."""
    most = float(values.max())
    if most > limit:
        raise ModelError(term.field, f"This reaches {most:.3g}. Rescale it to below {limit:.0e}.")
    return most
