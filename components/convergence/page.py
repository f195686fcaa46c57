"""The controls of the Convergence page, its job, and the callbacks that wire them together."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, dcc, html, no_update
from dash.development.base_component import Component
from pydantic import BaseModel, Field

from components import ids, plots, widgets
from components.convergence.figures import error_figure, width_figure
from components.convergence.tables import slope_table, time_table
from components.convergence.words import remarks, verdict, when
from components.study import inputs, parts, starting
from components.study.reports import SOLVING, report_of
from components.study.wording import Wording
from service.files import model_from_dict
from service.jobs import submit, task
from service.limits import require, time_limit
from service.web import visitor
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

JOB, PLAN, STATUS = "convergence", "convergence-plan", "convergence-status"
VERDICT, SLOPES, TIMES = "convergence-verdict", "convergence-slopes", "convergence-times"
ERRORS, WIDTHS = "convergence-errors", "convergence-widths"
WIDTH_PLOT, WIDTH_CAPTION = "convergence-width-plot", "convergence-width-caption"
WHEN, TIME, NORM, TOLERANCE, LARGEST = (
    ids.setting("convergence", name) for name in ("when", "t", "norm", "tolerance", "largest")
)
SIZES = tuple(25 * 2**k for k in range(13))
LARGEST_SIZES = ("1600", "6400", "25600", "102400")
USUAL_LARGEST, USUAL_TOLERANCE = "6400", 0.01
NORMS = {"overall": "Overall", "max": "Greatest", "mean": "Mean"}
PLOT_HEIGHT = 380


class Plan(BaseModel):
    """The study asked for, with no `times` at steady state. Without a job, `refusal` says why."""

    job: str | None = None
    times: list[float] = []
    model: dict[str, Any] | None = None
    refusal: str = ""


class Point(BaseModel):
    """One N, at each of the plan's times."""

    measurements: list[Measurement] = Field(min_length=1)
    width_limit: float | None


@task
def measure_point(order: dict[str, Any]) -> dict[str, Any]:
    model, limit = model_from_dict(order["model"]).with_values(N=order["N"]), None
    measured = measure(model, order["times"] or [STEADY], approximations(not order["times"]))
    if measured[-1].width is not None:
        with suppress(NotApplicable):
            limit = layer_width_limit(model)
    return {"measurements": [*map(asdict, measured)], "width_limit": limit}


def layout() -> Component:
    sizes: Any = [{"value": N, "label": f"{int(N):,}"} for N in LARGEST_SIZES]
    toolbar = [
        parts.switch(WHEN, "Compare", {"time": "In time", "steady": "At steady state"}),
        widgets.number_box(TIME, "Time t", "", placeholder="several"),
        parts.switch(NORM, "Error over the classes", NORMS),
        widgets.number_box(TOLERANCE, "Tolerance, %", "1"),
        dmc.Select(
            id=LARGEST,
            label="Largest N",
            data=sizes,
            value=USUAL_LARGEST,
            allowDeselect=False,
            size="xs",
            w=104,
        ),
        starting.job_row(JOB),
    ]
    errors = widgets.plot_card(
        "errors",
        "Error against N",
        "How far each approximation lies from the chain, at the worst of the times. The overall "
        "error, as on Explore, is the greatest gap over the peak or the misplaced share of the "
        "mass, whichever is larger. At a slope of −½, four times as many classes halve it.",
        widgets.graph(ERRORS, PLOT_HEIGHT),
    )
    widths = widgets.plot_card(
        "layer-width",
        "Width of the inner layer",
        html.Span(id=WIDTH_CAPTION),
        html.Div(widgets.graph(WIDTHS, 280), id=WIDTH_PLOT),
    )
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
    return html.Div(
        [
            html.Div(toolbar, className="card toolbar study-toolbar"),
            html.Div(SOLVING, id=VERDICT, className="verdict", role="status"),
            html.Div([errors, html.Section(tables, className="card")], className="study-pair"),
            parts.status_area(STATUS),
            widths,
            dcc.Store(id=PLAN),
        ],
        className="page follows-model study",
    )


def register(app: Dash) -> None:
    outputs = [
        Output(PLAN, "data"),
        Output(ids.job(JOB), "data"),
        Output(TIME, "error"),
        Output(TIME, "disabled"),
        Output(TIME, "placeholder"),
        Output(TIME, "label"),
    ]
    starting.on_change(app, JOB, [WHEN, TIME, LARGEST], outputs, start)
    drawn = {
        "verdict": Output(VERDICT, "children"),
        "errors": Output(ERRORS, "figure"),
        "slopes": Output(SLOPES, "children"),
        "times": Output(TIMES, "children"),
        "widths": Output(WIDTHS, "figure"),
        "no_widths": Output(WIDTH_PLOT, "hidden"),
        "width_caption": Output(WIDTH_CAPTION, "children"),
        "said": Output(STATUS, "children"),
        "fault": Output(TOLERANCE, "error"),
        "again": starting.again_button(JOB),
    }
    results = [Input(PLAN, "data"), Input(ids.job_state(JOB), "data")]
    settings = [Input(NORM, "value"), Input(TOLERANCE, "value")]
    app.callback(output=drawn, inputs=results + settings)(draw)


