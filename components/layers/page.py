"""The controls of the Layers page, and the callbacks that wire them to its figures."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component
from pydantic import BaseModel

from components import ids, plots, widgets
from components.layers.choice import Choice, choose, region_chart, usual_region
from components.layers.close_up import SIZES, Shot, close_up_figure, collapses, is_empty, shoot
from components.layers.explanations import explanation
from components.layers.glossary import DIVISION, JUMPS, TITLES
from components.layers.patch_table import patch_table
from components.layers.region_map import map_figure
from components.spelling import percent, unbroken
from components.study import inputs, parts, starting
from components.study.reports import report_of
from components.study.wording import Wording
from service.jobs import submit
from service.web import visitor
from solvers.errors import ModelError, NotApplicable
from solvers.layers.arguments import one_of
from solvers.layers.regions import PATCH, REGIONS
from solvers.studies.sizes import is_cut_off

JOB, PLAN, STATUS = "layers", "layers-plan", "layers-status"
MAP, CLOSE_UP = "layers-map", "layers-close-up"
CAPTION, EXPLANATION, PATCHES = "layers-caption", "layers-explanation", "layers-patches"
REGION, TIME, PLACE, AXIS = (ids.setting("layers", name) for name in ("region", "t", "s", "axis"))
FIRST_REGION = "IN2"
PLOT_HEIGHT = 372


class Plan(BaseModel):
    """What the close-up is of. Without a job, `note` says why there is none."""

    choice: Choice
    job: str | None = None


def layout() -> Component:
    toolbar = [
        parts.switch(REGION, "Region", {"auto": "Auto"} | {name: name for name in REGIONS}),
        widgets.number_box(TIME, "At time t", "", w=76),
        widgets.number_box(PLACE, "Near s", "", w=76),
        parts.switch(AXIS, "Map's time axis", {"log": "Log", "linear": "Linear"}),
    ]
    chart = widgets.plot_card(
        "region-map",
        "Where each approximation holds",
        "The grey outer regions (O) obey a first-order PDE. The inner layers (IN) narrow as N "
        "grows, and the end layers (B) are a few classes wide. A patch (P) is where the paper's "
        "assumptions fail. Click a region to look inside it.",
        widgets.graph(MAP, PLOT_HEIGHT),
    )
    close_up = widgets.plot_card(
        "close-up", "Close-up", html.Span(id=CAPTION), widgets.graph(CLOSE_UP, PLOT_HEIGHT)
    )
    return html.Div(
        [
            html.Div([*toolbar, starting.job_row(JOB)], className="card toolbar study-toolbar"),
            html.Div([chart, close_up], className="study-pair"),
            parts.status_area(STATUS),
            html.Section(id=EXPLANATION, className="card explanation"),
            html.Section(id=PATCHES, className="card patches"),
            dcc.Store(id=PLAN),
        ],
        className="page follows-model study",
    )


def register(app: Dash) -> None:
    outputs = [
        Output(PLAN, "data"),
        Output(ids.job(JOB), "data"),
        Output(TIME, "error"),
        Output(PLACE, "error"),
        Output(TIME, "placeholder"),
        Output(PLACE, "placeholder"),
        Output(TIME, "label"),
        Output(PLACE, "label"),
    ]
    starting.on_change(app, JOB, [REGION, TIME, PLACE], outputs, start)
    app.callback(
        Output(MAP, "figure"),
        Output(PATCHES, "children"),
        Input(PLAN, "data"),
        Input(AXIS, "value"),
        State(ids.MODEL, "data"),
    )(draw_map)
    app.callback(
        Output(CLOSE_UP, "figure"),
        Output(CAPTION, "children"),
        Output(EXPLANATION, "children"),
        Output(STATUS, "children"),
        starting.again_button(JOB),
        Input(PLAN, "data"),
        Input(ids.job_state(JOB), "data"),
        State(ids.MODEL, "data"),
    )(draw_close_up)
    app.callback(
        Output(REGION, "value"),
        Output(TIME, "value"),
        Output(PLACE, "value"),
        Input(MAP, "clickData"),
        prevent_initial_call=True,
    )(follow_click)


def start(slot: str, data: Any, region: Any, time: Any, place: Any) -> tuple[Any, ...]:
    named = isinstance(region, str) and region in REGIONS
    name = region if named else FIRST_REGION
    faults: dict[str, str] = {}
    t, x = (inputs.marked(faults, field, box) for field, box in (("t", time), ("s", place)))
    job, model = None, inputs.checked_model(data)
    words = Wording(model)
    try:
        name = name if named else usual_region(model) or name
        choice = choose(model, name, None if x is None else words.from_axis(x), t)
        if choice.t is not None:
            order = {
                "model": model.to_dict(),
                "region": choice.region,
                "s": choice.s,
                "t": choice.t,
            }
            job = submit(shoot, [order | {"N": N} for N in SIZES], visitor(), slot)
    except (ModelError, NotApplicable) as error:
        choice = Choice(region=name, note=error.message)
    hints = ("", "") if choice.t is None else (f"{choice.t:.3g}", words.place(choice.s or 0))
    labels = (
        f"At time {words.time_title}",
        f"Near {words.symbol}"
        + f" ({words.unit.strip()})" * (words.symbol == "x" and bool(words.unit)),
    )
    plan = Plan(choice=choice, job=job).model_dump()
    return plan, job, faults.get("t"), faults.get("s"), *hints, *labels


def draw_map(plan: Any, axis: Any, data: Any) -> tuple[Any, ...]:
    choice, words = inputs.checked(Plan, plan).choice, Wording(inputs.checked_model(data))
    try:
        chart = region_chart(words.model)
    except (ModelError, NotApplicable) as error:
        return plots.message_figure(f"This model has no map. {error.message}"), []
    point = None if choice.s is None or choice.t is None else (choice.s, choice.t)
    return map_figure(chart, words, axis != "linear", choice.region, point), patch_table(words)


def draw_close_up(stored: Any, state: Any, data: Any) -> tuple[Any, ...]:
    plan = inputs.checked(Plan, stored)
    choice, report = plan.choice, report_of(Shot, state, plan.job)
    shots = [shot for _, shot in sorted(report.results.items()) if shot.N in SIZES]
    failures = [f"N = {SIZES[i % len(SIZES)]:,}: {f.message}" for i, f in report.errors.items()]
    model = inputs.checked_model(data)
    words, notes = Wording(model), [choice.note, *(shots[-1].notices if shots else ())]
    notes += [DIVISION] * bool(model.division) + [JUMPS] * bool(model.jumps)
    said = [*parts.notices([report.interruption]), *parts.notices(notes, "note")]
    if shots:
        figure = close_up_figure(choice.region, shots, words)
        said += parts.notices(failures, "left-out")
    elif plan.job is None:
        figure, said = plots.message_figure(choice.note), []
    else:
        figure = plots.message_figure(report.why_empty)
    # The ċ term depends on N, so the equation is given for the chain nearest to the model's own.
    nearest = min(shots, key=lambda shot: abs(shot.N - model.N), default=None)
    centre, numbers = (nearest.centre, dict(nearest.coefficients)) if nearest else (0.0, None)
    if nearest and numbers and choice.region[0] == "I" and "speed" in numbers:
        numbers["speed"] *= (model.N / nearest.N) ** 0.5
    told = explanation(choice.region, words, choice.t, centre, numbers)
    return figure, _caption(choice, shots, words), told, said, report.again_display


def _caption(choice: Choice, shots: list[Shot], words: Wording) -> str:
    where = f"{choice.region}, {'a' if choice.region == PATCH else 'the'} {TITLES[choice.region]}"
    if not shots or choice.t is None:
        return f"{where}, in its own variable."
    own = "" if collapses(shots) else ", each with its own line"
    own += ". Nobody is here, to leading order" if is_empty(shots) else ""
    own += ". N is only a cut-off in this model, so their rates are stretched with N" * is_cut_off(
        words.model
    )
    errors = ", ".join(percent(shot.error).replace(" ", "\N{NO-BREAK SPACE}") for shot in shots)
    return unbroken(
        f"Chains of several N in {where}, at {words.moment(choice.t)}{own}. "
        f"As N grows, the line's greatest error is {errors} of the chain's peak."
    )


def follow_click(click: Any) -> tuple[Any, ...]:
    try:
        point = click["points"][0]
        return one_of(point["customdata"], "", REGIONS), f"{point['y']:.4g}", f"{point['x']:.4g}"
    except (LookupError, TypeError, ValueError):
        return no_update, no_update, no_update
