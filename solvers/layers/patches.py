"""A patch of the composite as a layer: its own variable, and the numbers of its equation.

In y = (n − N·centre)/N^a, with the patch's exponent a, the rates are all but polynomials. At a = 0
the patch is the chain with the rates N·k(centre) + k′(centre)·y. Otherwise it is

    ρ_t = ½·N^(1−2a)·D·ρ_yy − (V·ρ)_y − βρ + h,        V = N^(1−a)·v(centre + N^(a−1)·y).
"""

import math

import numpy as np

from solvers.arrays import Ints
from solvers.continuum.patched import patches_of
from solvers.errors import NotApplicable
from solvers.flow.panels import HAIR
from solvers.layers.layer import POINTS, InnerLayer, curve_at, flow_until, local_coefficients
from solvers.layers.regions import PATCH
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.patches.placing import Patch

SEEN = 3e-3  # of its peak: the part of a patch that holds more than this is shown
FEWEST_CLASSES = 12
DRIFT_TERMS = 4  # a zero of the drift may be cubic


def nearest_patch(model: Model, s: float, t: float) -> Patch:
    patches = patches_of(Problem.of(model), t)
    if not patches:
        raise NotApplicable("layer-absent", "The composite needs no patch for this model.")
    return min(patches, key=lambda patch: max(patch.low - s, s - patch.high))


def patch_layer(model: Model, resized: Model, s: float, t: float) -> tuple[InnerLayer, float]:
    """The composite of the `resized` model over the patch that the model has at s, and the scale
    that gives it the height which the model's own has there."""
    patch = nearest_patch(model, s, t)
    n = _classes(patch.low * model.N, patch.high * model.N)
    own = curve_at("composite", model, t, n)
    seen = n[own >= SEEN * own.max()] if patch.exponent == 0 else n
    middle, room = patch.centre * model.N, FEWEST_CLASSES
    reach = np.array([min(seen[0], middle - room), max(seen[-1], middle + room)]) - middle
    centre = _centre(patch, resized, t)
    unit = resized.N**patch.exponent
    n = _classes(*(centre * resized.N + reach * unit / model.N**patch.exponent).clip(0, resized.N))
    density = curve_at("composite", resized, t, n)
    scale = own.max() / density.max() if min(own.max(), density.max()) > 0 else 1.0
    y, numbers = (n - centre * resized.N) / unit, _coefficients(model, patch, t)
    return InnerLayer(PATCH, t, centre, y, n / resized.N, density, numbers), float(scale)


def _centre(patch: Patch, resized: Model, t: float) -> float:
    """A source may lie in a given class, and so at another s for another N."""
    alike = [x for x in patches_of(Problem.of(resized), t) if x.kind == patch.kind == "source"]
    return min((x.centre for x in alike), key=lambda s: abs(s - patch.centre), default=patch.centre)


def _classes(first: float, last: float) -> Ints:
    return np.unique(np.rint(np.linspace(first, last, 2 * POINTS)).astype(np.int64))


def _coefficients(model: Model, patch: Patch, t: float) -> dict[str, float]:
    flow, N, a = flow_until(Problem.of(model), t), model.N, patch.exponent
    s = float(np.clip(patch.centre, HAIR, 1 - HAIR))
    numbers = local_coefficients(flow, s, t) | {"exponent": a, "middle": patch.centre}
    if a == 0:
        for name in "forward", "backward":
            term = getattr(flow.problem, name)
            rate, slope = (float(term.slope(s, t, order)) for order in (0, 1))
            numbers |= {name: N * (rate - slope * (s - patch.centre)), f"{name}_slope": slope}
        return numbers
    for side, way in ("left", -1), ("right", 1):
        numbers[f"spread_{side}"] = N ** (1 - 2 * a) * float(flow.spread(s + way * HAIR, t))
    for k in range(DRIFT_TERMS):
        power = N ** ((1 - a) * (1 - k))
        numbers[f"drift_{k}"] = power * float(flow.drift(s, t, k)) / math.factorial(k)
    return numbers
