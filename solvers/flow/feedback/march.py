"""Steps through time, with a budget of work: where they end, and when to give up."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable
from solvers.flow.feedback import crowd
from solvers.flow.feedback.crowd import Crowd
from solvers.flow.feedback.motion import INSIDE
from solvers.flow.feedback.step import Stepper, Trial, check_signs
from solvers.model.problem import Problem
from solvers.progress import tick
from solvers.tolerances import TINY

# In sweeps of one panel: about two seconds, and more for each stretch that the formulas ask for.
_BUDGET, _BUDGET_FOR_A_KNOT = 500_000, 3000
_CHATTER = 24  # so many switches in a row that get nowhere mean one that flips without end
_SHORTEST, _INSTANT = 1e-7, 1e-11  # of t, and of the model's time scale: no step is made shorter
_ON_TIME = 1e-9  # of a step: an event this near to its end is at its end
_CRAWL, _CRAWLS = (
    0.02,
    40,
)  # after so many steps of this lean, the totals are asked for a digit less
_LOOSEST = 1e-3
_GHOST = 1e-150  # a mass that nothing feels, but which has a mean
_SURVEY = np.linspace(0, 1, 33).clip(*INSIDE)


@dataclass(frozen=True)
class Step:
    """`signals` is (signals + 1, 16), with the whole mass last. It may end in a `corner`."""

    end: float
    signals: Floats
    tolerance: float
    corner: bool


class OutOfWork(NotApplicable):
    def __init__(self, t: float) -> None:
        super().__init__(
            "too-long",
            f"The continuum gave up at t = {t:.4g}: its feedback changes too often to be followed "
            "further in a few seconds. Ask for an earlier time.",
        )


class March:
    """The steps of a problem. `pace` is its fastest rate at t = 0, or 0 if nothing moves then."""

    def __init__(self, problem: Problem) -> None:
        self._stepper = Stepper(problem)
        self._first = self._first_crowd()
        self.pace = self._first_pace()

    def _first_crowd(self) -> Crowd:
        problem, texture = self._stepper.problem, self._stepper.texture
        cohorts, held = crowd.first_cohorts(texture.coefficients, texture.grain)

        def counted(cohorts: crowd.Cohorts) -> Crowd:
            start = problem.variables_start
            totals = [
                np.sum(cohorts.mass * phi(cohorts.x, 0.0, start)) + held @ phi([0, 1], 0.0, start)
                for phi in problem.totals.values()
            ]
            signals = np.array([*start.values(), *totals])
            return Crowd(cohorts, held, signals, np.abs(signals))

        first = counted(cohorts)
        if not first.mass and self._undefined(first):
            # A mean over nobody is that over the first to arrive.
            now = self._stepper.named(counted(crowd.points(_SURVEY, 0 * _SURVEY + _GHOST)).signals)
            arrivals = np.array([f(0.0, 0.0, now) for f in problem.sources[:2]])
            everywhere = texture.coefficients.births(cohorts.x, 0.0, now) * cohorts.width
            if not arrivals.sum() + everywhere.sum() > 0:
                arrivals, everywhere = np.zeros(2), cohorts.width
            ghost = _GHOST / (arrivals.sum() + everywhere.sum())
            spread = crowd.Cohorts(cohorts.x, ghost * everywhere, cohorts.width)
            first = counted(crowd.joined(spread, crowd.points(INSIDE, ghost * arrivals)))
        check_signs(problem, np.zeros(1), self._stepper.named(first.signals))
        return first

    def _undefined(self, first: Crowd) -> bool:
        now, terms = self._stepper.named(first.signals), self._stepper.problem.dynamics
        return any(np.isnan(term(_SURVEY, 0.0, now)).any() for term in terms)

    @np.errstate(all="ignore")
    def _first_pace(self) -> float:
        problem, flow = self._stepper.problem, self._stepper.texture.coefficients
        now = self._stepper.named(self._first.signals)
        v = flow.drift(_SURVEY, 0.0, 0, now)
        rates = [v, np.diff(v) / np.diff(_SURVEY), flow.loss(_SURVEY, 0.0, 0, now)]
        rates += [np.ravel(F(0.0, 0.0, now) / now[name]) for name, F in problem.variables.items()]
        return float(np.abs(np.nan_to_num(np.concatenate(rates), posinf=0, neginf=0)).max())

    def steps(self, knots: Floats) -> Iterator[Step]:
        """Those from 0 to the last of the `knots`, which may be infinite, with an end at each."""
        stepper, state = self._stepper, self._first
        scale = min(1 / self.pace if self.pace else np.inf, knots[1])
        scale = scale if np.isfinite(scale) else 1.0
        t, length, aim, stalled, crawls, loosest = 0.0, scale / 4, np.inf, 0, 0, 0.0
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
                trial = stepper.trial(state, t, end, loosest)
            except (ModelError, np.linalg.LinAlgError) as failure:
                if short:
                    raise _failed(failure, stepper, t) from None
                length = taken / 3
                continue
            error = max(trial.error ** (1 / _order(trial)), trial.lean)
            proposal = taken * float(np.clip(0.85 / max(error, TINY), 0.2, 3))
            if not short and trial.event < 1 - _ON_TIME and trial.lean <= 1:
                aim = t + max(taken * trial.event * (1 + _ON_TIME / 4), 0.9 * shortest)
                continue
            if not short and not error <= 1:
                kinks = np.sort(trial.kinks[np.abs(trial.kinks - 0.5) < 0.5 - _SHORTEST])
                if len(kinks) and trial.lean <= 1:
                    aim = t + taken * kinks[len(kinks) // 2]
                else:
                    length = proposal if error > 1 else taken / 3
                continue
            stalled = (stalled + 1) * short
            soars = trial.error > 1 and np.any(trial.crowd.size > 2 * state.size + 1)
            if trial.event < 1:
                switches.append(end)
                if len(switches) == _CHATTER and end - switches[0] < 10 * _CHATTER * shortest:
                    raise _chatters(end)
            elif soars or stalled > 30:
                raise _failed(stepper.failure(trial.signals, end), stepper, t)
            crawls += trial.lean < _CRAWL and proposal < 2 * taken and trial.tolerance > 1e-8
            if crawls > _CRAWLS:
                crawls, loosest = 0, min(10 * trial.tolerance, _LOOSEST)
            length = 3 * taken if short else proposal
            length = max(length, min(scale / 4, t)) if end == stop and error < 0.5 else length
            state, t, aim = trial.crowd, float(end), np.inf if end == aim else aim
            signals = np.vstack([trial.signals, trial.mass])
            yield Step(t, signals, trial.tolerance, end == knots[ahead] or trial.event < 1)


def _order(trial: Trial) -> float:
    """The power of the step by which its error falls."""
    return 10 if trial.tolerance <= 1e-8 else 5


def _chatters(t: float) -> NotApplicable:
    return NotApplicable(
        "too-long",
        f"From t = {t:.4g} the feedback flips a switch back and forth without end, which the "
        "continuum cannot follow. Smooth the switch, with tanh for example.",
    )


def _failed(error: Exception, stepper: Stepper, t: float) -> NotApplicable:
    if not isinstance(error, ModelError):
        error = stepper.failure(np.zeros((len(stepper.names), 1)), t)
    return NotApplicable("feedback-fails", f"{error.field}: In the continuum: {error.message}")
