"""All the patches as one linear system, with what their gates let in as its source.

The solution is the patches' own plus, outside the gates, the cohorts' ρ. So the moves across a gate
that the cohorts' ρ would make are the patch's: a gain inside it, and a loss outside.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.mesh import Mesh
from solvers.chain.ode import Feedback, Supply
from solvers.chain.operators.operator import Operator
from solvers.flow.flow import Flow
from solvers.patches.patch import Join, Patch
from solvers.patches.signals import Signal
from solvers.patches.survey import jump_lengths


class Patches(Mesh):
    """`inflow` has the cohorts' flux inwards, and their ρ, at gates.

    Unless it is the `first` pass, they have no start and no recruits.
    """

    def __init__(
        self, flow: Flow, patches: tuple[Patch, ...], inflow: Mapping[Join, Signal], first: bool
    ) -> None:
        self.exits = [join for patch in patches for join in patch.joins if join.leaves]
        share = np.concatenate([patch.share(patch.nodes) for patch in patches]) * first
        sinks = np.concatenate([np.empty(0), *(join.landing for join in self.exits)])
        stretches = [patch.nodes for patch in patches]
        super().__init__(flow.problem, stretches, share, sinks, jump_lengths(flow))
        self._inflow, self._first = inflow, first
        self._last: tuple[ArrayLike, Operator] | None = None

    def generator(self, t: ArrayLike, feedback: Feedback | None = None) -> Operator:
        """A step asks for it several times with the same t."""
        if not self._last or self._last[0] is not t:
            self._last = t, super().generator(t)
        return self._last[1]

    def recruitment(self, t: ArrayLike, feedback: Feedback | None = None) -> Supply:
        left, right, spread = super().recruitment(t)
        if self._inflow:
            spread = np.zeros((np.size(t), self.size)) + (0 if spread is None else spread)
            for join, signal in self._inflow.items():
                window, source = self._across(join, self.generator(t), *signal(np.asarray(t)))
                spread[:, window] += source
        return Supply(left * self._first, right * self._first, spread)

    def _across(self, join: Join, A: Operator, flux: Floats, rho: Floats) -> tuple[slice, Floats]:
        """Near the gate the cohorts' ρ is taken as a line, with the slope that gives their flux."""
        middle = int(np.searchsorted(self.n, join.threshold))
        reach = int(np.abs(self.lengths).max(initial=1))
        window = slice(max(middle - reach, 0), middle + reach)
        beyond = join.way * (self.n[window] - join.threshold)
        A, outside = A.within(window), beyond > 0

        def source(line: Floats) -> Floats:
            mass = line * self.widths[window] + np.zeros(rho.shape)
            return A.apply(mass * outside) * ~outside - A.apply(mass * ~outside) * outside

        level, tilt = source(rho + 0 * beyond), source(beyond)
        wanting = self.N * flux - level.sum(axis=1, keepdims=True)
        carried = tilt.sum(axis=1, keepdims=True)
        return window, level + tilt * np.divide(wanting, carried, out=0 * rho, where=carried > 0)
