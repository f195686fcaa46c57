"""Where the daughters of those that divide in one step land, among the cells of that step."""

import numpy as np
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.flow.division.paths import EdgePaths
from solvers.tolerances import SPECK, TINY

_FAR = 5.0  # in s: one more cell, an empty one, reaches past the end of any sweep
_RARE = 1e-4  # a smaller hazard is taken as this, in a ratio that is 0/0 without any
_STILL = 1e-3  # of the mother's cell: a shorter sweep is none, and would cost a difference digits


class DaughterMap:
    """Masses have M + 2 columns, the outer ones for what the ends hold."""

    def __init__(self, paths: EdgePaths, uniform: bool) -> None:
        edges, moves = paths.mean, paths.after.clip(0, 1) - paths.before
        self._edges, self._uniform = edges, uniform
        if uniform:
            return
        self._bounds = np.concatenate([[0.0], edges, [1.0, _FAR]])
        self._widths = self._bounds[1:] - self._bounds[:-1]
        # An edge takes the daughters of all that are below twice its place, and that mark moves
        # through the mothers. Its mean over the step turns a point mass into an even band.
        marks = 2 * edges
        passed = np.abs(2 * moves - np.interp(marks, edges, moves)) / 2
        half = np.minimum(passed, marks)
        places = np.array([marks - half, marks + half])
        self._cell = np.searchsorted(self._bounds, places, side="right") - 1
        self._into = places - self._bounds[self._cell]
        self._share = self._into / (self._widths[self._cell] + TINY)
        self._span = places[1] - places[0]
        self._sweeps = self._span > _STILL * self._widths[self._cell].max(axis=0)

    def divide(self, mass: Floats, q: Floats) -> Floats:
        """Those that do not divide at the hazard q, and in a further row the newborn.

        Where q is the same for all, each generation has exactly its share of a Yule process, the
        second standing for all later ones.
        """
        born = self._daughters(-np.expm1(-q) * mass.sum(axis=0))
        rests = 1 / exprel(q)
        again = self._daughters(born * (1 - rests))
        p = np.clip(q, _RARE, 1.0)
        once = p * np.exp(-p)
        later = (np.sinh(p) - once) / (2 * (-np.expm1(-p) - once))
        return np.vstack([mass * np.exp(-q), born * rests + again * later])

    def _daughters(self, dividing: Floats) -> Floats:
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
