"""Reads a draft, and says how the panel should look: its sliders, typesetting and faults."""

from collections.abc import Iterator
from typing import Any

from dash import html
from dash.development.base_component import Component

from components.calls import Answer, page_call
from components.ids import Update
from components.panel import kernels, layout
from components.panel.draft import Draft, DraftRequest
from components.panel.equation import chain_equation
from components.panel.forms import CUSTOM, START_IN_COUNTS, TERMS
from components.widgets import attributes
from service.files import PRESET_GROUPS, presets
from service.limits import quickly
from solvers.continuum.assumptions import Assumption, check
from solvers.errors import ModelError
from solvers.formulas import Formula, canonical, display
from solvers.model import Model
from solvers.model.schema import OPTIONAL_TABLES
from solvers.studies.equations import equations
from solvers.system import Problem
from solvers.system.validity import check_terms

OWN_MODEL = "own"
UNGROUPED = "More"


class VariableRequest(DraftRequest):
    name: str


@page_call()
def review(request: DraftRequest) -> Answer:
    draft = request.model
    faults = {e.field: e.message for e in draft.readings.values() if isinstance(e, ModelError)}
    updates = [*_rows(draft), *_folds(draft), *_formulas(draft)]
    model = None
    try:
        assumptions = quickly(lambda: _assumptions(draft.model))
        updates += [*_theory(assumptions), *_kernels(Problem.of(draft.model))]
        model = draft.model
    except ModelError as error:
        faults[error.field] = error.message
    updates += _preset(draft, model)
    return {"updates": updates, "faults": faults, "parameters": draft.kept_parameters()}


def _assumptions(model: Model) -> tuple[Assumption, ...]:
    problem = Problem.of(model)
    check_terms(problem, model.t_end)
    return check(problem, model.t_end)


def _rows(draft: Draft) -> Iterator[Update]:
    yield layout.SLIDERS, {"children": layout.slider_rows(draft.sliders)}
    yield layout.VARIABLES, {"children": layout.variable_rows(draft.variables)}
    for name, slider in draft.sliders.items():
        yield layout.control_of("slider", f"parameters.{name}"), slider.track()
    yield layout.EQUATION, {"children": chain_equation(draft)}


def _folds(draft: Draft) -> Iterator[Update]:
    """Each heading says what lies folded under it, so that no term acts unseen."""
    texts, usual = draft.texts(), Draft.model_fields["observation"].default
    held = {
        fold: [f"{_title(draft, x)[0]}: {texts[x]}" for x in fields if texts[x].strip() != "0"]
        for fold, fields in layout.FOLDED.items()
    }
    held[layout.ENVIRONMENT] = [display(name) for name in draft.variables]
    held[layout.OBSERVATION] = [
        f"{key}: {text}" for key, text in draft.observation if text.strip() != getattr(usual, key)
    ]
    held[layout.NAMES] = [*filter(None, [draft.axes.label, draft.axes.unit, draft.axes.time_unit])]
    for fold, entries in held.items():
        yield layout.holding_of(fold), {"children": ", ".join(entries)}
    for fold in layout.MORE_TERMS, layout.ENVIRONMENT:
        yield fold, {"open": bool(held[fold])}
    for term in OPTIONAL_TABLES:
        yield f"{term}-details", {"hidden": not draft.has(term)}


def _title(draft: Draft, field: str) -> tuple[str, str]:
    counted = field == "initial.density" and draft.scale == "counts"
    return START_IN_COUNTS if counted else (TERMS[field].symbol, TERMS[field].label)


def _formulas(draft: Draft) -> Iterator[Update]:
    for field in {**layout.OBSERVED, **draft.readings}:
        reading = draft.readings.get(field)
        formula = reading if isinstance(reading, Formula) else None
        if field in TERMS:
            yield layout.control_of("form", field), _form_menu(draft, field, formula)
        if not field.endswith(".initial"):
            yield (
                layout.typeset_of(field),
                attributes(data_mathml=formula.mathml if formula else ""),
            )
        hints = " ".join([*draft.hints(field), *_namesake(draft, field, formula)])
        yield layout.control_of("text", field), {"description": hints or None}
    label = layout.term_label(*_title(draft, "initial.density"))
    yield layout.control_of("text", "initial.density"), {"label": label}


def _namesake(draft: Draft, field: str, formula: Formula | None) -> Iterator[str]:
    """An epidemic's β gets its slider just under the removal, which has that letter too."""
    if field == "rates.removal" and formula and "beta" in draft.sliders.keys() - formula.names:
        yield "Not the parameter β, which has a slider."


def _form_menu(draft: Draft, field: str, formula: Formula | None) -> dict[str, Any]:
    term, plain = TERMS[field], formula and not formula.names & draft.variables.keys()
    forms = term.offered(draft.scale) | {CUSTOM: CUSTOM}
    return {
        "data": [{"label": name, "value": text} for name, text in forms.items()],
        "value": term.choice(formula, draft.scale) if formula and plain else CUSTOM,
    }


def _kernels(problem: Problem) -> Iterator[Update]:
    yield layout.kernel_of("division"), {"children": kernels.division_kernel(problem)}
    yield layout.kernel_of("jumps"), {"children": kernels.jump_kernel(problem)}


def _preset_groups() -> list[dict[str, Any]]:
    groups: dict[str, list[dict[str, str]]] = {}
    for key, preset in presets().items():
        title = next((name for name, keys in PRESET_GROUPS.items() if key in keys), UNGROUPED)
        groups.setdefault(title, []).append({"value": key, "label": preset.name})
    return [{"group": title, "items": items} for title, items in groups.items()]


def _preset(draft: Draft, model: Model | None) -> Iterator[Update]:
    """The menu shows a preset only while it is unchanged, so that it can be chosen again."""
    options = _preset_groups()
    key, source = next(((k, p) for k, p in presets().items() if p.name == draft.name), ("", None))
    if not (model and source and (model.meaning, model.t_end) == (source.meaning, source.t_end)):
        key, label = OWN_MODEL, f"{draft.name} (edited)" if source else draft.name or "Your model"
        options.insert(0, {"value": key, "label": label})
    yield layout.PRESET, {"data": options, "value": key}
    yield layout.DESCRIPTION, {"children": draft.description}


def _theory(assumptions: tuple[Assumption, ...] | None) -> Iterator[Update]:
    """A count and no verdict, which is for the measured error alone to give."""
    holding = sum(assumption.holds for assumption in assumptions or ())
    words = f"{holding} of {len(assumptions)} hold" if assumptions else "too slow to check"
    if assumptions and len(assumptions) == 1:
        words = "no continuum"
    yield layout.holding_of(layout.THEORY), {"children": words}
    in_order = sorted(assumptions or (), key=lambda assumption: assumption.holds)
    yield layout.ASSUMPTIONS, {"children": [_assumption(a) for a in in_order]}


def _assumption(assumption: Assumption) -> Component:
    finding = [None if assumption.holds else html.B("Not here. "), assumption.finding]
    return html.Li(
        [assumption.statement, html.P(finding, className="caption")],
        className="holds" if assumption.holds else "differs",
    )


@page_call()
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


@page_call()
def as_latex(request: DraftRequest) -> Answer:
    return {"latex": equations(request.model.model)}
