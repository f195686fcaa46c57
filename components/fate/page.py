"""The callbacks of the Fate page."""

import re
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate
from pydantic import BaseModel, PositiveFloat

from components import ids, plots, theme, widgets
from components.fate import figures, words
from components.fate.layout import (
    AXES,
    CARDS,
    DOWNLOAD,
    JOB,
    OFFERS,
    PLAN,
    STATUS,
    TARGET,
    VERDICT,
    WATCHING,
    WITHIN,
    layout,
    plot_id,
)
from components.fate.parts import Order, Part, solve_part
from components.fate.shown import Shown
from components.fate.tables import FORMATS, table_file
from components.panel.forms import label_of
from components.spelling import unbroken
from components.study import inputs, parts, starting
from components.study.reports import SOLVING, Report, report_of
from service.exports import safe_filename
from service.files import check_formula
from service.jobs import submit
from service.limits import time_limit
from service.web import visitor
from solvers.errors import ModelError
from solvers.fate.survey import GROWTH_ALONE, suggestions
from solvers.fate.target import FIELD, NO_TARGET, read_target
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.model.scale import Units

__all__ = ["layout", "register"]

PARTS = "answer", "arrivals", "sizes"
PART_OF = {"arrived": 1, "sizes": 2}  # the other cards are drawn from the answer
NEED_TARGET = "arrived", "chance", "time", "sizes"
NEED_CONSTANT = "chance", "time", "sizes", "value"
MOST_OFFERS = 4
SAID_ELSEWHERE = {"wkb-no-times", "rates-frozen", "rates-change"}
CAPTIONS = {
    "lasting": "The stable or quasi-stationary distribution, with a mass of 1. Drag a handle, or "
    "move it with the arrow keys, to make a threshold the target.",
    "arrived": "The chance that one individual has reached the target, by the chain.",
    "chance": "That an individual reaches the target before it is removed or trapped.",
    "time": "The mean time to the target, of those who do arrive.",
    "value": "What one individual in each class adds to the population that lasts, over the mean.",
}


class Plan(BaseModel):
    """What was asked. Without a job, `refusal` says why."""

    job: str | None = None
    model: dict[str, Any] = {}
    within: PositiveFloat = 1
    refusal: str = ""


def register(app: Dash) -> None:
    started = {
        "plan": Output(PLAN, "data"),
        "job": Output(ids.job(JOB), "data"),
        "offers": Output(OFFERS, "children"),
        "hints": [Output(box, "placeholder") for box in (TARGET, WITHIN)],
        "faults": [Output(box, "error") for box in (TARGET, WITHIN)],
    }
    starting.on_change(app, JOB, [TARGET, WITHIN], started, start)
    drawn = {
        "verdict": Output(VERDICT, "children"),
        "said": Output(STATUS, "children"),
        "again": starting.again_button(JOB),
        "unready": [Output(f"{DOWNLOAD}-{kind}", "disabled") for kind in FORMATS],
        "cards": {
            name: {
                "figure": Output(plot_id(name), "figure"),
                "caption": Output(f"{plot_id(name)}-caption", "children"),
                "state": Output(f"{plot_id(name)}-card", "className"),
            }
            for name in CARDS
        },
    }
    results = (PLAN, "data"), (ids.job_state(JOB), "data")
    app.callback(output=drawn, inputs=[*(Input(*x) for x in results), Input(AXES, "value")])(draw)
    app.callback(
        Output(DOWNLOAD, "data"),
        *(Input(f"{DOWNLOAD}-{kind}", "n_clicks") for kind in FORMATS),
        *(State(*x) for x in results),
        prevent_initial_call=True,
    )(lambda *given: download(str(ctx.triggered_id).rpartition("-")[2], *given[-2:]))
    app.clientside_callback(
        f"""() => {{
            import("{app.get_asset_url("fate/threshold.mjs")}").then((m) => m.watchPlot());
            return true;
        }}""",
        Output(WATCHING, "data"),
        Input(plot_id("lasting"), "figure"),
    )


def start(slot: str, data: Any, typed: Any, time: Any) -> dict[str, Any]:
    model, offers = inputs.checked_model(data), {}
    text, faults = typed.strip() if isinstance(typed, str) else "", [None, None]
    try:
        with time_limit():
            offers = suggestions(model)
            text = text or next(iter(offers))
            plan = _submitted(slot, model, text, inputs.typed_number(time, "within"))
    except ModelError as error:
        faults = [error.message if error.field == box else None for box in (FIELD, "within")]  # type: ignore[misc]
        cause = f"{label_of(error.field)}: {error.message}"
        plan = Plan(refusal="Mend the entry above to see the answer." if any(faults) else cause)
    listed = dict(list(offers.items())[: MOST_OFFERS - 1]) | {NO_TARGET: GROWTH_ALONE}
    return {
        "plan": plan.model_dump(),
        "job": plan.job,
        "offers": [_offer(*offer, chosen=offer[0] == text) for offer in listed.items()],
        "hints": [next(iter(offers), ""), f"{model.t_end:g}"],
        "faults": faults,
    }


def _submitted(slot: str, model: Model, text: str, within: float | None) -> Plan:
    check_formula(text, FIELD)
    target = read_target(Problem.of(model), text, every_class=False)
    within = model.t_end if within is None else within
    if not 1e-100 < within < 1e290:
        raise ModelError("within", "Give a time above 0, such as 20.")
    asked = {"model": model.to_dict(), "target": text, "within": within}
    orders = [Order.model_validate(asked | {"part": x}).model_dump() for x in PARTS]
    job = submit(solve_part, orders if target else orders[:1], visitor(), slot)
    return Plan(job=job, model=model.to_dict(), within=within)


