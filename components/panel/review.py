"""Reads a draft, and says how the panel should look: its sliders, typesetting and faults."""

from collections.abc import Iterator
from typing import Any

from dash import html
from dash.development.base_component import Component

from components import ids
from components.calls import Answer, Call
from components.panel import layout
from components.panel.draft import Draft, DraftRequest
from components.panel.forms import CUSTOM, TERMS
from components.widgets import attributes
from service.files import presets
from service.limits import quickly
from solvers.continuum.assumptions import Assumption, check
from solvers.errors import ModelError
from solvers.formulas import Formula, canonical, display
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.model.validity import check_terms

Update = tuple[ids.Id | str, dict[str, Any]]  # a component and its new props
OWN_MODEL = "own"


class VariableRequest(DraftRequest):
    name: str


def review(request: DraftRequest) -> Answer:
    draft = request.model
    faults = {e.field: e.message for e in draft.readings.values() if isinstance(e, ModelError)}
    updates = [*_rows(draft), *_formulas(draft)]
    model = None
    try:
        assumptions = quickly(lambda: _assumptions(draft.model))
        model = draft.model
        updates += _verdict(assumptions)
    except ModelError as error:
        faults[error.field] = error.message
    return {
        "updates": [*updates, *_preset(draft, model)],
        "faults": faults,
        "parameters": draft.kept_parameters(),
        "model": model and model.to_dict(),
    }


def _assumptions(model: Model) -> tuple[Assumption, ...]:
    problem = Problem.of(model)
    check_terms(problem, model.t_end)
    return check(problem, model.t_end)


def _rows(draft: Draft) -> Iterator[Update]:
    yield layout.SLIDERS, {"children": layout.slider_rows(draft.sliders)}
    yield layout.VARIABLES, {"children": layout.variable_rows(draft.variables)}
    for name, slider in draft.sliders.items():
        yield layout.control_of("slider", f"parameters.{name}"), slider.track()
    texts = draft.texts()
    in_use = any(texts[field].strip() != "0" for field in layout.FOLDED[layout.MORE_TERMS])
    yield layout.MORE_TERMS, {"open": in_use}
    yield layout.ENVIRONMENT, {"open": bool(draft.variables)}


def _formulas(draft: Draft) -> Iterator[Update]:
    for field, reading in draft.readings.items():
        formula = reading if isinstance(reading, Formula) else None
        if field in TERMS:
            plain = formula and not formula.names & draft.variables.keys()
            form = TERMS[field].choice(formula) if formula and plain else CUSTOM
            yield layout.control_of("form", field), {"value": form}
        if not field.endswith(".initial"):
            yield (
                layout.typeset_of(field),
                attributes(data_mathml=formula.mathml if formula else ""),
            )
        hints = " ".join(draft.hints(field))
        yield layout.control_of("text", field), {"description": hints or None}


def _preset(draft: Draft, model: Model | None) -> Iterator[Update]:
    """The menu shows a preset only while it is unchanged, so that it can be chosen again."""
    options = [{"value": key, "label": preset.name} for key, preset in presets().items()]
    key, source = next(((k, p) for k, p in presets().items() if p.name == draft.name), ("", None))
    if not (model and source and (model.meaning, model.t_end) == (source.meaning, source.t_end)):
        key, label = OWN_MODEL, f"{draft.name} (edited)" if source else draft.name or "Your model"
        options.insert(0, {"value": key, "label": label})
    yield layout.PRESET, {"data": options, "value": key}
    yield layout.DESCRIPTION, {"children": draft.description}


def _verdict(assumptions: tuple[Assumption, ...] | None) -> Iterator[Update]:
    broken = sum(not assumption.holds for assumption in assumptions or ())
    if assumptions is None:
        words, mark = "The assumptions take too long to check", "broken"
    elif broken:
        subject = "1 assumption does" if broken == 1 else f"{broken} assumptions do"
        words, mark = f"{subject} not hold", "broken"
    else:
        words, mark = "The theory applies", "holds"
    yield layout.VERDICT, {"children": words, "className": mark}
    in_order = sorted(assumptions or (), key=lambda assumption: assumption.holds)
    yield layout.ASSUMPTIONS, {"children": [_assumption(a) for a in in_order]}


def _assumption(assumption: Assumption) -> Component:
    finding = [None if assumption.holds else html.B("Not here. "), assumption.finding]
    return html.Li(
        [assumption.statement, html.P(finding, className="caption")],
        className="holds" if assumption.holds else "broken",
    )


def add_variable(request: VariableRequest) -> Answer:
    """A new variable, constant at first. A parameter of that name becomes its starting value."""
    name, draft = canonical(request.name), request.model
    if name in draft.variables:
        raise ModelError("variables", f"There is a variable {display(name)} already.")
    start = draft.parameters[name].number() if name in draft.parameters else None
    still = {"initial": 1 if start is None else start, "rate": 0}
    # The model's own rules judge the name and the count, whatever else the draft holds.
    variables = dict.fromkeys([*draft.variables, name], still)
    rates = {"forward": 0, "backward": 0}
    trial = Model.from_dict({"N": 1, "t_end": 1, "rates": rates, "variables": variables})
    changed = draft.model_dump()
    changed["parameters"].pop(name, None)
    changed["variables"][name] = trial.variables[name].model_dump()
    return {"model": changed}


CALLS = Call(review), Call(add_variable)
