"""A study as a page declares it, and the calls by which assets/study/study.mjs runs any of them.

The server keeps nothing between calls. The browser holds a job's report together with the form
that started it, and sends the two together, so nothing that is drawn or saved can mix two forms.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dash.development.base_component import Component
from pydantic import Field

from components.calls import Answer, page_call, validated
from components.ids import Id, Update
from components.study.form import Form
from components.study.report import Report
from service import jobs
from service.exports import safe_filename
from service.jobs.tasks import Task
from service.limits import quickly
from service.web import visitor
from solvers.errors import ModelError
from solvers.system import Problem
from solvers.system.validity import check_terms


@dataclass(frozen=True)
class Job:
    """`start` checks a form and gives the payloads of `task`, whose answers are each an `outcome`.

    Unless it is `manual`, the job starts by itself whenever the form changes.
    """

    start: Callable[[Form], list[Any]]
    task: Task
    outcome: Any
    manual: bool = False


@dataclass(frozen=True)
class Study:
    """`show` gives the page's updates for a form and its job's report. With no job it does all the
    work, which is expected to take `seconds`."""

    name: str
    show: Callable[[Form, Report[Any]], Iterable[Update]]
    job: Job | None = None
    seconds: Callable[[Form], float] = lambda form: 0.0
    reads: Sequence[str] = ("model", "settings")  # of these two and "data"
    display: Sequence[Id] = ()  # settings that change what is shown, and start no job
    formats: Collection[str] = ()
    file: Callable[[Form, Report[Any], str], bytes] | None = None  # in one of the `formats`
    # For a click on a point, either a `model` and `view` to open in Explore or new `settings`.
    pick: Callable[[Form, dict[str, Any]], Answer] | None = None

    def __post_init__(self) -> None:
        _STUDIES[self.name] = self


@dataclass(frozen=True)
class Page:
    """`resets` has the settings that are emptied when the user chooses another "model", or another
    value of the setting whose name is the key."""

    path: str
    title: str
    layout: Callable[[], Component]
    studies: Sequence[Study]
    resets: Mapping[str, Sequence[Id]] = field(default_factory=dict)


_STUDIES: dict[str, Study] = {}


class StudyRequest(Form):
    name: str
    progress: dict[str, Any] = Field(default_factory=dict)
    format: str = ""
    point: dict[str, Any] = Field(default_factory=dict)

    @property
    def study(self) -> Study:
        if self.name not in _STUDIES:
            raise ModelError("name", "There is no such study.")
        return _STUDIES[self.name]

    @property
    def report(self) -> Report[Any]:
        outcome = self.study.job.outcome if self.study.job else Any
        return validated(Report[outcome], self.progress)  # type: ignore[valid-type]


@page_call()
def start_study(request: StudyRequest) -> Answer:
    if (job := request.study.job) is None:
        raise ModelError("name", "This study has no job.")
    try:
        if not job.manual:  # a fit may start from values that the panel refuses
            quickly(lambda: check_terms(Problem.of(request.model), request.model.t_end))
        payloads = job.start(request)
        started = jobs.submit(job.task, payloads, visitor(), request.slot) if payloads else None
    except ModelError as error:
        refusal = {"field": error.field, "message": error.message}
        return {"updates": request.updates, "refusal": refusal}
    return {"updates": request.updates, "job": started}


@page_call(lambda request: request.study.seconds(request))
def show_study(request: StudyRequest) -> Answer:
    return {"updates": list(request.study.show(request, request.report))}


@page_call()
def save_study(request: StudyRequest) -> Answer:
    study = request.study
    if study.file is None or request.format not in study.formats:
        raise ModelError("format", "This study has no such file.")
    name = safe_filename(f"{request.model.name} {study.name}", request.format)
    return {"name": name, "content": study.file(request, request.report, request.format)}


@page_call()
def pick_point(request: StudyRequest) -> Answer:
    """A click beside the points gives nothing."""
    try:
        return request.study.pick(request, request.point) if request.study.pick else {}
    except ModelError:
        raise
    except (LookupError, TypeError, ValueError):
        return {}
