"""The data under the model, the residuals and the profiles, each as a grid of panels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from components import theme
from components.spelling import plot_text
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
_MARGIN = {"l": 52, "r": 14, "t": 48, "b": 44}
_DEEPEST = 2 * DROP  # of a profile that is drawn
_DOTTED_UP_TO = 30  # bars


class _Grid:
    """Panels in as many columns as fit a width. `tall` is the height of one that is alone."""

    def __init__(self, count: int, width: float, tall: int, short: int, top: int = 48) -> None:
        most = max(int(width // _NARROWEST), 1)
        self.rows = math.ceil(count / most)
        self.count, self.columns = count, math.ceil(count / self.rows)
        self._margin = _MARGIN | {"t": top}
        self._across = max(width - _MARGIN["l"] - _MARGIN["r"], _NARROWEST)
        self._down = self.rows * ((tall if self.rows == 1 else short) + _GAP_Y) - _GAP_Y
        self._layout: dict[str, Any] = {"annotations": [], "shapes": []}

    def panel(self, i: int, title: str, x: dict[str, Any], y: dict[str, Any]) -> None:
        row, column = divmod(i, self.columns)
        left, right = _domain(column, self.columns, _GAP_X / self._across)
        bottom, top = _domain(self.rows - 1 - row, self.rows, _GAP_Y / self._down)
        names, fixed = axes_of(i), {"automargin": False}
        y = y if column == 0 else y | {"title": {"text": ""}}
        self._layout |= {
            f"xaxis{_suffix(i)}": x | fixed | {"domain": [left, right], "anchor": names["yaxis"]},
            f"yaxis{_suffix(i)}": y | fixed | {"domain": [bottom, top], "anchor": names["xaxis"]},
        }
        place = {"xref": "paper", "yref": "paper", "x": left, "y": top}
        anchors = {"xanchor": "left", "yanchor": "bottom", "showarrow": False}
        self._layout["annotations"].append({"text": title} | place | anchors)

    def is_lowest(self, i: int) -> bool:
        return i + self.columns >= self.count

    def shape(self, i: int, **shape: Any) -> None:
        """Across the panel, unless it has its own x."""
        x, y = axes_of(i).values()
        across = {"xref": x} if "x0" in shape else {"xref": f"{x} domain", "x0": 0, "x1": 1}
        self._layout["shapes"].append({"yref": y, "layer": "below"} | across | shape)

    def figure(self, traces: list[Trace], **settings: Any) -> theme.Figure:
        height = self._down + self._margin["t"] + self._margin["b"]
        legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yref": "container"}
        own = {"height": height, "margin": self._margin, "legend": legend | {"yanchor": "top"}}
        return {"data": traces, "layout": theme.layout(**self._layout, **own, **settings)}


def _domain(place: int, count: int, gap: float) -> tuple[float, float]:
    size = (1 - gap * (count - 1)) / count
    return place * (size + gap), min(place * (size + gap) + size, 1.0)


def _suffix(i: int) -> str:
    return str(i + 1) if i else ""


def axes_of(i: int) -> dict[str, str]:
    return {"xaxis": f"x{_suffix(i)}", "yaxis": f"y{_suffix(i)}"}


def fit_figure(result: Fit, width: float = 900) -> theme.Figure:
    """The data under the fitted model, in a panel for each time and group."""
    return comparison(result.model, result.label, result.histograms, width)


def comparison(
    model: Model, label: str, histograms: Sequence[Histogram], width: float
) -> theme.Figure:
    shown = histograms[:MAX_PANELS]
    grid = _Grid(len(shown), width, tall=250, short=130)
    _panels(
        grid,
        model,
        label,
        shown,
        theme.axis("individuals", rangemode="tozero", exponentformat="SI"),
    )
    bars = [
        _bars(i, one, one.observed, DATA.colour, "%{y:,} measured")
        | {"name": DATA.label, "legendgroup": DATA.label, "showlegend": i == 0}
        for i, one in enumerate(shown)
    ]
    return grid.figure([*bars, *curves(shown, MODEL)])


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
    grid = _Grid(len(shown), width, tall=150, short=90, top=24)
    reach = 1.1 * max(3.0, *(np.abs(one.residuals).max() for one in shown))
    _panels(grid, result.model, result.label, shown, theme.axis("residual", range=[-reach, reach]))
    bars = []
    for i, one in enumerate(shown):
        grid.shape(i, type="rect", y0=-2, y1=2, fillcolor=theme.GRID, line={"width": 0})
        bars.append(_bars(i, one, one.residuals, FITTED.colour, "%{y:.2f}"))
    return grid.figure(bars, showlegend=False)


def _bars(i: int, one: Histogram, heights: np.ndarray, colour: str, hover: str) -> Trace:
    return axes_of(i) | {
        "type": "bar",
        "x": one.middles.tolist(),
        "y": heights.tolist(),
        "width": one.width * (0.9 if len(one.middles) <= _DOTTED_UP_TO else 1),
        "marker": {"color": colour, "line": {"width": 0}},
        "hovertemplate": f"%{{x:.6~g}}: {hover}<extra></extra>",
    }


def _panels(
    grid: _Grid, model: Model, label: str, shown: Sequence[Histogram], y: dict[str, Any]
) -> None:
    units = Units(model)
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
        x = theme.axis(title if grid.is_lowest(i) else "", range=span, showgrid=False)
        grid.panel(i, plot_text(", ".join([*groups, when])), x, y)


def profiles(result: Fit, width: float) -> theme.Figure:
    grid = _Grid(len(result.parameters), width, tall=150, short=110, top=24)
    traces: list[Trace] = []
    for i, (name, estimate) in enumerate(result.parameters.items()):
        x, y = _profile_line(estimate, result.log_likelihood)
        decades = x[0] > 0 and x[-1] > 100 * x[0]
        whole = {"dtick": 1} if estimate.whole and x[-1] - x[0] < 8 else {}
        across = theme.axis(plot_text(display(name)), type="log" if decades else "linear", **whole)
        grid.panel(i, "", across, theme.axis("ln L − greatest", range=[-_DEEPEST, 0.3]))
        grid.shape(
            i,
            type="line",
            y0=-DROP,
            y1=-DROP,
            line={"color": theme.INK, "dash": "3px,3px", "width": 1},
        )
        style: Trace = {"type": "scatter", "line": {"color": FITTED.colour}, "marker": {"size": 7}}
        style |= axes_of(i) | {"hovertemplate": "%{x:.5~g}: %{y:.2f}<extra></extra>"}
        traces += [
            style | {"x": x, "y": y, "mode": "lines+markers" if estimate.whole else "lines"},
            style | {"x": [estimate.value], "y": [0], "mode": "markers"},
        ]
    return grid.figure(traces, showlegend=False)


def _profile_line(estimate: Estimate, top: float) -> tuple[list[float], list[float]]:
    """As far as the first point that is out of the picture on each side."""
    heights = (estimate.profile - top).clip(-100 * _DEEPEST, 0)
    first, last = np.flatnonzero(heights >= -_DEEPEST)[[0, -1]]
    near = slice(max(first - 1, 0), last + 2)
    return estimate.profile_values[near].tolist(), heights[near].tolist()
