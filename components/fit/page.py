"""The cards of the Fit page. The scripts in assets/fit/ fill them."""

import dash_mantine_components as dmc
from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from components import ids, theme, widgets
from components.fit.calls import CALLS
from components.fit.upload import read_data
from components.study import parts
from components.widgets import action, attributes, button
from service.settings import settings
from solvers.methods import CHAIN

__all__ = ["CALLS", "layout", "register"]

JOB, CONFIG, MOUNTED = "fit", "fit-config", "fit-mounted"


def layout() -> Component:
    return html.Div(
        [
            _welcome(),
            _data(),
            html.Div([_comparison(), _fitting()], className="fit-pair with-data"),
            parts.status_area("fit-notices"),
            html.Div([_profiles(), _residuals()], className="page with-fit"),
            _earlier(),
            html.Div(widgets.progress_bar(f"{JOB}-model"), className="job-row"),
            dcc.Store(id=CONFIG, data=theme.GRAPH_CONFIG),
            dcc.Store(id=MOUNTED),
        ],
        id="fit",
        className="page follows-model study",
    )


def _welcome() -> Component:
    box = dmc.Textarea(
        id="fit-paste",
        label="Or paste cells from a spreadsheet",
        placeholder="value\tcount\n0\t70\n1\t38",
        autosize=True,
        minRows=3,
        maxRows=8,
        size="xs",
        spellCheck=False,
    )
    buttons = [
        button("Choose a file", variant="filled", **action("pick-data")),
        button("Open the example", **action("example")),
    ]
    return html.Section(
        [
            html.H2("Hold the model against measurements"),
            html.P(
                "Drop a CSV, TSV or XLSX file here: a row for each individual, a histogram, or a "
                "column of counts for each time."
            ),
            html.Div(buttons, className="toolbar"),
            box,
            button("Read these cells", **action("read-cells")),
        ],
        className="card fit-welcome",
    )


def _data() -> Component:
    buttons = [
        button("Other data", size="compact-xs", **action("pick-data")),
        button("Remove", size="compact-xs", **action("remove-data")),
    ]
    head = [
        html.H2(id="fit-name"),
        html.Span(id="fit-summary"),
        html.Div(buttons, className="tools"),
    ]
    rows = html.Div(id="fit-rows", tabIndex=0, role="group", **attributes(aria_label="First rows"))
    columns = html.Div([html.Div(id="fit-columns", className="toolbar study-toolbar"), rows])
    return html.Section(
        [
            html.Div(head, className="fit-head"),
            html.Details([html.Summary(id="fit-about"), columns], id="fit-reading", open=True),
            parts.status_area("fit-data-notices"),
        ],
        className="card with-file",
    )


def _plot_card(name: str, title: str, caption: str, *more: Component) -> Component:
    plot = html.Div([*more, html.Div(id=name, className="fit-plot")])
    return widgets.plot_card(name, title, caption, plot)


def _comparison() -> Component:
    caption = (
        "Bars count those measured. The solid line, and ln L above it, are the model's as the "
        "sliders stand."
    )
    return _plot_card("fit-data", "Data and model", caption, html.Output(id="fit-score"))


def _fitting() -> Component:
    method = dmc.Select(
        id=ids.setting("fit", "method"),
        **attributes(aria_label="Method"),
        data=[{"value": name, "label": pen.label} for name, pen in theme.pens().items()],
        value=CHAIN,
        allowDeselect=False,
        size="xs",
        w=120,
    )
    start = button("Fit", id="fit-start", variant="filled", **action("fit"))
    outcome = [
        html.P(id="fit-verdict", role="status"),
        html.Div(id="fit-values"),
        html.P(id="fit-figures", className="caption"),
        html.Div(
            [
                button("Use these values", id="fit-take", px=8, **action("take-fit")),
                button("Download JSON", id="fit-save", px=8, **action("save-fit")),
            ],
            className="toolbar",
        ),
    ]
    return html.Section(
        [
            html.H2("Free parameters"),
            html.Div(id="fit-names", **attributes(data_enter="fit")),
            html.Div([start, method], className="toolbar"),
            widgets.progress_bar(JOB, "Fitting", "Stop"),
            html.Div(outcome, id="fit-outcome"),
        ],
        className="card fit-controls",
    )


def _profiles() -> Component:
    caption = (
        "The best ln L with one name held and the others refitted. The 95 % interval is where it "
        "stays above the dashed line."
    )
    return _plot_card("fit-profiles", "Profiles", caption)


def _residuals() -> Component:
    caption = (
        "Measured less expected, in standard deviations. If the model is right, 19 bars in 20 stay "
        "in the band, with no pattern."
    )
    return _plot_card("fit-residuals", "Residuals", caption)


def _earlier() -> Component:
    caption = "The lowest AIC is the best supported. A gap under 2 is no reason to prefer a model."
    table = html.Div(id="fit-earlier", tabIndex=0, role="group", **attributes(aria_label="Fits"))
    return html.Section(
        [html.H2("Fits to these data"), table, html.P(caption, className="caption")],
        className="card with-fits",
    )


def register(app: Dash) -> None:
    path = f"{settings().url_prefix}_page/read_data"
    app.server.add_url_rule(path, "read_data", read_data, methods=["POST"])
    script = app.get_asset_url("fit/page.mjs")
    app.clientside_callback(
        f'function (config) {{ import("{script}").then((m) => m.mounted(config)); }}',
        Output(MOUNTED, "data"),  # without an output, Dash makes no call for a new page
        Input(CONFIG, "data"),
    )
