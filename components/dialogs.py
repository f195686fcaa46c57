"""The dialogs behind Share and Export."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components.explore.exports import POINTS_ACROSS_VIEW
from components.panel.layout import SCALES
from components.study.blocks import TABLE_FORMATS, segments
from components.widgets import CLOSE, action, attributes, button, progress_bar

DATA_FORMATS = ("csv", "xlsx", "npz", "json")
_FIRST = attributes(data_autofocus="true")  # takes the focus when its dialog opens


def _dialog(name: str, title: str, children: list[Component], **props: Any) -> Component:
    return dmc.Modal(
        children,
        id=name,
        title=title,
        size="lg",
        closeButtonProps=CLOSE,
        className="dialog",
        **props,
    )


def _copyable(name: str, label: str, rows: int) -> Component:
    box = dmc.Textarea(
        id=name, label=label, readOnly=True, size="xs", autosize=True, maxRows=rows, flex=1
    )
    copy = button("Copy", w=76, **action("copy", name), **attributes(aria_label=f"Copy: {label}"))
    status = html.P(className="caption", role="status")
    return html.Div([box, copy, status], className="copyable")


def _answer(title: str, parts: Sequence[Component], **props: Any) -> Component:
    """One answer to a dialog's question: a large button that explains itself."""
    return html.Button([html.B(title), *parts], className="answer", **props)


def _part(title: str, caption: str, *rows: list[Component]) -> Component:
    toolbars = [html.Div(row, className="toolbar") for row in rows]
    return html.Section(
        [html.H3(title), html.P(caption, className="caption"), *toolbars], className=title.lower()
    )


def new() -> Component:
    counts = [
        html.Span("As a textbook prints a birth and death process. The plot is of uₙ against n."),
        html.Span(["For example, births ", html.Code("0.5*n*(1 - n/N)")]),
    ]
    density = [
        html.Span(
            "Functions of s = n/N, which the chain multiplies by N. The plot is of ρ against s."
        ),
        html.Span(["For example, uptake ", html.Code("kf*(1 - s)")]),
    ]
    parts = [
        html.P("How are your rates written?", className="question"),
        _answer(SCALES["counts"], counts, **action("blank", "counts"), **_FIRST),
        _answer(SCALES["density"], density, **action("blank", "density")),
    ]
    # The focus goes on to the first rate, and must not come back to the button.
    return _dialog("new-dialog", "New model", parts, returnFocus=False)


def scale() -> Component:
    rewrite = [html.Span("The model stays the same."), html.Span(id="rewritten")]
    keep = [html.Span(id="kept")]
    parts = [
        html.P(id="scale-question", className="question"),
        _answer("Rewrite the formulas", rewrite, id="rewrite", **action("rewrite"), **_FIRST),
        _answer("Keep them as typed", keep, **action("reread")),
    ]
    return _dialog("scale-dialog", "Change the scale", parts)


def latex() -> Component:
    caption = "The chain and its continuum equations, with your formulas. They need amsmath alone."
    parts = [html.P(caption, className="caption"), _copyable("latex", "Equations in LaTeX", 16)]
    return _dialog("latex-dialog", "Equations", parts)


def share() -> Component:
    caption = (
        "The link itself holds the model, the view and the pinned runs. Nothing is stored on the "
        "server, and what follows the # opens on any other structpop too."
    )
    with_data = dmc.Checkbox(id="share-data", label="Include the data", size="xs", mt=10)
    parts = [
        html.P(caption, className="caption"),
        html.Div(with_data, id="share-offer", hidden=True),
        _copyable("share-link", "Link", 3),
        _copyable("share-embed", "The animation alone, for a course page", 3),
    ]
    return _dialog("share-dialog", "Share", parts)


def export() -> Component:
    classes = {"all": "Every class", "view": f"{POINTS_ACROSS_VIEW} across the view"}
    scope = [
        segments("export-times", "Times", {"film": "Every frame", "now": "This time"}),
        segments("export-classes", "Classes", classes),
    ]
    data = [button(kind.upper(), **action("data", kind)) for kind in DATA_FORMATS]
    pictures = [
        button(kind.upper(), **action("picture", f"distribution.{kind}")) for kind in ("svg", "png")
    ]
    moving = [button("Video", **action("video")), button("Offline page", **action("offline"))]
    tables, fates = (
        [button(kind.upper(), **action("download", f"{study}.{kind}")) for kind in TABLE_FORMATS]
        for study in ("sweep", "fate")
    )
    elsewhere = (
        "A plot on this page is saved from the arrow in its corner. What follows is Explore's."
    )
    parts = [
        _part("Sweep", "The table of this sweep, with a row for each point.", tables),
        _part("Fate", "The figures of the plots on this page.", fates),
        html.P(elsewhere, className="notice elsewhere"),
        _part(
            "Data",
            "Each curve chosen on Explore, at full precision and with its errors. The chain is "
            "named discrete. For a pinned run, first bring it back by its label.",
            scope,
            data,
        ),
        progress_bar("export"),
        _part(
            "Pictures",
            "The distribution on white for print, or its animation as a video or as one HTML "
            "file that needs no server. Every other plot is saved from the arrow in its corner.",
            pictures + moving,
        ),
        html.P(id="export-status", className="notice", role="status"),
        _copyable("export-python", "This view in Python", 9),
    ]
    return _dialog("export-dialog", "Export", parts)
