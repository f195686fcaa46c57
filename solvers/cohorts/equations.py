"""The equations of a cohort, and one step of them for many cohorts at once.

    ẋ = v            d(ln W)/dt = −β                  d(ln J)/dt = v′
    d(σ²)/dt = 2v′σ² + D        ṁ = v′m + (½v″ − β′)σ²        κ̇ = 3v′κ + 3v″σ⁴ + 3D′σ² + v

W is the share that survives, and J the factor by which its neighbours have moved apart. Only the
first equation is nonlinear. It is solved by Chebyshev collocation with Newton's method, and the
others are then quadratures with a power of J as the integrating factor.

Recruits born between the ends share the path of the cohort that they are born on. With q = σ² at
their birth, times J² since, a cohort gathers the sums Yₖ of qᵏ over them:

    Ẏₖ = (2k·v′ − β)Yₖ + h·J·σ²ᵏ,        k = 0, 1, 2

Where the flow `selects`, the shift εm is too large to be a correction. It joins the path:

    ẋ = v + ε(½v″ − β′)σ²        d(ln W)/dt = −β − ½εβ″σ²        d(σ²)/dt gains −ε(β″σ⁴ + β′κ)

Then v′ − εβ″σ² stands for v′ in J and κ, and Newton's method finds x and σ² together.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import special

from solvers.arrays import Floats
from solvers.flow.flow import Flow
from solvers.flow.panels import RUNNING, inside, tail
from solvers.tolerances import TINY

# The rows of a state.
POSITION, LOG_STRETCH, LOG_WEIGHT, VARIANCE, SHIFT, SKEW, GATHERED = range(7)

# Of the last terms of a step's series. The error itself is one or two digits smaller.
_POSITION_TOLERANCE = 1e-10
_TOLERANCE = 1e-8
_MAX_CONTRACTION = 3.0  # of ln J in a step, so that J⁻³ is still a polynomial to seven digits
_ROUGH = 3e4  # how much looser these are when steps must cross a break that moves
_NEWTON_STEPS = 8
_DEEP = 3.0  # widths beyond a gate
_WIDEST = 0.3  # in s: selection feels no more of a cohort's width, so that σ² cannot blow up
_OVERHANG = 0.25  # how far beyond its stretch of s a coefficient goes on changing
LARGEST_LOG = 600.0  # of a weight: its exponential is still a number
_NOISE = 1e-15  # the last terms of a series that is all but 0


def state_size(flow: Flow) -> int:
    return GATHERED + 3 if flow.coefficients.has_distributed else GATHERED


class Steps:
    """One step for each of C cohorts, with the stretch of s whose formulas hold for it.

    A `resting` cohort has reached a zero of a drift that no longer changes. Only its weight does.
    """

    def __init__(
        self, start: Floats, end: Floats, low: Floats, high: Floats, resting: np.ndarray
    ) -> None:
        self.t, self.length = inside(start, end), (end - start)[:, None]
        self.low, self.high, self.resting = low[:, None], high[:, None], resting
        self._moving = np.where(resting[:, None], 0, self.length)

    def integral(self, rate: Floats) -> Floats:
        """From the start of each step to its nodes, for as long as the cohort moves."""
        return self._moving * (rate @ RUNNING)

    def carried(self, first: Floats, gain: Floats, factor: Floats) -> Floats:
        """The solution of a linear equation with this integrating factor."""
        return factor * (first + self.integral(gain / factor))


@np.errstate(all="ignore")
def advance(flow: Flow, state: Floats, steps: Steps) -> tuple[Floats, Floats]:
    """The states (rows, C, 16) at the nodes of the steps, and each error over its tolerance.

    A state with only its first two rows is that of a bare path.
    """
    first, slack, bare = state[..., None], slack_of(flow), len(state) == LOG_WEIGHT
    x = np.repeat(first[POSITION], steps.t.shape[1], axis=1)
    selection = _Selection(flow, first) if flow.selects and not bare else None
    for sweep in range(2 * _NEWTON_STEPS if selection else _NEWTON_STEPS):
        at = Continued(x, steps.t, steps.low, steps.high)
        v, v_s = at(flow.drift)
        speed, v_s = selection.motion(at, v, v_s) if selection else (v, v_s)
        log_J = steps.integral(v_s)
        J = np.exp(log_J)
        residual = first[POSITION] + steps.integral(speed) - x
        change = residual + J * steps.integral(v_s * residual / J)
        x = x + change
        change, contraction = np.abs(change).max(axis=1), np.abs(log_J).max(axis=1)
        unsettled = change > slack * _POSITION_TOLERANCE / 10
        if selection:
            selection.widen(at, v, J, steps)
            # A step that is far too long need not converge: it is taken again.
            unsettled &= contraction < 4 * _MAX_CONTRACTION
        if not unsettled.any() and (sweep or not selection):
            break
    rows = [x, first[LOG_STRETCH] + steps.length * (v_s @ RUNNING)]
    errors = [(change + tail(x)) / _POSITION_TOLERANCE / (1 + np.abs(state[POSITION]))]
    errors.append(tail(log_J) / _TOLERANCE)
    if not bare:
        loss, *moments = selection.found if selection else _moments(flow, at, v, J, first, steps)
        decay = steps.length * (loss @ RUNNING)
        rows += [first[LOG_WEIGHT] - decay, *moments]
        errors.append(tail(decay) / _TOLERANCE / (1 + np.abs(decay[:, -1])))
        errors.append(_relative_error(rows[VARIANCE]))
    if len(state) > GATHERED:
        W, J2 = np.exp(-decay.clip(-LARGEST_LOG, LARGEST_LOG)), J * J
        h = flow.coefficients.distributed(at.s, at.t) * flow.share(at.s)
        born, q = h * np.exp(rows[LOG_STRETCH].clip(max=LARGEST_LOG / 2)) / W, rows[VARIANCE] / J2
        for k, Y in enumerate(first[GATHERED:]):
            rows.append(W * J2**k * (Y + steps.integral(born * q**k)))
        steep = (np.abs(decay).max(axis=1) / (2 * _MAX_CONTRACTION)) ** 10
        errors.append(np.where(steps.resting, 0, steep + _relative_error(rows[GATHERED] / W)))
    error = reduce(np.maximum, errors) / (_ROUGH if flow.has_moving_breaks else slack)
    most = 3 * _MAX_CONTRACTION if bare else _MAX_CONTRACTION
    error = np.maximum(error, (contraction / most) ** 10)
    return np.array(rows), np.where(np.isnan(error), np.inf, error)


def _moments(
    flow: Flow, at: "Continued", v: Floats, J: Floats, first: Floats, steps: Steps
) -> tuple[Floats, ...]:
    """β, σ², m and κ along a path that is known."""
    (D, D_s), (loss, loss_s), v_ss = at(flow.spread), at(flow.loss), flow.drift(at.s, at.t, 2)
    variance = steps.carried(first[VARIANCE], D, J * J)
    shift = steps.carried(first[SHIFT], (v_ss / 2 - loss_s) * variance, J)
    skew = steps.carried(first[SKEW], skewing(flow, at, v, v_ss, D_s, variance), J * J * J)
    return loss, variance, shift, skew


def slack_of(flow: Flow) -> float:
    """How much looser the tolerances are in a subdomain, where only the Gaussians are seen."""
    if flow.subdomain:
        return float(np.clip(_ROUGH / np.sqrt(flow.problem.N), 1, 1e3))
    return 1.0


def skewing(
    flow: Flow, at: "Continued", v: Floats, v_ss: Floats, D_s: Floats, variance: Floats
) -> Floats:
    """3v″σ⁴ + 3D′σ² + v, which feeds κ. Long jumps put Σj³wⱼ in place of the v."""
    return 3 * (v_ss * variance + D_s) * variance + flow.coefficients.moves.third_moment(
        at.s, at.t, v
    )


def felt_variance(variance: Floats, N: int) -> Floats:
    """εσ², as far as it moves a cohort under selection."""
    spread = np.maximum(variance, 0) / N
    return spread / np.sqrt(1 + (spread / _WIDEST**2) ** 2)


class _Selection:
    """σ² and κ on a step, as they are found in turn with the path."""

    def __init__(self, flow: Flow, first: Floats) -> None:
        self._flow, self._first = flow, first
        self._variance, self._skew = first[VARIANCE], first[SKEW]

    @property
    def found(self) -> tuple[Floats, ...]:
        """What `_moments` gives without selection. The shift is in the path."""
        return self._loss, self._variance, np.zeros(self._skew.shape), self._skew

    def motion(self, at: "Continued", v: Floats, v_s: Floats) -> tuple[Floats, Floats]:
        """ẋ, and its derivative in s."""
        flow, felt = self._flow, felt_variance(self._variance, self._flow.problem.N)
        loss, self._loss_s = at(flow.loss)
        self._v_ss, self._squeeze = flow.drift(at.s, at.t, 2), felt * flow.loss(at.s, at.t, 2)
        self._epsilon = felt / (np.abs(self._variance) + TINY)  # less, if the cohort is too wide
        self._loss = loss + self._squeeze / 2
        if at.overhang is not None:
            # One that has gone deep into a patch must not outgrow the rest by what it finds there.
            depth = np.abs(at.beyond) / np.sqrt(felt + TINY)
            self._loss += (flow.loss(at.s, at.t) - loss) * special.ndtr(2 * (depth - _DEEP))
        return v + felt * (self._v_ss / 2 - self._loss_s), v_s - self._squeeze

    def widen(self, at: "Continued", v: Floats, J: Floats, steps: Steps) -> None:
        D, D_s = at(self._flow.spread)
        gain = D + self._squeeze * self._variance - self._loss_s * self._skew * self._epsilon
        self._variance = steps.carried(self._first[VARIANCE], gain, J * J)
        gain = skewing(self._flow, at, v, self._v_ss, D_s, self._variance)
        self._skew = steps.carried(self._first[SKEW], gain, J * J * J)


def _relative_error(values: Floats) -> Floats:
    return tail(values) / (_TOLERANCE * np.abs(values).max(axis=1) + _NOISE)


class Continued:
    """Coefficients at x, continued along their tangents beyond the ends of a cohort's stretch.

    A formula may be undefined out there, or be another branch. The continuation lets a step find
    where it crosses a break, and lets cohorts leave by an end without a kink among their paths.
    """

    def __init__(self, x: Floats, t: Floats, low: Floats, high: Floats) -> None:
        self.s, self.t = np.clip(x, low, high), t
        self.beyond = beyond = x - self.s
        self.overhang = np.tanh(beyond / _OVERHANG) if beyond.any() else None

    def __call__(self, coefficient: Callable[..., Floats]) -> tuple[Floats, Floats]:
        """Its value and its derivative in s."""
        f, f_s = coefficient(self.s, self.t), coefficient(self.s, self.t, 1)
        if self.overhang is None:
            return f, f_s
        return f + f_s * _OVERHANG * self.overhang, f_s * (1 - self.overhang**2)
