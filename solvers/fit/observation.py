"""From classes to measurements: the chance that a member of each class gives each value.

A class's readings are spread evenly from reading(n − ½) to reading(n + ½), and a normal error is
then added. A value with a width stands for its bin; one without has a density.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse import csc_array
from scipy.special import ndtr

from solvers.arrays import Floats, Ints
from solvers.errors import ModelError
from solvers.formulas import parse
from solvers.formulas.safe import evaluate
from solvers.model.scale import Units
from solvers.progress import tick
from solvers.system import Problem, Term
from solvers.tolerances import ROUNDING, TINY, ULP

_NOISE_REACH = 22.0  # deviations: beyond, a normal density is below the likelihood's deepest floor
MAX_PAIRS = 2_000_000  # of a class and a value, in one matrix
_POINT = 1e-4  # of the noise: a narrower spread changes a density by a part in 1e9
# A noisy density is smooth, so at many values its logarithm is interpolated from these few.
_NODES, _SPLINE_ERROR = 200, 1e-8


class Cells(NamedTuple):
    """Classes `n` (K,), each of which stands for those between two of the `edges` (K + 1,)."""

    n: Ints
    edges: Floats

    @classmethod
    def around(cls, n: Ints) -> "Cells":
        return cls(n, np.concatenate([[n[0] - 0.5], (n[:-1] + n[1:]) // 2 + 0.5, [n[-1] + 0.5]]))


@dataclass(frozen=True)
class Observer:
    """For each cell (K,): the chance that it is seen, the ends of its readings, and their noise."""

    seen: Floats
    low: Floats
    high: Floats
    noise: Floats

    @classmethod
    def of(cls, problem: Problem, cells: Cells, t: float) -> "Observer":
        seen, noise = (_term(problem, key).at_classes(cells.n, t) for key in ("seen", "noise"))
        at_edges = reading(problem, cells.edges, t)
        ends = np.array([at_edges[:-1], at_edges[1:]])
        if not np.isfinite(ends).all():  # as √n is at −½
            ends = np.where(np.isfinite(ends), ends, reading(problem, cells.n, t))
            if (faulty := ~np.isfinite(ends).all(axis=0) & (seen > 0)).any():
                n = cells.n[faulty][0]
                message = f"This is not finite in class {n}. Change it, or make that class unseen."
                raise ModelError("observation.reading", message)
            ends = np.where(seen > 0, ends, 0.0)
        return cls(seen, ends.min(axis=0), ends.max(axis=0), noise)

    def only(self, cells: slice | np.ndarray) -> "Observer":
        return Observer(self.seen[cells], self.low[cells], self.high[cells], self.noise[cells])

    def moments(self, weights: Floats) -> tuple[float, float]:
        """The mean and the variance of a measurement."""
        middle = (self.low + self.high) / 2
        mean = float(weights @ middle)
        squares = (middle - mean) ** 2 + (self.high - self.low) ** 2 / 12 + self.noise**2
        return mean, float(weights @ squares)

    def pairs(self, values: Floats, width: float | None) -> tuple[Ints, Ints]:
        """For each cell, the first of the rising `values` that it may give, and how many."""
        reach = _NOISE_REACH * self.noise + (width or 0.0) / 2 + ROUNDING * np.abs(self.high)
        first = np.searchsorted(values, self.low - reach)
        stop = np.searchsorted(values, self.high + reach, "right")
        return first, np.where(self.seen > 0, stop - first, 0)

    def matrix(self, values: Floats, width: float | None) -> csc_array:
        """The chance, or the density, of each value in each cell, as (values, cells)."""
        first, count = self.pairs(values, width)
        starts = np.append(0, np.cumsum(count))
        rows = np.arange(starts[-1]) - np.repeat(starts[:-1] - first, count)
        x = values[rows]
        low, high, noise = (np.repeat(part, count) for part in (self.low, self.high, self.noise))
        entries, sharp = np.empty(len(x)), noise == 0
        entries[sharp] = _sharp(x[sharp], width, low[sharp], high[sharp])
        entries[~sharp] = _blurred(x[~sharp], width, low[~sharp], high[~sharp], noise[~sharp])
        return csc_array((entries, rows, starts), shape=(len(values), len(count)))

    def chances(self, weights: Floats, values: Floats, width: float | None) -> Floats:
        """`matrix` times `weights`, in bounded memory."""
        occupied = weights > 0
        observer, weights = self.only(occupied), weights[occupied]
        if observer.noise.any() and len(values) > 4 * _NODES:
            return observer._interpolated(weights, values, width)
        return observer._in_blocks(weights, values, width)

    def _in_blocks(self, weights: Floats, values: Floats, width: float | None) -> Floats:
        block = np.cumsum(self.pairs(values, width)[1]) // MAX_PAIRS
        starts = np.flatnonzero(np.diff(block, prepend=-1))
        total = np.zeros(len(values))
        for cells in map(slice, starts, [*starts[1:], None]):
            tick()
            total += self.only(cells).matrix(values, width) @ weights[cells]
        return total

    def _interpolated(self, weights: Floats, values: Floats, width: float | None) -> Floats:
        """Nodes are added between two others for as long as the spline misses there."""
        logs = np.full(len(values), np.nan)

        def compute(places: Ints) -> None:
            logs[places] = np.log(self._in_blocks(weights, values[places], width) + TINY)

        by_value = np.searchsorted(values, np.linspace(values[0], values[-1], _NODES // 2))
        nodes = np.union1d(by_value, np.linspace(0, len(values) - 1, _NODES // 2).astype(int))
        compute(nodes)
        left, right = nodes[:-1], nodes[1:]
        while (between := right - left > 1).any():
            left, right = left[between], right[between]
            middle = np.searchsorted(values, (values[left] + values[right]) / 2)
            middle = middle.clip(left + 1, right - 1)
            compute(middle)
            guess = make_interp_spline(values[nodes], logs[nodes], k=5)(values[middle])
            missed, nodes = np.abs(guess - logs[middle]) > _SPLINE_ERROR, np.union1d(nodes, middle)
            left = np.union1d(left[missed], middle[missed])
            right = np.union1d(middle[missed], right[missed])
        return np.exp(make_interp_spline(values[nodes], logs[nodes], k=5)(values))


def _term(problem: Problem, key: str) -> Term:
    model, field = problem.model, f"observation.{key}"
    formula = model.formulas.get(field) or parse(getattr(model.observation, key))
    return Term(field, formula, problem.initial.constants)


@np.errstate(all="ignore")
def reading(problem: Problem, n: Floats | Ints, t: float) -> Floats:
    """What is measured at n, which need not be whole. It is not checked."""
    model, n = problem.model, np.asarray(n, float)
    if model.observation.reading is None:
        start, stop = Units(model).ends
        return start + (stop - start) / model.N * n
    names = {**problem.initial.constants, "n": n, "s": n / model.N, "t": np.float64(t)}
    return np.zeros(n.shape) + evaluate(model.formulas["observation.reading"].tree, names)


@np.errstate(all="ignore")
def _sharp(x: Floats, width: float | None, low: Floats, high: Floats) -> Floats:
    """Without noise. Off a grid, a value at which a whole class sits has a mass, not a density."""
    spread, sliver = high - low, 16 * ULP * np.maximum(np.abs(low), np.abs(high))
    single = spread <= sliver
    if width is None:
        held = single & (np.abs(x - low) <= sliver)
        inside = ~single & (low <= x) & (x < high) & ~np.isin(x, x[held])
        return np.where(inside, 1 / spread, held)
    below, above = x - width / 2, x + width / 2
    overlap = np.minimum(high, above) - np.maximum(low, below)
    held = (below <= low + sliver) & (low + sliver < above)
    return np.where(single, held, np.where(overlap > sliver, overlap / spread, 0.0))


def _blurred(x: Floats, width: float | None, low: Floats, high: Floats, noise: Floats) -> Floats:
    """A normal density averaged over the cell and over the bin, whose half-widths are a ≥ b.

    It is taken in the lower tail, where the normal's integrals keep their relative accuracy.
    """
    z = -np.abs(x - (low + high) / 2) / noise
    a, b = (pick(high - low, width or 0.0) / (2 * noise) for pick in (np.maximum, np.minimum))
    density = np.empty(len(x))
    point, both = a < _POINT, b >= _POINT
    one = ~point & ~both
    density[point] = _normal(z[point])
    density[one] = (ndtr(z[one] + a[one]) - ndtr(z[one] - a[one])) / (2 * a[one])
    z, a, b = z[both], a[both], b[both]
    corners = _ramp(z + a + b) - _ramp(z + a - b) - _ramp(z - a + b) + _ramp(z - a - b)
    density[both] = corners / (4 * a * b)
    return density.clip(0) * (width or 1.0) / noise


def _normal(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _ramp(z: Floats) -> Floats:
    """The normal density, integrated twice."""
    return z * ndtr(z) + _normal(z)
