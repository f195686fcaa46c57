"""One step of the cohorts and the variables together.

On a step the variables and totals are polynomials in t. From a guess of them we move the cohorts,
those born during the step among them, sum the totals, solve for the variables, and go round again.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients, coefficients_of
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.motion import INSIDE, ExistingCohorts, Recruits, Stretching
from solvers.flow.feedback.quadrature import FeedbackState, GaussCohorts
from solvers.flow.feedback.smoothness import KINKED, ROUGH, SMOOTH, Smoothness
from solvers.flow.feedback.switches import FrozenSwitches, changes_of
from solvers.flow.feedback.totals import Ends, totals_of
from solvers.flow.feedback.variables import FADED, Update, improved
from solvers.formulas.functions import Values
from solvers.model.problem import Problem
from solvers.tolerances import TINY, VANISHES

_MAX_SWEEPS = 30
_HUGE = 1e100
_WEIGHTLESS = 1e-15  # of the heaviest: such a panel is dropped
_TRAVEL = 1 / 4  # in s: how far a step may carry cohorts where all is not smooth
_MAX_PIECES = 8
_FEW = 32  # panels: so many cost less than to gather them
_NEAR = {SMOOTH: 1e-7, KINKED: 2e-4, ROUGH: 2e-3}  # in s: what may be gathered at each tolerance
# An error counts for as long as it lasts. So where there are kinks, a step that is less than
# this share of what the motion allows, and of the time so far, may be rougher, up to a limit.
_BRIEF, _LOOSEST = 0.1, 1e-3
_NEARLY = 1e-4  # sweeps that stall below this will get no further
_OVERHEAD = 60  # a sweep costs as much as so many panels, whatever their number
_INWARD = np.array([[1.0], [-1.0]])
_LOOKS = np.linspace(0, 1, 33)


class Failure(ModelError):
    """A step on which the variables and totals could not be found."""


@dataclass(frozen=True)
class Attempt:
    """A step that has been tried: the `state` at its end, and the `signals` (signals, 16) and
    whole `mass` on the way.

    `error` is over the `tolerance`, and `courant` is the share that it is of the longest step that
    the motion allows. As shares of the step, it must end at its first `event`, and may be rough at
    its `kinks`.
    """

    state: FeedbackState
    signals: Floats
    mass: Floats
    tolerance: float
    error: float
    courant: float
    event: float
    kinks: Floats


class FeedbackStepper:
    """Tries steps of one problem, and counts the `work` that they take."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.names = problem, (*problem.variables, *problem.totals)
        self.smoothness = Smoothness(coefficients_of(problem))
        self.switches = FrozenSwitches(problem)
        self.flow: Coefficients = coefficients_of(self.switches.problem)
        self.fed = np.array(
            [self.flow.has_distributed or not f.is_zero for f in problem.sources[:2]]
        )
        self.work = 0

    def named(self, signals: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, signals, strict=True))

    def _directions(self, t: Floats, now: Values) -> Floats:
        """At each end and time (2, T), whether the drift leads in (1), out (−1) or nowhere."""
        v = self.smoothness.coefficients.drift(_LOOKS.clip(*INSIDE)[:, None], t, 0, now)
        inflow = _INWARD * v[[0, -1]]
        return np.sign(inflow) * (np.abs(inflow) > VANISHES * np.abs(v).max(axis=0))

    @np.errstate(all="ignore")
    def trial(self, before: FeedbackState, start: float, end: float) -> Attempt:
        smoothness, length = self.smoothness, end - start
        t = panels.inside(np.array([start]), np.array([end]))[0]
        signals = np.repeat(before.signals[:, None], len(t), axis=1)
        modes = self.switches.modes(t, self.named(signals))
        ends, first = self._ends(before, t[:2], self.named(signals[:, :2]))
        existing = ExistingCohorts(smoothness, first, t, length, may_leap=not self.fed.any())
        groups: list[ExistingCohorts | Recruits] = [existing]
        groups += [self._recruits(e, t, signals) for e in (0, 1) if self.fed[e] & ends.inward[e]]
        count, moved = len(self.problem.variables), np.inf
        update = Update(signals[:count], signals[:count], 0.0)
        for sweep in range(_MAX_SWEEPS):
            now = self.named(signals) | modes
            stretching = Stretching.of(self.flow, smoothness.drift_breaks, t, now)
            cohorts = quadrature.joined(
                *(group.sweep(self.flow, now, stretching) for group in groups)
            )
            levels = np.hstack([smoothness.breaks(t, now), np.tile(ends.walls, (len(t), 1))])
            counted = totals_of(self.flow, cohorts, ends, levels, t, now, smoothness)
            self.work += _OVERHEAD * (len(groups) + bool(levels.size)) + len(cohorts.x)
            if count:
                now = self.named(np.vstack([update.floored, counted.totals])) | modes
                update = improved(self.switches, update.values, now, before.size[:count], t)
            new = np.vstack([update.floored, counted.totals])
            if not np.abs(new).max() < _HUGE:
                raise self.failure(new, end)
            tolerance = max(
                smoothness.tolerance, KINKED * any(_reach(cohorts.x, w) for w in ends.walls)
            )
            weight = _weights(cohorts.mass[: len(existing.x)], tolerance)
            scale = np.abs(new).max(axis=1) + FADED * before.size + TINY
            # Newton's method leaves about the square of its last step.
            astray = _among(np.abs(existing.moved).max(axis=2) ** 2, weight)
            astray += sum(np.abs(group.moved[..., -1]).mean() ** 2 for group in groups[1:])
            earlier, moved = moved, max((np.abs(new - signals).max(axis=1) / scale).max(), astray)
            signals, stuck = new, sweep > 3 and earlier / 2 < moved < _NEARLY and tolerance > SMOOTH
            if sweep > 0 and (moved < min(tolerance, KINKED) / 10 or stuck):
                break
        solved = np.vstack([update.values, counted.totals])
        rough = max(
            (panels.tail(solved) / scale).max(),
            panels.tail(counted.mass) / (np.abs(counted.mass).max() + TINY),
            _among(panels.tail(stretching.along(existing.x)), weight)
            / (1 if weight is None else 10),
            moved,
        )
        courant, allowed = max(update.courant, *(group.courant for group in groups)), tolerance
        if tolerance > SMOOTH:
            # A panel is interpolated here, which needs it twice as gentle as a Gauss rule does.
            courant = max(2 * courant, np.ptp(cohorts.x, axis=2).max(initial=0) / _TRAVEL)
            allowed = min(tolerance * max(_BRIEF / max(courant, length / end), 1) ** 2, _LOOSEST)
        event, kinks = self._look(solved, t, ends)
        if rough > allowed:
            kinks = np.append(kinks, _crossings(cohorts[: len(existing.x)], levels))
        elif event == 1:
            self._check_signs(t, signals, allowed * scale)
        size = np.maximum(before.size, np.abs(signals).max(axis=1))
        kept = self._kept(cohorts[..., -1], ends, tolerance)
        later = FeedbackState(kept, counted.held[:, -1], signals[:, -1], size)
        return Attempt(
            later, signals, counted.mass, allowed, rough / allowed, courant, event, kinks
        )

    def _ends(self, before: FeedbackState, t: Floats, now: Values) -> tuple[Ends, GaussCohorts]:
        """The ends, and the cohorts with what an end lets go of."""
        direction = self._directions(t, now)[:, 0]
        freed = (direction > 0) & (before.held != 0)
        first = before.cohorts
        if freed.any():
            first = quadrature.joined(first, quadrature.points(INSIDE[freed], before.held[freed]))
        return Ends(direction > 0, direction < 0, before.held * ~freed), first

    def _recruits(self, end: int, t: Floats, signals: Floats) -> Recruits:
        length, now = t[-1] - t[0], self.named(signals)
        speed = np.abs(self.smoothness.coefficients.drift(INSIDE[end], t, 0, now)).max()
        pieces = np.clip(
            np.ceil(min(speed * length, 1) / self.smoothness.panel_width), 1, _MAX_PIECES
        )
        return Recruits(end, int(np.nan_to_num(pieces, nan=1)), t, length)

    def _look(self, signals: Floats, t: Floats, ends: Ends) -> tuple[float, Floats]:
        series = signals @ panels.TO_SERIES

        def along(shares: Floats) -> tuple[Floats, Values]:
            values = series @ panels.basis(2 * shares - 1).T
            values[:, shares == 0] = signals[:, :1]
            return t[0] + (t[-1] - t[0]) * shares, self.named(values)

        events, kinks = self.switches.look(along)
        problem = self.problem
        if any(term.uses_time or term.uses_feedback for term in problem.all_rates):
            turns = changes_of(lambda shares: self._directions(*along(shares)), _LOOKS)
            events = np.append(events, turns)
        return float(events.min(initial=1)), kinks

    def _kept(self, cohorts: GaussCohorts, ends: Ends, tolerance: float) -> GaussCohorts:
        """Those that are still in the chain, and count for something."""
        if ends.outward.any():
            cohorts, _ = quadrature.cut(cohorts, np.tile(ends.walls, (len(cohorts.x), 1)))
            cohorts = cohorts[~ends.beyond(cohorts.x).any(axis=0)]
        weight = np.abs(cohorts.mass).max(axis=1)
        kept = weight > _WEIGHTLESS * weight.max(initial=0)
        cohorts = cohorts[
            kept | (self.flow.has_distributed & (cohorts.width.max(axis=1) > _WEIGHTLESS))
        ]
        if len(cohorts.x) > _FEW:
            cohorts = quadrature.gathered(cohorts, _NEAR[tolerance], self.flow.has_distributed)
        smooth = self.smoothness.tolerance == SMOOTH and self.smoothness.panel_width == 1
        return cohorts if smooth else quadrature.narrowed(cohorts, 2 * self.smoothness.panel_width)

    def _check_signs(self, t: Floats, signals: Floats, noise: Floats) -> None:
        """Raise if a rate is negative, by more than the error in a signal could make it."""
        check_signs(
            self.problem,
            t,
            self.named(np.where(signals > -noise[:, None], np.abs(signals), signals)),
        )

    def failure(self, signals: Floats, t: float) -> Failure:
        size = np.nan_to_num(np.abs(signals), nan=np.inf).max(axis=1)
        terms = {**self.problem.variables, **self.problem.totals}
        name = self.names[int(np.argmax(size))]
        message = f"{name} blows up, or changes without bound, at t = {t:.6g}."
        return Failure(terms[name].field, message)


