"""The Convergence page: its controls, its job, and what it shows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from dash import html
from dash.development.base_component import Component
from pydantic import BaseModel, Field

from components import ids, plots, widgets
from components.convergence.figures import error_figure, width_figure
from components.convergence.tables import slope_table, time_table
from components.convergence.words import remarks, verdict, when
from components.study import SOLVING, Form, Job, Page, Report, Study, Wording, blocks
from service.files import model_from_dict
from service.jobs import task
from service.limits import require, time_limit
from solvers.errors import ModelError, NotApplicable
from solvers.layers.width import layer_width_limit
from solvers.methods import approximations
from solvers.model import Model
from solvers.solution import STEADY
from solvers.studies.convergence import (
    NOISE,
    Convergence,
    Measurement,
    measure,
    run_times,
    study_time,
    worst_of,
)

NAME, NOTICES = "convergence", "convergence-notices"
VERDICT, SLOPES, TIMES = "convergence-verdict", "convergence-slopes", "convergence-times"
ERRORS, WIDTHS = "convergence-errors", "convergence-widths"
WIDTH_CAPTION = "convergence-width-caption"
WHEN, TIME, NORM, TOLERANCE, LARGEST = (
    ids.setting(NAME, name) for name in ("when", "t", "norm", "tolerance", "largest")
)
SIZES = tuple(25 * 2**k for k in range(13))
LARGEST_SIZES = {str(N): f"{N:,}" for N in (1600, 6400, 25600, 102400)}
USUAL_LARGEST, USUAL_TOLERANCE = "6400", 0.01
NORMS = {"overall": "Overall", "max": "Greatest", "mean": "Mean"}


class MeasuredSize(BaseModel):
    """One N, at each of the times."""

    measurements: list[Measurement] = Field(min_length=1)
    width_limit: float | None


def layout() -> Component:
    toolbar = blocks.toolbar(
        blocks.switch(WHEN, "Compare", {"time": "In time", "steady": "At steady state"}),
        widgets.number_box(TIME, "Time t", "", placeholder="several"),
        blocks.switch(NORM, "Error over the classes", NORMS),
        widgets.number_box(TOLERANCE, "Tolerance, %", "1"),
        blocks.menu(LARGEST, LARGEST_SIZES, label="Largest N", value=USUAL_LARGEST, w=104),
    )
    errors = widgets.plot_card(
        "errors",
        "Error against N",
        "How far each approximation lies from the chain, at the worst of the times. The overall "
        "error, as on Explore, is the greatest gap over the peak or the misplaced share of the "
        "mass, whichever is larger. At a slope of −½, four times as many classes halve it.",
        blocks.graph(ERRORS, 380),
    )
    caption, plot = html.Span(id=WIDTH_CAPTION), blocks.graph(WIDTHS, 280)
    tables = [
        html.H2("Orders of convergence"),
        html.Div(id=SLOPES),
        html.P(
            "Slopes are fitted to the four largest N. The predicted ones are for a solution with a "
            "travelling front. The outer solution misses the layers at any N, and here they count "
            "against it.",
            className="caption",
        ),
        html.H2("The composite, time by time"),
        html.Div(id=TIMES),
    ]
    return blocks.page(
        toolbar,
        blocks.result(NAME, id=VERDICT, className="verdict", role="status"),
        blocks.result(NAME, errors, html.Section(tables, className="card"), className="study-pair"),
        blocks.status(NAME),
        blocks.result(
            NAME, widgets.plot_card("layer-width", "Width of the inner layer", caption, plot)
        ),
    )


def start(form: Form) -> list[dict[str, Any]]:
    form.update(TIME, disabled=form.text(WHEN) == "steady", label=f"Time {form.words.time_title}")
    _tolerance(form)  # a wrong one is marked before the job, and not after it
    times, top = _times(form), int(form.choice(LARGEST, LARGEST_SIZES, USUAL_LARGEST))
    if len(times) > 1:
        form.update(TIME, placeholder=f"{times[0]:g} to {times[-1]:g}")
    require("max_chain_n", top, "largest", f"The largest N is {top:,}", "Choose a smaller one.")
    return [{"model": form.model.to_dict(), "times": times, "N": N} for N in SIZES if top >= N]


def _times(form: Form) -> list[float]:
    """There are none at steady state."""
    if form.text(WHEN) == "steady":
        return []
    typed = form.number(TIME)
    return _whole_run(form.model) if typed is None else [study_time(typed)]


@lru_cache(maxsize=16)
def _whole_run(model: Model) -> list[float]:
    with time_limit():
        return run_times(model)


def _tolerance(form: Form) -> float:
    percent = form.number(TOLERANCE)
    if percent is None:
        return USUAL_TOLERANCE
    if not 100 * NOISE < percent <= 100:
        raise ModelError("tolerance", "Give a percentage above 0.0001, up to 100.")
    return percent / 100


@task
def measure_size(order: dict[str, Any]) -> dict[str, Any]:
    model, limit = model_from_dict(order["model"]).with_values(N=order["N"]), None
    measured = measure(model, order["times"] or [STEADY], approximations(not order["times"]))
    if measured[-1].width is not None:
        with suppress(NotApplicable):
            limit = layer_width_limit(model)
    return {"measurements": [*map(asdict, measured)], "width_limit": limit}


def show(form: Form, report: Report[MeasuredSize]) -> Iterator[ids.Update]:
    norm, tolerance, words = form.choice(NORM, NORMS), _tolerance(form), form.words
    times, finished = _times(form) or [STEADY], not report.running
    sizes = [x for _, x in sorted(report.results.items()) if len(x.measurements) == len(times)]
    by_time = [Convergence(t, tuple(x.measurements[i] for x in sizes)) for i, t in enumerate(times)]
    study = Convergence(times[-1], tuple(worst_of(x.measurements) for x in sizes))
    yield SLOPES, {"children": slope_table(study, norm, tolerance, finished)}
    yield TIMES, {"children": time_table(by_time, norm, tolerance, finished, words)}
    yield from _widths(study, sizes[-1].width_limit if sizes else None, finished, words)
    if not sizes:
        yield VERDICT, {"children": "There is nothing to compare." if finished else SOLVING}
        yield ERRORS, {"figure": plots.message_figure(report.why_empty)}
        yield NOTICES, {"children": []}
        return
    failures = {SIZES[i % len(SIZES)]: error.message for i, error in sorted(report.errors.items())}
    found = verdict(study, times, norm, tolerance, words) if finished else SOLVING
    yield VERDICT, {"children": found}
    yield ERRORS, {"figure": error_figure(study, norm, tolerance, words.model.N)}
    yield NOTICES, {"children": [*remarks(study, failures)]}


def _widths(
    study: Convergence, limit: float | None, finished: bool, words: Wording
) -> Iterator[ids.Update]:
    """The plot of the width, or in its place the reason that there is none."""
    found = {point.N: point.width for point in study.measurements if point.width is not None}
    if study.cut_off or not found:
        why = " ".join(note.message for note in study.notices if note.code == "no-width")
        if study.cut_off:
            why = "The width is followed as N refines a model, and here it does not."
        yield WIDTHS, {"figure": plots.message_figure(SOLVING), "hidden": finished}
        yield WIDTH_CAPTION, {"children": (why or "No chain was solved.") if finished else ""}
        return
    caption = (
        f"{when(study.t, words)}. The paper's width runs from 98 % of the peak on its left to 2 % "
        "on its right. In a merged layer it shrinks like √ε, and this curve levels off at small ε."
    )
    if len(found) < len(study.measurements):
        caption += " At the N left out, the profile has no such bounds."
    yield WIDTHS, {"figure": width_figure([*found], [*found.values()], limit), "hidden": False}
    yield WIDTH_CAPTION, {"children": caption}


STUDY = Study(NAME, show, Job(start, measure_size, MeasuredSize), display=[NORM, TOLERANCE])
PAGE = Page(NAME, "Convergence", layout, [STUDY], resets={"model": [TIME]})
