"""Where the daughters of those that divide in one step land, among the cells of that step."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.flow.division.paths import EdgePaths
from solvers.tolerances import SPECK, TINY

_FAR = 5.0  # in s: one more cell, an empty one, reaches past the end of any sweep
_RARE = 1e-4  # a smaller hazard is taken as this, in a ratio that is 0/0 without any
_STILL = 1e-3  # of the mother's cell: a shorter sweep is none, and would cost a difference digits

Below = Callable[[Floats], Floats]  # mothers in each column → those with daughters below each edge


def divided(mass: Floats, q: Floats, paths: EdgePaths, uniform: bool) -> Floats:
    """Those that do not divide at the hazard q, and in a further row the newborn.

    Where q is the same for all, each generation has exactly its share of a Yule process, the second
    standing for all later ones.
    """
    below = partial(_below_uniform, paths.mean) if uniform else _below_half(paths)

    def daughters(mothers: Floats) -> Floats:
        running = np.maximum.accumulate(np.minimum(below(mothers), mothers.sum()))
        return 2 * np.diff(np.concatenate([[0], running, [mothers.sum()]]))

    born = daughters(-np.expm1(-q) * mass.sum(axis=0))
    rests = 1 / exprel(q)  # the share of them that do not divide again in the step
    again = daughters(born * (1 - rests))
    p = np.clip(q, _RARE, 1.0)
    once = p * np.exp(-p)
    later = (np.sinh(p) - once) / (2 * (-np.expm1(-p) - once))
    return np.vstack([mass * np.exp(-q), born * rests + again * later])


def _below_uniform(edges: Floats, mothers: Floats) -> Floats:
    centres = np.append((edges[1:] + edges[:-1]) / 2, 1.0)
    above = (mothers[1:] / (centres + SPECK))[::-1].cumsum()[::-1]
    return mothers.cumsum()[:-1] + edges * above


def _below_half(paths: EdgePaths) -> Below:
    """An edge takes the daughters of all that are below twice its place, and that mark sweeps
    through the mothers. Its mean over the step turns a point mass into an even band."""
    edges, moves = paths.mean, paths.after.clip(0, 1) - paths.before
    bounds, marks = np.concatenate([[0.0], edges, [1.0, _FAR]]), 2 * edges
    half = np.minimum(np.abs(2 * moves - np.interp(marks, edges, moves)) / 2, marks)
    ends, widths = np.array([marks - half, marks + half]), np.diff(bounds)
    cell = np.searchsorted(bounds, ends, side="right") - 1
    into, span = ends - bounds[cell], ends[1] - ends[0]
    share = into / (widths[cell] + TINY)
    sweeps = (span > _STILL * widths[cell].max(axis=0)) | (cell[1] > cell[0] + 1)

    def below(mothers: Floats) -> Floats:
        """The mean of their running sum F over each sweep, from its integral."""
        mass = np.append(mothers, 0)
        F = mass.cumsum() - mass
        areas = (F + mass / 2) * widths
        first, more = F[cell], mass[cell] * share
        whole, part = (areas.cumsum() - areas)[cell], (first + more / 2) * into
        swept = (whole[1] - whole[0] + part[1] - part[0]) / (span + TINY)
        return np.where(sweeps, swept, (first + more).mean(axis=0))

    return below
