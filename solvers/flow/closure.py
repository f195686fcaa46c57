"""Turns a model with feedback into one without, by finding its variables and totals in time.

In the continuum total(φ) = ∫φρ ds is a sum of W·φ(x) over cohorts, to O(ε). The cohorts and the
variables are integrated together, once, and nothing is taken from the chain. The result is a set of
known functions of t, with which every continuum method works as for any time-dependent model.
"""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.flow.division.population import signals_until
from solvers.flow.feedback.integration import FeedbackIntegrator
from solvers.flow.feedback.settling import until_settled
from solvers.flow.fitting import Samples, fitted
from solvers.formulas.functions import Values
from solvers.solution import STEADY
from solvers.system import Problem
from solvers.system.timeline import timeline


class Closure:
    """The variables and totals as functions of t, good to about `tolerance`. Past the last knot
    they stay as they are."""

    def __init__(self, problem: Problem, steps: list[Samples], noise: float = 0.0) -> None:
        """The rows of the steps are the variables, the totals and the whole mass."""
        self.names = problem.feedback_names
        ends, first, series = zip(*fitted(steps, noise), strict=True)
        self.knots = np.array([0.0, *ends])
        self._first, self._series = np.stack(first, axis=1), np.stack(series, axis=1)
        lengths = [step.t[-1] - step.t[0] for step in steps]
        self.tolerance = float(np.average([step.tolerance for step in steps], weights=lengths))
        # What is never negative but for its error is never negative.
        values = np.hstack([step.values for step in steps])
        error = self.tolerance * np.abs(values).max(axis=1)
        self._floor = np.where(values.min(axis=1) >= -error, 0, -np.inf)[:, None]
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
        step, share = panels.locate(self.knots, t.ravel(), "right")
        rise = share * panels.evaluate(self._series[rows].take(step, axis=1), 2 * share - 1)
        values = np.maximum(self._first[rows].take(step, axis=1) + rise, self._floor[rows])
        return values.reshape(len(values), *t.shape)


def close(problem: Problem, t_end: float) -> Closure:
    """The closure up to `t_end`; or if that is `STEADY`, until nothing changes any more."""
    if problem.division:
        return Closure(problem, signals_until(problem, t_end))
    if t_end == STEADY:
        return Closure(problem, until_settled(problem))
    line = timeline(problem, t_end)
    return Closure(problem, list(FeedbackIntegrator(problem, line.knots, line.onset).steps()))
