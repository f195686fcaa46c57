"""The variables along one step: y = y₀ + ∫F dt, by Newton's method, so that none is too fast."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.flow.feedback.switches import FrozenSwitches
from solvers.flow.panels import RUNNING
from solvers.formulas.functions import Values
from solvers.model.problem import Problem

FADED = 1e-6  # of its greatest size: a signal below this no longer shows in what it drives
_NUDGE = 1e-7  # relative, for slopes by differences
_LOST = 1e-100  # of its greatest size: a variable below this is not followed any more
_E_FOLDINGS = 6.0  # over so many in a step, the collocation keeps nine digits of a variable


@dataclass(frozen=True)
class Update:
    """The variables (V, 16) as solved for, and with no store below 0. `courant` is the share that
    the step is of the longest that the faded ones allow."""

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
    rates = np.array(
        [np.broadcast_to(F(0.0, t, feedback), trials.shape[1:]) for F in problem.variables.values()]
    )
    jacobian = np.nan_to_num((rates[:, 1:] - rates[:, :1]) / nudge) * (y == guess)
    residual = guess[:, :1] + length * rates[:, 0] @ RUNNING - guess
    coupling = np.einsum("ijk,kl->iljk", jacobian, RUNNING).reshape(y.size, -1)
    try:
        change = np.linalg.solve(np.eye(y.size) - length * coupling, residual.ravel())
    except np.linalg.LinAlgError:
        change = np.full(y.size, np.nan)
    values = guess + change.reshape(y.shape)
    values[:, 0] = guess[:, 0]
    # One that has sunk out of sight may recover, so it keeps its relative accuracy.
    sunk = (np.abs(y).min(axis=1) < FADED * size) & (np.abs(y[:, 0]) > _LOST * size)
    paces = (
        np.median(np.abs(F[x != 0] / x[x != 0]))
        for F, x in zip(rates[sunk, 0], y[sunk], strict=True)
    )
    floored = values
    if np.any((values[:, 0] >= 0) & (values.min(axis=1) < 0)):
        now = {**now, **dict(zip(names, values, strict=True))}
        floors = np.where(_stores(switches.original, values[:, 0], now, t), 0, -np.inf)
        floored = np.maximum(values, floors[:, None])
    return Update(values, floored, length * float(max(paces, default=0)) / _E_FOLDINGS)


def _stores(problem: Problem, first: Floats, now: Values, t: Floats) -> np.ndarray:
    """Which variables cannot turn negative along the step: nothing draws on them once empty."""
    return np.array(
        [
            start >= 0 and bool(np.all(F(0.0, t, {**now, name: np.zeros(len(t))}) >= 0))
            for start, (name, F) in zip(first, problem.variables.items(), strict=True)
        ]
    )
