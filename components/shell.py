"""What surrounds every page: the header, the model panel and the dialogs."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from components import dialogs, ids, theme
from components.explore.layout import explore
from components.help import help_panel
from components.panel.layout import panel
from components.registry import PAGES
from components.widgets import action, attributes, button, icon, icon_button

# The kinds of control that Dash reports on. The script reads the sliders itself, and sooner.
RELAYED = "plain", "text", "form", "choice", "scale", "preset"


def layout(prefix: str) -> Component:
    stores = [dcc.Store(id=name) for name in (ids.PAGE, ids.MODEL, ids.OPEN_IN_EXPLORE)]
    skip = html.Button("Skip to the plots", className="skip", **action("skip"))
    asked = [dialogs.new(), dialogs.scale(), dialogs.latex(), dialogs.share(), dialogs.export()]
    return dmc.MantineProvider(
        [*stores, skip, _frame(prefix, panel()), _messages(), *asked, help_panel()],
        theme=theme.MANTINE,
        defaultColorScheme="auto",
    )


def outline(prefix: str) -> Component:
    """As much of the layout as can be seen before there is a model."""
    return _frame(
        prefix, html.Aside(html.Div(html.H2("Model"), className="card-head"), className="panel")
    )


def _frame(prefix: str, aside: Component) -> Component:
    main = html.Main([explore(), html.Div(id=ids.OTHER_PAGE)], tabIndex=-1)
    shade = html.Div(className="shade", **action("panel"))
    return html.Div([_header(prefix), aside, shade, main], className="shell")


def _header(prefix: str) -> Component:
    titles = {"": "Explore"} | {page.path: page.title for page in PAGES}
    links = [
        html.A(title, href=prefix + path, **action("go", path)) for path, title in titles.items()
    ]
    names = "new", "open", "save", "share", "export"
    buttons = [button(name.capitalize(), **action(name)) for name in names]
    scheme = dmc.ColorSchemeToggle(
        lightIcon=icon("contrast"),
        darkIcon=icon("contrast"),
        variant="subtle",
        color="gray",
        **attributes(aria_label="Switch between light and dark"),
    )
    tools = [*buttons, icon_button("help", "Help", **action("help")), scheme]
    return html.Header(
        [
            html.H1("structpop"),
            html.Nav(links, **attributes(aria_label="Pages")),
            button("Model", className="panel-toggle", variant="filled", **action("panel")),
            html.Div(tools, className="tools"),
        ]
    )


def _messages() -> Component:
    away = html.Div(
        "The server cannot be reached. Your model is safe in this browser, and the page will "
        "go on by itself when the server is back.",
        className="message away",
    )
    said = [
        html.Span(),
        button("Undo", size="compact-xs", className="offer-undo", **action("undo")),
        icon_button("close", "Dismiss", size="sm", **action("dismiss")),
    ]
    return html.Div([away, html.Div(said, className="message said")], id="messages", role="status")


def register(app: Dash) -> None:
    @app.callback(Output(ids.OTHER_PAGE, "children"), Input(ids.PAGE, "data"))
    def show_page(path: Any) -> Component | None:
        return next((page.layout() for page in PAGES if page.path == path), None)

    values = [Input(ids.control(kind, ALL), "value") for kind in RELAYED]
    switches = Input(ids.switch(ALL), "checked")
    mounted = State(ids.control(ALL, ALL), "value"), State(ids.switch(ALL), "checked")
    _relay(app, "controls", "controlsChanged", *values, switches, *mounted)
    _relay(app, "controls", "pageMounted", Input(ids.OTHER_PAGE, "children"), *mounted)
    _relay(app, "jobs", "jobsChanged", Input(ids.job(ALL), "data"))
    _relay(app, "keeping", "openInExplore", Input(ids.OPEN_IN_EXPLORE, "data"))


def _relay(app: Dash, module: str, function: str, *sources: Input | State) -> None:
    """Pass a list of each source's id, property and value to a function of assets/shell/."""
    app.clientside_callback(
        f"""function () {{
            const {{ inputs_list, states_list }} = dash_clientside.callback_context;
            const props = [inputs_list, states_list ?? []].flat(2);
            import("{app.get_asset_url(f"shell/{module}.mjs")}").then((m) => m.{function}(props));
        }}""",
        *sources,
    )
