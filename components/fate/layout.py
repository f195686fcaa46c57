"""The controls and cards of the Fate page."""

from dash import dcc, html
from dash.development.base_component import Component

from components import ids, widgets
from components.fate.figures import TARGET_COLOUR
from components.fate.tables import FORMATS
from components.study import parts, starting
from components.study.reports import SOLVING

JOB, PLAN, STATUS, VERDICT = "fate", "fate-plan", "fate-status", "fate-verdict"
OFFERS, DOWNLOAD, WATCHING = "fate-offers", "fate-download", "fate-watching"
TARGET, WITHIN, AXES = (ids.setting("fate", name) for name in ("target", "within", "axes"))
PLOT_HEIGHT = 260
CARDS = {
    "lasting": "The shape that lasts",
    "arrived": "Arrivals in time",
    "chance": "Chance of arriving, by starting class",
    "time": "Mean time, by starting class",
    "sizes": "Mean time against N",
    "value": "Reproductive value",
}


def plot_id(card: str) -> str:
    return f"fate-{card}"


def layout() -> Component:
    target = widgets.number_box(TARGET, "Target", "", w=190, className="fate-target")
    offers = html.Div(id=OFFERS, className="fate-offers")
    buttons = [widgets.button(label, id=f"{DOWNLOAD}-{kind}") for kind, label in FORMATS.items()]
    toolbar = [
        target,
        html.Fieldset([html.Legend("Or choose"), offers], className="picker"),
        widgets.number_box(WITHIN, "Within t", "", w=76),
        parts.switch(AXES, "Vertical axes", {"linear": "Linear", "log": "Logarithmic"}),
        starting.job_row(JOB),
    ]
    caption = (
        "The files hold the classes on show. For every class at a large N, use structpop fate."
    )
    return html.Div(
        [
            html.Div(toolbar, className="card toolbar study-toolbar"),
            html.Div(SOLVING, id=VERDICT, className="verdict", role="status"),
            html.Div([*map(_card, CARDS)], className="study-pair"),
            parts.status_area(STATUS),
            html.Div([*buttons, html.P(caption, className="caption")], className="toolbar"),
            dcc.Store(id=PLAN),
            dcc.Store(id=WATCHING),
            dcc.Download(id=DOWNLOAD),
        ],
        className="page follows-model study fate-page",
    )


def _card(name: str) -> Component:
    plot = widgets.graph(plot_id(name), PLOT_HEIGHT)
    if name == "lasting":
        plot = html.Div(
            [plot, _handle("below", "up to"), _handle("above", "from")], id="fate-ruled"
        )
    caption = html.Span(id=f"{plot_id(name)}-caption")
    card = widgets.plot_card(plot_id(name), CARDS[name], caption, plot)
    return html.Div(card, id=f"{plot_id(name)}-card")


def _handle(side: str, which: str) -> Component:
    """assets/fate/threshold.mjs places it, and shows it when there is a plot."""
    named = widgets.attributes(aria_label=f"Target: the classes {which}", data_side=side)
    colour = {"--mark": TARGET_COLOUR}
    return html.Div(className="threshold", role="slider", tabIndex=0, style=colour, **named)
