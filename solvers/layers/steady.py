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

from solvers.continuum import steady
from solvers.layers.arguments import problem_of
from solvers.layers.cylinder import scaled_cylinder
from solvers.layers.layer import (
    InnerLayer,
    flow_until,
    inner_points,
    local_coefficients,
    require_own_solution,
)
from solvers.model import Model
from solvers.solution import STEADY


def steady_layer(model: Model, y: ArrayLike | None = None) -> InnerLayer:
    """IN5, between the outer limits A_L·(c − s)^(μ−1) and A_R·(s − c)^(μ−1)."""
    require_own_solution(problem := problem_of(model), "IN5")
    flow = flow_until(problem, STEADY)
    layer = steady.steady_layer(flow)
    local = local_coefficients(flow, layer.c, 0.0)
    mu, sigma, root_eps = layer.mu, layer.sigma, 1 / math.sqrt(model.N)
    y = inner_points(y, sigma)
    z = y / sigma
    height = np.exp((mu - 1) * math.log(sigma * root_eps) + gammaln(mu)) / math.sqrt(2 * math.pi)
    density = height * (
        layer.amplitude_left * scaled_cylinder(mu, z)
        + layer.amplitude_right * scaled_cylinder(mu, -z)
    )
    background = local["source"] and local["source"] / (local["loss"] + local["drift_slope"])
    density = density + background
    coefficients = local | {
        "background": background,
        "mu": mu,
        "sigma": sigma,
        "left": layer.amplitude_left,
        "right": layer.amplitude_right,
    }
    return InnerLayer("IN5", STEADY, layer.c, y, layer.c + y * root_eps, density, coefficients)
