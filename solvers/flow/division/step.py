"""One step of a dividing population: its cells move, and are thinned, fed and divided."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.flow.coefficients import Coefficients
from solvers.flow.division.births import DaughterMap
from solvers.flow.division.cells import DAUGHTERS, FOUNDERS, MovingCells, confined
from solvers.flow.division.mesh import SHARPEST, Resolution, remeshed
from solvers.flow.division.paths import BOTH_ENDS, EdgePaths, Forecast, inflows, moved
from solvers.flow.division.spreading import spread
from solvers.flow.panels import HAIR
from solvers.formulas.functions import Values
from solvers.model.terms import Term
from solvers.tolerances import SPECK, TINY

_WEAK = 4  # D over |v|: with more, what an end holds is spread over cells, and is no lump
_FAINT = 1e-4  # of the population: the weight of the empty places in choosing a step


class Stepped(NamedTuple):
    """The `cells` after a step, and the `pace` of what happened in it, as a rate."""

    cells: MovingCells
    pace: float


@dataclass(frozen=True)
class CellStepper:
    """`coefficients` count a mother that divides as lost. With ε = 0 nothing spreads."""

    coefficients: Coefficients
    division: Term
    split: str
    resolution: Resolution

    def __call__(self, cells: MovingCells, t: float, h: float, signals: Forecast) -> Stepped:
        middle, now = t + h / 2, signals(t + h / 2)
        paths = moved(self.coefficients, cells, self.resolution, t, h, signals)
        B = paths.along(lambda s: self.division(s, middle, now))
        removal = paths.along(lambda s: self.coefficients.loss(s, middle, 0, now)) - B
        survives = np.exp(-removal * paths.exposure / 2)
        mass, gathered = paths.mass * survives, 0 * paths.widths
        if self.coefficients.has_distributed:
            births = paths.along(lambda s: self.coefficients.distributed(s, middle, now))
            gathered = h / 2 * paths.widths * births
            mass[FOUNDERS] += gathered * survives
        mass = DaughterMap(paths, uniform=self.split == "uniform").divide(mass, B * paths.exposure)
        mass *= survives
        mass[FOUNDERS] += gathered
        pace = _pace(mass, paths, B, removal)
        # An end class may have a removal of its own, which arrivals feel for a part of the step.
        arrives = exprel(h * np.minimum(removal[[1, -2]] - removal[[0, -1]], 0))
        cells = confined(paths.after, mass, self.resolution.finest / 16, arrives)
        born = cells.mass[-1:].copy()
        if self.split == "binomial" and self.resolution.epsilon:
            born[:, 1:-1] = spread(
                cells, born[:, 1:-1], self.resolution.epsilon * cells.centres / 2
            )
        cells.mass[DAUGHTERS] += born[0]
        cells = MovingCells(cells.edges, cells.mass[:-1])
        return Stepped(self.readied(cells, t + h, h, now), pace)

    def with_end_classes(self, cells: MovingCells, now: Values) -> MovingCells:
        """The start with the half of each end class that ∫U ds lacks, if the drift takes it in."""
        leaves = inflows(self.coefficients, 0.0, now) > 0
        mass, U = cells.mass.copy(), self.coefficients.start(np.abs(BOTH_ENDS - HAIR))
        mass[FOUNDERS, [0, -1]] += leaves * U * self.resolution.epsilon / 2
        return MovingCells(cells.edges, mass)

    def readied(self, cells: MovingCells, t: float, h: float, now: Values) -> MovingCells:
        """The cells cut and joined for a step of about the length h."""
        if self.split == "uniform":
            return remeshed(cells, None, self.resolution)
        v = self.coefficients.drift(cells.centres, t, 0, now)
        sweep = h * np.abs(v / 2 - np.interp(cells.centres / 2, cells.centres, v))
        idle = ~(self.division(cells.centres, t, now) > 0)
        return remeshed(cells, np.where(idle, np.inf, sweep), self.resolution)

    def spread(self, cells: MovingCells, t: float, h: float, now: Values) -> MovingCells:
        """The cells after the hops have spread them for the time h."""
        if not self.resolution.epsilon or not h:
            return cells
        D = self.resolution.epsilon * np.maximum(
            self.coefficients.spread(cells.places, t, 0, now), 0
        )
        v, mass = self.coefficients.drift(BOTH_ENDS, t, 0, now), cells.mass.copy()
        # Within a step's travel of an end, the drift carries them through in less than h.
        settling = D[[0, -1]] / (v * v + SPECK)
        reach = np.abs(cells.edges[1:-1] - BOTH_ENDS[:, None]) / (np.abs(v[:, None]) + SPECK)
        acts = np.minimum((reach + settling[:, None]).min(axis=0) / h, 1)
        for held, first in (0, 1), (-1, -2):
            if settling[held] > h and D[held] > _WEAK * self.resolution.epsilon * abs(v[held]):
                mass[:, first], mass[:, held] = mass[:, first] + mass[:, held], 0
        mass[:, 1:-1] = spread(cells, mass[:, 1:-1], h * D[1:-1], acts)
        return MovingCells(cells.edges, mass)


def _pace(mass: Floats, paths: EdgePaths, B: Floats, removal: Floats) -> float:
    """The fastest of the drift, its slope, removal and division, each where the population is."""
    weights = mass.sum(axis=0) / (mass.sum() + TINY) + _FAINT * paths.widths
    newborn = mass[-1] / (mass[-1].sum() + TINY)
    speeds = (paths.after - paths.before) / (paths.lives + TINY)
    spacing = np.maximum(paths.widths[1:-1], SHARPEST)
    slopes = np.abs(speeds[1:] - speeds[:-1]) / spacing * (paths.lives[1:] == paths.lives[:-1])
    rates = (
        weights[1:-1] @ np.maximum(np.abs(speeds[1:]), slopes),
        weights @ np.abs(removal) / 2,
        newborn @ B * 2,
        weights @ B * 2,
        np.sqrt(weights @ (B * B)) / 2,
    )
    return float(np.max(rates))
