"""A reel is a solution in the form that the browser plays: one frame, or the whole film."""

from typing import Any

import numpy as np

from components import theme
from components.calls import Answer, Call, Request
from components.explore import figures, measures, overview
from components.explore.request import FRAMES, ViewRequest
from components.explore.view import ExploreView
from service.files import check_formula
from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.flow.periodic import period_of
from solvers.formulas import parse_number
from solvers.layers.regions import region_bands
from solvers.model.problem import Problem
from solvers.solution import Solution

REGION_OPACITY = 0.13


def frame(request: ViewRequest) -> Answer:
    return reel(request.solve(request.now), request.view)


def film(request: ViewRequest) -> Answer:
    solution = request.solve(request.film_times())
    played = reel(solution, request.view)
    if not request.pinned:
        played["overview"] = {
            "heatmap": overview.heatmap(solution, measures.steady_height(played["peak"])),
            "moments": overview.moments(solution),
            "environment": overview.environment(solution),
        }
    return played


def reel(solution: Solution, view: ExploreView) -> Answer:
    """Positions go as classes, since single precision cannot tell them apart in s at large N.

    Densities go in single precision, in units of each frame's `scale`, so that none overflows.
    Each frame `needs` a height within the zoom, and one `height` serves them all.
    """
    model, paths = solution.model, solution.trajectories
    rates = measures.rates_of(solution)
    pile = measures.piled(solution, rates)
    peak = measures.peaks(solution, pile)
    low, high = view.window or (0, 1)
    needs = measures.peaks(solution, pile | (solution.s < low) | (solution.s > high))
    scale = np.where(peak > 0, peak, 1.0)
    bands, notices = _bands(solution) if view.regions else ([], ())
    both = np.concatenate([rates.forward, rates.backward])
    return {
        "N": model.N,
        "tEnd": model.t_end,
        "times": solution.times,
        "n": np.atleast_2d(solution.n).astype(np.uint32 if model.N < 2**32 else np.float64),
        "density": {name: _single(rho / scale[:, None]) for name, rho in solution.density.items()},
        "scale": scale,
        "peak": peak,
        "needs": needs,
        "height": measures.steady_height(needs),
        "gaps": measures.gaps(solution, pile, peak),
        "held": measures.held(solution, rates),
        "left": paths.left,
        "right": paths.right,
        "stagnation": paths.stagnation,
        "stable": paths.stable.astype(np.uint8),
        "bands": bands,
        "rates": {
            "s": rates.s,
            "forward": _single(rates.forward),
            "backward": _single(rates.backward),
            "figure": figures.rates(float(both[np.isfinite(both)].max(initial=0))),
        },
        "periodic": period_of(Problem.of(model)) > 1,
        "notices": [_in_words(notice) for notice in solution.notices + notices],
        "figure": figures.distribution(),
    }


@np.errstate(over="ignore")
def _single(values: Floats) -> np.ndarray:
    return values.astype(np.float32)


def _bands(solution: Solution) -> tuple[list[dict[str, Any]], tuple[Notice, ...]]:
    try:
        bands = region_bands(Problem.of(solution.model), solution.times, solution.trajectories)
    except NotApplicable as reason:
        return [], (Notice(reason.code, f"The regions are not drawn. {reason.message}"),)
    return [
        {
            "region": band.region,
            "fill": None
            if band.region[0] == "O"
            else theme.region_colour(band.region, REGION_OPACITY),
            "colour": theme.region_colour(band.region, 1),
            "lower": band.lower,
            "upper": band.upper,
        }
        for band in bands
    ], ()


def _in_words(notice: Notice) -> dict[str, str]:
    curves = ", ".join(theme.pens()[method].label for method in notice.methods)
    return {"curves": curves, "message": notice.message}


class TimeRequest(Request):
    text: str
    t_end: float


def read_time(request: TimeRequest) -> Answer:
    check_formula(request.text, "t")
    time = parse_number(request.text, "t")
    if not 0 <= time <= request.t_end:
        raise ModelError("t", f"Give a time from 0 to {request.t_end:g}, or raise t_end.")
    return {"time": time}


def _frame_seconds(request: ViewRequest) -> float:
    return request.seconds(request.now)


def _film_seconds(request: ViewRequest) -> float:
    return request.seconds(np.linspace(0, request.problem.model.t_end, FRAMES))


CALLS = Call(frame, _frame_seconds), Call(film, _film_seconds), Call(read_time)
