"""The cohorts that the totals are summed over, in panels of eight at Gauss points of their label.

Place and mass are polynomials in the label on a panel. So a panel can be cut exactly where it
crosses a jump in s, and a total is as smooth in t as the population itself.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial

from solvers.arrays import Floats, Ints
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients
from solvers.flow.start import start_of
from solvers.tolerances import TINY, ULP

SIZE = 8
_x, _w = legendre.leggauss(SIZE)
GAUSS, WEIGHTS = (_x + 1) / 2, _w / 2
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_x, SIZE - 1)).T
_TO_NODES = _TO_POWERS @ polynomial.polyvander(panels.NODES, SIZE - 1).T
_TO_EDGES = _TO_NODES[:, [0, -1]]
_TO_WIDTHS = _TO_POWERS @ polynomial.polyval(_x, polynomial.polyder(np.eye(SIZE))) * _w
_GRAZED = 1e-7  # of a panel's span: its edges are known no better
_START_PANELS = 12


@dataclass(frozen=True)
class GaussCohorts:
    """Places, rising along a panel, with the mass and the length of s that each stands for.

    Each is (panels, 8), or (panels, 8, 16) along a step.
    """

    x: Floats
    mass: Floats
    width: Floats

    def __getitem__(self, index: Any) -> "GaussCohorts":
        return GaussCohorts(self.x[index], self.mass[index], self.width[index])


@dataclass(frozen=True)
class FeedbackState:
    """The state at one time: the cohorts, the mass `held` at each end, and the signals.

    `size` is the largest that each signal has been.
    """

    cohorts: GaussCohorts
    held: Floats
    signals: Floats
    size: Floats

    @property
    def mass(self) -> float:
        return float(self.cohorts.mass.sum() + self.held.sum())

    @property
    def mean(self) -> float:
        return float((self.cohorts.mass * self.cohorts.x).sum() + self.held[1]) / (self.mass + TINY)


def joined(*parts: GaussCohorts) -> GaussCohorts:
    fields = zip(*((part.x, part.mass, part.width) for part in parts), strict=True)
    return GaussCohorts(*map(np.concatenate, fields))


def points(places: Floats, masses: Floats) -> GaussCohorts:
    """Masses that each lie in one place."""
    x = np.repeat(places[:, None], SIZE, axis=1)
    return GaussCohorts(x, np.outer(masses, WEIGHTS), np.zeros(x.shape))


def first_cohorts(coefficients: Coefficients, panel_width: float) -> tuple[GaussCohorts, Floats]:
    """The start, and the mass of it that is in each end class alone."""
    start = start_of(coefficients)
    pieces = np.ceil(max(_START_PANELS, 1 / panel_width) * np.diff(start.knots)).astype(int)
    _, low, high = panels.cut(start.knots[:-1], start.knots[1:], pieces)
    x, width = low[:, None] + np.outer(high - low, GAUSS), np.outer(high - low, WEIGHTS)
    mass = coefficients.start(x) * width
    # The part of a class beside a jump in U may be negative, and is shared out among the rest.
    alone = start.alone
    if mass.any():
        mass *= max(1 + start.masses[~alone].sum() / mass.sum(), 0)
    places, masses = start.places[alone], start.masses[alone]
    within = (places > 0) & (places < 1)
    held = np.array([masses[places == end].sum() for end in (0, 1)])
    return joined(GaussCohorts(x, mass, width), points(places[within], masses[within])), held


def sums(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """For each group of panels, the sum of its cohorts' values."""
    return np.bincount(group, values.sum(axis=1), groups).astype(float)


def edges(x: Floats) -> tuple[Floats, Floats]:
    """The places of the two edges of each panel."""
    both = x.swapaxes(1, -1) @ _TO_EDGES
    return both[..., 0], both[..., 1]


def widths(x: Floats) -> Floats:
    """The length of s that each cohort stands for, from the places of its neighbours."""
    return (x.swapaxes(1, -1) @ _TO_WIDTHS).swapaxes(1, -1)


def _part(cohorts: GaussCohorts, low: Floats, high: Floats) -> GaussCohorts:
    """The panels that lie from ξ = `low` to `high` within the given ones."""
    share = (high - low)[:, None] / 2
    powers = polynomial.polyvander(low[:, None] + 2 * share * GAUSS, SIZE - 1)
    given = np.stack([cohorts.x, cohorts.mass / WEIGHTS, cohorts.width / WEIGHTS])
    x, mass, width = np.einsum("qpk,pgk->qpg", given @ _TO_POWERS, powers)
    return GaussCohorts(x, mass * share * WEIGHTS, width * share * WEIGHTS)


def cut(cohorts: GaussCohorts, levels: Floats) -> tuple[GaussCohorts, Ints]:
    """Panels (P, 8) cut where they cross their `levels` (P, L), and the origin of each piece."""
    low, high = edges(cohorts.x)
    margin = _GRAZED * (high - low)
    low, high = low + margin, high - margin
    panel, which = np.nonzero((low[:, None] < levels) & (levels < high[:, None]))
    if not len(panel):
        return cohorts, np.arange(len(low))
    xi = panels.crossing(cohorts.x[panel] @ _TO_NODES, levels[panel, which])
    crossed = np.unique(panel)
    owner, start = np.append(crossed, panel), np.append(np.full(len(crossed), -1.0), xi)
    order = np.lexsort((start, owner))
    owner, start = owner[order], start[order]
    end = np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), 1.0)
    whole = np.delete(np.arange(len(low)), crossed)
    return joined(cohorts[whole], _part(cohorts[owner], start, end)), np.append(whole, owner)


def narrowed(cohorts: GaussCohorts, widest: float) -> GaussCohorts:
    """The cohorts, with each panel that has been stretched beyond `widest` cut in two."""
    wide = np.ptp(cohorts.x, axis=1) > widest
    if not wide.any():
        return cohorts
    middle = np.zeros(wide.sum())
    lower = _part(cohorts[wide], middle - 1, middle)
    return joined(cohorts[~wide], lower, _part(cohorts[wide], middle, middle + 1))


def merged(cohorts: GaussCohorts, near: float, keep_widths: bool) -> GaussCohorts:
    """The cohorts, with panels that have closed up to within `near` of each other made one.

    It has their mass and mean, and their variance or else their length of s. Towards an end `near`
    shrinks with the distance, since a population that all but dies out there may recover.
    """
    x = cohorts.x.clip(TINY, 1 - ULP)
    place = np.log(x / (1 - x)) / (4 * near)
    narrow = np.flatnonzero(np.ptp(place, axis=1) < 1 / 2)
    _, group, counts = np.unique(place[narrow, 0] // 1, return_inverse=True, return_counts=True)
    many = narrow[counts[group] > 1]
    if not len(many):
        return cohorts
    group, parts = np.unique(group[counts[group] > 1], return_inverse=True)[1], cohorts[many]

    summed = partial(sums, group)
    weight = np.abs(parts.mass) + TINY
    weight /= summed(weight)[group, None]
    mean, width = summed(weight * parts.x), summed(parts.width)
    variance = summed(weight * (parts.x - mean[group, None]) ** 2)
    span = width if keep_widths else np.sqrt(12 * variance)
    x = mean[:, None] + np.outer(span, GAUSS - 1 / 2)
    whole = GaussCohorts(x, np.outer(summed(parts.mass), WEIGHTS), np.outer(width, WEIGHTS))
    return joined(cohorts[np.delete(np.arange(len(place)), many)], whole)
