"""Stepping the chain through time. The error sets the steps; the output times do not."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE, NOTHING, Accuracy, Gain
from solvers.chain.ode import Chain
from solvers.chain.operators.operator import TooStiff
from solvers.chain.stepping.assessment import Assessor
from solvers.chain.stepping.budget import Budget, GaveUp
from solvers.chain.stepping.collocation import CAUTION, NODES, STAGES, interpolation
from solvers.chain.stepping.coupled import CoupledStepper
from solvers.chain.stepping.events import Crossing, Events
from solvers.chain.stepping.failures import overflow, require_no_pole, stalled
from solvers.chain.stepping.linear import Uncoupled
from solvers.chain.stepping.newton import Step, Trial
from solvers.chain.stepping.regime import Regime
from solvers.errors import ModelError
from solvers.progress import tick
from solvers.system.timeline import Timeline, timeline
from solvers.tolerances import BESIDE, TINY

_FIRST_HOPS = 3.0  # the first step, and the one after a switch, lasts this many of the fastest hops
_EASY_ITERATIONS = 7  # a step that takes more is not made longer
_WORTH_REFACTORING = 1.1  # with constant rates, a step of the same length reuses its factors
_SHORTEST = 1e-14  # relative to t: a shorter step is lost in rounding
_BRIEF = 1e-11  # relative to t: no step is made shorter unless its error demands it
_RETREAT = 0.4  # what a step is multiplied by when it cannot be taken at all
_ONSET = 1e-7  # relative to t: how closely the time at which a rate turns bad is found
_CRAWL_STEPS, _CRAWL_GAIN = 2000, 1e-4  # so many tries must move t on by this part of itself
_CHATTER = 100  # crossings for each switch
_PACE = 0.3  # the work done grows about as this power of t, since early steps are short
_STATES_AT_ONCE = 2**18  # numbers in one block of output
_INSET = 1e-3  # of a step: the most that its last node is drawn back from a switch
_EXACT = 1e-8  # an error below this says nothing of how long a step could be
_INFANCY = 1e-8  # of the time in which anything happens: a first step this short does not matter
_OVERSHOOT = 1.02  # a step that is aimed at a crossing goes this far, so as not to fall short


class Block(NamedTuple):
    """The states (T, K) at the output times in `rows`."""

    rows: slice
    states: Floats


class March:
    """The chain on its way from its start to `end`. No formula is sudden after `quiet`."""

    def __init__(self, chain: Chain, accuracy: Accuracy, end: float, quiet: float = np.inf) -> None:
        self.chain, self.accuracy, self.gain = chain, accuracy, Gain()
        self.t, self.state, self._quiet = 0.0, chain.start(), quiet
        self._peak, self._mass = self._measure()
        self._line = timeline(chain.system, min(end, quiet))
        self.regime = Regime(chain, self._line.onset, self.state)
        self.stepper: Uncoupled | CoupledStepper = (
            CoupledStepper(self.regime, accuracy)
            if chain.system.has_feedback
            else Uncoupled(self.regime, accuracy, end)
        )
        self._events, self._budget = Events(self.regime), Budget(chain, len(self.regime.position))
        self._assess = Assessor(self.regime, self.stepper, self._line.onset)
        self._h, self._allowed = self._line.onset or _FIRST_HOPS * self.hop_time(), TINY
        self._milestone, self._cuts = 0.0, 0

    @property
    def tries(self) -> int:
        return self._budget.tries

    def through(self, times: Floats) -> Iterator[Block]:
        """The states at `times`, none of which is past, block by block."""
        done, last = int(times[0] == self.t), float(times[-1])
        line = timeline(self.chain.system, min(last, self._quiet))
        require_no_pole(self.chain, line)
        self._line = (
            replace(line, knots=np.union1d(line.knots, last)) if last > self._quiet else line
        )
        if done:
            yield Block(slice(0, 1), self.state[None].copy())
        while done < len(times):
            tick((self.t / last) ** _PACE)
            with np.errstate(all="ignore"):
                step, end, switched = self._next_step(times[done])
            reached = int(np.searchsorted(times, end, side="right"))
            yield from self._outputs(step, end, times, done, reached)
            self._advance(step, end)
            if switched or end in line.switches:
                self._h = min(self._h, max(_FIRST_HOPS * self.hop_time(), _BRIEF * end))
                self.stepper.restart()
                self._assess.lookout.restart()
            done = reached

    def hop_time(self) -> float:
        """The time for which the class that is left soonest keeps an individual, from now on."""
        t = max(self.t * (1 + BESIDE), self._line.onset)
        chain, feedback = self.regime.chain, self.regime.feedback(t, self.state)
        fastest = chain.generator(t, feedback).fastest
        if not self.t:
            chain.recruitment(t, feedback)  # for `check`
            chain.check(t, feedback)
        return 1 / max(fastest, TINY)

    def _next_step(self, output: float) -> tuple[Step, float, bool]:
        """The next step that is accurate enough, the time at which it ends, and if at a switch."""
        t, again, roomy = self.t, False, 0.0
        while True:
            trial, end = self._trial(output, again)
            h, factor = trial.h, _RETREAT
            try:
                step, error, crossing = self._try(trial, output, again)
                if crossing and not crossing.theta:
                    self._events.cross(crossing)
                    self.stepper.restart()
                    if not self._events.stuck:
                        continue
                    self._events.forget()
                elif step and crossing:
                    theta, roomy = crossing.theta, max(roomy, self._h)
                    if CAUTION * error <= min(2 * theta, 1) or h <= 2 * _BRIEF * t:
                        cut = trial._replace(h=theta * h, times=trial.inside(theta * NODES))
                        self.stepper.accept(cut, step := step.cut(theta))
                        self._events.cross(crossing)
                        self._h, self._cuts = roomy, self._cuts + 1
                        return step, min(t + theta * h, end), True
                    factor = np.clip(_OVERSHOOT * theta, _BRIEF * t / h, CAUTION ** (-1 / STAGES))
                elif step and error <= 1:
                    self.stepper.accept(trial, step)
                    self._events.forget()
                    cut_short = h < self._h / 2
                    self._h = self._h if cut_short else self._next_length(h, error, step)
                    return step, end, False
                elif error < np.inf:
                    factor = max(0.85 * error ** (-1.5 / STAGES), 0.1)
                elif again and self.regime.slides:
                    self._events.let_go()
            except ModelError as refusal:
                if h < _ONSET * (t or output) or isinstance(refusal, TooStiff):
                    raise
            self._h, again = h * factor, True
            if self._h < max(_SHORTEST * t, 1e10 * TINY):
                raise self._stalled()

    def _try(
        self, trial: Trial, output: float, again: bool
    ) -> tuple[Step | None, float, Crossing | None]:
        """The step, its error, and if that is small the first switch that it crosses."""
        try:
            step = self.stepper(trial)
        except np.linalg.LinAlgError:
            step = None
        if not step:
            return None, np.inf, None
        error, hints = self._assess(trial, step, output, again)
        watch = error <= 1 and self.regime.switches
        return step, error, self._events.first(trial, step, hints) if watch else None

    def _trial(self, output: float, again: bool) -> tuple[Trial, float]:
        """The next step to try, and its end."""
        t, knots = self.t, self._line.knots
        panel = int(np.searchsorted(knots, t, side="right")) - 1
        self._count_try(panel)
        end = _step_end(self._line, panel, t, self._h)
        if self.accuracy.stops:
            end = min(end, float(output))
        h = end - t
        times = (t + h * NODES)[:, None]
        if end in knots:  # a formula may switch there
            times[-1] -= min(2 * _SHORTEST * end, _INSET * h)
        young = end <= self._line.onset
        if again and h < _INFANCY * min(knots[panel + 1], output):
            span = min(min(knots[panel + 1], output) - t, self.hop_time())
            young |= h < max(_INFANCY * span, _BRIEF * t)
        return Trial(t, h, times, self.state, self._peak, young), end

    def _next_length(self, h: float, error: float, step: Step) -> float:
        """If the length that the error allows is falling, it is expected to fall further."""
        allowed = h * max(error, _EXACT) ** (-1 / STAGES)
        trend, self._allowed = min(max(allowed / self._allowed, 0.7), 1.0), allowed
        factor = 0.9 * trend * allowed / h
        if step.iterations == 1 and 0.97 < factor < _WORTH_REFACTORING:
            return h
        return h * min(factor, 4.0, max(1.25 ** (_EASY_ITERATIONS - step.iterations), 0.7))

    def _count_try(self, knots_passed: int) -> None:
        tick()
        if self.tries % _CRAWL_STEPS == _CRAWL_STEPS - 1:
            if self.t <= self._milestone * (1 + _CRAWL_GAIN):
                raise self._stalled()
            self._milestone = self.t
        self._budget.spend(self.t, self._line.knots[-1], knots_passed)

    def _stalled(self) -> Exception:
        """A switch that has chattered for long is no fault in the model."""
        if self._cuts > _CHATTER * max(len(self.regime.position), 1):
            return GaveUp(self.chain.noun, self.t, self.tries)
        return stalled(self.chain, self.t, self.state)

    def _outputs(
        self, step: Step, end: float, times: Floats, first: int, stop: int
    ) -> Iterator[Block]:
        at_once = max(_STATES_AT_ONCE // len(self.state), 1)
        for row in range(first, stop, at_once):
            rows = slice(row, min(row + at_once, stop))
            weights = interpolation((times[rows] - self.t) / (end - self.t))
            states = np.repeat(self.state[None], len(weights), axis=0)
            states[:, step.window] += weights @ step.increments
            self.stepper.tidy(states)
            yield Block(rows, states)

    def _advance(self, step: Step, end: float) -> None:
        self.state[step.window] += step.increments[-1]
        self.stepper.tidy(self.state)
        mass = self._mass
        self._peak, self._mass = self._measure()
        if max(self._peak, np.abs(self.state[self.chain.size :]).max(initial=0)) > HUGE:
            raise overflow(self.chain, end, self.state)
        moved = self.state[: self.chain.size][step.window]
        moved[np.abs(moved) < self.accuracy.negligible(self._peak)] = 0
        if self._peak < NOTHING:
            self.state[: self.chain.size] = self._peak = self._mass = 0
        self.gain.update(self.stepper.favoured * (end - self.t), mass, self._mass)
        self.t = end

    def _measure(self) -> tuple[float, float]:
        rho = self.state[: self.chain.size]
        return float(rho.max()), float(rho.sum())


def _step_end(line: Timeline, panel: int, t: float, h: float) -> float:
    """Where a step of about h from t ends. It crosses no switch, and is no longer than any panel of
    the timeline that it touches, so its nodes see every pulse."""
    knots = line.knots
    h, edge = min(h, knots[panel + 1] - knots[panel]), float(knots[panel + 1])
    if t + 1.05 * h < edge:
        return t + h
    if edge == knots[-1] or edge in line.switches or t + h <= edge:
        return edge
    return max(edge, t + min(h, knots[panel + 2] - edge))
