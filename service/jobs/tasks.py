"""The functions that a job may run, and how one part is run."""

import importlib
import json
import logging
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from service.jobs.state import failure
from service.limits import time_limit
from solvers.errors import ModelError
from solvers.progress import watching

Task = Callable[[Any], Any]
Report = Callable[[float, str], None]  # the progress, and what is newly posted or ""
SomeTask = TypeVar("SomeTask", bound=Task)

log = logging.getLogger("structpop")

# Names leave this out, so that a checkout and an installed copy can share a queue.
_PARENT_PACKAGE = __name__.removesuffix("service.jobs.tasks")
REPORT_SECONDS = 0.1

_tasks: dict[str, Task] = {}
_posted: ContextVar[list[str]] = ContextVar("posted")


class Cancelled(BaseException):
    """Unwinds a part past every handler of ordinary errors."""


def task(function: SomeTask) -> SomeTask:
    """Let jobs run this module-level function, which takes JSON and gives JSON."""
    _tasks[name_of(function)] = function
    return function


def name_of(function: Task) -> str:
    return f"{function.__module__.removeprefix(_PARENT_PACKAGE)}:{function.__name__}"


def task_names() -> list[str]:
    return list(_tasks)


def find_task(name: str) -> Task:
    module = name.partition(":")[0]
    if name not in _tasks and module.startswith(("service.", "components.")):
        if module.startswith("components."):  # a page's task may need what the pages register
            importlib.import_module(_PARENT_PACKAGE + "components.application")
        importlib.import_module(_PARENT_PACKAGE + module)
    return _tasks[name]


def post(value: Any) -> None:
    """Show a little JSON, such as the best so far, to whoever polls the job. The latest wins."""
    _posted.get([])[:] = [json.dumps(value)]


def run_part(name: str, payload: Any, report: Report) -> str:
    """The part's outcome. `report` hears of its progress, and stops it by raising Cancelled."""
    progress, reported = 0.0, time.monotonic()
    posted: list[str] = []
    _posted.set(posted)

    def follow(fraction: float | None) -> None:
        nonlocal progress, reported
        progress = min(max(progress, float(fraction or 0.0)), 0.99)
        if time.monotonic() > reported + REPORT_SECONDS:
            reported = time.monotonic()
            report(progress, posted.pop() if posted else "")

    try:
        function = find_task(name)
        with time_limit(), watching(follow):
            return json.dumps({"result": function(payload)})
    except ModelError as error:
        return failure(error)
    except Cancelled:
        return failure(ModelError("jobs", "The solve was cancelled."))
    except MemoryError:
        return failure(ModelError("N", "There is not enough memory for this. Try a smaller N."))
    except Exception:
        log.exception("The task %s failed", name)
        return failure(ModelError("model", "A fault in structpop stopped this solve; see its log."))
