"""What passes between patches and cohorts, as functions of t; and the size that it is judged by."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, finite
from solvers.flow import panels
from solvers.flow.flow import SURVEY, Flow
from solvers.tolerances import TINY

_NOISE = 3.0  # times the last terms of a series
_SAME_FLUX = 2e-4  # of its size, on each panel


@dataclass(frozen=True, eq=False)
class Signal:
    """A polynomial between each two `knots`, as `series` (..., panels, 16), and 0 outside them.

    If it is `clean`, it is 0 too where it is lost in its own error, which selection could raise.
    """

    knots: Floats
    series: Floats
    clean: bool = False

    def __call__(self, t: Floats) -> Floats:
        flat = t.ravel()
        panel, share = panels.locate(self.knots, flat, "left")
        values = panels.evaluate(self.series.take(panel, axis=-2), 2 * share - 1)
        if self.clean:
            error = np.abs(self.series[..., -2:]).sum(axis=-1).take(panel, axis=-1)
            values[np.abs(values) <= _NOISE * error] = 0
        values[..., (flat < self.knots[0]) | (flat > self.knots[-1])] = 0
        return values.reshape(*values.shape[:-1], *t.shape)

    @property
    def active(self) -> np.ndarray:
        """The panels on which it is not 0."""
        return np.any(self.series.reshape(-1, *self.series.shape[-2:]) != 0, axis=(0, 2))

    @property
    def edges(self) -> Floats:
        """The knots of those panels."""
        return np.union1d(self.knots[:-1][self.active], self.knots[1:][self.active])

    def thinned(self) -> "Signal":
        """The same flux on fewer panels, since each is to be a panel of cohorts.

        It is interpolated. With the closures' least-squares fit, the error of the composite of the
        gallery's `pk` is 1.8e-3 in place of 5.7e-4.
        """
        t, active = panels.between(self.knots), self.active
        values = self.series @ panels.TO_VALUES
        allowed = _SAME_FLUX * np.abs(values).max(axis=1, keepdims=True)
        kept = np.union1d([0, len(t)], 1 + np.flatnonzero(np.diff(active)))
        while True:
            knots = self.knots[kept]
            series = self(panels.between(knots)) @ panels.TO_SERIES
            thin = Signal(knots, np.where(active[kept[:-1], None], series, 0))
            off = np.flatnonzero(np.any(np.abs(thin(t) - values) > allowed, axis=1))
            panel = np.searchsorted(kept, off, side="right") - 1
            finer = np.union1d(kept, (kept[panel] + kept[panel + 1]) // 2)
            if len(finer) == len(kept):
                return thin
            kept = finer


def summed(signals: list[Signal]) -> Signal:
    knots = np.unique(np.concatenate([x.edges for x in signals]))
    t = panels.between(knots)
    return Signal(knots, sum(x(t) for x in signals) @ panels.TO_SERIES)


class MassFloor:
    """A lower bound on the population's mass at any time, from its mass at some earlier ones.

    An error is small if it is small beside this, even when the population is dying out.
    """

    def __init__(self, flow: Flow) -> None:
        self._times = np.union1d(flow.survey_times, [0, flow.t_end])
        worst = finite(flow.loss(SURVEY[4:-4:8], self._times[:, None])).max(axis=1)
        steps = np.diff(self._times) * (worst[:-1] + worst[1:]) / 2
        self._lost = np.append(0, np.cumsum(steps))
        self._seen, self._best = np.array([-np.inf]), np.array([-np.inf])

    def add(self, t: Floats, mass: Floats) -> None:
        seen = np.append(self._seen, t)
        best = np.append(self._best, np.log(np.abs(mass) + TINY) + self._loss_by(t))
        order = np.argsort(seen, kind="stable")
        self._seen, self._best = seen[order], np.maximum.accumulate(best[order])

    def __call__(self, t: Floats) -> Floats:
        best = self._best[np.searchsorted(self._seen, t, side="right") - 1]
        return np.exp(np.minimum(best - self._loss_by(t), 600))

    def _loss_by(self, t: Floats) -> Floats:
        return np.interp(t, self._times, self._lost)
