"""Where the daughters of those that divide in one step land, among the cells of that step."""

import numpy as np

from solvers.arrays import Floats
from solvers.tolerances import SPECK, TINY

_STILL = 1e-3  # of the mother's cell: a shorter sweep is none, and would cost a difference digits


class Nursery:
    """`edges` (M + 1,) are at their mean places in the step, and `moves` are how far they go in it.

    Masses have M + 2 columns, the outer ones for what the ends hold.
    """

    def __init__(self, edges: Floats, moves: Floats, uniform: bool) -> None:
        self._edges, self._uniform = edges, uniform
        if uniform:
            return
        self._bounds = np.concatenate([[0.0], edges, [1.0, 3.0]])
        self._widths = self._bounds[1:] - self._bounds[:-1]
        # An edge takes the daughters of all that are below twice its place, and that mark moves
        # through the mothers. Its mean over the step turns a point mass into an even band.
        marks = 2 * edges
        passed = np.abs(2 * moves - np.interp(marks, edges, moves)) / 2
        self._half = np.minimum(passed, marks)
        places = np.minimum([marks - self._half, marks + self._half], 3 - 1e-9)
        self._cell = np.searchsorted(self._bounds, places, side="right") - 1
        self._into = places - self._bounds[self._cell]
        self._share = self._into / (self._widths[self._cell] + TINY)
        self._span = places[1] - places[0]
        self._sweeps = self._span > _STILL * self._widths[self._cell].max(axis=0)

    def __call__(self, dividing: Floats) -> Floats:
        """The daughters in each column, given the mothers that divide in each."""
        below = self._below_uniform(dividing) if self._uniform else self._below_half(dividing)
        below = np.maximum.accumulate(np.minimum(below, dividing.sum()))
        born = np.empty(len(dividing))
        born[0], born[1:-1], born[-1] = below[0], below[1:] - below[:-1], dividing.sum() - below[-1]
        return 2 * born

    def _below_half(self, dividing: Floats) -> Floats:
        """The mean of the mothers' running sum F over each sweep, from its integral."""
        mass = np.append(dividing, 0)
        F = mass.cumsum() - mass
        areas = (F + mass / 2) * self._widths
        first, more = F[self._cell], mass[self._cell] * self._share
        whole, part = (areas.cumsum() - areas)[self._cell], (first + more / 2) * self._into
        swept = (whole[1] - whole[0] + part[1] - part[0]) / (self._span + TINY)
        sweeps = self._sweeps | (self._cell[1] > self._cell[0] + 1)
        return np.where(sweeps, swept, (first + more).mean(axis=0))

    def _below_uniform(self, dividing: Floats) -> Floats:
        centres = np.append((self._edges[1:] + self._edges[:-1]) / 2, 1.0)
        above = (dividing[1:] / (centres + SPECK))[::-1].cumsum()[::-1]
        return dividing.cumsum()[:-1] + self._edges * above
