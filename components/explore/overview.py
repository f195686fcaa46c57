"""The figures that show a whole film at once. The browser lays its time cursor over them."""

from html import escape
from itertools import cycle
from typing import Any

import numpy as np

from components import plots, theme
from components.explore.figures import fixed_axis, line
from components.explore.measures import leading
from components.explore.request import averaged
from components.theme import Figure
from solvers.arrays import Floats
from solvers.formulas import display
from solvers.solution import Solution

HEAT_COLUMNS = 160
TICK_FRAMES = 13  # the least distance between ticks of time
# Labels of trajectories that stand closer than this, in s and in frames, would touch.
LABEL_WIDTH, LABEL_HEIGHT = 0.08, 14


def heatmap(solution: Solution, height: float) -> Figure:
    """ρ over (s, t). Time runs frame by frame, so the fronts' journey fills the picture."""
    traces, notes = _trajectories(solution)
    return {
        "data": [*_heat(solution, height), *traces],
        "layout": theme.layout(
            xaxis=fixed_axis("s", range=[0, 1], fixedrange=True, showgrid=False),
            yaxis=_time_axis(solution.times),
            margin={"l": 52, "r": 64, "t": 22, "b": 40},
            annotations=notes,
            showlegend=False,
        ),
    }


def _heat(solution: Solution, height: float) -> list[dict[str, Any]]:
    if (method := leading(solution)) is None:
        return []
    # Single classes that alternate would beat against the columns.
    density, s = averaged(solution, [method]).density[method], np.linspace(0, 1, HEAT_COLUMNS)
    positions = np.broadcast_to(solution.s, density.shape)
    rows = np.array([np.interp(s, *row) for row in zip(positions, density, strict=True)])
    precision = np.float32 if 1e-30 < height < 1e30 else np.float64
    trace = {
        "type": "heatmap",
        "x": s,
        "z": np.minimum(rows, 1e6 * height).astype(precision),
        "zmin": 0,
        "zmax": height or 1,
        "zsmooth": "fast",
        "colorscale": theme.HEAT,
        "colorbar": {
            "title": {"text": "ρ"},
            "thickness": 10,
            "outlinewidth": 0,
            "xpad": 4,
            "ypad": 0,
            "exponentformat": "power",
        },
        "name": theme.pens()[method].label,
        "hovertemplate": "s = %{x:.3f}, ρ = %{z:.4~g}",
    }
    return [trace]


def _time_axis(times: Floats) -> dict[str, Any]:
    """Time frame by frame, ticked at the roundest times that stand far enough apart."""
    frames = np.arange(len(times))
    decades = 10.0 ** np.arange(np.ceil(np.log10(times[-1])), np.log10(times[1]) - 1, -1)
    # Digits by their roundness, each kind with the gap that it needs: the least round only fill in.
    kinds = ((1,), 1), ((5, 2), 1), ((3, 4, 6, 8, 7, 9), 1.1), (np.arange(1.1, 10, 0.1), 2)
    ticks = {0.0: 0.0, float(frames[-1]): times[-1]}
    for digits, gaps in kinds:
        for time in np.outer(decades, digits).ravel():
            place = float(np.interp(time, times, frames))
            if all(abs(place - taken) >= gaps * TICK_FRAMES for taken in ticks):
                ticks[place] = time
    return fixed_axis(
        "t (uneven scale)",
        range=[0, len(times) - 1],
        tickvals=sorted(ticks),
        ticktext=[f"{ticks[place]:g}" for place in sorted(ticks)],
        fixedrange=True,
        showgrid=False,
    )


def _trajectories(solution: Solution) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    paths, frames = solution.trajectories, np.arange(len(solution.times), dtype=float)
    traces = []
    notes: list[dict[str, Any]] = []
    for name, s in plots.marked_paths(paths):
        known = np.flatnonzero(np.isfinite(s))
        pen, where = theme.MARKERS[name], {"x": s, "y": frames, "hoverinfo": "skip"}
        traces += [line(theme.HALO, **where), line(pen, **where)]
        at = known[len(known) // (6 if name in ("left", "right") else 2)]
        notes.append(_label(pen, float(s[at]), float(at), notes))
    if len(paths.folds):
        at = np.interp(paths.folds[:, 0], solution.times, frames)
        dot = {
            "color": theme.ON_HEAT,
            "line": {"color": theme.MARKERS["stagnation"].colour, "width": 2},
        }
        where = {"x": paths.folds[:, 1], "y": at, "hoverinfo": "name"}
        traces.append({"type": "scatter", "mode": "markers", "name": "fold", "marker": dot} | where)
    return traces, notes


def _label(pen: theme.Pen, s: float, frame: float, others: list[dict[str, Any]]) -> dict[str, Any]:
    while any(abs(o["x"] - s) < LABEL_WIDTH and abs(o["y"] - frame) < LABEL_HEIGHT for o in others):
        frame += LABEL_HEIGHT
    return {
        "text": pen.label,
        "x": s,
        "y": frame,
        "xanchor": "left" if s < 0.03 else "right" if s > 0.97 else "center",
        "showarrow": False,
        "font": {"color": theme.HEAT_INK},
        "width": 14,
        "bordercolor": pen.colour,
        "borderwidth": 1.5,
        "bgcolor": theme.ON_HEAT,
        "borderpad": 0,
    }


def _over_time(times: Floats, traces: list[dict[str, Any]], **layout: Any) -> Figure:
    frames = {"x": np.arange(len(times), dtype=float), "customdata": times}
    hover = {"hovertemplate": "%{y:.5~g} at t = %{customdata:.4~g}"}
    data = [trace | frames | hover for trace in traces]
    return {"data": data, "layout": theme.layout(xaxis=_time_axis(times), **layout)}


def moments(solution: Solution) -> Figure | None:
    if solution.moments is None:
        return None
    traces = [
        line(theme.Pen("total", theme.SERIES[0]), y=solution.moments.total),
        line(theme.Pen("mean s", theme.SERIES[1], "6px,4px"), y=solution.moments.mean, yaxis="y2"),
    ]
    mean = {"overlaying": "y", "side": "right", "range": [0, 1], "showgrid": False, "dtick": 0.25}
    return _over_time(
        solution.times,
        traces,
        yaxis=fixed_axis("total", rangemode="tozero", fixedrange=True),
        yaxis2=fixed_axis("mean s", fixedrange=True, **mean),
        margin={"l": 56, "r": 56, "t": 28, "b": 40},
    )


def environment(solution: Solution) -> Figure | None:
    """Each variable and total: the chain's as a broad line, the continuum's dashed upon it."""
    chain, continuum = {**solution.variables, **solution.totals}, solution.trajectories.feedback
    traces = []
    for name, colour in zip({**chain, **continuum}, cycle(theme.SERIES)):
        label = escape(display(name) if name in solution.model.variables else name)
        if name in chain:
            pen = theme.Pen(label, colour, width=4)
            traces.append(line(pen, y=chain[name], legendgroup=label, opacity=0.5))
        if name in continuum:
            pen = theme.Pen(f"{label}, continuum", colour, "5px,4px", 1.5)
            listed = name not in chain
            traces.append(line(pen, y=continuum[name], legendgroup=label, showlegend=listed))
    if not traces:
        return None
    yaxis = fixed_axis("value", rangemode="tozero", fixedrange=True)
    return _over_time(solution.times, traces, yaxis=yaxis, showlegend=True)
