"""The figures of a fate."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components import plots, theme
from components.fate.axes import Scale, decades_axis, spelled
from components.fate.shown import Arrivals, Shown, Sizes, unpacked
from components.spelling import plot_text, with_unit
from components.subplots import side_by_side
from solvers.arrays import Floats
from solvers.fate.answers import Fate
from solvers.methods import CHAIN
from solvers.model.scale import Units

DOTS = 60  # up to this many classes in view, the chain is drawn as dots
MOST_BANDS = 80  # a target of more runs is not shaded
NOTEBOOK_CLASSES = 3000
SEEN = 5  # decades below the peak: in counts, a linear view ends where the classes fall so low
TARGET_COLOUR = theme.PINS[0]
COMPARED = {  # the layout of a plot whose methods are read off together
    "showlegend": True,
    "hovermode": "x unified",
    "hoverlabel": {"namelength": -1, "bgcolor": theme.PAPER},
}
START = theme.pens()["outer"]


def in_time_units(title: str, units: Units) -> str:
    return with_unit(title, plot_text(units.model.axes.time_unit))


def _written(largest: float) -> dict[str, Any]:
    """Ticks such as 15,000, where Plotly would write 1.5×10⁴."""
    return {"exponentformat": "none", "separatethousands": True} if 1 < largest < 3e6 else {}


def _curves(x: Floats, series: Mapping[str, Floats], scale: Scale, dots: bool) -> list[Any]:
    traces = []
    for method, pen in theme.pens().items():
        if method in series:
            beneath = method == CHAIN and len(series) > 1
            trace = {
                "x": x.tolist(),
                "y": scale.drawn(series[method]),
                "text": [spelled(y, 5) if y == y else "" for y in series[method].tolist()],
                "name": pen.label,
                "mode": "markers" if dots and method == CHAIN else "lines",
                "line": (theme.CHAIN_BENEATH if beneath else pen).line | {"simplify": False},
                "marker": {"color": pen.colour, "symbol": pen.symbol, "size": 7},
                "hovertemplate": "%{text}",
            }
            traces.append(trace)
    return traces


def _by_class(
    shown: Shown, units: Units, series: Mapping[str, Floats], scale: Scale, title: str, last: int
) -> theme.Figure:
    """Against the classes up to `last`, with the target shaded."""
    n, N = np.array(shown.n), units.model.N
    margin = 0.015 * (last - n[0] or 1)
    view = units.along_axis(np.array([n[0] - margin, last + margin]) / N).tolist()
    layout = theme.layout(
        xaxis=theme.axis(
            plot_text(units.axis_title), range=view, showgrid=False, **_written(view[1])
        ),
        yaxis=scale.axis(title),
        shapes=_bands(shown, units),
        **COMPARED,
    )
    data = _curves(units.along_axis(n / N), series, scale, last - n[0] <= DOTS)
    return {"data": data, "layout": layout}


def _bands(shown: Shown, units: Units) -> list[dict[str, Any]]:
    edges = np.flatnonzero(np.diff([False, *shown.on_target, False])).reshape(-1, 2)
    ends = units.along_axis(np.array(shown.n)[edges - np.arange(2)] / units.model.N).tolist()
    look = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "opacity": 0.16}
    look |= {"fillcolor": TARGET_COLOUR, "name": "Target", "legendgroup": "target"}
    narrow = abs(units.ends[1] - units.ends[0]) / 100
    bands: list[dict[str, Any]] = []
    for x0, x1 in ends if len(ends) <= MOST_BANDS else []:
        # A single class has no width but that of its outline.
        outline = {"color": TARGET_COLOUR, "width": 7 if abs(x1 - x0) < narrow else 0}
        bands.append(look | {"x0": x0, "x1": x1, "line": outline, "showlegend": not bands})
    return bands


def _missing(shown: Shown, otherwise: str) -> theme.Figure:
    return plots.message_figure(shown.why_missing(CHAIN) or otherwise)


def lasting_figure(shown: Shown, units: Units, logarithmic: bool) -> theme.Figure:
    """Where nothing lasts it shows the start, on which a threshold can still be placed."""
    series, n = shown.table("distribution"), np.array(shown.n)
    start = unpacked(shown.start) - np.log10(units.stretch)
    if not series and not (len(start) == len(n) and np.isfinite(start).any()):
        return _missing(shown, "There is no lasting distribution.")
    leading = np.nan_to_num(next(iter(series.values()), start), nan=-np.inf)
    scale = Scale.of(series.values() if series else [start], 0 if logarithmic else np.inf)
    last = n[-1]
    if units.model.in_counts and not logarithmic:
        edges = [edge for edge in shown.edges if edge < n[-1]]
        reached = max([n[leading >= leading.max() - SEEN][-1], *edges])
        last = min(last, int(1.3 * reached) + 5)
    figure = _by_class(shown, units, series, scale, plot_text(units.density_title), int(last))
    if not series:
        x = units.along_axis(n / units.model.N).tolist()
        figure["data"] = [{"x": x, "y": scale.drawn(start), "name": "Start", "line": START.line}]
    figure["layout"]["meta"] = _thresholds(shown, units)
    return figure


def _thresholds(shown: Shown, units: Units) -> dict[str, Any]:
    """For assets/fate/threshold.mjs: where a target below ends, and one above begins."""
    N, edges = units.model.N, shown.edges
    below = edges[1] - 1 if edges[:1] == [0] and len(edges) > 1 else -1
    above = edges[-2] if edges[-1:] == [N + 1] and len(edges) > 1 else N + 1
    thresholds = [below >= 0, above <= N].count(True)
    if len(edges) != 2 * thresholds:
        below, above = -1, N + 1
    axis = {"N": N, "counts": units.model.in_counts, "ends": units.ends}
    return {"below": below, "above": above} | axis


def value_figure(shown: Shown, units: Units) -> theme.Figure:
    if not (series := shown.table("reproductive_value")):
        return _missing(shown, "There is no reproductive value, as explained below.")
    scale = Scale.of(series.values(), np.inf)
    scale = Scale.of(series.values(), 3) if scale.high > 3 else scale
    return _by_class(shown, units, series, scale, "reproductive value", shown.n[-1])


def chance_figure(shown: Shown, units: Units, logarithmic: bool) -> theme.Figure:
    if not (series := shown.table("probability")):
        return _missing(shown, "There is no target.")
    scale = Scale.of(series.values(), 0 if logarithmic else np.inf)
    return _by_class(shown, units, series, scale, "chance of arriving", shown.n[-1])


def time_figure(shown: Shown, units: Units, logarithmic: bool) -> theme.Figure:
    series = shown.table("mean_time")
    if not any(np.isfinite(x).any() for x in series.values()):
        return _missing(shown, "No other class can reach the target.")
    scale = Scale.of(series.values(), 1 if logarithmic else 4)
    return _by_class(shown, units, series, scale, in_time_units("mean time", units), shown.n[-1])


def arrival_figure(found: Arrivals, units: Units, within: float) -> theme.Figure:
    if len(found.x) < 2 or len(found.x) != len(found.share):
        return plots.message_figure(found.remark)
    x, share, title = np.array(found.x), np.array(found.share), plot_text(units.time_title)
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = np.log10(share)
        times = x if found.logarithmic else np.log10(x)
    scale, here = Scale.of([decades], np.inf), np.log10(within) if found.logarithmic else within
    (trace,) = _curves(x, {CHAIN: decades}, scale, False)
    trace["text"] = [f"{y} by t = {spelled(t)}" for y, t in zip(trace["text"], times, strict=True)]
    trace["hovertemplate"] += "<extra></extra>"
    axis = theme.axis(title, range=[0, x[-1]])
    if found.logarithmic:
        rise = share[-1] - share[0]
        low = x[max((share > share[0] + 1e-3 * rise).argmax() - 1, 0)]
        high = x[(share >= share[-1] - 1e-4 * rise).argmax()]
        low, high = min(low, here), max(high, here)
        axis = decades_axis(title, min(low, high - 2), high)
    label = {"text": f"t = {within:g}", "x": here, "yref": "paper", "y": 1, "yanchor": "bottom"}
    marks = {"shapes": [plots.upright(here)], "annotations": [label | {"showarrow": False}]}
    layout = theme.layout(xaxis=axis, yaxis=scale.axis("share that has arrived"), showlegend=False)
    layout["margin"]["r"] = 28
    return {"data": [trace], "layout": layout | (marks if found.logarithmic else {})}


def size_figure(found: Sizes, units: Units) -> theme.Figure:
    series = {m: unpacked(x) for m, x in found.mean_time.items() if len(x) == len(found.N)}
    if not series:
        return plots.message_figure("There is no mean time from the start.")
    scale, N = Scale.of(series.values(), 1), units.model.N
    data = _curves(np.array(found.N), series, scale, False)
    layout = theme.layout(
        xaxis=theme.axis("N", range=[0, 1.04 * max(found.N)], **_written(max(found.N))),
        yaxis=scale.axis(in_time_units("mean time", units)),
        shapes=[plots.upright(N)],
        annotations=[plots.OWN_N | {"x": N}],
        **COMPARED,
    )
    return {"data": [trace | {"mode": "lines+markers"} for trace in data], "layout": layout}


def fate_figure(result: Fate) -> theme.Figure:
    """Every plot that a result has the figures for, two to a row."""
    stride = len(result.n) // NOTEBOOK_CLASSES + 1
    edges = np.flatnonzero(np.diff(result.on_target))[:NOTEBOOK_CLASSES]
    kept = np.unique([*range(0, len(result.n), stride), len(result.n) - 1, *edges, *(edges + 1)])
    shown, units = Shown.of(result, kept), Units(result.model)
    panels = [
        lasting_figure(shown, units, False),
        value_figure(shown, units),
        chance_figure(shown, units, False),
        time_figure(shown, units, False),
    ]
    panels = [panel for panel in panels if panel["data"]]
    if len(result.times) and result.arrived:
        panels.append(_arrived_at(result, units))
    name = plot_text(result.model.name)
    aim = f"target {plot_text(result.target)}" if result.target else ""
    title = ", ".join(filter(None, [name, f"N = {result.model.N:,}", aim]))
    if not panels:
        return _missing(shown, "There is nothing to show.")
    rows, margin = (len(panels) + 1) // 2, {"l": 64, "r": 20, "t": 84, "b": 48}
    own = {"title": {"text": title, "x": 0.5}, "height": 130 + 280 * rows, "margin": margin}
    return side_by_side(panels, min(len(panels), 2), (0.11, 0.28 / rows), **own)


def _arrived_at(result: Fate, units: Units) -> theme.Figure:
    order = np.argsort(result.times)
    t = result.times[order]
    with np.errstate(divide="ignore"):
        series = {method: np.log10(x[order]) for method, x in result.arrived.items()}
    scale = Scale.of(series.values(), np.inf)
    kind = "log" if t[0] > 0 and t[-1] > 100 * t[0] else "linear"
    layout = {"xaxis": theme.axis(plot_text(units.time_title), type=kind)}
    data = [trace | {"mode": "lines+markers"} for trace in _curves(t, series, scale, False)]
    return {"data": data, "layout": layout | {"yaxis": scale.axis("share that has arrived")}}
