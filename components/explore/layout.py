"""Explore's cards. The plots and the player are drawn into them by assets/explore/."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, theme
from components.widgets import (
    action,
    as_button,
    attributes,
    button,
    icon,
    picture_menu,
    plot_card,
    progress_bar,
    swatch,
)
from solvers.methods import METHODS

AXIS_OPTIONS = {
    "log": "Logarithmic axis",
    "per_frame": "Fit the axis to each frame",
    "counts": "Show uₙ against n",
}
CAPTION = "The chain is exact, and the continuum curves approximate it. Drag to zoom. "
STRIP_CAPTION = "The strip is the chain minus each smooth curve, in per cent of the peak."
TAILS_CAPTION = " The errors are of the peak and the mass, and do not see a tail that is far out."
OVERVIEWS = {
    "heatmap": (
        "Distribution over time",
        "Time runs upwards at the pace of the animation. Click to go to a time.",
    ),
    "environment": (
        "Variables and totals",
        "Broad lines are the chain's. Dashed lines are the continuum's, found independently.",
    ),
    "rates": (
        "Rates",
        "The population drifts right where the rates favour it, and comes to rest at c.",
    ),
    "moments": ("Total and mean", "The size of the chain's population, and its mean position."),
}


def _view(name: str) -> ids.Id:
    return ids.switch(f"view/explore/{name}")


def _stage(name: str, description: str) -> Component:
    return html.Div(id=name, className="stage", role="img", **attributes(aria_label=description))


def _chip(children: list[Component | str], kind: str = "", **props: Any) -> Component:
    return dmc.Chip(children, size="xs", variant="outline", className=f"chip {kind}", **props)


def _curve_chip(name: str, pen: theme.Pen) -> Component:
    if METHODS[name].in_time:
        return _chip([swatch(pen), pen.label], value=name, wrapperProps={"title": pen.sentence})
    title = f"{pen.sentence} Choosing it turns on the steady state."
    return _chip([swatch(pen), pen.label], "steady-only", value=name, wrapperProps={"title": title})


def _toolbar() -> Component:
    curves = [_curve_chip(name, pen) for name, pen in theme.pens().items()]
    options = [
        dmc.Checkbox(
            id=_view(name), label=label, size="xs", checked=False, my=6, className=f"axis-{name}"
        )
        for name, label in AXIS_OPTIONS.items()
    ]
    axes = dmc.Popover(
        [
            dmc.PopoverTarget(icon("axes"), boxWrapperProps=as_button("Axes")),
            dmc.PopoverDropdown(options),
        ],
        position="bottom-end",
        trapFocus=True,
        returnFocus=True,
        shadow="md",
    )
    cells = _chip(["Cell average"], id=_view("cells"), checked=False)
    tools = [
        dmc.Switch(id=_view("steady"), label="Steady state", size="xs", checked=False),
        button("Pin", size="compact-xs", **action("pin")),
        axes,
        picture_menu("distribution", "Distribution"),
    ]
    choices = [
        dmc.ChipGroup(curves, id=ids.setting("explore", "curves"), multiple=True, value=[]),
        _chip(["Regions"], id=_view("regions"), checked=False),
        html.Div(cells, className="if-periodic"),
    ]
    return html.Div([*choices, html.Div(tools, className="tools")], className="toolbar choices")


def _distribution() -> Component:
    trouble = html.Div(
        [html.Span(), button("Solve again", size="compact-xs", **action("retry"))],
        className="message fault trouble",
        role="alert",
    )
    unzoom = button("Reset zoom", size="compact-xs", className="unzoom", **action("unzoom"))
    whole = button("Show all classes", size="compact-xs", className="whole", **action("whole"))
    over = html.Div([trouble, progress_bar("explore"), unzoom, whole], className="over-plot")
    strip = html.Span(STRIP_CAPTION, className="of-strip")
    tails = html.Span(TAILS_CAPTION, className="of-tails")
    stage = _stage("distribution", "The distribution at the chosen time")
    return html.Section(
        [
            html.H2("Distribution", className="unseen"),
            _toolbar(),
            html.Div(id="pins", className="toolbar"),
            html.Div([stage, over], className="screen"),
            html.Div(id="player"),
            html.Div(id="verdict"),
            html.Div(id="readouts"),
            html.Div(id="samples", className="readouts"),
            html.Div([CAPTION, strip, tails], className="caption"),
        ],
        className="card distribution",
        **attributes(data_card="distribution"),
    )


def explore() -> Component:
    cards = [
        plot_card(name, title, caption, _stage(name, title))
        for name, (title, caption) in OVERVIEWS.items()
    ]
    overviews = html.Div(cards, className="overviews")
    return html.Div([_distribution(), overviews], id="explore", className="page")
