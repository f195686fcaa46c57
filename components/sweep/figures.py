"""One quantity over a sweep: a curve for one parameter, a heatmap for two."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from components import plots, theme
from components.study.reports import Report
from components.sweep.plan import Axis, Plan

Results = Report[dict[str, float | None]]

LEFT_OUT = "Skipped, as it would make this large sweep take three times as long."
FAILED = {"symbol": "x", "size": 9, "color": theme.MARKERS["stagnation"].colour}


@dataclass(frozen=True)
class Quantity:
    """`undefined` says why a point that was solved may have no value."""

    title: str
    label: str
    caption: str
    undefined: str = "The population is empty at every point."
    scale: float = 1.0


QUANTITIES = {
    "total": Quantity("Total population", "total", "The sum of uₙ over all classes."),
    "mean": Quantity("Mean of s", "mean", "Where the population lies on average."),
    "variance": Quantity("Variance of s", "variance", "How widely it is spread about that mean."),
    "peak": Quantity("Peak density", "greatest ρ", "The height of the chain's tallest class."),
    "c": Quantity(
        "Stagnation point",
        "c",
        "The stable zero of the drift nearest to the mean.",
        "The drift has no stable zero at any point of this sweep.",
    ),
    "composite_error": Quantity(
        "Error of the composite",
        "% of the peak",
        "Its greatest distance from the chain, at this time only.",
        "The composite has no value to compare at any point of this sweep. Explore says why.",
        scale=100,
    ),
}


def sweep_figure(plan: Plan, report: Results, name: str) -> theme.Figure:
    """Every point carries its place in the job as `customdata`, for a click to open."""
    quantity, points = QUANTITIES[name], plan.points
    found = [report.results.get(index, {}).get(name) for index in range(len(points))]
    values = [None if value is None else quantity.scale * value for value in found]
    if all(value is None for value in values):
        waiting = report.status == "running" or not report.results
        asked = any(name in row for row in report.results.values())
        why = quantity.undefined if asked else LEFT_OUT
        return plots.message_figure(report.why_empty if waiting else why)
    failed = [index for index in report.errors if 0 <= index < len(points)]
    draw = _curve if len(plan.axes) == 1 else _heatmap
    figure = draw(plan.axes, values, failed, quantity)
    figure["layout"]["margin"]["t"] = 26 if failed else 8  # room for the legend of the crosses
    return figure


def _curve(
    axes: list[Axis], values: list[float | None], failed: list[int], quantity: Quantity
) -> theme.Figure:
    (across,) = axes
    where = f"{escape(across.label)} = %{{x:.4g}}"
    curve = {
        "x": across.values,
        "y": values,
        "customdata": list(range(len(values))),
        "mode": "lines+markers",
        "line": {"color": theme.SERIES[0], "width": 1.75},
        "marker": {"size": 6 if len(values) <= 60 else 3},
        "hovertemplate": f"%{{y:.5g}} at {where}<extra></extra>",
        "showlegend": False,
    }
    low, high = (extreme(y for y in values if y is not None) for extreme in (min, max))
    upright = theme.axis(quantity.label)
    if high - low < 1e-5 * abs(high):  # or the axis would magnify the solver's own error
        upright["range"] = sorted([0, 2 * high])
    crosses = _crosses(failed, [across.values[i] for i in failed], [0.04] * len(failed), where)
    layout = theme.layout(
        xaxis=_axis(across),
        yaxis=upright,
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
    )
    return {"data": [curve, *(cross | {"yaxis": "y2"} for cross in crosses)], "layout": layout}


def _heatmap(
    axes: list[Axis], values: list[float | None], failed: list[int], quantity: Quantity
) -> theme.Figure:
    across, up = axes
    places = np.arange(len(values)).reshape(len(across.values), -1).T.tolist()
    where = f"{escape(across.label)} = %{{x:.4g}}, {escape(up.label)} = %{{y:.4g}}"
    heat: dict[str, Any] = {
        "type": "heatmap",
        "x": across.values,
        "y": up.values,
        "z": [[values[index] for index in row] for row in places],
        "customdata": places,
        "colorscale": theme.HEAT,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "exponentformat": "power", "xpad": 4}
        | {"title": {"text": quantity.label, "side": "right"}},
        "hoverongaps": False,
        "hovertemplate": f"%{{z:.5g}} at {where}<extra></extra>",
    }
    low, high = (extreme(z for z in values if z is not None) for extreme in (min, max))
    if high - low < 1e-5 * abs(high):
        heat["zmin"], heat["zmax"] = sorted([0, 2 * high])
    cells = [divmod(index, len(up.values)) for index in failed]
    x, y = [across.values[i] for i, _ in cells], [up.values[j] for _, j in cells]
    layout = theme.layout(xaxis=_axis(across, showgrid=False), yaxis=_axis(up, showgrid=False))
    return {"data": [heat, *_crosses(failed, x, y, where)], "layout": layout}


def _crosses(failed: list[int], x: list[float], y: list[float], where: str) -> list[dict[str, Any]]:
    crosses = {"x": x, "y": y, "customdata": failed, "name": "Failed", "showlegend": True}
    hover = f"Failed at {where}<extra></extra>"
    return [crosses | {"mode": "markers", "marker": FAILED, "hovertemplate": hover}] * bool(failed)


def _axis(varied: Axis, **settings: Any) -> dict[str, Any]:
    scale = {"type": "log", "minorloglabels": "complete"} if varied.logarithmic else {}
    return theme.axis(escape(varied.label), **scale, **settings)
