"""Small pictures of where a division or a jump takes an individual."""

import numpy as np
from dash import html
from dash.development.base_component import Component

from components.spelling import signed
from components.widgets import attributes
from solvers.arrays import Floats
from solvers.chain.operators.splits import SPLITS
from solvers.system import Problem

MOTHER = 40  # a class high enough for a binomial to have its shape, with bars that can be counted
MOST_BARS = 80
UNSEEN = 0.005  # of the highest bar: under half a pixel


def division_kernel(problem: Problem) -> Component | None:
    if problem.split is None:
        return None
    m = min(MOTHER, problem.N)
    chances = SPLITS[problem.split]().chances(m)
    return _bars(chances, 0, f"A daughter's class, from a mother in class {m}")


def jump_kernel(problem: Problem) -> Component | None:
    """From a class with room on both sides, and in counts one of the size of the usual counts."""
    if (jumps := problem.jumps) is None:
        return None
    n = min(problem.N // 2, jumps.reach) if problem.model.in_counts else problem.N // 2
    rates = np.insert(jumps.between_classes(n, 0.0, jumps.typical_feedback), jumps.reach, 0)
    if not rates.any():
        return html.P(f"No jump leaves class {n:,} at t = 0.", className="caption")
    seen = np.append(np.flatnonzero(rates > UNSEEN * rates.max()), jumps.reach)
    first, last = seen.min(), seen.max()
    return _bars(rates[first : last + 1], first - jumps.reach, f"Rate against j, from class {n:,}")


def _bars(values: Floats, first: int, title: str) -> Component:
    groups = np.array_split(values, min(len(values), MOST_BARS))
    bars = [html.I(style={"height": f"{x.max() / values.max():.1%}"}) for x in groups]
    ends = [html.Span(signed(end, 0)) for end in (first, first + len(values) - 1)]
    picture = html.Div(bars, className="bars", role="img", **attributes(aria_label=title))
    return html.Div([picture, html.Div([ends[0], html.Span(title), ends[1]], className="caption")])
