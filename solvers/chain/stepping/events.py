"""Finding where a step takes a switch past its threshold, and what the switch does next.

A step is taken with every switch held. The arguments are then read from its polynomial, and the
step is cut where the first of them crosses. What follows a crossing is found by trying. The
argument is held on the far side; if it turns back at once, it slides; and if it stays where it is,
it rests on the threshold.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import NOTHING
from solvers.chain.stepping.newton import Step, Trial
from solvers.chain.stepping.regime import Regime, Slide
from solvers.tolerances import JUMP, ROUNDING, SAME_TIME

_PAST = 1e-10  # of an argument's magnitude: nearer than this to a threshold, it is on it
_SLIP = 1e-6  # how far a share may lie outside 0 to 1, or a sliding argument off its threshold
# Where a step is read: closely near its start, where an argument may turn back soon after crossing.
GRID = np.concatenate([[0.0, 1e-8, 1e-6, 1e-4], (1 - np.cos(np.linspace(0, np.pi, 33)[1:])) / 2])
_ZOOMS, _ZOOM = 8, np.array([[-0.75], [-0.5], [-0.25], [0.25], [0.5], [0.75]])
_MAX_SECANTS, _ON_THRESHOLD = 60, 1e-5  # an excess that small is a few ulps


class Crossing(NamedTuple):
    """After the part `theta` of a step, these `cells` go up or down."""

    theta: float
    cells: np.ndarray
    up: np.ndarray


class Events:
    def __init__(self, regime: Regime) -> None:
        self._regime = regime
        self._tried: set[tuple[int, float]] = set()  # the positions of cells at the present time
        self._slid: set[tuple[int, int]] = set()  # and the leaders with which they have slid
        self._slack = np.zeros(len(regime.position))  # how far a slide has left each cell astray
        self.stuck = False

    def first(self, trial: Trial, step: Step, hints: Floats) -> Crossing | None:
        """The first crossing in a step. One at 0 means that the step was held wrongly."""
        regime = self._regime
        theta = np.union1d(GRID, hints)
        sizes = regime.magnitudes(*trial.at(np.array([0, 0.5, 1]), step))
        self._band = np.maximum(_PAST * sizes, NOTHING) + self._slack
        self._bounds = self._limits()
        self._values, excess = self._read(trial, step, theta)
        self._start = self._values[0]
        for _ in range(_ZOOMS):
            if not len(more := _near_misses(theta, excess)):
                break
            theta, order = np.unique(np.append(theta, more), return_index=True)
            excess = np.vstack([excess, self._read(trial, step, more)[1]])[order]
        past = excess > 1
        if not past.any():
            return self._resting(sizes)
        row = int(past.any(axis=1).argmax())
        cells = np.flatnonzero(past[row])
        up = self._read(trial, step, theta[[0, row]], rising=True)[1][1] > 1
        at_once = ~(excess[:row, cells] < -1).any(axis=0)
        if at_once.any():
            return Crossing(0.0, cells[at_once], up[cells[at_once]])
        before = row - 1 - (excess[row - 1 :: -1, cells] <= 0).argmax(axis=0)
        cells, last = cells[before == before.min()], int(before.min())

        def furthest(x: float) -> float:
            return float(self._read(trial, step, np.array([x]))[1][0, cells].max())

        root = _root(furthest, *theta[last : last + 2], *excess[last : last + 2, cells].max(axis=1))
        cells = cells[self._read(trial, step, np.array([root]))[1][0, cells] > -1]
        return Crossing(root if root * trial.h > SAME_TIME * trial.t else 0.0, cells, up[cells])

    def _limits(self) -> tuple[Floats, Floats]:
        """Between which values each cell's argument must stay."""
        position, whole = self._regime.position, self._regime.whole
        low, high = np.floor(position), np.ceil(position)
        low[~whole & (low < 0)], high[~whole & (high > 0)] = -np.inf, np.inf
        return low, high

    def _read(
        self, trial: Trial, step: Step, theta: Floats, rising: bool = False
    ) -> tuple[Floats, Floats]:
        """The arguments (T, M), and how far past its bounds each is, in units of what is allowed.

        With `rising`, only the upper bounds count.
        """
        regime, (low, high) = self._regime, self._bounds
        t, states = trial.at(theta, step)
        values = regime.arguments(t, regime.feedback(t, states))
        above, below = (values - high) / self._band, (low - values) / self._band
        for i, slide in enumerate(regime.slides):
            for side in above, below:
                side[:, slide.sense != 0] *= _PAST / _SLIP
            # The leader stays on its threshold, unless that has jumped, until a side has it all.
            if max(above[0, slide.leader], below[0, slide.leader]) <= 1 or theta[0] > 0:
                share, slip = step.shares_at(theta)[:, i], _SLIP + step.share_noise
                above[:, slide.leader], below[:, slide.leader] = (share - 1) / slip, -share / slip
        excess = above if rising else np.maximum(above, below)
        return values, np.where(np.isnan(excess), -np.inf, excess).clip(-1e100, 1e100)

    def _resting(self, sizes: Floats) -> Crossing | None:
        """The cells that are held to one side, though they do not leave their threshold."""
        position, nearest = self._regime.position, self._thresholds(self._start)
        still = (np.abs(self._values - nearest) <= ROUNDING * sizes).all(axis=0)
        cells = np.flatnonzero(still & (position != nearest))
        cells = cells[[(cell, nearest[cell]) not in self._tried for cell in cells]]
        if not len(cells):
            return None
        for cell in cells.tolist():
            self._place(cell, nearest[cell])
        return Crossing(0.0, cells[:0], np.zeros(0, bool))

    def _thresholds(self, values: Floats) -> Floats:
        return np.where(self._regime.whole, np.rint(values), 0.0)

    def cross(self, crossing: Crossing) -> None:
        """Move the cells of the last step's crossing. `stuck` says if all has been tried."""
        if crossing.theta:
            self.forget()
        regime, (low, high) = self._regime, self._bounds
        self.stuck = False
        before = regime.position.copy()
        for cell, up in zip(crossing.cells, crossing.up, strict=True):
            if regime.position[cell] != before[cell]:
                continue  # it has moved with another
            target = high[cell] + 0.5 if up else low[cell] - 0.5
            if not crossing.theta and regime.whole[cell] and abs(self._start[cell] - target) > 1:
                target = np.floor(self._start[cell]) + 0.5  # its argument has jumped
            if slide := next((x for x in regime.slides if x.sense[cell]), None):
                self._release(slide, cell, target)
            elif (cell, target) in self._tried and before[cell] % 1:
                self._slide(cell, (before[cell] + target) / 2)
            else:
                self._place(cell, target)

    def let_go(self) -> None:
        """End every slide, with its cells on their thresholds: a share may have lost its effect."""
        self._regime.slides.clear()
        self.forget()

    def forget(self) -> None:
        """Time has moved on, or the step is to be shorter, so every position may be tried again."""
        self._tried.clear()
        self._slid.clear()

    def _place(self, cell: int, position: float) -> None:
        self._tried |= {(cell, self._regime.position[cell]), (cell, position)}
        self._regime.position[cell] = position

    def _slide(self, leader: int, threshold: float) -> None:
        """Cells whose arguments moved in proportion to the leader's have the same threshold."""
        regime, nearest = self._regime, self._thresholds(self._start)
        self.stuck |= (leader, leader) in self._slid
        moved = np.nan_to_num(self._values - self._start)
        own = moved[:, leader] / max(np.abs(moved[:, leader]).max(), NOTHING)
        ratio = own @ moved / max(own @ own, NOTHING)
        tied = np.abs(moved - np.outer(own, ratio)).max(axis=0) <= JUMP * np.abs(ratio) + self._band
        tied &= np.abs(self._start - nearest) <= 10 * self._band
        tied &= np.abs(ratio) > self._band / 10
        for slide in regime.slides:
            tied &= slide.sense == 0
        tied[[cell for cell, other in self._slid if other == leader]] = False
        sense = np.where(tied, np.sign(ratio), 0.0)
        sense[leader], nearest[leader] = 1.0, threshold
        for cell in np.flatnonzero(sense).tolist():
            self._slid.add((cell, leader))
            self._place(cell, nearest[cell])
        self._slack = np.where(sense, _PAST / _SLIP * self._band, self._slack)
        regime.slides.append(Slide(leader, sense))

    def _release(self, slide: Slide, cell: int, target: float) -> None:
        """End a slide if its leader leaves; any other cell was not tied to it after all."""
        regime = self._regime
        leaving = np.flatnonzero(slide.sense) if cell == slide.leader else np.array([cell])
        side = (target - regime.position[cell]) * slide.sense[cell]
        for other in leaving.tolist():
            astray = abs(self._values[-1, other] - regime.position[other])
            near = astray < _SLIP / _PAST * self._band[other] and cell == slide.leader
            self._slack[other] = 2 * astray if near else 0.0
            self._slid.add((other, slide.leader))
            self._place(other, regime.position[other] + side * slide.sense[other])
        slide.sense[leaving] = 0
        if cell == slide.leader:
            regime.slides[:] = [x for x in regime.slides if x is not slide]


