"""The controls, plots, tables and notices that the pages beside Explore are built from."""

from collections.abc import Iterable, Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, widgets
from components.widgets import action, attributes, button
from solvers.errors import Kind

KINDS: dict[Kind, str] = {"doubt": "Doubt", "left-out": "Left out", "note": "Note"}
TABLE_FORMATS = "csv", "xlsx"


def page(*children: Component, **props: Any) -> Component:
    return html.Div(children, className="page study", **props)


def toolbar(*controls: Component) -> Component:
    return html.Div(controls, className="card toolbar study-toolbar")


def result(study: str, *children: Any, className: str = "page", **props: Any) -> Component:
    """A part of the page that shows the study's result, and fades when that is out of date."""
    return html.Div(children, className=className, **attributes(data_result=study), **props)


def state(study: str, doing: str = "Solving", stop: str = "Cancel") -> Component:
    """Where the script shows the job's progress, or says why the result is not the current one."""
    again = button("Run again", size="compact-xs", variant="filled", **action("run-again", study))
    said = html.Div([html.Span(), again], className="message study-message", role="status")
    bar = widgets.progress_bar(study, doing, stop)
    return html.Div([said, bar], className="study-state", **attributes(data_study=study))


def status(study: str) -> Component:
    """The result's notices, at `<study>-notices`, and the study's state, which floats."""
    said = result(study, id=f"{study}-notices", className="status", role="status")
    return html.Div([said, state(study)], id=f"{study}-status", className="study-status")


def result_button(study: str, label: str, button_id: str, **props: Any) -> Component:
    """One that works only while the study's result is finished and current."""
    return button(label, id=button_id, disabled=True, **attributes(data_needs=study), **props)


def downloads(study: str, formats: Iterable[str] = TABLE_FORMATS) -> list[Component]:
    return [
        result_button(
            study,
            f"Download {kind.upper()}",
            f"{study}-download-{kind}",
            **action("download", f"{study}.{kind}"),
        )
        for kind in formats
    ]


def graph(graph_id: str, height: int) -> Component:
    """Takes the update `figure`."""
    plot = html.Div(className="plot")
    return html.Div(plot, id=graph_id, className="graph", style={"--height": f"{height}px"})


def options(choices: Mapping[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in choices.items()]


def segments(control_id: ids.Id | str, label: str, choices: Mapping[str, str]) -> Component:
    """A choice among a few, which starts at the first."""
    data, first, named = options(choices), next(iter(choices)), attributes(aria_label=label)
    return dmc.SegmentedControl(id=control_id, data=data, value=first, size="xs", **named)


def switch(control_id: ids.Id, label: str, choices: Mapping[str, str]) -> Component:
    control = segments(control_id, label, choices)
    return html.Fieldset([html.Legend(label), control], className="picker")


def menu(control_id: ids.Id | str, choices: Mapping[str, str], **props: Any) -> Component:
    return dmc.Select(id=control_id, data=options(choices), allowDeselect=False, size="xs", **props)


def notice(message: str, subject: str = "", kind: Kind | None = None) -> Component:
    """Without a `kind` it is about the page, and not about a curve."""
    words: list[Any] = []
    if kind:
        words.append(html.Span(KINDS[kind], className="kind"))
    if subject:
        words.append(html.B(f"{subject}. "))
    return html.P([*words, message], className="notice", **attributes(data_kind=kind or "page"))


def notices(messages: Iterable[str], kind: Kind | None = None) -> list[Component]:
    return [notice(message, kind=kind) for message in dict.fromkeys(messages) if message]


def table(head: Iterable[Any], rows: Iterable[Iterable[Any]]) -> Component:
    """A small table whose first column names its rows."""
    body = [html.Tr([html.Th(name, scope="row"), *map(html.Td, cells)]) for name, *cells in rows]
    header = html.Thead(html.Tr([html.Th(title, scope="col") for title in head]))
    return html.Table([header, html.Tbody(body)], className="figures")
