"""One step of a chain without feedback, taken only on the classes in which something happens."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import Accuracy
from solvers.chain.collocation import WEIGHTS, to_modes, to_stages
from solvers.chain.newton import Resolvents, Scale, Step, converge
from solvers.chain.system import Chain, Generator

# A class is left as it is while, at its present rate, it would change by less than this part of the
# allowed error in the whole run, or by a part that is mere rounding in one step.
_STILL_IN_RUN, _STILL_IN_STEP = 0.025, 5e-6
_FEW_CLASSES = 800  # with fewer, finding the active ones takes longer than stepping them all


class LinearStepper:
    def __init__(self, chain: Chain, accuracy: Accuracy, duration: float) -> None:
        self._chain, self._accuracy, self._duration = chain, accuracy, duration
        self._last: tuple[float, slice, Resolvents] | None = None
        self.favoured = 0.0  # the greatest p − β of any class, averaged over the last step

    def __call__(self, times: Floats, h: float, rho: Floats, peak: float) -> Step | None:
        """The step of length h whose nodes are `times` (S, 1), or None if it is too long."""
        A = self._chain.generator(times)
        self.favoured = favoured_growth(A)
        change = self._chain.recruitment(times).added_to(A.apply(rho))
        window = slice(0, len(rho))
        if len(rho) > _FEW_CLASSES:
            part = max(_STILL_IN_RUN / self._duration, _STILL_IN_STEP / h)
            window = _active(change, part * self._accuracy.allowed(peak, rho), A, h)
        faint = self._accuracy.faint(peak) / h
        if all(x.ndim == 1 for x in A):
            window, resolvents = self._factored(A, window, h)
            return Step(window, to_stages(resolvents(to_modes(change[..., window] + faint))))
        A = A.within(window)
        mean = Generator(*(WEIGHTS @ x if x.ndim == 2 else x for x in A))
        resolvents, rest = Resolvents(mean, h), _Remainder(A, mean)

        def solve(residual: Floats) -> Floats:
            residual += faint
            return to_stages(resolvents(to_modes(residual)))

        first = solve(change[..., window])
        end = rho[window] + first[-1]
        allowed = self._accuracy.allowed(max(peak, end.max()), end)
        found = converge(first, lambda _, last: solve(rest.apply(last)), allowed)
        return Step(window, *found) if found else None

    def _factored(self, A: Generator, needed: slice, h: float) -> tuple[slice, Resolvents]:
        """The last step's factors if they will serve, or else new ones with room to spare."""
        spare = (needed.stop - needed.start) // 50
        if self._last:
            last_h, window, resolvents = self._last
            margins = needed.start - window.start, window.stop - needed.stop
            if abs(h - last_h) < 1e-12 * h and min(margins) >= 0 and sum(margins) <= 10 * spare:
                return window, resolvents
        window = slice(max(needed.start - spare, 0), min(needed.stop + spare, len(A.up)))
        self._last = h, window, Resolvents(A.within(window), h)
        return self._last[1:]

    def allowed(self, peak: float, state: Floats, step: Step) -> Scale:
        return self._accuracy.allowed(peak, state[step.window] + step.increments[-1])

    def accept(self, times: Floats, state: Floats, step: Step) -> None:
        """Nothing here depends on the state, so there is nothing to check."""


def favoured_growth(A: Generator) -> float:
    least = A.loss.min(axis=-1)
    return -float(WEIGHTS @ least if least.ndim else least)


class _Remainder:
    """A(tᵢ) − Ā at each stage, without the parts that do not depend on t."""

    def __init__(self, A: Generator, mean: Generator) -> None:
        self._up, self._down, self._loss = (
            x - middle if x.ndim == 2 else None for x, middle in zip(A, mean, strict=True)
        )

    def apply(self, Z: Floats) -> Floats:
        """Works on the stages laid end to end, which NumPy does faster than slices of rows."""
        change = np.zeros(Z.shape) if self._loss is None else -self._loss * Z
        flat = change.ravel()
        if self._up is not None:
            flux = self._up * Z
            change -= flux
            flux[:, -1] = 0
            flat[1:] += flux.ravel()[:-1]
        if self._down is not None:
            flux = self._down * Z
            change -= flux
            flux[:, 0] = 0
            flat[:-1] += flux.ravel()[1:]
        return change


def _active(change: Floats, still: Scale, A: Generator, h: float) -> slice:
    """The classes that are changing, and those that the change can reach within the step."""
    speed = np.abs(change)
    moving = (speed.max(axis=0) if speed.ndim == 2 else speed) > still
    size = len(moving)
    first, last = int(moving.argmax()), size - 1 - int(moving[::-1].argmax())
    if not moving[first]:
        return slice(0, size)
    before = _reach(A.down[..., first::-1], A.up[..., first::-1], h) if first else 0
    after = _reach(A.up[..., last:], A.down[..., last:], h) if last < size - 1 else 0
    return slice(max(first - before, 0), min(last + 1 + after, size))


def _reach(out: Floats, back: Floats, h: float) -> int:
    """How many classes a walk can cover in time h: its drift, and seven deviations."""

    def bound(classes: int) -> int:
        ahead, behind = out[..., :classes], back[..., :classes]
        drift, spread = max((ahead - behind).max(), 0.0), (ahead + behind).max()
        return int(min(drift * h + 7 * np.sqrt(spread * h) + 12, out.shape[-1]))

    # The bound holds once it is found from the rates on all the classes that it covers.
    classes = 64
    while (reach := bound(classes)) > classes:
        classes = reach + reach // 2
    return reach
