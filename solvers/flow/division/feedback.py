"""The variables and totals of a dividing population, from step to step.

A step takes them to go on in a straight line. How far off that proves sets the next step's length.
The cohorts' closure iterates instead, 7.5 times a step on the presets. Here each iteration would
repeat the whole step of the cells, for digits that they do not have.
"""

from functools import partial
from itertools import count as counter

import numpy as np
import scipy

from solvers.arrays import Floats
from solvers.flow.division.cells import MovingCells, column_means
from solvers.formulas.functions import Values
from solvers.progress import tick
from solvers.system import Problem
from solvers.tolerances import TINY

_SMALL = 1e-3  # of its greatest: a smaller signal is foretold no better than one of this size
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12  # for the variables within a step
_MAX_CALLS = 2000  # of their rates in a step: more means a pole, or a switch that chatters


class ExtrapolatedFeedback:
    """`values` are those at the time `t`, and `size` the greatest that each has been."""

    def __init__(self, problem: Problem, cells: MovingCells) -> None:
        self._problem, self.names = problem, problem.feedback_names
        variables = np.array(list(problem.variables_start.values()))
        self.t, self.values = 0.0, np.append(variables, self._totals(cells, 0.0, variables))
        self._trend, self.size = np.zeros(len(self.names)), np.abs(self.values)

    def __call__(self, t: Floats | float) -> Values:
        """What they are foretold to be. One that is not negative now is not foretold to be."""
        rows = zip(self.names, self.values, self._trend, strict=True)
        return {
            name: np.maximum(y + trend * (t - self.t), 0 if y >= 0 else -np.inf)
            for name, y, trend in rows
        }

    def after(self, cells: MovingCells, t: float) -> tuple[Floats, float]:
        """Their values when the population at t is `cells`, and the relative error foretold."""
        if not self.names:
            return self.values, 0.0
        count, expected = len(self._problem.variables), self.values + (t - self.t) * self._trend
        variables = expected[:count]
        totals = self._totals(cells, t, variables)
        if count and np.isfinite(totals).all():
            variables = self._variables(totals, t)
            totals = self._totals(cells, t, variables)
        values = np.append(variables, totals)
        scale = np.maximum(np.abs(values), np.abs(self.values)) + _SMALL * self.size + TINY
        return values, float((np.abs(values - expected) / scale).max())

    def accept(self, values: Floats, t: float) -> None:
        self._trend = (values - self.values) / (t - self.t)
        self.t, self.values, self.size = t, values, np.maximum(self.size, np.abs(values))

    def _totals(self, cells: MovingCells, t: float, variables: Floats) -> Floats:
        now, mass = dict(zip(self._problem.variables, variables, strict=True)), cells.mass.sum(0)
        weights = (partial(phi, t=t, feedback=now) for phi in self._problem.totals.values())
        return np.array([mass @ column_means(phi, cells.edges) for phi in weights])

    def _variables(self, totals: Floats, end: float) -> Floats:
        """The variables at `end`, when the totals go straight to these. NaN if they blow up."""
        count = len(self._problem.variables)
        rises = (totals - self.values[count:]) / (end - self.t)

        def change(t: float, y: Floats) -> Floats:
            tick()
            values = np.append(y, self.values[count:] + (t - self.t) * rises)
            now = dict(zip(self.names, values, strict=True))
            rates = np.array([rate(0.0, t, now) for rate in self._problem.variables.values()])
            if not np.isfinite(rates).all() or next(calls) > _MAX_CALLS:
                raise FloatingPointError
            return rates

        calls, floor = counter(), _ABSOLUTE * (self.size[:count] + _SMALL)
        solve, start = scipy.integrate.solve_ivp, self.values[:count]
        try:
            found = solve(change, (self.t, end), start, "LSODA", rtol=_RELATIVE, atol=floor)
        except FloatingPointError:
            return start * np.nan
        return np.asarray(found.y[:, -1] if found.success else start * np.nan)
