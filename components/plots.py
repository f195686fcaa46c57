"""Pieces of figures that several pages draw."""

import html as text
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from components import theme
from components.spelling import signed
from solvers.arrays import Floats
from solvers.solution import Trajectories

MESSAGE_COLUMNS = 40  # fits the narrowest plot
RULE = {"color": theme.INK, "width": 1, "dash": "2px,3px"}
# The label at the foot of the upright rule that marks it.
OWN_N = {"text": "this model's N", "xanchor": "right", "yref": "paper", "y": 0, "yanchor": "bottom"}
OWN_N |= {"showarrow": False}
# Marks that stand on this axis span the plot at any zoom.
FULL_HEIGHT = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}


def message_figure(message: str) -> theme.Figure:
    """A plot that says why it has no curves."""
    lines = (text.escape(line, quote=False) for line in textwrap.wrap(message, MESSAGE_COLUMNS))
    note = {"text": "<br>".join(lines), "showarrow": False, "font": {"size": 13}}
    centred = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    hidden = {"visible": False, "fixedrange": True}
    margin = dict.fromkeys("lrtb", 4)
    layout = theme.layout(xaxis=hidden, yaxis=hidden, annotations=[note | centred], margin=margin)
    return {"data": [], "layout": layout}


def upright(x: float) -> dict[str, Any]:
    return {"type": "line", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1, "line": RULE}


def fixed_axis(title: str, **settings: Any) -> dict[str, Any]:
    return theme.axis(title, automargin=False, **settings)


def power(k: float) -> str:
    """10ᵏ, as a label in a plot."""
    exponent = f"{k:,.0f}".replace("-", "−") if abs(k) >= 1e4 else signed(k, 0)
    return {0: "1", 1: "10"}.get(int(k), f"10<sup>{exponent}</sup>")


def decade_ticks(low: float, high: float, rough: float) -> dict[str, Any]:
    """For an axis of exponents: powers of ten, at the least round step from `rough` on."""
    unit = 10 ** math.floor(math.log10(max(rough, 1)))
    step = next(k * unit for k in (1, 2, 5, 10) if k * unit >= rough)
    exponents = range(step * math.ceil(low / step), math.floor(high) + 1, step)
    return {"tickvals": [*exponents], "ticktext": [*map(power, exponents)]}


def log_axis(title: str, step: int = 1, **settings: Any) -> dict[str, Any]:
    """A tick at every `step` decades. Plotly sets its own powers larger than other ticks."""
    exponents = [k for k in range(-15, 16) if k % step == 0]
    ticks = {"tickvals": [10.0**k for k in exponents], "ticktext": [*map(power, exponents)]}
    return theme.axis(title, type="log", **ticks, **settings)


def marked_paths(paths: Trajectories) -> Iterator[tuple[str, Floats]]:
    """Each trajectory that exists at some time, by its key in `theme.MARKERS`, from ℓ to r."""
    lines = [("left", paths.left)]
    for branch, stable in zip(paths.stagnation.T, paths.stable.T, strict=True):
        lines += [("stagnation", np.where(stable, branch, np.nan))]
        lines += [("unstable", np.where(stable, np.nan, branch))]
    return ((kind, s) for kind, s in [*lines, ("right", paths.right)] if np.isfinite(s).any())
