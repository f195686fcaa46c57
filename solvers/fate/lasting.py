"""The leading eigenvalue λ of Q − loss off the target, and its two eigenvectors.

One class k is pinned. For a trial σ, two solves on the other classes give vectors x and y that are
1 at k and satisfy every equation of (Q − loss − σ) but that of k. What is left over there, f(σ),
is concave, has the slope x·y and vanishes at λ, so Newton's method finds λ. A pivot that is not
positive shows that σ is too low, and where a better k lies. Unlike inverse iteration, this gets
the far tails right at once. σ is a `Decimal`, which has room for an exponent like −10¹¹.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np

from solvers.algebra.walk import NONE, Factors, Logs, Mask, Walk, log_sum, logs
from solvers.arrays import Floats, Ints
from solvers.errors import NotApplicable
from solvers.progress import tick

_NUMBERS = Context(prec=24, Emin=MIN_EMIN, Emax=MAX_EMAX)
_NOISE = 2e-15  # of a sum whose logarithm is small, and in proportion to a large one
_OFF_CENTRE = np.log(30.0)  # a pin is moved to a class that has so much more of the mode
_TIED = 200  # times the noise: eigenvalues this close are one
_MAX_TRIALS = 400
_ELSEWHERE = -1e4  # a start of this size in every class settles a tie that the true one does not

add = np.logaddexp


@dataclass(frozen=True)
class Lasting:
    """λ, with ln|λ| in case it underflows; the distribution, of mass 1; the reproductive value.

    With a `tie`, other classes have the same eigenvalue. If they feed these there is no `value`.
    """

    rate: float
    log_rate: float
    distribution: Logs
    value: Logs | None
    tie: bool = False

    def at(self, classes: Ints) -> "Lasting":
        value = None if self.value is None else self.value[classes]
        return replace(self, distribution=self.distribution[classes], value=value)


@dataclass(frozen=True)
class _Pinned:
    """The vectors at σ with class k pinned, Newton's `step` from σ, and the noise in that."""

    k: int
    x: Logs
    y: Logs
    step: Decimal
    noise: Decimal
    closed: Mask


def lasting(walk: Walk, target: Mask, loss: Floats, start: Logs) -> Lasting:
    """`start` chooses among modes that share the eigenvalue."""
    # A loss that all classes share only shifts λ, and would hide the differences between modes.
    shared = float(np.clip(0, loss[~target].min(), loss[~target].max()))
    with localcontext(_NUMBERS):
        matrix = _Matrix(walk, target, np.where(target, 0.0, loss - shared))
        rate, trial = _root(matrix, *matrix.first_trial())
        rivals = matrix.rivals(rate, trial)
        if rivals.any():
            rivals[trial.k] = True
            fed = matrix.at(rate + 10 * trial.noise).solve(add(start, _ELSEWHERE), True)
            chosen = int(np.where(rivals, fed, NONE).argmax())
            rate, trial = _root(matrix, rate + trial.noise, chosen)
        rate -= Decimal(shared)
        x = trial.x - log_sum(trial.x)
        fed_by_rival = (rivals & (trial.y > NONE)).sum() > 1
        value = None if fed_by_rival else trial.y - log_sum(x + trial.y)
        return Lasting(float(rate), _ln(abs(rate)), x, value, bool(rivals.any()))


def _ln(x: Decimal) -> float:
    return float(x.ln()) if x > 0 else NONE


def _exp(x: float) -> Decimal:
    return Decimal(float(x)).exp()


