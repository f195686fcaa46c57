"""The page as plain HTML, which stands from the first moment until React has drawn the real one.

It is made from the same layout, with a box of the same size for each of Mantine's controls, so the
first frame is painted where it will stay. assets/shell/sketch.css styles the boxes.
"""

from collections.abc import Callable
from html import escape
from typing import Any

from dash.development.base_component import Component

HTML = "dash_html_components"
KEPT = "data-action", "data-argument", "data-card"  # the props that styles and scripts look for


def sketch(layout: Component) -> str:
    return f'<div id="sketch" inert aria-hidden="true">{_markup(layout)}</div>'


def _markup(node: Any) -> str:
    if isinstance(node, list | tuple):
        return "".join(map(_markup, node))
    if not isinstance(node, Component):
        return escape(node or "")
    described = node.to_plotly_json()
    kind, props = described["type"], described["props"]
    if described["namespace"] != HTML:
        return STAND_INS[kind](props) if kind in STAND_INS else _markup(props.get("children"))
    named = _kept(props, "id", "className")
    if style := props.get("style"):
        lengths = {name: f"{x}px" if isinstance(x, int) else x for name, x in style.items()}
        named["style"] = "; ".join(f"{name}: {value}" for name, value in lengths.items())
    return _element(kind.lower(), named, _markup(props.get("children")))


def _kept(props: dict[str, Any], *more: str) -> dict[str, str]:
    return {name.removesuffix("Name"): props[name] for name in (*more, *KEPT) if name in props}


def _element(tag: str, named: dict[str, str], content: str) -> str:
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in named.items())
    return f"<{tag}{attributes}>{content}</{tag}>"


def _box(kind: str, content: str = "children") -> Callable[[dict[str, Any]], str]:
    def markup(props: dict[str, Any]) -> str:
        looks = [f"as-{props[name]}" for name in ("size", "variant") if name in props]
        named = {"class": " ".join([kind, *looks, props.get("className", "")])}
        return _element("span", named | _kept(props) | _choice(props), _markup(props.get(content)))

    return markup


def _choice(props: dict[str, Any]) -> dict[str, str]:
    """The curve, or the setting of the view, that a control turns on."""
    name = props.get("value") or ("checked" in props and props["id"]["switch"].split("/")[-1])
    return {"data-choice": name} if name else {}


def _chip(props: dict[str, Any]) -> str:
    named = {"class": "mantine-Chip-label"} | _choice(props)
    label = _element("span", named, _markup(props["children"]))
    return _element("div", {"class": props["className"]}, label)


STAND_INS: dict[str, Callable[[dict[str, Any]], str]] = {
    "Button": _box("as-button"),
    "ActionIcon": _box("as-icon"),
    "ColorSchemeToggle": _box("as-icon", "lightIcon"),
    "Switch": _box("as-switch", "label"),
    "Chip": _chip,
    "MenuTarget": _box("opener"),
    "PopoverTarget": _box("opener"),
    "MenuDropdown": lambda _: "",
    "PopoverDropdown": lambda _: "",
}
