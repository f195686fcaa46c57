"""Structured population models: the exact chain beside its continuum asymptotics.

    import structpop

    model = structpop.load_model("atherosclerosis")
    result = structpop.solve(model, times=[0.1, 2])
    result.s, result.times, result.density["discrete"]

Only the names in this module are public. They load on first use, so the import itself is instant.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from structpop._analyses import *  # noqa: F403
    from structpop._public import *  # noqa: F403

__version__ = "0.2.0"
__all__ = [  # noqa: F405
    "Band",
    "Convergence",
    "Data",
    "Estimate",
    "Fate",
    "Fit",
    "InnerLayer",
    "LayerWidth",
    "Model",
    "ModelError",
    "NotApplicable",
    "Notice",
    "Paradigm",
    "RegionMap",
    "Solution",
    "Verdict",
    "convergence",
    "corner_layer",
    "end_layer",
    "equations",
    "export",
    "fate",
    "fit",
    "front_layer",
    "layer_width",
    "layer_width_limit",
    "load_data",
    "load_model",
    "paradigm",
    "plot",
    "presets",
    "regions",
    "solve",
    "stagnation_layer",
    "steady_layer",
    "sweep",
    "write_model",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'structpop' has no attribute {name!r}")
    from structpop import _public

    if hasattr(_public, name):
        return getattr(_public, name)
    from structpop import _analyses

    return getattr(_analyses, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
