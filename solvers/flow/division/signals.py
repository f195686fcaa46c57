"""The variables and totals of a dividing population, as the panels of a closure."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.flow.division.mesh import Resolution
from solvers.flow.division.population import DividingPopulation
from solvers.model.problem import Problem
from solvers.model.timeline import timeline

_TOLERANCE = 3e-4  # about that of the cells
_RESOLUTION = Resolution(epsilon=0.0, detail=1e-3, fineness=1.5)
_DEGREE = 9
_FEWEST = 6  # steps: a panel with no more is not cut again
_FADED = 1e-6  # of its greatest: a smaller signal is not followed digit by digit


def signals_until(problem: Problem, t_end: float) -> tuple[tuple[str, ...], Floats, Floats, float]:
    """The arguments of a `Closure`. With an infinite `t_end`, up to the steady state."""
    population = DividingPopulation(problem, _RESOLUTION)
    if np.isinf(t_end):
        population.steady()
    else:
        population.at(t_end, t_end)
    trace = np.array(population.trace).T
    edges = np.concatenate([[0], timeline(problem, population.t).switches, [population.t]])
    least = _FADED * np.abs(trace[1:]).max(axis=1)
    fits = [fit for span in pairwise(edges) for fit in _fits(trace, *span, least)]
    ends, values = zip(*fits, strict=True)
    return population.signals.names, np.array([0.0, *ends]), np.stack(values, axis=1), _TOLERANCE


def _fits(trace: Floats, start: float, end: float, least: Floats) -> list[tuple[float, Floats]]:
    """Polynomials that follow the trace, each with the end of its panel."""
    steps = trace[0][(trace[0] > start) & (trace[0] < end)]
    t = np.concatenate([[start], steps, [end]])
    values = np.array([np.interp(t, trace[0], row) for row in trace[1:]])
    xi, degree = 2 * (t - start) / (end - start) - 1, min(_DEGREE, (len(t) + 1) // 2)
    # Fitted as the change since the start, which is thus met exactly.
    design = (xi + 1)[:, None] * chebyshev.chebvander(xi, degree - 1)
    series = np.linalg.lstsq(design, (values - values[:, :1]).T)[0]
    misfit = np.abs(values[:, :1] + (design @ series).T - values)
    allowed = _TOLERANCE * (np.abs(values).max(axis=1) + least)
    if len(steps) > _FEWEST and np.any(misfit.max(axis=1) > allowed):
        middle = float(steps[len(steps) // 2])
        return _fits(trace, start, middle, least) + _fits(trace, middle, end, least)
    nodes = (panels.NODES + 1)[:, None] * chebyshev.chebvander(panels.NODES, degree - 1)
    return [(end, values[:, :1] + (nodes @ series).T)]
