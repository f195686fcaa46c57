"""One step of a chain with feedback.

Each variable is followed relative to its own size, however low it sinks, unless it is the small
difference of larger things.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import NOTHING, TOLERANCE, Accuracy
from solvers.chain.stepping.collocation import NODES, STAGES, W, to_modes, to_stages
from solvers.chain.stepping.jacobian import Bordered, Jacobian, jacobian
from solvers.chain.stepping.linear import favoured_growth
from solvers.chain.stepping.newton import Scale, Step, Trial, converge
from solvers.chain.stepping.regime import Regime
from solvers.formulas.tree import symbols
from solvers.tolerances import BESIDE, ULP

_NOISE = 1e-5  # a variable's rate is a sum of parts, and cannot be held to less than this of them
_ROUNDED = 100 * ULP / TOLERANCE  # nor to less than this of the numbers in its formula
_RANGE = 0.03  # of its largest value in a step: what a variable is held to as it passes through 0
# In a step of this part of t, a variable that falls is about to reach 0, and may err by more than
# is left of it.
_DYING, _SPENT = 1e-10, 1e4
# Feedback can carry an error on for ever, as in the phase of a cycle, so Newton's method goes on to
# this part of what a step may leave.
_CARRIED = 0.03


class CoupledStepper:
    def __init__(self, regime: Regime, accuracy: Accuracy) -> None:
        self._regime, self._chain, self._accuracy = regime, regime.chain, accuracy
        self._largest, self._floor = np.zeros((2, len(self._chain.system.variables)))
        # The slope at the end of the last step: it predicts the feedback in the middle of the next.
        self._trend: tuple[Floats, float] | None = None
        self.favoured = 0.0  # the greatest p − β of any class, averaged over the last step

    def __call__(self, trial: Trial) -> Step | None:
        """The step, or None if it is too long."""
        regime, (_, h, times, state, peak, _) = self._regime, trial
        K, size, pinned = len(state), self._chain.size, self._pinned()
        if self._trend is None or regime.slides:
            start = regime.derivatives(
                trial.inside(np.zeros(1)), state[None], state[None], regime.shares[None]
            )
            self._trend = self._trend or (start.change[0], np.inf)
        J = self.jacobian(times[STAGES // 2], state, min(h / 2, self._trend[1]) * self._trend[0])
        self._floor = h / (1 + h * J.decay) * (_NOISE * J.parts + _ROUNDED * J.rounded)
        resolvents = Bordered(J, h, self._accuracy.depth)
        faint = self._accuracy.faint(peak) / h

        def correct(unknowns: Floats, _: Floats) -> Floats:
            increments, shares = unknowns[:, :K], regime.shares + unknowns[:, K:]
            stages = state + increments
            change, gaps, A, _ = regime.derivatives(times, stages, stages, shares)
            self.favoured = favoured_growth(A)
            modes = to_modes(change - (W / h) @ increments)
            modes[:, :size] += faint
            astray = to_modes(start.gaps - gaps) if regime.slides else None
            correction = to_stages(resolvents(modes, astray))
            correction[:, pinned] = 0
            return correction

        zero = np.zeros((STAGES, K + len(regime.slides)))
        first = correct(zero, zero)
        step = Step(slice(0, K), first[:, :K])
        end_peak = (state + step.increments[-1])[:size].max()
        allowed = _CARRIED * self.allowed(trial, step, max(_RANGE * peak, end_peak))
        noise = resolvents.share_noise
        allowed = np.append(allowed, np.full(len(regime.slides), TOLERANCE + noise))
        if not (found := converge(first, correct, allowed)):
            return None
        return Step(step.window, found[0][:, :K], found[1], regime.shares + found[0][:, K:], noise)

    def _pinned(self) -> list[int]:
        """The variables that a slide keeps exactly where they are, by their place in the state."""
        system, pinned = self._chain.system, []
        for slide in self._regime.slides:
            argument = self._regime.switch_of(slide.leader)[0].argument
            names = symbols(argument.node) - {"s", "n", *argument.term.constants}
            pinned += [i for i, name in enumerate(system.variables) if names == {name}]
        return [self._chain.size + i for i in pinned]

    def allowed(self, trial: Trial, step: Step, peak: float) -> Scale:
        """Densities as without feedback, and each variable relative to its own size."""
        size, state = self._chain.size, trial.state
        allowed = np.empty(len(state))
        allowed[:size] = self._accuracy.allowed(peak, state[:size] + step.increments[-1, :size])
        values = np.abs(state[size:] + step.increments[:, size:])
        scale = np.maximum(values.min(axis=0), _RANGE * values.max(axis=0))
        allowed[size:] = TOLERANCE * np.maximum(np.maximum(scale, self._floor), NOTHING)
        if trial.h < _DYING * trial.t:
            falling = state[size:] * step.increments[-1, size:] < 0
            allowed[size:] = np.maximum(allowed[size:], _SPENT * falling * np.abs(state[size:]))
        if trial.young:  # what starts as a power of t looks the same however short the step
            allowed[size:][state[size:] == 0] = np.inf
        allowed[self._pinned()] = np.inf
        return allowed

    def accept(self, trial: Trial, step: Step) -> None:
        """Raise if a formula is negative or has no value at the feedback that the step found."""
        size, stages = self._chain.size, trial.state + step.increments
        if self._regime.switches or self._chain.in_doubt:
            self._regime.derivatives(trial.times, stages, stages, step.shares)
        self._regime.check(empty=stages[:, :size].max() < NOTHING)
        self._trend = W[-1] @ step.increments / trial.h, trial.h * (1 - NODES[0])
        for slide, share in zip(self._regime.slides, step.shares[-1], strict=True):
            slide.share = share
        start, reached = trial.state[size:], np.abs(stages[:, size:]).max(axis=0)
        self._largest = np.maximum(self._largest, reached)
        errors = np.nan_to_num(np.asarray(self.allowed(trial, step, 1.0))[size:], posinf=0)
        self._zeros = np.where(start < 0, -1, 1), errors, np.maximum(BESIDE * reached, NOTHING)

    def tidy(self, states: Floats) -> None:
        """In states of the last step, a variable that has passed 0 only by its error is 0."""
        signs, errors, rounding = self._zeros
        values = states[..., self._chain.size :]
        values[(signs * values < rounding) & (signs * values >= -errors)] = 0

    def restart(self) -> None:
        """Something has switched, so the last step predicts nothing."""
        self._trend = None

    def jacobian(self, t: Floats, state: Floats, ahead: Floats) -> Jacobian:
        return jacobian(self._regime, t, state, ahead, self._floor / _NOISE, self._largest)
