"""The pages beside Explore, in the order of the header."""

from collections.abc import Callable
from dataclasses import dataclass

from dash import Dash
from dash.development.base_component import Component

from components.convergence import page as convergence
from components.fate import page as fate
from components.fit import page as fit
from components.layers import page as layers
from components.paper import page as paper
from components.sweep import page as sweep


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    layout: Callable[[], Component]
    register: Callable[[Dash], None]


PAGES: tuple[Page, ...] = (
    Page("layers", "Layers", layers.layout, layers.register),
    Page("convergence", "Convergence", convergence.layout, convergence.register),
    Page("sweep", "Sweep", sweep.layout, sweep.register),
    Page("fate", "Fate", fate.layout, fate.register),
    Page("fit", "Fit", fit.layout, fit.register),
    Page("paper", "Paper", paper.layout, paper.register),
)
