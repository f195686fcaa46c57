"""The help panel: the model, the trajectories and curves, formulas and keys."""

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components.theme import MARKERS, Pen, pens
from components.widgets import CLOSE, attributes, swatch

SCHEMATIC = (
    "A row of classes from 0 to N. Individuals step right at rate N k⁺ and left at rate N k⁻, are "
    "removed at rate β, and are recruited at the ends at rates f and g."
)
FORMULAS = {
    "kf(1 - s)^2": "s = n/N and t are the variables. Every new name gets a slider.",
    "2s/(K + s)": "A product needs no sign. Write γ or gamma, and 0.5 with a point.",
    "1 + (2 < t < 3)": "A comparison is 1 where it holds and 0 elsewhere.",
    "1/n if n > 0 else 0": "Only the branch that is chosen need be finite. Also and, or, not.",
    "exp(-t) sin(pi s)": "Also log, sqrt, cos, tanh, erf, abs, min, max, mod, round and step.",
    "poisson(n, 3)": "Also binomial, geometric, normal and lognormal.",
    "interp(t, 0, 1, 5, 3)": "A table: straight lines through (0, 1) and (5, 3), level beyond.",
    "1.5 - mod(n, 2)": "n is the class, N the last class, and eps is 1/N.",
    "gamma*total(1)": "total(φ) sums φ over the population; total(1) is its size.",
}
KEYS = {
    "Space": "Play or pause",
    "← →": "One frame back or on",
    "Ctrl+Z": "Undo; with Shift, redo",
    "Drag": "Zoom into the distribution. A click on ℓ, c or r below it zooms into that layer.",
}


def _table(rows: dict[str, str]) -> Component:
    cells = [html.Tr([html.Td(html.Code(key)), html.Td(text)]) for key, text in rows.items()]
    return html.Table(html.Tbody(cells))


def _key(pens: dict[str, Pen]) -> Component:
    return html.Ul([html.Li([swatch(p), html.B(p.label), f" {p.about}"]) for p in pens.values()])


def help_panel() -> Component:
    parts = [
        html.H3("The model"),
        html.Div(className="schematic", role="img", **attributes(aria_label=SCHEMATIC)),
        html.P(
            "Class n holds uₙ individuals, and the plots show the density ρ = N·uₙ against "
            "s = n/N. For large N it is smooth but for layers, of width 1/√N, at c, ℓ and r."
        ),
        html.P(
            "In a model in counts the rates are events per unit time, with no factor N, and the "
            "plots show uₙ against n. The panel shows the equation that your rates stand for."
        ),
        html.H3("How far out a curve is"),
        html.P(
            "The line under the plot gives the larger of a curve's greatest distance from the "
            "chain, over the peak, and the share of the mass that it misplaces. Past 5 % the curve "
            "fades, and those times are marked under the time bar."
        ),
        html.H3("What c, ℓ and r mean"),
        _key(MARKERS),
        html.H3("The curves"),
        _key(pens()),
        html.H3("Writing a formula"),
        _table(FORMULAS),
        html.H3("Keys"),
        _table(KEYS),
        html.P(
            "The theory is from Agostinelli, Chambers, Byrne and Dalwadi, “A multiscale "
            "discrete-to-continuum framework for structured population models”.",
            className="caption",
        ),
    ]
    return dmc.Drawer(
        html.Div(parts, className="help", tabIndex=0),
        id="help-dialog",
        title="Help",
        position="right",
        size=480,
        closeButtonProps=CLOSE,
    )
