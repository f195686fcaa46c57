"""The cards of the Fit page, which has two studies: the comparison, and the fit."""

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import theme, widgets
from components.calls import Answer, Request, page_call
from components.fit import comparison, fitting, reading
from components.fit.example import MITES, MITES_MODEL, MITES_NAME
from components.fit.reading import FileReading
from components.panel.draft import Draft
from components.study import Page, blocks
from components.widgets import action, attributes, button
from service.files import model_from_dict
from solvers.methods import CHAIN

COMPARISON, FIT = comparison.STUDY.name, fitting.STUDY.name
CARDS = {  # each with its title and caption
    "fit-data": (
        "Data and model",
        "Bars count those measured. The solid line, and ln L above it, are the model's as the "
        "sliders stand.",
    ),
    "fit-profiles": (
        "Profiles",
        "The best ln L with one name held and the others refitted. The 95 % interval is where it "
        "stays above the dashed line.",
    ),
    "fit-residuals": (
        "Residuals",
        "Measured less expected, in standard deviations. If the model is right, 19 bars in 20 stay "
        "in the band, with no pattern.",
    ),
}


def layout() -> Component:
    compared = _plot_card("fit-data", html.Output(id="fit-score"))
    beside = [blocks.result(COMPARISON, compared, className="fit-comparison"), _fitting()]
    cards = _plot_card("fit-profiles"), _plot_card("fit-residuals")
    diagnostics = blocks.result(FIT, *cards, id="fit-diagnostics", hidden=True)
    notices = blocks.result(FIT, id="fit-notices", className="status", role="status")
    return blocks.page(
        _welcome(),
        _data(),
        html.Div(beside, className="fit-pair with-data"),
        html.Div([notices, diagnostics], className="page with-fit"),
        _earlier(),
        html.Div(blocks.state(COMPARISON), className="study-status"),
        id="fit",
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
        blocks.result(COMPARISON, id="fit-summary", className="with-data"),
        html.Div(buttons, className="tools"),
    ]
    rows = html.Div(id="fit-rows", tabIndex=0, role="group", **attributes(aria_label="First rows"))
    columns = html.Div([html.Fieldset(id="fit-columns", className="toolbar study-toolbar"), rows])
    notices = blocks.result(
        COMPARISON, id="fit-data-notices", className="status with-data", role="status"
    )
    return html.Section(
        [
            html.Div(head, className="fit-head"),
            html.Details([html.Summary(id="fit-about"), columns], id="fit-reading", open=True),
            html.P(id="fit-file-fault", className="notice fault", role="status"),
            notices,
        ],
        className="card with-file",
    )


def _plot_card(name: str, *more: Component) -> Component:
    plot = html.Div([*more, html.Div(id=name, className="plot")])
    return widgets.plot_card(name, *CARDS[name], plot)


def _fitting() -> Component:
    methods = {name: pen.label for name, pen in theme.pens().items()}
    named = attributes(aria_label="Method")
    method = blocks.menu(comparison.METHOD, methods, value=CHAIN, w=120, **named)
    start = button("Fit", id="fit-start", variant="filled", **action("fit"))
    names = dmc.CheckboxGroup(html.Div(id="fit-name-rows"), id=fitting.FREE, value=[], size="xs")
    take = blocks.result_button(FIT, "Use these values", "fit-take", **action("take-fit"))
    outcome = [
        html.Div(id="fit-verdict", role="status"),
        html.Div(id="fit-values"),
        html.P(id="fit-figures", className="caption"),
        html.Div([take, *blocks.downloads(FIT, ["json"])], className="toolbar"),
    ]
    return html.Section(
        [
            html.H2("Free parameters"),
            html.Div(names, id="fit-names", **attributes(data_enter="fit")),
            html.Div([start, method], className="toolbar"),
            blocks.state(FIT, "Fitting", "Stop"),
            blocks.result(FIT, *outcome, id="fit-outcome", className="with-fit"),
        ],
        className="card fit-controls",
    )


def _earlier() -> Component:
    caption = "The lowest AIC is the best supported. A gap under 2 is no reason to prefer a model."
    table = html.Div(id="fit-earlier", tabIndex=0, role="group", **attributes(aria_label="Fits"))
    return html.Section(
        [html.H2("Fits to these data"), table, html.P(caption, className="caption")],
        className="card with-fits",
    )


class KeptRequest(Request):
    reading: FileReading | None
    fits: list[fitting.ListedFit]


@page_call()
def show_kept(request: KeptRequest) -> Answer:
    table = "fit-earlier", {"children": fitting.fits_table(request.fits)}
    return {"updates": [table, *(reading.show(request.reading) if request.reading else ())]}


@page_call()
def open_example(request: Request) -> Answer:
    model = model_from_dict(MITES_MODEL)
    return {
        "model": Draft.of(model),
        "name": MITES_NAME,
        "text": MITES,
        "free": [*model.parameters],
    }


PAGE = Page("fit", "Fit", layout, [comparison.STUDY, fitting.STUDY])
