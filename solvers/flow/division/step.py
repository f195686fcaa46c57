"""One step of a dividing population: its cells move, and are thinned, fed and divided."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.flow.coefficients import Coefficients
from solvers.flow.division.births import Nursery
from solvers.flow.division.cells import DAUGHTERS, FOUNDERS, Cells, column_means, confined
from solvers.flow.division.mesh import SHARPEST, Grain, remeshed
from solvers.flow.division.spreading import spread
from solvers.flow.panels import HAIR
from solvers.formulas.functions import Values
from solvers.model.terms import Term
from solvers.tolerances import SPECK, TINY

Signals = Callable[[Floats | float], Values | None]  # the variables and totals within a step

_RECRUIT_CELLS = 4, 32  # the fewest and the most that enter by an end in a step
_ENDS, _INWARD = np.array([0.0, 1.0]), np.array([1.0, -1.0])
_WEAK = 4  # D over |v|: with more, what an end holds is spread over cells, and is no lump
_FAINT = 1e-4  # of the population: the weight of the empty places in choosing a step


class Stepped(NamedTuple):
    """The `cells` after a step, and the `pace` of what happened in it, as a rate."""

    cells: Cells
    pace: float


@dataclass(frozen=True)
class _Paths:
    """The edges in a step, with those that enter by an end in it.

    They go from `before` to `after`, which may be past an end. `lives` is how long each is there.
    """

    before: Floats
    after: Floats
    mean: Floats
    lives: Floats
    mass: Floats


@dataclass(frozen=True)
class Stepper:
    """`coefficients` count a mother that divides as lost. With ε = 0 nothing spreads."""

    coefficients: Coefficients
    division: Term
    split: str
    grain: Grain

    def __call__(self, cells: Cells, t: float, h: float, signals: Signals) -> Stepped:
        middle, now = t + h / 2, signals(t + h / 2)
        paths = self._moved(cells, t, h, signals)
        moves = paths.after.clip(0, 1) - paths.before
        columns = _Columns(paths, h)
        B = columns.along(lambda s: self.division(s, middle, now))
        removal = columns.along(lambda s: self.coefficients.loss(s, middle, 0, now)) - B
        survives = np.exp(-removal * columns.lives / 2)
        mass, gathered = paths.mass * survives, 0.0
        if self.coefficients.gathers:
            births = columns.along(lambda s: self.coefficients.births(s, middle, now))
            gathered = h / 2 * columns.widths * births
            mass[FOUNDERS] += gathered * survives
        mass = _divided(
            mass, B * columns.lives, Nursery(columns.edges, moves, self.split == "uniform")
        )
        mass *= survives
        mass[FOUNDERS] += gathered
        pace = _pace(columns, mass, paths, B, removal)
        # An end class may have a removal of its own, which arrivals feel for a part of the step.
        arrives = exprel(h * np.minimum(removal[[1, -2]] - removal[[0, -1]], 0))
        cells = confined(paths.after, mass, self.grain.finest / 16, arrives)
        born = cells.mass[-1:].copy()
        if self.split == "binomial" and self.grain.epsilon:
            born[:, 1:-1] = spread(cells, born[:, 1:-1], self.grain.epsilon * cells.centres / 2)
        cells.mass[DAUGHTERS] += born[0]
        cells = Cells(cells.edges, cells.mass[:-1])
        return Stepped(self.readied(cells, t + h, h, now), pace)

    def with_end_classes(self, cells: Cells, now: Values | None) -> Cells:
        """The start with the half of each end class that ∫U ds lacks, if the drift takes it in."""
        leaves = _INWARD * self.coefficients.drift(_ENDS, 0.0, 0, now) > 0
        mass, U = cells.mass.copy(), self.coefficients.start(np.abs(_ENDS - HAIR))
        mass[FOUNDERS, [0, -1]] += leaves * U * self.grain.epsilon / 2
        return Cells(cells.edges, mass)

    def readied(self, cells: Cells, t: float, h: float, now: Values | None) -> Cells:
        """The cells cut and joined for a step of about the length h."""
        if self.split == "uniform":
            return remeshed(cells, None, self.grain)
        v = self.coefficients.drift(cells.centres, t, 0, now)
        sweep = h * np.abs(v / 2 - np.interp(cells.centres / 2, cells.centres, v))
        idle = ~(self.division(cells.centres, t, now) > 0)
        return remeshed(cells, np.where(idle, np.inf, sweep), self.grain)

    def spread(self, cells: Cells, t: float, h: float, now: Values | None) -> Cells:
        """The cells after the hops have spread them for the time h."""
        if not self.grain.epsilon or not h:
            return cells
        D = self.grain.epsilon * np.maximum(self.coefficients.spread(cells.places, t, 0, now), 0)
        v, mass = self.coefficients.drift(_ENDS, t, 0, now), cells.mass.copy()
        # Within a step's travel of an end, the drift carries them through in less than h.
        settling = D[[0, -1]] / (v * v + SPECK)
        reach = np.abs(cells.edges[1:-1] - _ENDS[:, None]) / (np.abs(v[:, None]) + SPECK)
        acts = np.minimum((reach + settling[:, None]).min(axis=0) / h, 1)
        for held, first in (0, 1), (-1, -2):
            if settling[held] > h and D[held] > _WEAK * self.grain.epsilon * abs(v[held]):
                mass[:, first], mass[:, held] = mass[:, first] + mass[:, held], 0
        mass[:, 1:-1] = spread(cells, mass[:, 1:-1], h * D[1:-1], acts)
        return Cells(cells.edges, mass)

    def _moved(self, cells: Cells, t: float, h: float, signals: Signals) -> _Paths:
        inflow = _INWARD * self.coefficients.drift(_ENDS, t + h / 2, 0, signals(t + h / 2))
        (left, left_mass), (right, right_mass) = (
            self._entering(end, cells.mass[:, -end], inflow[end] * h, t, h, signals)
            for end in (0, 1)
        )
        before = np.concatenate([0 * left, cells.edges, 0 * right + 1])
        lives = h * np.concatenate([left[::-1], np.ones(len(cells.edges)), right])
        mass = np.hstack([left_mass[:, ::-1], cells.mass[:, 1:-1], right_mass])
        entering = len(left) or len(right)
        start = t + h - lives if entering and self._changes else t

        def drift(x: Floats, share: float) -> Floats:
            time = start + share * (t + h - start)
            return lives * self.coefficients.drift(x.clip(0, 1), time, 0, signals(time))

        k1 = drift(before, SPECK + 1e-9)
        k2 = drift(before + k1 / 2, 0.5)
        k3 = drift(before + k2 / 2, 0.5)
        after = before + (k1 + 2 * (k2 + k3) + drift(before + k3, 1 - 1e-9)) / 6
        mean = (before + (k1 + k2 + k3) * lives / (6 * h)).clip(0, 1)
        after, mean = np.maximum.accumulate([after, mean], axis=1)
        return _Paths(before, after, mean, lives, mass)

    @property
    def _changes(self) -> bool:
        terms = self.coefficients.problem.moves
        return any(term.uses_time or term.uses_feedback for term in terms)

    def _entering(
        self, end: int, held: Floats, travel: float, t: float, h: float, signals: Signals
    ) -> tuple[Floats, Floats]:
        """The new edges at an end, as the share of the step that each is there, and the masses of
        the new cells and of what the end holds. Both run outwards."""
        recruits = self.coefficients.problem.sources[end]
        if not travel > self.grain.finest / 4:
            mass = held[:, None].copy()
            mass[FOUNDERS] += h * recruits(0.0, t + h / 2, signals(t + h / 2))
            return np.empty(0), mass
        count = int(np.clip(1.2 * travel / self.grain.widest + 1, *_RECRUIT_CELLS))
        shares = np.arange(count + 1) / count
        if held.any():  # they leave together, in a cell of their own
            shares = np.insert(shares, 1, min(self.grain.finest / travel, 0.5 / count))
        times = t + h * (shares[1:] + shares[:-1]) / 2
        mass = np.zeros((2, len(shares)))
        mass[FOUNDERS, :-1] = h * np.diff(shares) * recruits(0.0, times, signals(times))
        mass[:, 0] += held
        return 1 - shares[1:], mass


class _Columns:
    """The cells, and what the two ends hold, at their mean places in a step."""

    def __init__(self, paths: _Paths, h: float) -> None:
        self.edges = edges = paths.mean
        self.lives = _means(paths.lives, h, h)
        self.widths = np.concatenate([[0], edges[1:] - edges[:-1], [0]])
        self._path = np.array([_means(x.clip(0, 1), 0, 1) for x in (paths.before, paths.after)])

    def along(self, function: Callable[[Floats], Floats]) -> Floats:
        """The mean of a rate along each path, so that a threshold is felt from where it lies."""
        rate = column_means(function, self.edges)
        if rate.min() == rate.max():
            return rate
        first, last = np.interp(self._path, self.edges, (rate * self.widths).cumsum()[:-1])
        travel = self._path[1] - self._path[0]
        moves = np.abs(travel) > self.widths / 2 + SHARPEST
        return np.where(moves, (last - first) / np.where(moves, travel, 1), rate)


def _means(at_edges: Floats, first: float, last: float) -> Floats:
    return np.concatenate([[first], (at_edges[1:] + at_edges[:-1]) / 2, [last]])


def _divided(mass: Floats, q: Floats, nursery: Nursery) -> Floats:
    """Those that do not divide at the hazard q, and in a further row the newborn.

    Where q is the same for all, each generation has exactly its share of a Yule process, the second
    standing for all later ones.
    """
    born = nursery(-np.expm1(-q) * mass.sum(axis=0))
    rests = 1 / exprel(q)
    again = nursery(born * (1 - rests))
    slight = np.clip(q, 1e-4, 1.0)
    later = (np.sinh(slight) - slight * np.exp(-slight)) / (
        2 * (-np.expm1(-slight) - slight * np.exp(-slight))
    )
    return np.vstack(
        [mass * np.exp(-q), born * rests + again * np.where(q > 1e-4, later, 1 + q / 3)]
    )


def _pace(columns: _Columns, mass: Floats, paths: _Paths, B: Floats, removal: Floats) -> float:
    """The fastest of the drift, its slope, removal and division, each where the population is."""
    weights = mass.sum(axis=0) / (mass.sum() + TINY) + _FAINT * columns.widths
    newborn = mass[-1] / (mass[-1].sum() + TINY)
    speeds = (paths.after - paths.before) / (paths.lives + TINY)
    spacing = np.maximum(columns.widths[1:-1], SHARPEST)
    slopes = np.abs(speeds[1:] - speeds[:-1]) / spacing * (paths.lives[1:] == paths.lives[:-1])
    rates = (
        weights[1:-1] @ np.maximum(np.abs(speeds[1:]), slopes),
        weights @ np.abs(removal) / 2,
        newborn @ B * 2,
        weights @ B * 2,
        np.sqrt(weights @ (B * B)) / 2,
    )
    return float(np.max(rates))
