"""The ids that the shell shares with the pages and with the scripts in assets/."""

from typing import Any

Id = dict[str, Any]

PAGE = "page"  # a store with the path of the page on show
MODEL = "model"  # a store with the last good model, as a model file's keys
OPEN_IN_EXPLORE = "open-in-explore"  # a store; writing {"model", "view"} to it opens them
EXPLORE = "explore"
OTHER_PAGE = "other-page"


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


def job(name: Any) -> Id:
    """The store that takes the id of a job to follow."""
    return {"job": name}


def job_state(name: str) -> Id:
    """The store that gets that job's status and finished parts."""
    return {"job-state": name}
