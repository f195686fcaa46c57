"""One step of a chain with feedback.

The q variables and totals F = Cy make the Jacobian J = A + BC, with B = ∂ẏ/∂F. Woodbury's identity
solves with it by q more shifted solves, so fast feedback does not force short steps and no
dense matrix of the chain's size is formed.
"""

import numpy as np

from solvers.arrays import Complexes, Floats
from solvers.chain.accuracy import NOTHING, TOLERANCE, Accuracy
from solvers.chain.operators.operator import Operator
from solvers.chain.stepping.collocation import POLES, STAGES, W, to_modes, to_stages
from solvers.chain.stepping.linear import favoured_growth
from solvers.chain.stepping.newton import Scale, Step, converge
from solvers.chain.system import Chain, Feedback

_NUDGE = 1e-6  # relative, for B by differences
_NEAR_ZERO = 1e-3  # of its typical size: feedback below this is nudged as if it were this large
_SMALL = 1e-9  # a variable is followed down to this part of its largest value
_NOISE = 1e-5  # a variable's rate is a sum of parts, and cannot be held to less than this of them


class CoupledStepper:
    def __init__(self, chain: Chain, accuracy: Accuracy) -> None:
        self._chain, self._accuracy = chain, accuracy
        self._largest = np.zeros(len(chain.problem.variables))
        self._floor = np.zeros(len(chain.problem.variables))
        # The slope at the end of the last step: it predicts the feedback in the middle of the next.
        self._trend, self._trend_lasts = np.zeros(1), 0.0
        self.favoured = 0.0  # the greatest p − β of any class, averaged over the last step

    def __call__(self, times: Floats, h: float, state: Floats, peak: float) -> Step | None:
        """The step of length h whose nodes are `times` (S, 1), or None if it is too long."""
        resolvents = _Bordered(*self._jacobian(times[STAGES // 2], h, state), h)
        faint = self._accuracy.faint(peak) / h

        def correct(increments: Floats, _: Floats) -> Floats:
            stages = state + increments
            change, A = self._chain.derivative(times, stages, self._chain.feedback(times, stages))
            self.favoured = favoured_growth(A)
            modes = to_modes(change - (W / h) @ increments)
            modes[:, : self._chain.size] += faint
            return to_stages(resolvents(modes))

        zero = np.zeros((STAGES, len(state)))
        step = Step(slice(0, len(state)), correct(zero, zero))
        end_peak = (state + step.increments[-1])[: self._chain.size].max()
        allowed = self.allowed(max(peak, end_peak), state, step)
        found = converge(step.increments, correct, allowed)
        return Step(step.window, *found) if found else None

    def allowed(self, peak: float, state: Floats, step: Step) -> Scale:
        """Densities as without feedback, and each variable relative to its own size."""
        size = self._chain.size
        allowed = np.empty(len(state))
        allowed[:size] = self._accuracy.allowed(peak, state[:size] + step.increments[-1, :size])
        reached = np.abs(state[size:] + step.increments[:, size:]).max(axis=0)
        allowed[size:] = TOLERANCE * np.maximum(reached, self._floor)
        return allowed

    def accept(self, times: Floats, state: Floats, step: Step) -> None:
        """Raise if a rate is negative at the feedback that the step found."""
        self._chain.check(times, self._chain.feedback(times, state + step.increments))
        self._trend_lasts = float(times[-1, 0] - times[0, 0])
        self._trend = W[-1] @ step.increments / self._trend_lasts

    def _jacobian(self, t: Floats, h: float, state: Floats) -> tuple[Operator, Floats, Floats]:
        """A, then Bᵀ and C as (q, K), at the feedback expected in the middle of the step."""
        chain, count = self._chain, len(self._largest)
        feedback = chain.feedback(t, state + min(h / 2, self._trend_lasts) * self._trend)
        F = np.concatenate(list(feedback.values()))
        C = np.zeros((len(F), len(state)))
        C[:count, chain.size :] = np.eye(count)
        for i, phi in enumerate(chain.problem.totals.values(), count):
            C[i, : chain.size] = chain.values(phi, t, feedback) / chain.cells
        self._largest = np.maximum(self._largest, np.abs(state[chain.size :]))
        bounds = np.abs(C[count:]).max(axis=1) * np.abs(state[: chain.size]).sum()  # of the totals
        typical = np.append(self._largest, bounds)
        typical[typical < NOTHING] = 1.0
        A, B = self._slopes(
            t, state, feedback, _NUDGE * np.maximum(np.abs(F), _NEAR_ZERO * typical)
        )
        slopes = np.abs(B[:, chain.size :])
        parts = np.append(np.abs(F[:count]), bounds) @ slopes
        memory = h / (1 + h * np.diagonal(slopes))  # a variable that decays forgets its errors
        self._floor = np.maximum(_SMALL * typical[:count], _NOISE * memory * parts)
        return A, B, C

    def _slopes(
        self, t: Floats, state: Floats, feedback: Feedback, nudges: Floats
    ) -> tuple[Operator, Floats]:
        """A and Bᵀ, from one evaluation in which each row but the first nudges one of F."""
        shifts = np.vstack([0 * nudges, np.diag(nudges)])
        change, A = self._chain.derivative(
            t + np.zeros((len(shifts), 1)),
            np.broadcast_to(state, (len(shifts), len(state))),
            {name: F + shifts[:, i, None] for i, (name, F) in enumerate(feedback.items())},
        )
        B = (change[1:] - change[0]) / nudges[:, None]
        return A.mean(np.eye(len(shifts))[0]), B


class _Bordered:
    """(z/h − A − BC)⁻¹ for each pole z."""

    def __init__(self, A: Operator, B: Floats, C: Floats, h: float) -> None:
        self._plain = A.shifted(POLES, h, extra=B.shape[1] - A.size)
        self._C = C.T.astype(complex)
        responses = np.stack([self._plain(to_modes(column + NOTHING)) for column in B], axis=1)
        self._responses = np.linalg.solve(np.eye(len(B)) - responses @ self._C, responses)

    def __call__(self, modes: Complexes) -> Complexes:
        modes = self._plain(modes)
        return modes + ((modes @ self._C)[:, None] @ self._responses)[:, 0]
