"""The controls, tables and notices that the pages beside Explore are built from."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, widgets
from solvers.errors import Kind

KINDS: dict[Kind, str] = {"doubt": "Doubt", "left-out": "Left out", "note": "Note"}


def switch(control_id: ids.Id, label: str, choices: dict[str, str], start: str = "") -> Component:
    """A labelled choice among a few, which starts at `start`, or else at the first."""
    data: Any = [{"value": value, "label": shown} for value, shown in choices.items()]
    value = start or data[0]["value"]
    control = dmc.SegmentedControl(id=control_id, data=data, value=value, size="xs")
    return html.Fieldset([html.Legend(label), control], className="picker")


def notice(message: str, subject: str = "", kind: Kind | None = None) -> Component:
    """Without a `kind` it is about the page, and not about a curve."""
    tag = [html.Span(KINDS[kind], className="kind")] if kind else []
    words: list[Any] = [*tag, *[html.B(f"{subject}. ")] * bool(subject), message]
    return html.P(words, className="notice", **widgets.attributes(data_kind=kind or "page"))


def notices(messages: Iterable[str], kind: Kind | None = None) -> list[Component]:
    return [notice(message, kind=kind) for message in dict.fromkeys(messages) if message]


def status_area(area_id: str) -> Component:
    return html.Div(id=area_id, className="status", role="status")


def table(head: Iterable[str], rows: Iterable[Iterable[Any]]) -> Component:
    """A small table whose first column names its rows."""
    body = [html.Tr([html.Th(name, scope="row"), *map(html.Td, cells)]) for name, *cells in rows]
    header = html.Thead(html.Tr([html.Th(title, scope="col") for title in head]))
    return html.Table([header, html.Tbody(body)], className="figures")
