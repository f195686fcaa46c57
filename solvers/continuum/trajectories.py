"""The stagnation points c(t), with v(c, t) = 0, and the wavefronts ℓ(t) and r(t), with ẋ = v."""

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.fronts import wavefront_positions
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable, Notice
from solvers.flow.stagnation import branches
from solvers.solution import Trajectories
from solvers.system import System, as_line


def trajectories(system: System, times: Floats) -> Trajectories:
    """Where the system has no continuum they are NaN, and a notice says why."""
    try:
        flow = flow_until(as_line(system), float(times[-1]))
        times = np.minimum(times, flow.t_end)  # which stands for the steady state
        (left, right), zeros = wavefront_positions(flow, times), branches(flow, times)
    except NotApplicable as reason:
        unknown, none = np.full(len(times), np.nan), np.empty((len(times), 0))
        notices = (Notice(reason.code, reason.message),)
        stable, folds = none.astype(bool), np.empty((0, 2))
        return Trajectories(unknown, unknown, none, stable, folds, {}, notices)
    feedback = dict(flow.closure(times)) if flow.closure else {}
    return Trajectories(left, right, zeros.s, zeros.stable, zeros.folds, feedback)
