"""What a study is asked. All of it has been in the browser, so all of it is checked."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

from pydantic import Field

from components.calls import Request
from components.fit.kept import KeptData
from components.ids import Id, Update, setting_name
from components.panel.draft import Draft
from components.study.wording import Wording
from solvers.errors import ModelError
from solvers.fit.data import Data
from solvers.formulas import parse_number
from solvers.model import Model


class Form(Request):
    """A page's model, data and settings. A setting is read by the id of its control, and a
    `ModelError` whose field is the setting's name is shown at that control."""

    draft: Draft | None = Field(default=None, alias="model")
    kept: KeptData | None = Field(default=None, alias="data")
    settings: dict[str, Any] = Field(default_factory=dict)
    width: float = Field(default=600, ge=0, le=1e4)  # of the plots, in pixels

    @cached_property
    def updates(self) -> list[Update]:
        return []

    @property
    def model(self) -> Model:
        if self.draft is None:
            raise ModelError("model", "There is no model.")
        return self.draft.model

    @property
    def words(self) -> Wording:
        return Wording(self.model)

    @cached_property
    def data(self) -> Data:
        if self.kept is None:
            raise ModelError("data", "There are no data.")
        return self.kept.data()

    def value(self, control: Id) -> Any:
        return self.settings.get(setting_name(control))

    def text(self, control: Id) -> str:
        value = self.value(control)
        return value.strip() if isinstance(value, str) else ""

    def number(self, control: Id) -> float | None:
        return typed_number(self.value(control), setting_name(control))

    def choice(self, control: Id, choices: Collection[str], usual: str = "") -> str:
        """With none of the choices made it is the `usual` one, or else the first."""
        chosen = self.text(control)
        return chosen if chosen in choices else usual or next(iter(choices))

    def update(self, component: Id | str, **props: Any) -> None:
        """Set props on the page, such as a box's hint. They stand even if the form is refused.
        With `chosen`, a setting takes that value as if the user had chosen it."""
        self.updates.append((component, props))


def typed_number(typed: object, field: str) -> float | None:
    """The number in a box, or None if the box is empty."""
    if typed is None or (isinstance(typed, str) and not typed.strip()):
        return None
    if isinstance(typed, bool) or not isinstance(typed, str | int | float):
        raise ModelError(field, "This must be a number, such as 0.5.")
    return parse_number(str(typed), field)
