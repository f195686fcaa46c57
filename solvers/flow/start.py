"""The initial density as the continuum takes it: smooth pieces, and what single classes add."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.flow.breaks import picks_classes, switches_in_s
from solvers.flow.coefficients import Coefficients
from solvers.flow.panels import HAIR
from solvers.flow.periodic import varies_quickly
from solvers.system.switches import TooManySwitches
from solvers.system.timeline import distinct, resolve
from solvers.tolerances import JUMP, SPECK

_MAX_PIECES = 400
_SLIVER = 1e-3  # of a class: so little beside a jump is rounding, and may lie on either side


@dataclass(frozen=True)
class InitialProfile:
    """U is smooth between `knots`, and may jump at `jumps`.

    The sum over classes is ∫U ds plus the `masses` at `places`: all of a start in one class, and
    the part of a class by which a jump lies off the midpoint between its two classes.
    `single` says whether any of them is a class that stands out from both its neighbours.
    """

    knots: Floats
    jumps: Floats
    places: Floats
    masses: Floats
    single: bool

    @property
    def alone(self) -> np.ndarray:
        """Which of the masses are such classes. The others may be negative."""
        return self.single & (self.masses > 0)


@lru_cache(maxsize=16)
def start_of(coefficients: Coefficients) -> InitialProfile:
    term, N = coefficients.problem.initial, coefficients.problem.N
    none = np.empty(0)
    if not term.uses_position:
        return InitialProfile(np.array([0.0, 1.0]), none, none, none, False)

    def beside(s: Floats, side: int) -> Floats:
        return coefficients.start(np.clip(s + side * (HAIR * s + SPECK), SPECK, 1 - HAIR))

    try:
        found = switches_in_s(term)
        marks = found.breaks
        if picks_classes(term):
            marks = np.union1d(marks, np.append(found.hints, [0, 1]))
        edges = np.concatenate([[0.0], distinct(marks, 1.0), [1.0]])
        knots = resolve(lambda s: beside(s, 1)[..., None], edges, found.hints)
    except TooManySwitches:
        raise _too_rough() from None
    if len(knots) > _MAX_PIECES or varies_quickly(term):
        raise _too_rough()
    left, right = beside(edges[1:-1], -1), beside(edges[1:-1], 1)
    jumps = edges[1:-1][np.abs(left - right) > JUMP * np.maximum(left, right)]
    n = np.unique(np.rint(marks * N)) if coefficients.period == 1 else none
    own = term.at_classes(n, 0.0)
    masses = own * _width(n, N) - [_cell_integral(coefficients, edges, k) for k in n]
    # An end class has only half a cell. What it holds beyond its neighbour counts for a whole one.
    inner = beside(n / N, 1)
    masses = masses + (own - inner) * (1 / N - _width(n, N))
    single = bool(np.any(own > 2 * np.maximum(beside(n / N, -1), inner)))
    return InitialProfile(knots, jumps, n / N, masses, single)


def _width(n: Floats, N: int) -> Floats:
    return np.where((n == 0) | (n == N), 0.5, 1.0) / N


def _cell_integral(coefficients: Coefficients, edges: Floats, n: float) -> float:
    """∫U ds over the s that are nearest to class n."""
    N = coefficients.problem.N
    low, high = max(n - 0.5, 0), min(n + 0.5, N)
    cuts = np.unique(np.clip(np.append(edges * N, n), low, high))
    widths = np.diff(cuts)
    middles = (cuts[:-1] + widths / 2)[widths > _SLIVER]
    return float(coefficients.start(middles / N) @ widths[widths > _SLIVER] / N)


def _too_rough() -> NotApplicable:
    return NotApplicable(
        "rough-start",
        "initial.density changes quickly from class to class all along the chain. No continuum "
        "describes that; the chain is exact.",
    )
