"""Turns a model with feedback into one without, by finding its variables and totals in time.

In the continuum total(φ) = ∫φρ ds is a sum of W·φ(x) over cohorts, to O(ε). The cohorts and the
variables are integrated together, once, and nothing is taken from the chain. The result is a set of
known functions of t, with which every continuum method works as for any time-dependent model.

On each step the variables and totals are polynomials in t. From a guess of them we move the
cohorts, those born during the step among them, sum the totals, solve for the variables, and go
round again.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.flow import panels
from solvers.flow.coupling import FADED, Crowd, Failure, coupled_step, first_crowd
from solvers.flow.periodic import coefficients_of
from solvers.formulas.functions import Values
from solvers.model.problem import Problem
from solvers.model.timeline import settled_time, timeline
from solvers.progress import tick
from solvers.tolerances import TINY

_MAX_STEPS = 4000
_MAX_STEPS_TO_SETTLE = 600
_CHATTER = 120  # so many tries that get nowhere mean a switch that flips without end
_STAIRCASE = 1e-6  # signals known less well than this are sums of something with a jump
_SMOOTH_TERMS = 8
_SHORTEST, _INSTANT = 1e-7, 1e-12  # a step this part of t, or this long, is not made shorter


class Closure:
    """The variables and totals as functions of t. Past the last knot they stay as they are."""

    def __init__(self, names: tuple[str, ...], knots: Floats, values: Floats) -> None:
        """`values` is (signals, steps, 16)."""
        self.names, self.knots, self._series = names, knots, values @ panels.TO_SERIES
        self._last: tuple[Floats, Values] = np.empty(0), {}

    def __call__(self, t: Floats) -> Values:
        # Every term and derivative of a step asks for the same times.
        asked, answer = self._last
        if t.shape == asked.shape and answer and np.array_equal(t, asked):
            return answer
        flat = t.ravel()
        step = np.searchsorted(self.knots[1:-1], flat, side="right")
        xi = 2 * (flat - self.knots[step]) / np.diff(self.knots)[step] - 1
        values = panels.evaluate(self._series.take(step, axis=1), xi.clip(-1, 1))
        answer = dict(zip(self.names, values.reshape(len(self.names), *t.shape), strict=True))
        self._last = t.copy(), answer
        return answer


@dataclass(frozen=True)
class _Step:
    end: float
    signals: Floats  # (signals, 16)
    tolerance: float


def close(problem: Problem, t_end: float) -> Closure:
    knots = timeline(problem, t_end).knots
    steps = list(_march(problem, knots))
    closure, tolerance = _closure(problem, steps), max(step.tolerance for step in steps)
    return _smoothed(closure, knots, tolerance) if tolerance > _STAIRCASE else closure


def _smoothed(closure: Closure, knots: Floats, tolerance: float) -> Closure:
    """The closure on as few panels as hold it to its tolerance, with its staircase fitted away."""
    xi = np.linspace(-1, 1, 257)
    design = panels.basis(xi)[:, :_SMOOTH_TERMS]
    fit = np.linalg.pinv(design).T
    for _ in range(20):
        t = knots[:-1, None] + np.diff(knots)[:, None] * (xi + 1) / 2
        values = np.array(list(closure(t).values()))
        misfit = np.abs(values @ fit @ design.T - values).mean(axis=2)
        rough = np.any(misfit > tolerance * np.abs(values).max(axis=2), axis=0)
        if not rough.any():
            nodes = panels.basis(panels.NODES)[:, :_SMOOTH_TERMS]
            return Closure(closure.names, knots, values @ fit @ nodes.T)
        knots = np.union1d(knots, (knots[:-1] + knots[1:])[rough] / 2)
    return closure


def settle(problem: Problem) -> Closure:
    """The closure up to a time when nothing has changed for a third of the run."""
    changing = settled_time(problem)
    knots = np.append(timeline(problem, changing).knots if changing else 0.0, np.inf)
    steps: list[_Step] = []
    size = np.zeros(len(problem.variables) + len(problem.totals))
    for step in _march(problem, knots):
        steps.append(step)
        size = np.maximum(size, np.abs(step.signals).max(axis=1))
        late = np.hstack([s.signals for s in steps if s.end > step.end / 1.5])
        if len(steps) > 8 and step.end > 1.5 * changing:
            level = np.abs(late).max(axis=1) + FADED * size
            if np.all(np.ptp(late, axis=1) <= 3 * step.tolerance * level):
                return _closure(problem, steps)
        if len(steps) >= _MAX_STEPS_TO_SETTLE or (len(steps) > 60 and _keeps_swinging(steps)):
            break
    swings = _swings(late)[np.ptp(late, axis=1) > 3 * step.tolerance * size]
    what = "still oscillates" if np.any(swings > 2.5) else "is still growing or drifting"
    raise NotApplicable(
        "no-steady-state",
        f"The continuum reaches no steady state: it {what} at t = {steps[-1].end:.4g}.",
    )


def _swings(signals: Floats) -> Floats:
    """How many times each signal has run through its range."""
    return np.abs(np.diff(signals)).sum(axis=1) / (np.ptp(signals, axis=1) + TINY)


def _keeps_swinging(steps: list[_Step]) -> bool:
    """Whether a signal has swung many times, as widely in the last third as in the one before."""
    third = len(steps) // 3
    before, late = (np.hstack([s.signals for s in steps[k * third :][:third]]) for k in (1, 2))
    wide = np.ptp(late, axis=1) > np.maximum(
        0.95 * np.ptp(before, axis=1), 0.02 * np.abs(late).max(axis=1)
    )
    return bool(np.any(wide & (_swings(late) > 6)))


def _closure(problem: Problem, steps: list[_Step]) -> Closure:
    knots = np.array([0.0, *(step.end for step in steps)])
    values = np.stack([step.signals for step in steps], axis=1)
    return Closure((*problem.variables, *problem.totals), knots, values)


def _march(problem: Problem, knots: Floats) -> Iterator[_Step]:
    coefficients = coefficients_of(problem)
    crowd: Crowd = first_crowd(problem, coefficients)
    t, length, stalled = 0.0, 0.25, 0
    recent: deque[float] = deque(maxlen=_CHATTER)
    for _ in range(_MAX_STEPS):
        tick()
        recent.append(t)
        if len(recent) == _CHATTER and t < 1.01 * recent[0]:
            break
        stop = knots[np.searchsorted(knots, t, side="right")]
        end = stop if t + 1.05 * length >= stop else t + length
        short = end - t < _SHORTEST * end + _INSTANT
        try:
            later, signals, error = coupled_step(problem, coefficients, crowd, t, end)
        except (Failure, ModelError) as failure:
            if short:
                raise _failed(failure) from None
            length = (end - t) / 3
            continue
        length = (end - t) * (3 if short else np.clip(0.85 * max(error, TINY) ** -0.1, 0.2, 3))
        if error <= 1 or short:
            stalled = (stalled + 1) * short
            soars = error > 1 and np.any(later.size > 2 * crowd.size + 1)
            if soars or stalled > 30:
                raise _failed(Failure.of(problem, signals, end))
            crowd, t = later, float(end)
            yield _Step(t, signals, crowd.tolerance)
            if t >= knots[-1]:
                return
    raise NotApplicable(
        "too-long",
        f"The feedback changes too often for the continuum to follow it past t = {t:.4g}.",
    )


def _failed(error: ModelError) -> NotApplicable:
    return NotApplicable("feedback-fails", f"{error.field}: In the continuum: {error.message}")
