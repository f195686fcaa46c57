"""A reel is a solution in the form that the browser plays: one frame, or the whole film."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from components import theme
from components.calls import Answer, Request, page_call
from components.explore import figures, measures, overview
from components.explore.request import FRAMES, ViewRequest
from components.explore.span import WHOLE, Span, span_of
from service.files import check_formula
from solvers.arrays import Floats
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.flow.periodic import period_of
from solvers.formulas import parse_number
from solvers.layers.regions import region_bands
from solvers.methods import CHAIN, METHODS
from solvers.model.scale import Units
from solvers.solution import Solution
from solvers.studies.errors import DOUBT
from solvers.system import Problem

REGION_OPACITY = 0.13
RATE_POINTS = 101
OUTLINE = "N", "units", "span", "times", "height", "spreads", "gaps"


def _frame_seconds(request: ViewRequest) -> float:
    return request.seconds(request.now)


def _film_seconds(request: ViewRequest) -> float:
    return request.seconds(np.linspace(0, request.problem.model.t_end, FRAMES))


@page_call(_frame_seconds)
def frame(request: ViewRequest) -> Answer:
    return reel(request.solve(request.now), request)


@page_call(_film_seconds)
def film(request: ViewRequest) -> Answer:
    solution = request.solve(request.film_times())
    played = reel(solution, request)
    if not request.pinned:
        span, stretch = played["span"] or WHOLE, Units(solution.model).stretch
        played["overview"] = {
            "heatmap": overview.heatmap(solution, played["wholeHeight"] / stretch, span),
            "moments": overview.moments(solution, span),
            "environment": overview.environment(solution),
        }
    return played


@page_call(_film_seconds)
def film_outline(request: ViewRequest) -> Answer:
    """As much of the film as sets the axes, so that they need not move when it comes."""
    played = reel(request.solve(request.film_times()), request)
    return {key: played[key] for key in OUTLINE}


class JudgeRequest(ViewRequest):
    of: Literal["frame", "film"]


def _judge_seconds(request: JudgeRequest) -> float:
    return _frame_seconds(request) if request.of == "frame" else _film_seconds(request)


@page_call(_judge_seconds)
def judge(request: JudgeRequest) -> Answer:
    """The errors of a reel that came without them. They may take longer than its curves."""
    times = request.now if request.of == "frame" else request.film_times()
    return _judgement(request.solve(times, judged=True), True)


def _judgement(solution: Solution, complete: bool) -> Answer:
    """`errors` has a row for each approximation that is drawn, in the order of the legend."""
    pens, unknown = theme.pens(), np.full(len(solution.times), np.nan)
    drawn = [name for name in pens if name in solution.density and not METHODS[name].exact]
    return {
        "complete": complete or not drawn,
        "errors": {name: solution.errors.get(name, unknown) for name in drawn},
        "measured": solution.errors_measured,
        "layerless": [name for name in drawn if not METHODS[name].smooth],
        "patched": [m for x in solution.notices if x.code == "patches" for m in x.methods],
        "doubt": DOUBT,
        "notices": [_in_words(notice) for notice in solution.notices],
    }


def reel(solution: Solution, request: ViewRequest) -> Answer:
    """Positions go as classes, since single precision cannot tell them apart in s at large N.

    Densities go as ρ in either scale, in units of each frame's `scale`, so that none overflows. A
    film has them in single precision; one frame keeps the far tails. Each frame `needs` a height
    within the zoom, and one `height` serves them all.
    """
    model, paths, units = solution.model, solution.trajectories, Units(solution.model)
    view, free = request.view, CHAIN in solution.density and solution.n.shape[-1] > model.N
    span, ends = span_of(solution), measures.rates_of(solution, np.array([0.0, 1.0]))
    held, mass = measures.held(solution, ends), units.stretch * measures.masses(solution)
    rho = {name: units.stretch * density for name, density in solution.density.items()}
    solution = replace(solution, density=rho)
    pile = measures.piled(solution, ends)
    peak = measures.peaks(solution, np.zeros_like(pile))
    low, high = view.window or WHOLE
    needs = measures.peaks(solution, pile | (solution.s < low) | (solution.s > high))
    height, spreads = measures.film_height(solution, pile, needs)
    scale = np.where(peak > 0, peak, 1.0)
    bands, notices = _bands(solution) if view.regions else ([], ())
    packed = _single if len(solution.times) > 1 else np.asarray
    return {
        "N": model.N,
        "tEnd": model.t_end,
        "units": _units(units),
        "span": None if span == WHOLE else span,
        "times": solution.times,
        "n": np.atleast_2d(solution.n).astype(np.uint32 if model.N < 2**32 else np.float64),
        "density": {name: packed(density / scale[:, None]) for name, density in rho.items()},
        "leading": measures.leading(solution),
        "scale": scale,
        "peak": peak,
        "mass": mass,
        "needs": needs,
        "height": height,
        "spreads": spreads,
        "wholeHeight": measures.film_height(solution, pile, measures.peaks(solution, pile))[0],
        "deepest": measures.deepest(solution),
        "gaps": measures.gaps(solution, peak),
        "held": held,
        "left": paths.left,
        "right": paths.right,
        "stagnation": paths.stagnation,
        "stable": paths.stable.astype(np.uint8),
        "bands": bands,
        "rates": _rates(solution, span),
        "periodic": period_of(Problem.of(model)) > 1,
        "judgement": _judgement(solution, free or request.pinned),
        "notices": [_in_words(notice) for notice in notices],
        "figure": figures.distribution(units),
    }


def _units(units: Units) -> dict[str, Any]:
    axes = units.model.axes
    return {
        "counts": units.model.in_counts,
        "ends": None if axes.stop is None else units.ends,
        "unit": axes.unit,
        "timeUnit": axes.time_unit,
    }


def _rates(solution: Solution, span: Span) -> dict[str, Any]:
    """In the model's own scale, as they were typed."""
    units = Units(solution.model)
    rates = measures.rates_of(solution, np.linspace(*span, RATE_POINTS))
    curves = {"forward": rates.forward, "backward": rates.backward}
    if not np.array_equal(rates.drift, rates.forward - rates.backward, equal_nan=True):
        curves["drift"] = rates.drift
    values = units.stretch * np.concatenate(list(curves.values()))
    values = values[np.isfinite(values)]
    least = float(values.min(initial=0)) if "drift" in curves else 0.0
    return {
        "s": rates.s,
        "curves": {name: _single(units.stretch * rate) for name, rate in curves.items()},
        "figure": figures.rates(units, span, least, float(values.max(initial=0))),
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


def _in_words(notice: Notice) -> dict[str, Any]:
    curves = [theme.pens()[method].label for method in notice.methods]
    return {"curves": curves, "message": notice.message, "kind": notice.kind}


class TimeRequest(Request):
    text: str
    t_end: float


@page_call()
def read_time(request: TimeRequest) -> Answer:
    check_formula(request.text, "t")
    time = parse_number(request.text, "t")
    if not 0 <= time <= request.t_end:
        raise ModelError("t", f"Give a time from 0 to {request.t_end:g}, or raise t_end.")
    return {"time": time}
