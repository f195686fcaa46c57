"""One step of the cohorts and the variables together.

On a step the variables and totals, its *signals*, are polynomials in t. From a guess of them we
move the cohorts, those born during the step among them, sum the totals, solve for the variables,
and go round again. Each such round is a sweep.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.flow import panels
from solvers.flow.coefficients import coefficients_of
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.motion import INSIDE, ExistingCohorts, Recruits, Stretching
from solvers.flow.feedback.quadrature import FeedbackState, GaussCohorts
from solvers.flow.feedback.smoothness import KINKED, ROUGH, SMOOTH, Smoothness
from solvers.flow.feedback.switches import FrozenSwitches, first_changes
from solvers.flow.feedback.totals import Ends, totals_of
from solvers.flow.feedback.variables import Update, improved
from solvers.formulas.functions import Values
from solvers.system import Problem
from solvers.tolerances import FADED, TINY, VANISHES

_MAX_SWEEPS = 30
_HUGE = 1e100
_WEIGHTLESS = 1e-15  # of the heaviest: such a panel is dropped
_TRAVEL = 1 / 4  # in s: how far a step may carry cohorts where all is not smooth
_FEW = 32  # panels: so many cost less than to merge them
_NEAR = {SMOOTH: 1e-7, KINKED: 2e-4, ROUGH: 2e-3}  # in s: what may be merged at each tolerance
# An error counts for as long as it lasts. So where there are kinks, a step that is less than
# this share of what the motion allows, and of the time so far, may be rougher, up to a limit.
_BRIEF, _LOOSEST = 0.1, 1e-3
_NEARLY = 1e-4  # sweeps that stall below this will get no further
_OVERHEAD = 60  # a sweep costs as much as so many panels, whatever their number
_GRID = np.linspace(0, 1, 33)  # in s, or in shares of a step
PROBES = _GRID.clip(*INSIDE)


class Attempt(NamedTuple):
    """A step that has been tried: the `state` at its end, and the `signals` (signals + 1, 16) on
    the way, with the whole mass last.

    `error` is over the `tolerance`, and `courant` is the step over the longest that the motion
    allows. As shares of the step, it must end at its first `event`, and may be rough at `kinks`.
    """

    state: FeedbackState
    signals: Floats
    tolerance: float
    error: float
    courant: float
    event: float
    kinks: Floats


class FeedbackStepper:
    """Tries steps of one problem, and counts the `work` that they take."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.names = problem, problem.feedback_names
        self.smoothness = Smoothness(coefficients_of(problem))
        self.switches = FrozenSwitches(problem)
        self.flow = coefficients_of(self.switches.problem)
        self.fed = [self.flow.has_distributed or not f.is_zero for f in problem.sources[:2]]
        self.work = 0

    def named(self, signals: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, signals, strict=True))

    def directions(self, t: Floats, now: Values) -> Floats:
        """At each end and time (2, T), whether the drift leads in (1), out (−1) or nowhere."""
        v = self.smoothness.coefficients.drift(PROBES[:, None], t, 0, now)
        inflow = np.array([v[0], -v[-1]])
        return np.where(np.abs(inflow) > VANISHES * np.abs(v).max(axis=0), np.sign(inflow), 0)

    @np.errstate(all="ignore")
    def attempt(self, before: FeedbackState, start: float, end: float) -> Attempt:
        step = _Sweeps(self, before, start, end)
        step.converge()
        error, courant, allowed = step.error, step.courant, step.tolerance
        if step.tolerance > SMOOTH:
            # A panel is interpolated here, which needs it twice as gentle as a Gauss rule does.
            travel = np.ptp(step.cohorts.x, axis=2).max(initial=0)
            courant = max(2 * courant, travel / _TRAVEL)
            brevity = _BRIEF / max(courant, (end - start) / end)
            allowed = min(step.tolerance * max(brevity, 1) ** 2, _LOOSEST)
        event, kinks = self._event_and_kinks(step.solved, step.t)
        if error > allowed:
            kinks = np.append(kinks, step.crossings())
        elif event == 1:
            # A signal that is negative by no more than its error makes no rate negative.
            doubtful = step.signals > -allowed * step.scale[:, None]
            self.check_signs(step.t, np.where(doubtful, np.abs(step.signals), step.signals))
        size = np.maximum(before.size, np.abs(step.signals).max(axis=1))
        after = FeedbackState(step.kept(), step.totals.held[:, -1], step.signals[:, -1], size)
        signals = np.vstack([step.signals, step.totals.mass])
        return Attempt(after, signals, allowed, error / allowed, courant, event, kinks)

    def _event_and_kinks(self, signals: Floats, t: Floats) -> tuple[float, Floats]:
        """An event is a switch that is thrown, or a turn of the drift at an end."""
        series = signals @ panels.TO_SERIES

        def along(shares: Floats) -> tuple[Floats, Values]:
            values = series @ panels.basis(2 * shares - 1).T
            values[:, shares == 0] = signals[:, :1]
            return t[0] + (t[-1] - t[0]) * shares, self.named(values)

        events, kinks = self.switches.events_and_kinks(along)
        if not all(term.is_constant for term in self.problem.all_rates):
            turns = first_changes(lambda shares: self.directions(*along(shares)), _GRID)
            events = np.append(events, turns)
        return float(events.min(initial=1)), kinks

    def check_signs(self, t: Floats, signals: Floats) -> None:
        """Raise if the signals make a rate or a source negative."""
        classes = np.rint(self.problem.N * _GRID)[:, None]
        for term in *self.problem.all_rates, *self.problem.sources:
            if term.uses_feedback:
                at = classes if term.uses_position else classes[:1]
                term.at_classes(at, t, self.named(signals))

    def blow_up(self, signals: Floats, t: float) -> ModelError:
        size = np.nan_to_num(np.abs(signals), nan=np.inf).max(axis=1)
        name = self.names[int(np.argmax(size))]
        term = {**self.problem.variables, **self.problem.totals}[name]
        return ModelError(term.field, f"{name} blows up, or changes without bound, at t = {t:.6g}.")


