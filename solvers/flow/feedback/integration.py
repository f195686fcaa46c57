"""The steps of a model with feedback: where they end, and when to give up.

The cohorts' rule for the next step would be as quick here. But it moves the time at which a hard
model gives up, which a notice reports, in up to three of the gallery's models.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from solvers.arrays import Floats, finite
from solvers.errors import ModelError, NotApplicable
from solvers.flow import panels
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.motion import INSIDE
from solvers.flow.feedback.quadrature import FeedbackState, GaussCohorts
from solvers.flow.feedback.smoothness import SMOOTH
from solvers.flow.feedback.step import PROBES, Attempt, FeedbackStepper
from solvers.flow.fitting import Samples
from solvers.progress import tick
from solvers.system import Problem
from solvers.tolerances import TINY

# In sweeps of one panel: about two seconds, and more for each stretch that the formulas ask for.
_BUDGET, _BUDGET_FOR_A_KNOT = 400_000, 3000
_CHATTER, _NOWHERE = 16, 1e4  # so many switches within so many shortest steps: one flips for ever
_SHORTEST, _INSTANT = 1e-7, 1e-11  # of t, and of the model's time scale: no step is made shorter
_ON_TIME = 1e-9  # of a step: an event this near to its end is at its end
_GHOST = 1e-150  # a mass that nothing feels, but which has a mean
_MOST_STALLED = 30  # shortest steps in a row


class OutOfWork(NotApplicable):
    def __init__(self, t: float) -> None:
        super().__init__(
            "too-long",
            f"The continuum gave up at t = {t:.4g}: its feedback changes too often to be followed "
            "further in a few seconds. Ask for an earlier time.",
        )


class FeedbackIntegrator:
    """The `state` at time `t`. `pace` is the fastest rate at t = 0, or 0 if nothing moves then."""

    def __init__(self, problem: Problem, knots: Floats, onset: float) -> None:
        self._stepper, self._knots = FeedbackStepper(problem), knots
        self.t, self.state = 0.0, _first_state(self._stepper)
        self._stepper.check_signs(np.array([onset]), self.state.signals)
        self.pace = _first_pace(self._stepper, self.state)
        scale = min(1 / self.pace if self.pace else np.inf, knots[1])
        self._time_scale = scale if np.isfinite(scale) else 1.0
        self._length = self._time_scale / 4
        self._aim = np.inf  # an event or a kink that a failed step has found
        self._stalled, self._events = 0, deque[float](maxlen=_CHATTER)

    def steps(self) -> Iterator[Samples]:
        """Those from 0 to the last of the knots, which may be infinite, with an end at each."""
        while self.t < self._knots[-1]:
            tick()
            ahead = int(np.searchsorted(self._knots, self.t, side="right"))
            if self._stepper.work > _BUDGET + _BUDGET_FOR_A_KNOT * ahead:
                raise OutOfWork(self.t)
            start, knot = self.t, self._knots[ahead]
            if step := self._try(min(knot, self._aim)):
                t = np.interp(panels.FRACTIONS, [0, 1], [start, self.t])
                # A smooth step is as long as its polynomials allow, so no fit could join it on.
                corner = self.t == knot or step.event < 1 or step.tolerance == SMOOTH
                yield Samples(t, step.signals, step.tolerance, corner)

    @property
    def _shortest(self) -> float:
        return _SHORTEST * self.t + _INSTANT * self._time_scale

    def _try(self, stop: float) -> Attempt | None:
        """Take a step towards `stop`, or else find a better length for it."""
        end = stop if self.t + 1.05 * self._length >= stop else self.t + self._length
        length = end - self.t
        forced = length <= self._shortest
        try:
            step = self._stepper.attempt(self.state, self.t, end)
        except ModelError as failure:
            if forced:
                raise failed(failure) from None
            self._length = length / 3
            return None
        # A smooth step's error falls as the tenth power of its length, and another's as less.
        excess = max(step.error ** (0.1 if step.tolerance == SMOOTH else 0.2), step.courant)
        proposal = length * float(np.clip(0.85 / max(excess, TINY), 0.2, 3))
        if forced:
            proposal = 3 * length
        elif step.event < 1 - _ON_TIME or not excess <= 1:
            if (distance := self._to_obstacle(step, length)) < length:
                if self._aim == np.inf:
                    self._length = max(distance, length / 2)
                self._aim = self.t + max(distance, 0.9 * self._shortest)
            else:
                self._length = proposal if excess > 1 else length / 3
            return None
        self._stalled = self._stalled + 1 if forced else 0
        self._require_progress(step, end)
        self._length = max(self._length, proposal) if end == stop else proposal
        self.t, self.state = float(end), step.state
        if end == self._aim:
            self._aim = np.inf
        return step

    def _to_obstacle(self, step: Attempt, length: float) -> float:
        """How far into a step that has failed the next try should end, if there is such a time:
        just past an event, or just before a kink, so that the shortest step could cross it."""
        if not step.courant <= 1:
            return np.inf
        if step.event < 1 - _ON_TIME:
            return length * step.event * (1 + _ON_TIME / 4)
        kinks = np.sort(length * step.kinks)
        if self._stalled:  # the last step has crossed any kink at the start
            kinks = kinks[kinks > _NOWHERE * self._shortest]
        return float(kinks[len(kinks) // 2]) - 0.3 * self._shortest if len(kinks) else np.inf

    def _require_progress(self, step: Attempt, end: float) -> None:
        soars = step.error > 1 and np.any(step.state.size > 2 * self.state.size + 1)
        if step.event < 1:
            self._events.append(end)
            if len(self._events) == _CHATTER and end - self._events[0] < _NOWHERE * self._shortest:
                raise chatters(end)
        elif self._stalled > (2 if soars else _MOST_STALLED):
            raise failed(self._stepper.blow_up(step.signals[:-1], end))


def _first_state(stepper: FeedbackStepper) -> FeedbackState:
    problem, flow = stepper.problem, stepper.smoothness.coefficients
    cohorts, held = quadrature.first_cohorts(flow, stepper.smoothness.panel_width)

    def counted(cohorts: GaussCohorts) -> FeedbackState:
        start = problem.variables_start
        totals = [
            np.sum(cohorts.mass * phi(cohorts.x, 0.0, start)) + held @ phi([0, 1], 0.0, start)
            for phi in problem.totals.values()
        ]
        signals = np.array([*start.values(), *totals])
        return FeedbackState(cohorts, held, signals, np.abs(signals))

    first = counted(cohorts)
    now = stepper.named(first.signals)
    if first.mass or not any(np.isnan(term(PROBES, 0.0, now)).any() for term in problem.dynamics):
        return first
    # A mean over nobody is that over the first to arrive.
    now = stepper.named(counted(quadrature.points(PROBES, np.full(len(PROBES), _GHOST))).signals)
    arrivals = np.array([f(0.0, 0.0, now) for f in problem.sources[:2]])
    everywhere = flow.distributed(cohorts.x, 0.0, now) * cohorts.width
    if not arrivals.sum() + everywhere.sum() > 0:
        arrivals, everywhere = np.zeros(2), cohorts.width
    ghost = _GHOST / (arrivals.sum() + everywhere.sum())
    spread = GaussCohorts(cohorts.x, ghost * everywhere, cohorts.width)
    return counted(quadrature.joined(spread, quadrature.points(INSIDE, ghost * arrivals)))


@np.errstate(all="ignore")
def _first_pace(stepper: FeedbackStepper, first: FeedbackState) -> float:
    flow, now = stepper.smoothness.coefficients, stepper.named(first.signals)
    v = flow.drift(PROBES, 0.0, 0, now)
    rates = [v, np.diff(v) / np.diff(PROBES), flow.loss(PROBES, 0.0, 0, now)]
    rates += [F(0.0, 0.0, now) / now[name] for name, F in stepper.problem.variables.items()]
    return float(np.abs(finite(np.hstack(rates))).max())


def chatters(t: float) -> NotApplicable:
    return NotApplicable(
        "too-long",
        f"From t = {t:.4g} the feedback flips a switch back and forth without end, which the "
        "continuum cannot follow. Smooth the switch, with tanh for example.",
    )


def failed(error: ModelError) -> NotApplicable:
    return NotApplicable("feedback-fails", f"{error.field}: In the continuum: {error.message}")
