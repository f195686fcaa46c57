"""What the API needs to know of one of its calculations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict

Series = list[float | None]


class Shape(BaseModel):
    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Endpoint:
    """POST /api/v1/`name`. The shapes only describe it, and say which keys a request may have.

    The values are checked where the command line's and Python's are, to give the same words. `now`
    gives the answer's JSON, or None if that is too long a piece of work for a request. Then the
    task `job` gives it, in base64.
    """

    name: str
    summary: str
    request: type[BaseModel]
    result: type[BaseModel]
    now: Callable[[Mapping[str, Any]], bytes | None]
    job: Callable[[Any], str]
