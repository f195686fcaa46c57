"""The map of the regions over (s, t), as a figure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from components import plots, theme
from components.spelling import plot_text
from components.study import Wording
from solvers.arrays import Floats
from solvers.flow.flow import SURVEY
from solvers.layers.regions import PATCH, Band, RegionMap
from solvers.model import Model
from solvers.studies.sizes import is_cut_off
from solvers.system import Problem

Trace = dict[str, Any]

TARGET_ROWS, TARGET_SPACING = 45, 0.05  # of the unseen points that take hovers and clicks
FAINT, MARGIN = 1e-4, 1.3  # of a start's peak; and the room beyond the last class that is reached
OPACITIES = {"O1": 0.14, "O2": 0.03, "O3": 0.08, "O4": 0.14, PATCH: 0.14, "IN5": 0.42}
LABEL_SIZE = 0.09, 0.055  # the room that a label needs, as fractions of the plot's sides


def map_figure(
    chart: RegionMap,
    words: Wording,
    logarithmic: bool,
    chosen: str,
    point: tuple[float, float] | None,
) -> theme.Figure:
    """The regions in colour, the trajectories over them, and a ring at the close-up's (s, t)."""
    top = _reach(chart, words.model, point)
    chart, point = _cropped(chart, top), point and (point[0] / top, point[1])
    times = chart.times
    first = times[1] if logarithmic else 0.0
    scaled = np.log(np.maximum(times, first) / first) if logarithmic else times
    heights = scaled / scaled[-1]
    data = [_fill(band, times, first, band.region == chosen) for band in chart.bands]
    data += [*_trajectories(chart, first), _targets(chart, heights, words)]
    if point:
        ring = {"size": 11, "color": theme.PAPER, "line": {"color": theme.INK, "width": 2}}
        data.append(_plain(x=[point[0]], y=[max(point[1], first)], mode="markers", marker=ring))
        data[-1]["cliponaxis"] = False
    limits = np.log10([first, times[-1]]).tolist() if logarithmic else [0, times[-1]]
    step = math.ceil((limits[1] - limits[0]) / 7)
    title = plot_text(words.time_title)
    upright = plots.log_axis(title, step) if logarithmic else theme.axis(title)
    labels = list(_labels(chart, heights, logarithmic, chosen, point))

    def place(share: float | None) -> float | None:
        return None if share is None else words.along_axis(top * share)

    data = [trace | {"x": [*map(place, trace["x"])]} for trace in data]
    layout = theme.layout(
        xaxis=theme.axis(
            plot_text(words.axis_title), range=[place(-0.004), place(1.004)], showgrid=False
        ),
        yaxis=upright | {"range": limits, "showgrid": False},
        annotations=[label | {"x": place(label["x"])} for label in labels],
        hovermode="closest",
        hoverdistance=40,
    )
    return {"data": data, "layout": layout}


def _reach(chart: RegionMap, model: Model, point: tuple[float, float] | None) -> float:
    """The s up to which the map is drawn. Where N is only a cut-off, most classes stay empty."""
    problem, paths = Problem.of(model), chart.trajectories
    if not (is_cut_off(model) and problem.right.is_zero and problem.distributed.is_zero):
        return 1.0
    start, marks = problem.initial(SURVEY, 0.0), [paths.left, paths.stagnation.ravel()]
    marks += [SURVEY[start > FAINT * start.max()], np.array(point[:1] if point else [])]
    marks += [band.upper for band in chart.bands if band.region in ("IN1", "IN2", "IN5", PATCH)]
    furthest = float(np.nanmax(np.concatenate([[0], *marks])))
    return min(max(MARGIN * furthest, 20 / model.N), 1.0)


def _cropped(chart: RegionMap, top: float) -> RegionMap:
    """The map up to s = `top`, with its places as shares of that."""
    if top == 1:
        return chart
    bands = []
    for band in chart.bands:
        if (shown := band.lower < top).any():
            lower, upper = np.where(shown, [band.lower, np.minimum(band.upper, top)], np.nan) / top
            bands.append(Band(band.region, lower, upper))
    old = chart.trajectories
    paths = replace(
        old, left=old.left / top, right=old.right / top, stagnation=old.stagnation / top
    )
    return RegionMap(chart.times, tuple(bands), paths)


def _plain(**trace: Any) -> Trace:
    return {"mode": "lines", "hoverinfo": "skip", "showlegend": False} | trace


def _runs(alive: np.ndarray) -> Iterator[np.ndarray]:
    """Each stretch of consecutive indices at which something exists."""
    indices = np.flatnonzero(alive)
    yield from filter(len, np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1))


