"""One step of a dividing population: its cells move, and are thinned, fed and divided."""

import numpy as np
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.flow.coefficients import ENDS, coefficients_of
from solvers.flow.division.births import divided
from solvers.flow.division.cells import DAUGHTERS, FOUNDERS, MovingCells, confined
from solvers.flow.division.mesh import SHARPEST, Resolution, remeshed
from solvers.flow.division.paths import EdgePaths, Forecast, moved
from solvers.flow.division.spreading import spread
from solvers.formulas.functions import Values
from solvers.system import Problem
from solvers.tolerances import SPECK, TINY

_WEAK = 4  # D over |v|: with more, what an end holds is spread over cells, and is no lump
_FAINT = 1e-4  # of the population: the weight of the empty places in choosing a step


class CellStepper:
    """`coefficients` count a mother that divides as lost. With ε = 0 nothing spreads."""

    def __init__(self, problem: Problem, resolution: Resolution) -> None:
        assert problem.division
        self.coefficients, self.resolution = coefficients_of(problem), resolution
        self.division, self._split = problem.division, problem.split

    def __call__(
        self, cells: MovingCells, t: float, h: float, signals: Forecast
    ) -> tuple[MovingCells, float]:
        """The cells after a step of length h, and the pace of what happened in it, as a rate."""
        flow, epsilon = self.coefficients, self.resolution.epsilon
        middle, now = t + h / 2, signals(t + h / 2)
        paths = moved(flow, cells, self.resolution, t, h, signals)
        B = paths.along(lambda s: self.division(s, middle, now))
        removal = paths.along(lambda s: flow.loss(s, middle, 0, now)) - B
        # Half of the removal and of the recruitment comes before division, and half after.
        survives, recruits = np.exp(-removal * paths.exposure / 2), np.zeros(len(B))
        if flow.has_distributed:
            rate = paths.along(lambda s: flow.distributed(s, middle, now))
            recruits = h / 2 * paths.widths * rate
        mass = paths.mass * survives
        mass[FOUNDERS] += recruits * survives
        mass = divided(mass, B * paths.exposure, paths, uniform=self._split == "uniform")
        mass *= survives
        mass[FOUNDERS] += recruits
        # An end class may have a removal of its own, which arrivals feel for a part of the step.
        arrives = exprel(h * np.minimum(removal[[1, -2]] - removal[[0, -1]], 0))
        cells = confined(paths.after, mass, self.resolution.finest / 16, arrives)
        newborn = cells.mass[-1:].copy()
        if self._split == "binomial" and epsilon:
            newborn[:, 1:-1] = spread(cells, newborn[:, 1:-1], epsilon * cells.centres / 2)
        cells.mass[DAUGHTERS] += newborn[0]
        cells = MovingCells(cells.edges, cells.mass[:-1])
        return self.readied(cells, t + h, h, now), _pace(mass, paths, B, removal)

    def readied(self, cells: MovingCells, t: float, h: float, now: Values) -> MovingCells:
        """The cells cut and joined for a step of about the length h."""
        if self._split == "uniform":
            return remeshed(cells, None, self.resolution)
        v = self.coefficients.drift(cells.centres, t, 0, now)
        sweep = h * np.abs(v / 2 - np.interp(cells.centres / 2, cells.centres, v))
        divides = self.division(cells.centres, t, now) > 0
        return remeshed(cells, np.where(divides, sweep, np.inf), self.resolution)

    def spread(self, cells: MovingCells, t: float, h: float, now: Values) -> MovingCells:
        """The cells after the hops have spread them for the time h."""
        epsilon = self.resolution.epsilon
        if not epsilon or not h:
            return cells
        D = epsilon * np.maximum(self.coefficients.spread(cells.places, t, 0, now), 0)
        v, mass = self.coefficients.drift(ENDS, t, 0, now), cells.mass.copy()
        # Within a step's travel of an end, the drift carries them through in less than h.
        settling = D[[0, -1]] / (v * v + SPECK)
        reach = np.abs(cells.edges[1:-1] - ENDS[:, None]) / (np.abs(v[:, None]) + SPECK)
        acts = np.minimum((reach + settling[:, None]).min(axis=0) / h, 1)
        for held, first in (0, 1), (-1, -2):
            if settling[held] > h and D[held] > _WEAK * epsilon * abs(v[held]):
                mass[:, first], mass[:, held] = mass[:, first] + mass[:, held], 0
        mass[:, 1:-1] = spread(cells, mass[:, 1:-1], h * D[1:-1], acts)
        return MovingCells(cells.edges, mass)


def _pace(mass: Floats, paths: EdgePaths, B: Floats, removal: Floats) -> float:
    """The fastest of the drift, its derivative, removal and division, where the population is."""
    weights = mass.sum(axis=0) / (mass.sum() + TINY) + _FAINT * paths.widths
    newborn = mass[-1] / (mass[-1].sum() + TINY)
    speeds = (paths.after - paths.before) / (paths.lives + TINY)
    spacing = np.maximum(paths.widths[1:-1], SHARPEST)
    v_s = np.where(paths.lives[1:] == paths.lives[:-1], np.abs(np.diff(speeds)) / spacing, 0)
    rates = (
        weights[1:-1] @ np.maximum(np.abs(speeds[1:]), v_s),
        weights @ np.abs(removal) / 2,
        newborn @ B * 2,
        weights @ B * 2,
        np.sqrt(weights @ (B * B)) / 2,
    )
    return float(np.max(rates))
