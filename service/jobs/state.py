"""What a job looks like from outside, and the rules that both ways of running it share."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from service.limits import Busy, named
from service.settings import settings
from solvers.errors import ModelError

Status = Literal["running", "done", "cancelled", "lost"]

# A browser wakes a hidden tab once a minute, so two minutes of silence mean that it has gone.
ABANDONED_SECONDS = 120
# A part that has been told to stop gets this long before its process is killed.
GRACE_SECONDS = 2.0
# A part whose process dies is tried once more; if that dies too, the part itself is the cause.
ATTEMPTS = 2

DIED = ModelError(
    "jobs", "The process solving this ended twice, perhaps for lack of memory. Try a smaller N."
)


@dataclass(frozen=True)
class JobState:
    """`results` and `errors` are by part index; an error has a `field` and a `message`.

    "done" means that every part is in one or the other. `progress` runs from 0 to 1. `interim`
    is the last that a running part has posted.
    """

    status: Status
    progress: float = 0.0
    results: dict[int, Any] = field(default_factory=dict)
    errors: dict[int, dict[str, str]] = field(default_factory=dict)
    interim: Any = None


def failure(error: ModelError) -> str:
    """The outcome of a part that failed. Outcomes travel and are kept as JSON text."""
    return json.dumps({"error": {"field": error.field, "message": error.message}})


def state_of(
    status: Status,
    progress: float,
    outcomes: Mapping[Any, str | bytes],
    posted: str | bytes | None = None,
) -> JobState:
    state = JobState(status, progress, interim=json.loads(posted) if posted else None)
    for index in sorted(outcomes, key=int):
        outcome = json.loads(outcomes[index])
        if "error" in outcome:
            state.errors[int(index)] = outcome["error"]
        else:
            state.results[int(index)] = outcome["result"]
    return state


def admit(own_jobs: int, all_jobs: int) -> None:
    """Refuse one more job when this many are running, the visitor's own and everyone's."""
    if own_jobs >= settings().max_jobs_per_visitor:
        limit = named("max_jobs_per_visitor")
        raise Busy("jobs", f"Your long solves have reached {limit}. Wait for one, or cancel it.")
    if all_jobs >= settings().max_jobs:
        limit = named("max_jobs")
        raise Busy("jobs", f"The server's long solves have reached {limit}. Try again shortly.")