class _Sweeps:
    """The signals and the cohorts at the nodes `t` of one step, as each sweep leaves them."""

    def __init__(
        self, stepper: FeedbackStepper, before: FeedbackState, start: float, end: float
    ) -> None:
        self.stepper, self.smoothness = stepper, stepper.smoothness
        self.size, self.end = before.size, end
        self.t = t = panels.inside(np.array([start]), np.array([end]))[0]
        self.signals = np.repeat(before.signals[:, None], len(t), axis=1)
        now, variables = stepper.named(self.signals), self.signals[: len(stepper.problem.variables)]
        self.modes, self.update = stepper.switches.modes(t, now), Update(variables, variables, 0.0)
        direction = stepper.directions(t[:1], stepper.named(self.signals[:, :1]))[:, 0]
        # An end that the drift leaves lets go of what it has held.
        freed = (direction > 0) & (before.held != 0)
        self.ends = Ends(direction > 0, direction < 0, np.where(freed, 0, before.held))
        first = before.cohorts
        if freed.any():
            first = quadrature.joined(first, quadrature.points(INSIDE[freed], before.held[freed]))
        self.existing = ExistingCohorts(
            self.smoothness, first, t, end - start, not any(stepper.fed)
        )
        fed = np.flatnonzero(self.ends.inward & stepper.fed).tolist()
        self.recruits = [Recruits(self.smoothness, side, t, now) for side in fed]
        self.change = np.inf

    def converge(self) -> None:
        for sweep in range(_MAX_SWEEPS):
            earlier = self.change
            self._sweep()
            if sweep > 0 and self.change < min(self.tolerance, KINKED) / 10:
                return
            if sweep > 3 and self.tolerance > SMOOTH and earlier / 2 < self.change < _NEARLY:
                return

    def _sweep(self) -> None:
        stepper, smoothness, t = self.stepper, self.smoothness, self.t
        flow = stepper.flow
        groups: list[ExistingCohorts | Recruits] = [self.existing, *self.recruits]
        now = stepper.named(self.signals) | self.modes
        self.stretching = Stretching.of(flow, smoothness.drift_breaks, t, now)
        self.cohorts = quadrature.joined(*(x.sweep(flow, now, self.stretching) for x in groups))
        self.cuts = np.hstack([smoothness.breaks(t, now), np.tile(self.ends.walls, (len(t), 1))])
        self.totals = totals_of(flow, self.cohorts, self.ends, self.cuts, t, now, smoothness)
        passes = len(groups) + 1 if self.cuts.size else len(groups)
        stepper.work += _OVERHEAD * passes + len(self.cohorts.x)
        if count := len(self.update.values):
            now = stepper.named(np.vstack([self.update.floored, self.totals.values])) | self.modes
            self.update = improved(stepper.switches, self.update.values, now, self.size[:count], t)
        new = np.vstack([self.update.floored, self.totals.values])
        if not np.abs(new).max() < _HUGE:
            raise stepper.blow_up(new, self.end)
        self.tolerance = smoothness.tolerance
        if self.ends.reached_by(self.cohorts.x):
            self.tolerance = max(self.tolerance, KINKED)
        self.scale = np.abs(new).max(axis=1) + FADED * self.size + TINY
        # Newton's method leaves about the square of its last step.
        in_paths = self._among_existing(np.abs(self.existing.moved).max(axis=2) ** 2)
        in_paths += sum(np.abs(x.moved[..., -1]).mean() ** 2 for x in self.recruits)
        in_signals = (np.abs(new - self.signals).max(axis=1) / self.scale).max()
        self.signals, self.change = new, max(in_signals, in_paths)

    def _among_existing(self, errors: Floats) -> float:
        """The worst; or their mean by mass, if some paths cannot be smooth and only most must."""
        if self.tolerance == SMOOTH:
            return float(errors.max(initial=0))
        weight = np.abs(self.cohorts.mass[: len(errors)]).max(axis=2)
        return float((errors * (weight / (weight.sum() + TINY))).sum())

    @property
    def solved(self) -> Floats:
        """The signals as polynomials, in which a store may have gone below 0."""
        return np.vstack([self.update.values, self.totals.values])

    @property
    def error(self) -> float:
        in_signals = (panels.tail(self.solved) / self.scale).max()
        in_mass = panels.tail(self.totals.mass) / (np.abs(self.totals.mass).max() + TINY)
        in_paths = self._among_existing(panels.tail(self.stretching.along(self.existing.x)))
        if self.tolerance > SMOOTH:
            in_paths /= 10
        return max(in_signals, in_mass, in_paths, self.change)

    @property
    def courant(self) -> float:
        return max(self.update.courant, self.existing.courant, *(x.courant for x in self.recruits))

    def crossings(self) -> Floats:
        """The shares of the step at which the edge of a panel, where ρ may jump, passes a cut."""
        if not self.cuts.size:
            return np.empty(0)
        existing = self.cohorts[: len(self.existing.x)]
        mass = np.abs(existing.mass[..., 0]).sum(axis=1)
        paths = np.vstack(quadrature.edges(existing.x[mass > KINKED * mass.sum()]))
        gaps = (paths[:, None] - self.cuts.T).reshape(-1, len(self.t))
        gaps = gaps[gaps[:, 0] * gaps[:, -1] < 0]
        return (panels.crossing(gaps, np.zeros(len(gaps))) + 1) / 2

    def kept(self) -> GaussCohorts:
        """The cohorts at the end of the step that are in the chain, and count for something."""
        cohorts, ends = self.cohorts[..., -1], self.ends
        distributed, width = self.stepper.flow.has_distributed, self.smoothness.panel_width
        if ends.outward.any():
            cohorts, _ = quadrature.cut(cohorts, np.tile(ends.walls, (len(cohorts.x), 1)))
            cohorts = cohorts[~ends.beyond(cohorts.x).any(axis=0)]
        weight = np.abs(cohorts.mass).max(axis=1)
        counts = weight > _WEIGHTLESS * weight.max(initial=0)
        if distributed:  # an empty panel may yet get recruits
            counts |= cohorts.width.max(axis=1) > _WEIGHTLESS
        cohorts = cohorts[counts]
        if len(cohorts.x) > _FEW:
            cohorts = quadrature.merged(cohorts, _NEAR[self.tolerance], distributed)
        return cohorts if width == 1 else quadrature.narrowed(cohorts, 2 * width)
