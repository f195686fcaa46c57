"""The figures that show a whole film at once. The browser lays its time cursor over them."""

from itertools import cycle
from typing import Any

import numpy as np

from components import plots, theme
from components.explore.figures import line, place
from components.explore.measures import leading
from components.explore.request import averaged
from components.explore.span import Span
from components.plots import fixed_axis
from components.spelling import plot_text
from components.theme import Figure
from solvers.formulas import display
from solvers.model.scale import Units
from solvers.solution import Solution

HEAT_COLUMNS = 160
TICK_FRAMES = 13  # the least distance between ticks of time
# Labels of trajectories that stand closer than this, in widths and in frames, would touch.
LABEL_WIDTH, LABEL_HEIGHT = 0.08, 14


def heatmap(solution: Solution, height: float, span: Span) -> Figure:
    """The density over (s, t). Time runs frame by frame, so the fronts' journey fills it."""
    units = Units(solution.model)
    traces, notes = _trajectories(solution, span)
    ends = [units.along_axis(s) for s in span]
    return {
        "data": [*_heat(solution, height, span), *traces],
        "layout": theme.layout(
            xaxis=fixed_axis(
                plot_text(units.axis_title), range=ends, fixedrange=True, showgrid=False
            ),
            yaxis=_time_axis(solution),
            margin={"l": 52, "r": 64, "t": 22, "b": 40},
            annotations=notes,
            showlegend=False,
        ),
    }


def _heat(solution: Solution, height: float, span: Span) -> list[dict[str, Any]]:
    if (method := leading(solution)) is None:
        return []
    units, classes = Units(solution.model), round((span[1] - span[0]) * solution.model.N) + 1
    each_class = solution.model.in_counts and classes <= 2 * HEAT_COLUMNS
    s = np.linspace(*span, classes if each_class else HEAT_COLUMNS)
    # Single classes that alternate would beat against the columns.
    density = averaged(solution, [method]).density[method]
    positions = np.broadcast_to(solution.s, density.shape)
    rows = np.array([np.interp(s, *row) for row in zip(positions, density, strict=True)])
    precision = np.float32 if 1e-30 < height < 1e30 else np.float64
    symbol = plot_text(units.density_symbol)
    trace = {
        "type": "heatmap",
        "x": units.along_axis(s),
        "z": np.minimum(rows, 1e6 * height).astype(precision),
        "zmin": 0,
        "zmax": height or 1,
        "zsmooth": False if each_class else "fast",
        "colorscale": theme.HEAT,
        "colorbar": {
            "title": {"text": symbol},
            "thickness": 10,
            "outlinewidth": 0,
            "xpad": 4,
            "ypad": 0,
            "exponentformat": "power",
        },
        "name": theme.pens()[method].label,
        "hovertemplate": f"{place(units, '%{x:.4~g}')}, {symbol} = %{{z:.4~g}}",
    }
    return [trace]


def _time_axis(solution: Solution) -> dict[str, Any]:
    """Time frame by frame, ticked at the roundest times that stand far enough apart."""
    times, unit = solution.times, plot_text(solution.model.axes.time_unit)
    frames = np.arange(len(times))
    decades = 10.0 ** np.arange(np.ceil(np.log10(times[-1])), np.log10(times[1]) - 1, -1)
    # Digits by their roundness, each kind with the gap that it needs: the least round only fill in.
    kinds = ((1,), 1), ((5, 2), 1), ((3, 4, 6, 8, 7, 9), 1.1), (np.arange(1.1, 10, 0.1), 2)
    ticks = {0.0: 0.0, float(frames[-1]): times[-1]}
    for digits, gaps in kinds:
        for time in np.outer(decades, digits).ravel():
            frame = float(np.interp(time, times, frames))
            if all(abs(frame - taken) >= gaps * TICK_FRAMES for taken in ticks):
                ticks[frame] = time
    return fixed_axis(
        f"t ({unit}, uneven scale)" if unit else "t (uneven scale)",
        range=[0, len(times) - 1],
        tickvals=sorted(ticks),
        ticktext=[f"{ticks[frame]:g}" for frame in sorted(ticks)],
        fixedrange=True,
        showgrid=False,
    )


