"""What every inner problem returns, and how it reads the model and the other methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats, Ints
from solvers.errors import NotApplicable, Notice
from solvers.flow.flow import Flow
from solvers.flow.periodic import cell_averaged
from solvers.layers.arguments import finite_list
from solvers.methods import run
from solvers.model import Model
from solvers.solution import Curve, Sampling
from solvers.system import Problem
from solvers.system.moves import LOCAL, Divide, Jump

SIDES = ("left", "right")
REACH = 5.0  # a continuous layer is reported to this many σ on either side, unless asked otherwise
POINTS = 201
_AT_THE_ENDS, _ELSEWHERE = (*LOCAL, Divide), (*LOCAL, Jump)
_NO_END_LAYER = "With long jumps a layer at an end is as wide as the jumps, and has no closed form."
_NO_INNER_LAYER = (
    "The daughters of division are a source in this layer, which its own solution lacks."
)


@dataclass(frozen=True)
class InnerLayer:
    """The solution of one inner problem.

    `inner` is the layer's own variable: the number of classes from the end in B1 to B4, and
    y = (s − centre)/√ε elsewhere. `s` is the same positions in the outer variable, and `density`
    is ρ there. `coefficients` holds the numbers that stand in the layer's equation, by name.
    """

    region: str
    t: float
    centre: float
    inner: Floats
    s: Floats
    density: Floats
    coefficients: Mapping[str, float]
    notices: tuple[Notice, ...] = ()


def has_own_solution(problem: Problem, region: str) -> bool:
    """Whether the paper's solution for a region allows for all of the problem's moves."""
    return problem.has_only(_AT_THE_ENDS if region[0] == "B" else _ELSEWHERE)


def require_own_solution(problem: Problem, region: str) -> None:
    if not has_own_solution(problem, region):
        raise NotApplicable("layer-absent", _NO_END_LAYER if region[0] == "B" else _NO_INNER_LAYER)


def inner_points(y: ArrayLike | None, sigma: float) -> Floats:
    return np.linspace(-REACH, REACH, POINTS) * sigma if y is None else finite_list(y, "y")


def local_coefficients(flow: Flow, s: float, t: float) -> dict[str, float]:
    """D, v′, β − p and h at one point: all that a continuous layer feels of the model."""
    return {
        "spread": float(flow.spread(s, t)),
        "drift_slope": float(flow.drift(s, t, 1)),
        "loss": float(flow.loss(s, t)),
        "source": float(flow.coefficients.distributed(s, t)),
    }


def smoothed(method: str, problem: Problem, sampling: Sampling) -> Curve:
    """A method's curve as the theory speaks of it: the cell average, if rates are periodic in n."""
    curve = cell_averaged(problem, sampling, partial(run, method, problem))
    if not curve.density.size:
        raise NotApplicable(curve.notices[0].code, curve.notices[0].message)
    return curve


def curve_at(method: str, model: Model, t: float, n: Ints) -> Floats:
    """A method's `smoothed` ρ in the rising classes n."""
    return smoothed(method, Problem.of(model), Sampling(np.array([t]), n)).density[0]
