"""The Jacobian of a chain with feedback, and the systems that a step solves with it.

The q variables and totals F = Cy make the Jacobian J = A + BC, with B = ∂ẏ/∂F. Woodbury's identity
solves with it by q more shifted solves, so fast feedback does not force short steps and no
dense matrix of the chain's size is formed. Each of the k slides adds its share to the unknowns, and
to the equations that its argument stays where it is.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Complexes, Floats
from solvers.chain.accuracy import NOTHING
from solvers.chain.operators.operator import Operator
from solvers.chain.stepping.collocation import POLES, to_modes
from solvers.chain.stepping.holding import magnitude
from solvers.chain.stepping.regime import Derivatives, Regime
from solvers.errors import ModelError
from solvers.tolerances import ROUNDING

_NUDGE = 1e-6  # relative, for B by differences
_NEAR_ZERO = 1e-3  # of what it is made of: feedback below this is nudged as if it were this large
_TAIL = 1e-4  # of what a total could be: the parts of one over a far tail count as this large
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


def jacobian(
    regime: Regime, t: Floats, state: Floats, ahead: Floats, made_of: Floats, largest: Floats
) -> Jacobian:
    """At the density of `state`, and the feedback that is expected of `state + ahead`.

    It takes one evaluation, in which each row but the first nudges one of F or a share. A
    variable near 0 is nudged by the size of what it is `made_of`, or else by its `largest` value.
    """
    chain = regime.chain
    size, count, k = chain.size, len(largest), len(regime.slides)
    fed, now = state + ahead, state[size:]
    # A variable that falls is more often on its way to 0 than through it.
    falling = now * ahead[size:] < 0
    fed[size:][falling] = now[falling] / (1 - ahead[size:][falling] / now[falling])
    feedback = regime.feedback(t, fed)
    F = np.abs([feedback[name][0] for name in chain.system.feedback_names])
    q = len(F)
    C = np.zeros((q, len(state)))
    C[:count, size:] = np.eye(count)
    for i, total in enumerate(chain.system.weights, count):
        C[i, :size] = chain.weights(total, t, feedback) / chain.N
    bounds = np.abs(C[count:]).max(axis=1) * np.abs(fed[:size]).sum()  # of the totals
    sizes = np.maximum(F, _NEAR_ZERO * np.append(np.maximum(made_of, np.abs(now)), bounds))
    unknown = _NEAR_ZERO * np.append(np.where(largest > NOTHING, largest, 1), np.ones(q - count))
    nudges = np.append(_NUDGE * np.where(sizes < NOTHING, unknown, sizes), np.ones(k))

    def nudged(by: Floats) -> Derivatives:
        shifts = np.vstack([0 * by, np.diag(by)])
        rows = np.repeat(fed[None], len(shifts), axis=0)
        rows[:, size:] += shifts[:, :count]
        times, states = t + np.zeros((len(rows), 1)), np.broadcast_to(state, rows.shape)
        return regime.derivatives(
            times, states, rows, regime.shares + shifts[:, q:], shifts[:, count:q]
        )

    try:
        change, gaps, A, weights = nudged(nudges)
    except ModelError:  # such as total(s)/total(1) of nobody, with only the first nudged
        change, gaps, A, weights = nudged(nudges * np.append(sizes >= NOTHING, np.ones(k)))
    weights[:, 1:] = 0
    B = change[1:] - change[0]
    slopes = np.abs(B[:q, size:]) / nudges[:q, None]
    rates = chain.system.variables.values()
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


class Bordered:
    """(z/h − A − BC)⁻¹ for each pole z, bordered by the shares and the slides' equations."""

    def __init__(self, J: Jacobian, h: float, depth: float = 1.0) -> None:
        (q, K), size = J.C.shape, J.A.size
        self._plain = J.A.shifted(POLES, h, extra=K - size, depth=depth)
        self._C, self._size = J.C.T.astype(complex), size
        self._nudges = 1 / np.diagonal(J.C[:, size:])
        columns = J.B.copy()
        columns[:, :size] += depth * _FAINT * np.abs(columns[:, :size]).max(axis=1, keepdims=True)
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
