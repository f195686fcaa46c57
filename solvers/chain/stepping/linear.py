"""One step of a chain without feedback, taken only on the classes in which something happens."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import Accuracy
from solvers.chain.ode import Chain, Feedback
from solvers.chain.operators.operator import Operator, Solve
from solvers.chain.stepping.collocation import CAUTION, POLES, WEIGHTS, to_modes, to_stages
from solvers.chain.stepping.newton import Scale, Step, Trial, converge
from solvers.chain.stepping.regime import Regime
from solvers.tolerances import BESIDE

# A class is left as it is while, at its present rate, it would change by less than this part of the
# allowed error in the whole run, or by a part that is mere rounding in one step.
_STILL_IN_RUN, _STILL_IN_STEP = 0.025, 5e-6
_FEW_CLASSES = 800  # with fewer, finding the active ones takes longer than stepping them all


class LinearStepper:
    def __init__(self, chain: Chain, accuracy: Accuracy, duration: float) -> None:
        self._chain, self._accuracy, self._duration = chain, accuracy, duration
        self._last: tuple[float, slice, Solve] | None = None
        self.favoured = 0.0  # the greatest p − β of any class, averaged over the last step

    def __call__(
        self, times: Floats, h: float, rho: Floats, peak: float, modes: Feedback | None = None
    ) -> Step | None:
        """The step of length h whose nodes are `times` (S, 1), or None if it is too long."""
        A = self._chain.generator(times, modes)
        self.favoured = favoured_growth(A)
        change = self._chain.recruitment(times, modes).added_to(A.apply(rho))
        window = slice(0, len(rho))
        if len(rho) > _FEW_CLASSES:
            part = max(_STILL_IN_RUN / self._duration, _STILL_IN_STEP / h)
            window = _active(change, part * self._accuracy.allowed(peak, rho), A, h)
        faint = self._accuracy.faint(peak) / h
        if not A.varies:
            window, resolvents = self._factored(A, window, h)
            return Step(window, to_stages(resolvents(to_modes(change[..., window] + faint))))
        A = A.within(window)
        mean = A.mean(WEIGHTS)
        resolvents, rest = mean.shifted(POLES, h, depth=self._accuracy.depth), A.departure(mean)

        def solve(residual: Floats) -> Floats:
            residual += faint
            return to_stages(resolvents(to_modes(residual)))

        first = solve(change[..., window])
        end = rho[window] + first[-1]
        allowed = self._accuracy.allowed(max(peak, end.max()), end)
        found = converge(
            first, lambda _, last: solve(rest(last)), allowed / (CAUTION if modes else 1)
        )
        return Step(window, *found) if found else None

    def _factored(self, A: Operator, needed: slice, h: float) -> tuple[slice, Solve]:
        """The last step's factors if they will serve, or else new ones with room to spare."""
        spare = (needed.stop - needed.start) // 50
        if self._last:
            last_h, window, resolvents = self._last
            margins = needed.start - window.start, window.stop - needed.stop
            if abs(h - last_h) < BESIDE * h and min(margins) >= 0 and sum(margins) <= 10 * spare:
                return window, resolvents
        window = slice(max(needed.start - spare, 0), min(needed.stop + spare, A.size))
        self._last = h, window, A.within(window).shifted(POLES, h, depth=self._accuracy.depth)
        return self._last[1:]


class Uncoupled:
    """A `LinearStepper` with the members that a march asks of a `CoupledStepper` too."""

    def __init__(self, regime: Regime, accuracy: Accuracy, duration: float) -> None:
        self._regime, self._accuracy = regime, accuracy
        self._stepper = LinearStepper(regime.chain, accuracy, duration)

    def __call__(self, trial: Trial) -> Step | None:
        return self._stepper(trial.times, trial.h, trial.state, trial.peak, self._regime.modes())

    @property
    def favoured(self) -> float:
        return self._stepper.favoured

    def allowed(self, trial: Trial, step: Step, peak: float) -> Scale:
        return self._accuracy.allowed(peak, trial.state[step.window] + step.increments[-1])

    def accept(self, trial: Trial, step: Step) -> None:
        """Raise if a rate is negative on the side to which a switch is held."""
        if self._regime.switches:
            states = trial.state + 0 * trial.times
            self._regime.derivatives(trial.times, states, states, step.shares)
            self._regime.check(empty=False)

    def tidy(self, states: Floats) -> None:
        """There are no variables to put right."""

    def restart(self) -> None:
        """Nothing is carried from one step to the next that a switch would spoil."""


def favoured_growth(A: Operator) -> float:
    most = A.favoured
    return float(WEIGHTS @ most.reshape(-1, len(WEIGHTS)).max(axis=0) if most.ndim else most)


def _active(change: Floats, still: Scale, A: Operator, h: float) -> slice:
    """The classes that are changing, and those that the change can reach within the step."""
    speed = np.abs(change)
    moving = (speed.max(axis=0) if speed.ndim == 2 else speed) > still
    size = len(moving)
    first, last = int(moving.argmax()), size - 1 - int(moving[::-1].argmax())
    if not moving[first]:
        return slice(0, size)
    return A.reach(slice(first, last + 1), h)
