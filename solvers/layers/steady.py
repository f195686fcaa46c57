"""The steady layer IN5, into which the three inner layers merge.

With σ² = D/(2|v′|) and μ = β/|v′| at c, w = σ√ε and z = (s − c)/w,

    ρ = w^(μ−1)·Γ(μ)/√(2π) · e^(−z²/4)·[A_L·D₋μ(z) + A_R·D₋μ(−z)].

The paper solves μ = 1, where this is an erfc. Recruitment h into every class adds h/(β + v′).
The error is O(N^(−1/2)) of the layer's height.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from solvers.cohorts.equations import GATHERED, LOG_STRETCH, LOG_WEIGHT, POSITION
from solvers.cohorts.paths import end_paths
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable
from solvers.flow.flow import Flow
from solvers.flow.stagnation import stable_zeros
from solvers.layers.arguments import problem_of
from solvers.layers.cylinder import scaled_cylinder
from solvers.layers.layer import (
    InnerLayer,
    inner_points,
    local_coefficients,
    require_own_solution,
)
from solvers.model import Model
from solvers.solution import STEADY
from solvers.tolerances import SPECK

_CLOSE = 1e-7  # in s: near enough to c for the power law, and far enough to keep its digits


def steady_layer(model: Model, y: ArrayLike | None = None) -> InnerLayer:
    """IN5, between the outer limits A_L·(c − s)^(μ−1) and A_R·(s − c)^(μ−1)."""
    require_own_solution(problem := problem_of(model), "IN5")
    flow = flow_until(problem, STEADY)
    points, contractions, losses = stable_zeros(flow, 0.0)
    if len(points) != 1 or not 0 < points[0] < 1 or not contractions[0] > 0:
        raise NotApplicable(
            "no-steady-layer",
            "The steady layer needs one stable stagnation point inside the chain.",
        )
    c, mu = float(points[0]), float(losses[0] / contractions[0])
    if not mu > 0:
        raise NotApplicable("no-steady-layer", "The steady layer needs removal at c: μ > 0.")
    left, right = (_amplitude(flow, end, c, mu) for end in (0, 1))
    local, root_eps = local_coefficients(flow, c, 0.0), 1 / math.sqrt(model.N)
    sigma = math.sqrt(local["spread"] / (2 * contractions[0]))
    y = inner_points(y, sigma)
    z = y / sigma
    height = np.exp((mu - 1) * math.log(sigma * root_eps) + gammaln(mu)) / math.sqrt(2 * math.pi)
    density = height * (left * scaled_cylinder(mu, z) + right * scaled_cylinder(mu, -z))
    background = local["source"] and local["source"] / (local["loss"] + local["drift_slope"])
    local |= {"background": background, "mu": mu, "sigma": sigma, "left": left, "right": right}
    return InnerLayer("IN5", STEADY, c, y, c + y * root_eps, density + background, local)


def _amplitude(flow: Flow, end: int, c: float, mu: float) -> float:
    """The limit of ρ/|s − c|^(μ − 1) along the recruits' path, taken close to c."""
    if flow.inflow(end, 0.0) <= 0:
        return 0.0
    state = end_paths(flow).at(end, np.linspace(0, 20 / abs(float(flow.drift(c, 0.0, 1))), 201))
    near = state[:, np.argmin(np.abs(np.log(np.abs(state[POSITION] - c) + SPECK) - np.log(_CLOSE)))]
    mass = flow.recruits(end)(0.0, 0.0) / flow.inflow(end, 0.0) * np.exp(near[LOG_WEIGHT])
    if flow.coefficients.has_distributed:
        if mu >= 1:
            raise NotApplicable(
                "no-steady-layer",
                "With recruitment into every class and μ ≥ 1, the recruits born near c outweigh "
                "the layer of those that came from afar.",
            )
        smooth = flow.coefficients.distributed(c, 0.0) / (flow.loss(c, 0.0) + flow.drift(c, 0.0, 1))
        mass = mass + near[GATHERED] - smooth * np.exp(near[LOG_STRETCH])
    return float(mass * np.exp(-near[LOG_STRETCH]) * abs(near[POSITION] - c) ** (1 - mu))
