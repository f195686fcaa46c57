"""One step of the cohorts and the variables together, for the closure of a model with feedback."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients
from solvers.flow.panels import FRACTIONS, RUNNING
from solvers.flow.periodic import phases_of
from solvers.flow.start import start_of
from solvers.formulas.functions import Values
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.model.switches import indicators
from solvers.tolerances import SAME_PLACE

_TOLERANCE = 1e-8
# A sum over cohorts of something with a jump in s is a staircase in t, with steps of about this
# size.
_ROUGH_TOLERANCE = 3e-3
_MAX_SWEEPS = 30
_HUGE = 1e100
FADED = 1e-6  # of its greatest size: a signal below this is no longer followed digit by digit
_WEIGHTLESS = 1e-15  # of the heaviest: such a cohort is dropped
_NUDGE, _NEAR_ZERO = 1e-7, 1e-9  # for slopes by differences: relative, and the least size taken
_x, _w = legendre.leggauss(8)
_GAUSS, _WEIGHTS = (_x + 1) / 2, _w / 2
# The recruits alive at each node of a step were born at Gauss points before it. As shares of the
# step: their births, their ages, the weights of the rule, and the nodes of their own paths.
_BIRTHS = np.outer(FRACTIONS, _GAUSS).ravel()
_AGES = np.outer(FRACTIONS, 1 - _GAUSS).ravel()
_SHARES = np.outer(FRACTIONS, _WEIGHTS).ravel()
_LIVES = _BIRTHS[:, None] + _AGES[:, None] * FRACTIONS
_TO_LIVES = panels.TO_SERIES @ panels.basis(2 * _LIVES.ravel() - 1).T


class Failure(ModelError):
    """A step on which the variables and totals could not be found."""

    @staticmethod
    def of(problem: Problem, signals: Floats, t: float) -> "Failure":
        size = np.nan_to_num(np.abs(signals), nan=np.inf).max(axis=1)
        worst = int(np.argmax(size))
        name, term = [*problem.variables.items(), *problem.totals.items()][worst]
        return Failure(term.field, f"{name} blows up, or changes without bound, at t = {t:.6g}.")


@dataclass(frozen=True)
class Crowd:
    """The state at one time: cohorts with their places, masses and lengths of s, and the signals.

    `size` is the largest that each signal has been, and `tolerance` how well they are known.
    """

    x: Floats
    mass: Floats
    width: Floats
    signals: Floats
    size: Floats
    tolerance: float = _TOLERANCE


@lru_cache(maxsize=16)
def is_rough(model: Model) -> bool:
    """Whether a total, or a rate that shapes one, jumps or kinks in s."""
    terms = (x for x in phases_of(Problem.of(model))[0].dynamics if x.uses_position)
    return any(breaks for x in terms for _, breaks in indicators(x.formula.tree, frozenset("sn")))


def first_crowd(problem: Problem, coefficients: Coefficients) -> Crowd:
    start = start_of(coefficients)
    pieces = np.ceil((128 if is_rough(problem.model) else 12) * np.diff(start.knots)).astype(int)
    _, low, high = panels.cut(start.knots[:-1], start.knots[1:], pieces)
    x = (low[:, None] + (high - low)[:, None] * _GAUSS).ravel()
    width = np.outer(high - low, _WEIGHTS).ravel()
    mass = np.append(coefficients.start(x) * width, start.masses)
    x, width = np.append(x, start.places), np.append(width, 0 * start.masses)
    variables = problem.variables_start
    totals = [mass @ phi(x, 0.0, variables) for phi in problem.totals.values()]
    signals = np.array([*variables.values(), *totals])
    _check_signs(
        problem, np.zeros(1), dict(zip([*variables, *problem.totals], signals, strict=True))
    )
    return Crowd(x, mass, width, signals, np.abs(signals))


@dataclass
class _Group:
    """Cohorts with the nodes `t` of their paths, which last `length`, and a guess `x` of them."""

    x0: Floats
    t: Floats
    length: Floats | float
    x: Floats

    def sweep(
        self, flow: Coefficients, feedback: Values, mass: Floats, width: Floats
    ) -> tuple[Floats, Floats, float]:
        """Improve the paths by one Newton step. Gives the masses and lengths along them, and how
        far the paths are from being polynomials."""
        s = self.x.clip(0, 1)
        v, slope = flow.drift(s, self.t, 0, feedback), flow.drift(s, self.t, 1, feedback)
        held = ((s == 0) & (v < 0)) | ((s == 1) & (v > 0))  # by an end that the drift points out of
        v, slope = np.where(held, 0, v), np.where(held, 0, slope)
        log_stretch = self.length * (slope @ RUNNING)
        J = np.exp(log_stretch)
        residual = self.x0 + self.length * (v @ RUNNING) - self.x
        self.x = self.x + residual + J * self.length * ((slope * residual / J) @ RUNNING)
        decay = self.length * (flow.loss(self.x.clip(0, 1), self.t, 0, feedback) @ RUNNING)
        W = np.exp(-decay)
        if flow.gathers:
            mass = mass + width * self.length * (
                (flow.births(s, self.t, feedback) * J / W) @ RUNNING
            )
        change = max(np.abs(log_stretch).max(initial=0) / 4, np.abs(decay).max(initial=0) / 8)
        return mass * W, width * J, float(change)


@np.errstate(all="ignore")
def coupled_step(
    problem: Problem, flow: Coefficients, crowd: Crowd, start: float, end: float
) -> tuple[Crowd, Floats, float]:
    """The crowd at `end`, the signals (signals, 16) on the way, and the error over tolerance."""
    names, count, length = (
        [*problem.variables, *problem.totals],
        len(problem.variables),
        end - start,
    )
    t = panels.inside(np.array([start]), np.array([end]))[0]
    old = _Group(crowd.x[:, None], t, length, np.repeat(crowd.x[:, None], len(t), axis=1))
    fed = [e for e, f in enumerate(problem.sources[:2]) if flow.gathers or not f.is_zero]
    lives = t[0] + (t[-1] - t[0]) * _LIVES
    young = {
        e: _Group(
            np.full(1, float(e)), lives, length * _AGES[:, None], np.full(lives.shape, 1.0 * e)
        )
        for e in fed
    }
    signals = np.repeat(crowd.signals[:, None], len(t), axis=1)
    for sweep in range(_MAX_SWEEPS):
        now = dict(zip(names, signals, strict=True))
        mass, width, change = old.sweep(flow, now, crowd.mass[:, None], crowd.width[:, None])
        parts = [(old.x, mass, width)]
        during = dict(zip(names, (signals @ _TO_LIVES).reshape(-1, *lives.shape), strict=True))
        parts += [_recruits(problem, flow, e, young[e], during, length) for e in fed]
        x, mass, width = (np.concatenate(part) for part in zip(*parts, strict=True))
        x = x.clip(0, 1)
        new = signals.copy()
        for row, phi in enumerate(problem.totals.values(), count):
            new[row] = (mass * phi(x, t, now)).sum(axis=0)
        if count:
            new[:count] = _variables(problem, dict(zip(names, new, strict=True)), crowd, t, length)
        if not np.abs(new).max() < _HUGE:
            raise Failure.of(problem, new, end)
        scale = np.abs(new).max(axis=1) + FADED * crowd.size + 1 / _HUGE
        moved, signals = (np.abs(new - signals).max(axis=1) / scale).max(), new
        # Cohorts that come to a halt at an end, one after the other, make a staircase too.
        halts = np.any((np.abs(old.x[:, -1] - 0.5) >= 0.5) & (np.ptp(old.x, axis=1) > SAME_PLACE))
        tolerance = _ROUGH_TOLERANCE if halts or is_rough(problem.model) else _TOLERANCE
        if moved < tolerance / 10 and sweep > 0:
            break
    _check_signs(problem, t, dict(zip(names, signals, strict=True)))
    rough = max((panels.tail(signals) / scale).max(), panels.tail(old.x).max(initial=0), moved)
    mass, width = mass[:, -1], width[:, -1]
    kept = (np.abs(mass) > _WEIGHTLESS * np.abs(mass).max(initial=0)) | (
        flow.gathers & (width > _WEIGHTLESS)
    )
    size = np.maximum(crowd.size, np.abs(signals).max(axis=1))
    later = Crowd(x[kept, -1], mass[kept], width[kept], signals[:, -1], size, tolerance)
    # The caller takes the error to fall as the tenth power of the step, and a staircase's does not.
    error = (rough / tolerance) ** (1 if tolerance == _TOLERANCE else 8)
    return later, signals, max(error, change**10)


def _recruits(
    problem: Problem, flow: Coefficients, end: int, group: _Group, during: Values, length: float
) -> tuple[Floats, Floats, Floats]:
    """The places, masses and lengths (8, 16) of those born at one end by each node of the step."""
    birth, then = group.t[:, :1], {name: values[:, :1] for name, values in during.items()}
    share = length * _SHARES[:, None]
    inflow = np.maximum((1 - 2 * end) * flow.drift(float(end), birth, 0, then), 0)
    born = problem.sources[end](0.0, birth, then)
    mass, width, _ = group.sweep(flow, during, born * share, inflow * share)
    x, mass, width = (a[:, -1].reshape(len(FRACTIONS), -1).T for a in (group.x, mass, width))
    return x, mass, width


def _variables(problem: Problem, now: Values, crowd: Crowd, t: Floats, length: float) -> Floats:
    """One Newton step on y = y₀ + ∫F(y) dt, so that a fast variable does not limit the step."""
    names = list(problem.variables)
    y = np.array([now[name] for name in names])
    nudge = _NUDGE * (np.abs(y).max(axis=1, keepdims=True) + _NEAR_ZERO)
    # Row 0 of each trial is y itself, and row 1 + j has variable j nudged.
    trials = y[:, None] + np.eye(len(y), len(y) + 1, 1)[..., None] * nudge[..., None]
    feedback = {**now, **dict(zip(names, trials, strict=True))}
    rates = np.array(
        [np.broadcast_to(F(0.0, t, feedback), trials.shape[1:]) for F in problem.variables.values()]
    )
    jacobian = np.nan_to_num((rates[:, 1:] - rates[:, :1]) / nudge)
    residual = crowd.signals[: len(y), None] + length * rates[:, 0] @ RUNNING - y
    matrix = np.eye(y.size) - length * np.einsum("ijk,kl->iljk", jacobian, RUNNING).reshape(
        y.size, -1
    )
    try:
        return y + np.linalg.solve(matrix, residual.ravel()).reshape(y.shape)
    except np.linalg.LinAlgError:
        return y * np.nan


def _check_signs(problem: Problem, t: Floats, feedback: Values) -> None:
    classes = np.rint(np.linspace(0, problem.N, 33))[:, None]
    for term in *problem.rates, *problem.sources:
        if term.uses_feedback:
            term.at_classes(classes if term.uses_position else classes[:1], t, feedback)
