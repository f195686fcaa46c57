"""Starts a page's job when its controls change, one request at a time.

A new job cancels the older one in its slot. Were two requests under way at once, the older could
arrive last and cancel the job that the page is waiting for.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate
from pydantic import BaseModel, Field

from components import ids, widgets
from components.study import inputs

PAUSE_MS = 150  # a dragged slider, or settings being restored, then start one job and not many

# Dash discards a call's answer once a newer call has begun, which makes this a debounce.
_QUEUE = """async function (again, ...given) {
    const pause = () => new Promise((done) => setTimeout(done, %d));
    do await pause(); while (dash_component_api.getLayout("%s")?.props.data);
    return { given, again, tab: (window.studyTab ??= Math.random().toString(36)) };
}"""


class Order(BaseModel):
    given: list[Any]
    tab: Annotated[str, Field(max_length=30)]


def job_row(name: str) -> Component:
    """The job's progress and Cancel, and a way to restart it once it has been interrupted."""
    again = widgets.button("Run again", id=f"{name}-again", display="none", variant="filled")
    stores = dcc.Store(id=f"{name}-order"), dcc.Store(id=f"{name}-starting")
    return html.Div([*stores, widgets.job_panel(name), again], className="job-row")


def again_button(name: str) -> Output:
    """Takes "block" to offer a restart, and "none" otherwise."""
    return Output(f"{name}-again", "display")


def on_change(
    app: Dash, name: str, controls: Sequence[ids.Id], outputs: Any, start: Callable[..., Any]
) -> None:
    """Call `start(slot, model, *values)` whenever the model or one of the controls changes."""
    order, starting = f"{name}-order", f"{name}-starting"
    app.clientside_callback(
        _QUEUE % (PAUSE_MS, starting),
        Output(order, "data"),
        Input(f"{name}-again", "n_clicks"),
        Input(ids.MODEL, "data"),
        *(Input(control, "value") for control in controls),
    )

    @app.callback(
        output=outputs,
        inputs=[Input(order, "data")],
        running=[(Output(starting, "data"), True, False)],
    )
    def started(stored: Any) -> Any:
        asked = inputs.checked(Order, stored)
        if len(asked.given) != len(controls) + 1:
            raise PreventUpdate
        return start(f"{name}-{asked.tab}", *asked.given)