class _Matrix:
    def __init__(self, walk: Walk, target: Mask, loss: Floats) -> None:
        self.walk, self.target, self._loss = walk, target, loss
        self._leak, self._gain = logs(loss.clip(0)), logs((-loss).clip(0))
        self.ceiling = Decimal(float(max(-loss.min(), 0.0)))

    def first_trial(self) -> tuple[Decimal, int]:
        if hint := self.walk.hint(self.target, self._loss):
            return min(Decimal(hint[0]), self.ceiling), hint[1]
        # Where individuals of every class spend their time is a fair guess at the heart.
        margin = _exp(self.walk.outflow.max()) * Decimal(_NOISE).sqrt()
        spent = self.at(self.ceiling + margin).solve(np.where(self.target, NONE, 0.0), True)
        return Decimal(0), int(np.flatnonzero(~self.target)[spent[~self.target].argmax()])

    def _fates(self, sigma: Decimal) -> tuple[Logs, Logs]:
        leak = add(self._leak, _ln(sigma)) if sigma > 0 else self._leak
        return leak, add(self._gain, _ln(-sigma)) if sigma < 0 else self._gain

    def at(self, sigma: Decimal, k: int | None = None) -> Factors:
        stops = self.target.copy()
        if k is not None:
            stops[k] = True
        return self.walk.eliminated(stops, *self._fates(sigma))

    def trial(self, sigma: Decimal, k: int) -> _Pinned | int:
        """Or, if σ is too low, a class that outgrows it."""
        system, (leak, gain) = self.at(sigma, k), self._fates(sigma)
        if system.growing.any():
            return int(system.growing.argmax())
        pin = np.full(len(leak), NONE)
        pin[k] = 0
        x, y = system.solve(self.walk.moves_from(k), True), system.solve(pin)
        returns, x[k], gone = x[k], 0.0, self.target | system.closed
        # f is all that is lost less all that is gained, and also the balance of class k alone.
        whole = log_sum(np.where(gone, x, x + leak)), log_sum((x + gain)[~gone])
        alone = add(self.walk.outflow[k], leak[k]), add(returns, gain[k])
        lost, gained = min(whole, alone, key=lambda pair: pair[1])
        x[gone] = NONE
        slope, size = log_sum(x + y), max(lost, gained)
        noise = _NOISE * (20 + abs(size) + abs(slope)) if size > NONE else 0.0
        step = (_exp(gained) - _exp(lost)) / _exp(slope)
        return _Pinned(k, x, y, step, Decimal(noise) * _exp(size - slope), system.closed)

    def rivals(self, rate: Decimal, trial: _Pinned) -> Mask:
        """A class of each other mode that has the same eigenvalue."""
        if not trial.noise:
            return trial.closed.copy()
        return self.at(rate - _TIED * trial.noise, trial.k).growing


def _root(matrix: _Matrix, sigma: Decimal, k: int) -> tuple[Decimal, _Pinned]:
    """Newton's method, inside a bracket. Each trial is a little high, to stay clear of a tie."""
    bracket = _Bracket(matrix.ceiling)
    for _ in range(_MAX_TRIALS):
        tick()
        trial = _centred(matrix.trial, sigma, k)
        if isinstance(trial, int):
            bracket.record(sigma, too_low=True)
            sigma, k = bracket.between(), trial
            continue
        k = trial.k
        if trial.closed.any() and trial.step < 0:  # λ is 0, and belongs to a closed class
            k = int(trial.closed.argmax())
            continue
        bracket.record(sigma, too_low=trial.step > 0)
        if min(abs(trial.step), bracket.high - bracket.low) <= 3 * trial.noise:
            return sigma + trial.step, trial
        sigma += trial.step + trial.noise
        if sigma <= bracket.low:
            sigma = bracket.between()
    raise NotApplicable("no-eigenvalue", "The search for the leading eigenvalue did not settle.")


def _centred(
    attempt: Callable[[Decimal, int], _Pinned | int], sigma: Decimal, k: int
) -> _Pinned | int:
    """The trial with its pin at the heart of the mode, where Newton's method reaches furthest."""
    for _ in range(4):
        trial = attempt(sigma, k)
        if isinstance(trial, int) or (trial.x + trial.y).max() < _OFF_CENTRE:
            break
        k = int((trial.x + trial.y).argmax())
    return trial


class _Bracket:
    """low ≤ λ ≤ high. While λ keeps to one side of the cuts, they close in on that end ever faster,
    since it may be hundreds of decades nearer to it than to the other."""

    def __init__(self, high: Decimal) -> None:
        self.low, self.high = Decimal("-Infinity"), high
        self._cut: Decimal | None = None
        self._streak = 0

    def record(self, sigma: Decimal, too_low: bool) -> None:
        if too_low:
            self.low = max(self.low, sigma)
        else:
            self.high = min(self.high, sigma)
        if sigma == self._cut:
            side = 1 if too_low else -1
            self._streak = self._streak + side if self._streak * side >= 0 else 0

    def between(self) -> Decimal:
        if self.low >= self.high:  # the ceiling itself is λ, or rounding has crossed the two
            self.high = self.low + abs(self.low) * Decimal(100 * _NOISE)
        part = (self.high - self.low) / 2 ** (2 ** min(max(abs(self._streak) - 1, 0), 20))
        self._cut = self.high - part if self._streak > 0 else self.low + part
        if self._streak > 2:
            self._cut = self.high
        return self._cut
