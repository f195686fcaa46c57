"""How the cells move in one step, and which enter by the ends in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.flow.coefficients import ENDS, INWARD, Coefficients
from solvers.flow.division.cells import FOUNDERS, MovingCells, column_means
from solvers.flow.division.mesh import SHARPEST, Resolution
from solvers.formulas.functions import Values

Forecast = Callable[[Floats | float], Values]  # the variables and totals within a step

_RECRUIT_CELLS = 4, 32  # the fewest and the most that enter by an end in a step
_INSIDE = 1e-9  # of a step: a formula may switch at either end of it


@dataclass(frozen=True)
class EdgePaths:
    """Edges that go from `before` to `after`, which may be past an end, in a step of length `h`.

    `lives` is how long each is in the chain, and `mean` where it is on average. The columns of
    `mass` are the cells and what the two ends hold, before anything but recruitment.
    """

    before: Floats
    after: Floats
    mean: Floats
    lives: Floats
    mass: Floats
    h: float

    @cached_property
    def exposure(self) -> Floats:
        """How long each column is in the chain."""
        return _by_column(self.lives, self.h, self.h)

    @cached_property
    def widths(self) -> Floats:
        """The mean width of each column."""
        return np.concatenate([[0], self.mean[1:] - self.mean[:-1], [0]])

    def along(self, function: Callable[[Floats], Floats]) -> Floats:
        """The mean of a rate along each column's path, so that a threshold acts where it lies."""
        rate = column_means(function, self.mean)
        if rate.min() == rate.max():
            return rate
        path = np.array([_by_column(x.clip(0, 1), 0, 1) for x in (self.before, self.after)])
        first, last = np.interp(path, self.mean, (rate * self.widths).cumsum()[:-1])
        travel = path[1] - path[0]
        moves = np.abs(travel) > self.widths / 2 + SHARPEST
        return np.where(moves, (last - first) / np.where(moves, travel, 1), rate)


def moved(
    flow: Coefficients,
    cells: MovingCells,
    resolution: Resolution,
    t: float,
    h: float,
    signals: Forecast,
) -> EdgePaths:
    """By the classical Runge–Kutta rule, each edge over its own life in the step."""

    def entering(end: int, travel: float) -> tuple[Floats, Floats]:
        """The share of the step for which each new edge is there, and the masses of the new cells
        and of what the end holds. Both run outwards."""
        recruits, held = flow.problem.sources[end], cells.mass[:, -end]
        if not travel > resolution.finest / 4:
            mass = held[:, None].copy()
            mass[FOUNDERS] += h * recruits(0.0, t + h / 2, signals(t + h / 2))
            return np.empty(0), mass
        count = int(np.clip(1.2 * travel / resolution.widest + 1, *_RECRUIT_CELLS))
        shares = np.arange(count + 1) / count
        if held.any():  # they leave together, in a cell of their own
            shares = np.insert(shares, 1, min(resolution.finest / travel, 0.5 / count))
        times = t + h * (shares[1:] + shares[:-1]) / 2
        mass = np.zeros((2, len(shares)))
        mass[FOUNDERS, :-1] = h * np.diff(shares) * recruits(0.0, times, signals(times))
        mass[:, 0] += held
        return 1 - shares[1:], mass

    travels = h * INWARD * flow.drift(ENDS, t + h / 2, 0, signals(t + h / 2))
    (left, left_mass), (right, right_mass) = map(entering, (0, 1), travels)
    before = np.concatenate([np.zeros(len(left)), cells.edges, np.ones(len(right))])
    lives = h * np.concatenate([left[::-1], np.ones(len(cells.edges)), right])
    mass = np.hstack([left_mass[:, ::-1], cells.mass[:, 1:-1], right_mass])
    changes = not all(term.is_constant for term in flow.problem.drift_rates)

    def drift(x: Floats, share: float) -> Floats:
        time = t + h - (1 - share) * lives if changes else t
        return lives * flow.drift(x.clip(0, 1), time, 0, signals(time))

    k1 = drift(before, _INSIDE)
    k2 = drift(before + k1 / 2, 0.5)
    k3 = drift(before + k2 / 2, 0.5)
    after = before + (k1 + 2 * (k2 + k3) + drift(before + k3, 1 - _INSIDE)) / 6
    mean = (before + (k1 + k2 + k3) * lives / (6 * h)).clip(0, 1)
    after, mean = np.maximum.accumulate([after, mean], axis=1)
    return EdgePaths(before, after, mean, lives, mass, h)


def _by_column(at_edges: Floats, first: float, last: float) -> Floats:
    return np.concatenate([[first], (at_edges[1:] + at_edges[:-1]) / 2, [last]])
