"""Several plots as the panels of one figure, so that they are saved as one picture."""

import math
from collections.abc import Sequence
from typing import Any

from components import theme


def panel(traces: list[Any], x: Any, y: Any, title: str = "", **marks: Any) -> theme.Figure:
    """`marks` are its `shapes` and `annotations`, in which "paper" means this panel."""
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1}
    heading = corner | {"text": title, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    marks["annotations"] = [heading, *marks.get("annotations", [])]
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, **marks}}


def axes_of(i: int) -> dict[str, str]:
    """What puts a trace in the panel of this number."""
    suffix = i + 1 if i else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def side_by_side(
    panels: Sequence[theme.Figure], columns: int, gaps: tuple[float, float], **settings: Any
) -> theme.Figure:
    """In reading order, with each name once in the legend. The `gaps`, across and down, are
    fractions of the room for all the panels."""
    rows = math.ceil(len(panels) / columns)
    figure: theme.Figure = {
        "data": [],
        "layout": theme.layout(shapes=[], annotations=[], **settings),
    }
    layout, named = figure["layout"], set()

    def listed(part: dict[str, Any]) -> dict[str, Any]:
        if "name" not in part:
            return part
        first = part["name"] not in named
        named.add(part["name"])
        return part | {"legendgroup": part["name"], "showlegend": first}

    for i, one in enumerate(panels):
        (row, column), (x, y), own = divmod(i, columns), axes_of(i).values(), one["layout"]
        across, down = _domain(column, columns, gaps[0]), _domain(rows - 1 - row, rows, gaps[1])
        layout[f"xaxis{x[1:]}"] = own["xaxis"] | {"domain": across, "anchor": y}
        layout[f"yaxis{y[1:]}"] = own["yaxis"] | {"domain": down, "anchor": x}
        figure["data"] += [listed(trace) | axes_of(i) for trace in one["data"]]
        for kind in "shapes", "annotations":
            for mark in own.get(kind, []):
                xref = f"{x} domain" if mark.get("xref") == "paper" else x
                yref = f"{y} domain" if mark.get("yref") == "paper" else y
                layout[kind].append(listed(mark) | {"xref": xref, "yref": yref})
    return figure


def _domain(place: int, count: int, gap: float) -> list[float]:
    size = (1 - gap * (count - 1)) / count
    start = place * (size + gap)
    return [start, min(start + size, 1.0)]
