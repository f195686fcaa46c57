"""The data under the model, the residuals and the profiles, each as a grid of panels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from components import theme
from components.plots import fixed_axis
from components.spelling import plot_text
from components.subplots import axes_of, panel, side_by_side
from solvers.fit.goodness import Histogram
from solvers.fit.result import Estimate, Fit
from solvers.fit.search import DROP
from solvers.formulas import display
from solvers.model import Model
from solvers.model.scale import Units
from solvers.solution import STEADY

Trace = dict[str, Any]

MAX_PANELS = 24
DATA = theme.Pen("Data", "rgba(134, 142, 150, 0.45)")
MODEL = theme.Pen("Model", theme.SERIES[0])
FITTED = theme.Pen("Fit", theme.SERIES[1], "5px,3px")
POINTS = {  # the data on Explore
    "type": "scatter",
    "mode": "markers",
    "name": DATA.label,
    "marker": {"color": theme.SERIES[3], "size": 6, "symbol": "diamond"},
}
_NARROWEST, _GAP_X, _GAP_Y = 200, 44, 52  # pixels
_MARGIN = {"l": 52, "r": 14, "b": 44}
_LEGEND = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yref": "container"}
_LEGEND |= {"yanchor": "top"}
_ACROSS = {"xref": "paper", "x0": 0, "x1": 1, "layer": "below"}  # of a shape
_DEEPEST = 2 * DROP  # of a profile that is drawn
_DOTTED_UP_TO = 30  # bars


def _columns(count: int, width: float) -> int:
    """As few rows as the width allows, evenly filled."""
    rows = math.ceil(count / max(width // _NARROWEST, 1))
    return math.ceil(count / rows)


def _grid(
    panels: list[theme.Figure], width: float, tall: int, short: int, legend: bool = False
) -> theme.Figure:
    """A panel is `tall` if all are in one row, and otherwise `short`."""
    columns = _columns(len(panels), width)
    rows = math.ceil(len(panels) / columns)
    margin = _MARGIN | {"t": 48 if legend else 24}
    across = max(width - margin["l"] - margin["r"], _NARROWEST)
    down = rows * ((tall if rows == 1 else short) + _GAP_Y) - _GAP_Y
    for i, one in enumerate(panels):
        if i % columns:
            one["layout"]["yaxis"] = one["layout"]["yaxis"] | {"title": {"text": ""}}
    gaps, height = (_GAP_X / across, _GAP_Y / down), down + margin["t"] + margin["b"]
    own = {"height": height, "margin": margin, "legend": _LEGEND, "showlegend": legend}
    return side_by_side(panels, columns, gaps, **own)


def fit_figure(result: Fit, width: float = 900) -> theme.Figure:
    """The data under the fitted model, in a panel for each time and group."""
    return comparison(result.model, result.label, result.histograms, width)


def comparison(
    model: Model, label: str, histograms: Sequence[Histogram], width: float
) -> theme.Figure:
    shown = histograms[:MAX_PANELS]
    y = fixed_axis("individuals", rangemode="tozero", exponentformat="SI")
    panels = _panels(model, label, shown, y, width)
    for one, histogram in zip(panels, shown, strict=True):
        bars = _bars(histogram, histogram.observed, DATA.colour, "%{y:,} measured")
        one["data"] = [bars | {"name": DATA.label}, *curves([histogram], MODEL)]
    return _grid(panels, width, tall=250, short=130, legend=True)


def curves(histograms: Sequence[Histogram], pen: theme.Pen) -> list[Trace]:
    """The numbers that a model expects in the bars of `comparison`."""
    return [
        axes_of(i)
        | {
            "type": "scatter",
            "mode": "lines+markers" if len(one.middles) <= _DOTTED_UP_TO else "lines",
            "x": one.middles.tolist(),
            "y": one.expected.tolist(),
            "line": pen.line,
            "marker": {"size": 5},
            "name": pen.label,
            "legendgroup": pen.label,
            "showlegend": i == 0,
            "hovertemplate": "%{x:.6~g}: %{y:,.3~r} expected<extra></extra>",
        }
        for i, one in enumerate(histograms[:MAX_PANELS])
        if np.isfinite(one.expected).all()
    ]


def residuals(result: Fit, width: float) -> theme.Figure:
    shown = result.histograms[:MAX_PANELS]
    reach = 1.1 * max(3.0, *(np.abs(one.residuals).max() for one in shown))
    y = fixed_axis("residual", range=[-reach, reach])
    band = _ACROSS | {
        "type": "rect",
        "y0": -2,
        "y1": 2,
        "fillcolor": theme.GRID,
        "line": {"width": 0},
    }
    panels = _panels(result.model, result.label, shown, y, width)
    for one, histogram in zip(panels, shown, strict=True):
        one["data"] = [_bars(histogram, histogram.residuals, FITTED.colour, "%{y:.2f}")]
        one["layout"]["shapes"] = [band]
    return _grid(panels, width, tall=150, short=90)


def _bars(one: Histogram, heights: np.ndarray, colour: str, hover: str) -> Trace:
    return {
        "type": "bar",
        "x": one.middles.tolist(),
        "y": heights.tolist(),
        "width": one.width * (0.9 if len(one.middles) <= _DOTTED_UP_TO else 1),
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertemplate": f"%{{x:.6~g}}: {hover}<extra></extra>",
    }


def _panels(
    model: Model, label: str, shown: Sequence[Histogram], y: dict[str, Any], width: float
) -> list[theme.Figure]:
    """An empty one for each time and group."""
    units, panels = Units(model), []
    # A reading of its own is no longer what the model's axis shows.
    named = model.observation.reading is None and (model.axes.label or not label)
    title = plot_text(units.axis_title if named else label or "reading")
    span = [
        min(one.middles[0] - 0.6 * one.width for one in shown),
        max(one.middles[-1] + 0.6 * one.width for one in shown),
    ]
    for i, one in enumerate(shown):
        when = "steady state" if one.time == STEADY else f"t = {units.time(one.time)}"
        groups = (f"{heading} = {value:g}" for heading, value in one.settings.items())
        lowest = i + _columns(len(shown), width) >= len(shown)
        x = fixed_axis(title if lowest else "", range=span, showgrid=False)
        panels.append(panel([], x, y, plot_text(", ".join([*groups, when]))))
    return panels


def profiles(result: Fit, width: float) -> theme.Figure:
    upright = fixed_axis("ln L − greatest", range=[-_DEEPEST, 0.3])
    dashed = {"color": theme.INK, "dash": "3px,3px", "width": 1}
    level = _ACROSS | {"type": "line", "y0": -DROP, "y1": -DROP, "line": dashed}
    style: Trace = {"type": "scatter", "line": {"color": FITTED.colour}, "marker": {"size": 7}}
    style["hovertemplate"] = "%{x:.5~g}: %{y:.2f}<extra></extra>"
    panels = []
    for name, estimate in result.parameters.items():
        x, y = _profile_line(estimate, result.log_likelihood)
        decades = x[0] > 0 and x[-1] > 100 * x[0]
        whole = {"dtick": 1} if estimate.whole and x[-1] - x[0] < 8 else {}
        across = fixed_axis(plot_text(display(name)), type="log" if decades else "linear", **whole)
        traces = [
            style | {"x": x, "y": y, "mode": "lines+markers" if estimate.whole else "lines"},
            style | {"x": [estimate.value], "y": [0], "mode": "markers"},
        ]
        panels.append(panel(traces, across, upright, shapes=[level]))
    return _grid(panels, width, tall=150, short=110)


def _profile_line(estimate: Estimate, top: float) -> tuple[list[float], list[float]]:
    """As far as the first point that is out of the picture on each side."""
    heights = (estimate.profile - top).clip(-100 * _DEEPEST, 0)
    first, last = np.flatnonzero(heights >= -_DEEPEST)[[0, -1]]
    near = slice(max(first - 1, 0), last + 2)
    return estimate.profile_values[near].tolist(), heights[near].tolist()
