"""What the pages beside Explore share: reading their inputs and jobs, and saying what is amiss.

Everything that a callback is given has been in the browser, a job's results too, so it is checked.
"""

import html as text
import textwrap
from collections.abc import Iterable
from typing import Any, Generic, Literal, TypeVar

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate
from pydantic import BaseModel, ValidationError

from components import ids, theme
from service.files import model_from_dict
from solvers.errors import ModelError
from solvers.formulas import parse_number
from solvers.model import Model

Part = TypeVar("Part")
Checked = TypeVar("Checked", bound=BaseModel)

MESSAGE_COLUMNS = 40  # fits the narrowest plot


class Failure(BaseModel):
    field: str
    message: str


class Report(BaseModel, Generic[Part]):
    """A job's finished and failed parts, by their place in the job."""

    id: str
    status: Literal["running", "done", "cancelled", "lost"]
    results: dict[int, Part] = {}
    errors: dict[int, Failure] = {}

    @property
    def interruption(self) -> str:
        if self.status == "cancelled":
            return "Cancelled, so this is incomplete. Press Run again for all of it."
        return "The server lost this job. Press Run again." if self.status == "lost" else ""

    @property
    def why_empty(self) -> str:
        """What to say in place of a plot while no part has a result."""
        if self.status == "running":
            return "Solving…"
        return self.errors[max(self.errors)].message if self.errors else self.interruption


def checked(kind: type[Checked], data: object) -> Checked:
    """A store's contents. One that is empty, or is not what the server wrote, changes nothing."""
    try:
        return kind.model_validate(data)
    except ValidationError:
        raise PreventUpdate from None


def report_of(part: type[Part], state: object, job: str | None) -> Report[Part]:
    """How far this job has come. What an older job left in the store does not count."""
    if job is None or not isinstance(state, dict) or state.get("id") != job:
        return Report(id="", status="running")
    return checked(Report[part], state)  # type: ignore[valid-type]


def current_model(data: object) -> Model:
    if data is None:
        raise PreventUpdate
    return model_from_dict(data)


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


def switch(control_id: ids.Id, label: str, choices: dict[str, str]) -> Component:
    """A labelled choice among a few, which starts at the first."""
    data: Any = [{"value": value, "label": shown} for value, shown in choices.items()]
    control = dmc.SegmentedControl(id=control_id, data=data, value=data[0]["value"], size="xs")
    return html.Fieldset([html.Legend(label), control], className="choices")


def notices(messages: Iterable[str]) -> list[Component]:
    return [html.P(message, className="notice") for message in dict.fromkeys(messages) if message]


def status_area(area_id: str) -> Component:
    return html.Div(id=area_id, className="status", role="status")


def again_display(report: Report[Any]) -> str:
    """The `display` of the button that restarts a job."""
    return "block" if report.interruption else "none"


def message_figure(message: str) -> theme.Figure:
    """A plot that says why it has no curves."""
    lines = (text.escape(line, quote=False) for line in textwrap.wrap(message, MESSAGE_COLUMNS))
    note = {"text": "<br>".join(lines), "showarrow": False, "font": {"size": 13}}
    centred = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    hidden = {"visible": False, "fixedrange": True}
    margin = dict.fromkeys("lrtb", 4)
    layout = theme.layout(xaxis=hidden, yaxis=hidden, annotations=[note | centred], margin=margin)
    return {"data": [], "layout": layout}


def log_axis(title: str, step: int = 1, **settings: Any) -> dict[str, Any]:
    """A tick at every `step` decades. Plotly sets its own powers larger than other ticks."""
    powers = [power for power in range(-15, 16) if power % step == 0]
    labels = [{0: "1", 1: "10"}.get(p, f"10<sup>{signed(p, 0)}</sup>") for p in powers]
    ticks = {"tickvals": [10.0**power for power in powers], "ticktext": labels}
    return theme.axis(title, type="log", **ticks, **settings)


def table(head: Iterable[str], rows: Iterable[Iterable[Any]]) -> Component:
    """A small table whose first column names its rows."""
    body = [html.Tr([html.Th(name, scope="row"), *map(html.Td, cells)]) for name, *cells in rows]
    header = html.Thead(html.Tr([html.Th(title, scope="col") for title in head]))
    return html.Table([header, html.Tbody(body)], className="figures")


def percent(fraction: float) -> str:
    return f"{float(f'{100 * fraction:.2g}'):g} %" if fraction >= 1e-6 else "< 0.0001 %"


def signed(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")
