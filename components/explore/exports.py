"""The numbers behind the view, as a file or as the Python that computes them."""

from typing import Literal

import numpy as np

from components.calls import Answer, page_call
from components.explore.request import ViewRequest
from components.explore.span import WHOLE
from service.exports import check_format, export, python_snippet, safe_filename
from service.limits import quickly
from service.solving import FEWER_VALUES, SolvePlan, plan_solve
from solvers.errors import ModelError

POINTS_ACROSS_VIEW = 2001


class ExportRequest(ViewRequest):
    format: str
    times: Literal["film", "now"]
    classes: Literal["all", "view"]

    def planned(self) -> SolvePlan:
        times = self.now
        if self.times == "film" and not self.view.steady:
            times = np.union1d(self.film_times(), times)
        in_view = self.classes == "view"
        window, points = (self.window(times), POINTS_ACROSS_VIEW) if in_view else (None, None)
        try:
            methods = self.methods(times)[0]
            planned = plan_solve(self.problem.model, times, methods, window, points, True)
        except ModelError as error:
            if error.field != "points":
                raise
            cause = error.message.removesuffix(FEWER_VALUES)
            raise ModelError("Data", f"{cause}Choose this time only, or the view.") from None
        check_format(self.format, planned.rows)
        return planned


def _export_seconds(request: ExportRequest) -> float:
    planned = request.planned()
    return request.seconds(planned.sampling.times) + planned.writing_seconds(request.format)


@page_call(_export_seconds)
def export_data(request: ExportRequest) -> Answer:
    content = export(request.planned().solve(), request.format)
    return {"name": safe_filename(request.model.name, request.format), "content": content}


@page_call()
def as_python(request: ViewRequest) -> Answer:
    model, now = request.problem.model, request.now
    points = POINTS_ACROSS_VIEW if model.N >= POINTS_ACROSS_VIEW else None
    methods = request.methods(now)[0] or None
    # Evenly spread points would pass over the mass of a long chain in counts.
    window = (quickly(lambda: request.window(now)) if points else None) or request.view.window
    return {
        "code": python_snippet(model, now, methods, None if window == WHOLE else window, points)
    }