def _trajectories(
    solution: Solution, span: Span
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    paths, frames = solution.trajectories, np.arange(len(solution.times), dtype=float)
    traces, along = [], Units(solution.model).along_axis
    notes: list[dict[str, Any]] = []
    for name, s in plots.marked_paths(paths):
        across = (s - span[0]) / (span[1] - span[0])
        known = np.flatnonzero(abs(across - 0.5) <= 0.5)
        if not len(known):
            continue
        pen, where = theme.MARKERS[name], {"x": along(s), "y": frames, "hoverinfo": "skip"}
        traces += [line(theme.HALO, **where), line(pen, **where)]
        at = known[len(known) // (6 if name in ("left", "right") else 2)]
        notes.append(_label(pen, float(across[at]), float(at), notes))
    if len(paths.folds):
        at = np.interp(paths.folds[:, 0], solution.times, frames)
        dot = {
            "color": theme.ON_HEAT,
            "line": {"color": theme.MARKERS["stagnation"].colour, "width": 2},
        }
        where = {"x": along(paths.folds[:, 1]), "y": at, "hoverinfo": "name"}
        traces.append({"type": "scatter", "mode": "markers", "name": "fold", "marker": dot} | where)
    return traces, notes


def _label(pen: theme.Pen, x: float, frame: float, others: list[dict[str, Any]]) -> dict[str, Any]:
    while any(abs(o["x"] - x) < LABEL_WIDTH and abs(o["y"] - frame) < LABEL_HEIGHT for o in others):
        frame += LABEL_HEIGHT
    return {
        "text": pen.label,
        "xref": "paper",
        "x": x,
        "y": frame,
        "xanchor": "left" if x < 0.03 else "right" if x > 0.97 else "center",
        "showarrow": False,
        "font": {"color": theme.HEAT_INK},
        "width": 14,
        "bordercolor": pen.colour,
        "borderwidth": 1.5,
        "bgcolor": theme.ON_HEAT,
        "borderpad": 0,
    }


def _over_time(solution: Solution, traces: list[dict[str, Any]], **layout: Any) -> Figure:
    times, unit = solution.times, plot_text(solution.model.axes.time_unit)
    frames = {"x": np.arange(len(times), dtype=float), "customdata": times}
    hover = {"hovertemplate": ("%{y:.5~g} at t = %{customdata:.4~g} " + unit).rstrip()}
    data = [trace | frames | hover for trace in traces]
    return {"data": data, "layout": theme.layout(xaxis=_time_axis(solution), **layout)}


def moments(solution: Solution, span: Span) -> Figure | None:
    if solution.moments is None:
        return None
    units, axes = Units(solution.model), solution.model.axes
    mean = units.along_axis(solution.moments.mean / units.stretch)
    named = axes.label and units.symbol != "s"
    label = plot_text(f"{axes.label}, mean" if named else f"mean {units.symbol}")
    traces = [
        line(theme.Pen("total", theme.SERIES[0]), y=solution.moments.total),
        line(theme.Pen(label, theme.SERIES[1], "6px,4px"), y=mean, yaxis="y2"),
    ]
    title = label + (f" ({plot_text(axes.unit)})" if axes.unit and units.symbol != "s" else "")
    beside = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
    ends = [units.along_axis(s) for s in span]
    total = solution.moments.total
    height = {"range": [0, 1.1 * total.max() or 1]} if np.isfinite(total).all() else {}
    return _over_time(
        solution,
        traces,
        yaxis=fixed_axis("total", rangemode="tozero", fixedrange=True, **height),
        yaxis2=fixed_axis(title, fixedrange=True, range=ends, **beside),
        margin={"l": 56, "r": 56, "t": 28, "b": 40},
    )


def environment(solution: Solution) -> Figure | None:
    """Each variable and total: the chain's as a broad line, the continuum's dashed upon it."""
    chain, continuum = {**solution.variables, **solution.totals}, solution.trajectories.feedback
    traces = []
    for name, colour in zip({**chain, **continuum}, cycle(theme.SERIES)):
        label = plot_text(display(name) if name in solution.model.variables else name)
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
    return _over_time(solution, traces, yaxis=yaxis, showlegend=True)
