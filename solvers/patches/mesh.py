"""The equation of a patch: the chain where its nodes are neighbours, and finite volumes elsewhere.

Between nodes h classes apart, the flux of ρ_t + (vρ)′ = ½ε(Dρ)″ − βρ + h is

    [(D + vh)ρ on the left − (D − vh)ρ on the right] / 2h

For h = 1 that is the chain's own, so one formula passes from classes to a grid. It is again a chain
of hops, and is stepped as one. Where |v|h > D, D is raised to keep both rates from being negative.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.accuracy import Accuracy
from solvers.chain.system import Chain, Feedback, Recruitment
from solvers.model.problem import Problem
from solvers.model.terms import Term
from solvers.patches.patch import cell_widths
from solvers.tolerances import TINY

_FAINT = 1e-200


class Exacting(Accuracy):
    """What keeps a solve clear of denormal numbers is so faint that no selection raises it."""

    def faint(self, peak: float) -> float:
        return _FAINT * peak + TINY


class Mesh(Chain):
    """Stretches of nodes that no hop joins. The state is ρ times the width of its cell.

    It takes the `share` of the start and of h. Nodes that are `sinks` just keep what they get.
    """

    def __init__(
        self,
        problem: Problem,
        stretches: list[Floats],
        share: Floats | float = 1.0,
        sinks: ArrayLike = (),
    ) -> None:
        super().__init__(problem, nodes=np.concatenate(stretches))
        self.widths = np.concatenate([cell_widths(nodes) for nodes in stretches])
        self._weights = self.widths * share
        self.gaps = [
            np.diff(self.n, append=self.n[-1] + 1),
            np.diff(self.n, prepend=self.n[0] - 1),
        ]
        last = np.cumsum([len(nodes) for nodes in stretches]) - 1
        self.kept = ~np.isin(self.n, sinks)
        self.open = np.array([self.kept, self.kept])
        self.open[0, last] = self.open[1, (last + 1) % self.size] = False

    def unchecked(self, term: Term) -> Term:
        """A rate may be a little below zero between classes, or by feedback found beforehand."""
        return replace(term, signed=True)

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        v, D = forward - backward, forward + backward
        up, down = (
            is_open
            * self.cells
            * (np.maximum(D, np.abs(v) * h) + way * v * h)
            / (2 * h * self.widths)
            for way, h, is_open in zip((1, -1), self.gaps, self.open, strict=True)
        )
        return up, down

    def values(self, term: Term, t: ArrayLike, feedback: Feedback | None = None) -> Floats:
        values = super().values(term, t, feedback)
        in_place = term is self.problem.removal or term is self.problem.proliferation
        return values * self.kept if in_place else values

    def recruitment(self, t: ArrayLike, feedback: Feedback | None = None) -> Recruitment:
        left, right, spread = super().recruitment(t, feedback)
        return Recruitment(
            left * (self.n[0] == 0),
            right * (self.n[-1] == self.problem.N),
            None if spread is None else spread * self._weights,
        )

    def initial_density(self) -> Floats:
        return super().initial_density() * self._weights
