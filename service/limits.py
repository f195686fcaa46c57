"""Refusals that name their limit, and the clock that stops a solve."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from service.settings import settings, variable
from solvers.errors import ModelError
from solvers.progress import abandoned_if, watching

T = TypeVar("T")

# A solve that was expected to be short may hold a web thread for this much processor time.
REQUEST_SECONDS = 3.0


class Busy(ModelError):
    """Nothing is wrong with the input: the same request may succeed later."""


def named(limit: str) -> str:
    """A limit as a message gives it: "the limit of 200 (STRUCTPOP_MAX_PARAMETERS)"."""
    value = getattr(settings(), limit)
    shown = f"{value:g} s" if isinstance(value, float) else f"{int(value):,}"
    return f"the limit of {shown} ({variable(limit)})"


def require(limit: str, amount: float, field: str, what: str, cure: str) -> None:
    """Refuse an `amount` above the setting `limit`. `what` states the amount in words."""
    if amount > getattr(settings(), limit):
        raise ModelError(field, f"{what}, which is over {named(limit)}. {cure}")


def out_of_time() -> ModelError:
    return ModelError(
        "N",
        f"The solve was stopped at {named('max_solve_seconds')}. "
        "Use a smaller N, an earlier last time or slower rates.",
    )


@contextmanager
def time_limit() -> Iterator[None]:
    """Stop the solve in this block at its first tick past the limit."""
    deadline = time.monotonic() + settings().max_solve_seconds

    def check(fraction: float | None) -> None:
        if time.monotonic() > deadline:
            raise out_of_time()

    with watching(check):
        yield


def quickly(work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it proves too long for a request and belongs in a job."""
    return within(REQUEST_SECONDS, work)


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it needs more processor time than this."""
    deadline = time.thread_time() + seconds
    with abandoned_if(lambda: time.thread_time() > deadline):
        return work()
    return None
