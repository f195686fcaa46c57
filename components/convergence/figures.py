"""The figures of a convergence study."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from components import plots, theme
from components.spelling import percent
from solvers.methods import approximations
from solvers.studies.convergence import NOISE, Convergence

HIGHEST_ERROR = 30  # an unbounded outer solution must not flatten the other curves
CHARACTER_PX = 9  # at most, in a label
ERROR_TITLES = {"overall": "error", "max": "greatest error ÷ peak", "mean": "mean error ÷ peak"}


def error_figure(study: Convergence, norm: str, tolerance: float, own_N: int) -> theme.Figure:
    """Error against N, log–log, with the tolerance and the model's own N ruled in."""
    sizes = study.sizes.tolist()
    data = []
    for method in approximations():
        pen, errors = theme.pens()[method], study.errors(method, norm)
        if not np.isfinite(errors).any():
            continue
        off_scale = np.nanmin(errors) > HIGHEST_ERROR
        curve = {"x": sizes, "y": np.maximum(errors, NOISE / 10).tolist(), "line": pen.line}
        curve["name"] = f"{pen.label} (off the scale)" if off_scale else pen.label
        curve |= {"mode": "lines+markers", "marker": {"symbol": pen.symbol, "size": 7}}
        data.append(curve | {"hovertemplate": "%{y:.2e} at N = %{x:,}"})
    if not data:
        return plots.message_figure("No approximation applies to this model, as explained below.")
    level = {"xref": "paper", "x0": 0, "x1": 1, "y0": tolerance, "y1": tolerance}
    label = {"text": percent(tolerance), "xref": "paper", "x": 1, "xanchor": "left"}
    shapes = [level | {"type": "line", "line": plots.RULE}]
    notes = [label | {"y": math.log10(tolerance), "showarrow": False}]
    if sizes[0] <= own_N <= sizes[-1]:
        shapes.append(plots.upright(own_N))
        notes.append(plots.OWN_N | {"x": math.log10(own_N)})
    ticks = sizes[:: math.ceil(len(sizes) / 6)]
    clip = {"clipmax": HIGHEST_ERROR}
    layout = theme.layout(
        xaxis=theme.axis("N", type="log", tickvals=ticks, ticktext=[f"{N:,}" for N in ticks]),
        yaxis=plots.log_axis(ERROR_TITLES[norm], autorangeoptions=clip),
        shapes=shapes,
        annotations=notes,
        showlegend=True,
    )
    layout["margin"]["r"] = 4 + CHARACTER_PX * len(percent(tolerance))
    return {"data": data, "layout": layout}


def width_figure(
    sizes: Sequence[int], widths: Sequence[float], limit: float | None
) -> theme.Figure:
    """The paper's w_ε/√ε against ε, with its steady limit if the model has one."""
    eps = [1 / N for N in sizes]
    decades = [math.log10(min(*eps, 1e-3)) - 0.15, math.log10(max(*eps, 1e-2)) + 0.15]
    data: list[dict[str, Any]] = [
        {
            "x": eps,
            "y": list(widths),
            "customdata": list(sizes),
            "name": "Chain",
            "mode": "lines+markers",
            "line": {"color": theme.pens()["discrete"].colour, "width": 1.5},
            "marker": {"size": 7},
            "hovertemplate": "%{y:.4f} at N = %{customdata:,}",
        }
    ]
    if limit is not None:
        line = theme.pens()["composite"].line | {"dash": "6px,4px"}
        name = f"Steady limit, {limit:.4f}"
        data.append(
            {"x": eps, "y": [limit] * len(eps), "name": name, "mode": "lines", "line": line}
        )
    layout = theme.layout(
        xaxis=plots.log_axis("ε = 1/N", range=decades),
        yaxis=theme.axis("w<sub>ε</sub>/√ε", range=[0, 1.3 * max(*widths, limit or 0)]),
        showlegend=True,
    )
    return {"data": data, "layout": layout}
