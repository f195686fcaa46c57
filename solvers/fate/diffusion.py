"""The Taylor closure's answers: those of a diffusion with the drift v and the variance εD.

Its exponent is ∫2v/D ds where the chain's is ∫ln(k⁺/k⁻) ds. The hops between cells are fitted to
that exponent (Scharfetter and Gummel), so the error on show is the closure's at any N. Two grids
finer than the classes are solved as chains, and extrapolated in their logarithms.

The `Mesh` cannot serve, for its central fluxes err in that exponent in proportion to N. With them
the time to extinction of an epidemic is 0.3 % out at N = 1000, and 25 % at N = 100,000.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from solvers.algebra.hopping import Hopping
from solvers.algebra.walk import NONE, Logs, Mask, log_sum, logs
from solvers.arrays import Floats, Ints
from solvers.continuum.taylor import TAYLOR, require_slow_variation
from solvers.errors import NotApplicable, Notice
from solvers.fate.arrival import arrived
from solvers.fate.lasting import Lasting, lasting
from solvers.fate.passage import Passage, passage
from solvers.fate.question import Question
from solvers.solution import STEADY, Sampling
from solvers.system import Term
from solvers.tolerances import ROUNDING

_FINE_UP_TO = 100_000  # classes: two and four cells to each, and past that one and two
_APART, _APART_IN_TAILS = 0.2, 0.05  # in a logarithm, and of it: more is not of second order
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)


@dataclass(frozen=True)
class _FittedGrid:
    """`cells` to a class, each around a node. The start stays on the nodes that are classes."""

    cells: int
    s: Floats
    walk: Hopping
    target: Mask
    start: Floats

    def on_classes(self, values: Logs) -> Logs:
        return values[:: self.cells].copy()


class Diffusion:
    def __init__(self, question: Question) -> None:
        self.notices: list[Notice] = []
        question.require_constant()
        self._question, self._problem = question, TAYLOR.admitted(question.system)
        if (N := self._problem.N) > TAYLOR.max_n_steady:
            raise NotApplicable(
                "taylor-too-large",
                "The Taylor closure costs more than the chain, so it stops at "
                f"N = {TAYLOR.max_n_steady:,}.",
            )
        require_slow_variation(self._problem, Sampling(np.array([STEADY]), np.array([0, N])))
        n = np.arange(N + 1)
        self._target = question.target.holds(n) if question.target else np.zeros(N + 1, bool)
        self._start = self._problem.initial.at_classes(n, 0.0)

    def _grids(self) -> Iterator[_FittedGrid]:
        N = self._problem.N
        for cells in (2, 4) if N <= _FINE_UP_TO else (1, 2):
            node = np.arange(cells * N + 1)
            s = node / (cells * N)
            target = self._target[node // cells] & self._target[-(-node // cells)]
            start = np.zeros(len(s))
            start[::cells] = self._start
            yield _FittedGrid(cells, s, self._walk(s, cells), target, start)

    def _walk(self, s: Floats, cells: int) -> Hopping:
        rates = self._problem.forward, self._problem.backward
        up, down = (_between(term, s[:-1] + _GAUSS * s[1]) for term in rates)
        spread = np.where(up + down > 0, up + down, 1.0)
        climb = (2 * (up - down) / spread).mean(axis=0) / cells
        hops = logs(
            self._problem.N * cells**2 / 2 * (_between(rates[0], s) + _between(rates[1], s))
        )
        hops[[0, -1]] += np.log(2)  # their cells are half as wide
        onward, back = hops[:-1] - np.log(exprel(-climb)), hops[1:] - np.log(exprel(climb))
        return Hopping(np.append(onward, NONE), np.append(NONE, back))

    def passage(self, classes: Ints) -> tuple[Passage, tuple[float, float]]:
        chances, times = [], []
        for grid in self._grids():
            one = passage(grid.walk, grid.target, logs(_between(self._problem.removal, grid.s)))
            chances.append(grid.on_classes(one.chance))
            times.append(grid.on_classes(one.time))
        found = Passage(np.minimum(self._limit(*chances), 0), self._limit(*times))
        return found.at(classes), found.from_start(logs(self._start))

    def lasting(self, classes: Ints) -> Lasting:
        self._question.require_constant(lineage=True)
        modes = []
        for grid in self._grids():
            loss = _between(self._problem.removal, grid.s)
            loss = loss - _between(self._problem.proliferation, grid.s)
            one = lasting(grid.walk, grid.target, loss, logs(grid.start))
            one.distribution[[0, -1]] += np.log(2)
            modes.append(_scaled(one.at(np.arange(0, len(grid.s), grid.cells))))
        coarse, fine = modes
        rate, size = (4 * fine.rate - coarse.rate) / 3, fine.log_rate
        if np.signbit(coarse.rate) == np.signbit(fine.rate) and _agree(coarse.log_rate, size):
            size = float(self._limit(np.array(coarse.log_rate), np.array(size)))
            rate = float(np.copysign(np.exp(size), fine.rate))
        else:
            size = float(logs(np.abs(rate)))
        shape = self._limit(coarse.distribution, fine.distribution)
        if np.isnan(shape[fine.distribution.argmax()]) or not np.isfinite(shape).any():
            raise NotApplicable("taylor-unresolved", _UNRESOLVED)
        value = None
        if coarse.value is not None and fine.value is not None:
            value = self._limit(coarse.value, fine.value)
        return _scaled(Lasting(rate, size, shape, value, fine.tie)).at(classes)

    def arrived(self, times: Floats) -> Floats:
        total, shares = self._start.sum(), []
        for grid in self._grids():
            asked = grid.target, _between(self._problem.removal, grid.s), grid.start / total
            shares.append(arrived(lambda z: grid.walk.transform(z, *asked), times))  # noqa: B023
        coarse, fine = shares
        limit = np.where(coarse > 0, fine * np.cbrt(fine / np.where(coarse > 0, coarse, 1)), fine)
        return (limit + self._start[self._target].sum() / total).clip(0, 1)

    @np.errstate(invalid="ignore")
    def _limit(self, coarse: Logs, fine: Logs) -> Logs:
        """Richardson's extrapolation, and NaN where the two grids are too far apart for it."""
        agree = _agree(coarse, fine)
        if (~agree & ~(np.isnan(coarse) & np.isnan(fine))).any():
            self.notices.append(Notice("taylor-unresolved", _UNRESOLVED, (TAYLOR.name,)))
        return np.where(coarse == fine, fine, np.where(agree, (4 * fine - coarse) / 3, np.nan))


_UNRESOLVED = (
    "The Taylor closure is left out where it varies within a fraction of one class, as it does "
    "where mass collects at a point."
)


@np.errstate(invalid="ignore")
def _agree(coarse: Logs | float, fine: Logs | float) -> Mask:
    gap = np.abs(np.subtract(fine, coarse))
    return np.equal(coarse, fine) | (gap < _APART + _APART_IN_TAILS * np.abs(fine))


def _scaled(mode: Lasting) -> Lasting:
    """With mass 1 and a mean value of 1, over the classes at which it is known."""

    def total(x: Logs) -> float:
        return max(log_sum(x[~np.isnan(x)]), -1e300)

    shape = mode.distribution - total(mode.distribution)
    value = None if mode.value is None else mode.value - total(shape + mode.value)
    return replace(mode, distribution=shape, value=value)


def _between(term: Term, s: Floats) -> Floats:
    """A rate between the classes too."""
    values = term(s, 0.0)
    if not (np.isfinite(values).all() and values.min() >= -ROUNDING * values.max()):
        raise NotApplicable(
            "taylor-undefined",
            f"The Taylor closure cannot be solved, for {term.field} is negative or not finite "
            "between two classes or at an end.",
        )
    return values.clip(0)
