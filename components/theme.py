"""Every colour, dash and font of the product.

Figures are built once, for white paper. The colours of curves read on either background, and
`stylesheet` swaps INK, GRID and PAPER on a dark screen, so an exported picture is always for print.
"""

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

from plotly.colors import hex_to_rgb

from solvers.methods import METHODS

Figure = dict[str, Any]

FONT = "'Segoe UI', 'Helvetica Neue', Roboto, Arial, sans-serif"
INK, GRID, PAPER = "#343a40", "#e9ecef", "#fffffe"
ON_DARK = {INK: "#ced4da", GRID: "#383b40", PAPER: "#242424"}
HEAT, ON_HEAT = "Viridis", "#fff"  # a heatmap, and the ground of a label on it
HEAT_INK = "#212529"  # for that label, on a dark screen too
SERIES = ("#1c7ed6", "#e8590c", "#0ca678", "#d6336c", "#845ef7", "#b08800", "#868e96")
PINS = ("#d6336c", "#b08800", "#15aabf", "#74a012")
BY_SIZE = ("#f08c00", "#0ca678", "#d6336c", "#1c7ed6")  # chains of rising N
REGIONS = {
    "O": "#868e96",
    "B": "#f59f00",
    "IN1": "#f03e3e",
    "IN2": "#37b24d",
    "IN3": "#ae3ec9",
    "P": "#0c8599",
}
MERGED_REGIONS = "#1c7ed6"


@dataclass(frozen=True)
class Pen:
    """How one kind of line is named and drawn."""

    label: str
    colour: str
    dash: str = "solid"
    width: float = 2
    about: str = ""  # what it is, to follow its label in a sentence
    symbol: str = "circle"

    @property
    def sentence(self) -> str:
        return f"{self.label} {self.about}"

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "dash": self.dash, "width": self.width}


# A method's colour, dash and width, and its symbol where it is drawn as points.
_PENS = {
    "discrete": Pen("", "#1c7ed6", "solid", 2.5),
    "composite": Pen("", "#e67700", "solid", 1.75),
    "outer": Pen("", "#868e96", "6px,4px", 1.5, symbol="square"),
    "corrected": Pen("", "#0ca678", "10px,3px", 1.75, symbol="diamond"),
    "taylor": Pen("", "#b5764a", "2px,3px", 2, symbol="x"),
    "wkb": Pen("", "#845ef7", "7px,3px,2px,3px", 1.75, symbol="triangle-up"),
}
_SPARE_PENS = (
    Pen("", "#15aabf", "4px,2px", 1.75, symbol="cross"),
    Pen("", "#74a012", "12px,5px", 1.75, symbol="star"),
)


def pens() -> dict[str, Pen]:
    """Each method's pen, in the order of a legend: the defaults first, and the best of them."""
    spare = cycle(_SPARE_PENS)
    given = {name: _PENS.get(name) or next(spare) for name in METHODS}
    listed = sorted(METHODS.values(), key=lambda method: (not method.default, -method.order))
    return {m.name: replace(given[m.name], label=m.label, about=m.about) for m in listed}


# Under another smooth curve the chain is a broad, pale band, so that both are seen.
CHAIN_BENEATH = Pen("Chain", "rgba(77, 171, 247, 0.65)", width=6)
HALO = Pen("", "rgba(255,255,255,0.7)", width=3)  # no one colour reads all over a heatmap
MARKERS = {
    "left": Pen(
        "ℓ", "#37b24d", "8px,4px", 1.5, "is the left front. Recruits from s = 0 have come this far."
    ),
    "stagnation": Pen(
        "c",
        "#fa5252",
        "solid",
        1.5,
        "is the stagnation point, where k⁺ = k⁻. The population drifts towards it.",
    ),
    "right": Pen(
        "r",
        "#be4bdb",
        "9px,3px,2px,3px",
        1.5,
        "is the right front. Those who began at s = 1 have come this far.",
    ),
    "unstable": Pen(
        "c°",
        "#fa5252",
        "2px,4px",
        1.5,
        "is an unstable stagnation point, from which the population drifts away.",
    ),
}

MANTINE = {
    "fontFamily": FONT,
    "primaryColor": "blue",
    "primaryShade": 8,
    "defaultRadius": "sm",
    "respectReducedMotion": True,
}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6},
        "showline": True,
        "linecolor": INK,
        "ticks": "outside",
        "ticklen": 4,
        "tickcolor": INK,
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "power",
    } | settings


def layout(**settings: Any) -> dict[str, Any]:
    return {
        "template": {},
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "colorway": SERIES,
        "margin": {"l": 52, "r": 14, "t": 28, "b": 40},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
    } | settings


def region_colour(name: str, opacity: float) -> str:
    """A layer has the colour of the trajectory that it surrounds."""
    colour = REGIONS.get(name) or REGIONS.get(name[0], MERGED_REGIONS)
    return "rgba({}, {}, {}, {})".format(*hex_to_rgb(colour), opacity)


def stylesheet() -> str:
    """CSS that redraws in ON_DARK's colours whatever Plotly has drawn in their keys.

    It also names the font and the colours for what is painted without Plotly or Mantine.
    """
    on_dark = '[data-mantine-color-scheme="dark"]'
    plots = f"{on_dark} .js-plotly-plot"
    swaps = [
        f'{plots} [style*="{paint}: rgb{hex_to_rgb(light)}"] {{ {paint}: {dark} !important; }}'
        for light, dark in ON_DARK.items()
        for paint in ("fill", "stroke")
    ]
    canvas = [
        f":root {{ --font: {FONT}; --ink: {INK}; --grid: {GRID}; }}",
        f":root{on_dark} {{ --ink: {ON_DARK[INK]}; --grid: {ON_DARK[GRID]}; }}",
    ]
    return "\n".join(swaps + canvas)
