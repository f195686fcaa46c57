"""How large a step's error is, beside what is allowed."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import TOLERANCE
from solvers.chain.stepping.collocation import CAUTION, NODES, interpolation, truncation
from solvers.chain.stepping.coupled import CoupledStepper
from solvers.chain.stepping.holding import Subformula, magnitude
from solvers.chain.stepping.linear import Uncoupled
from solvers.chain.stepping.lookout import NO_HINTS, Lookout, unseen_change
from solvers.chain.stepping.newton import Step, Trial
from solvers.chain.stepping.regime import Regime
from solvers.tolerances import BESIDE, ULP

_UNMEASURED = 1e-4  # the error given to a step that does not matter, so that the next is longer
_ROUNDED = 100 * ULP  # what rounding does to a step's estimate of its error
_CANCELLED = 1e-6  # of the numbers in its formula: a source that is smaller shows their rounding
_MOST_BLUR = 1e-3  # of a step's change: if rounded times spoil more, the step is too short


class Assessor:
    """Nothing before the `onset` matters."""

    def __init__(self, regime: Regime, stepper: Uncoupled | CoupledStepper, onset: float) -> None:
        self._regime, self._stepper, self._onset = regime, stepper, onset
        self.lookout, self._blurred = Lookout(regime), False

    def __call__(
        self, trial: Trial, step: Step, output: float, again: bool
    ) -> tuple[float, Floats]:
        """The error over what is allowed at the step's end and its first `output`, and its hints.

        Only a step that is tried `again` is asked whether rounding is to blame.
        """
        peak, held = self._peak_after(trial, step, step.increments[-1]), self._regime.held
        if not np.isfinite(peak):
            return np.inf, NO_HINTS
        if trial.t + trial.h <= self._onset * (1 + BESIDE):
            return _UNMEASURED, NO_HINTS
        if output < trial.t + trial.h:
            weights = interpolation(np.array([(output - trial.t) / trial.h]))[0]
            peak = min(peak, self._peak_after(trial, step, weights @ step.increments))
        errors = truncation(step.increments)
        allowed = self._stepper.allowed(trial, step, peak)
        error = float((errors / allowed).max())
        if error > 1 / CAUTION and (again or self._blurred):
            # A source that starts as a power of t looks the same however short the step.
            least = np.inf if trial.young and not trial.peak else _blur(self._regime, trial, step)
            self._blurred = least > peak
            allowed = self._stepper.allowed(trial, step, max(peak, least))
            error = max(float((errors / allowed).max()), _UNMEASURED)
        if step.shares.size:
            misfit = truncation(step.shares - step.shares_at(np.zeros(1))).max()
            error = max(error, misfit / (TOLERANCE + step.share_noise))
        hints = self.lookout(trial, step) if error <= 1 else NO_HINTS
        if len(hints) or held.swept:
            errors = errors + unseen_change(self._regime, trial, step, hints)
            error = max(error, (CAUTION if held.kinked else 1) * float((errors / allowed).max()))
            if error <= 1:
                self.lookout.cleared()
        return error, hints

    def _peak_after(self, trial: Trial, step: Step, increment: Floats) -> float:
        rho = trial.state.copy()
        rho[step.window] += increment
        return float(rho[: self._regime.chain.size].max())


def _blur(regime: Regime, trial: Trial, step: Step) -> float:
    """The least peak that can be followed, given how the times and the sources are rounded.

    A source such as 1 + tanh(t − 30) starts as a staircase of rounding errors.
    """
    chain = regime.chain
    change = np.abs(step.increments[:, : chain.size]).max()
    noise = min(_ROUNDED * trial.t / trial.h, _MOST_BLUR) * change
    for term in (x for x in chain.system.sources if x.uses_time or x.uses_feedback):
        feedback = regime.feedback(*trial.at(NODES, step))
        most = np.abs(chain.values(term, trial.times, feedback)).max()
        numbers = Subformula(term, magnitude(term.formula.tree), term.uses_position)
        size = np.nan_to_num(regime.value(numbers, trial.times, feedback), posinf=0).max()
        if 0 < most < _CANCELLED * size:
            noise += _ROUNDED * size * trial.h * (1 if term.home is None else chain.N)
    return float(noise / TOLERANCE)
