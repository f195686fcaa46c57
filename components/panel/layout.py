"""The controls of the model panel. They are built empty; the workspace and the review fill them."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids
from components.panel.forms import TERMS
from components.widgets import action, attributes, button, icon_button, text_box
from solvers.formulas import display

PRESET = ids.control("preset", "model")
DESCRIPTION = "description"
SLIDERS = "sliders"
VARIABLES = "variables"
SCALE = ids.control("scale", "model/scale")
EQUATION = "equation"
THEORY = "theory"
ASSUMPTIONS = "assumptions"
MORE_TERMS = "more-terms"
ENVIRONMENT = "environment-fold"
START = "start"
OBSERVATION = "observation"
NAMES = "names"
FOLDED = {
    START: ("recruitment.left", "recruitment.right", "initial.density"),
    MORE_TERMS: ("rates.proliferation", "recruitment.distributed", "division.rate", "jumps.rate"),
}
SCALES = {"counts": "Events per unit time in class n", "density": "Scaled k(s), as in the paper"}
SPLITS = {"binomial": "Binomially", "half": "In halves", "uniform": "Uniformly"}
OBSERVED = {
    "observation.seen": ("Seen", "the chance of being in the sample"),
    "observation.reading": ("Reading", "what is measured of class n"),
    "observation.noise": ("Noise", "the deviation of its error"),
}
PLACEHOLDERS = {"observation.reading": "the axis"}


def holding_of(fold: str) -> str:
    """The part of a fold's heading that says what it holds."""
    return f"{fold}-holds"


def kernel_of(term: str) -> str:
    return f"{term}-kernel"


def term_label(symbol: str, label: str) -> list[Any]:
    return [html.B(symbol), f" {label}"]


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


def _labelled_menu(menu_id: ids.Id, label: str, options: dict[str, str]) -> Component:
    data = [{"value": value, "label": text} for value, text in options.items()]
    return html.Div([html.Span(label), _menu(menu_id, label, data=data)], className="beside")


def _formula_row(
    field: str, label: list[Any], menu: Component | None = None, **props: Any
) -> Component:
    typeset = html.Span(id=typeset_of(field), className="maths", **attributes(data_mathml=""))
    props |= {"label": label, "inputProps": {"autoCapitalize": "off"}}
    box = text_box(control_of("text", field), **props)
    return html.Div([box, typeset, menu], className="term")


def _term_row(field: str) -> Component:
    term = TERMS[field]
    menu = _menu(control_of("form", field), f"Form of {term.symbol}", data=[])
    return _formula_row(field, term_label(term.symbol, term.label), menu)


def _box(field: str, label: str, **props: Any) -> Component:
    return text_box(control_of("text", field), label=label, **props)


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
    holding = html.Span(id=holding_of(fold_id), className="holding")
    return html.Details([html.Summary([html.Span(title), " ", holding]), *children], id=fold_id)


def _more_terms() -> Component:
    proliferation, distributed, division, jumps = map(_term_row, FOLDED[MORE_TERMS])
    split = _labelled_menu(ids.control("choice", "model/division/split"), "The load splits", SPLITS)
    reach = _box("jumps.reach", "Longest jump", className="beside")
    details = [
        html.Div([control, html.Div(id=kernel_of(term))], id=f"{term}-details", className="kernel")
        for term, control in (("division", split), ("jumps", reach))
    ]
    parts = [proliferation, distributed, division, details[0], jumps, details[1]]
    return _fold(MORE_TERMS, "More terms", parts)


def _observation() -> Component:
    caption = html.P("How a sample is drawn and measured. Only Fit uses it.", className="caption")
    rows = [
        _formula_row(field, term_label(*label), placeholder=PLACEHOLDERS.get(field, ""))
        for field, label in OBSERVED.items()
    ]
    return _fold(OBSERVATION, "Observation", [caption, *rows])


def _names() -> Component:
    boxes = [
        _box("name", "Name of the model", className="wide"),
        _box("axes.label", "What the classes measure", placeholder="Length", className="wide"),
        _box("axes.unit", "Its unit", placeholder="cm"),
        _box("axes.time_unit", "Unit of time", placeholder="days"),
        _box("axes.from", "Class 0 stands for"),
        _box("axes.to", "Class N stands for"),
    ]
    return _fold(NAMES, "Names and units", [html.Div(boxes, className="pairs")])


def _equation() -> Component:
    latex = button("As LaTeX…", size="compact-xs", variant="subtle", **action("latex"))
    return html.Div([html.Div(id=EQUATION), latex], className="equation")


def _theory() -> Component:
    caption = (
        "These may explain an error, but do not measure it: a curve can be right without them, "
        "and wrong with them if N is small. The line under Explore's plot gives the error."
    )
    parts = [html.P(caption, className="caption"), html.Ul(id=ASSUMPTIONS)]
    return _fold(THEORY, "The paper's assumptions", parts)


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
    return html.Aside(
        [
            html.Div(head, className="card-head"),
            _menu(PRESET, "Preset", data=[]),
            html.P(id=DESCRIPTION, className="caption"),
            _labelled_menu(SCALE, "Rates are", SCALES),
            _equation(),
            *[_term_row(f"rates.{rate}") for rate in ("forward", "backward", "removal")],
            html.Div(id=SLIDERS),
            _number_row("N", "N", "power", min=1, max=5, step=0.05),
            _number_row("t_end", "t_end", "power", min=-1, max=3, step=0.05),
            _fold(START, "Recruitment and start", [_term_row(x) for x in FOLDED[START]]),
            _more_terms(),
            _environment(),
            _observation(),
            _names(),
            _theory(),
        ],
        className="panel",
        **attributes(aria_label="Model"),
    )
