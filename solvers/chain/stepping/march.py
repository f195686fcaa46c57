"""Stepping the chain through time. The error sets the steps; the output times do not."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE, NOTHING, Accuracy, Gain
from solvers.chain.operators.operator import TooStiff
from solvers.chain.stepping.collocation import NODES, STAGES, interpolation, truncation
from solvers.chain.stepping.coupled import CoupledStepper
from solvers.chain.stepping.failures import overflow, require_no_pole, stalled
from solvers.chain.stepping.jumps import CAUTION, has_hidden_jumps, unseen_change
from solvers.chain.stepping.linear import LinearStepper
from solvers.chain.stepping.newton import Step
from solvers.chain.system import Chain
from solvers.errors import ModelError
from solvers.model.timeline import Timeline, timeline
from solvers.progress import tick
from solvers.tolerances import BESIDE, TINY

_FIRST_HOPS = 3.0  # the first step, and the one after a switch, lasts this many of the fastest hops
_EASY_ITERATIONS = 7  # a step that takes more is not made longer
_WORTH_REFACTORING = 1.1  # with constant rates, a step of the same length reuses its factors
_SHORTEST = 1e-14  # relative to t: a shorter step is lost in rounding
_ONSET = 1e-7  # relative to t: how closely the time at which a rate turns bad is found
_CRAWL_STEPS, _CRAWL_GAIN = 2000, 1e-4  # so many tries must move t on by this part of itself
_PACE = 0.3  # the work done grows about as this power of t, since early steps are short
_STATES_AT_ONCE = 2**18  # numbers in one block of output
_INSET = 1e-3  # of a step: the most that its last node is drawn back from a switch
_EXACT = 1e-8  # an error below this says nothing of how long a step could be
_INFANCY = 1e-5  # of the time to the next output


class Block(NamedTuple):
    """The states (T, K) at the output times in `rows`."""

    rows: slice
    states: Floats


class March:
    """The chain on its way from a state at time t to `end`."""

    def __init__(self, chain: Chain, accuracy: Accuracy, end: float) -> None:
        self.chain, self.accuracy, self.gain = chain, accuracy, Gain()
        self.t, self.state, self.tries = 0.0, chain.start(), 0
        self._peak, self._mass = self._measure()
        self._stepper: LinearStepper | CoupledStepper = (
            CoupledStepper(chain, accuracy)
            if chain.problem.has_feedback
            else LinearStepper(chain, accuracy, end)
        )
        self._h, self._allowed = self._first_step(0.0), TINY
        self._milestone, self._jumpy = 0.0, has_hidden_jumps(chain.problem)

    def through(self, times: Floats) -> Iterator[Block]:
        """The states at `times`, none of which is past, block by block."""
        done, line = int(times[0] == self.t), timeline(self.chain.problem, float(times[-1]))
        require_no_pole(self.chain, line)
        if done:
            yield Block(slice(0, 1), self.state[None].copy())
        while done < len(times):
            tick((self.t / times[-1]) ** _PACE)
            with np.errstate(all="ignore"):
                step, end = self._next_step(line, times[done])
            reached = int(np.searchsorted(times, end, side="right"))
            yield from self._outputs(step, end, times, done, reached)
            self._advance(step, end)
            if end in line.switches:
                self._h = min(self._h, self._first_step(end * (1 + BESIDE)))
            done = reached

    def _first_step(self, t: float) -> float:
        feedback = self.chain.feedback(t, self.state)
        fastest = self.chain.generator(t, feedback).fastest
        self.chain.recruitment(t, feedback)  # for `check`
        self.chain.check(t, feedback)
        return max(_FIRST_HOPS / max(fastest, TINY), 1e3 * _SHORTEST * t)

    def _next_step(self, line: Timeline, output: float) -> tuple[Step, float]:
        """The next step that is accurate enough, and the time at which it ends."""
        t = self.t
        while True:
            self._count_try()
            end = _step_end(line, t, self._h)
            h = end - t
            times = (t + h * NODES)[:, None]
            if end in line.knots:  # a formula may switch there
                times[-1] -= min(2 * _SHORTEST * end, _INSET * h)
            try:
                step = self._stepper(times, h, self.state, self._peak)
                error = self._error(step, times, h, output) if step else np.inf
                if step and error <= 1:
                    self._stepper.accept(times, self.state, step)
                    cut_short = h < self._h / 2
                    self._h = self._h if cut_short else self._next_length(h, error, step)
                    return step, end
            except ModelError as refusal:
                if h < _ONSET * (t or output) or isinstance(refusal, TooStiff):
                    raise
                error = np.inf
            except np.linalg.LinAlgError:
                error = np.inf
            self._h = h * (max(0.85 * error ** (-1.5 / STAGES), 0.1) if error < np.inf else 0.4)
            if self._h < max(_SHORTEST * t, 1e10 * TINY):
                raise stalled(self.chain, t, self.state)

    def _next_length(self, h: float, error: float, step: Step) -> float:
        """If the length that the error allows is falling, it is expected to fall further."""
        allowed = h * max(error, _EXACT) ** (-1 / STAGES)
        trend, self._allowed = min(max(allowed / self._allowed, 0.7), 1.0), allowed
        factor = 0.9 * trend * allowed / h
        if step.iterations == 1 and 0.97 < factor < _WORTH_REFACTORING:
            return h
        return h * min(factor, 4.0, max(1.25 ** (_EASY_ITERATIONS - step.iterations), 0.7))

    def _count_try(self) -> None:
        tick()
        self.tries += 1
        if self.tries % _CRAWL_STEPS == 0:
            if self.t <= self._milestone * (1 + _CRAWL_GAIN):
                raise stalled(self.chain, self.t, self.state)
            self._milestone = self.t

    def _error(self, step: Step, times: Floats, h: float, output: float) -> float:
        """The step's error over what is allowed, at its end and at its first output."""
        peak = self._peak_after(step, step.increments[-1])
        if output < self.t + h:
            weights = interpolation(np.array([(output - self.t) / h]))[0]
            peak = min(peak, self._peak_after(step, weights @ step.increments))
        elif self._peak == 0 and h < self._infancy(output):
            # A source that starts as a power of t looks the same however short the step.
            return 1.0 if np.isfinite(peak) else np.inf
        allowed = self._stepper.allowed(peak, self.state, step)
        error = truncation(step.increments)
        if self._jumpy:
            error = CAUTION * (error + unseen_change(self.chain, self.t, times, self.state, step))
        return float((error / allowed).max())

    def _infancy(self, output: float) -> float:
        """A first step into an empty system that is too short to matter at the next output."""
        short = max(_INFANCY * (output - self.t), 1e6 * _SHORTEST * self.t)
        return min(short, self._first_step(self.t * (1 + BESIDE)) / _FIRST_HOPS)

    def _peak_after(self, step: Step, increment: Floats) -> float:
        rho = self.state.copy()
        rho[step.window] += increment
        return float(rho[: self.chain.size].max())

    def _outputs(
        self, step: Step, end: float, times: Floats, first: int, stop: int
    ) -> Iterator[Block]:
        at_once = max(_STATES_AT_ONCE // len(self.state), 1)
        for row in range(first, stop, at_once):
            rows = slice(row, min(row + at_once, stop))
            weights = interpolation((times[rows] - self.t) / (end - self.t))
            states = np.repeat(self.state[None], len(weights), axis=0)
            states[:, step.window] += weights @ step.increments
            yield Block(rows, states)

    def _advance(self, step: Step, end: float) -> None:
        self.state[step.window] += step.increments[-1]
        mass = self._mass
        self._peak, self._mass = self._measure()
        if max(self._peak, np.abs(self.state[self.chain.size :]).max(initial=0)) > HUGE:
            raise overflow(self.chain, end, self.state)
        moved = self.state[: self.chain.size][step.window]
        moved[np.abs(moved) < self.accuracy.negligible(self._peak)] = 0
        if self._peak < NOTHING:
            self.state[: self.chain.size] = self._peak = self._mass = 0
        self.gain.update(self._stepper.favoured * (end - self.t), mass, self._mass)
        self.t = end

    def _measure(self) -> tuple[float, float]:
        rho = self.state[: self.chain.size]
        return float(rho.max()), float(rho.sum())


def _step_end(line: Timeline, t: float, h: float) -> float:
    """Where a step of about h from t ends. It crosses no switch, and is no longer than any panel of
    the timeline that it touches, so its nodes see every pulse."""
    knots = line.knots
    panel = int(np.searchsorted(knots, t, side="right")) - 1
    h, edge = min(h, knots[panel + 1] - knots[panel]), float(knots[panel + 1])
    if t + 1.05 * h < edge:
        return t + h
    if edge == knots[-1] or edge in line.switches or t + h <= edge:
        return edge
    return max(edge, t + min(h, knots[panel + 2] - edge))
