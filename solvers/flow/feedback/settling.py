"""When the variables and totals of a model with feedback have stopped changing, if they ever do."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.flow.feedback.integration import FeedbackIntegrator, OutOfWork
from solvers.flow.feedback.smoothness import SMOOTH
from solvers.flow.fitting import Samples
from solvers.system import Problem
from solvers.system.timeline import settled_time, timeline
from solvers.tolerances import FADED, TINY

_WINDOW = 1.5  # the steps from t over this to t are those that must show no change
_CREEP = 1e-11  # of a signal: a steady drift of more than this over them is no rounding
_ARRIVED = 1e-3  # in s: a population whose mean moves less over them is going nowhere
_FOR_EVER = 1e15  # times the model's time scale


def until_settled(problem: Problem) -> list[Samples]:
    """The steps up to a time when nothing has changed for a third of the run."""
    changing = settled_time(problem)
    line = timeline(problem, changing)
    run = FeedbackIntegrator(problem, np.append(np.unique(line.knots), np.inf), line.onset)
    terms = {**problem.variables, **problem.totals}
    names = list(terms)
    placed = [name in problem.totals and terms[name].uses_position for name in names]
    steps, means = list[Samples](), []
    restless = np.ones(len(names), bool)
    try:
        for step in run.steps():
            steps.append(step)
            means.append(run.state.mean)
            late = [x for x in steps if x.t[-1] > run.t / _WINDOW]
            restless = _changes(late, run.state.size)
            # A total may stand still only because the population has yet to reach what it counts.
            if np.ptp(means[-len(late) - 1 :]) > _ARRIVED:
                restless |= placed
            if len(steps) > 8 and run.t > _WINDOW * changing and not restless.any():
                return steps
            if len(steps) > 60 and (swings := _keeps_swinging(steps)).any():
                raise NotApplicable(
                    "no-steady-state",
                    f"The continuum reaches no steady state: {names[swings.argmax()]} still "
                    f"oscillates at t = {run.t:.4g}.",
                )
            if run.t * (run.pace or 1) > _FOR_EVER + changing * run.pace:
                break
    except OutOfWork:
        if not steps:
            raise
    raise NotApplicable(
        "no-steady-state",
        f"The continuum gave up its search for a steady state at t = {run.t:.4g}, where "
        f"{names[restless.argmax()]} is still changing.",
    )


def _signals(steps: list[Samples]) -> Floats:
    return np.hstack([step.values[:-1] for step in steps])


def _changes(late: list[Samples], size: Floats) -> np.ndarray:
    """Which signals change by more than their error, or else drift slowly but steadily."""
    values, tolerance = _signals(late), min(step.tolerance for step in late)
    level = np.abs(values).max(axis=1) + FADED * size
    changes = np.ptp(values, axis=1) > 3 * tolerance * level
    if changes.any() or tolerance > SMOOTH:
        return changes
    t = np.hstack([step.t for step in late])
    early, later = np.diff([np.interp(np.linspace(t[0], t[-1], 3), t, y) for y in values]).T
    return (np.abs(later) > _CREEP * level) & (np.abs(later - early) < np.abs(early) / 2)


def _keeps_swinging(steps: list[Samples]) -> np.ndarray:
    """Which signals have swung many times, as widely in the last third as in the one before."""
    third = len(steps) // 3
    before, late = _signals(steps[third : 2 * third]), _signals(steps[2 * third : 3 * third])
    width = np.ptp(late, axis=1)
    wide = width > np.maximum(0.95 * np.ptp(before, axis=1), 0.02 * np.abs(late).max(axis=1))
    return wide & (np.abs(np.diff(late)).sum(axis=1) > 6 * (width + TINY))