def _near_misses(theta: Floats, excess: Floats) -> Floats:
    """More points round each crest of the excess that may reach past 1 between two readings."""
    past = (excess > 1).any(axis=1)
    excess = excess[: past.argmax() + 1] if past.any() else excess
    rise = np.diff(excess, axis=0)
    crest = (rise[:-1] >= 0) & (rise[1:] < 0)
    gaps = np.diff(theta[: len(excess)])
    # The slope on either side may go on across the gap on the other.
    wider = (gaps[1:] / gaps[:-1])[:, None]
    reach = np.maximum(rise[:-1] * wider.clip(1, 4), -rise[1:] * (1 / wider).clip(1, 4))
    rows = 1 + np.flatnonzero((crest & (excess[1:-1] + reach > 1) & (reach > 1)).any(axis=1))
    return (theta[rows] + _ZOOM * np.where(_ZOOM < 0, gaps[rows - 1], gaps[rows])).ravel()


def _root(f: Callable[[float], float], a: float, b: float, fa: float, fb: float) -> float:
    """A zero of f, which rises from a to b, to rounding: the Illinois method."""
    x, side = b, 0
    for _ in range(_MAX_SECANTS):
        x = (a * fb - b * fa) / (fb - fa)
        fx = f(x)
        if abs(fx) < _ON_THRESHOLD or not a < x < b:
            break
        if fx > 0:
            b, fb, fa, side = x, fx, fa / (2 if side > 0 else 1), 1
        else:
            a, fa, fb, side = x, fx, fb / (2 if side < 0 else 1), -1
    return float(x)
