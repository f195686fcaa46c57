"""The two rows of controls on the Sweep page, and the grid that they describe."""

import itertools
from collections.abc import Container, Sequence
from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from components import ids, widgets
from components.spelling import title_of
from components.study import Form, blocks
from service.sweep import Point, axis
from solvers.errors import ModelError
from solvers.formulas import display
from solvers.model import Model
from solvers.system import Problem

ROWS = 1, 2
NOTHING = "(none)"  # no parameter can have this name
BOXES = "from", "to", "count"
USUAL_COUNTS = {1: 21, 2: 11}  # by the number of axes
# The composite's error triples the cost of a point, so in a larger sweep it is optional.
SMALL_SWEEP = 150
SIZES = 20, 2000  # the usual range of N


@dataclass(frozen=True)
class SweptAxis:
    name: str
    values: list[float]
    logarithmic: bool


def setting(row: int, name: str) -> ids.Id:
    return ids.setting("sweep", f"{name}{row}")


def axis_controls(row: int) -> Component:
    if row == 1:
        name = blocks.menu(setting(row, "name"), {}, label="Vary", value=None, w=104)
    else:
        none = {NOTHING: NOTHING}
        name = blocks.menu(setting(row, "name"), none, label="And against", value=NOTHING, w=104)
    controls = [
        name,
        widgets.number_box(setting(row, "from"), "From", "", w=68),
        widgets.number_box(setting(row, "to"), "To", "", w=68),
        widgets.number_box(setting(row, "count"), "Points", "", w=52),
        blocks.switch(setting(row, "spacing"), "Spacing", {"even": "Even", "log": "Log"}),
    ]
    group = widgets.attributes(aria_label="First parameter" if row == 1 else "Second parameter")
    return html.Div(controls, className="toolbar study-toolbar", role="group", **group)


def read_axes(form: Form) -> list[SweptAxis]:
    """The one or two axes that the controls describe. An empty box takes the value of its hint."""
    titles = {name: title_of(form.model, name) for name in names_of(form.model)}
    first = _chosen_name(form, 1, titles, titles)
    others = {NOTHING: NOTHING} | {name: x for name, x in titles.items() if name != first}
    second = _chosen_name(form, 2, others, titles)
    form.update(setting(1, "name"), placeholder=titles[first])
    for box in (*BOXES, "spacing"):
        form.update(setting(2, box), disabled=second == NOTHING)
    varied = {1: first} if second == NOTHING else {1: first, 2: second}
    count = USUAL_COUNTS[len(varied)]
    usual = {row: (*usual_range(form.model, name), count) for row, name in varied.items()}
    for row in ROWS:
        for i, box in enumerate(BOXES):
            form.update(
                setting(row, box), placeholder=f"{usual[row][i]:.4g}" if row in usual else ""
            )
    ranged = form.text(setting(1, "from")) or form.text(setting(1, "to"))
    if ranged and not form.text(setting(1, "name")):  # or it would pass to the next first name
        form.update(setting(1, "name"), chosen=first)
    return [_read_axis(form, row, name, usual[row]) for row, name in varied.items()]


def _chosen_name(form: Form, row: int, choices: dict[str, str], names: Container[str]) -> str:
    """One that the model has lost stays in the menu with its range, since an edit may be undone."""
    menu = setting(row, "name")
    if (name := form.text(menu)) not in ("", NOTHING) and name not in names:
        form.update(menu, data=blocks.options(choices | {name: display(name)}))
        raise ModelError(f"name{row}", "The model has this name no longer. Choose another.")
    form.update(menu, data=blocks.options(choices))
    return form.choice(menu, choices)


def _read_axis(form: Form, row: int, name: str, usual: Sequence[float]) -> SweptAxis:
    typed = [form.number(setting(row, box)) for box in BOXES]
    start, stop, count = (u if x is None else x for x, u in zip(typed, usual, strict=True))
    logarithmic = form.text(setting(row, "spacing")) == "log"
    if not (count >= 2 and count % 1 == 0):
        raise ModelError(f"count{row}", "Give a whole number of points, 2 or more.")
    if start == stop:
        raise ModelError(f"to{row}", "The range must end at another value than it starts at.")
    if logarithmic and min(start, stop) <= 0:
        box = "from" if start <= 0 else "to"
        raise ModelError(f"{box}{row}", "A range in equal ratios must stay above 0.")
    try:
        values = axis(name, start, stop, count, logarithmic)
    except ModelError as error:
        raise ModelError(f"count{row}", error.message) from None
    return SweptAxis(name, sorted(set(values)), logarithmic)


def points_of(axes: Sequence[SweptAxis]) -> list[Point]:
    """In the order of the job's parts: the last axis changes fastest."""
    names = [one.name for one in axes]
    combinations = itertools.product(*(one.values for one in axes))
    return [dict(zip(names, values, strict=True)) for values in combinations]


def names_of(model: Model) -> list[str]:
    """What can be varied: the parameters in use, the variables' starts, then N and t_end."""
    used = frozenset().union(*(formula.names for formula in model.formulas.values()))
    return [*(name for name in model.parameters if name in used), *model.variables, "N", "t_end"]


def usual_range(model: Model, name: str) -> tuple[float, float]:
    """Half to twice the present value, as far as the parameter's slider allows."""
    if name == "N":
        return SIZES
    if name == "t_end":
        return model.t_end / 100, model.t_end
    parameter = model.parameters.get(name)
    value = parameter.value if parameter else Problem.of(model).variables_start[name]
    low, high = sorted([value / 2, value * 2]) if value else (0, 1)
    if parameter is None:
        return low, high
    inside = (
        low if parameter.min is None else max(low, parameter.min),
        high if parameter.max is None else min(high, parameter.max),
    )
    return inside if inside[0] < inside[1] else (low, high)


def describe(model: Model, point: Point) -> str:
    return ", ".join(
        f"{title_of(model, name)} = {value:.6g}".replace("= -", "= −")
        for name, value in point.items()
    )
