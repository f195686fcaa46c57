"""The two figures that move. They go out without data, and the browser fills them for each frame.

Their margins are fixed, because the painter that draws them in motion must know where the axes are.
"""

from typing import Any

from components import theme
from components.plots import FULL_HEIGHT, fixed_axis
from components.spelling import plot_text
from components.theme import Figure
from solvers.methods import CHAIN, by_trust
from solvers.model.scale import Units


def line(pen: theme.Pen, **settings: Any) -> dict[str, Any]:
    unthinned = pen.line | {"simplify": False}  # or a small bump is drawn as a polygon
    return {"type": "scatter", "mode": "lines", "name": pen.label, "line": unthinned} | settings


def _marker_styles() -> dict[str, Any]:
    unlisted = {"yaxis": "y3", "hoverinfo": "skip", "showlegend": False}
    return {name: line(pen, **unlisted) for name, pen in theme.MARKERS.items()}


def place(units: Units, number: str) -> str:
    """A place on the axis in a hover label, such as "Length = 3 cm"."""
    axes = units.model.axes
    unit = f" {axes.unit}" if axes.unit and units.symbol != "s" else ""
    name = axes.label if axes.label and units.symbol != "s" else units.symbol
    return f"{plot_text(name)} = {number}{plot_text(unit)}"


def distribution(units: Units) -> Figure:
    """The density along the axis, over a strip for the chain's distance from each curve."""
    hover = "%{y:.5~g}"
    return {
        "layout": theme.layout(
            xaxis=fixed_axis(
                plot_text(units.axis_title), anchor="y2", showgrid=False, hoverformat=".10~g"
            ),
            yaxis=fixed_axis(plot_text(units.density_title), domain=[0.22, 1]),
            yaxis2=fixed_axis("error, %", domain=[0, 0.16], fixedrange=True, nticks=4),
            yaxis3=FULL_HEIGHT,
            margin={"l": 62, "r": 18, "t": 22, "b": 40},
            hovermode="x",
            showlegend=False,
        ),
        "curves": {
            name: line(pen, hovertemplate=hover, legendrank=rank)
            for rank, (name, pen) in enumerate(theme.pens().items())
        },
        "place": place(units, "%{x}"),
        "chain": CHAIN,
        # From the bottom up: the chain, then the better above the worse.
        "order": [CHAIN, *(name for name in by_trust()[::-1] if name != CHAIN)],
        "beneath": line(theme.CHAIN_BENEATH)["line"],
        "pins": [line(theme.Pen("", colour), hovertemplate=hover) for colour in theme.PINS],
        "markers": _marker_styles(),
    }


def rates(units: Units, span: tuple[float, float], least: float, most: float) -> Figure:
    per = plot_text(units.model.axes.time_unit)
    title = "event rate" if units.model.in_counts else "rate"
    if per:
        title += f" (1/{per})"
    ends = [units.along_axis(s) for s in span]
    zero = {"zeroline": least < 0, "zerolinecolor": theme.INK}
    return {
        "layout": theme.layout(
            xaxis=fixed_axis(
                plot_text(units.axis_title), range=ends, fixedrange=True, showgrid=False
            ),
            yaxis=fixed_axis(title, range=[1.1 * least, 1.1 * most or 1], fixedrange=True, **zero),
            yaxis3=FULL_HEIGHT,
            margin={"l": 52 if 0.05 < most < 1000 else 72, "r": 14, "t": 44, "b": 40},
            legend={"orientation": "h", "x": 0, "y": 1.09, "yanchor": "bottom"},
            hovermode="x",
        ),
        "forward": line(theme.Pen("k⁺", theme.SERIES[0])),
        "backward": line(theme.Pen("k⁻", theme.SERIES[1], "6px,4px")),
        "drift": line(theme.Pen("drift, with the jumps", theme.SERIES[2])),
    }
