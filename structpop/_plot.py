"""`structpop.plot`. Plotly is loaded only when it is called."""

from typing import TYPE_CHECKING, Any

from solvers.errors import ModelError
from solvers.fate.answers import Fate
from solvers.fit.result import Fit
from solvers.solution import Solution

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def plot(result: Any, time: float | str | None = None) -> "Figure":
    """A Plotly figure of a `Solution`, `Fit` or `Fate`, with the look of the page.

    For a `Solution`, `time` picks one of its times. Without it, several give a film with a slider.
    """
    from plotly.graph_objects import Figure

    from components import notebook
    from components.fate.figures import fate_figure
    from components.fit.figures import fit_figure

    if isinstance(result, Solution):
        figure = notebook.solution_figure(result, time)
    elif isinstance(result, Fit):
        figure = fit_figure(result)
    elif isinstance(result, Fate):
        figure = fate_figure(result)
    else:
        raise ModelError("result", "Give the result of solve, fit or fate.")
    return Figure(notebook.on_paper(figure))
