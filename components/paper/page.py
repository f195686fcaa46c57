"""The Paper page: the paradigm problem with its controls, and the paper's figures."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, plots, widgets
from components.calls import Answer
from components.equations import equations
from components.explore.view import ExploreView
from components.panel.draft import Draft
from components.paper.figures import FIGURES
from components.paper.paradigm_figures import decay_figure, layer_figure, rate_table
from components.study import Form, Page, Report, Study, blocks
from service.files import load_model
from solvers.errors import ModelError
from solvers.layers.arguments import number_between
from solvers.studies.paradigm import paradigm

PARADIGM, PAPER = "paradigm", "paper"
LAYER, DECAY, RATES = "paradigm-layer", "paradigm-decay", "paradigm-rates"
TIME = ids.setting(PAPER, "t")


class SliderRange(NamedTuple):
    label: str
    least: float
    first: float
    greatest: float
    step: float


SLIDERS = {
    "a": SliderRange("Drift a", 0.05, 1.0, 4.0, 0.05),
    "b": SliderRange("Spread b", 0.05, 0.6, 2.0, 0.05),
    "N": SliderRange("Classes N", 5, 50, 500, 5),
}
CITATION = (
    "Agostinelli, Chambers, Byrne and Dalwadi, ",
    html.Cite("A multiscale discrete-to-continuum framework for structured population models"),
)


def layout() -> Component:
    heading = [
        html.H2("The paper's figures, recomputed"),
        html.P(
            "Lipid in macrophages: k⁺ = 1 − s, k⁻ = s/2, removal γ = 1.25 and recruitment f = ½, "
            "from a uniform start. The plots show the density ρ = N·uₙ, whatever model is in the "
            "panel.",
            className="caption",
        ),
    ]
    return blocks.page(
        html.Section(_paradigm_problem(), className="card paradigm"),
        blocks.result(PARADIGM, *_paradigm_plots(), className="study-pair"),
        html.Section(heading, className="section-head"),
        blocks.state(PAPER),
        blocks.result(PAPER, *map(_figure_card, FIGURES), className="study-pair"),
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
            [
                html.Div(controls, className="toolbar study-toolbar"),
                blocks.result(PARADIGM, id=RATES),
            ],
            className="paradigm-controls",
        ),
        blocks.status(PARADIGM),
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
            blocks.graph(LAYER, 280),
        ),
        widgets.plot_card(
            "decay-rates",
            "Two decay rates",
            "The distance from 1 on a logarithmic axis, where a decay rate is a slope. Raising N "
            "does not bring the two slopes together; only a small a/b does.",
            blocks.graph(DECAY, 280),
        ),
    ]


def _figure_card(name: str) -> Component:
    figure = FIGURES[name]
    named = widgets.attributes(aria_label=f"Open in Explore: {figure.title}")
    named |= widgets.action("pick-named", f"{PAPER}.{name}")
    button = widgets.button("Open in Explore", id=f"paper-open-{name}", size="compact-xs", **named)
    plot = blocks.graph(f"paper-{name}", figure.height)
    if name == "sharpening":
        scrolls = widgets.attributes(aria_label=figure.title)
        plot = html.Div(plot, className="wide-plot", tabIndex=0, role="group", **scrolls)
    return widgets.plot_card(name, figure.title, [html.P(figure.caption), button], plot)


def show_paradigm(form: Form, _: Report[Any]) -> Iterator[ids.Update]:
    values: dict[str, Any] = {}
    for name, slider in SLIDERS.items():
        given = form.settings.get(name, slider.first)
        values[name] = number_between(given, name, slider.least, slider.greatest)
        yield f"paradigm-{name}", {"children": f"{values[name]:g}"}
    t = None if form.text(TIME) == "steady" else form.number(TIME)
    result = paradigm(values["a"], values["b"], values["N"], "steady" if t is None else t)
    said = []
    if result.oscillates:
        said.append(
            "With 2b < a the chain overshoots and zigzags, which no second-order PDE can do."
        )
    if t is not None:
        said.append(
            "The multiscale solution is the formed layer. The chain needs a time of order 1/N to "
            "get there."
        )
    yield LAYER, {"figure": layer_figure(result)}
    yield DECAY, {"figure": decay_figure(result)}
    yield RATES, {"children": rate_table(result)}
    yield "paradigm-notices", {"children": blocks.notices(said)}


def show_figures(form: Form, _: Report[Any]) -> Iterator[ids.Update]:
    for name, figure in FIGURES.items():
        try:
            yield f"paper-{name}", {"figure": figure.build()}
        except ModelError as error:
            yield f"paper-{name}", {"figure": plots.message_figure(error.message)}


def open_figure(form: Form, point: dict[str, Any]) -> Answer:
    figure = FIGURES[point["name"]]
    return {"model": Draft.of(load_model(figure.preset)), "view": ExploreView(**figure.view)}


STUDIES = (
    Study(PARADIGM, show_paradigm, reads=["settings"]),
    Study(PAPER, show_figures, reads=[], pick=open_figure),
)
PAGE = Page(PAPER, "Paper", layout, STUDIES)
