"""A dividing population on its way through time, or to its steady state.

Its cells change with every step, so the chain's `March` cannot take them. On the fixed classes of
the chain, the preset `dividing-macrophages` takes 26 times as long as this at N = 100,000. With the
cohorts' rule for the next step, it and `cell-size` take a sixth more steps.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvers.errors import NotApplicable
from solvers.flow.division.cells import FOUNDERS, MovingCells
from solvers.flow.division.feedback import ExtrapolatedFeedback
from solvers.flow.division.mesh import Resolution, first_cells
from solvers.flow.division.settling import SettlingMonitor
from solvers.flow.division.step import CellStepper
from solvers.flow.fitting import Samples
from solvers.flow.refusals import overflow
from solvers.formulas.functions import Values
from solvers.progress import tick
from solvers.solution import STEADY
from solvers.system import Problem
from solvers.system.timeline import settled_time, timeline
from solvers.tolerances import BESIDE, SAME_TIME, TINY

# These three are for the coarsest cells.
_STRIDE = 0.08  # a step, times the pace of the flow
_PER_PANEL = 24  # steps between two knots of the timeline, if a formula changes there
_FORESEEN = 2e-3  # how well a straight line must foretell the variables and totals over a step

_FIRST, _GROWTH = 1 / 32, 1.5  # the first step over a usual one, and each next over the last
_BRIEF = 1e-3  # of a usual step: one this short is taken, whatever the feedback does in it
_JITTER = 0.02  # a smaller error may be the cells' own, which no shorter step would mend
_FINE_STEPS = 1500  # after so many, a run goes on with the coarsest cells
_MAX_STEPS = 6000
_HUGE = 1e250

_FOR_SIGNALS = Resolution(epsilon=0.0, detail=1e-3, fineness=1.5)
_SIGNAL_TOLERANCE = 1e-4  # a fit is then about as good as those cells are


class _OutOfSteps(NotApplicable):
    def __init__(self, t: float) -> None:
        super().__init__(
            "too-long",
            f"The dividing population has not settled by t = {t:.4g}, and the continuum follows it "
            "no further. Ask for an earlier time.",
        )


class DividingPopulation:
    """`trace` has a row for each step: t, the variables, the totals and the whole mass."""

    def __init__(self, problem: Problem, resolution: Resolution) -> None:
        self.problem, self._stepper = problem, CellStepper(problem, resolution)
        self.coefficients = self._stepper.coefficients
        self._cells = first_cells(self.coefficients, resolution)
        self.signals = ExtrapolatedFeedback(problem, self._cells)
        halves = resolution.epsilon * self.coefficients.half_classes(self.signals(0.0))
        self._cells.mass[FOUNDERS, [0, -1]] += halves
        self.t, self.trace = 0.0, [np.array([0.0, *self.signals.values, self._cells.mass.sum()])]
        self._h, self._owed, self._tries = np.nan, 0.0, 0
        self._refine(resolution.fineness)
        try:
            self._constant_from = settled_time(problem)
        except NotApplicable:
            self._constant_from = np.inf

    @property
    def just_now(self) -> float:
        """The time, but before any switch at it."""
        return self.t * (1 - BESIDE)

    @property
    def feedback(self) -> Values:
        return self.signals(self.t)

    def at(self, t: float, end: float) -> MovingCells:
        """At a time that is not past, or `STEADY`. `end` is the last that will be asked for."""
        return self._steady() if t == STEADY else self._run(t, end)

    @np.errstate(all="ignore")
    def _run(self, t: float, end: float) -> MovingCells:
        knots = timeline(self.problem, end).knots
        while self.t < t and np.isnan(self._growth):
            panel = int(np.searchsorted(knots, self.t, side="right"))
            stop, longest = t, np.inf
            if panel < len(knots) and self.t < self._constant_from:
                longest = (knots[panel] - knots[panel - 1]) / _PER_PANEL / self._fineness
                stop = min(t, knots[panel])
            self._step(stop, longest)
            if self.t == t:  # a step to an output is no sign of a long run
                self._tries -= 1
            if self._tries > _FINE_STEPS and self._fineness > 1 and t < np.inf:
                self._refine(1.0)
            if self.t > self._constant_from and self._monitor.due():
                self._look()
                if t == np.inf and self._monitor.swings:
                    raise _OutOfSteps(self.t)
        cells = self._stepper.spread(self._cells, self.just_now, self._owed, self.feedback)
        if t == self.t or self._growth == 0:
            return cells
        factor = np.exp(self._growth * (t - self.t))
        if t < np.inf and factor * cells.mass.sum() > _HUGE:
            raise overflow()
        return MovingCells(cells.edges, cells.mass * factor)

    def _steady(self) -> MovingCells:
        """Found with the coarsest cells, and then left to settle on its own."""
        until = settled_time(self.problem)
        try:
            for fineness in sorted({1.0, self._fineness}):
                self._refine(fineness)
                cells = self._run(np.inf, until)
                if self._growth:
                    break
            if self._growth <= 0:
                return cells
            reason = "division outweighs removal, so the population grows without bound"
        except _OutOfSteps:
            reason = f"the dividing population is still changing at t = {self.t:.4g}"
        raise NotApplicable("no-steady-state", f"The continuum reaches no steady state: {reason}.")

    def _refine(self, fineness: float) -> None:
        self._stepper.resolution = replace(self._stepper.resolution, fineness=fineness)
        self._fineness, self._monitor, self._growth = fineness, SettlingMonitor(fineness), np.nan

    def _step(self, stop: float, longest: float) -> None:
        """One step towards `stop`. The spreading in its second half is owed to the next."""
        t, cells, scale = self.t, self._cells, self.problem.model.t_end
        stride = _STRIDE / self._fineness
        if np.isnan(self._h):
            most = min(stop, longest, scale)
            _, pace = self._stepper(cells, t, _BRIEF**2 * most, self.signals)
            self._h = float(np.fmin(_FIRST * stride / (pace + TINY), most))
            cells = self._stepper.readied(cells, t, self._h, self.feedback)
        while True:
            tick()
            self._tries += 1
            if self._tries > _MAX_STEPS:
                raise _OutOfSteps(t)
            h = min(self._h, longest)
            if stop < np.inf:  # it is reached in equal steps
                h = (stop - t) / np.ceil((stop - t) / h * (1 - SAME_TIME))
            end = stop if t + 1.5 * h > stop else t + h
            spread = self._stepper.spread(cells, t, self._owed + h / 2, self.feedback)
            after, pace = self._stepper(spread, t, h, self.signals)
            values, error = self.signals.after(after, end)
            if not np.isfinite(after.mass.sum() + pace + error):
                if h < _BRIEF**3 * max(t, scale):
                    raise NotApplicable(
                        "undefined-between-classes",
                        "A rate or a variable is not finite between two classes at about "
                        f"t = {t:.4g}, so the continuum has no value.",
                    )
                self._h = h / 8
                continue
            usual = stride / (pace + TINY)
            by_feedback = h * np.sqrt(_FORESEEN / (error + TINY)) / self._fineness
            least = (_BRIEF if error > _JITTER else 1 / 4) * min(usual, longest, scale)
            allowed = max(min(usual, by_feedback), least)
            self._h = min(allowed, _GROWTH * max(h, min(self._h, longest)))
            if allowed > h / 2:
                break
        self.signals.accept(values, end)
        self.t, self._cells, self._owed = end, after, h / 2
        self.trace.append(np.array([end, *values, after.mass.sum()]))
        if np.abs(self.trace[-1][1:]).max() > _HUGE:
            raise overflow()

    def _look(self) -> None:
        at = self._cells.places, self.t, self.feedback
        fed = any(term(*at).any() for term in self.problem.sources)
        mass = self._cells.mass.sum(axis=0)
        division = mass @ self._stepper.division(*at) / (mass.sum() + TINY)
        self._growth = self._monitor.growth(self._cells, self.signals, fed, division)


def signals_until(problem: Problem, t_end: float) -> list[Samples]:
    """The variables, the totals and the whole mass, up to `t_end` or the steady state."""
    population = DividingPopulation(problem, _FOR_SIGNALS)
    population.at(t_end, t_end)
    switches, steps = timeline(problem, population.t).switches, []
    for first, last in pairwise(population.trace):
        # With their midpoints, a fit cannot swing unseen over a long step beside short ones.
        rows = np.array([first, (first + last) / 2, last]).T
        corner = np.isclose(last[0], switches, rtol=BESIDE, atol=0).any()
        steps.append(Samples(rows[0], rows[1:], _SIGNAL_TOLERANCE, corner))
    return steps
