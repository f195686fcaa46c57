"""The totals along one step: sums over the cohorts in the chain, and over what its ends hold.

The mass M in an end class that the drift points out of obeys Ṁ = arrivals − β(end)·M. Arrivals
may come all at once, so M is found as B + E. B is the mass of the cohorts that have gone on past
the end, and E makes up for their different removal and recruitment out there.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.motion import INSIDE
from solvers.flow.feedback.quadrature import GaussCohorts
from solvers.flow.feedback.smoothness import Smoothness
from solvers.formulas.functions import Values

_NODES = len(panels.NODES)
# Galerkin's method with a weak start damps what is too fast to follow, as an end that absorbs is.
_DERIVATIVE = 2 * (panels.TO_SERIES @ panels.DIFFERENTIATE @ panels.TO_VALUES).T
_LIFT = legendre.legval(panels.NODES, (2 * np.arange(_NODES) + 1) * (-1.0) ** np.arange(_NODES))
_WEAK_DERIVATIVE = _DERIVATIVE + np.outer(_LIFT, np.eye(_NODES)[0])


class Totals(NamedTuple):
    """Their `values` (totals, 16), the whole `mass` (16,), and the part of it `held` (2, 16)."""

    values: Floats
    mass: Floats
    held: Floats


class Ends(NamedTuple):
    """Whether the drift at each end leads `inward` or `outward`, and the mass `held` at first."""

    inward: np.ndarray
    outward: np.ndarray
    held: Floats

    @property
    def walls(self) -> Floats:
        return np.flatnonzero(self.outward).astype(float)

    def reached_by(self, x: Floats) -> bool:
        left, right = self.outward
        return bool((left and x.min(initial=1) < 0) or (right and x.max(initial=0) > 1))

    def beyond(self, x: Floats) -> np.ndarray:
        """For each end, the panels (2, P) that lie past it."""
        middle = x.mean(axis=1)
        return np.array([middle < 0, middle > 1]) & self.outward[:, None]


def totals_of(
    flow: Coefficients,
    cohorts: GaussCohorts,
    ends: Ends,
    cuts: Floats,
    t: Floats,
    now: Values,
    smoothness: Smoothness,
) -> Totals:
    """`cohorts` are (P, 8, 16), and `cuts` (16, L) the s at which to cut them."""
    phis, length = flow.problem.totals, t[-1] - t[0]
    if cuts.size:
        # Each node of the step has its own pieces, so from here on a panel is at one time.
        flat = GaussCohorts(*map(_by_time, (cohorts.x, cohorts.mass, cohorts.width)))
        time = np.tile(np.arange(_NODES), len(cohorts.x))
        flat, origin = quadrature.cut(flat, cuts[time])
        time, beyond, s = time[origin], ends.beyond(flat.x), flat.x.clip(*INSIDE)
        then = {name: y[time, None] for name, y in now.items()}
        within = np.where((beyond[0] | beyond[1])[:, None], 0, flat.mass)
        weights = [x(smoothness.as_classes(key, s), t[time, None], then) for key, x in phis.items()]
        summands = within, *(within * weight for weight in weights)
        sums = np.array([quadrature.sums(time, x, _NODES) for x in summands])
    else:
        s = cohorts.x.clip(*INSIDE)
        summands = cohorts.mass, *(cohorts.mass * phi(s, t, now) for phi in phis.values())
        sums = np.array([x.sum(axis=(0, 1)) for x in summands])
    held = np.zeros((2, _NODES))
    for end in np.flatnonzero(~ends.inward):
        gone, gain = np.zeros(_NODES), flow.problem.sources[end](0.0, t, now)
        if ends.outward[end]:
            out, place = flat[beyond[end]], INSIDE[end]
            summed = partial(quadrature.sums, time[beyond[end]], groups=_NODES)
            gone = summed(out.mass)
            gain = gain + flow.loss(place, t, 0, now) * gone
            if not smoothness.steep:
                gain = gain + flow.loss(place, t, 1, now) * summed(out.mass * (out.x - place))
            if flow.has_distributed:
                gain = gain - flow.distributed(place, t, now) * summed(out.width)
        if ends.held[end] or gain.any() or gone.any():
            loss = flow.loss(float(end), t, 0, now)
            given = length * (gain - loss * gone) + ends.held[end] * _LIFT
            held[end] = gone + np.linalg.solve(_WEAK_DERIVATIVE + np.diag(length * loss), given)
            for total, phi in zip(sums[1:], phis.values(), strict=True):
                total += held[end] * phi(float(end), t, now)
    return Totals(sums[1:], sums[0] + held.sum(axis=0), held)


def _by_time(values: Floats) -> Floats:
    return values.swapaxes(1, 2).reshape(-1, quadrature.SIZE)
