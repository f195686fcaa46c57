"""The one mesh: the chain where its nodes are neighbours, and finite volumes elsewhere.

Between nodes h classes apart, the flux of ρ_t + (vρ)′ = ½ε(Dρ)″ − βρ + h is

    [(D + vh)ρ on the left − (D − vh)ρ on the right] / 2h

For h = 1 that is the chain's own, so one formula passes from classes to a grid. It is again a chain
of hops, and is stepped as one. Where |v|h > D, D is raised to keep both rates from being negative.
Every population has the same nodes and its own v and D, and what stays in its class is unchanged.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.ode import Chain, Feedback, Supply
from solvers.chain.operators.leaps import Leaps
from solvers.chain.operators.splits import Split
from solvers.system import System, Term
from solvers.system.moves import Divide, Jump, Move


class Mesh(Chain):
    """Stretches of nodes that no move joins. The state is ρ times the width of its cell.

    It takes the `share` of the start and of h. Nodes that are `sinks` just keep what they get.
    Jumps are kept by their `lengths`, and need single classes, as does a closed end.
    """

    margin = 1.0  # twice the classes by which a cell reaches past the end of its stretch

    def __init__(
        self,
        system: System,
        stretches: list[Floats],
        share: Floats | float = 1.0,
        sinks: ArrayLike = (),
        lengths: ArrayLike = (),
    ) -> None:
        super().__init__(system, np.concatenate(stretches))
        self.above = np.concatenate([np.append(np.diff(x), self.margin) for x in stretches])
        self.below = np.roll(self.above, 1)
        self.widths = (self.above + self.below) / 2
        self.widest = float(self.widths.max())
        self.kept = ~np.isin(self.n, sinks)
        self._has_sinks = not self.kept.all()
        self.lengths = np.asarray(lengths, dtype=float)
        self._shares = system.lattice.in_all(self.widths * share)
        sizes = [len(x) for x in stretches]
        self._lowest = np.repeat([x[0] for x in stretches], sizes)
        self._highest = np.repeat([x[-1] for x in stretches], sizes)
        self.rising = self._conductance(self.above, self.n < self._highest)
        self.falling = self._conductance(self.below, self.n > self._lowest)

    def _conductance(self, h: Floats, is_open: np.ndarray) -> Floats:
        return np.divide(self.N, 2 * h * self.widths, out=np.zeros(len(h)), where=is_open)

    def unchecked(self, term: Term) -> Term:
        """A rate may be a little below zero between classes, or by feedback found beforehand."""
        return replace(term, signed=True)

    def rate(self, move: Move, t: ArrayLike, feedback: Feedback | None) -> Floats:
        rate = super().rate(move, t, feedback)
        return rate * self.kept if self._has_sinks else rate

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        v, D = forward - backward, forward + backward
        ahead, behind = v * self.above, v * self.below
        up = self.rising * (np.maximum(D, np.abs(ahead)) + ahead)
        down = self.falling * (np.maximum(D, np.abs(behind)) - behind)
        return up, down

    def leaps(self, move: Jump, t: ArrayLike, feedback: Feedback | None) -> tuple[Leaps, ...]:
        if not len(self.lengths):
            return ()
        when = t if move.rate.uses_time else 0.0
        rate = replace(move.rate, signed=True)
        rates = rate.between_classes(self.n, when, feedback, self.lengths)
        lands = self.n + self.lengths[:, None]
        happens = self.kept & (lands >= self._lowest) & (lands <= self._highest)
        return (Leaps.tabled(self.lengths, np.moveaxis(rates, 0, -2).clip(0) * happens, self.N),)

    def split(self, move: Divide) -> Split:
        raise NotImplementedError("A daughter may land between the nodes of a mesh.")

    def recruitment(self, t: ArrayLike, feedback: Feedback | None = None) -> Supply:
        left, right, spread = super().recruitment(t, feedback)
        return Supply(
            left if self.n[0] == 0 else 0 * left,
            right if self.n[-1] == self.N else 0 * right,
            None if spread is None else spread * self._shares,
        )

    def initial_density(self) -> Floats:
        return super().initial_density() * self._shares
