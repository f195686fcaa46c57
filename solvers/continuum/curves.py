"""What every continuum method does around its own formula: the flow, the times and the notices."""

from collections.abc import Callable

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.families import population
from solvers.continuum.assumptions import notices_for
from solvers.continuum.steady import long_run
from solvers.errors import NotApplicable, Notice
from solvers.flow.flow import Flow, flow_of
from solvers.model.problem import Problem
from solvers.solution import Curve, Sampling

_UNRESOLVED = (
    "Part of the continuum could not be resolved to two digits, because neighbouring cohorts "
    "part too quickly or a rate is too rough. Compare it with the chain."
)


def continuum_curve(
    method: str,
    problem: Problem,
    sampling: Sampling,
    formula: Callable[[Flow, Floats, Ints], Floats],
) -> Curve:
    """The curve of `formula(flow, times, classes)`, which gives the cell average of ρ for t > 0."""
    if sampling.steady:
        run = long_run(problem)
        flow, times = run.flow, np.array([run.time])
    else:
        flow, times = flow_of(problem, sampling.times[-1]), sampling.times
    classes, later = sampling.grid, times > 0
    density = np.empty(classes.shape)
    density[~later] = problem.initial.at_classes(classes[~later], 0.0)
    notices = notices_for(method, flow, sampling.steady)
    if later.any():
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            average = formula(flow, times[later], classes[later])
        density[later] = average * flow.coefficients.shares(classes[later], times[later, None])
        if not population(flow, times[later]).resolved:
            notices += (Notice("unresolved", _UNRESOLVED, (method,)),)
    if not np.isfinite(density).all():
        raise NotApplicable("overflow", "The continuum grows beyond the range of numbers.")
    return Curve(density, notices)
