"""An estimate of the chain's running time, by which a server picks out the long solves."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.limits import dearer
from solvers.solution import STEADY
from solvers.system import System
from solvers.system.moves import Hop
from solvers.system.timeline import timeline

# Seconds on one core of the machine in docs/performance.md, for a step with constant rates.
_PER_STEP, _PER_CLASS_AND_STEP = 2e-4, 1.2e-7
_PER_CLASS_AT_STEADY_STATE, _PER_CLASS_AND_OUTPUT = 6e-7, 4e-9
_VARYING, _COUPLED = 4.0, 9.0  # how much dearer a step is with t in the rates, or with feedback
_PROBES = np.linspace(0.05, 0.95, 7)
_SETTING_UP = 1e-3  # seconds


def chain_seconds(system: System, times: Floats) -> float:
    """Right to within a factor of about three. Its own cost does not grow with N."""
    N, states, steady = system.N, system.lattice.size - 1, times[0] == STEADY
    if steady and not system.has_feedback:
        return _SETTING_UP + dearer(system) * _PER_CLASS_AT_STEADY_STATE * states
    end = 4 * system.model.t_end if steady else float(times[-1])
    knots = timeline(system, end).knots if end > 0 else np.zeros(2)
    factor = _VARYING if any(term.uses_time for term in system.all_rates) else 1.0
    if system.has_feedback:
        factor = _COUPLED
    steps = 25 + 3 * len(knots) + 2 * np.sqrt(N) * _journeys(system, end, len(knots) - 2)
    stepping = dearer(system) * factor * steps * (_PER_STEP + _PER_CLASS_AND_STEP * states)
    return float(stepping + _PER_CLASS_AND_OUTPUT * states * len(times))


def _journeys(system: System, end: float, changes: int) -> float:
    """How many times a front crosses the chain: once, and partly again at each change in t."""
    feedback = dict.fromkeys(system.weights, 1.0) | dict(system.variables_start)
    t = np.linspace(0, end, 17)[:, None]
    drift = np.zeros((system.lattice.P, len(t), len(_PROBES)))
    for move in system.moves_of(Hop):
        drift[move.population] += move.drift(_PROBES, t, feedback)
    distance = np.abs(np.nan_to_num(drift, posinf=0, neginf=0)).max() * end
    return float(min(np.sqrt(distance), 1 + 0.2 * min(changes, distance)))
