"""What every continuum method does around its own formula: the flow, the times and the notices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.families import population
from solvers.continuum.assumptions import notices_for
from solvers.continuum.steady import long_run
from solvers.errors import NotApplicable, Notice
from solvers.flow.flow import Flow, flow_of
from solvers.solution import Curve, Sampling
from solvers.system import Problem

_UNRESOLVED = (
    "Part of the continuum could not be resolved to two digits, because neighbouring cohorts "
    "part too quickly or a rate is too rough. Compare it with the chain."
)


class CurveValues(NamedTuple):
    """ρ (T, K), whether the cohorts that make it could be resolved, and a word on its patches."""

    density: Floats
    resolved: bool
    patches: str = ""


def continuum_curve(
    method: str,
    problem: Problem,
    sampling: Sampling,
    formula: Callable[[Flow, Floats, Ints], Floats],
) -> Curve:
    """The curve of `formula(flow, times, classes)`, which gives the cell average of ρ for t > 0."""

    def values(times: Floats, classes: Ints) -> CurveValues:
        if sampling.steady:
            times = np.array([flow.t_end])
        average = formula(flow, times, classes)
        shares = flow.coefficients.shares(classes, times[:, None])
        scale = run.scale if run else 1
        return CurveValues(average * shares * scale, population(flow, times).resolved)

    run = long_run(problem) if sampling.steady else None
    flow = run.flow if run else flow_of(problem, sampling.times[-1])
    return curve_of(method, flow, sampling, values)


def curve_of(
    method: str, flow: Flow, sampling: Sampling, values: Callable[[Floats, Ints], CurveValues]
) -> Curve:
    """The start at t = 0 and `values(times, classes)` later, with the notices on the flow."""
    classes, later = sampling.grid, sampling.times > 0
    density = np.empty(classes.shape)
    density[~later] = flow.problem.initial.at_classes(classes[~later], 0.0)
    notices = notices_for(method, flow, sampling.steady)
    if later.any():
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            density[later], resolved, patches = values(sampling.times[later], classes[later])
        if patches:
            notices += (Notice("patches", patches, (method,)),)
        if not resolved:
            notices += (Notice("unresolved", _UNRESOLVED, (method,)),)
    if not np.isfinite(density).all():
        raise NotApplicable("overflow", "The continuum grows beyond the range of numbers.")
    return Curve(density, notices)


def in_turn(curves: list[Curve]) -> Curve:
    """One curve from those of successive times. Of each code, the last notice is kept."""
    notices = {notice.code: notice for curve in curves for notice in curve.notices}
    return Curve(np.vstack([curve.density for curve in curves]), tuple(notices.values()))