def _fill(band: Band, times: Floats, first: float, chosen: bool) -> Trace:
    """Each stretch reaches halfway to the times beside it, so that regions meet without a gap."""
    halves = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    x: list[float | None] = []
    y: list[float | None] = []
    for run in _runs(np.isfinite(band.lower)):
        rows = np.r_[run[0], run, run[-1]]
        t = np.maximum(np.r_[halves[run[0]], times[run], halves[run[-1] + 1]], first)
        x += [*np.r_[band.lower[rows], band.upper[rows][::-1], band.lower[run[0]]].tolist(), None]
        y += [*np.r_[t, t[::-1], t[0]].tolist(), None]
    at_end = band.region in ("B1", "B2")
    strength = 0.6 if band.region[0] == "B" else OPACITIES.get(band.region, 0.24)
    width = 1.25 if chosen else 0
    outline = theme.INK if chosen else theme.region_colour(band.region, 0.9)
    return _plain(
        x=x,
        y=y,
        name=band.region,
        fill="toself",
        fillcolor=theme.region_colour(band.region, strength + 0.14 if chosen else strength),
        line={"color": outline, "width": 2.5 if at_end else width},
    )


def _trajectories(chart: RegionMap, first: float) -> Iterator[Trace]:
    shown, named = chart.times >= first, set()
    for kind, s in plots.marked_paths(chart.trajectories):
        if np.isfinite(s[shown]).any():
            pen = theme.MARKERS[kind]
            name = f"{pen.label} (unstable)" if kind == "unstable" else pen.label
            legend = {"name": name, "showlegend": kind not in named, "legendgroup": kind}
            yield _plain(x=s[shown].tolist(), y=chart.times[shown].tolist(), line=pen.line) | legend
            named.add(kind)


def _targets(chart: RegionMap, heights: Floats, words: Wording) -> Trace:
    rows = np.unique(np.searchsorted(heights, np.linspace(0.01, 1, TARGET_ROWS)))
    points = [
        (float(s), float(chart.times[i]), band.region)
        for band in chart.bands
        for i in rows[np.isfinite(band.lower[rows])]
        for count in [max(1, int((band.upper[i] - band.lower[i]) / TARGET_SPACING))]
        for s in np.linspace(band.lower[i], band.upper[i], 2 * count + 1)[1::2]
    ]
    s, t, region = map(list, zip(*points, strict=True))
    digits = {"n": ",.0f", "s": ".2f"}.get(words.symbol, ".3g")
    place = f"{words.symbol} = %{{x:{digits}}}{plot_text(words.unit)}"
    time = f"t = %{{y:.3g}}{plot_text(words.time_unit)}"
    return {
        "x": s,
        "y": t,
        "customdata": region,
        "name": "regions",
        "mode": "markers",
        "marker": {"opacity": 0, "color": theme.SERIES[0]},
        "showlegend": False,
        "hovertemplate": f"<b>%{{customdata}}</b> at {place}, {time}<extra></extra>",
    }


def _labels(
    chart: RegionMap,
    heights: Floats,
    logarithmic: bool,
    chosen: str,
    point: tuple[float, float] | None,
) -> Iterator[dict[str, Any]]:
    """A name inside each band, the smallest bands first, wherever it is clear of the others."""
    taken = [(point[0], float(np.interp(point[1], chart.times, heights)))] if point else []
    wide, tall = LABEL_SIZE
    named: list[tuple[str, float]] = []
    for band in sorted(
        chart.bands, key=lambda b: np.nansum((b.upper - b.lower) * np.gradient(heights))
    ):
        for i, s in _places(band, heights):
            twin = any(name == band.region and abs(s - x) < 3 * wide for name, x in named)
            if twin:
                break
            if all(abs(s - x) > wide or abs(heights[i] - y) > tall for x, y in taken):
                taken.append((s, heights[i]))
                named.append((band.region, s))
                t = float(chart.times[i])
                yield {
                    "x": s,
                    "y": math.log10(t) if logarithmic else t,
                    "text": f"<b>{band.region}</b>" if band.region == chosen else band.region,
                    "showarrow": False,
                } | ({} if band.region[0] == "O" else _tag(band.region))
                break


def _tag(region: str) -> dict[str, Any]:
    """A layer is narrower than its name, which therefore gets a ground of its own."""
    border = theme.region_colour(region, 0.9)
    return {"bgcolor": theme.PAPER, "bordercolor": border, "borderpad": 1, "font": {"size": 11}}


def _places(band: Band, heights: Floats) -> Iterator[tuple[int, float]]:
    """Rows of the band's longest stretch with its middle there, the roomiest first."""
    run = max(_runs(np.isfinite(band.lower)), key=lambda run: np.ptp(heights[run]))
    wide, tall = LABEL_SIZE
    depth = np.minimum(heights[run] - heights[run[0]], heights[run[-1]] - heights[run])
    if band.region[0] == "O" and np.ptp(heights[run]) < tall:
        return  # a sliver, as after a jump of c: its name would lie on the lines around it
    width = (band.upper - band.lower)[run]
    room = np.minimum(depth, width / 2) if band.region[0] == "O" else depth
    for i in run[np.argsort(-(room + 0.01 * depth))]:
        cramped = band.region[0] == "O" and band.upper[i] - band.lower[i] < wide
        if tall / 2 < heights[i] < 1 - tall / 2 and not cramped:
            yield i, float(np.clip((band.lower[i] + band.upper[i]) / 2, wide / 2, 1 - wide / 2))
