"""An estimate of the chain's running time, by which a server picks out the long solves."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.operators.limits import dearer
from solvers.model.problem import Problem
from solvers.model.timeline import timeline
from solvers.solution import STEADY

# Seconds on one core of the machine in docs/performance.md, for a step with constant rates.
_PER_STEP, _PER_CLASS_AND_STEP = 2e-4, 1.2e-7
_PER_CLASS_AT_STEADY_STATE, _PER_CLASS_AND_OUTPUT = 6e-7, 4e-9
_VARYING, _COUPLED = 4.0, 9.0  # how much dearer a step is with t in the rates, or with feedback
_PROBES = np.linspace(0.05, 0.95, 7)
_SETTING_UP = 1e-3  # seconds


def chain_seconds(problem: Problem, times: Floats) -> float:
    """Right to within a factor of about three. Its own cost does not grow with N."""
    N, steady = problem.N, times[0] == STEADY
    if steady and not problem.has_feedback:
        return _SETTING_UP + dearer(problem) * _PER_CLASS_AT_STEADY_STATE * N
    end = 4 * problem.model.t_end if steady else float(times[-1])
    knots = timeline(problem, end).knots if end > 0 else np.zeros(2)
    factor = _VARYING if any(term.uses_time for term in problem.all_rates) else 1.0
    if problem.has_feedback:
        factor = _COUPLED
    steps = 25 + 3 * len(knots) + 2 * np.sqrt(N) * _journeys(problem, end, len(knots) - 2)
    stepping = dearer(problem) * factor * steps * (_PER_STEP + _PER_CLASS_AND_STEP * N)
    return float(stepping + _PER_CLASS_AND_OUTPUT * N * len(times))


def _journeys(problem: Problem, end: float, changes: int) -> float:
    """How many times a front crosses the chain: once, and partly again at each change in t."""
    feedback = dict.fromkeys(problem.totals, 1.0) | dict(problem.variables_start)
    t = np.linspace(0, end, 17)[:, None]
    drift = problem.forward(_PROBES, t, feedback) - problem.backward(_PROBES, t, feedback)
    distance = np.abs(np.nan_to_num(drift, posinf=0, neginf=0)).max() * end
    return float(min(np.sqrt(distance), 1 + 0.2 * min(changes, distance)))
