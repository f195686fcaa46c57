"""The Fate page: its controls, how they become a job, and what it shows."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from components import ids, plots, theme, widgets
from components.fate import figures, words
from components.fate.job import PARTS, Findings, solve_part
from components.fate.shown import Arrivals, Shown
from components.fate.tables import table_file
from components.panel.forms import label_of
from components.spelling import unbroken
from components.study import SOLVING, Form, Job, Page, Report, Study, blocks
from service.files import check_formula
from service.limits import time_limit
from solvers.errors import ModelError
from solvers.fate.survey import GROWTH_ALONE, suggestions
from solvers.fate.target import FIELD, NO_TARGET, read_target
from solvers.methods import CHAIN
from solvers.system import Problem

NAME, NOTICES, VERDICT, OFFERS = "fate", "fate-notices", "fate-verdict", "fate-offers"
TARGET, WITHIN, AXES = (ids.setting(NAME, name) for name in (FIELD, "within", "axes"))
TITLES = {
    "lasting": "The shape that lasts",
    "arrived": "Arrivals in time",
    "chance": "Chance of arriving, by starting class",
    "time": "Mean time, by starting class",
    "sizes": "Mean time against N",
    "value": "Reproductive value",
}
CAPTIONS = {
    "lasting": "The stable or quasi-stationary distribution, with a mass of 1. Drag a handle, or "
    "move it with the arrow keys, to make a threshold the target.",
    "arrived": "The chance that one individual has reached the target, by the chain.",
    "chance": "That an individual reaches the target before it is removed or trapped.",
    "time": "The mean time to the target, of those who do arrive.",
    "value": "What one individual in each class adds to the population that lasts, over the mean.",
}
PART_OF = {"arrived": 1, "sizes": 2}  # the other cards are drawn from the answer
NEED_TARGET = {"arrived", "chance", "time", "sizes"}
NEED_CONSTANT_RATES = {"chance", "time", "sizes", "value"}
MOST_OFFERS = 4
SAID_ELSEWHERE = {"wkb-no-times", "rates-frozen", "rates-change"}


def layout() -> Component:
    offers = html.Div(id=OFFERS, className="fate-offers")
    toolbar = blocks.toolbar(
        widgets.number_box(TARGET, "Target", "", w=190, className="fate-target"),
        html.Fieldset([html.Legend("Or choose"), offers], className="picker"),
        widgets.number_box(WITHIN, "Within t", "", w=76),
        blocks.switch(AXES, "Vertical axes", {"linear": "Linear", "log": "Logarithmic"}),
    )
    held = "The files hold the classes on show. For every class at a large N, use structpop fate."
    return blocks.page(
        toolbar,
        blocks.result(NAME, id=VERDICT, className="verdict", role="status"),
        blocks.result(NAME, *map(_card, TITLES), className="study-pair"),
        blocks.status(NAME),
        html.Div([*blocks.downloads(NAME), html.P(held, className="caption")], className="toolbar"),
        id=NAME,
    )


def _card(name: str) -> Component:
    card_id = f"fate-{name}"
    plot = blocks.graph(card_id, 260)
    if name == "lasting":
        handles = _handle("below", "up to"), _handle("above", "from")
        plot = html.Div([plot, *handles], id="fate-ruled")
    card = widgets.plot_card(card_id, TITLES[name], html.Span(id=f"{card_id}-caption"), plot)
    return html.Div(card, id=f"{card_id}-card")


def _handle(side: str, which: str) -> Component:
    """assets/fate/threshold.mjs places it, and shows it when there is a plot."""
    named = widgets.attributes(aria_label=f"Target: the classes {which}", data_side=side)
    colour = {"--mark": figures.TARGET_COLOUR}
    return html.Div(className="threshold", role="slider", tabIndex=0, style=colour, **named)


def start(form: Form) -> list[dict[str, Any]]:
    with time_limit():
        offers = suggestions(form.model)
        usual = next(iter(offers))
        text = form.text(TARGET) or usual
        listed = dict(list(offers.items())[: MOST_OFFERS - 1]) | {NO_TARGET: GROWTH_ALONE}
        form.update(OFFERS, children=[_offer(x, meaning, text) for x, meaning in listed.items()])
        form.update(TARGET, placeholder=usual)
        form.update(WITHIN, placeholder=f"{form.model.t_end:g}")
        check_formula(text, FIELD)
        target = read_target(Problem.of(form.model), text, every_class=False)
    asked = {"model": form.model.to_dict(), "target": text, "within": _within(form)}
    return [asked | {"part": part} for part in (PARTS if target else PARTS[:1])]


def _within(form: Form) -> float:
    typed = form.number(WITHIN)
    within = form.model.t_end if typed is None else typed
    if not 1e-100 < within < 1e290:
        raise ModelError("within", "Give a time above 0, such as 20.")
    return within


def _offer(target: str, meaning: str, chosen: str) -> Component:
    label = "No target" if target == NO_TARGET else target
    named = widgets.attributes(aria_pressed=str(target == chosen).lower())
    named |= widgets.action("aim", target)
    return html.Button(label, title=meaning.capitalize(), className="offer", **named)


def show(form: Form, report: Report[Findings]) -> Iterator[ids.Update]:
    """A plot stays, faded, until the part of the job that replaces it has ended."""
    found = _gathered(report)
    shown = found.answer
    yield VERDICT, {"children": _verdict(form, report, found)}
    yield NOTICES, {"children": _notices(shown) if shown else []}
    for name in TITLES:
        part = PART_OF.get(name, 0) if shown else 0
        if shown and not _applies(name, shown):
            yield f"fate-{name}-card", {"className": "absent"}
            continue
        if shown and part in report.results:
            figure, caption = _plot(name, form, shown, found)
        elif report.running and part not in report.errors:
            yield f"fate-{name}-card", {"className": "stale"}
            continue
        else:
            figure, caption = plots.message_figure(_failure(report, part)), ""
        yield f"fate-{name}-card", {"className": ""}
        yield f"fate-{name}-caption", {"children": caption}
        yield f"fate-{name}", {"figure": figure}


def _gathered(report: Report[Findings]) -> Findings:
    parts = report.results.values()
    return Findings(**{key: value for part in parts for key, value in part if value is not None})


def _applies(card: str, shown: Shown) -> bool:
    if card in NEED_TARGET and not shown.target:
        return False
    return card not in NEED_CONSTANT_RATES or any(shown.tables.values())


def _failure(report: Report[Findings], part: int) -> str:
    if failure := report.errors.get(part):
        return f"{label_of(failure.field)}: {failure.message}"
    return SOLVING if report.running else "This was not solved."


def _verdict(form: Form, report: Report[Findings], found: Findings) -> Any:
    if not (shown := found.answer):
        return _failure(report, 0)
    within = _within(form)
    arrived = _read_off(found.arrivals, within) if shown.within is None else shown.within
    changing = any(notice.code == "rates-change" for notice in shown.notices)
    if changing and report.running and arrived is None:
        return SOLVING
    answer, further = words.verdict(shown, form.words, within, arrived)
    return [html.P(_worded(answer)), html.P(_worded(further), className="caption")]


def _worded(text: str) -> str:
    """With each field named as the panel names it."""
    return unbroken(re.sub(r"\b(rates|division|jumps)\.[a-z]+", lambda x: label_of(x[0]), text))


def _read_off(curve: Arrivals | None, within: float) -> float | None:
    """The share that has arrived by then, if it is on the curve of arrivals."""
    if not curve or not curve.x or len(curve.x) != len(curve.share):
        return None
    i = np.abs(np.subtract(curve.x, np.log10(within) if curve.logarithmic else within)).argmin()
    return curve.share[i]


def _plot(name: str, form: Form, shown: Shown, found: Findings) -> tuple[theme.Figure, Any]:
    """A card's figure and its caption."""
    units, caption = form.words, CAPTIONS.get(name, "")
    if name == "arrived" and found.arrivals:
        figure = figures.arrival_figure(found.arrivals, units, _within(form))
        caption = "The chance of having died out, by the chain." if shown.dies else caption
        return figure, f"{caption} {found.arrivals.remark}" if figure["data"] else ""
    if name == "sizes" and found.sizes:
        figure = figures.size_figure(found.sizes, units)
        how = "From the start; a threshold keeps its place in s."
        if not found.sizes.keeps_shape:
            how = "From the start, with the formulas taken afresh at each N, which is a cut-off."
        errors = html.B(unbroken(words.closure_errors(found.sizes, units.model.N)))
        return figure, [errors, f" {how}"] if figure["data"] else ""
    if name == "value":
        return figures.value_figure(shown, units), caption
    if name == "chance" and not shown.table("probability").get(CHAIN, np.ones(1)).any():
        caption = "From every class, all arrive in the end."
    if name == "lasting" and not shown.table("distribution"):
        caption = "No one shape lasts, so this is the start. " + caption.partition(". ")[2]
    drawing = {"chance": figures.chance_figure, "time": figures.time_figure}
    logarithmic = form.text(AXES) == "log"
    return drawing.get(name, figures.lasting_figure)(shown, units, logarithmic), caption


def _notices(shown: Shown) -> list[Component]:
    pens, said = theme.pens(), []
    for notice in shown.notices:
        if notice.code not in SAID_ELSEWHERE:
            methods = ", ".join(pens[name].label for name in notice.methods if name in pens)
            said.append(blocks.notice(_worded(notice.message), methods, notice.kind))
    return said


def file(form: Form, report: Report[Findings], kind: str) -> bytes:
    found = _gathered(report)
    if not found.answer:
        raise ModelError("format", "There are no figures to save.")
    return table_file(form.model, found.answer, found, kind)


JOB = Job(start, solve_part, Findings)
STUDY = Study(NAME, show, JOB, display=[AXES], formats=blocks.TABLE_FORMATS, file=file)
PAGE = Page(NAME, "Fate", layout, [STUDY], resets={"model": [TARGET, WITHIN]})
