"""When a dividing population has stopped changing, but for its size.

The cohorts' wait sees only the signals and the mass. In place of this it finds no steady state for
the preset `cell-size`, and stops 49 % out where removal balances division.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.flow.division.cells import DAUGHTERS, MovingCells
from solvers.flow.division.feedback import ExtrapolatedFeedback
from solvers.tolerances import FADED, TINY

_WINDOW, _SHARE = 30, 1 / 8  # steps between two looks: at the least, and of all so far
_SETTLED = 1e-4  # the change between two looks
# A jump in a rate makes the cells jitter, so after so many steps the change may grow to this.
_PATIENCE, _JITTER = 800, 5e-3
_SAME_PEAK = 300  # times as much, for the greatest density of any one cell
_SAME_SHARE = 10  # times as much, relative to the daughters' share
_LOOKS, _SWING = 6, 0.02  # so many looks span half the run, and such a change is no jitter
_BALANCED = 3e-4  # of the rate of division: a slower growth is within the cells' own error of none
_PROBES = np.append(np.geomspace(1e-7, 1 / 32, 24), np.arange(1.5, 32) / 32)


class _Look(NamedTuple):
    t: float
    mass: float
    shape: Floats
    peak: float
    daughters: float
    signals: Floats
    growth: float


class SettlingMonitor:
    """Looks at a population under constant rates, after ever longer waits."""

    def __init__(self, fineness: float) -> None:
        self._window, self._steps, self._calm = int(_WINDOW * fineness), 0, 0
        self._next = 1
        self._last: _Look | None = None
        self._changes: list[float] = []

    @property
    def swings(self) -> bool:
        """Whether the shape still changes much, and as much as it did long ago."""
        earlier, lately = self._changes[-2 * _LOOKS : -_LOOKS], self._changes[-_LOOKS:]
        return self._steps > _PATIENCE and max(lately) > max(_SWING, 0.8 * max(earlier))

    def due(self) -> bool:
        """Count a step."""
        self._steps += 1
        return self._steps >= self._next

    def growth(
        self, cells: MovingCells, feedback: ExtrapolatedFeedback, fed: bool, division: float
    ) -> float:
        """The rate at which it will grow for ever, or NaN unless three looks agree on that.

        `division` is the mean rate at which they divide.
        """
        t, signals, size = feedback.t, feedback.values, feedback.size
        self._next = self._steps + max(self._window, int(_SHARE * self._steps))
        mass, last = float(cells.mass.sum()) + TINY, self._last
        growth = np.log(mass / last.mass) / (t - last.t) if last else np.nan
        shape, peak = cells.below(_PROBES) / mass, cells.density.max() / mass
        daughters = cells.mass[DAUGHTERS].sum() / mass
        self._last = _Look(t, mass, shape, peak, daughters, signals, growth)
        if not last:
            return np.nan
        little = min(_SETTLED * max(self._steps / _PATIENCE, 1) ** 3, _JITTER)
        self._changes.append(np.abs(shape - last.shape).max())
        same = (
            self._changes[-1] < little
            # Division may be so slow beside the drift that it has hardly begun.
            and daughters - last.daughters <= _SAME_SHARE * little * daughters
            and abs(peak - last.peak) <= _SAME_PEAK * little * peak
            and np.all(np.abs(signals - last.signals) <= little * (np.abs(signals) + FADED * size))
        )
        level = abs(growth) * (t - last.t) < little
        # Recruits end a decline, and feedback may end a rise.
        lasts = not fed if growth < 0 else not len(signals)
        exponential = lasts and abs(growth - last.growth) * (t - last.t) < little
        self._calm = self._calm + 1 if same and (level or exponential) else 0
        if self._calm < 2:
            return np.nan
        return 0.0 if level or abs(growth) < _BALANCED * division else float(growth)
