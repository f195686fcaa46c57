"""A solution as a figure that stands alone, with no page or script behind it."""

from html import escape
from numbers import Real
from typing import Any

import numpy as np

from components import plots, theme
from components.spelling import percent
from components.theme import Figure
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError
from solvers.methods import CHAIN, METHODS, by_trust
from solvers.model.scale import Units
from solvers.solution import STEADY, Solution
from solvers.studies.errors import DOUBT

POINTS = 1500  # of a curve: more than a screen can show
DOTS = 120  # up to this many classes in view, the chain is drawn as dots
SEEN = 1e-4  # of a frame's peak: in counts, the view opens on the classes above this
TOWERS = 4  # a class that is so many times the next highest would flatten the rest
FADED = 0.35  # the opacity of a curve that is in doubt
FRAME_MS = 60


def on_paper(figure: Figure) -> Figure:
    """A notebook may be dark, and has no stylesheet of ours to turn the ink light."""
    paper = dict.fromkeys(("paper_bgcolor", "plot_bgcolor"), theme.PAPER)
    return figure | {"layout": figure["layout"] | paper}


def solution_figure(solution: Solution, time: Any = None) -> Figure:
    rows = np.argsort(solution.times, kind="stable") if time is None else [_row(solution, time)]
    film = _Film(solution, np.asarray(rows))
    frames = [film.frame(row) for row in rows]
    layout = film.layout() | frames[0]["layout"]
    if len(frames) == 1:
        return {"data": frames[0]["data"], "layout": layout}
    labels = [f"{t:.3g}" for t in solution.times[rows]]
    return {"data": frames[0]["data"], "frames": frames, "layout": layout | _player(frames, labels)}


def _row(solution: Solution, time: Any) -> int:
    time = STEADY if isinstance(time, str) and time == "steady" else time
    if isinstance(time, Real) and (found := np.isclose(solution.times, float(time), 1e-9, 0)).any():
        return int(found.argmax())
    times = solution.times
    has = ", ".join(f"{t:g}" for t in times[:6]) + (", …" if len(times) > 6 else "")
    has = '"steady"' if solution.steady else has
    raise ModelError("time", f"The solution has no such time. It has {has}.")


