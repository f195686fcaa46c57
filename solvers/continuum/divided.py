"""The outer solution and the composite of a population that divides.

The founders, who have never divided, are cohorts like any others, and the outer solution adds their
daughters to them. In the composite, where one is at any moment decides when it divides, so there
all are taken from the moving cells of `solvers.flow.division`.
"""

from dataclasses import replace

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum.jump_ends import add_jump_layers
from solvers.errors import Notice
from solvers.flow.coefficients import ENDS, INWARD
from solvers.flow.division.cells import DAUGHTERS, MovingCells
from solvers.flow.division.mesh import Resolution
from solvers.flow.division.population import DividingPopulation
from solvers.solution import Curve, Sampling
from solvers.system import Problem
from solvers.tolerances import TINY

# Up to this N the coarsest cells are as good as the continuum is. From there they are refined, to
# three times as fine and no further: their own error is then about 2e-4 of the peak.
_COARSE_N, _FINEST = 500, 3
_NARROW = 2  # classes: over narrower cells a class takes the mean, and not the value at its s
_FEW_CLASSES, _MANY = 3, 0.02  # a note is due when so few classes hold this share of all
_LIGHT = Notice(
    "small-loads",
    "Division leaves many with a load of a few classes or none. The continuum halves a load for "
    "ever, and the chain cannot, so the composite is rough in the first classes.",
    ("composite",),
)


def with_daughters(founders: Curve, problem: Problem, sampling: Sampling) -> Curve:
    """The whole outer solution, given that of the founders."""
    if not problem.division:
        return founders
    N, end = problem.N, sampling.times[-1]
    population = DividingPopulation(problem, Resolution(0.0, 1 / N, 1.0))
    rows = zip(sampling.times, sampling.grid, strict=True)
    daughters = [population.at(t, end).at(n / N)[DAUGHTERS] for t, n in rows]
    return replace(founders, density=founders.density + daughters)


def divided_composite(problem: Problem, sampling: Sampling) -> Curve:
    N = problem.N
    fineness = float(np.clip(N / _COARSE_N, 1, _FINEST))
    population = DividingPopulation(problem, Resolution(1 / N, 1 / N, fineness))
    density, light = np.empty(sampling.grid.shape), False
    for row, t, n in zip(density, sampling.times, sampling.grid, strict=True):
        cells = population.at(t, sampling.times[-1])
        row[:] = _in_classes(cells, n, N)
        add_jump_layers(row, population.coefficients, population.just_now, n, population.feedback)
        row += _held(population, cells, n)
        nearest = cells.below(np.array(_FEW_CLASSES / N))[DAUGHTERS] - cells.mass[DAUGHTERS, 0]
        light |= nearest > _MANY * cells.mass.sum()
    if sampling.times[0] == 0:
        density[0] = problem.initial.at_classes(sampling.grid[0], 0.0)
    return Curve(density, (_LIGHT,) if light else ())


def _in_classes(cells: MovingCells, n: Ints, N: int) -> Floats:
    density = cells.at(n / N).sum(axis=0)
    narrow = cells.widths[cells.holding(n / N)] * N < _NARROW
    n = n[narrow]
    means = N * (cells.below((n + 0.5) / N) - cells.below((n - 0.5) / N)).sum(axis=0)
    # An end class has only half a cell. What it holds beyond its neighbour counts for a whole one.
    beside = cells.at(np.clip(n, 0.75, N - 0.75) / N).sum(axis=0)
    density[narrow] = np.where((n == 0) | (n == N), means + beside / 2, means)
    return density


def _held(population: DividingPopulation, cells: MovingCells, classes: Ints) -> Floats:
    """What an outward drift holds at the ends, which falls geometrically from class to class."""
    N, coefficients = population.problem.N, population.coefficients
    density = np.zeros(len(classes))
    for end, held in enumerate(cells.mass[:, [0, -1]].sum(axis=0)):
        if held > 0:
            at = ENDS[end], population.just_now, 0, population.feedback
            outflow = max(float(-INWARD[end] * coefficients.drift(*at)), 0.0)
            D = max(float(coefficients.spread(*at)), outflow)
            ratio = (D - outflow) / (D + outflow + TINY)
            density += N * held * (1 - ratio) * ratio ** np.abs(classes - N * end)
    return density
