"""The controls, tables and notices that the pages beside Explore are built from."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids


def switch(control_id: ids.Id, label: str, choices: dict[str, str], start: str = "") -> Component:
    """A labelled choice among a few, which starts at `start`, or else at the first."""
    data: Any = [{"value": value, "label": shown} for value, shown in choices.items()]
    value = start or data[0]["value"]
    control = dmc.SegmentedControl(id=control_id, data=data, value=value, size="xs")
    return html.Fieldset([html.Legend(label), control], className="picker")


def notice(message: str, subject: str = "") -> Component:
    return html.P([html.B(f"{subject}. "), message] if subject else message, className="notice")


def notices(messages: Iterable[str]) -> list[Component]:
    return [notice(message) for message in dict.fromkeys(messages) if message]


def status_area(area_id: str) -> Component:
    return html.Div(id=area_id, className="status", role="status")


def table(head: Iterable[str], rows: Iterable[Iterable[Any]]) -> Component:
    """A small table whose first column names its rows."""
    body = [html.Tr([html.Th(name, scope="row"), *map(html.Td, cells)]) for name, *cells in rows]
    header = html.Thead(html.Tr([html.Th(title, scope="col") for title in head]))
    return html.Table([header, html.Tbody(body)], className="figures")
