"""A grid of small plots of ρ against s, all in one figure so that it is saved as one picture."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from components import theme

Part = dict[str, Any]

GAP_ACROSS, GAP_DOWN = 0.1, 0.26  # between panels, as fractions of one panel's width and height


@dataclass(frozen=True)
class Panel:
    title: str
    traces: list[Part]
    labels: list[Part] = field(default_factory=list)


def grid_figure(panels: Sequence[Panel], columns: int, top: float) -> theme.Figure:
    """The panels in reading order, sharing the ranges 0 ≤ s ≤ 1 and 0 ≤ ρ ≤ top."""
    rows = len(panels) // columns
    layout = theme.layout(annotations=[], margin={"l": 48, "r": 10, "t": 48, "b": 40})
    layout["legend"] |= {"y": 1, "yref": "container", "yanchor": "top", "itemsizing": "constant"}
    data, named = [], set()
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        number = str(index + 1) if index else ""
        x, y, lowest, first = f"x{number}", f"y{number}", row == rows - 1, column == 0
        layout[f"xaxis{number}"] = theme.axis(
            "s" if lowest else "",
            domain=_domain(column, columns, GAP_ACROSS),
            anchor=y,
            range=[-0.02, 1.02],
            tickvals=[0, 0.25, 0.5, 0.75, 1],
            ticktext=["0", "", "0.5", "", "1"],
            showticklabels=lowest,
        )
        layout[f"yaxis{number}"] = theme.axis(
            "density ρ" if first else "",
            domain=_domain(rows - 1 - row, rows, GAP_DOWN),
            anchor=x,
            range=[-0.04 * top, top],
            nticks=5,
            showticklabels=first,
        )
        title = {"text": panel.title, "xref": f"{x} domain", "x": 0, "xanchor": "left"}
        above = {"yref": f"{y} domain", "y": 1, "yanchor": "bottom", "showarrow": False}
        layout["annotations"].append(title | above)
        inside = {"xref": x, "yref": y, "showarrow": False}
        layout["annotations"] += [inside | label for label in panel.labels]
        for trace in panel.traces:
            legend = {"showlegend": trace["name"] not in named, "legendgroup": trace["name"]}
            data.append(trace | legend | {"xaxis": x, "yaxis": y})
            named.add(trace["name"])
    if len(named) == 1:
        layout["showlegend"], layout["margin"]["t"] = False, 24
    return {"data": data, "layout": layout}


def _domain(place: int, count: int, gap: float) -> list[float]:
    size = 1 / (count + gap * (count - 1))
    start = place * size * (1 + gap)
    return [start, min(start + size, 1.0)]
