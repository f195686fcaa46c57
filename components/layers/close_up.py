"""Chains of several N over one region's solution: the job that solves them, and their figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from components import plots, theme
from components.spelling import plot_text
from components.study import Wording
from service.files import model_from_dict
from service.jobs import task
from solvers.errors import ModelError, NotApplicable
from solvers.layers.closeup import close_up
from solvers.layers.regions import PATCH
from solvers.studies.sizes import refined

SIZES = (100, 400, 1600, 6400)  # each halves √ε
MOST_DOTS = 32
SYMBOLS = ("circle", "square", "diamond", "triangle-up")
SAME_CURVE = 2e-3  # solutions closer than this fraction of their peak are drawn as one
TOWERS, DECADES = 4, 2.5  # over a patch's next highest class; and how far below that is shown
POWERS = {0.5: "√N", 2 / 3: "N<sup>2/3</sup>", 0.75: "N<sup>3/4</sup>"}


class LayerProfile(BaseModel):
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
def solve_close_up(order: dict[str, Any]) -> dict[str, Any]:
    model = model_from_dict(order["model"])
    try:
        sizes = (refined(model, N) for N in (order["N"], SIZES[-1]))
        view = close_up(model, order["region"], order["s"], order["t"], *sizes)
    except NotApplicable as reason:
        raise ModelError("region", reason.message) from None
    dots = slice(None, None, -(-len(view.inner) // MOST_DOTS))
    place = Wording(model).along_axis if order["region"][0] == "O" else np.asarray
    return LayerProfile(
        N=view.N,
        x=place(view.inner[dots]).tolist(),
        chain=view.chain[dots].tolist(),
        theory_x=place(view.layer.inner).tolist(),
        theory=view.layer.density.tolist(),
        error=view.error,
        peak=view.peak,
        centre=view.layer.centre,
        coefficients=dict(view.layer.coefficients),
        notices=[notice.message for notice in view.layer.notices],
    ).model_dump()


def close_up_figure(region: str, profiles: Sequence[LayerProfile], words: Wording) -> theme.Figure:
    """`profiles` are in order of rising N."""
    data = [
        {
            "x": profile.x,
            "y": profile.chain,
            "name": f"N = {profile.N:,}" if profile is profiles[0] else f"{profile.N:,}",
            "mode": "markers",
            "marker": {"color": theme.BY_SIZE[i], "symbol": f"{SYMBOLS[i]}-open", "size": 6.5},
        }
        for profile in profiles
        for i in [SIZES.index(profile.N)]
    ]
    title = "uₙ, scaled to this model's N" if words.model.in_counts else words.density_title
    xaxis = theme.axis(_variable(region, profiles[-1], words))
    layout = theme.layout(xaxis=xaxis, yaxis=theme.axis(plot_text(title)))
    highest = max(max(profile.chain + profile.theory, default=0) for profile in profiles)
    if region == PATCH:
        layout["yaxis"] = _patch_axis(plot_text(title), profiles)
        return {"data": [*data, *_theory(region, profiles)], "layout": layout}
    if is_empty(profiles):
        highest = max(highest, profiles[-1].peak / 10) or 1.0
    if is_empty(profiles) or region not in ("B1", "B2"):
        layout["yaxis"]["range"] = [-0.04 * highest, 1.08 * highest]
    return {"data": [*data, *_theory(region, profiles)], "layout": layout}


def _patch_axis(title: str, profiles: Sequence[LayerProfile]) -> dict[str, Any]:
    """It suits the longest chain, and is logarithmic if one class towers over the rest."""
    along_s = profiles[-1].coefficients["exponent"] == 1
    tallest = max(profiles, key=lambda profile: max(profile.theory)) if along_s else profiles[-1]
    first, second = np.sort([0, *tallest.theory])[:-3:-1]
    if first > TOWERS * second > 0:
        top = np.log10(first)
        return plots.log_axis(title, range=[max(np.log10(second) - DECADES, top - 8), top + 0.3])
    return theme.axis(title, range=[-0.04 * first, 1.2 * first or 1])


def _variable(region: str, profile: LayerProfile, words: Wording) -> str:
    if region[0] == "O":
        return plot_text(words.axis_title)
    if region[0] == "B":
        return "class n" if region in ("B1", "B3") else "classes from the right end, N − n"
    if region == PATCH:
        power, middle = profile.coefficients["exponent"], profile.coefficients["middle"]
        if power == 1:
            return "s = n/N"
        offset = {0: "n", 1: "n − N"}.get(middle, "n − n₀")  # type: ignore[call-overload]
        unit = POWERS.get(power, f"N<sup>{power:.2g}</sup>")
        offset = f"({offset})" if middle and power else offset
        if power:
            return f"y = {offset}/{unit}"
        return "class n" if offset == "n" else offset
    centre = {"IN2": "ℓ", "IN3": "r"}.get(region, "c")
    if "front" in profile.coefficients and region != "IN1":
        centre = "x"
    formula = f"(n − {centre})/√N" if words.model.in_counts else f"(s − {centre})/√ε"
    return f"y = {formula}, from the front at x" if centre == "x" else f"y = {formula}"


def is_empty(profiles: Sequence[LayerProfile]) -> bool:
    """Whether the region holds nobody, to leading order."""
    return max(profiles[-1].theory) <= 1e-9 * profiles[-1].peak


def collapses(profiles: Sequence[LayerProfile]) -> bool:
    """Whether the region's solution is the same for every N."""
    last = profiles[-1]
    gaps = (
        np.abs(np.interp(profile.theory_x, last.theory_x, last.theory) - profile.theory).max()
        for profile in profiles
    )
    return all(gap <= SAME_CURVE * max(last.theory) + 1e-12 for gap in gaps)


def _theory(region: str, profiles: Sequence[LayerProfile]) -> Iterator[dict[str, Any]]:
    name = "Outer" if region[0] == "O" else "Inner"
    numbers = profiles[-1].coefficients
    if region == PATCH or "front" in numbers or (region[0] == "B" and not numbers):
        name = "Composite"
    # The end layers hold only at whole classes, so their line is a staircase.
    shape = "hvh" if region[0] == "B" or numbers.get("exponent") == 0 else "linear"
    for profile in profiles[-1:] if collapses(profiles) else profiles:
        last = profile is profiles[-1]
        colour = theme.INK if last else theme.BY_SIZE[SIZES.index(profile.N)]
        yield {
            "x": profile.theory_x,
            "y": profile.theory,
            "name": name if last else f"{name}, N = {profile.N:,}",
            "showlegend": last,
            "mode": "lines",
            "line": {"color": colour, "width": 1.75 if last else 1, "shape": shape},
        }
