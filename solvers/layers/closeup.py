"""One region seen in its own variable, in which chains of every N fall onto the same solution.

The corners B3 and B4 are compared at equal Nt. The merger IN4 happens later by ln(N)/(2|v′|), and
it and IN5 grow like N^((1−μ)/2), so these are shifted and scaled to the model's own N. So is a
patch, and the layer of a start in one class.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.fronts import Front, fronts
from solvers.continuum.outer import outer_at
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable, Notice
from solvers.flow.stagnation import stable_zeros
from solvers.flow.start import start_of
from solvers.layers.ends import corner_layer, end_layer
from solvers.layers.layer import (
    POINTS,
    InnerLayer,
    curve_at,
    has_own_solution,
    inner_points,
    local_coefficients,
    smoothed,
)
from solvers.layers.own_scale import in_own_scale
from solvers.layers.patches import patch_layer
from solvers.layers.regions import PATCH, regions, stride
from solvers.layers.stagnation import stagnation_layer
from solvers.layers.steady import steady_layer
from solvers.layers.wavefronts import front_layer
from solvers.model import Model
from solvers.model.scale import Units
from solvers.solution import STEADY, Sampling
from solvers.system import Problem

CORNER_CLASSES = 25
SETTLED = 0.01  # a layer within this fraction of its steady height has reached the steady state
_DAUGHTERS = "The daughters are a source in this layer, which then has no solution of its own."

Scaled = tuple[InnerLayer, float]


@dataclass(frozen=True)
class CloseUp:
    """The chain of one size beside the region's solution, both multiplied by the same scale.

    `inner` and `chain` are the chain's classes in the region's variable, and its density there.
    `peak` is the greatest in any class. All densities are in the model's own scale.
    """

    N: int
    layer: InnerLayer
    inner: Floats
    chain: Floats
    peak: float

    @property
    def error(self) -> float:
        """The greatest gap between the two, as a fraction of the peak."""
        theory = np.interp(self.inner, self.layer.inner, self.layer.density)
        return float(np.abs(self.chain - theory).max() / self.peak) if self.peak > 0 else 0.0


def close_up(
    model: Model, region: str, s: float, t: float, resized: Model, finest: Model
) -> CloseUp:
    """The chain of the model, `resized` to another N, in the `region` at (s, t) of its own map.

    `finest` is the largest of the sizes that are compared.
    """
    N = resized.N
    if region == PATCH:
        layer, scale = patch_layer(model, s, t, resized, finest)
    else:
        layer, scale = _layer(model, resized, region, s, t)
    n = _nearest_classes(layer.s, N)
    if region[0] == "B":
        inner = np.abs(n - layer.centre * N)
    elif region == PATCH:
        inner = layer.inner
    else:
        n = np.arange(max(math.ceil(layer.s[0] * N), 0), min(math.floor(layer.s[-1] * N), N) + 1)
        inner = n / N if region[0] == "O" else (n / N - layer.centre) * math.sqrt(N)
    if not n.size:
        raise NotApplicable("layer-absent", f"At N = {N:,} no class lies inside this region.")
    chain = smoothed("discrete", Problem.of(resized), Sampling(np.array([layer.t]), n))
    assert chain.moments is not None
    layer = in_own_scale(replace(layer, density=scale * layer.density), model)
    scale /= Units(model).stretch
    return CloseUp(N, layer, inner, scale * chain.density[0], scale * float(chain.moments.peak[0]))


def _nearest_classes(s: Floats, N: int) -> Ints:
    return np.unique(np.round(np.clip(s, 0, 1) * N).astype(np.int64))


def _layer(model: Model, resized: Model, region: str, s: float, t: float) -> Scaled:
    """The region's solution for the resized model, and the scale that makes it comparable."""
    side = "left" if region in ("B1", "B3", "IN2") else "right"
    if region[0] == "O":
        return _outer(model, resized, region, s, t), 1.0
    own = has_own_solution(Problem.of(model), region)
    if region in ("B1", "B2"):
        return (end_layer(resized, t, side) if own else _jump_end(resized, region, t)), 1.0
    if region == "IN1":
        return (_stagnation(resized, s, t) if own else _divided(resized, s, t)), 1.0
    if region == "IN4":
        return _merger(model, resized, s, t)
    if region == "IN5":
        return _merged(model, resized, s, t)
    front = _nearest_front(model, s, t)
    if front.birth > 0 or 0 < front.place < 1:
        why = "This is a further front, from a jump in the start or in the recruitment."
        if region[0] == "B":
            raise NotApplicable("layer-absent", f"{why} The corner formula is for t near 0 only.")
        return _travelling(resized, region, s, t, why), 1.0
    start = start_of(flow_until(Problem.of(model), t).coefficients)
    if start.single and np.any(np.abs(start.places[start.masses > 0] - front.place) * model.N < 2):
        why = "The start is in one class here, so this front carries a peak and not a jump."
        if region[0] == "B":
            raise NotApplicable("layer-absent", f"{why} The corner formula is for a smooth start.")
        return _peaked(model, resized, region, s, t, why)
    if region[0] == "I" and not own:
        return _travelling(resized, region, s, t, _DAUGHTERS), 1.0
    if region[0] == "I":
        return front_layer(resized, t, side), 1.0
    classes = np.arange(min(CORNER_CLASSES, resized.N))
    return corner_layer(resized, t * model.N / resized.N, side, classes), 1.0


