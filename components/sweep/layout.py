"""The controls and cards of the Sweep page."""

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from components import ids, widgets
from components.study import parts, starting
from components.sweep.plan import BOXES, NOTHING, SMALL_SWEEP
from components.sweep.quantities import FATE, STATE, Card

JOB, PLAN, STATUS, SUMMARY = "sweep", "sweep-plan", "sweep-status", "sweep-summary"
POINT, OPEN, DOWNLOAD = "sweep-point", "sweep-open", "sweep-download"
FORMATS = {"csv": "Download CSV", "xlsx": "Download XLSX"}
ERROR_FOR, IF_LARGE = ids.setting("sweep", "error"), "sweep-if-large"
SHOW, TARGET = ids.setting("sweep", "show"), ids.setting("sweep", "target")
STATE_PLOTS, FATE_PLOTS, IF_FATE = "sweep-state", "sweep-fate", "sweep-if-fate"
ROWS = (0, 1)
PLOT_HEIGHT, TALL_PLOT_HEIGHT = 210, 320  # in two rows, and in one


def setting(row: int, name: str) -> ids.Id:
    return ids.setting("sweep", f"{name}{row + 1}")


def layout() -> Component:
    point = dmc.Select(
        id=POINT,
        **widgets.attributes(aria_label="Point to open"),
        placeholder="Choose a point",
        searchable=True,
        limit=200,
        size="xs",
        w=170,
    )
    actions = [
        point,
        widgets.button("Open in Explore", id=OPEN),
        *(widgets.button(label, id=f"{DOWNLOAD}-{kind}") for kind, label in FORMATS.items()),
    ]
    summary = [
        html.P(id=SUMMARY, className="caption", role="status"),
        *actions,
        starting.job_row(JOB),
    ]
    target = widgets.number_box(TARGET, "Target", "", w=150, placeholder="those never left")
    shown = [
        parts.switch(SHOW, "Show", {"state": "State", "fate": "Fate"}),
        html.Div(target, id=IF_FATE, hidden=True),
    ]
    rows = [*map(_row, ROWS), html.Div(shown, className="toolbar study-toolbar")]
    return html.Div(
        [
            html.Div(
                [
                    html.Div(rows, className="sweep-axes"),
                    html.Div(summary, className="toolbar sweep-summary"),
                ],
                className="card",
            ),
            html.Div(_cards(STATE), id=STATE_PLOTS, className="sweep-plots"),
            html.Div(_cards(FATE), id=FATE_PLOTS, className="sweep-plots", hidden=True),
            parts.status_area(STATUS),
            dcc.Store(id=PLAN),
            dcc.Download(id=DOWNLOAD),
        ],
        className="page follows-model study",
    )


def _cards(cards: dict[str, Card]) -> list[Component]:
    choices = {"small": "Skip it", "any": "Find it"}
    switch = parts.switch(ERROR_FOR, f"Above {SMALL_SWEEP} points", choices)
    error_for = html.Div(switch, id=IF_LARGE, hidden=True)
    return [
        widgets.plot_card(
            f"sweep-{name}",
            card.title,
            [card.caption, error_for] if name == "composite_error" else card.caption,
            widgets.graph(f"sweep-{name}", PLOT_HEIGHT if cards is STATE else TALL_PLOT_HEIGHT),
        )
        for name, card in cards.items()
    ]


def _row(row: int) -> Component:
    name = dmc.Select(
        id=setting(row, "name"),
        label="And against" if row else "Vary",
        value=NOTHING if row else None,
        data=[NOTHING] if row else [],
        allowDeselect=False,
        size="xs",
        w=104,
    )
    boxes = [
        widgets.number_box(setting(row, box), label, "", w=width)
        for box, label, width in zip(BOXES, ("From", "To", "Points"), (68, 68, 52), strict=True)
    ]
    spacing = parts.switch(setting(row, "spacing"), "Spacing", {"even": "Even", "log": "Log"})
    group = widgets.attributes(aria_label="Second parameter" if row else "First parameter")
    return html.Div(
        [name, *boxes, spacing], className="toolbar study-toolbar", role="group", **group
    )
