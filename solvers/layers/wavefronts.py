"""The layers IN2 and IN3, which travel with the wavefronts ℓ and r.

In y = (s − x(t))/√ε,    ρ_t = ½D·ρ_yy − v′·(yρ)_y − βρ,    with its coefficients taken at x.
The error is O(N^(−1/2)), for as long as the front is clear of the ends and of other layers.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc

from solvers.cohorts.fronts import fronts
from solvers.continuum.outer import outer_at
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable, Notice
from solvers.layers.arguments import one_of, positive_time, problem_of
from solvers.layers.ends import inflow
from solvers.layers.layer import (
    SIDES,
    InnerLayer,
    inner_points,
    local_coefficients,
    require_own_solution,
)
from solvers.model import Model
from solvers.tolerances import AT_REST

CLOSEST_FRONTS = 1e-5  # nearer than this, the outer solution between two fronts is not resolved
OFFSET = 1e-8  # the outer limits are read this far to either side of the front
LEVEL = 1e-4  # limits that differ by less are those of a slope, and of no jump
_NO_JUMP = Notice(
    "no-jump",
    "This front carries no jump, because the recruits arrive at the density that the population "
    "starts with. To leading order its layer is flat.",
)


def front_layer(
    model: Model, t: float, side: str = "left", y: ArrayLike | None = None
) -> InnerLayer:
    """IN2 or IN3: ρ = ρ_R + ½(ρ_L − ρ_R)·erfc(y/(σ√2)), between the outer limits ρ_L and ρ_R."""
    problem, t, side = problem_of(model), positive_time(t), one_of(side, "side", SIDES)
    require_own_solution(problem, "IN2")
    flow, times = flow_until(problem, t), np.array([t])
    inflow(flow, side, 0.0)
    pair = fronts(flow, times)[:2]
    front = pair[SIDES.index(side)]
    x, sigma = float(front.x[0]), float(front.sigma[0])
    if not OFFSET < x < 1 - OFFSET or pair[1].x[0] - pair[0].x[0] < CLOSEST_FRONTS:
        raise NotApplicable(
            "layer-absent",
            f"By t = {t:.3g} the {side} front has met the other front or an end, and has no layer "
            "of its own. Choose an earlier time.",
        )
    left, right = map(float, outer_at(flow, times, np.array([x - OFFSET, x + OFFSET]))[0])
    if math.isclose(left, right, rel_tol=LEVEL, abs_tol=AT_REST):
        left = right
    y = inner_points(y, sigma)
    density = right + (left - right) / 2 * erfc(y / (sigma * math.sqrt(2)))
    coefficients = local_coefficients(flow, x, t) | {"sigma": sigma, "left": left, "right": right}
    region, s = "IN2" if side == "left" else "IN3", x + y / math.sqrt(model.N)
    return InnerLayer(
        region, t, x, y, s, density, coefficients, (_NO_JUMP,) if left == right else ()
    )
