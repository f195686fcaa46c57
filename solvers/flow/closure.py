"""Turns a model with feedback into one without, by finding its variables and totals in time.

In the continuum total(φ) = ∫φρ ds is a sum of W·φ(x) over cohorts, to O(ε). The cohorts and the
variables are integrated together, once, and nothing is taken from the chain. The result is a set of
known functions of t, with which every continuum method works as for any time-dependent model.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.division.signals import signals_until
from solvers.flow.feedback.integration import FeedbackIntegrator, OutOfWork, SignalPanel
from solvers.flow.feedback.smoothness import SMOOTH
from solvers.flow.feedback.variables import FADED
from solvers.formulas.functions import Values
from solvers.model.problem import Problem
from solvers.model.timeline import settled_time, timeline
from solvers.tolerances import TINY

_FITTED_TERMS = 10  # of a series that is fitted to steps with weak kinks
_WINDOW = 1.5  # the steps from t over this to t are those that must show no change
_CREEP = 1e-11  # of a signal: a steady drift of more than this over them is no rounding
_ARRIVED = 1e-3  # in s: a population whose mean moves less over them is going nowhere
_FOR_EVER = 1e15  # times the model's time scale


def _rises(shares: Floats, terms: int) -> Floats:
    """The basis in which a signal's change since the start of its panel is held."""
    return shares[..., None] * panels.basis(2 * shares - 1)[..., :terms]


_TO_RISES = np.linalg.inv(_rises(panels.FRACTIONS[1:], panels.DEGREE)).T


class Closure:
    """The variables and totals as functions of t, good to about `tolerance`. Past the last knot
    they stay as they are.

    A panel holds its first values and their changes apart, so that a ratio of totals keeps its
    digits as both rise from 0.
    """

    def __init__(
        self, names: tuple[str, ...], knots: Floats, values: Floats, tolerance: float = SMOOTH
    ) -> None:
        """`values` is (signals, steps, 16). One more row, if given, is the whole mass."""
        self.names, self.knots, self.tolerance = names, knots, tolerance
        self._first = values[..., 0]
        rises = (values[..., 1:] - values[..., :1]) @ _TO_RISES
        self._series = np.pad(rises, ((0, 0), (0, 0), (0, 1)))
        # What is never negative but for its error is never negative.
        noise = tolerance * np.abs(values).max(axis=(1, 2))
        self._floor = np.where(values.min(axis=(1, 2)) >= -noise, 0, -np.inf)[:, None]
        self._last: tuple[Floats, Values] = np.empty(0), {}

    def __call__(self, t: Floats) -> Values:
        # Every term and derivative of a step asks for the same times.
        asked, answer = self._last
        if t.shape == asked.shape and answer and np.array_equal(t, asked):
            return answer
        answer = dict(zip(self.names, self._rows(t, slice(len(self.names))), strict=True))
        self._last = t.copy(), answer
        return answer

    def mass(self, t: ArrayLike) -> Floats:
        """The mass of all its cohorts, and of what the ends hold."""
        return self._rows(np.asarray(t, dtype=float), slice(len(self.names), None))[0]

    def _rows(self, t: Floats, rows: slice) -> Floats:
        flat = t.ravel()
        step = np.searchsorted(self.knots[1:-1], flat, side="right")
        share = ((flat - self.knots[step]) / np.diff(self.knots)[step]).clip(0, 1)
        rise = share * panels.evaluate(self._series[rows].take(step, axis=1), 2 * share - 1)
        values = np.maximum(self._first[rows].take(step, axis=1) + rise, self._floor[rows])
        return values.reshape(len(values), *t.shape)


def close(problem: Problem, t_end: float) -> Closure:
    if problem.division:
        return Closure(*signals_until(problem, t_end))
    line = timeline(problem, t_end)
    steps = list(FeedbackIntegrator(problem, line.knots, line.onset).steps())
    return _closure(problem, _merged(steps))


def _closure(problem: Problem, steps: list[SignalPanel]) -> Closure:
    knots = np.array([0.0, *(step.end for step in steps)])
    values = np.stack([step.signals for step in steps], axis=1)
    tolerance = float(np.average([step.tolerance for step in steps], weights=np.diff(knots)))
    return Closure((*problem.variables, *problem.totals), knots, values, tolerance)


def _merged(steps: list[SignalPanel]) -> list[SignalPanel]:
    """The steps with their weak kinks fitted away, on as few panels as keep their tolerance. What
    the continuum costs grows as the square of their number."""
    merged, start, first = [], 0.0, 0
    while first < len(steps):
        best, last = steps[first], first + 1
        if best.tolerance > SMOOTH:
            for count in range(first + 1, len(steps) + 1):
                if fitted := _fitted(start, steps[first:count]):
                    best, last = fitted, count
                if steps[count - 1].corner or count > last + 1:
                    break
        merged.append(best)
        start, first = best.end, last
    return merged


