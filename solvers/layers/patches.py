"""A patch of the composite as a layer: its own variable, and the numbers of its equation.

In y = (n − N·centre)/N^a, with the patch's exponent a, the rates are all but polynomials. At a = 0
the patch is the chain with the rates N·k(centre) + k′(centre)·y. Otherwise it is

    ρ_t = ½·N^(1−2a)·D·ρ_yy − (V·ρ)_y − βρ + h,        V = N^(1−a)·v(centre + N^(a−1)·y).
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.patched import patches_of
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable, Notice
from solvers.flow.panels import HAIR
from solvers.layers.layer import POINTS, InnerLayer, curve_at, local_coefficients
from solvers.layers.regions import PATCH
from solvers.model import Model
from solvers.patches.patch import Patch
from solvers.patches.placing import REPELLED
from solvers.system import Problem

SEEN = 3e-3  # of its peak: the classes of a patch that hold more than this are shown
CLASSES = 12, 30  # the fewest and the most that are shown to either side of its centre
CORE = 0.3  # of a patch of cells: the rest is there to join it to the cohorts
FADES = 0.02  # a patch whose density falls to this at the finest N is left by the population
DRIFT_TERMS = 4  # a zero of the drift may be cubic
_FLEETING = Notice(
    "patch-of-this-size",
    "At a larger N the cohorts are narrow enough here, and this patch is gone or stands empty. So "
    "the chains do not fall onto one line, and are shown on a common axis.",
)


def patch_layer(
    model: Model, s: float, t: float, resized: Model, finest: Model
) -> tuple[InnerLayer, float]:
    """The composite of the `resized` model over the patch that the model has at s, and the scale
    that gives it the model's own height there. The `finest` model says what the patch tends to."""
    patches = patches_of(Problem.of(model), t)
    if not patches:
        raise NotApplicable("layer-absent", "The composite needs no patch for this model.")
    patch = min(patches, key=lambda x: max(x.low - s, s - x.high))
    lasting = [x for x in patches_of(Problem.of(finest), t) if patch.low <= x.centre <= patch.high]
    lasting = [x for x in lasting if x.seed.kind != "source" or patch.seed.kind == "source"]
    if lasting:
        limit = min(lasting, key=lambda x: abs(x.centre - s))
        reach = _reach(limit, finest, t)
        own, fine, layer = (_seen(m, limit, reach, t) for m in (model, finest, resized))
        if _height(fine) >= FADES * _height(own):
            scale = _height(own) / _height(layer) if min(map(_height, (own, layer))) > 0 else 1.0
            numbers = _coefficients(model, own.centre, limit.seed.exponent, t)
            return replace(layer, coefficients=numbers), scale
    n = _classes(patch.low * resized.N, patch.high * resized.N)
    places, density = n / resized.N, curve_at("composite", resized, t, n)
    numbers = {"exponent": 1.0, "middle": 0.0}
    return InnerLayer(PATCH, t, 0.0, places, places, density, numbers, (_FLEETING,)), 1.0


def _reach(patch: Patch, model: Model, t: float) -> Floats:
    """From where to where a patch is shown, in its own variable."""
    middle = patch.centre * model.N
    edges = np.array([patch.low, patch.high]) * model.N - middle
    if patch.seed.exponent:
        core = CORE / math.sqrt(REPELLED) if patch.seed.kind == "repelling" else CORE
        return core * edges / model.N**patch.seed.exponent
    n = _classes(*(middle + edges))
    density = curve_at("composite", model, t, n)
    seen = n[density >= SEEN * density.max()] - middle
    return np.clip([-seen[0], seen[-1]], *CLASSES) * [-1, 1]


def _seen(model: Model, patch: Patch, reach: Floats, t: float) -> InnerLayer:
    """A source may lie in a given class, and so at another s for another N."""
    own = patches_of(Problem.of(model), t)
    alike = [x.centre for x in own if x.seed.kind == patch.seed.kind == "source"]
    centre = min(alike, key=lambda s: abs(s - patch.centre), default=patch.centre)
    unit = model.N**patch.seed.exponent
    n = _classes(*(centre * model.N + reach * unit).clip(0, model.N))
    y, density = (n - centre * model.N) / unit, curve_at("composite", model, t, n)
    return InnerLayer(PATCH, t, centre, y, n / model.N, density, {})


def _height(layer: InnerLayer) -> float:
    """The greatest density near the centre. Further out a short chain may reach another layer."""
    distance = np.abs(layer.inner)
    return float(layer.density[distance <= distance.min() + np.ptp(distance) / 20].max())


def _classes(first: float, last: float) -> Ints:
    return np.unique(np.rint(np.linspace(first, last, 2 * POINTS)).astype(np.int64))


def _coefficients(model: Model, centre: float, a: float, t: float) -> dict[str, float]:
    flow, N = flow_until(Problem.of(model), t), model.N
    s = float(np.clip(centre, HAIR, 1 - HAIR))
    numbers = local_coefficients(flow, s, t) | {"exponent": a, "middle": centre}
    if a == 0:
        for name in "forward", "backward":
            term = getattr(flow.problem, name)
            rate, slope = (float(term.derivative(s, t, order)) for order in (0, 1))
            numbers |= {name: N * (rate - slope * (s - centre)), f"{name}_slope": slope}
        return numbers
    for side, way in ("left", -1), ("right", 1):
        numbers[f"spread_{side}"] = N ** (1 - 2 * a) * float(flow.spread(s + way * HAIR, t))
    numbers["spread_slope"] = N**-a * float(flow.spread(s, t, 1))
    for k in range(DRIFT_TERMS):
        power = N ** ((1 - a) * (1 - k))
        numbers[f"drift_{k}"] = power * float(flow.drift(s, t, k)) / math.factorial(k)
    if abs(numbers["drift_0"]) < abs(numbers["drift_1"]) / N**a:  # a zero within a class
        numbers["drift_0"] = 0.0
    return numbers