class _Film:
    def __init__(self, solution: Solution, rows: Ints) -> None:
        self.solution, self.units = solution, Units(solution.model)
        self.methods = [name for name in theme.pens() if name in solution.density]
        best = next((name for name in by_trust() if name in solution.density), None)
        empty = np.zeros((len(solution.times), len(solution.n)))
        self.leading = np.nan_to_num(solution.density[best]) if best else empty
        peak = self.leading[rows].max(axis=1, keepdims=True)
        held = np.flatnonzero((self.leading[rows] > SEEN * peak).any(axis=0))
        first, last = 0, len(solution.n) - 1
        if solution.model.in_counts and len(held):
            room = (held[-1] - held[0]) // 10 + 2
            first, last = max(held[0] - room, first), min(held[-1] + room, last)
        self.view = np.arange(first, last + 1)
        heights = np.array([self._height(row) for row in rows])
        self.height = float(heights[len(heights) // 10 :].max()) or float(heights.max()) or 1.0

    def _height(self, row: int) -> float:
        *_, second, first = np.sort(np.append(self.leading[row], 0))[-2:]
        return float(second if first > TOWERS * second > first * SEEN else first)

    def layout(self) -> dict[str, Any]:
        ends = self.units.along_axis(self.solution.s[self.view[[0, -1]]])
        margin = 0.01 * (ends[1] - ends[0])
        return theme.layout(
            xaxis=theme.axis(
                escape(self.units.axis_title),
                range=[ends[0] - margin, ends[1] + margin],
                showgrid=False,
            ),
            yaxis=theme.axis(self.units.density_title, range=[0, 1.12 * self.height]),
            yaxis2=plots.FULL_HEIGHT,
            margin={"l": 64, "r": 20, "t": 112, "b": 48},
            showlegend=True,
            hovermode="x",
        )

    def frame(self, row: int) -> dict[str, Any]:
        solution, t = self.solution, self.solution.times[row]
        when = "steady state" if t == STEADY else f"t = {escape(self.units.time(t))}"
        title = ", ".join(
            filter(None, [escape(solution.model.name), f"N = {solution.model.N:,}", when])
        )
        heading = {"text": title, "subtitle": {"text": self._verdict(row)}, "x": 0.5, "y": 0.95}
        data = [self._curve(name, row) for name in self.methods] + self._markers(row)
        return {"name": str(row), "data": [*data, self._tower(row)], "layout": {"title": heading}}

    def _error(self, method: str, row: int) -> float:
        errors = self.solution.errors
        return float(errors[method][row]) if method in errors else np.nan

    def _verdict(self, row: int) -> str:
        about = "" if self.solution.errors_measured else "about "
        unchecked = {m for n in self.solution.notices if n.code == "unchecked" for m in n.methods}
        words = []
        for method in self.methods:
            label, error = METHODS[method].label, self._error(method, row)
            if error > DOUBT:
                words.append(f"{label}: {about}{percent(error)} out")
            elif np.isnan(error) and method in unchecked:
                words.append(f"{label}: unchecked")
            elif error >= 0 and METHODS[method].smooth:
                words.append(f"{label}: within {about}{escape(percent(error))}")
        return "; ".join(words)

    def _curve(self, method: str, row: int) -> dict[str, Any]:
        pen, y = theme.pens()[method], self.solution.density[method][row, self.view]
        kept = _outline(y)
        trace = {
            "type": "scatter",
            "name": pen.label,
            "x": self.units.along_axis(self.solution.s[self.view[kept]]),
            "y": y[kept],
            "mode": "lines",
            "line": pen.line,
            "opacity": FADED if self._error(method, row) > DOUBT else 1,
            "hovertemplate": "%{y:.5~g}",
        }
        if method == CHAIN and len(y) <= DOTS:
            return trace | {"mode": "markers", "marker": {"color": pen.colour, "size": 6}}
        beneath = method == CHAIN and any(METHODS[name].smooth for name in self.methods)
        return trace | {"line": theme.CHAIN_BENEATH.line} if beneath else trace

    def _markers(self, row: int) -> list[dict[str, Any]]:
        """Each has a place in the legend, since labels on lines that meet would overprint."""
        places: dict[str, list[float]] = {}
        for kind, s in plots.marked_paths(self.solution.trajectories):
            places.setdefault(kind, []).append(self.units.along_axis(float(s[row])))
        return [
            {
                "type": "scatter",
                "name": theme.MARKERS[kind].label,
                "x": [x for place in xs for x in (place, place, None)],
                "y": [0, 1, None] * len(xs),
                "yaxis": "y2",
                "mode": "lines",
                "line": theme.MARKERS[kind].line,
                "hoverinfo": "skip",
            }
            for kind, xs in places.items()
        ]

    def _tower(self, row: int) -> dict[str, Any]:
        """A class that is off the top of the plot is marked there, with its height."""
        k = int(self.leading[row].argmax())
        over, s = self.leading[row, k] > 1.12 * self.height, self.solution.s
        value = f"{self.units.density_symbol} = {self.leading[row, k]:.3g}"
        return {
            "type": "scatter",
            "x": [self.units.along_axis(float(s[k]))] if over else [],
            "y": [0.97],
            "yaxis": "y2",
            "mode": "markers+text",
            "marker": {"symbol": "triangle-up", "size": 10, "color": theme.pens()[CHAIN].colour},
            "text": [f" {value} in class {self.solution.n[k]:,} "],
            "textposition": "middle right" if k <= self.view.mean() else "middle left",
            "hoverinfo": "skip",
            "showlegend": False,
        }


def _outline(y: Floats) -> Ints:
    """The points that draw the same line: of each run of classes, the lowest and the highest."""
    if len(y) <= POINTS:
        return np.arange(len(y))
    length = -(-2 * len(y) // POINTS)
    runs = np.pad(np.nan_to_num(y), (0, -len(y) % length), "edge").reshape(-1, length)
    starts = length * np.arange(len(runs))
    picked = [starts + runs.argmin(axis=1), starts + runs.argmax(axis=1), [0, len(y) - 1]]
    return np.unique(np.concatenate(picked).clip(max=len(y) - 1))


def _player(frames: list[dict[str, Any]], labels: list[str]) -> dict[str, Any]:
    def go(names: Any, milliseconds: int = 0) -> dict[str, Any]:
        pace = {"frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}}
        return {
            "method": "animate",
            "args": [names, pace | {"mode": "immediate", "fromcurrent": True}],
        }

    steps = [go([x["name"]]) | {"label": text} for x, text in zip(frames, labels, strict=True)]
    buttons = [go(None, FRAME_MS) | {"label": "Play"}, go([None]) | {"label": "Pause"}]
    below = {"y": 0, "yanchor": "top", "pad": {"t": 52}}
    slider = below | {"steps": steps, "x": 0.2, "len": 0.8, "currentvalue": {"visible": False}}
    menu = {"type": "buttons", "buttons": buttons, "direction": "left", "x": 0, "xanchor": "left"}
    return {"sliders": [slider], "updatemenus": [below | menu], "height": 520}
