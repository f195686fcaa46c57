"""The end layers, which are a few classes wide and have no continuum form.

B1 and B2 pass the recruits on as fast as they come. B3 and B4 are the same classes at t = O(ε),
while the front is still leaving. The error of each is O(1/N).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc

from solvers.arrays import Floats
from solvers.continuum.steady import flow_until
from solvers.errors import ModelError, NotApplicable
from solvers.flow.flow import Flow
from solvers.layers.arguments import finite_list, one_of, positive_time, problem_of
from solvers.layers.layer import SIDES, InnerLayer, require_own_solution
from solvers.model import Model
from solvers.tolerances import VANISHES

CLASSES_SHOWN = 16
STILL = 1e-12  # a drift smaller than this carries nothing away from an end


def end_layer(
    model: Model, t: float, side: str = "left", classes: ArrayLike | None = None
) -> InnerLayer:
    """B1 or B2: ρₙ = f(t)/v(0, t), or g(t)/|v(1, t)|, in `classes` counted from that end."""
    problem, t, side = problem_of(model), positive_time(t), one_of(side, "side", SIDES)
    n = _counted(classes, model.N)
    require_own_solution(problem, "B")
    flux, speed = inflow(flow_until(problem, t), side, t)
    density = np.full(n.shape, flux / speed)
    region = "B1" if side == "left" else "B2"
    return _at_end(region, model.N, t, side, n, density, {"recruitment": flux, "speed": speed})


def corner_layer(
    model: Model, t: float, side: str = "left", classes: ArrayLike | None = None
) -> InnerLayer:
    """B3 or B4: ρₙ = U + (f/k − U)·P(n + 1, Nkt), with U, f and k taken at that end at t = 0."""
    problem, t, side = problem_of(model), positive_time(t), one_of(side, "side", SIDES)
    n = _counted(classes, model.N)
    require_own_solution(problem, "B")
    flow, end = flow_until(problem, t), float(side == "right")
    flux, k = inflow(flow, side, 0.0)
    if flow.coefficients.period > 1 or not np.isclose(flow.spread(end, 0.0), k, rtol=VANISHES):
        raise NotApplicable(
            "layer-absent",
            f"The corner formula needs every step near the {side} end to lead inward at one rate. "
            "Here the rates differ from class to class, or steps lead back to the end as well.",
        )
    start = float(flow.coefficients.start(end))
    steps = model.N * k * t
    density = start + (flux / k - start) * gammainc(n + 1, steps)
    coefficients = {"recruitment": flux, "speed": k, "start": start, "steps": steps}
    return _at_end("B3" if side == "left" else "B4", model.N, t, side, n, density, coefficients)


def inflow(flow: Flow, side: str, t: float) -> tuple[float, float]:
    """The recruitment at an end, and the speed at which the drift carries it inward."""
    end = SIDES.index(side)
    speed = float(flow.inflow(end, t))
    if speed <= STILL:
        raise NotApplicable(
            "layer-absent",
            f"At t = {t:.3g} the drift at the {side} end does not point inward, so nothing is "
            "carried away from it. What arrives collects there, which only the chain describes.",
        )
    return float(flow.recruits(end)(float(end), t)), speed


def _counted(classes: ArrayLike | None, N: int) -> Floats:
    if classes is None:
        return np.arange(min(CLASSES_SHOWN, N + 1), dtype=float)
    n = finite_list(classes, "classes")
    if (n != np.floor(n)).any() or n.min() < 0 or n.max() > N:
        raise ModelError("classes", f"This must be whole numbers from 0 to N = {N}.")
    return n


def _at_end(
    region: str, N: int, t: float, side: str, n: Floats, density: Floats, numbers: dict[str, float]
) -> InnerLayer:
    centre, s = (0.0, n / N) if side == "left" else (1.0, 1 - n / N)
    return InnerLayer(region, t, centre, n, s, density, numbers)
