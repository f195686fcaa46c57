"""The pages beside Explore, in the order of the header."""

from collections.abc import Callable
from dataclasses import dataclass

from dash import Dash
from dash.development.base_component import Component


@dataclass(frozen=True)
class Page:
    path: str
    title: str
    layout: Callable[[], Component]
    register: Callable[[Dash], None]


PAGES: tuple[Page, ...] = ()
