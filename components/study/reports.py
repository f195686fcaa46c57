"""How far a page's job has come, as its store in the browser reports it."""

from typing import Generic, Literal, TypeVar

from pydantic import BaseModel

from components.study.inputs import checked

Part = TypeVar("Part")

SOLVING = "Solving…"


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
    def again_display(self) -> str:
        """The `display` of the button that restarts the job."""
        return "block" if self.interruption else "none"

    @property
    def why_empty(self) -> str:
        """What to say in place of a plot while no part has a result."""
        if self.status == "running":
            return SOLVING
        return self.errors[max(self.errors)].message if self.errors else self.interruption


def report_of(part: type[Part], state: object, job: str | None) -> Report[Part]:
    """How far this job has come. What an older job left in the store does not count."""
    if job is None or not isinstance(state, dict) or state.get("id") != job:
        return Report(id="", status="running")
    return checked(Report[part], state)  # type: ignore[valid-type]
