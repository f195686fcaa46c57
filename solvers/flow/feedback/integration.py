"""Steps through time, with a budget of work: where they end, and when to give up."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.motion import INSIDE
from solvers.flow.feedback.quadrature import FeedbackState
from solvers.flow.feedback.smoothness import SMOOTH
from solvers.flow.feedback.step import Attempt, FeedbackStepper, check_signs
from solvers.model.problem import Problem
from solvers.progress import tick
from solvers.tolerances import TINY

# In sweeps of one panel: about two seconds, and more for each stretch that the formulas ask for.
_BUDGET, _BUDGET_FOR_A_KNOT = 400_000, 3000
_CHATTER, _NOWHERE = 16, 1e4  # so many switches within so many shortest steps: one flips for ever
_SHORTEST, _INSTANT = 1e-7, 1e-11  # of t, and of the model's time scale: no step is made shorter
_ON_TIME = 1e-9  # of a step: an event this near to its end is at its end
_GHOST = 1e-150  # a mass that nothing feels, but which has a mean
_SURVEY = np.linspace(0, 1, 33).clip(*INSIDE)


@dataclass(frozen=True)
class SignalPanel:
    """`signals` is (signals + 1, 16), with the whole mass last. It may end in a `corner`.
    `mean` is that of s at its end."""

    end: float
    signals: Floats
    tolerance: float
    corner: bool
    mean: float


class OutOfWork(NotApplicable):
    def __init__(self, t: float) -> None:
        super().__init__(
            "too-long",
            f"The continuum gave up at t = {t:.4g}: its feedback changes too often to be followed "
            "further in a few seconds. Ask for an earlier time.",
        )


class FeedbackIntegrator:
    """The steps of a problem. `pace` is its fastest rate at t = 0, or 0 if nothing moves then."""

    def __init__(self, problem: Problem, knots: Floats, onset: float) -> None:
        self._stepper, self._knots = FeedbackStepper(problem), knots
        self._first = self._first_state()
        check_signs(problem, np.array([onset]), self._stepper.named(self._first.signals))
        self.pace = self._first_pace()

    def _first_state(self) -> FeedbackState:
        problem, smoothness = self._stepper.problem, self._stepper.smoothness
        cohorts, held = quadrature.first_cohorts(smoothness.coefficients, smoothness.panel_width)

        def counted(cohorts: quadrature.GaussCohorts) -> FeedbackState:
            start = problem.variables_start
            totals = [
                np.sum(cohorts.mass * phi(cohorts.x, 0.0, start)) + held @ phi([0, 1], 0.0, start)
                for phi in problem.totals.values()
            ]
            signals = np.array([*start.values(), *totals])
            return FeedbackState(cohorts, held, signals, np.abs(signals))

        first = counted(cohorts)
        if not first.mass and self._undefined(first):
            # A mean over nobody is that over the first to arrive.
            now = self._stepper.named(
                counted(quadrature.points(_SURVEY, 0 * _SURVEY + _GHOST)).signals
            )
            arrivals = np.array([f(0.0, 0.0, now) for f in problem.sources[:2]])
            everywhere = smoothness.coefficients.distributed(cohorts.x, 0.0, now) * cohorts.width
            if not arrivals.sum() + everywhere.sum() > 0:
                arrivals, everywhere = np.zeros(2), cohorts.width
            ghost = _GHOST / (arrivals.sum() + everywhere.sum())
            spread = quadrature.GaussCohorts(cohorts.x, ghost * everywhere, cohorts.width)
            first = counted(quadrature.joined(spread, quadrature.points(INSIDE, ghost * arrivals)))
        return first

    def _undefined(self, first: FeedbackState) -> bool:
        now, terms = self._stepper.named(first.signals), self._stepper.problem.dynamics
        return any(np.isnan(term(_SURVEY, 0.0, now)).any() for term in terms)

    @np.errstate(all="ignore")
    def _first_pace(self) -> float:
        problem, flow = self._stepper.problem, self._stepper.smoothness.coefficients
        now = self._stepper.named(self._first.signals)
        v = flow.drift(_SURVEY, 0.0, 0, now)
        rates = [v, np.diff(v) / np.diff(_SURVEY), flow.loss(_SURVEY, 0.0, 0, now)]
        rates += [np.ravel(F(0.0, 0.0, now) / now[name]) for name, F in problem.variables.items()]
        return float(np.abs(np.nan_to_num(np.concatenate(rates), posinf=0, neginf=0)).max())

    def steps(self) -> Iterator[SignalPanel]:
        """Those from 0 to the last of the knots, which may be infinite, with an end at each."""
        stepper, state, knots = self._stepper, self._first, self._knots
        scale = min(1 / self.pace if self.pace else np.inf, knots[1])
        scale = scale if np.isfinite(scale) else 1.0
        t, length, aim, stalled = 0.0, scale / 4, np.inf, 0
        switches: deque[float] = deque(maxlen=_CHATTER)
        while t < knots[-1]:
            tick()
            ahead = int(np.searchsorted(knots, t, side="right"))
            if stepper.work > _BUDGET + _BUDGET_FOR_A_KNOT * ahead:
                raise OutOfWork(t)
            stop = min(knots[ahead], aim)
            end = stop if t + 1.05 * length >= stop else t + length
            shortest = _SHORTEST * t + _INSTANT * scale
            taken, short = end - t, end - t <= shortest
            try:
                trial = stepper.trial(state, t, end)
            except ModelError as failure:
                if short:
                    raise _failed(failure) from None
                length = taken / 3
                continue
            # A smooth step's error falls as the tenth power of its length, and another's as less.
            error = max(trial.error ** (0.1 if trial.tolerance == SMOOTH else 0.2), trial.courant)
            proposal = taken * float(np.clip(0.85 / max(error, TINY), 0.2, 3))
            if not short and (trial.event < 1 - _ON_TIME or not error <= 1):
                if (mark := _mark(trial, taken, shortest, stalled > 0)) < taken:
                    length = max(mark, taken / 2) if aim == np.inf else length
                    aim = t + max(mark, 0.9 * shortest)
                else:
                    length = proposal if error > 1 else taken / 3
                continue
            stalled = (stalled + 1) * short
            soars = trial.error > 1 and np.any(trial.state.size > 2 * state.size + 1)
            if trial.event < 1:
                switches.append(end)
                if len(switches) == _CHATTER and end - switches[0] < _NOWHERE * shortest:
                    raise chatters(end)
            elif (soars and stalled > 2) or stalled > 30:
                raise _failed(stepper.failure(trial.signals, end))
            proposal = 3 * taken if short else proposal
            length = max(length, proposal) if end == stop else proposal
            state, t, aim = trial.state, float(end), np.inf if end == aim else aim
            signals = np.vstack([trial.signals, trial.mass])
            corner = end == knots[ahead] or trial.event < 1
            yield SignalPanel(t, signals, trial.tolerance, corner, state.mean)


def _mark(trial: Attempt, taken: float, shortest: float, crossed: bool) -> float:
    """How far into a step that has failed the next try should end, if there is such a time: just
    past an event, or just before a kink, so that the shortest step could cross a jump there.
    If the last step was such a one, a kink at the start has been `crossed`."""
    if not trial.courant <= 1:
        return np.inf
    if trial.event < 1 - _ON_TIME:
        return taken * trial.event * (1 + _ON_TIME / 4)
    kinks = np.sort(taken * trial.kinks)
    kinks = kinks[kinks > _NOWHERE * shortest] if crossed else kinks
    return float(kinks[len(kinks) // 2]) - 0.3 * shortest if len(kinks) else np.inf


def chatters(t: float) -> NotApplicable:
    return NotApplicable(
        "too-long",
        f"From t = {t:.4g} the feedback flips a switch back and forth without end, which the "
        "continuum cannot follow. Smooth the switch, with tanh for example.",
    )


def _failed(error: ModelError) -> NotApplicable:
    return NotApplicable("feedback-fails", f"{error.field}: In the continuum: {error.message}")
