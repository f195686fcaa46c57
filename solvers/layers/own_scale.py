"""The inner problems as the public sees them: in the model's own scale, so uₙ if it is in counts.

Places stay in s and y. The layers' equations are linear, so uₙ obeys them as ρ does.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

from solvers.layers import ends, stagnation, steady, wavefronts
from solvers.layers.layer import InnerLayer
from solvers.model import Model
from solvers.model.scale import Units

P = ParamSpec("P")

_DENSITIES = frozenset({"left", "right", "start", "background", "source"})


def in_own_scale(layer: InnerLayer, model: Model) -> InnerLayer:
    """In counts an end layer's `speed` is in classes per unit time, so that it still divides f."""
    stretch = Units(model).stretch
    numbers = {k: x / stretch if k in _DENSITIES else x for k, x in layer.coefficients.items()}
    if layer.region.startswith("B") and "speed" in numbers:
        numbers["speed"] *= stretch
    return replace(layer, density=layer.density / stretch, coefficients=numbers)


def _public(function: Callable[P, InnerLayer]) -> Callable[P, InnerLayer]:
    @wraps(function)
    def scaled(*args: P.args, **kwargs: P.kwargs) -> InnerLayer:
        layer, model = function(*args, **kwargs), args[0] if args else kwargs["model"]
        assert isinstance(model, Model)
        return in_own_scale(layer, model)

    scaled.__doc__ = f"{function.__doc__}\n\nFor a model in counts, every density is uₙ = ρ/N."
    scaled.__module__ = __name__
    return scaled


end_layer = _public(ends.end_layer)
corner_layer = _public(ends.corner_layer)
front_layer = _public(wavefronts.front_layer)
stagnation_layer = _public(stagnation.stagnation_layer)
steady_layer = _public(steady.steady_layer)
