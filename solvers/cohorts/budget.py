"""How much work the cohorts may take. It is counted and not timed, so a refusal is repeatable."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solvers.errors import NotApplicable
from solvers.flow.flow import Flow

# In steps of one cohort, of which a second does some 400,000.
STEPS = 4e6
_ROUND = 150  # what a round of steps costs, however few cohorts take part
_SELECTING = 2  # a step under selection, which finds the path and σ² together
_READING = 7  # a panel's cohorts read out at one time, judged and summed
_FED = 2  # any work under feedback, whose signals are read for each rate
_FREE_ROUNDS = 400  # of one set of paths; beyond them, each must be earned by the rates' changes
_ROUNDS_PER_CHANGE = 40

_left: ContextVar[list[float] | None] = ContextVar("steps left", default=None)


@contextmanager
def allowance(steps: float = STEPS) -> Iterator[None]:
    """All that is followed in this block shares one budget, or that of a block round it."""
    token = _left.set(_left.get() or [steps])
    try:
        yield
    finally:
        _left.reset(token)


def spend(flow: Flow, cohorts: int = 0, panels: int = 0) -> None:
    """Count one round, in which so many cohorts take a step and so many panels are read."""
    if left := _left.get():
        work = _ROUND + cohorts * (_SELECTING if flow.selects else 1) + panels * _READING
        left[0] -= work * (_FED if flow.closure else 1)
        if left[0] < 0:
            raise too_long(flow)


def most_rounds(changes: float) -> int:
    """How many tries a cohort may need to cross so many knots, breaks and natural steps."""
    return int(min(_FREE_ROUNDS + _ROUNDS_PER_CHANGE * changes, STEPS / _ROUND))


def too_long(flow: Flow) -> NotApplicable:
    return NotApplicable(
        "too-long",
        f"The rates change too often before t = {flow.t_end:g} for the continuum's cohorts to be "
        "followed. Ask for an earlier time.",
    )


def stuck(t: float) -> NotApplicable:
    return NotApplicable(
        "gave-up",
        f"The continuum gave up at about t = {t:.4g}, where its cohorts need ever shorter steps. "
        "A rate may be too rough there. The chain is exact.",
    )
