"""The parts that every page is built from."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from components import ids, theme
from components.spelling import unbroken

TYPING_PAUSE_MS = 300
CLOSE: Any = {"aria-label": "Close"}  # for the button of a dialog


def attributes(**named: str) -> dict[str, Any]:
    """HTML attributes with a hyphen in their name: `aria_label` is `aria-label`."""
    return {name.replace("_", "-"): value for name, value in named.items()}


def action(name: str, argument: str = "") -> dict[str, Any]:
    """Attributes that make a click run the script's action of this name."""
    return attributes(data_action=name, data_argument=argument)


def icon(name: str) -> Component:
    return html.Span(className=f"icon icon-{name}", **attributes(aria_hidden="true"))


def button(label: str, **props: Any) -> Component:
    return dmc.Button(label, **{"variant": "default", "size": "xs"} | props)


def icon_button(name: str, label: str, **props: Any) -> Component:
    return dmc.ActionIcon(
        icon(name),
        variant="subtle",
        color="gray",
        buttonProps={"title": label},
        **attributes(aria_label=label),
        **props,
    )


def as_button(label: str) -> Any:
    """Makes a button of the box around a menu's target, which is given the menu's ARIA state."""
    return {"component": "button", "className": "opener", "title": label, "aria-label": label}


def text_box(box_id: ids.Id | str, **props: Any) -> Component:
    plain = {"size": "xs", "spellCheck": False, "autoComplete": "off"}
    return dmc.TextInput(id=box_id, **plain | props)


def number_box(box_id: ids.Id | str, label: str, value: str, **props: Any) -> Component:
    """A text box for `parse_number`: the stock number boxes misread 1e-4 and 0,5."""
    return text_box(
        box_id, label=label, value=value, **{"w": 96, "debounce": TYPING_PAUSE_MS} | props
    )


def picture_menu(name: str, title: str) -> Component:
    """Saves the plot in the card of this name."""
    items = [
        dmc.MenuItem(f"Save as {kind.upper()}", **action("picture", f"{name}.{kind}"))
        for kind in ("svg", "png")
    ]
    target = dmc.MenuTarget(icon("download"), boxWrapperProps=as_button(f"Save picture: {title}"))
    return dmc.Menu([target, dmc.MenuDropdown(items)], position="bottom-end", shadow="md")


def plot_card(name: str, title: str, caption: Any, plot: Any) -> Component:
    """A titled plot. `name` is unique on its page, and names the saved picture."""
    caption = unbroken(caption) if isinstance(caption, str) else caption
    head = html.Div([html.H2(unbroken(title)), picture_menu(name, title)], className="card-head")
    return html.Section(
        [head, plot, html.Div(caption, className="caption")],
        className="card",
        **attributes(data_card=name),
    )


def progress_bar(name: str, doing: str = "Solving", stop: str = "Cancel") -> Component:
    """Where assets/shell/jobs.mjs shows how far a job has come, with Cancel."""
    bar = html.Progress(max="1", **attributes(aria_label="Progress"))
    cancel = button(stop, size="compact-xs", **action("cancel", name))
    return html.Div([html.Span(doing), bar, cancel], className="job", **attributes(data_job=name))


def maths(markup: str) -> Component:
    """Typeset MathML. The markup must come from the typesetter, never from a user."""
    return html.Span(className="maths", **attributes(data_mathml=markup))


def swatch(pen: theme.Pen) -> Component:
    """A short length of the line that `pen` draws."""
    dash, gap = ("1px", "0px") if pen.dash == "solid" else pen.dash.split(",")[:2]
    style = {"color": pen.colour, "height": round(pen.width), "--dash": dash, "--space": gap}
    return html.Span(className="swatch", style=style)
