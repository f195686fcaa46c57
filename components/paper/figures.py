"""The paper's computed figures, recomputed from its two presets. They show ρ = N·uₙ throughout."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from components import theme
from components.convergence.figures import width_figure
from components.spelling import percent
from components.subplots import panel, side_by_side
from service.files import load_model
from service.solving import solve
from solvers.layers.steady import steady_layer
from solvers.layers.width import layer_width, layer_width_limit, width_of
from solvers.model import Model
from solvers.solution import Solution

Trace = dict[str, Any]

TIMES = (0.1, 0.5, 2.0, 25.0)
LATE = 25.0  # the paper's stand-in for the steady state
SIZES = (10, 50, 100, 500)
WIDTH_SIZES = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
BOUNDED_SIZES = (50, 100, 500, 1000)
DOT_SIZES = {10: 5, 100: 3.5}  # up to each N
TOP = 1.7  # of the ρ axis: above the greatest density of the paper's case
LINES_TOP = 1.5  # ℓ, c and r end here, under their labels
LABELS_TOUCH = 0.06  # in s
GAP_ACROSS, GAP_DOWN = 0.095, 0.225  # between panels, as fractions of the room for one
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
LEGEND |= {"itemsizing": "constant"}


class Panel(NamedTuple):
    title: str
    traces: list[Trace]
    labels: Sequence[Trace] = ()


@dataclass(frozen=True)
class PaperFigure:
    """A figure, and the preset and view in which Explore shows the same thing."""

    title: str
    caption: str
    build: Callable[[], theme.Figure]
    view: dict[str, Any]
    preset: str = "atherosclerosis"
    height: int = 380


def _grid(panels: Sequence[Panel], columns: int, top: float) -> theme.Figure:
    """The panels share the ranges 0 ≤ s ≤ 1 and 0 ≤ ρ ≤ top."""
    rows, plots = len(panels) // columns, []
    ticks = {"tickvals": [0, 0.25, 0.5, 0.75, 1], "ticktext": ["0", "", "0.5", "", "1"]}
    for i, (title, traces, labels) in enumerate(panels):
        lowest, first = i // columns == rows - 1, i % columns == 0
        x = theme.axis("s" if lowest else "", range=[-0.02, 1.02], showticklabels=lowest, **ticks)
        y = theme.axis("density ρ" if first else "", range=[-0.04 * top, top], showticklabels=first)
        plots.append(panel(traces, x, y | {"nticks": 5}, title, annotations=labels))
    several = len(panels[0].traces) > 1
    margin = {"l": 48, "r": 10, "t": 48 if several else 24, "b": 40}
    gaps = GAP_ACROSS / columns, GAP_DOWN / rows
    return side_by_side(plots, columns, gaps, margin=margin, legend=LEGEND, showlegend=several)


def _case(N: int, preset: str = "atherosclerosis") -> Model:
    return load_model(preset).with_values(N=N)


def _chain(solution: Solution, row: int) -> Trace:
    size = next((size for N, size in DOT_SIZES.items() if solution.model.N <= N), 2.5)
    return {
        "x": solution.s.tolist(),
        "y": solution.density["discrete"][row].tolist(),
        "name": "Chain",
        "mode": "markers",
        "marker": {"color": theme.pens()["discrete"].colour, "size": size},
    }


def _upright(s: float, name: str, line: dict[str, Any]) -> Trace:
    trace = {"x": [s, s], "y": [0, LINES_TOP], "name": name, "mode": "lines", "line": line}
    return trace | {"hoverinfo": "skip"}


@cache
def sharpening() -> theme.Figure:
    solutions = [solve(_case(N), TIMES, ["discrete"]) for N in SIZES]
    panels = [
        Panel(f"N = {solution.model.N}, t = {t:g}", [_chain(solution, row)])
        for solution in solutions
        for row, t in enumerate(TIMES)
    ]
    return _grid(panels, len(TIMES), TOP)


@cache
def fronts() -> theme.Figure:
    solution = solve(_case(500), TIMES, ["discrete"])
    paths, panels = solution.trajectories, []
    pens = [theme.MARKERS[kind] for kind in ("left", "stagnation", "right")]
    for row, t in enumerate(TIMES):
        places = [float(s) for s in (paths.left[row], paths.stagnation[row, 0], paths.right[row])]
        lines = [_upright(s, pen.label, pen.line) for s, pen in zip(places, pens, strict=True)]
        title = f"({'abcd'[row]}) t = {t:g}"
        panels.append(Panel(title, [_chain(solution, row), *lines], _labels(places, pens)))
    return _grid(panels, 2, TOP + 0.15)


def _labels(places: Sequence[float], pens: Sequence[theme.Pen]) -> list[Trace]:
    """ℓ, c and r above their lines, moved apart where the lines meet."""
    left, c, right = places
    apart = min(left, c - LABELS_TOUCH), c, max(right, c + LABELS_TOUCH)
    return [
        {"x": s, "y": LINES_TOP, "yanchor": "bottom", "text": f"<b>{pen.label}</b>"}
        | {"font": {"color": pen.colour}, "borderpad": 0, "showarrow": False}
        for s, pen in zip(apart, pens, strict=True)
    ]


@cache
def widths() -> theme.Figure:
    scaled = [layer_width(_case(N), LATE).scaled for N in WIDTH_SIZES]
    return width_figure(WIDTH_SIZES, scaled, layer_width_limit(_case(500)))


@cache
def bounds() -> theme.Figure:
    panels, line = [], {"color": theme.PINS[0], "dash": "5px,4px", "width": 1.5}
    for N in BOUNDED_SIZES:
        solution = solve(_case(N), [LATE], ["discrete"])
        layer = width_of(solution.density["discrete"][0])
        ends = [
            _upright(n / N, "Start and end of the layer", line) for n in (layer.start, layer.end)
        ]
        title = f"N = {N}, w<sub>ε</sub> = {layer.width:.3f}"
        panels.append(Panel(title, [_chain(solution, 0), *ends]))
    return _grid(panels, 2, 1.0)


@cache
def erfc_layer() -> theme.Figure:
    panels = []
    for N in SIZES:
        model = _case(N, "erfc-layer")
        solution = solve(model, [LATE], ["discrete"])
        root_N, c = N**0.5, steady_layer(model).centre
        at_classes = steady_layer(model, (solution.s - c) * root_N).density
        error = np.abs(at_classes - solution.density["discrete"][0]).max()
        smooth = steady_layer(model, (np.linspace(0, 1, 401) - c) * root_N)
        curve = {"x": smooth.s.tolist(), "y": smooth.density.tolist(), "name": "The paper's erfc"}
        curve |= {"mode": "lines", "line": theme.pens()["composite"].line}
        gap = percent(error / solution.density["discrete"][0].max())
        panels.append(Panel(f"N = {N}, error {gap}", [_chain(solution, 0), curve]))
    return _grid(panels, 2, 0.6)


FIGURES = {
    "fronts": PaperFigure(
        "Two fronts and a stagnation point, N = 500",
        "The fronts ℓ and r run in from the ends, with recruits behind them and the starting "
        "population ahead. They meet at c, where the two rates are equal.",
        fronts,
        {"time": 0.5, "curves": ["discrete"]},
    ),
    "erfc": PaperFigure(
        "The chain against the erfc",
        "With removal γ = kf + kb = 1.5 the steady layer is a complementary error function. The "
        "chain at t = 25 approaches it as N grows; the error is a fraction of the chain's peak.",
        erfc_layer,
        {"time": LATE, "curves": ["discrete", "composite"]},
        preset="erfc-layer",
    ),
    "layer-bounds": PaperFigure(
        "Steady states and the layer's bounds",
        "At t = 25 only one layer is left. It starts where the density is 98 % of its peak and "
        "ends where it is 2 %, and it narrows as N grows.",
        bounds,
        {"time": LATE, "curves": ["discrete"]},
    ),
    "layer-width": PaperFigure(
        "The layer's width is of order √ε",
        "The width between those bounds, divided by √ε, hardly changes while N grows 200-fold. "
        "The limit is ours, from the steady layer in parabolic cylinder functions.",
        widths,
        {"time": LATE, "curves": ["discrete"], "window": [0.55, 0.8]},
    ),
    "sharpening": PaperFigure(
        "More classes, sharper layers",
        "The chain alone, with time running across and N growing downward. The smooth parts settle "
        "on a limit while the steep parts keep steepening: the sign of boundary layers.",
        sharpening,
        {"time": 0.1, "curves": ["discrete"]},
        height=560,
    ),
}