def _offer(target: str, meaning: str, chosen: bool) -> Component:
    label = "No target" if target == NO_TARGET else target
    named = widgets.attributes(aria_pressed=str(chosen).lower()) | widgets.action("aim", target)
    return html.Button(label, title=meaning.capitalize(), className="offer", **named)


def draw(stored: Any, state: Any, axes: Any) -> dict[str, Any]:
    """A plot stays, faded, until the part of the job that replaces it has ended."""
    plan = inputs.checked(Plan, stored)
    report = report_of(Part, state, plan.job)
    running = report.status == "running" and plan.job is not None
    shown = report.results[0].answer if 0 in report.results else None
    common = {"again": report.again_display, "unready": [running or not shown] * len(FORMATS)}
    said = parts.notices([report.interruption])
    if not shown:
        waiting = running and 0 not in report.errors
        why = plan.refusal or _failure(report, 0)
        cards = {name: _pending() if waiting or plan.refusal else _empty(why) for name in CARDS}
        return common | {"verdict": SOLVING if waiting else why, "said": said, "cards": cards}
    units, found = Units(inputs.checked_model(plan.model)), _gathered(report)
    changing = any(notice.code == "rates-change" for notice in shown.notices)
    cards = {}
    for name in CARDS:
        part = PART_OF.get(name, 0)
        if name in NEED_TARGET * (not shown.target) + NEED_CONSTANT * _only_arrivals(shown):
            cards[name] = _empty("This does not apply.") | {"state": "absent"}
        elif part in report.results:
            cards[name] = _card(name, shown, found, units, plan.within, axes == "log")
        else:
            waiting = running and part not in report.errors
            cards[name] = _pending() if waiting else _empty(_failure(report, part))
    arrived = shown.within if shown.within is not None else _read_off(found, plan.within)
    answer, further = words.verdict(shown, units, plan.within, arrived)
    verdict: Any = [html.P(_worded(answer)), html.P(_worded(further), className="caption")]
    if changing and running and arrived is None:
        verdict = SOLVING
    return common | {"verdict": verdict, "said": said + _notices(shown), "cards": cards}


def _worded(text: str) -> str:
    """With each field named as the panel names it."""
    return unbroken(re.sub(r"\b(rates|division|jumps)\.[a-z]+", lambda x: label_of(x[0]), text))


def _only_arrivals(shown: Shown) -> bool:
    return not any(shown.tables.values())


def _gathered(report: Report[Part]) -> Part:
    parts_found = report.results.values()
    return Part(**{k: v for part in parts_found for k, v in part if v is not None})


def _read_off(found: Part, within: float) -> float | None:
    """The share that has arrived by then, if it is on the curve of arrivals."""
    curve = found.arrivals
    if not curve or not curve.x or len(curve.x) != len(curve.share):
        return None
    i = np.abs(np.subtract(curve.x, np.log10(within) if curve.logarithmic else within)).argmin()
    return curve.share[i]


def _failure(report: Report[Part], part: int) -> str:
    if failure := report.errors.get(part):
        return f"{label_of(failure.field)}: {failure.message}"
    return report.interruption


def _pending() -> dict[str, Any]:
    return {"figure": no_update, "caption": no_update, "state": "stale"}


def _empty(why: str) -> dict[str, Any]:
    return {"figure": plots.message_figure(why), "caption": "", "state": ""}


def _card(
    name: str, shown: Shown, found: Part, units: Units, within: float, logarithmic: bool
) -> dict[str, Any]:
    caption: Any = CAPTIONS.get(name, "")
    if name == "arrived" and found.arrivals:
        figure = figures.arrival_figure(found.arrivals, units, within)
        caption = "The chance of having died out, by the chain." if shown.dies else caption
        caption = f"{caption} {found.arrivals.remark}" if figure["data"] else ""
    elif name == "sizes" and found.sizes:
        figure = figures.size_figure(found.sizes, units)
        how = "From the start; a threshold keeps its place in s."
        if not found.sizes.keeps_shape:
            how = "From the start, with the formulas taken afresh at each N, which is a cut-off."
        errors = html.B(unbroken(words.closure_errors(found.sizes, units.model.N)))
        caption = [errors, f" {how}"] if figure["data"] else ""
    elif name == "value":
        figure = figures.value_figure(shown, units)
    else:
        drawing = {"chance": figures.chance_figure, "time": figures.time_figure}
        figure = drawing.get(name, figures.lasting_figure)(shown, units, logarithmic)
        if name == "chance" and not shown.table("probability").get(CHAIN, np.ones(1)).any():
            caption = "From every class, all arrive in the end."
        if name == "lasting" and not shown.table("distribution"):
            caption = "No one shape lasts, so this is the start. " + caption.partition(". ")[2]
    return {"figure": figure, "caption": caption, "state": ""}


def _notices(shown: Shown) -> list[Component]:
    pens = theme.pens()
    return [
        parts.notice(
            _worded(n.message), ", ".join(pens[m].label for m in n.methods if m in pens), n.kind
        )
        for n in shown.notices
        if n.code not in SAID_ELSEWHERE
    ]


def download(kind: str, stored: Any, state: Any) -> Any:
    plan = inputs.checked(Plan, stored)
    found, model = _gathered(report_of(Part, state, plan.job)), inputs.checked_model(plan.model)
    if kind not in FORMATS or not found.answer:
        raise PreventUpdate
    content = table_file(model, found.answer, found, kind)
    return dcc.send_bytes(content, safe_filename(f"{model.name} fate", kind))
