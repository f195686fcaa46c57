"""One quantity over a sweep: a curve for one parameter, a heatmap for two."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from components import plots, theme
from components.spelling import plot_text, title_of, with_unit
from components.study import Report, Wording
from components.sweep.grid import SweptAxis, points_of
from components.sweep.quantities import CARDS, reading
from service.sweep import FATE

Results = Report[dict[str, float | None]]

LEFT_OUT = "Skipped, as it would make this large sweep take three times as long."
MANY_DECADES, HUGE = 3, 100  # a figure that spans so many, or is so many from 1, is shown by them
FAILED = {"symbol": "x", "size": 9, "color": theme.MARKERS["stagnation"].colour}


@dataclass(frozen=True)
class _Values:
    """A quantity at each point. If it spans many `decades`, these are its logarithms."""

    numbers: list[float | None]
    title: str
    texts: list[str]
    decades: bool = False
    most: float = math.inf  # that it can be

    @property
    def ends(self) -> tuple[float, float]:
        known = [y for y in self.numbers if y is not None]
        return min(known), max(known)

    @property
    def flat_range(self) -> list[float] | None:
        """For one that is constant, whose own range would magnify the solver's error."""
        low, high = self.ends
        return (
            sorted([0, min(2 * high, 1.04 * self.most)]) if high - low < 1e-5 * abs(high) else None
        )

    @property
    def ticks(self) -> dict[str, Any]:
        low, high = self.ends
        rough = (high - low) / 5
        return plots.decade_ticks(low - rough, math.ceil(high), rough) if self.decades else {}


def _values(axes: list[SweptAxis], report: Results, name: str, words: Wording) -> _Values:
    points = points_of(axes)
    rows = [report.results.get(index, {}) for index in range(len(points))]
    reads = [reading(name, words, point.get("N", words.model.N)) for point in points]
    unit = plot_text(f" {reads[0].unit}".rstrip())
    logs = [row.get(FATE.get(name, "")) for row in rows]
    known, signs = [y for y in logs if y is not None], {_sign(row.get(name)) for row in rows}
    far = known and (max(known) - min(known) > MANY_DECADES or max(map(abs, known)) > HUGE)
    if far and not signs >= {1, -1}:
        falls = name == "growth_rate" and 1 not in signs
        title = (replace(reads[0], label="rate of loss") if falls else reads[0]).title
        texts = ["" if y is None else _from_log(y) + unit for y in logs]
        return _Values(logs, plot_text(title), texts, decades=True)
    shown = [
        None if (y := row.get(name)) is None else read.offset + read.scale * y
        for row, read in zip(rows, reads, strict=True)
    ]
    texts = ["" if y is None else f"{y:.5g}{unit}" for y in shown]
    return _Values(
        shown, plot_text(reads[0].title), texts, most=1 if name == "probability" else math.inf
    )


def _sign(value: float | None) -> int:
    return int(np.sign(value or 0))


def _from_log(y: float) -> str:
    return f"{10 ** (y % 1):.3g} × {plots.power(math.floor(y))}" if abs(y) > 5 else f"{10**y:.5g}"


def sweep_figure(axes: list[SweptAxis], report: Results, name: str, words: Wording) -> theme.Figure:
    """Every point carries its place in the job as `customdata`, for a click to open."""
    values = _values(axes, report, name, words)
    if all(y is None for y in values.numbers):
        waiting = report.running or not report.results
        asked = any(name in row for row in report.results.values())
        why = CARDS[name].undefined if asked else LEFT_OUT
        return plots.message_figure(report.why_empty if waiting else why)
    failed = [index for index in report.errors if 0 <= index < len(values.numbers)]
    draw = _curve if len(axes) == 1 else _heatmap
    figure = draw(axes, values, failed, words)
    figure["layout"]["margin"]["t"] = 26 if failed else 8  # room for the legend of the crosses
    return figure


def _curve(
    axes: list[SweptAxis], values: _Values, failed: list[int], words: Wording
) -> theme.Figure:
    (across,) = axes
    where = _where(across, "x", words)
    curve = {
        "x": across.values,
        "y": values.numbers,
        "text": values.texts,
        "customdata": list(range(len(values.numbers))),
        "mode": "lines+markers",
        "line": {"color": theme.SERIES[0], "width": 1.75},
        "marker": {"size": 6 if len(values.numbers) <= 60 else 3},
        "hovertemplate": f"%{{text}} at {where}<extra></extra>",
        "showlegend": False,
    }
    upright = theme.axis(values.title, **values.ticks)
    upright["title"]["font"] = {"size": 12}
    if values.flat_range:
        upright["range"] = values.flat_range
    crosses = _crosses(failed, [across.values[i] for i in failed], [0.04] * len(failed), where)
    layout = theme.layout(
        xaxis=_axis(across, words),
        yaxis=upright,
        yaxis2=plots.FULL_HEIGHT,
    )
    return {"data": [curve, *(cross | {"yaxis": "y2"} for cross in crosses)], "layout": layout}


def _heatmap(
    axes: list[SweptAxis], values: _Values, failed: list[int], words: Wording
) -> theme.Figure:
    across, up = axes
    places = np.arange(len(values.numbers)).reshape(len(across.values), -1).T.tolist()
    where = f"{_where(across, 'x', words)}, {_where(up, 'y', words)}"
    heat: dict[str, Any] = {
        "type": "heatmap",
        "x": across.values,
        "y": up.values,
        "z": [[values.numbers[index] for index in row] for row in places],
        "text": [[values.texts[index] for index in row] for row in places],
        "customdata": places,
        "colorscale": theme.HEAT,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "exponentformat": "power", "xpad": 4}
        | {"title": {"text": values.title, "side": "right"}}
        | values.ticks,
        "hoverongaps": False,
        "hovertemplate": f"%{{text}} at {where}<extra></extra>",
    }
    if values.flat_range:
        heat["zmin"], heat["zmax"] = values.flat_range
    cells = [divmod(index, len(up.values)) for index in failed]
    x, y = [across.values[i] for i, _ in cells], [up.values[j] for _, j in cells]
    xaxis, yaxis = (_axis(one, words, showgrid=False) for one in axes)
    layout = theme.layout(xaxis=xaxis, yaxis=yaxis)
    return {"data": [heat, *_crosses(failed, x, y, where)], "layout": layout}


def _crosses(failed: list[int], x: list[float], y: list[float], where: str) -> list[dict[str, Any]]:
    crosses = {"x": x, "y": y, "customdata": failed, "name": "Failed", "showlegend": True}
    hover = f"Failed at {where}<extra></extra>"
    crosses |= {"mode": "markers", "marker": FAILED, "hovertemplate": hover}
    return [crosses] if failed else []


def _where(varied: SweptAxis, letter: str, words: Wording) -> str:
    name = title_of(words.model, varied.name)
    unit = words.time_unit if varied.name == "t_end" else ""
    return f"{plot_text(name)} = %{{{letter}:.4g}}{plot_text(unit)}"


def _axis(varied: SweptAxis, words: Wording, **settings: Any) -> dict[str, Any]:
    scale = {"type": "log", "minorloglabels": "complete"} if varied.logarithmic else {}
    unit = words.model.axes.time_unit if varied.name == "t_end" else ""
    title = with_unit(title_of(words.model, varied.name), unit)
    return theme.axis(plot_text(title), **scale, **settings)
