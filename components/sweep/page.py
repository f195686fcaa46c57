"""The callbacks of the Sweep page."""

from collections.abc import Iterator
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, no_update
from dash.exceptions import PreventUpdate

from components import ids, plots
from components.panel.forms import label_of
from components.study import inputs, parts, starting
from components.study.reports import report_of
from components.study.wording import Wording
from components.sweep.figures import Results, sweep_figure
from components.sweep.layout import (
    DOWNLOAD,
    ERROR_FOR,
    FATE_PLOTS,
    FORMATS,
    IF_FATE,
    IF_LARGE,
    JOB,
    OPEN,
    PLAN,
    POINT,
    ROWS,
    SHOW,
    STATE_PLOTS,
    STATUS,
    SUMMARY,
    TARGET,
    layout,
    setting,
)
from components.sweep.plan import (
    BOXES,
    NOTHING,
    SMALL_SWEEP,
    USUAL_COUNTS,
    Plan,
    describe,
    names_of,
    read_axis,
    title_of,
    usual_range,
)
from components.sweep.quantities import CARDS, FATE
from service.exports import safe_filename
from service.files import model_from_dict
from service.jobs import JobState, submit
from service.sweep import CONTINUUM, check_target, grid, payloads, solve_point, table_file
from service.web import visitor
from solvers.errors import ModelError
from solvers.fate.target import FIELD
from solvers.model import Model

__all__ = ["layout", "register"]

FAILURES_LISTED = 3
ROW_CONTROLS = ("name", *BOXES, "spacing")
EACH_BOX = [(row, box) for row in ROWS for box in BOXES]


def register(app: Dash) -> None:
    outputs = {
        "plan": Output(PLAN, "data"),
        "job": Output(ids.job(JOB), "data"),
        "points": Output(POINT, "data"),
        "small": Output(IF_LARGE, "hidden"),
        "menus": [Output(setting(row, "name"), "data") for row in ROWS],
        "first": Output(setting(0, "name"), "placeholder"),
        "hints": [Output(setting(*box), "placeholder") for box in EACH_BOX],
        "faults": [Output(setting(*box), "error") for box in EACH_BOX],
        "hidden": [Output(part, "hidden") for part in (STATE_PLOTS, FATE_PLOTS, IF_FATE)],
        "bad_target": Output(TARGET, "error"),
        "unused": [Output(setting(1, box), "disabled") for box in (*BOXES, "spacing")],
    }
    controls = [setting(row, name) for row in ROWS for name in ROW_CONTROLS]
    starting.on_change(app, JOB, [SHOW, TARGET, ERROR_FOR, *controls], outputs, start)
    results = State(PLAN, "data"), State(ids.job_state(JOB), "data")
    app.callback(
        Output(SUMMARY, "children"),
        Output(STATUS, "children"),
        starting.again_button(JOB),
        *(Output(f"{DOWNLOAD}-{kind}", "disabled") for kind in FORMATS),
        *(Output(f"sweep-{name}", "figure") for name in CARDS),
        Input(PLAN, "data"),
        Input(ids.job_state(JOB), "data"),
    )(draw)
    app.callback(Output(OPEN, "disabled"), Input(POINT, "value"))(lambda point: not point)
    app.callback(
        Output(DOWNLOAD, "data"),
        *(Input(f"{DOWNLOAD}-{kind}", "n_clicks") for kind in FORMATS),
        *results,
        prevent_initial_call=True,
    )(lambda *given: download(str(ctx.triggered_id).rpartition("-")[2], *given[-2:]))
    app.callback(
        Output(ids.OPEN_IN_EXPLORE, "data", allow_duplicate=True),
        Input(OPEN, "n_clicks"),
        *(Input(f"sweep-{name}", "clickData") for name in CARDS),
        State(POINT, "value"),
        State(PLAN, "data"),
        prevent_initial_call=True,
    )(lambda *given: open_point(_pointed_at(given[-2]), given[-1]))


