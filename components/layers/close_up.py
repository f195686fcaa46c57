"""Chains of several N over one region's solution: the job that solves them, and their figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from components import theme
from service.files import model_from_dict
from service.jobs import task
from solvers.errors import ModelError, NotApplicable
from solvers.layers.closeup import close_up

SIZES = (100, 400, 1600, 6400)  # each halves √ε
MOST_DOTS = 32
SYMBOLS = ("circle", "square", "diamond", "triangle-up")
SAME_CURVE = 2e-3  # solutions closer than this fraction of their peak are drawn as one
VARIABLES = {
    "B1": "class n",
    "B3": "class n",
    "B2": "classes from the right end, N − n",
    "B4": "classes from the right end, N − n",
    "IN2": "y = (s − ℓ)/√ε",
    "IN3": "y = (s − r)/√ε",
}


class Shot(BaseModel):
    """A `CloseUp`, thinned for the screen."""

    N: int
    x: list[float]
    chain: list[float]
    theory_x: list[float]
    theory: list[float]
    error: float
    peak: float
    centre: float
    coefficients: dict[str, float]
    notices: list[str]


@task
def shoot(order: dict[str, Any]) -> dict[str, Any]:
    model = model_from_dict(order["model"])
    try:
        view = close_up(model, order["region"], order["s"], order["t"], order["N"])
    except NotApplicable as reason:
        raise ModelError("region", reason.message) from None
    dots = slice(None, None, -(-len(view.inner) // MOST_DOTS))
    return Shot(
        N=view.N,
        x=view.inner[dots].tolist(),
        chain=view.chain[dots].tolist(),
        theory_x=view.layer.inner.tolist(),
        theory=view.layer.density.tolist(),
        error=view.error,
        peak=view.peak,
        centre=view.layer.centre,
        coefficients=dict(view.layer.coefficients),
        notices=[notice.message for notice in view.layer.notices],
    ).model_dump()


def close_up_figure(region: str, shots: Sequence[Shot]) -> theme.Figure:
    """`shots` are in order of rising N."""
    data = [
        {
            "x": shot.x,
            "y": shot.chain,
            "name": f"N = {shot.N:,}" if shot is shots[0] else f"{shot.N:,}",
            "mode": "markers",
            "marker": {"color": theme.BY_SIZE[i], "symbol": f"{SYMBOLS[i]}-open", "size": 6.5},
        }
        for shot in shots
        for i in [SIZES.index(shot.N)]
    ]
    variable = "s" if region[0] == "O" else VARIABLES.get(region, "y = (s − c)/√ε")
    if "front" in shots[-1].coefficients:
        variable = "y = (s − x)/√ε, from the front at x"
    layout = theme.layout(xaxis=theme.axis(variable), yaxis=theme.axis("density ρ"))
    highest = max(max(shot.chain + shot.theory, default=0) for shot in shots)
    if is_empty(shots):
        highest = max(highest, shots[-1].peak / 10) or 1.0
    if is_empty(shots) or region not in ("B1", "B2"):
        layout["yaxis"]["range"] = [-0.04 * highest, 1.08 * highest]
    return {"data": [*data, *_theory(region, shots)], "layout": layout}


def is_empty(shots: Sequence[Shot]) -> bool:
    """Whether the region holds nobody, to leading order."""
    return max(shots[-1].theory) <= 1e-9 * shots[-1].peak


def collapses(shots: Sequence[Shot]) -> bool:
    """Whether the region's solution is the same for every N."""
    last = shots[-1]
    gaps = (
        np.abs(np.interp(shot.theory_x, last.theory_x, last.theory) - shot.theory).max()
        for shot in shots
    )
    return all(gap <= SAME_CURVE * max(last.theory) + 1e-12 for gap in gaps)


def _theory(region: str, shots: Sequence[Shot]) -> Iterator[dict[str, Any]]:
    name = "Outer" if region[0] == "O" else "Inner"
    name = "Composite" if "front" in shots[-1].coefficients else name
    # The end layers hold only at whole classes, so their line is a staircase.
    shape = "hvh" if region[0] == "B" else "linear"
    for shot in shots[-1:] if collapses(shots) else shots:
        last = shot is shots[-1]
        colour = theme.INK if last else theme.BY_SIZE[SIZES.index(shot.N)]
        yield {
            "x": shot.theory_x,
            "y": shot.theory,
            "name": name if last else f"{name}, N = {shot.N:,}",
            "showlegend": last,
            "mode": "lines",
            "line": {"color": colour, "width": 1.75 if last else 1, "shape": shape},
        }
