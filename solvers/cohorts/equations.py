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
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special

from solvers.arrays import Floats
from solvers.cohorts.subdomains import Subdomain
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
_NOISE = 1e-15  # the last terms of a series that is all but 0


def state_size(flow: Flow) -> int:
    return GATHERED + 3 * flow.coefficients.has_distributed


@dataclass(frozen=True)
class Steps:
    """One step for each of C cohorts: its times, and the stretch of s whose formulas hold for it.

    A `resting` cohort has reached a zero of a drift that no longer changes. Only its weight does.
    """

    start: Floats
    end: Floats
    low: Floats
    high: Floats
    resting: np.ndarray


@np.errstate(all="ignore")
def advance(flow: Flow, state: Floats, steps: Steps) -> tuple[Floats, Floats]:
    """The states (rows, C, 16) at the nodes of the steps, and each error over its tolerance."""
    t = inside(steps.start, steps.end)
    length = (steps.end - steps.start)[:, None]
    moving = length * ~steps.resting[:, None]

    def integral(rate: Floats) -> Floats:
        return moving * (rate @ RUNNING)

    slack = slack_of(flow)
    x0, log_stretch, *carried = state[..., None]
    x = np.repeat(x0, t.shape[1], axis=1)
    selection = _Selection(flow, carried) if carried and flow.selects else None
    for sweep in range(_NEWTON_STEPS * (2 if selection else 1)):
        at = Continued(x, t, steps.low[:, None], steps.high[:, None])
        v, slope = at(flow.drift)
        speed, slope = selection.motion(at, v, slope) if selection else (v, slope)
        contraction = integral(slope)
        J = np.exp(contraction)
        residual = x0 + integral(speed) - x
        change = residual + J * integral(slope * residual / J)
        x = x + change
        if selection:
            selection.widen(at, v, J, integral)
        # A step that is far too long need not converge: it is taken again.
        hopeful = np.abs(contraction).max(axis=1) < 4 * _MAX_CONTRACTION if selection else True
        settled = not np.any(
            (np.abs(change).max(axis=1) > slack * _POSITION_TOLERANCE / 10) & hopeful
        )
        if settled and (sweep or not selection):
            break
    rows = [x, log_stretch + length * (slope @ RUNNING)]
    most = _MAX_CONTRACTION if carried else 3 * _MAX_CONTRACTION
    errors = [
        (np.abs(change).max(axis=1) + tail(x)) / _POSITION_TOLERANCE / (1 + np.abs(x0[:, 0])),
        tail(contraction) / _TOLERANCE,
    ]
    if carried:
        log_weight, variance, shift, skew, *gathered = carried
        J2 = J * J
        if selection:
            variance, shift, skew, loss = selection.variance, 0 * x, selection.skew, selection.loss
        else:
            (D, D_slope), (loss, loss_slope) = at(flow.spread), at(flow.loss)
            bend = flow.drift(at.s, t, 2)
            variance = J2 * (variance + integral(D / J2))
            shift = J * (shift + integral((bend / 2 - loss_slope) * variance / J))
            skew = (
                J2 * J * (skew + integral(skewing(flow, at, v, bend, D_slope, variance) / (J2 * J)))
            )
        decay = length * (loss @ RUNNING)
        rows += [log_weight - decay, variance, shift, skew]
        errors += [tail(decay) / _TOLERANCE / (1 + np.abs(decay[:, -1])), _relative_error(variance)]
        if gathered:
            W = np.exp(-decay.clip(-600, 600))
            births = flow.coefficients.distributed(at.s, t) * flow.share(at.s)
            born = births * np.exp(rows[LOG_STRETCH].clip(max=300)) / W
            for k, Y in enumerate(gathered):
                rows.append(W * J2**k * (Y + integral(born * (variance / J2) ** k)))
            steep = (np.abs(decay).max(axis=1) / (2 * most)) ** 10
            errors.append(np.where(steps.resting, 0, steep + _relative_error(rows[GATHERED] / W)))
    error = reduce(np.maximum, errors) / (_ROUGH if flow.has_moving_breaks else slack)
    error = np.maximum(error, (np.abs(contraction).max(axis=1) / most) ** 10)
    return np.array(rows), np.where(np.isnan(error), np.inf, error)


def slack_of(flow: Flow) -> float:
    """How much looser the tolerances are in a domain, where nothing finer than a width is seen."""
    return (
        float(np.clip(_ROUGH / np.sqrt(flow.problem.N), 1, 1e3))
        if isinstance(flow, Subdomain)
        else 1
    )


def skewing(
    flow: Flow, at: "Continued", v: Floats, bend: Floats, D_slope: Floats, variance: Floats
) -> Floats:
    """3v″σ⁴ + 3D′σ² + v, which feeds κ. Long jumps put Σj³wⱼ in place of the v."""
    return 3 * (bend * variance + D_slope) * variance + flow.moves.third_moment(at.s, at.t, v)


def felt_variance(variance: Floats, N: int) -> Floats:
    """εσ², as far as it moves a cohort under selection."""
    spread = np.maximum(variance, 0) / N
    return spread / np.sqrt(1 + (spread / _WIDEST**2) ** 2)


class _Selection:
    """σ² and κ on a step, as they are found in turn with the path."""

    def __init__(self, flow: Flow, carried: list[Floats]) -> None:
        self._flow, (_, self._variance0, _, self._skew0, *_) = flow, carried
        self.variance, self.skew = self._variance0, self._skew0

    def motion(self, at: "Continued", v: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """ẋ, and its slope."""
        flow, felt = self._flow, felt_variance(self.variance, self._flow.problem.N)
        loss, self._loss_slope = at(flow.loss)
        self._bend, self._squeeze = flow.drift(at.s, at.t, 2), felt * flow.loss(at.s, at.t, 2)
        self._share = felt / (np.abs(self.variance) + TINY)  # ε, unless the cohort is too wide
        self.loss = loss + self._squeeze / 2
        if at.overhang is not None:
            # One that has gone deep into a patch must not outgrow the rest by what it finds there.
            depth = np.abs(at.beyond) / np.sqrt(felt + TINY)
            self.loss += (flow.loss(at.s, at.t) - loss) * special.ndtr(2 * (depth - _DEEP))
        return v + felt * (self._bend / 2 - self._loss_slope), slope - self._squeeze

    def widen(
        self, at: "Continued", v: Floats, J: Floats, integral: Callable[[Floats], Floats]
    ) -> None:
        (D, D_slope), J2 = at(self._flow.spread), J * J
        gain = D + self._squeeze * self.variance - self._loss_slope * self.skew * self._share
        self.variance = J2 * (self._variance0 + integral(gain / J2))
        fed = skewing(self._flow, at, v, self._bend, D_slope, self.variance)
        self.skew = J2 * J * (self._skew0 + integral(fed / (J2 * J)))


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
        value, slope = coefficient(self.s, self.t), coefficient(self.s, self.t, 1)
        if self.overhang is None:
            return value, slope
        return value + slope * _OVERHANG * self.overhang, slope * (1 - self.overhang**2)
