"""The chance F(t) of having arrived, for constant rates, from its Laplace transform φ(z)/z.

    F(t) = eˣ/t · Σₖ (−1)ᵏ Re[φ(z)/z] at z = (x + ikπ)/t, with half the term k = 0

is the trapezoidal rule on Bromwich's line, and is too high by about e^(−2x)·F(3t). Rounding grows
like eˣφ(x/t), so x is chosen at each time to balance the two, and F keeps its relative accuracy
when it is small. A smooth filter ends the sum. A time of 1e80 costs no more than one of 1, but a
sharp front, such as a large N gives, needs about t over its width in terms.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import erfc

from solvers.arrays import Complexes, Floats
from solvers.errors import NotApplicable
from solvers.tolerances import TINY

Transform = Callable[[Complexes], Complexes]

_FIRST_TERMS, _MAX_TERMS = 56, 100_000
_EDGE = 5.6  # the filter runs from erfc(−5.6)/2 to erfc(5.6)/2, which are 1 and 0 to 1e-15
_SETTLED = 1e-9  # of F: the change when a fifth of the terms is dropped
_NOISE = 1e-14  # of one value of φ
# The values of x that are tried. The first is only for a bound, and past the last φ underflows.
_LINES = np.append(0.5, 11 * 1.3 ** np.arange(16))
_USUAL_LINES = 4  # so many are enough, unless F is rising steeply
_EARLIEST = 1e-280  # for an earlier time z would overflow

POINTS_PER_TIME = _FIRST_TERMS + _USUAL_LINES


def arrived(transform: Transform, times: Floats) -> Floats:
    """F at each time, of those who do not start on the target."""
    found, later = np.zeros(len(times)), times > _EARLIEST
    if later.any():
        found[later] = _inverted(transform, times[later])
    return found


def _inverted(transform: Transform, t: Floats) -> Floats:
    x, noise = _lines(transform, t)
    found, pending = np.zeros(len(t)), np.flatnonzero(noise > 0)
    terms, count = np.empty((len(pending), 0)), _FIRST_TERMS
    while len(pending):
        if count > _MAX_TERMS:
            raise NotApplicable(
                "arrival-too-sharp",
                f"The arrivals near t = {t[pending[0]]:.6g} come too suddenly to be resolved.",
            )
        k = np.arange(terms.shape[1], count)
        w: Complexes = x[pending, None] + 1j * np.pi * k
        phi = transform((w / t[pending, None]).ravel()).reshape(w.shape)
        more = (phi * np.exp(w.real) / w).real * (-1.0) ** k / (1 + (k == 0))
        terms = np.hstack([terms, more])
        found[pending] = _filtered(terms)
        change = np.abs(found[pending] - _filtered(terms[:, : count * 4 // 5]))
        rough = change > _SETTLED * found[pending] + 10 * noise[pending]
        pending, terms, count = pending[rough], terms[rough], count * 3 // 2
    return np.where(found > 10 * noise, found, 0.0)


def _filtered(terms: Floats) -> Floats:
    return terms @ (erfc(np.linspace(-_EDGE, _EDGE, terms.shape[1])) / 2)


@np.errstate(divide="ignore")
def _lines(transform: Transform, t: Floats) -> tuple[Floats, Floats]:
    """The best x for each time, and the error that it leaves, which is 0 if φ underflows.

    Chernoff's bound, F(t) ≤ eˣφ(x/t) for any x, stands for both F(t) and F(3t).
    """
    phi, wanted = np.full((len(t), len(_LINES)), np.inf), np.arange(len(t))
    for first in range(0, len(_LINES), _USUAL_LINES):
        tried = slice(first, first + _USUAL_LINES)
        z = _LINES[tried] / t[wanted, None]
        values = transform(z.ravel() + 0j).real.reshape(z.shape)
        phi[wanted, tried] = np.where(values > TINY, np.log(np.abs(values)), np.inf)
        aliased = (3 * _LINES + phi).min(axis=1, keepdims=True) - 2 * _LINES
        errors = np.logaddexp(aliased, np.log(_NOISE) + phi + _LINES - np.log(_LINES))
        best = errors.argmin(axis=1)
        if not len(wanted := np.flatnonzero(best == tried.stop - 1)):
            break
    least = errors.min(axis=1)
    return _LINES[best], np.where(least < np.inf, np.exp(least), 0.0)
