"""The Paper page: its text and controls, and the callbacks that wire them to its figures."""

from functools import partial
from typing import Any, NamedTuple

import dash_mantine_components as dmc
from dash import Dash, Input, Output, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from components import ids, plots, widgets
from components.equations import equations
from components.paper.figures import FIGURES
from components.paper.paradigm_figures import decay_figure, layer_figure, rate_table
from components.study import inputs, parts
from service.files import load_model
from solvers.errors import ModelError
from solvers.layers.arguments import number_between
from solvers.studies.paradigm import paradigm

LAYER, DECAY, RATES, STATUS = (
    "paradigm-layer",
    "paradigm-decay",
    "paradigm-rates",
    "paradigm-status",
)
TIME = ids.setting("paper", "t")


class Slider(NamedTuple):
    label: str
    least: float
    first: float
    greatest: float
    step: float


SLIDERS = {
    "a": Slider("Drift a", 0.05, 1.0, 4.0, 0.05),
    "b": Slider("Spread b", 0.05, 0.6, 2.0, 0.05),
    "N": Slider("Classes N", 5, 50, 500, 5),
}
CITATION = (
    "Agostinelli, Chambers, Byrne and Dalwadi, ",
    html.Cite("A multiscale discrete-to-continuum framework for structured population models"),
)


def layout() -> Component:
    figures = [_figure_card(name) for name in FIGURES]
    return html.Div(
        [
            html.Section(_paradigm_problem(), className="card paradigm"),
            html.Div(_paradigm_plots(), className="study-pair"),
            html.Section(
                [
                    html.H2("The paper's figures, recomputed"),
                    html.P(
                        "Lipid in macrophages: k⁺ = 1 − s, k⁻ = s/2, removal γ = 1.25 "
                        "and recruitment f = ½, from a uniform start. The plots show the density "
                        "ρ = N·uₙ, whatever model is in the panel.",
                        className="caption",
                    ),
                ],
                className="section-head",
            ),
            html.Div(figures, className="study-pair"),
        ],
        className="page study",
    )


def _paradigm_problem() -> list[Component]:
    problem = equations(
        r"\frac{1}{N}\frac{dx_n}{dt} = a\,\frac{x_{n+1} - x_{n-1}}{2}"
        r" + b\,(x_{n+1} - 2x_n + x_{n-1})",
        "x_0 = 0",
        "x_N = 1",
        "x_n(0) = 1",
        r"q = \frac{2b - a}{2b + a}",
    )
    controls = [
        *map(_slider, SLIDERS),
        widgets.number_box(TIME, "Time t", "", placeholder="steady state", w=104),
    ]
    return [
        html.H2("The paradigm problem: why a Taylor expansion is not enough"),
        html.P(["From ", *CITATION, "."], className="caption"),
        problem,
        html.Div(
            [html.Div(controls, className="toolbar study-toolbar"), html.Div(id=RATES)],
            className="paradigm-controls",
        ),
        parts.status_area(STATUS),
    ]


def _slider(name: str) -> Component:
    label, least, first, greatest, step = SLIDERS[name]
    slider = dmc.Slider(
        id=ids.setting("paper", name),
        min=least,
        max=greatest,
        step=step,
        value=first,
        label=None,
        thumbLabel=label,
        updatemode="drag",
        size="sm",
    )
    title = html.Div([f"{label} = ", html.B(f"{first:g}", id=f"paradigm-{name}")])
    return html.Div([title, slider], className="paradigm-slider")


def _paradigm_plots() -> list[Component]:
    return [
        widgets.plot_card(
            "paradigm",
            "The layer at the left end",
            "The layer is only a few classes wide, whatever N is. The multiscale solution 1 − qⁿ "
            "keeps it discrete and lands on the chain; the Taylor closure smooths it and misses.",
            widgets.graph(LAYER, 280),
        ),
        widgets.plot_card(
            "decay-rates",
            "Two decay rates",
            "The distance from 1 on a logarithmic axis, where a decay rate is a slope. Raising N "
            "does not bring the two slopes together; only a small a/b does.",
            widgets.graph(DECAY, 280),
        ),
    ]


def _figure_card(name: str) -> Component:
    figure = FIGURES[name]
    label = widgets.attributes(aria_label=f"Open in Explore: {figure.title}")
    button = widgets.button("Open in Explore", id=f"paper-open-{name}", size="compact-xs", **label)
    plot = widgets.graph(f"paper-{name}", figure.height)
    if name == "sharpening":
        scrolls = widgets.attributes(aria_label=figure.title)
        plot = html.Div(plot, className="wide-plot", tabIndex=0, role="group", **scrolls)
    return widgets.plot_card(name, figure.title, [html.P(figure.caption), button], plot)


def register(app: Dash) -> None:
    app.callback(
        Output(LAYER, "figure"),
        Output(DECAY, "figure"),
        Output(RATES, "children"),
        Output(STATUS, "children"),
        Output(TIME, "error"),
        *(Output(f"paradigm-{name}", "children") for name in SLIDERS),
        *(Input(ids.setting("paper", name), "value") for name in SLIDERS),
        Input(TIME, "value"),
    )(draw_paradigm)
    for name in FIGURES:
        graph = f"paper-{name}"
        app.callback(Output(graph, "figure"), Input(graph, "id"))(partial(_draw, name))
        app.callback(
            Output(ids.OPEN_IN_EXPLORE, "data", allow_duplicate=True),
            Input(f"paper-open-{name}", "n_clicks"),
            prevent_initial_call=True,
        )(partial(_open, name))


def draw_paradigm(a: Any, b: Any, N: Any, time: Any) -> tuple[Any, ...]:
    try:
        given = zip(SLIDERS.items(), (a, b, N), strict=True)
        a, b, N = (number_between(x, name, s.least, s.greatest) for (name, s), x in given)
        t = None if time == "steady" else inputs.typed_number(time, "t")
        result = paradigm(a, b, N, "steady" if t is None else t)
    except ModelError as error:
        said, mark = ([], error.message) if error.field == "t" else ([str(error)], None)
        return *[no_update] * 3, parts.notices(said), mark, *[no_update] * 3
    said = [
        "With 2b < a the chain overshoots and zigzags, which no second-order PDE can do."
        * result.oscillates,
        "The multiscale solution is the formed layer. The chain needs a time of order 1/N to get "
        "there." * (t is not None),
    ]
    figures = layer_figure(result), decay_figure(result), rate_table(result)
    return *figures, parts.notices(said), None, f"{a:g}", f"{b:g}", f"{N:g}"


def _draw(name: str, _: Any) -> Any:
    try:
        return FIGURES[name].build()
    except ModelError as error:
        return plots.message_figure(error.message)


def _open(name: str, clicks: Any) -> dict[str, Any]:
    if not clicks:
        raise PreventUpdate
    return {"model": load_model(FIGURES[name].preset).to_dict(), "view": FIGURES[name].view}
