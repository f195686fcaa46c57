"""The controls of the Convergence page, its job, and the callbacks that wire them together."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, dcc, html, no_update
from dash.development.base_component import Component
from pydantic import BaseModel, PositiveInt

from components import ids, plots, theme, widgets
from components.convergence.figures import SHOWN, error_figure, slope_table, width_figure
from components.study import inputs, parts, starting
from components.study.reports import Report, report_of
from service.files import model_from_dict
from service.jobs import submit, task
from service.limits import require
from service.web import visitor
from solvers.convergence import NOISE, Convergence, Measurement, measure, study_time
from solvers.errors import ModelError, NotApplicable
from solvers.layers.width import layer_width_limit
from solvers.solution import STEADY

JOB, PLAN, STATUS = "convergence", "convergence-plan", "convergence-status"
VERDICT, TABLE = "convergence-verdict", "convergence-table"
ERRORS, WIDTHS = "convergence-errors", "convergence-widths"
WHEN, TIME, NORM, TOLERANCE, LARGEST = (
    ids.setting("convergence", name) for name in ("when", "t", "norm", "tolerance", "largest")
)
SIZES = tuple(25 * 2**k for k in range(13))
LARGEST_SIZES = ("1600", "6400", "25600", "102400")
USUAL_LARGEST, USUAL_TOLERANCE = "6400", 0.01
PLOT_HEIGHT = 300


class Plan(BaseModel):
    """The study asked for; `t` is None at steady state. Without a job, `refusal` says why."""

    job: str | None = None
    t: float | None = None
    N: PositiveInt = 1
    refusal: str = ""


class Point(BaseModel):
    measurement: Measurement
    width_limit: float | None


@task
def measure_point(order: dict[str, Any]) -> dict[str, Any]:
    model, limit = model_from_dict(order["model"]).with_values(N=order["N"]), None
    point = measure(model, STEADY if order["t"] is None else order["t"], SHOWN)
    if point.width is not None:
        with suppress(NotApplicable):
            limit = layer_width_limit(model)
    return {"measurement": asdict(point), "width_limit": limit}


def layout() -> Component:
    sizes: Any = [{"value": N, "label": f"{int(N):,}"} for N in LARGEST_SIZES]
    toolbar = [
        parts.switch(WHEN, "Compare", {"time": "At a time", "steady": "At steady state"}),
        widgets.number_box(TIME, "Time t", ""),
        parts.switch(NORM, "Error over the classes", {"max": "Greatest", "mean": "Mean"}),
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
        "How far each approximation lies from the chain, as a fraction of the chain's peak. On "
        "these axes a slope of −½ means that four times as many classes halve the error.",
        widgets.graph(ERRORS, PLOT_HEIGHT),
    )
    widths = widgets.plot_card(
        "layer-width",
        "Width of the inner layer",
        "The paper's width runs from 98 % of the peak on its left to 2 % on its right. If the "
        "peak lies in a merged layer it shrinks like √ε, and this curve levels off at small ε.",
        widgets.graph(WIDTHS, PLOT_HEIGHT),
    )
    advice = html.P(
        "The error is usually greatest while the fronts are travelling, so try an early time too.",
        className="caption",
    )
    slopes = [
        html.Div(id=TABLE),
        html.P(
            "Slopes are fitted to the four largest N. The predicted ones are for a solution with a "
            "travelling front; without one, a method may do better.",
            className="caption",
        ),
    ]
    return html.Div(
        [
            html.Div(toolbar, className="card toolbar study-toolbar"),
            html.Div([html.P("Solving…", id=VERDICT, role="status"), advice], className="verdict"),
            html.Div([errors, widths], className="study-pair"),
            html.Section([html.H2("Orders of convergence"), *slopes], className="card"),
            parts.status_area(STATUS),
            dcc.Store(id=PLAN),
        ],
        className="page follows-model study",
    )


def register(app: Dash) -> None:
    outputs = [
        Output(PLAN, "data"),
        Output(ids.job(JOB), "data"),
        Output(TIME, "error"),
        Output(TIME, "placeholder"),
        Output(TIME, "disabled"),
    ]
    starting.on_change(app, JOB, [WHEN, TIME, LARGEST], outputs, start)
    app.callback(
        Output(VERDICT, "children"),
        Output(ERRORS, "figure"),
        Output(WIDTHS, "figure"),
        Output(TABLE, "children"),
        Output(STATUS, "children"),
        Output(TOLERANCE, "error"),
        starting.again_button(JOB),
        Input(PLAN, "data"),
        Input(ids.job_state(JOB), "data"),
        Input(NORM, "value"),
        Input(TOLERANCE, "value"),
    )(draw)


def start(slot: str, data: Any, when: Any, time: Any, largest: Any) -> tuple[Any, ...]:
    steady, top = when == "steady", int(largest if largest in LARGEST_SIZES else USUAL_LARGEST)
    try:
        model = inputs.current_model(data)
        typed = None if steady else inputs.typed_number(time, "t")
        t = None if steady else study_time(model.t_end if typed is None else typed)
        require("max_chain_n", top, "N", f"The largest N is {top:,}", "Choose a smaller one.")
        orders = [{"model": model.to_dict(), "t": t, "N": N} for N in SIZES if top >= N]
        plan = Plan(job=submit(measure_point, orders, visitor(), slot), t=t, N=model.N)
    except ModelError as error:
        if error.field == "t":
            return no_update, no_update, error.message, no_update, steady
        return Plan(refusal=error.message).model_dump(), None, None, "", steady
    return plan.model_dump(), plan.job, None, "" if steady else f"{model.t_end:g} (t_end)", steady


def draw(stored: Any, state: Any, chosen_norm: Any, typed: Any) -> tuple[Any, ...]:
    plan = inputs.checked(Plan, stored)
    report = report_of(Point, state, plan.job)
    norm, (tolerance, fault) = "mean" if chosen_norm == "mean" else "max", _tolerance(typed)
    points = [point for _, point in sorted(report.results.items())]
    study = Convergence(plan.t or STEADY, tuple(point.measurement for point in points))
    table = slope_table(study, norm, tolerance, report.status != "running" or plan.job is None)
    again = report.again_display
    if not points:
        why = plan.refusal or report.why_empty
        verdict = why if why.startswith("Solving") else "There is nothing to compare."
        return (
            verdict,
            *[plots.message_figure(why)] * 2,
            table,
            parts.notices([report.interruption]),
            fault,
            again,
        )
    verdict = "Solving…" if report.status == "running" else _verdict(study, norm, tolerance)
    errors = error_figure(study, norm, tolerance, plan.N)
    said = parts.notices([report.interruption, *_remarks(study, report)])
    return verdict, errors, _widths(study, points[-1].width_limit), table, said, fault, again


def _tolerance(typed: Any) -> tuple[float, str | None]:
    """The tolerance as a fraction, and what is wrong with the box if it could not be used."""
    faults: dict[str, str] = {}
    percent = inputs.marked(faults, "tolerance", typed)
    if percent is not None and not 100 * NOISE < percent <= 100:
        return USUAL_TOLERANCE, "Give a percentage above 0.0001, up to 100."
    return USUAL_TOLERANCE if percent is None else percent / 100, faults.get("tolerance")


def _verdict(study: Convergence, norm: str, tolerance: float) -> str:
    when = "At steady state" if study.t == STEADY else f"At t = {study.t:g}"
    sentence = study.within(tolerance, "composite", norm).sentence
    if any("composite" in notice.methods for notice in study.notices):
        sentence += " See the notes below."
    sentence = sentence.replace("N ≈ ", "N\N{NO-BREAK SPACE}≈\N{NO-BREAK SPACE}")
    return f"{when}{', in the mean,' if norm == 'mean' else ''} t{sentence[1:]}"


def _widths(study: Convergence, limit: float | None) -> theme.Figure:
    found = {point.N: point.width for point in study.measurements if point.width is not None}
    if not found:
        reasons = (notice.message for notice in study.notices if notice.code == "no-width")
        return plots.message_figure(" ".join(reasons))
    return width_figure(list(found), list(found.values()), limit)


def _remarks(study: Convergence, report: Report[Point]) -> Iterator[str]:
    """Each notice once with the methods that it concerns, and each failure with its sizes."""
    about: dict[str, list[str]] = {}
    for notice in study.notices:
        for method in set(notice.methods) & set(SHOWN):
            about.setdefault(notice.message, []).append(theme.METHODS[method].label)
    for index, failure in sorted(report.errors.items()):
        about.setdefault(failure.message, []).append(f"N = {SIZES[index % len(SIZES)]:,}")
    return (f"{', '.join(subjects)}: {message}" for message, subjects in about.items())
