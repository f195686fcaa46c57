"""The totals along one step: sums over the cohorts in the chain, and over what its ends hold.

The mass M in an end class that the drift points out of obeys Ṁ = arrivals − β(end)·M. Arrivals
may come all at once, so M is found as B + E. B is the mass of the cohorts that have gone on past
the end, and E makes up for their different removal and recruitment out there.
"""

from dataclasses import dataclass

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
_SLOPE = 2 * (panels.TO_SERIES @ panels.DIFFERENTIATE @ panels.basis(panels.NODES).T).T
_LIFT = legendre.legval(panels.NODES, (2 * np.arange(_NODES) + 1) * (-1.0) ** np.arange(_NODES))
_WEAK_SLOPE = _SLOPE + np.outer(_LIFT, np.eye(_NODES)[0])


@dataclass(frozen=True)
class Totals:
    """The totals (totals, 16), the whole `mass` (16,), and the part of it `held` (2, 16)."""

    totals: Floats
    mass: Floats
    held: Floats


@dataclass(frozen=True)
class Ends:
    """Whether the drift at each end leads `inward` or `outward`, and the mass `held` at first."""

    inward: np.ndarray
    outward: np.ndarray
    held: Floats

    @property
    def walls(self) -> Floats:
        return np.flatnonzero(self.outward).astype(float)

    def beyond(self, x: Floats) -> np.ndarray:
        """For each end, the panels (2, P) that lie past it."""
        middle = x.mean(axis=1)
        return np.array([middle < 0, middle > 1]) & self.outward[:, None]


def totals_of(
    flow: Coefficients,
    cohorts: GaussCohorts,
    ends: Ends,
    levels: Floats,
    t: Floats,
    now: Values,
    smoothness: Smoothness,
) -> Totals:
    """`cohorts` are (P, 8, 16), and `levels` (16, L) the s at which to cut them."""
    phis, length = flow.problem.totals, t[-1] - t[0]
    held = np.zeros((2, _NODES))
    if levels.size:
        flat = GaussCohorts(*(_by_time(a) for a in (cohorts.x, cohorts.mass, cohorts.width)))
        time = np.tile(np.arange(_NODES), len(cohorts.x))
        flat, origin = quadrature.cut(flat, levels[time])
        time = time[origin]
        beyond = ends.beyond(flat.x)
        s, at = flat.x.clip(*INSIDE), (t[time, None], {k: y[time, None] for k, y in now.items()})
        within = flat.mass * ~(beyond[0] | beyond[1])[:, None]
        sums = [
            within,
            *(within * phi(smoothness.as_classes(key, s), *at) for key, phi in phis.items()),
        ]
        mass, *totals = (quadrature.sums(time, a, _NODES) for a in sums)
    else:
        s = cohorts.x.clip(*INSIDE)
        mass = cohorts.mass.sum(axis=(0, 1))
        totals = [(cohorts.mass * phi(s, t, now)).sum(axis=(0, 1)) for phi in phis.values()]
    for end in np.flatnonzero(~ends.inward):
        gone, gain = np.zeros(_NODES), flow.problem.sources[end](0.0, t, now)
        if ends.outward[end]:
            out, when, place = flat[beyond[end]], time[beyond[end]], INSIDE[end]
            gone, overshoot, room = (
                quadrature.sums(when, a, _NODES)
                for a in (out.mass, out.mass * (out.x - place), out.width)
            )
            gain = gain + flow.loss(place, t, 0, now) * gone
            if not smoothness.steep:
                gain = gain + flow.loss(place, t, 1, now) * overshoot
            if flow.has_distributed:
                gain = gain - flow.distributed(place, t, now) * room
        if ends.held[end] or gain.any() or gone.any():
            loss = flow.loss(float(end), t, 0, now)
            given = length * (gain - loss * gone) + ends.held[end] * _LIFT
            held[end] = gone + np.linalg.solve(_WEAK_SLOPE + np.diag(length * loss), given)
            totals = [
                y + held[end] * phi(float(end), t, now)
                for y, phi in zip(totals, phis.values(), strict=True)
            ]
    return Totals(np.reshape(totals, (-1, _NODES)), mass + held.sum(axis=0), held)


def _by_time(values: Floats) -> Floats:
    return values.swapaxes(1, 2).reshape(-1, quadrature.SIZE)
