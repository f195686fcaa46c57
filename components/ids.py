"""The ids that the shell shares with the pages and with the scripts in assets/."""

from typing import Any

Id = dict[str, Any]
Update = tuple[Id | str, dict[str, Any]]  # a component and its new props


def control(kind: Any, path: Any) -> Id:
    """A control whose value is bound to the place `path` in the browser's workspace.

    The kinds, and how each maps its value, are in assets/shell/controls.mjs.
    """
    return {"control": kind, "path": path}


def switch(path: Any) -> Id:
    """The same for a control whose value is its `checked`."""
    return {"switch": path}


def setting(page: str, name: str) -> Id:
    """A control that is part of a page's view, and so goes into links and the autosave."""
    return control("plain", f"view/{page}/{name}")


def setting_name(control_id: Id) -> str:
    return control_id["path"].rpartition("/")[2]
