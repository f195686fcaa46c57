"""Reads what a callback is given. All of it has been in the browser, so all of it is checked."""

from typing import TypeVar

from dash.exceptions import PreventUpdate
from pydantic import BaseModel, ValidationError

from service.files import model_from_dict
from solvers.errors import ModelError
from solvers.formulas import parse_number
from solvers.model import Model

Checked = TypeVar("Checked", bound=BaseModel)


def checked(kind: type[Checked], data: object) -> Checked:
    """A store's contents. One that is empty, or is not what the server wrote, changes nothing."""
    try:
        return kind.model_validate(data)
    except ValidationError:
        raise PreventUpdate from None


def current_model(data: object) -> Model:
    if data is None:
        raise PreventUpdate
    return model_from_dict(data)


def checked_model(data: object) -> Model:
    """As `current_model`, but one that is not a model changes nothing."""
    try:
        return current_model(data)
    except ModelError:
        raise PreventUpdate from None


def typed_number(typed: object, field: str) -> float | None:
    """The number in a box, or None if the box is empty."""
    if typed is None or (isinstance(typed, str) and not typed.strip()):
        return None
    if isinstance(typed, bool) or not isinstance(typed, str | int | float):
        raise ModelError(field, "This must be a number, such as 0.5.")
    return parse_number(str(typed), field)


def marked(faults: dict[str, str], field: str, typed: object) -> float | None:
    """As `typed_number`, but a bad entry counts as empty and its cause is put into `faults`."""
    try:
        return typed_number(typed, field)
    except ModelError as error:
        faults[field] = error.message
        return None
