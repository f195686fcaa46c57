"""One step of a chain with feedback.

The q variables and totals F = Cy make the Jacobian J = A + BC, with B = ∂ẏ/∂F. Woodbury's identity
solves with it by q more shifted solves, so fast feedback does not force short steps and no
dense matrix of the chain's size is formed. Each of the k slides adds its share to the unknowns, and
to the equations that its argument stays where it is.

Each variable is followed relative to its own size, however low it sinks, unless it is the small
difference of larger things.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Complexes, Floats
from solvers.chain.accuracy import NOTHING, TOLERANCE, Accuracy
from solvers.chain.operators.operator import Operator
from solvers.chain.stepping.collocation import NODES, POLES, STAGES, W, to_modes, to_stages
from solvers.chain.stepping.holding import magnitude
from solvers.chain.stepping.linear import favoured_growth
from solvers.chain.stepping.newton import Scale, Step, Trial, converge
from solvers.chain.stepping.regime import Regime, Slopes
from solvers.errors import ModelError
from solvers.formulas.tree import symbols
from solvers.tolerances import BESIDE, ROUNDING, ULP

_NUDGE = 1e-6  # relative, for B by differences
_NEAR_ZERO = 1e-3  # of what it is made of: feedback below this is nudged as if it were this large
_NOISE = 1e-5  # a variable's rate is a sum of parts, and cannot be held to less than this of them
_TAIL = 1e-4  # of what a total could be: the parts of one over a far tail count as this large
_ROUNDED = 100 * ULP / TOLERANCE  # nor to less than this of the numbers in its formula
_RANGE = 0.03  # of its largest value in a step: what a variable is held to as it passes through 0
# In a step of this part of t, a variable that falls is about to reach 0, and may err by more than
# is left of it.
_DYING, _SPENT = 1e-10, 1e4
# Feedback can carry an error on for ever, as in the phase of a cycle, so Newton's method goes on to
# this part of what a step may leave.
_CARRIED = 0.03
_FAINT = 1e-40  # of a column of B: added to it, to keep its far tails above the denormals


class Jacobian(NamedTuple):
    """ẏ and A; then Bᵀ (q + k, K), C (q, K) and the slides' ∂argument/∂F (k, q + k).

    Each of F is in units of its nudge. `parts` is the size of what each variable's rate is made of,
    `rounded` that of the numbers in its formula, and `decay` how fast it forgets. `turnover`
    is the part of the growth of Σρ that the feedback governs.
    """

    change: Floats
    A: Operator
    B: Floats
    C: Floats
    G: Floats
    parts: Floats
    rounded: Floats
    decay: Floats
    turnover: float


class CoupledStepper:
    def __init__(self, regime: Regime, accuracy: Accuracy) -> None:
        self._regime, self._chain, self._accuracy = regime, regime.chain, accuracy
        self._largest, self._floor = np.zeros((2, len(self._chain.problem.variables)))
        # The slope at the end of the last step: it predicts the feedback in the middle of the next.
        self._trend: tuple[Floats, float] | None = None
        self.favoured = 0.0  # the greatest p − β of any class, averaged over the last step

    def __call__(self, trial: Trial) -> Step | None:
        """The step, or None if it is too long."""
        regime, (_, h, times, state, peak, _) = self._regime, trial
        K, size, pinned = len(state), self._chain.size, self._pinned()
        if self._trend is None or regime.slides:
            start = regime.slopes(
                trial.inside(np.zeros(1)), state[None], state[None], regime.shares[None]
            )
            self._trend = self._trend or (start.change[0], np.inf)
        J = self.jacobian(times[STAGES // 2], state, min(h / 2, self._trend[1]) * self._trend[0])
        self._floor = h / (1 + h * J.decay) * (_NOISE * J.parts + _ROUNDED * J.rounded)
        resolvents, faint = _Bordered(J, h), self._accuracy.faint(peak) / h

        def correct(unknowns: Floats, _: Floats) -> Floats:
            increments, shares = unknowns[:, :K], regime.shares + unknowns[:, K:]
            stages = state + increments
            change, gaps, A, _ = regime.slopes(times, stages, stages, shares)
            self.favoured = favoured_growth(A)
            modes = to_modes(change - (W / h) @ increments)
            modes[:, :size] += faint
            correction = to_stages(
                resolvents(modes, to_modes(start.gaps - gaps) if regime.slides else None)
            )
            correction[:, pinned] = 0
            return correction

        zero = np.zeros((STAGES, K + len(regime.slides)))
        first = correct(zero, zero)
        step = Step(slice(0, K), first[:, :K])
        end_peak = (state + step.increments[-1])[:size].max()
        allowed = _CARRIED * self.allowed(trial, step, max(_RANGE * peak, end_peak))
        noise = resolvents.share_noise
        found = converge(
            first, correct, np.append(allowed, np.full(len(regime.slides), TOLERANCE + noise))
        )
        if not found:
            return None
        return Step(step.window, found[0][:, :K], found[1], regime.shares + found[0][:, K:], noise)

    def _pinned(self) -> list[int]:
        """The variables that a slide keeps exactly where they are, by their place in the state."""
        problem, pinned = self._chain.problem, []
        for slide in self._regime.slides:
            argument = self._regime.switch_of(slide.leader)[0].argument
            names = symbols(argument.node) - {"s", "n", *argument.term.constants}
            pinned += [i for i, name in enumerate(problem.variables) if names == {name}]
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
            self._regime.slopes(trial.times, stages, stages, step.shares)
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
        """At the density of `state`, and the feedback that is expected of `state + ahead`.

        It takes one evaluation, in which each row but the first nudges one of F or a share.
        """
        regime, chain = self._regime, self._chain
        size, count, k = chain.size, len(self._largest), len(regime.slides)
        fed, now = state + ahead, state[size:]
        # A variable that falls is more often on its way to 0 than through it.
        falling = now * ahead[size:] < 0
        fed[size:][falling] = now[falling] / (1 - ahead[size:][falling] / now[falling])
        feedback = regime.feedback(t, fed)
        F = np.abs(
            [feedback[name][0] for name in (*chain.problem.variables, *chain.problem.totals)]
        )
        q = len(F)
        C = np.zeros((q, len(state)))
        C[:count, size:] = np.eye(count)
        for i, phi in enumerate(chain.problem.totals.values(), count):
            C[i, :size] = chain.values(phi, t, feedback) / chain.cells
        bounds = np.abs(C[count:]).max(axis=1) * np.abs(fed[:size]).sum()  # of the totals
        sizes = np.maximum(
            F, _NEAR_ZERO * np.append(np.maximum(self._floor / _NOISE, np.abs(now)), bounds)
        )
        unknown = _NEAR_ZERO * np.append(
            np.where(self._largest > NOTHING, self._largest, 1), np.ones(q - count)
        )
        nudges = np.append(_NUDGE * np.where(sizes < NOTHING, unknown, sizes), np.ones(k))

        def nudged(by: Floats) -> Slopes:
            shifts = np.vstack([0 * by, np.diag(by)])
            rows = np.repeat(fed[None], len(shifts), axis=0)
            rows[:, size:] += shifts[:, :count]
            times, states = t + np.zeros((len(rows), 1)), np.broadcast_to(state, rows.shape)
            return regime.slopes(
                times, states, rows, regime.shares + shifts[:, q:], shifts[:, count:q]
            )

        try:
            change, gaps, A, weights = nudged(nudges)
        except ModelError:  # such as total(s)/total(1) of nobody, with only the first nudged
            change, gaps, A, weights = nudged(nudges * np.append(sizes >= NOTHING, np.ones(k)))
        weights[:, 1:] = 0
        B = change[1:] - change[0]
        slopes = np.abs(B[:q, size:]) / nudges[:q, None]
        rates = chain.problem.variables.values()
        rounded = [rate.part(magnitude(rate.formula.tree), 0.0, t, feedback)[0] for rate in rates]
        return Jacobian(
            change[0],
            A.mean(weights.ravel()),
            B,
            C / nudges[:q, None],
            (gaps[1:] - gaps[0]).T,
            np.append(F[:count], np.abs(C[count:]) @ np.abs(fed) + _TAIL * bounds) @ slopes,
            np.nan_to_num(rounded, posinf=0),
            np.diagonal(slopes),
            float(np.abs(B[:, :size].sum(axis=1)) @ np.append(F / nudges[:q], np.ones(k))),
        )


class _Bordered:
    """(z/h − A − BC)⁻¹ for each pole z, bordered by the shares and the slides' equations."""

    def __init__(self, J: Jacobian, h: float) -> None:
        (q, K), size = J.C.shape, J.A.size
        self._plain = J.A.shifted(POLES, h, extra=K - size)
        self._C, self._size = J.C.T.astype(complex), size
        self._nudges = 1 / np.diagonal(J.C[:, size:])
        columns = J.B.copy()
        columns[:, :size] += _FAINT * np.abs(columns[:, :size]).max(axis=1, keepdims=True)
        self._responses = np.stack([self._plain(to_modes(column)) for column in columns], axis=1)
        system = np.empty((len(POLES), len(J.B), len(J.B)), complex)
        system[:, :, :q] = np.eye(len(J.B), q) - self._responses @ self._C
        self._units = np.abs(J.G).max(axis=1)
        system[:, :, q:] = J.G.T / self._units
        self._inverse = np.linalg.inv(system)
        # An argument is known to rounding, which is this much of the change that a nudge makes.
        self.share_noise = ROUNDING / _NUDGE * np.abs(self._inverse[:, q:, q:]).max(initial=0)

    def __call__(self, modes: Complexes, gaps: Complexes | None) -> Complexes:
        """The state's correction, followed by the shares'."""
        modes = self._plain(modes)
        given = modes @ self._C
        if gaps is not None:
            given = np.hstack([given, gaps / self._units])
        found = given[:, None] @ self._inverse
        modes += (found @ self._responses)[:, 0]
        # That sum would leave a very stiff variable as the difference of two large numbers.
        modes[:, self._size :] = found[:, 0, : len(self._nudges)] * self._nudges
        return modes if gaps is None else np.hstack([modes, found[:, 0, self._C.shape[1] :]])