def check_signs(problem: Problem, t: Floats, feedback: Values) -> None:
    classes = np.rint(np.linspace(0, problem.N, 33))[:, None]
    for term in *problem.all_rates, *problem.sources:
        if term.uses_feedback:
            term.at_classes(classes if term.uses_position else classes[:1], t, feedback)


def _reach(x: Floats, wall: float) -> bool:
    return bool(x.max(initial=0) > 1 if wall else x.min(initial=1) < 0)


def _weights(mass: Floats, tolerance: float) -> Floats | None:
    """Each cohort's share of the mass, where some paths cannot be smooth and only most must be."""
    if tolerance == SMOOTH:
        return None
    weight = np.abs(mass).max(axis=2)
    return weight / (weight.sum() + TINY)


def _among(errors: Floats, weights: Floats | None) -> float:
    return float(errors.max(initial=0) if weights is None else (errors * weights).sum())


def _crossings(cohorts: GaussCohorts, levels: Floats) -> Floats:
    """The shares of the step at which the edge of a panel, where ρ may jump, passes a level."""
    if not levels.size:
        return np.empty(0)
    weighty = np.abs(cohorts.mass[..., 0]).sum(axis=1) > KINKED * np.abs(cohorts.mass[..., 0]).sum()
    paths = np.vstack(quadrature.edges(cohorts.x[weighty]))
    gaps = (paths[:, None] - levels.T).reshape(-1, len(levels))
    gaps = gaps[gaps[:, 0] * gaps[:, -1] < 0]
    return (panels.crossing(gaps, np.zeros(len(gaps))) + 1) / 2