def start(
    slot: str, data: Any, show: Any, typed: Any, error_for: Any, *values: Any
) -> dict[str, Any]:
    """Start the sweep that the boxes describe. While one is wrong, the last sweep stays."""
    model = inputs.checked_model(data)
    target = (typed.strip() if isinstance(typed, str) else "") if show == "fate" else None
    names, rows = names_of(model), [values[: len(ROW_CONTROLS)], values[len(ROW_CONTROLS) :]]
    first = rows[0][0] if rows[0][0] in names else names[0]
    others = [name for name in names if name != first]
    varied = [first, *(name for name in others if name == rows[1][0])]
    usual = [(*usual_range(model, name), USUAL_COUNTS[len(varied)]) for name in varied]
    hints = [f"{x:.4g}" for numbers in usual for x in numbers]
    controls = {
        "menus": [_menu(model, names), _menu(model, [NOTHING, *others])],
        "first": title_of(model, first),
        "hidden": [target is not None, target is None, target is None],
        "hints": hints + [""] * (len(EACH_BOX) - len(hints)),
        "unused": [len(varied) == 1] * (len(BOXES) + 1),
    }
    fault = None
    try:
        axes = [
            read_axis(name, usual[row], rows[row][1:4], rows[row][4] == "log", row)
            for row, name in enumerate(varied)
        ]
        plan = _submitted(slot, Plan(model=data, axes=axes, target=target), error_for == "any")
    except ModelError as error:
        plan, fault = Plan(refusal=error.message), error
    faults = [fault.message if fault and fault.field == f"{r}.{b}" else None for r, b in EACH_BOX]
    points = [
        {"value": str(i), "label": describe(model, point)} for i, point in enumerate(plan.points)
    ]
    started: dict[str, Any] = {
        "plan": plan.model_dump(),
        "job": plan.job,
        "points": points if plan.job else [],
        "small": len(points) <= SMALL_SWEEP,
    }
    bad_target = fault.message if fault and fault.field == FIELD else None
    return (
        controls
        | {"faults": faults, "bad_target": bad_target}
        | (dict.fromkeys(started, no_update) if any(faults) or bad_target else started)
    )


def _menu(model: Model, names: list[str]) -> list[dict[str, str]]:
    return [{"value": name, "label": title_of(model, name)} for name in names]


def _submitted(slot: str, plan: Plan, with_error: bool) -> Plan:
    model = model_from_dict(plan.model)
    points = grid(model, {one.name: one.values for one in plan.axes})
    if plan.target:
        check_target(model, plan.target)
    continuum = CONTINUUM if with_error or len(points) <= SMALL_SWEEP else ["c"]
    job = submit(solve_point, payloads(model, points, continuum, plan.target), visitor(), slot)
    return plan.model_copy(update={"job": job})


def _read(stored: Any, state: Any) -> tuple[Plan, Results]:
    plan = inputs.checked(Plan, stored)
    return plan, report_of(dict[str, float | None], state, plan.job)


def draw(stored: Any, state: Any) -> tuple[Any, ...]:
    plan, report = _read(stored, state)
    unready = [report.status == "running"] * len(FORMATS)
    if not plan.axes:
        figures = [plots.message_figure("This sweep was not started.")] * len(CARDS)
        return plan.refusal, [], "block", *unready, *figures
    failed = f", {len(report.errors):,} failed (see below)" if report.errors else ""
    words = Wording(inputs.checked_model(plan.model))
    summary = (
        f"{len(report.results):,} of {len(plan.points):,} points solved{failed}. "
        f"{_what(plan, words)}. Click a point to open it in Explore."
    )
    said = parts.notices([report.interruption, *_failures(words.model, plan, report)])
    figures = [
        sweep_figure(plan, report, name, words)
        if (name in FATE) == (plan.target is not None)
        else plots.message_figure("")
        for name in CARDS
    ]
    return summary, said, report.again_display, *unready, *figures


def _what(plan: Plan, words: Wording) -> str:
    if plan.target is not None:
        return f"The target is {plan.target or 'the classes that nobody leaves, if any'}"
    if any(one.name == "t_end" for one in plan.axes):
        return "Each is shown at its own end time"
    return f"Each is shown at {words.moment(words.model.t_end, 6)}"


def _failures(model: Model, plan: Plan, report: Results) -> Iterator[str]:
    failed = [(p, report.errors[i]) for i, p in enumerate(plan.points) if i in report.errors]
    for point, failure in failed[:FAILURES_LISTED]:
        yield f"✕ {describe(model, point)} failed. {label_of(failure.field)}: {failure.message}"
    if len(failed) > FAILURES_LISTED:
        yield f"✕ {len(failed) - FAILURES_LISTED:,} more failed. The download gives each cause."


def download(kind: str, stored: Any, state: Any) -> Any:
    plan, report = _read(stored, state)
    if kind not in FORMATS or not plan.axes:
        raise PreventUpdate
    errors = {index: failure.model_dump() for index, failure in report.errors.items()}
    try:
        model = model_from_dict(plan.model)
        content = table_file(model, plan.points, JobState("done", 1, report.results, errors), kind)
    except ModelError:
        raise PreventUpdate from None
    return dcc.send_bytes(content, safe_filename(f"{model.name} sweep", kind))


def _pointed_at(chosen: Any) -> Any:
    """The place in the job of the point that was clicked, or else chosen in the list."""
    event = ctx.triggered[0]["value"]
    try:
        return chosen if event and ctx.triggered_id == OPEN else event["points"][0]["customdata"]
    except (LookupError, TypeError):
        raise PreventUpdate from None


def open_point(index: Any, stored: Any) -> dict[str, Any]:
    plan = inputs.checked(Plan, stored)
    try:
        model = model_from_dict(plan.model).with_values(**plan.points[int(index)])
    except (LookupError, TypeError, ValueError):
        raise PreventUpdate from None
    return {"model": model.to_dict(), "view": {"time": model.t_end, "steady": False}}
