"""How far a study's job has come."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel

Outcome = TypeVar("Outcome")

SOLVING = "Solving…"


class PartError(BaseModel):
    field: str
    message: str


class Report(BaseModel, Generic[Outcome]):
    """The finished and the failed parts, by their place in the job, and the last that it posted."""

    status: Literal["running", "done", "cancelled", "lost"] = "done"
    results: dict[int, Outcome] = {}
    errors: dict[int, PartError] = {}
    interim: Any = None

    @property
    def running(self) -> bool:
        return self.status == "running"

    @property
    def why_empty(self) -> str:
        """What to say in place of a plot that no part has given."""
        if self.running:
            return SOLVING
        return self.errors[max(self.errors)].message if self.errors else "This was not solved."
