"""The layer IN1 around a stable stagnation point, solved as the paper's own PDE.

In y = (s − c(t))/√ε, with the coefficients taken at c,

    ρ_t = ∂_y[½D·ρ_y − (v′y − ċ/√ε)·ρ] − βρ + h.

Its far field is the solution outside: the outer solution with its fronts smoothed, which is what
the composite is there. The fronts thus enter through the far field, and the same PDE describes
their merger, IN4. The error is O(N^(−1/2)) provided that ċ = O(√ε).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.continuum.steady import flow_until
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.flow.flow import Flow
from solvers.flow.stagnation import branches, stable_zeros
from solvers.layers.arguments import positive_time, problem_of, whole_between
from solvers.layers.layer import (
    REACH,
    InnerLayer,
    inner_points,
    local_coefficients,
    require_own_solution,
    smoothed,
)
from solvers.model import Model
from solvers.progress import tick
from solvers.solution import Sampling
from solvers.system import Problem

FAR = 7.0  # the far field is imposed this many σ from c, or at the nearer end
NODES, SUBCELLS = 561, 8
STEPS_PER_RELAXATION = 60  # a front takes a seventh of the time 1/|v′| to cross the far field
STEP_RANGE = (200, 3000)
MEMORY = 3.0  # the layer remembers about this many relaxation times
GREATEST_LAG = 3.0  # in σ: further than this behind c, the layer is no longer around it
ON_STEP = 1e-3  # of a step: a knot this near to an even time is not added beside it
_OUTRUN = Notice(
    "fast-stagnation-layer",
    "The stagnation point moves faster than this equation presumes (ċ of order √ε). The steep part "
    "of the density stays with ℓ and r, which lag behind c.",
)


def stagnation_layer(
    model: Model, t: float, y: ArrayLike | None = None, branch: int = 0
) -> InnerLayer:
    """IN1 and IN4 around the stable stagnation point number `branch`, counted from the left."""
    problem, t = problem_of(model), positive_time(t)
    require_own_solution(problem, "IN1")
    flow = flow_until(problem, t)
    times, track = _follow(flow, t, branch)
    c, root_eps = float(track[-1]), 1 / math.sqrt(model.N)
    coefficients = local_coefficients(flow, c, t)
    pull = abs(coefficients["drift_slope"])
    sigma = math.sqrt(coefficients["spread"] / (2 * pull))
    lowest = max(-FAR * sigma, -track.min() / root_eps)
    highest = min(FAR * sigma, (1 - track.max()) / root_eps)
    if not lowest < 0 < highest:
        raise NotApplicable("layer-absent", "The stagnation point lies at an end, not inside.")
    grid = np.linspace(lowest, highest, NODES)
    if y is None:
        y = np.linspace(max(lowest, -REACH * sigma), min(highest, REACH * sigma), NODES // 2)
    y = inner_points(y, sigma)
    if y.min() < lowest or y.max() > highest:
        raise ModelError(
            "y", f"This must lie inside the layer, from {lowest:.3g} to {highest:.3g}."
        )
    density = CubicSpline(grid, _march(problem, flow, times, track, grid))(y)
    speeds = np.diff(track) / np.diff(times) / root_eps
    coefficients |= {"sigma": sigma, "speed": float(speeds[-1])}
    # The layer trails c by about ċ/|v′|.
    lag = np.abs(speeds[times[1:] >= t - MEMORY / pull]).max() / pull
    notices = () if lag <= GREATEST_LAG * sigma else (_OUTRUN,)
    return InnerLayer("IN1", t, c, y, c + y * root_eps, density, coefficients, notices)


def _follow(flow: Flow, t: float, branch: int) -> tuple[Floats, Floats]:
    """Times since the chosen zero was born, close enough for the layer around it; and its place."""
    points, _, _ = stable_zeros(flow, t)
    if not points.size:
        raise NotApplicable(
            "layer-absent", f"At t = {t:.3g} the drift has no stable zero for a layer to surround."
        )
    c = points[whole_between(branch, "branch", 0, len(points) - 1)]
    steps = np.clip(STEPS_PER_RELAXATION * t * abs(flow.drift(c, t, 1)), *STEP_RANGE)
    even, knots = np.linspace(0, t, int(steps) + 1), flow.knots
    apart = np.abs(knots / even[1] - np.round(knots / even[1])) > ON_STEP
    times = np.union1d(even, knots[apart])
    paths = branches(flow, times)
    column = np.nanargmin(np.abs(paths.s[-1] - c))
    unborn = np.flatnonzero(~paths.stable[:, column])
    first = unborn[-1] + 1 if unborn.size else 0
    if first > len(times) - 3:
        raise NotApplicable("layer-absent", "This stagnation point has only just been born.")
    return times[first:], paths.s[first:, column]


def _outside(problem: Problem, times: Floats, s: Floats) -> Floats:
    """The composite at real positions s (T, K), interpolated between the two nearest classes."""
    below = np.clip(np.floor(s * problem.N), 0, problem.N - 1).astype(np.int64)
    classes = np.sort(np.hstack([below, below + 1]), axis=1)
    density = smoothed("composite", problem, Sampling(times, classes)).density
    return np.array([np.interp(*row) for row in zip(s * problem.N, classes, density, strict=True)])


def _march(problem: Problem, flow: Flow, times: Floats, track: Floats, y: Floats) -> Floats:
    """ρ on the grid y at the last time, by the L-stable two-step backward difference formula.

    Its steps are the times at which the far field is known. SciPy's LSODA between those takes 2.6
    times as long in the median of the presets, and up to 10.
    """
    root_eps = 1 / math.sqrt(problem.N)
    far = _outside(problem, times, track[:, None] + root_eps * y[[0, -1]])
    # Each node starts at the mean of its cell, so that a jump in U keeps its place.
    cells = y[:, None] + (y[1] - y[0]) * ((np.arange(SUBCELLS) + 0.5) / SUBCELLS - 0.5)
    start = np.clip(track[0] + root_eps * cells.reshape(1, -1), 0, 1)
    rho = older = _outside(problem, times[:1], start).reshape(cells.shape).mean(axis=1)
    steps = np.diff(times)
    speeds = np.gradient(track, times, edge_order=2) / root_eps
    spread, slope = flow.spread(track, times), flow.drift(track, times, 1)
    loss, source = flow.loss(track, times), flow.coefficients.distributed(track, times)
    for i, h in enumerate(steps, start=1):
        tick()
        # The formula is stable only while steps grow slowly; ω = 0 is a backward Euler step.
        omega = h / steps[i - 2] if i > 1 and h < 2 * steps[i - 2] else 0.0
        matrix = -h * _operator(y, spread[i], slope[i], speeds[i], loss[i])
        matrix[1] += (1 + 2 * omega) / (1 + omega)
        known = (1 + omega) * rho - omega**2 / (1 + omega) * older + h * source[i]
        matrix[1, [0, -1]], known[[0, -1]] = 1.0, far[i]
        rho, older = solve_banded((1, 1), matrix, known, check_finite=False), rho
    return rho


def _operator(y: Floats, D: float, slope: float, speed: float, loss: float) -> Floats:
    """The right-hand side at the inner nodes in banded form, by exponentially fitted fluxes.

    They are of second order and stay monotone however fast c moves.
    """
    dy = y[1] - y[0]
    peclet = (slope * (y[1:] + y[:-1]) / 2 - speed) * dy / (D / 2)
    rightward, leftward = (D / (2 * dy**2) / exprel(sign * peclet) for sign in (-1, 1))
    bands = np.zeros((3, len(y)))
    bands[0, 2:] = leftward[1:]
    bands[1, 1:-1] = -rightward[1:] - leftward[:-1] - loss
    bands[2, :-2] = rightward[:-1]
    return bands
