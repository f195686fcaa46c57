"""On which side of its threshold each switch is held, and the chain's derivative while it is.

A switch has one cell, or one for each class. A cell's `position` stands in for its argument: it is
a threshold if the argument rests there, and else half a unit to one side.

Where the motion on both sides leads back to the threshold, the argument slides along it (Filippov).
The derivative is then a mixture of the two sides' derivatives. The upper side's `share` in it is a
further unknown, and its equation is that the argument stays where it is.
"""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.ode import Chain, Feedback
from solvers.chain.operators.operator import Operator
from solvers.chain.stepping.holding import Subformula, Switch, hold, magnitude

_UNFELT = 1e-17  # a root would make a seed, which then grows, of what a solve adds to empty classes
_DIP = 1e-6  # of its largest value: so far below 0 the base of a root may be, by the solver's error


@dataclass
class Slide:
    """The `leader` is the cell that is kept on its threshold. `sense` is 1 or −1 for each cell with
    the same threshold, as its argument rises or falls with the leader's, and 0 for the others."""

    leader: int
    sense: Floats
    share: float = 0.5


class Derivatives(NamedTuple):
    """ẏ (R, K) and each slide's argument (R, k). `A` has R rows for each choice of sides, whose
    `weights` in the mixture are (choices, R)."""

    change: Floats
    gaps: Floats
    A: Operator
    weights: Floats


class Regime:
    def __init__(self, chain: Chain, t: float, state: Floats) -> None:
        self.typed, self.held = chain, hold(chain.system)
        self.chain, self.switches = chain.holding(self.held.system), self.held.switches
        if self.held.roots:
            self.chain.unfelt = _UNFELT
        sizes = [len(chain.n) if switch.argument.local else 1 for switch in self.switches]
        self._cells = [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))]
        self.whole = np.repeat([switch.whole for switch in self.switches], sizes).astype(bool)
        self.position = np.zeros(sum(sizes))
        self.slides: list[Slide] = []
        self._largest_bases = [0.0] * len(self.held.roots)
        self.s = chain.n / chain.N
        for switch, cells in zip(self.switches, self._cells, strict=True):
            feedback = chain.feedback(t, state) | self.modes()
            value = np.nan_to_num(self.value(switch.argument, t, feedback))
            self.position[cells] = (
                np.floor(value) + np.ceil(value) if switch.whole else np.sign(value)
            ) / 2

    @property
    def shares(self) -> Floats:
        return np.array([slide.share for slide in self.slides])

    def modes(self, position: Floats | None = None) -> dict[str, Floats]:
        """The value of each switch's name."""
        position = self.position if position is None else position
        pairs = zip(self.switches, self._cells, strict=True)
        return {switch.name: position[..., cells] for switch, cells in pairs}

    def feedback(self, t: ArrayLike, states: Floats) -> dict[str, Floats]:
        return self.chain.feedback(t, states, self.modes())

    def value(self, part: Subformula, t: ArrayLike, feedback: Feedback) -> Floats:
        return part.term.part(part.node, self.s if part.local else self.s[:1], t, feedback)

    def arguments(self, t: Floats, feedback: Feedback) -> Floats:
        """Those of all the cells, as (T, M) for T times."""
        return np.hstack([self.value(switch.argument, t, feedback) for switch in self.switches])

    def magnitudes(self, t: Floats, states: Floats) -> Floats:
        """The size (M,) of the numbers from which each cell's argument is left, at most."""
        gross = self.chain.feedback(t, states, self.modes(), gross=True)
        parts = (switch.argument for switch in self.switches)
        sizes = [
            self.value(Subformula(x.term, magnitude(x.node), x.local), t, gross) for x in parts
        ]
        return np.nan_to_num(np.hstack(sizes), posinf=0).max(axis=0)

    def switch_of(self, cell: int) -> tuple[Switch, int]:
        """The switch to which a cell belongs, and the cell's place in it."""
        pairs = zip(self.switches, self._cells, strict=True)
        return next((switch, cell - cells.start) for switch, cells in pairs if cell < cells.stop)

    def derivatives(
        self, t: Floats, states: Floats, fed: Floats, shares: Floats, shifts: Floats | None = None
    ) -> Derivatives:
        """ẏ at R times (R, 1) and `states`, with the feedback of the states `fed`.

        `shares` (R, k) are the slides', and `shifts` (R, totals) are added to the totals.
        """
        rows, modes, weights = len(t), self.modes(), np.ones((1, len(t)))
        if self.slides:
            upper = np.array(list(product((0.0, 1.0), repeat=len(self.slides))))
            weights = np.where(upper[:, None], shares, 1 - shares).prod(axis=2)
            sides = self.position + (upper - 0.5) @ [slide.sense for slide in self.slides]
            modes = self.modes(np.repeat(sides, rows, axis=0))
            t, states, fed = (np.tile(x, (len(upper), 1)) for x in (t, states, fed))
        feedback = self.chain.feedback(t, fed, modes)
        if shifts is not None:
            for key, shift in zip(self.chain.system.weights, shifts.T, strict=True):
                feedback[key] = feedback[key] + np.tile(shift, len(weights))[:, None]
        change, A = self.chain.derivative(t, states, feedback)
        gaps = np.empty((len(t), len(self.slides)))
        for i, slide in enumerate(self.slides):
            switch, place = self.switch_of(slide.leader)
            gaps[:, i] = self.value(switch.argument, t, feedback)[:, place]
        if self.slides:
            change, gaps = (
                np.einsum("cr,crk->rk", weights, x.reshape(*weights.shape, -1))
                for x in (change, gaps)
            )
        self._last = t, feedback
        return Derivatives(change, gaps, A, weights)

    def check(self, empty: bool) -> None:
        """Raise if a formula was negative or had no value where `derivatives` last took it."""
        t, feedback = self._last
        self.chain.check(t, feedback)
        self.chain.check_limits(empty)
        for i, (base, typed) in enumerate(self.held.roots):
            values = self.value(base, t, feedback)
            self._largest_bases[i] = max(self._largest_bases[i], np.abs(values).max())
            if values.min() < -_DIP * self._largest_bases[i]:
                self.typed.values(typed, t, feedback)
