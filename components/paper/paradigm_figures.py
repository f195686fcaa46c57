"""The paradigm problem's layer, on a linear and on a logarithmic axis."""

import math
from typing import Any

import numpy as np
from dash.development.base_component import Component

from components import plots, theme
from components.spelling import percent
from components.study import blocks
from solvers.arrays import Floats
from solvers.studies.paradigm import Paradigm, taylor_closure

FEWEST_CLASSES = 8
DECAYS_SHOWN = 7.0  # the plots follow the layer until it has fallen by e to this power
SMALLEST_GAP = 1e-7


def layer_figure(result: Paradigm) -> theme.Figure:
    layout = theme.layout(xaxis=_class_axis(result), yaxis=theme.axis("x<sub>n</sub>"))
    return {"data": _curves(result, gap=False), "layout": layout}


def decay_figure(result: Paradigm) -> theme.Figure:
    """|1 − x| on a logarithmic axis, where a decay rate is the slope of a straight line."""
    gap = plots.log_axis("|1 − x<sub>n</sub>|", range=[math.log10(SMALLEST_GAP), 0.3])
    layout = theme.layout(xaxis=_class_axis(result), yaxis=gap)
    return {"data": _curves(result, gap=True), "layout": layout}


def rate_table(result: Paradigm) -> Component:
    true = "∞" if math.isinf(result.decay_rate) else f"{result.decay_rate:.4f}"
    true += ", alternating in sign" if result.oscillates else ""
    taylor, multiscale = (
        percent(np.abs(curve - result.exact).max()) for curve in (result.taylor, result.multiscale)
    )
    rows = [
        ["Chain", f"−ln|q| = {true}", "–"],
        ["Multiscale", f"−ln|q| = {true}", multiscale],
        ["Taylor", f"a/b = {result.taylor_decay_rate:.4f}", taylor],
    ]
    return blocks.table(["Solution", "Decay rate per class", "Greatest error"], rows)


def _last_class(result: Paradigm) -> int:
    slowest = min(result.decay_rate, result.taylor_decay_rate)
    return min(max(math.ceil(DECAYS_SHOWN / slowest), FEWEST_CLASSES), len(result.n) - 1)


def _class_axis(result: Paradigm) -> dict[str, Any]:
    last = _last_class(result)
    return theme.axis(f"class n, of 0 to {result.n[-1]:,}", range=[-0.03 * last, 1.03 * last])


def _curves(result: Paradigm, gap: bool) -> list[dict[str, Any]]:
    def shown(x: Floats) -> list[float]:
        return (np.maximum(np.abs(1 - x), SMALLEST_GAP / 1e3) if gap else x).tolist()

    n = result.n[: _last_class(result) + 1]
    between = np.linspace(0, n[-1], 200)
    closure = taylor_closure(result.a, result.b, int(result.n[-1]), between, result.t)
    chain, taylor, composite = (theme.pens()[m] for m in ("discrete", "taylor", "composite"))
    dots = {"color": chain.colour, "size": 9 if len(n) < 40 else 5}
    return [
        {"x": n.tolist(), "y": shown(result.exact[n]), "name": "Chain"}
        | {"mode": "markers", "marker": dots},
        {"x": n.tolist(), "y": shown(result.multiscale[n]), "name": "Multiscale"}
        | {"mode": "lines", "line": composite.line},
        {"x": between.tolist(), "y": shown(closure), "name": "Taylor"}
        | {"mode": "lines", "line": taylor.line},
    ]
