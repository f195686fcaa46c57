"""Refusals that the continuum shares. Each method asks in turn, so one is remembered."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from solvers.errors import NotApplicable

P = ParamSpec("P")
Result = TypeVar("Result")


def overflow() -> NotApplicable:
    return NotApplicable("overflow", "The population grows beyond the range of numbers.")


def remembered(function: Callable[P, Result]) -> Callable[P, Result]:
    """Like `lru_cache`, but a `NotApplicable` is kept as well as a result."""

    @lru_cache(maxsize=16)
    def outcome(*args: Any, **kwargs: Any) -> Result | NotApplicable:
        try:
            return function(*args, **kwargs)
        except NotApplicable as refusal:
            return NotApplicable(refusal.code, refusal.message)

    @wraps(function)
    def recall(*args: Any, **kwargs: Any) -> Result:
        found = outcome(*args, **kwargs)
        if isinstance(found, NotApplicable):
            raise NotApplicable(found.code, found.message)
        return found

    return recall
