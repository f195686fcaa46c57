"""The model as the sliders stand, laid over the data: on the Fit page, and on Explore."""

from collections.abc import Iterator
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, widgets
from components.calls import Answer, page_call
from components.fit import figures, words
from components.panel.forms import label_of
from components.spelling import title_of
from components.study import Form, Report, Study, blocks
from service.fitting import FitPlan, plan_fit
from service.limits import time_limit
from solvers.errors import ModelError, NotApplicable
from solvers.fit.estimation import data_notices
from solvers.fit.free import value_of
from solvers.fit.goodness import histogram, on_classes
from solvers.fit.likelihood import Draw, Likelihood
from solvers.fit.population import name_of, settable
from solvers.methods import CHAIN
from solvers.model.scale import Units

METHOD = ids.setting("fit", "method")
OWN_FIELDS = "data", "free", "method", "by"  # a refusal about these needs no field's name


def planned(form: Form, free: Any = ()) -> FitPlan:
    return plan_fit(form.model, form.data, free, form.text(METHOD) or CHAIN)


def fault(field: str, message: str) -> Component:
    text = message if field in OWN_FIELDS else f"{label_of(field)}: {message}"
    return html.P(text, className="notice fault")


def names_of(form: Form) -> list[str]:
    """Those that can be free."""
    fixed = {name_of(heading, form.model) for heading in form.data.samples[0].settings}
    return [name for name in settable(form.model) if name not in fixed]


def _seconds(form: Form) -> float:
    try:
        return planned(form).seconds
    except ModelError:
        return 0.0  # the call itself says what is wrong


def _solved(form: Form) -> tuple[Likelihood, list[Draw]]:
    plan = planned(form)
    likelihood = Likelihood(plan.model, plan.data, plan.method)
    try:
        with time_limit():
            return likelihood, likelihood.draws({})
    except NotApplicable as reason:
        raise ModelError("method", reason.message) from None


def show(form: Form, _: Report[Any]) -> Iterator[ids.Update]:
    """The data are drawn even where the model cannot be, and a notice says why."""
    model, data = form.model, form.data
    draws: list[Any] = [None] * len(data.samples)
    score, said = "", [blocks.notice(x.message, kind=x.kind) for x in data_notices(model, data)]
    try:
        likelihood, draws = _solved(form)
        likelihood.require_possible(draws)
        chances = likelihood.chances(draws)
        sign = "<" if likelihood.notices(chances) else "="
        score = f"ln L {sign} {words.height(float(likelihood.counts @ chances.logs))}"
    except ModelError as error:
        said.insert(0, fault(error.field, error.message))
    pairs = list(zip(data.samples, draws, strict=True))[: figures.MAX_PANELS]
    if len(pairs) < len(data.samples):
        drawn = f"The first {len(pairs)} of {len(data.samples)} samples are drawn. All count."
        said.append(blocks.notice(drawn, kind="note"))
    bars = [histogram(data, *pair) for pair in pairs]
    yield "fit-data", {"figure": figures.comparison(model, data.label, bars, form.width)}
    yield "fit-score", {"children": score}
    yield "fit-summary", {"children": words.summary(data)}
    yield "fit-data-notices", {"children": said}
    names = names_of(form)
    rows = [_name_row(name, title_of(model, name)) for name in names]
    yield "fit-name-rows", {"children": blocks.table(["Name", "Start", "From", "To"], rows)}
    # The values are apart from their rows, so that a slider rebuilds no box.
    for name in names:
        digits = 13 if name == "N" else 4
        yield f"fit-start-{name}", {"children": words.number(value_of(model, name), digits)}


def _name_row(name: str, title: str) -> list[Component]:
    named = widgets.attributes(aria_label=f"Fit {title}")
    row = [
        dmc.Checkbox(value=name, label=title, size="xs", **named),
        html.Span(id=f"fit-start-{name}"),
    ]
    for i, side in enumerate(["Lower", "Upper"]):
        named = widgets.attributes(aria_label=f"{side} bound of {title}")
        box = ids.control("bound", f"view/fit/bounds {name}/{i}")
        row.append(widgets.text_box(box, value="", placeholder="none", w=58, **named))
    return row


@page_call(_seconds)
def place_data(request: Form) -> Answer:
    """For Explore: the samples of the model's own group, as densities over s."""
    model, data = request.model, request.data
    placed = []
    for sample, draw in zip(data.samples, _solved(request)[1], strict=True):
        own = draw.population.problem.model
        if own.meaning == model.meaning:
            n, density = on_classes(data, sample, draw)
            s, density = n / model.N, density / Units(model).stretch
            when = None if sample.steady else sample.time
            placed.append({"time": when, "s": s.tolist(), "density": density.tolist()})
    return {"samples": placed, "t_end": model.t_end, "style": figures.POINTS}


STUDY = Study("fit-model", show, seconds=_seconds, reads=["model", "data", "settings"])
