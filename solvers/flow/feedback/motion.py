"""The paths and masses of cohorts along one step, given a guess of the variables and totals.

    ẋ = v        d(ln W)/dt = −β        d(ln J)/dt = v′

Each `sweep` improves the paths by one Newton step on their collocation equations.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients
from solvers.flow.feedback import quadrature
from solvers.flow.feedback.quadrature import GAUSS, WEIGHTS, GaussCohorts
from solvers.flow.feedback.smoothness import SMOOTH, Smoothness
from solvers.flow.panels import FRACTIONS, HAIR, RUNNING
from solvers.formulas.functions import Values
from solvers.tolerances import SPECK

INSIDE = np.array([SPECK, 1 - HAIR])  # the ends, but for what a formula says of an end class alone
_CONTRACTION, _DECAY = 4.0, 8.0  # of ln J and ln W: their exponentials are polynomials so far
_FAR, _JOLT = 10.0, 1e3  # in s, beyond any path; and the most that s is stretched at a jump
_OFF_THE_ROOT = 3e-3  # in s: where Newton's method takes a v′ that is infinite at an end
_MAX_PIECES = 8  # panels of the recruits of one end in a step


def _life_rule(count: int = 12) -> tuple[Floats, Floats]:
    """The nodes and running integral for a recruit's life: Gauss points in the root of its age,
    then its end. A path from an end with √s in a rate is smooth in that root."""
    xi = legendre.leggauss(count)[0]
    u = np.append((xi + 1) / 2, 1)
    integrals = legendre.legval(2 * u - 1, legendre.legint(np.eye(count), lbnd=-1))
    running = np.linalg.inv(legendre.legvander(xi, count - 1)).T @ integrals * u[:-1, None]
    return u**2, np.vstack([running, np.zeros(count + 1)])


_LIFE, _LIFE_RUNNING = _life_rule()


def _newton(residual: Floats, v_s: Floats, J: Floats, running: Floats) -> Floats:
    """The δ with δ = residual + ∫v′δ dt, where `v_s` is v′ times the length of the step."""
    return residual + J * ((v_s * residual / J) @ running)


@dataclass(frozen=True)
class Stretching:
    """A measure of s that is stretched between the jumps of the drift, so that along it the drift
    has none. Paths are then smooth enough for collocation. `marks` are the `places` on it."""

    places: Floats
    marks: Floats

    @staticmethod
    def of(flow: Coefficients, breaks: Floats, t: Floats, feedback: Values) -> "Stretching":
        if not len(breaks):
            return Stretching(breaks, breaks)
        sides = np.array([breaks - HAIR, breaks + HAIR])[..., None]
        before, after = flow.drift(sides, t, 0, feedback).mean(axis=2)
        ratios = np.where(before * after > 0, before / after, 1).clip(1 / _JOLT, _JOLT)
        places = np.concatenate([[-_FAR], breaks, [_FAR]])
        lengths = np.diff(places) * np.cumprod(np.append(1, ratios))
        return Stretching(places, np.cumsum(np.append(-_FAR, lengths)))

    def along(self, x: Floats) -> Floats:
        return np.interp(x, self.places, self.marks) if len(self.places) else x

    def back(self, y: Floats) -> Floats:
        return np.interp(y, self.marks, self.places) if len(self.places) else y

    def speed(self, x: Floats, v: Floats) -> Floats:
        if not len(self.places):
            return v
        stretch = np.diff(self.marks) / np.diff(self.places)
        return v * stretch[np.searchsorted(self.places[1:-1], x)]


@dataclass
class ExistingCohorts:
    """Those alive when the step begins. Past an end they go on, under rates that are continued
    along their tangents, so that a panel can be cut where it crosses.

    `courant` is the step over the longest that their motion allows, and `moved` how far the last
    sweep has moved them.
    """

    smoothness: Smoothness
    first: GaussCohorts
    t: Floats
    length: float
    may_leap: bool  # whether a step may last many times as long as they take to settle

    def __post_init__(self) -> None:
        self.x = np.repeat(self.first.x[..., None], len(self.t), axis=2)
        self.moved: Floats = np.zeros(self.x.shape)
        self.courant = 0.0

    def sweep(self, flow: Coefficients, feedback: Values, stretching: Stretching) -> GaussCohorts:
        t, length, steep = self.t, self.length, self.smoothness.steep
        s = self.x.clip(*INSIDE)
        if steep:
            gentle = s.clip(_OFF_THE_ROOT, 1 - _OFF_THE_ROOT)
            v_s = np.where(s == self.x, flow.drift(gentle, t, 1, feedback), 0)
        else:
            v_s = flow.drift(s, t, 1, feedback)
        speed = stretching.speed(s, flow.drift(s, t, 0, feedback) + v_s * (self.x - s))
        y = stretching.along(self.x)
        residual = stretching.along(self.first.x[..., None]) + length * speed @ RUNNING - y
        log_J = length * v_s @ RUNNING
        J = np.exp(log_J)
        if self.may_leap and log_J.min(initial=0) < -_CONTRACTION:
            matrix = np.eye(len(t)) - length * RUNNING.T * v_s[..., None, :]
            self.moved = np.linalg.solve(matrix, residual[..., None])[..., 0].astype(float)
        else:
            self.moved = _newton(residual, length * v_s, J, RUNNING)
        self.x = stretching.back(y + self.moved)

        s = self.x.clip(*INSIDE)
        loss = flow.loss(s, t, 0, feedback)
        if not steep and np.any(s != self.x):
            loss = loss + flow.loss(s, t, 1, feedback) * (self.x - s)
        decay = length * loss @ RUNNING
        mass: Floats = self.first.mass[..., None]
        width: Floats = np.zeros(self.x.shape)
        if flow.has_distributed:
            # J misses what a jump or a root in the drift does to the distance between neighbours.
            smooth = self.smoothness.tolerance == SMOOTH
            width = self.first.width[..., None] * J if smooth else quadrature.widths(self.x)
            born = flow.distributed(s, t, feedback) * width
            mass = mass + length * (born * np.exp(decay)) @ RUNNING
        if steep:
            log_J = log_J[np.abs(s - 0.5).max(axis=2) < 0.5 - 10 * _OFF_THE_ROOT]
        self.courant = _courant(log_J if self.may_leap else np.abs(log_J), decay)
        return GaussCohorts(self.x, mass * np.exp(-decay), width)


def _courant(log_J: Floats, decay: Floats) -> float:
    return max(log_J.max(initial=0) / _CONTRACTION, np.abs(decay).max(initial=0) / _DECAY)


class _Ages(NamedTuple):
    """The recruits alive at each later node of a step, as shares of its length: (15, cohorts)."""

    age: Floats
    weight: Floats
    lives: Floats  # the nodes of their paths, along one more axis
    to_lives: Floats  # takes a signal from the nodes of the step to their births and those nodes


@lru_cache(maxsize=16)
def _ages(pieces: int) -> _Ages:
    old = FRACTIONS[1:, None]
    age = old * (np.arange(pieces)[:, None] + GAUSS).ravel() / pieces
    lives = (old - age)[..., None] + age[..., None] * np.append(0, _LIFE)
    to_lives = panels.interpolation(2 * lives.ravel() - 1)
    return _Ages(age, old * np.tile(WEIGHTS, pieces) / pieces, lives, to_lives)


class Recruits:
    """Those born at one end during the step, in so many `pieces` as their speed `now` needs. Each
    node of the step has its own: those born at Gauss points before it."""

    def __init__(self, smoothness: Smoothness, end: int, t: Floats, now: Values) -> None:
        self.end, self.length = end, t[-1] - t[0]
        speed = np.abs(smoothness.coefficients.drift(INSIDE[end], t, 0, now)).max()
        pieces = np.ceil(min(speed * self.length, 1) / smoothness.panel_width)
        self.pieces = int(np.nan_to_num(pieces).clip(1, _MAX_PIECES))
        self.ages = _ages(self.pieces)
        times = t[0] + self.length * self.ages.lives
        self.birth, self.lives = times[..., :1], times[..., 1:]
        self.x = np.full(self.lives.shape, float(self.end))
        self.moved: Floats = np.zeros(self.x.shape)
        self.courant = 0.0

    def sweep(self, flow: Coefficients, feedback: Values, stretching: Stretching) -> GaussCohorts:
        ages, t, place = self.ages, self.lives, INSIDE[self.end]
        along = {k: (y @ ages.to_lives).reshape(ages.lives.shape) for k, y in feedback.items()}
        then = {name: y[..., :1] for name, y in along.items()}
        during = {name: y[..., 1:] for name, y in along.items()}
        age, weight = self.length * ages.age[..., None], self.length * ages.weight[..., None]
        s = self.x.clip(*INSIDE)
        # At first all are at the end itself, where v′ may be infinite.
        v_s = np.where(np.abs(self.x - 0.5) < 0.5, age * flow.drift(s, t, 1, during), 0)
        log_J = v_s @ _LIFE_RUNNING
        J = np.exp(log_J)
        y, speed = stretching.along(self.x), stretching.speed(s, flow.drift(s, t, 0, during))
        residual = stretching.along(np.array(float(self.end))) + age * speed @ _LIFE_RUNNING - y
        self.moved = _newton(residual, v_s, J, _LIFE_RUNNING)
        self.x = stretching.back(y + self.moved)

        s = self.x.clip(*INSIDE)
        decay = age * flow.loss(s, t, 0, during) @ _LIFE_RUNNING
        mass = weight * flow.problem.sources[self.end](0.0, self.birth, then)
        width = np.zeros(self.x.shape)
        if flow.has_distributed:
            width = weight * np.abs(flow.drift(place, self.birth, 0, then)) * J
            born = flow.distributed(s, t, during) * width
            mass = mass + age * (born * np.exp(decay)) @ _LIFE_RUNNING
        self.courant = _courant(np.abs(log_J), decay)
        x, mass = self._panels(self.x, self.end), self._panels(mass * np.exp(-decay), 0)
        return GaussCohorts(x, mass, self._panels(width, 0))

    def _panels(self, paths: Floats, at_first: float) -> Floats:
        """The ends of paths as (pieces, 8, 16), in the order of their places."""
        ends = np.vstack([np.full(paths.shape[1], at_first), paths[..., -1]]).T
        return (ends[::-1] if self.end else ends).reshape(self.pieces, len(GAUSS), -1)