def start(slot: str, data: Any, kind: Any, time: Any, largest: Any) -> tuple[Any, ...]:
    steady, top = kind == "steady", int(largest if largest in LARGEST_SIZES else USUAL_LARGEST)
    model = inputs.checked_model(data)
    label = f"Time {Wording(model).time_title}"
    try:
        times = [] if steady else _times(model, inputs.typed_number(time, "t"))
        require("max_chain_n", top, "N", f"The largest N is {top:,}", "Choose a smaller one.")
        orders = [{"model": model.to_dict(), "times": times, "N": N} for N in SIZES if top >= N]
        plan = Plan(job=submit(measure_point, orders, visitor(), slot), times=times, model=data)
    except ModelError as error:
        if error.field == "t":
            return no_update, no_update, error.message, steady, no_update, label
        return (
            Plan(model=data, refusal=error.message).model_dump(),
            None,
            None,
            steady,
            no_update,
            label,
        )
    span = f"{times[0]:g} to {times[-1]:g}" if len(times) > 1 else no_update
    return plan.model_dump(), plan.job, None, steady, span, label


def _times(model: Model, typed: float | None) -> list[float]:
    if typed is not None:
        return [study_time(typed)]
    with time_limit():
        return run_times(model)


def draw(stored: Any, state: Any, chosen_norm: Any, typed: Any) -> dict[str, Any]:
    plan = inputs.checked(Plan, stored)
    report = report_of(Point, state, plan.job)
    norm, (tolerance, fault) = (
        chosen_norm if chosen_norm in [*NORMS] else "overall",
        _tolerance(typed),
    )
    words = Wording(inputs.checked_model(plan.model))
    times = plan.times or [STEADY]
    points = [p for _, p in sorted(report.results.items()) if len(p.measurements) == len(times)]
    by_time = [
        Convergence(t, tuple(point.measurements[i] for point in points))
        for i, t in enumerate(times)
    ]
    study = Convergence(times[-1], tuple(worst_of(point.measurements) for point in points))
    finished = report.status != "running" or plan.job is None
    found: Any
    if points:
        found = verdict(study, times, norm, tolerance, words) if finished else SOLVING
        errors = error_figure(study, norm, tolerance, words.model.N)
    else:
        found = "There is nothing to compare." if finished else SOLVING
        errors = plots.message_figure(plan.refusal or report.why_empty)
    failures = {SIZES[i % len(SIZES)]: error.message for i, error in sorted(report.errors.items())}
    notes = remarks(study, failures) if points else ()
    return _widths(study, points[-1].width_limit if points else None, finished, words) | {
        "verdict": found,
        "errors": errors,
        "slopes": slope_table(study, norm, tolerance, finished),
        "times": time_table(by_time, norm, tolerance, finished, words),
        "said": [*parts.notices([report.interruption]), *notes],
        "fault": fault,
        "again": report.again_display,
    }


def _tolerance(typed: Any) -> tuple[float, str | None]:
    """The tolerance as a fraction, and what is wrong with the box if it could not be used."""
    faults: dict[str, str] = {}
    percent = inputs.marked(faults, "tolerance", typed)
    if percent is not None and not 100 * NOISE < percent <= 100:
        return USUAL_TOLERANCE, "Give a percentage above 0.0001, up to 100."
    return USUAL_TOLERANCE if percent is None else percent / 100, faults.get("tolerance")


def _widths(
    study: Convergence, limit: float | None, finished: bool, words: Wording
) -> dict[str, Any]:
    """The plot of the width, or in its place the reason that there is none."""
    found = {point.N: point.width for point in study.measurements if point.width is not None}
    if study.cut_off or not found:
        reasons = " ".join(note.message for note in study.notices if note.code == "no-width")
        reasons = (
            "The width is followed as N refines a model, and here it does not."
            if study.cut_off
            else reasons
        )
        why = (reasons or "No chain was solved.") if finished else ""
        figure = plots.message_figure(why or SOLVING)
        return {"widths": figure, "no_widths": finished, "width_caption": why}
    caption = (
        f"{when(study.t, words)}. The paper's width runs from 98 % of the peak on its left to 2 % "
        "on its right. In a merged layer it shrinks like √ε, and this curve levels off at small ε."
    )
    if len(found) < len(study.measurements):
        caption += " At the N left out, the profile has no such bounds."
    figure = width_figure(list(found), list(found.values()), limit)
    return {"widths": figure, "no_widths": False, "width_caption": caption}
