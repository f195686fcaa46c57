"""The controls of the model panel. They are built empty; the workspace and the review fill them."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids
from components.panel.forms import CUSTOM, TERMS
from components.widgets import action, attributes, button, icon_button, text_box
from solvers.formulas import display

PRESET = ids.control("preset", "model")
DESCRIPTION = "description"
SLIDERS = "sliders"
VARIABLES = "variables"
VERDICT = "verdict"
ASSUMPTIONS = "assumptions"
MORE_TERMS = "more-terms"
ENVIRONMENT = "environment-fold"
START = "start"
FOLDED = {
    START: ("recruitment.left", "recruitment.right", "initial.density"),
    MORE_TERMS: ("rates.proliferation", "recruitment.distributed"),
}


def control_of(kind: str, field: str) -> ids.Id:
    """The control of this kind for a field of the model, such as `rates.forward`."""
    value = "/value" if field.startswith("parameters.") else ""
    return ids.control(kind, "model/" + field.replace(".", "/") + value)


def typeset_of(field: str) -> ids.Id:
    return {"typeset": field.replace(".", "/")}


def _menu(menu_id: ids.Id, label: str, **props: Any) -> Component:
    return dmc.Select(
        id=menu_id,
        size="xs",
        allowDeselect=False,
        maxDropdownHeight=400,
        comboboxProps={"keepMounted": False},
        **attributes(aria_label=label),
        **props,
    )


def _formula_row(field: str, label: list[Any], menu: Component | None = None) -> Component:
    typeset = html.Span(id=typeset_of(field), className="maths", **attributes(data_mathml=""))
    box = text_box(control_of("text", field), label=label, inputProps={"autoCapitalize": "off"})
    return html.Div([box, typeset, menu], className="term bare" if menu is None else "term")


def _term_row(field: str) -> Component:
    term = TERMS[field]
    forms: list[Any] = [{"label": name, "value": text} for name, text in term.forms.items()]
    custom = {"label": CUSTOM, "value": CUSTOM}
    menu = _menu(control_of("form", field), f"Form of {term.symbol}", data=[*forms, custom])
    return _formula_row(field, [html.B(term.symbol), f" {term.label}"], menu)


def _subscripted(name: str) -> Any:
    """`t_end` with its subscript. The _ is hidden, but is still read out and copied."""
    stem, mark, index = name.partition("_")
    return [stem, html.Span(mark, className="silent"), html.Sub(index)] if stem and index else name


def _number_row(field: str, name: str, kind: str = "slider", **track: Any) -> Component:
    slider = dmc.Slider(
        id=control_of(kind, field),
        size="sm",
        thumbSize=14,
        label=None,
        updatemode="drag",
        thumbLabel=f"{name} slider",
        **attributes(data_slider=name),
        **track,
    )
    box = text_box(control_of("text", field), label=_subscripted(name))
    return html.Div([box, slider], className="number", key=field)


def slider_rows(names: Iterable[str]) -> list[Component]:
    return [_number_row(f"parameters.{name}", display(name)) for name in names]


def variable_rows(names: Iterable[str]) -> list[Component]:
    return [_variable(name, display(name)) for name in names]


def _variable(name: str, shown: str) -> Component:
    rate = _formula_row(f"variables.{name}.rate", [html.B(f"d{shown}/dt")])
    start = text_box(control_of("text", f"variables.{name}.initial"), label=f"{shown} at t = 0")
    remove = icon_button("close", f"Remove {shown}", size="sm", **action("remove-variable", name))
    return html.Div([rate, html.Div([start, remove], className="start")], key=name)


def _fold(fold_id: str, title: str, children: list[Component]) -> Component:
    return html.Details([html.Summary(title), *children], id=fold_id)


def _environment() -> Component:
    caption = (
        "A variable has its own equation, and any rate may use it. In 1 - L*total(s), total sums s "
        "over the population."
    )
    adding = [
        text_box(
            "new-variable",
            placeholder="Name, such as L",
            flex=1,
            **attributes(aria_label="Name of a new variable", data_enter="add-variable"),
        ),
        button("Add variable", **action("add-variable")),
    ]
    parts = [html.P(caption, className="caption"), html.Div(id=VARIABLES)]
    return _fold(ENVIRONMENT, "Environment", [*parts, html.Div(adding, className="adding")])


def panel() -> Component:
    head = [
        html.H2("Model"),
        icon_button("undo", "Undo", id="undo", disabled=True, **action("undo")),
        icon_button("redo", "Redo", id="redo", disabled=True, **action("redo")),
        icon_button("close", "Close the model", className="panel-toggle", **action("panel")),
    ]
    folded = {fold: [_term_row(field) for field in fields] for fold, fields in FOLDED.items()}
    name = text_box(control_of("text", "name"), label="Name of the model", className="name")
    return html.Aside(
        [
            html.Div(head, className="card-head"),
            _menu(PRESET, "Preset", data=[]),
            html.P(id=DESCRIPTION, className="caption"),
            *[_term_row(f"rates.{rate}") for rate in ("forward", "backward", "removal")],
            html.Div(id=SLIDERS),
            _number_row("N", "N", "power", min=1, max=5, step=0.05),
            _number_row("t_end", "t_end", "power", min=-1, max=3, step=0.05),
            _fold(START, "Recruitment and start", folded[START]),
            _fold(MORE_TERMS, "More terms", [*folded[MORE_TERMS], name]),
            _environment(),
            html.Details([html.Summary("The theory", id=VERDICT), html.Ul(id=ASSUMPTIONS)]),
        ],
        className="panel",
        **attributes(aria_label="Model"),
    )
