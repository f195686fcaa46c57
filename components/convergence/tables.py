"""The tables of a convergence study. While it is not `finished` they give no verdict."""

from collections.abc import Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component

from components import theme
from components.spelling import percent, signed, unbroken
from components.study import Wording, blocks
from solvers.methods import approximations
from solvers.solution import STEADY
from solvers.studies.convergence import Convergence


def time_table(
    studies: Sequence[Convergence], norm: str, tolerance: float, finished: bool, words: Wording
) -> Component:
    """The composite's error at the largest N, and the N that it needs, at each time."""
    largest = f" at N = {studies[0].sizes[-1]:,}" if studies[0].measurements else ""
    rows = [
        [
            "Steady state" if study.t == STEADY else words.moment(study.t),
            percent(errors[-1]) if np.isfinite(errors[-1:]).any() else "–",
            _reach(study, "composite", norm, tolerance) if finished else "…",
        ]
        for study in studies
        for errors in [study.errors("composite", norm)]
    ]
    return blocks.table(["Time", unbroken(f"Error{largest}"), f"Within {percent(tolerance)}"], rows)


def slope_table(study: Convergence, norm: str, tolerance: float, finished: bool) -> Component:
    head = ["Method", "Slope", "Predicted", f"Within {percent(tolerance)}"]
    rows = [
        [
            html.Span(theme.pens()[method].label, title=theme.pens()[method].sentence),
            "–" if slope is None else signed(slope),
            signed(0 if study.cut_off else study.predicted_slope(method, norm)),
            _reach(study, method, norm, tolerance) if finished else "…",
        ]
        for method in approximations(study.t == STEADY)
        for slope in [study.slope(method, norm)]
    ]
    return blocks.table(head, rows)


def _reach(study: Convergence, method: str, norm: str, tolerance: float) -> str:
    if not np.isfinite(study.errors(method, norm)).any():
        return "does not apply" if study.measurements else "–"
    verdict = study.within(tolerance, method, norm)
    if verdict.N is None and study.cut_off:
        return "at no N"
    if verdict.N is None:
        return "not converging" if verdict.basis == "not converging" else "too few points"
    if not (known := np.isfinite(study.errors(method, norm)))[-1]:
        return f"left out past N = {study.sizes[known][-1]:,}"
    if verdict.basis == "everywhere":
        return "at every N tried"
    size = f"{verdict.N:,}" if verdict.N < 10**9 else f"{verdict.N:.1e}"
    return f"from N ≈ {size}" + (" (extrapolated)" if verdict.basis == "extrapolated" else "")
