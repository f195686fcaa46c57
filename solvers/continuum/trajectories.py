"""The stagnation points c(t), with v(c, t) = 0, and the wavefronts ℓ(t) and r(t), with ẋ = v."""

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.fronts import wavefront_positions
from solvers.continuum.steady import final_flow
from solvers.errors import NotApplicable, Notice
from solvers.flow.flow import Flow, flow_of
from solvers.flow.stagnation import branches
from solvers.model.problem import as_line
from solvers.model.system import System
from solvers.model.validity import check_terms
from solvers.solution import STEADY, Trajectories


def trajectories(system: System, times: Floats) -> Trajectories:
    """Where the system has no continuum they are NaN, and a notice says why."""
    try:
        problem = as_line(system)
        if times[0] == STEADY:
            flow = final_flow(problem)
            return _of(flow, np.array([flow.t_end]))
        check_terms(system, float(times[-1]))
        return _of(flow_of(problem, times[-1]), times)
    except NotApplicable as reason:
        unknown, none = np.full(len(times), np.nan), np.empty((len(times), 0))
        notices = (Notice(reason.code, reason.message),)
        stable, folds = none.astype(bool), np.empty((0, 2))
        return Trajectories(unknown, unknown, none, stable, folds, {}, notices)


def _of(flow: Flow, times: Floats) -> Trajectories:
    left, right = wavefront_positions(flow, times)
    zeros = branches(flow, times)
    feedback = dict(flow.closure(times)) if flow.closure else {}
    return Trajectories(left, right, zeros.s, zeros.stable, zeros.folds, feedback)
