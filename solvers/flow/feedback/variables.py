"""The variables along one step: y = y₀ + ∫F dt, by Newton's method, so that none is too fast."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.flow.feedback.switches import FrozenSwitches
from solvers.flow.panels import RUNNING
from solvers.formulas.functions import Values
from solvers.tolerances import FADED

_NUDGE = 1e-7  # relative, for derivatives by differences
_LOST = 1e-100  # of its greatest size: a variable below this is not followed any more
_E_FOLDINGS = 6.0  # over so many in a step, the collocation keeps nine digits of a variable


class Update(NamedTuple):
    """The variables (V, 16) as solved for, and with no store below 0. `courant` is the step over
    the longest that the faded ones allow."""

    values: Floats
    floored: Floats
    courant: float


def improved(
    switches: FrozenSwitches, guess: Floats, now: Values, size: Floats, t: Floats
) -> Update:
    """One Newton step from `guess`. `now` has all signals, with no store below 0."""
    problem, length = switches.problem, t[-1] - t[0]
    names = list(problem.variables)
    y = np.array([now[name] for name in names])
    nudge = _NUDGE * (np.abs(y).max(axis=1) + FADED * size + _LOST)[:, None]
    # Row 0 of each trial is y itself, and row 1 + j has variable j nudged.
    trials = y[:, None] + np.eye(len(y), len(y) + 1, 1)[..., None] * nudge[..., None]
    feedback = {**now, **dict(zip(names, trials, strict=True))}
    rates = np.empty(trials.shape)
    for row, F in zip(rates, problem.variables.values(), strict=True):
        row[:] = F(0.0, t, feedback)
    # A store that is held at 0 does not feel a change in its guess.
    jacobian = np.where(y == guess, np.nan_to_num((rates[:, 1:] - rates[:, :1]) / nudge), 0)
    residual = guess[:, :1] + length * rates[:, 0] @ RUNNING - guess
    coupling = np.einsum("ijk,kl->iljk", jacobian, RUNNING).reshape(y.size, -1)
    try:
        change = np.linalg.solve(np.eye(y.size) - length * coupling, residual.ravel())
    except np.linalg.LinAlgError:
        change = np.full(y.size, np.nan)
    values = guess + change.reshape(y.shape)
    values[:, 0] = guess[:, 0]
    floored = values.copy()
    solved = {**now, **dict(zip(names, values, strict=True))}
    for i in np.flatnonzero((values[:, 0] >= 0) & (values.min(axis=1) < 0)):
        # It is a store, and cannot turn negative, if nothing draws on it once it is empty.
        once_empty = solved | {names[i]: np.zeros(len(t))}
        if np.all(switches.original.variables[names[i]](0.0, t, once_empty) >= 0):
            floored[i] = np.maximum(values[i], 0)
    # One that has sunk out of sight may recover, so it keeps its relative accuracy.
    sunk = (np.abs(y).min(axis=1) < FADED * size) & (np.abs(y[:, 0]) > _LOST * size)
    paces = [np.median(np.abs(rates[i, 0] / y[i])[y[i] != 0]) for i in np.flatnonzero(sunk)]
    return Update(values, floored, length * float(max(paces, default=0)) / _E_FOLDINGS)
