"""Long work in other processes, with progress and Cancel.

A job is a task and a list of payloads. Each payload is a part, and parts run in parallel: on
Celery workers when there is a Redis and a worker, and otherwise in this machine's pool.
"""

import time
from typing import Any

from service.jobs import hub, redis_jobs
from service.jobs.state import JobState
from service.jobs.tasks import Task, name_of, post, task
from service.limits import require
from service.settings import settings
from solvers.errors import ModelError

__all__ = ["JobState", "cancel", "poll", "post", "submit", "task", "wait_for"]


def submit(task: Task, payloads: list[Any], visitor: str, slot: str) -> str:
    """Start a job and give its id. It replaces the visitor's older job in the same slot.

    A job that nobody polls for two minutes is dropped: its page has been closed.
    """
    count = len(payloads)
    require("max_sweep_points", count, "jobs", f"The job has {count:,} parts", "Ask for fewer.")
    order = (name_of(task), payloads, visitor, slot)
    return (settings().redis_url and redis_jobs.submit(*order)) or hub.submit(*order)


def poll(job_id: str) -> JobState:
    """Any id may be given: one that is unknown, as after a restart, is "lost"."""
    return redis_jobs.poll(job_id) if redis_jobs.owns(job_id) else hub.poll(job_id)


def cancel(job_id: str) -> None:
    """Stop the job and free its results."""
    (redis_jobs.cancel if redis_jobs.owns(job_id) else hub.cancel)(job_id)


def wait_for(job_id: str) -> Any:
    """The result of a job of one part, or None if the job was lost or cancelled."""
    deadline = time.monotonic() + 2 * settings().max_solve_seconds + 60  # its turn, then its run
    try:
        while (state := poll(job_id)).status == "running" and time.monotonic() < deadline:
            time.sleep(0.1)
    finally:
        cancel(job_id)
    if state.errors:
        raise ModelError(**state.errors[0])
    return state.results.get(0)
