"""The least that Dash can do, as peers for the page: one graph, and a slider that redraws one.

Nothing of structpop is imported, since Dash would then load Mantine on these pages too.
"""

import math
from typing import Any

from dash import Dash, Input, Output, dcc, html
from flask import Flask

STEPS = 100
_S = [n / 500 for n in range(501)]
_FIGURES = [
    {"data": [{"x": _S, "y": [round(math.sin(6 * s + k / 10), 5) for s in _S]}]}
    for k in range(STEPS + 1)
]

server = Flask(__name__)
server.add_url_rule("/healthz", "healthz", lambda: "ok")

graph = Dash("graph", server=server, url_base_pathname="/graph/", include_assets_files=False)
graph.layout = dcc.Graph(figure=_FIGURES[0])

slider = Dash("slider", server=server, url_base_pathname="/slider/", include_assets_files=False)
slider.layout = html.Div(
    [dcc.Slider(0, STEPS, 1, value=0, marks=None, updatemode="drag", id="k"), dcc.Graph(id="plot")]
)


@slider.callback(Output("plot", "figure"), Input("k", "value"))
def ready_figure(k: int) -> dict[str, Any]:
    return _FIGURES[k]
