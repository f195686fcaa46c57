"""The Layers page: its controls, how they become a job, and what it shows."""

from collections.abc import Iterator
from typing import Any

from dash import html
from dash.development.base_component import Component

from components import ids, plots, widgets
from components.calls import Answer
from components.layers.choice import Choice, choose, region_chart, usual_region
from components.layers.close_up import (
    SIZES,
    LayerProfile,
    close_up_figure,
    collapses,
    is_empty,
    solve_close_up,
)
from components.layers.explanations import explanation
from components.layers.glossary import TERM_NOTES, TITLES
from components.layers.patch_table import patch_table
from components.layers.region_map import map_figure
from components.spelling import percent, unbroken, with_unit
from components.study import Form, Job, Page, Report, Study, Wording, blocks
from solvers.errors import ModelError, NotApplicable
from solvers.layers.regions import PATCH, REGIONS
from solvers.studies.sizes import is_cut_off

NAME, NOTICES, MAP, CLOSE_UP = "layers", "layers-notices", "layers-map", "layers-close-up"
CAPTION, EXPLANATION, PATCHES = "layers-caption", "layers-explanation", "layers-patches"
REGION, TIME, PLACE, AXIS = (ids.setting(NAME, name) for name in ("region", "t", "s", "axis"))
FIRST_REGION = "IN2"
PLOT_HEIGHT = 372


def layout() -> Component:
    toolbar = blocks.toolbar(
        blocks.switch(REGION, "Region", {"auto": "Auto"} | {name: name for name in REGIONS}),
        widgets.number_box(TIME, "At time t", "", w=76),
        widgets.number_box(PLACE, "Near s", "", w=76),
        blocks.switch(AXIS, "Map's time axis", {"log": "Log", "linear": "Linear"}),
    )
    chart = widgets.plot_card(
        "region-map",
        "Where each approximation holds",
        "The grey outer regions (O) obey a first-order PDE. The inner layers (IN) narrow as N "
        "grows, and the end layers (B) are a few classes wide. A patch (P) is where the paper's "
        "assumptions fail. Click a region to look inside it.",
        blocks.graph(MAP, PLOT_HEIGHT),
    )
    close_up = widgets.plot_card(
        "close-up", "Close-up", html.Span(id=CAPTION), blocks.graph(CLOSE_UP, PLOT_HEIGHT)
    )
    return blocks.page(
        toolbar,
        blocks.result(NAME, chart, close_up, className="study-pair"),
        blocks.status(NAME),
        blocks.result(NAME, id=EXPLANATION, className="card explanation"),
        blocks.result(NAME, id=PATCHES, className="card patches"),
    )


def _choice(form: Form) -> Choice:
    t, x, name = form.number(TIME), form.number(PLACE), form.text(REGION)
    try:
        if name not in REGIONS:
            name = usual_region(form.model) or FIRST_REGION
        return choose(form.model, name, None if x is None else form.words.from_axis(x), t)
    except (ModelError, NotApplicable) as error:
        return Choice(region=name if name in REGIONS else FIRST_REGION, note=error.message)


def start(form: Form) -> list[dict[str, Any]]:
    words, choice = form.words, _choice(form)
    unit = words.unit.strip() if words.symbol == "x" else ""
    time, place = ("", "") if choice.t is None else (f"{choice.t:.3g}", words.place(choice.s or 0))
    form.update(TIME, label=f"At time {words.time_title}", placeholder=time)
    form.update(PLACE, label=with_unit(f"Near {words.symbol}", unit), placeholder=place)
    if choice.t is None:
        return []
    order = {"model": form.model.to_dict(), "region": choice.region, "s": choice.s, "t": choice.t}
    return [order | {"N": N} for N in SIZES]


def show(form: Form, report: Report[LayerProfile]) -> Iterator[ids.Update]:
    model, words, choice = form.model, form.words, _choice(form)
    yield from _map(words, choice, logarithmic=form.text(AXIS) != "linear")
    profiles = [profile for _, profile in sorted(report.results.items()) if profile.N in SIZES]
    notes = [choice.note, *(profiles[-1].notices if profiles else ())]
    notes += [note for field, note in TERM_NOTES.items() if field in model.formulas]
    said = blocks.notices(notes, "note")
    if profiles:
        figure = close_up_figure(choice.region, profiles, words)
        failed = (f"N = {SIZES[i % len(SIZES)]:,}: {x.message}" for i, x in report.errors.items())
        said += blocks.notices(failed, "left-out")
    elif choice.t is None:
        figure, said = plots.message_figure(choice.note), []
    else:
        figure = plots.message_figure(report.why_empty)
    # The ċ term depends on N, so the equation is given for the chain nearest to the model's own.
    nearest = min(profiles, key=lambda profile: abs(profile.N - model.N), default=None)
    centre, numbers = (nearest.centre, dict(nearest.coefficients)) if nearest else (0.0, None)
    if nearest and numbers and choice.region[0] == "I" and "speed" in numbers:
        numbers["speed"] *= (model.N / nearest.N) ** 0.5
    yield CLOSE_UP, {"figure": figure}
    yield CAPTION, {"children": _caption(choice, profiles, words)}
    yield EXPLANATION, {"children": explanation(choice.region, words, choice.t, centre, numbers)}
    yield NOTICES, {"children": said}


def _map(words: Wording, choice: Choice, logarithmic: bool) -> Iterator[ids.Update]:
    try:
        chart = region_chart(words.model)
    except (ModelError, NotApplicable) as error:
        yield MAP, {"figure": plots.message_figure(f"This model has no map. {error.message}")}
        yield PATCHES, {"children": []}
        return
    point = None if choice.s is None or choice.t is None else (choice.s, choice.t)
    yield MAP, {"figure": map_figure(chart, words, logarithmic, choice.region, point)}
    yield PATCHES, {"children": patch_table(words)}


def _caption(choice: Choice, profiles: list[LayerProfile], words: Wording) -> str:
    where = f"{choice.region}, {'a' if choice.region == PATCH else 'the'} {TITLES[choice.region]}"
    if not profiles or choice.t is None:
        return f"{where}, in its own variable."
    own = "" if collapses(profiles) else ", each with its own line"
    if is_empty(profiles):
        own += ". Nobody is here, to leading order"
    if is_cut_off(words.model):
        own += ". N is only a cut-off in this model, so their rates are stretched with N"
    errors = ", ".join(
        percent(profile.error).replace(" ", "\N{NO-BREAK SPACE}") for profile in profiles
    )
    return unbroken(
        f"Chains of several N in {where}, at {words.moment(choice.t)}{own}. "
        f"As N grows, the line's greatest error is {errors} of the chain's peak."
    )


def pick(form: Form, point: dict[str, Any]) -> Answer:
    if (region := point["customdata"]) not in REGIONS:
        return {}
    return {"settings": {"region": region, "t": f"{point['y']:.4g}", "s": f"{point['x']:.4g}"}}


STUDY = Study(NAME, show, Job(start, solve_close_up, LayerProfile), display=[AXIS], pick=pick)
PAGE = Page(NAME, "Layers", layout, [STUDY], resets={"model": [REGION, TIME, PLACE]})
