"""What surrounds every page: the header, the model panel and the dialogs."""

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, State, html
from dash.development.base_component import Component

from components import dialogs, ids, theme
from components.explore.layout import explore
from components.help import help_panel
from components.panel.layout import panel
from components.registry import PAGES
from components.widgets import action, attributes, button, icon, icon_button

# The kinds of control that Dash reports on. The script reads the sliders itself, and sooner.
RELAYED = "plain", "bound", "text", "form", "choice", "scale", "preset"


def layout(prefix: str) -> Component:
    skip = html.Button("Skip to the plots", className="skip", **action("skip"))
    asked = [dialogs.new(), dialogs.scale(), dialogs.latex(), dialogs.share(), dialogs.export()]
    return dmc.MantineProvider(
        [skip, _frame(prefix, panel()), _messages(), *asked, help_panel()],
        theme=theme.MANTINE,
        defaultColorScheme="auto",
    )


def outline(prefix: str) -> Component:
    """As much of the layout as can be seen before there is a model."""
    return _frame(
        prefix, html.Aside(html.Div(html.H2("Model"), className="card-head"), className="panel")
    )


def _frame(prefix: str, aside: Component) -> Component:
    main = html.Main([explore(), html.Div(id="other-page")], tabIndex=-1)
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
        button("Try again", size="compact-xs", className="offer-retry", **action("retry")),
        icon_button("close", "Dismiss", size="sm", **action("dismiss")),
    ]
    return html.Div([away, html.Div(said, className="message said")], id="messages", role="status")


def register(app: Dash) -> None:
    """Tell assets/shell/controls.mjs whenever a control changes. There is no other callback."""
    app.clientside_callback(
        f"""function () {{
            const all = dash_clientside.callback_context.states_list.flat();
            import("{app.get_asset_url("shell/controls.mjs")}").then((m) => m.controlsChanged(all));
        }}""",
        *(Input(ids.control(kind, ALL), "value") for kind in RELAYED),
        Input(ids.switch(ALL), "checked"),
        State(ids.control(ALL, ALL), "value"),
        State(ids.switch(ALL), "checked"),
    )