def _fitted(start: float, steps: list[SignalPanel]) -> SignalPanel | None:
    knots = np.array([start, *(step.end for step in steps)])
    t = (knots[:-1, None] + np.diff(knots)[:, None] * panels.FRACTIONS).ravel()
    values = np.hstack([step.signals for step in steps])
    first, tolerance = values[:, :1], [step.tolerance for step in steps]
    design = _rises((t - start) / (knots[-1] - start), _FITTED_TERMS)
    series = np.linalg.lstsq(design, (values - first).T)[0].T
    errors = [step.tolerance * np.abs(step.signals).max(axis=1) for step in steps]
    allowed = 3 * np.repeat(errors, len(panels.NODES), axis=0).T
    if np.any(np.abs(first + series @ design.T - values)[:-1] > allowed[:-1]):
        return None
    signals = first + series @ _rises(panels.FRACTIONS, _FITTED_TERMS).T
    usual = float(np.average(tolerance, weights=np.diff(knots)))
    return replace(steps[-1], signals=signals, tolerance=usual)


def settle(problem: Problem) -> Closure:
    """The closure up to a time when nothing has changed for a third of the run."""
    if problem.division:
        return Closure(*signals_until(problem, np.inf))
    changing = settled_time(problem)
    line = timeline(problem, changing)
    integrator = FeedbackIntegrator(problem, np.append(np.unique(line.knots), np.inf), line.onset)
    names = (*problem.variables, *problem.totals)
    placed = np.array(
        [name in problem.totals and problem.totals[name].uses_position for name in names]
    )
    steps: list[SignalPanel] = []
    size, restless = np.zeros(len(names)), np.ones(len(names), bool)
    try:
        for step in integrator.steps():
            steps.append(step)
            size = np.maximum(size, np.abs(step.signals[:-1]).max(axis=1))
            late = [s for s in steps if s.end > step.end / _WINDOW]
            values = np.hstack([s.signals[:-1] for s in late])
            level = np.abs(values).max(axis=1) + FADED * size
            tolerance = min(s.tolerance for s in late)
            restless = np.ptp(values, axis=1) > 3 * tolerance * level
            if tolerance == SMOOTH and not restless.any():
                restless = _creeps(steps, level)
            # A total may stand still only because the population has yet to reach what it counts.
            if np.ptp([s.mean for s in steps[-len(late) - 1 :]]) > _ARRIVED:
                restless |= placed
            if len(steps) > 8 and step.end > _WINDOW * changing and not restless.any():
                return _closure(problem, _merged(steps))
            if len(steps) > 60 and (swings := _keeps_swinging(steps)).any():
                raise NotApplicable(
                    "no-steady-state",
                    f"The continuum reaches no steady state: {names[swings.argmax()]} still "
                    f"oscillates at t = {step.end:.4g}.",
                )
            if step.end * (integrator.pace or 1) > _FOR_EVER + changing * integrator.pace:
                break
    except OutOfWork:
        if not steps:
            raise
    raise NotApplicable(
        "no-steady-state",
        f"The continuum gave up its search for a steady state at t = {steps[-1].end:.4g}, where "
        f"{names[restless.argmax()]} is still changing.",
    )


def _creeps(steps: list[SignalPanel], level: Floats) -> np.ndarray:
    """Which signals drift slowly but steadily, with no sign of coming to rest."""
    late = [s for s in steps if s.end > steps[-1].end / _WINDOW]
    start = steps[-len(late) - 1].end if len(late) < len(steps) else 0.0
    knots = np.array([start, *(step.end for step in late)])
    t = (knots[:-1, None] + np.diff(knots)[:, None] * panels.FRACTIONS).ravel()
    values = np.hstack([step.signals[:-1] for step in late])
    early, later = np.diff([np.interp(np.linspace(t[0], t[-1], 3), t, y) for y in values]).T
    return (np.abs(later) > _CREEP * level) & (np.abs(later - early) < np.abs(early) / 2)


def _keeps_swinging(steps: list[SignalPanel]) -> np.ndarray:
    """Which signals have swung many times, as widely in the last third as in the one before."""
    third = len(steps) // 3
    before, late = (np.hstack([s.signals[:-1] for s in steps[k * third :][:third]]) for k in (1, 2))
    width = np.ptp(late, axis=1)
    wide = width > np.maximum(0.95 * np.ptp(before, axis=1), 0.02 * np.abs(late).max(axis=1))
    return wide & (np.abs(np.diff(late)).sum(axis=1) > 6 * (width + TINY))