def _outer(model: Model, resized: Model, region: str, s: float, t: float) -> InnerLayer:
    bands = [b for b in regions(model, [t]).bands if b.region == region]
    if not bands:
        raise NotApplicable("layer-absent", f"There is no region {region} at t = {t:.3g}.")
    band = min(bands, key=lambda b: max(b.lower[0] - s, s - b.upper[0]))
    points = np.linspace(band.lower[0], band.upper[0], POINTS)
    if not has_own_solution(Problem.of(model), region):  # the flow leaves out the daughters
        n = _nearest_classes(points, resized.N)
        points, density = n / resized.N, curve_at("outer", resized, t, n)
    else:
        density = outer_at(flow_until(Problem.of(resized), t), np.array([t]), points)[0]
    known = np.isfinite(density)
    if not known.any():
        raise NotApplicable("layer-absent", "The outer solution has no value in this region.")
    return InnerLayer(region, t, 0.0, points[known], points[known], density[known], {})


def _stagnation(model: Model, s: float, t: float) -> InnerLayer:
    points, _, _ = stable_zeros(flow_until(Problem.of(model), t), t)
    branch = int(np.argmin(np.abs(points - s))) if points.size else 0
    return stagnation_layer(model, t, branch=branch)


def _merger(model: Model, resized: Model, s: float, t: float) -> Scaled:
    """IN4 at the time when this N's fronts are as far from c, in y, as the model's are at t."""
    try:
        same_time = _stagnation(resized, s, t)
    except NotApplicable as reason:
        return _travelling(resized, "IN4", s, t, reason.message), 1.0
    pull, ratio = abs(same_time.coefficients["drift_slope"]), resized.N / model.N
    later = t + math.log(ratio) / (2 * pull)
    if later <= 0 or not flow_until(Problem.of(model), t).autonomous:
        return same_time, 1.0
    mu = same_time.coefficients["loss"] / pull
    return _stagnation(resized, s, later), ratio ** ((mu - 1) / 2)


def _merged(model: Model, resized: Model, s: float, t: float) -> Scaled:
    """IN5 in its steady form if that has been reached, and else as it travels with the fronts."""
    try:
        layer = steady_layer(resized)
        _require_settled(model, t)
    except NotApplicable as reason:
        return _peaked(model, resized, "IN5", s, t, reason.message)
    return replace(layer, t=t), (resized.N / model.N) ** ((layer.coefficients["mu"] - 1) / 2)


def _peaked(model: Model, resized: Model, region: str, s: float, t: float, why: str) -> Scaled:
    """A travelling layer whose height depends on N."""
    own, layer = (_travelling(m, region, s, t, why) for m in (model, resized))
    heights = own.density.max(), layer.density.max()
    return layer, heights[0] / heights[1] if min(heights) > 0 else 1.0


def _require_settled(model: Model, t: float) -> None:
    n = _nearest_classes(steady_layer(model).s, model.N)
    now, steady = (
        smoothed("composite", Problem.of(model), Sampling(np.array([time]), n)).density
        for time in (t, STEADY)
    )
    if not np.abs(now - steady).max() <= SETTLED * steady.max():
        raise NotApplicable("layer-absent", f"At t = {t:.3g} the layer is not yet steady.")


def _nearest_front(model: Model, s: float, t: float) -> Front:
    every = fronts(flow_until(Problem.of(model), t), np.array([t]))
    return min((f for f in every if np.isfinite(f.x[0])), key=lambda f: abs(f.x[0] - s))


def _travelling(model: Model, region: str, s: float, t: float, why: str) -> InnerLayer:
    """The composite around the nearest front: it solves that front's equation from any start."""
    front = _nearest_front(model, s, t)
    return _around(model, region, float(front.x[0]), float(front.sigma[0]), t, why)


def _divided(model: Model, s: float, t: float) -> InnerLayer:
    flow = flow_until(Problem.of(model), t)
    c = min(stable_zeros(flow, t)[0], key=lambda zero: abs(zero - s))
    sigma = math.sqrt(flow.spread(c, t) / (2 * abs(flow.drift(c, t, 1))))
    return _around(model, "IN1", float(c), sigma, t, _DAUGHTERS)


def _around(model: Model, region: str, x: float, sigma: float, t: float, why: str) -> InnerLayer:
    root_N = math.sqrt(model.N)
    n = _nearest_classes(x + inner_points(None, sigma) / root_N, model.N)
    density = curve_at("composite", model, t, n)
    known = np.isfinite(density)
    if known.sum() < 2:
        raise NotApplicable("layer-absent", "This layer has shrunk onto a single class.")
    places = n[known] / model.N
    notice = Notice("layer-by-composite", f"{why} The line is the composite there.")
    numbers = local_coefficients(flow_until(Problem.of(model), t), x, t) | {"front": x}
    y = (places - x) * root_N
    return InnerLayer(region, t, x, y, places, density[known], numbers, (notice,))


def _jump_end(model: Model, region: str, t: float) -> InnerLayer:
    count = min(CORNER_CLASSES * stride(flow_until(Problem.of(model), t)) / 4, model.N)
    inner, end = np.arange(math.ceil(count) + 1), int(region == "B2")
    n = np.abs(end * model.N - inner)
    density = curve_at("composite", model, t, np.sort(n))[:: -1 if end else 1]
    why = "With long jumps this layer has no closed form. The line is the composite there."
    notices = (Notice("layer-by-composite", why),)
    return InnerLayer(region, t, float(end), inner.astype(float), n / model.N, density, {}, notices)
