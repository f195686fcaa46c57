"""The moves along the chain: by j classes at the rate wⱼ(s, t). The hops are those with j = ±1.

The continuum reads them only here, so the rest of it need not know whether any are long jumps.
"""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.formulas.functions import Values
from solvers.system import Problem
from solvers.system.jumps import JumpRate

_PANELS = 4, 16, 64  # tried in turn
_EXACT = 1e-12  # of the greatest value: a polynomial this close serves in place of the sum


class Moves:
    """No move is longer than `reach`. `jump_lengths` are those that the long jumps may have."""

    def __init__(self, problem: Problem) -> None:
        self._forward, self._backward = problem.forward, problem.backward
        self._jumps = jumps = problem.jumps
        self.only_hops = jumps is None
        self.reach = jumps.reach if jumps else 1
        self.jump_lengths = jumps.lengths if jumps else np.empty(0)
        self._sums = {p: partial(_summed, jumps.weighted(p)) for p in (1, 2, 3)} if jumps else {}

    def moment(
        self, power: int, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
    ) -> Floats:
        """Σ j^`power`·wⱼ, or its s-derivative of the given order."""
        at = s, t, order, feedback
        forward, backward = self._forward.derivative(*at), self._backward.derivative(*at)
        hops = forward - backward if power % 2 else forward + backward
        return hops + self._sums[power](*at) if self._sums else hops

    def third_moment(self, s: ArrayLike, t: ArrayLike, drift: Floats) -> Floats:
        """Σj³wⱼ, given the `drift` Σj·wⱼ there. For hops the two are the same."""
        return drift + self._sums[3](s, t) - self._sums[1](s, t) if self._sums else drift

    def jump_rates(
        self, lengths: Floats, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> Floats:
        """wⱼ as (J, …) without the hops."""
        if self._jumps:
            return self._jumps.by_length(s, t, feedback, lengths)
        return np.zeros((len(lengths), *np.broadcast(s, t).shape))

    def rates(
        self, lengths: Floats, s: ArrayLike, t: ArrayLike, feedback: Values | None = None
    ) -> Floats:
        """wⱼ as (J, …)."""
        rates = self.jump_rates(lengths, s, t, feedback).copy()
        rates[lengths == 1] += self._forward(s, t, feedback)
        rates[lengths == -1] += self._backward(s, t, feedback)
        return rates


def _summed(
    rate: JumpRate, s: ArrayLike, t: ArrayLike, order: int = 0, feedback: Values | None = None
) -> Floats:
    if (series := _tabulated(rate, order)) is None:
        return rate.derivative(s, t, order, feedback)
    panel, share = panels.locate(np.arange(len(series) + 1) / len(series), np.ravel(s), "right")
    values = panels.evaluate(series[panel], 2 * share - 1)
    return values.reshape(np.shape(s)) + np.zeros(np.shape(t))


@lru_cache(maxsize=64)
def _tabulated(rate: JumpRate, order: int) -> Floats | None:
    """Where j is bound up with s, each value is a sum over every length. If that sum is smooth in s
    and never changes, it is taken once, and read from polynomials on even panels."""
    if rate.products is None and rate.is_constant:
        for count in _PANELS:
            s = (np.arange(count)[:, None] + panels.FRACTIONS) / count
            values = rate.derivative(s, 0.0, order)
            if panels.tail(values).max() <= _EXACT * np.abs(values).max() < np.inf:
                return values @ panels.TO_SERIES
    return None
