"""The chain's own answers, each to relative accuracy."""

from functools import cached_property

import numpy as np

from solvers.algebra.walk import NONE, Walk, log_sum, logs
from solvers.arrays import Floats, Ints
from solvers.chain.limits import MAX_N_WITH_DIVISION, too_many_mothers
from solvers.chain.ode import Chain
from solvers.errors import NotApplicable, Notice
from solvers.fate.arrival import POINTS_PER_TIME, arrived
from solvers.fate.following import followed
from solvers.fate.generations import by_generations
from solvers.fate.lasting import Lasting, lasting
from solvers.fate.passage import Passage, passage
from solvers.fate.question import Question
from solvers.fate.walks import loss_of, walk_of
from solvers.methods import CHAIN

_AFFORDABLE = 1e9  # operations in transforms with long moves: a few seconds
_SOON = 10  # times t_end: up to here, stepping is the cheaper way with long moves


class Exact:
    def __init__(self, question: Question) -> None:
        self.notices: list[Notice] = []
        self._question, self._system = question, question.system
        self._one, self._lattice = question.system.individual(), question.system.lattice
        n = np.arange(self._lattice.N + 1)
        on_target = question.target.holds(n) if question.target else np.zeros(len(n), bool)
        self._target = self._lattice.in_all(on_target)
        self._start = Chain(self._system).initial_density()

    @cached_property
    def walk(self) -> Walk:
        self._question.require_constant()
        return walk_of(self._one)

    @cached_property
    def _removal(self) -> Floats:
        return loss_of(self._one)

    def passage(self, classes: Ints) -> tuple[Passage, tuple[float, float]]:
        found = passage(self.walk, self._target, logs(self._removal))
        return found.at(self._lattice.states(classes)), found.from_start(logs(self._start))

    def lasting(self, classes: Ints) -> Lasting:
        self._question.require_constant(lineage=True)
        system, start, states = self._system, logs(self._start), self._lattice.states(classes)
        if too_many_mothers(system):
            found = by_generations(system, self._target)
            self._note(
                "lasting-iterated",
                f"With division past N = {MAX_N_WITH_DIVISION:,}, the distribution and "
                "reproductive value are good to about 1e-8 of their peaks, and not in their far "
                "tails.",
            )
            return found.at(states)
        offspring_move = any(move.reach and move.growth for move in system.moves)
        walk = walk_of(system) if offspring_move else self.walk
        found = lasting(walk, self._target, loss_of(system), start)
        if found.tie:
            self._note("shared-eigenvalue", _tie(found))
        elif found.value is not None and log_sum(start + found.value) == NONE < start.max():
            self._note(
                "lasting-out-of-reach",
                "The start never reaches the classes whose distribution lasts longest, so its own "
                "numbers fall faster than the growth rate says.",
            )
        return found.at(states)

    def arrived(self, times: Floats) -> Floats:
        start = self._start / self._start.sum()
        stepped, found = self._stepped(times), np.zeros(len(times))
        if stepped.any():
            found[stepped] = followed(self._question, times[stepped], self.notices)
        if not stepped.all():
            walk, removal = self.walk, self._removal
            found[~stepped] = arrived(
                lambda z: walk.transform(z, self._target, removal, start), times[~stepped]
            )
        return np.maximum.accumulate(found + start[self._target].sum()).clip(0, 1)

    def _stepped(self, times: Floats) -> np.ndarray:
        """The times that are reached by stepping the chain, and not by a transform."""
        try:
            effort = self.walk.effort * POINTS_PER_TIME * len(times)
        except NotApplicable:
            return np.ones(len(times), bool)
        if self._system.is_local or effort <= _AFFORDABLE:
            return np.zeros(len(times), bool)
        return times <= _SOON * self._system.model.t_end

    def _note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message, (CHAIN,)))


def _tie(found: Lasting) -> str:
    if found.value is None:
        return (
            "Classes that lead one into another share the leading eigenvalue. The distribution is "
            "reached only slowly, and no reproductive value has the mean 1 under it."
        )
    return (
        "Separate sets of classes share the leading eigenvalue, so any mixture of their "
        "distributions lasts. This is the one that the start feeds most."
    )
