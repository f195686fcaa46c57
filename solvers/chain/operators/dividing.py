"""The operator with division: A = T + R, where R = 2·P·B gives birth to the daughters.

T is the tridiagonal or banded rest, in which a mother who divides is lost.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complexes, Floats, Ints
from solvers.chain.operators.generations import Generations
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.operator import Solve
from solvers.chain.operators.splits import Split
from solvers.chain.operators.steady import no_steady_state
from solvers.errors import NotApplicable
from solvers.system.lattice import Lattice

_WAITS = 1e1, 1e3, 1e5, 1e6  # the steps towards a steady state, in units of the slowest event
_MAX_WAITS = 40
_SETTLED = 1e-8  # of the peak, in the longest of them
_EXTINCT = 1e-30  # of the start


class Births(NamedTuple):
    """R on the states of a `lattice`, from the `first` on. `rate` is B as (K,) or (S, K)."""

    rate: Floats
    split: Split
    daughters: int
    lattice: Lattice
    first: int = 0

    def apply(self, rho: np.ndarray) -> np.ndarray:
        """Rρ, for a real or complex ρ."""
        if np.iscomplexobj(rho):
            parts, born = self.apply(np.stack([rho.real, rho.imag])), np.empty(rho.shape, complex)
            born.real, born.imag = parts
            return born
        mothers = self.daughters * self.rate * rho
        rows = mothers.reshape(-1, mothers.shape[-1])
        rows = np.pad(rows, [(0, 0), (self.first, 0)]) if self.first else rows
        return self._in_each(self.split.daughters, rows)[:, self.first :].reshape(mothers.shape)

    def transposed(self, values: Floats) -> Floats:
        """Rᵀy: the rate at which a mother's daughters bring her their values."""
        return self.daughters * self.rate * self._in_each(self.split.expected, values)

    def _in_each(self, operation: Callable[[Floats], Floats], values: Floats) -> Floats:
        if self.lattice.P == 1:
            return operation(values)
        found = np.empty(values.shape)
        for into, given in zip(self.lattice.apart(found), self.lattice.apart(values), strict=True):
            if given.size:
                into[...] = operation(given)
        return found

    def paths(self) -> Iterator[tuple[Ints, Ints]]:
        """Edges from mothers to daughters, among the states and as many further nodes."""
        P = self.lattice.P
        for k, rate in enumerate(self.lattice.apart(self.rate)):
            for origins, targets in self.split.paths(np.flatnonzero(rate), len(rate)):
                yield origins * P + k, targets * P + k


class Dividing(NamedTuple):
    rest: Hops | Jumping
    births: Births

    @property
    def size(self) -> int:
        return self.rest.size

    @property
    def varies(self) -> bool:
        return self.rest.varies

    @property
    def fastest(self) -> float:
        return self.rest.fastest

    @property
    def favoured(self) -> Floats:
        return (self.births.daughters * self.births.rate - self.rest.loss).max(axis=-1)

    def apply(self, rho: Floats) -> Floats:
        return self.rest.apply(rho) + self.births.apply(rho)

    def shifted(self, poles: Complexes, h: float, extra: int = 0, depth: float = 1.0) -> Solve:
        waits = h / poles[:, None]
        generations = Generations(self.rest.shifted(poles, h), self.births.apply, waits, depth)

        def solve(modes: Complexes) -> Complexes:
            modes[:, self.size :] *= waits
            modes[:, : self.size] = generations(np.ascontiguousarray(modes[:, : self.size]))
            return modes

        return solve

    def within(self, window: slice) -> "Dividing":
        rate, first = self.births.rate[..., window], self.births.first + window.start
        return Dividing(self.rest.within(window), self.births._replace(rate=rate, first=first))

    def reach(self, moving: slice, h: float) -> slice:
        return self.rest.reach(slice(0, moving.stop), h)

    def mean(self, weights: Floats) -> "Dividing":
        rate = self.births.rate
        rate = weights @ rate if rate.ndim == 2 else rate
        return Dividing(self.rest.mean(weights), self.births._replace(rate=rate))

    def departure(self, mean: "Dividing") -> Callable[[Floats], Floats]:
        rest = self.rest.departure(mean.rest)  # type: ignore[arg-type]
        if self.births.rate.ndim == 1:
            return rest
        births = self.births._replace(rate=self.births.rate - mean.births.rate)
        return lambda Z: rest(Z) + births.apply(Z)

    def steady(self, source: Floats, start: Floats) -> Floats:
        alive = self._alive((source > 0) | (start > 0))
        if not self.births.rate[alive].any():
            return self.rest.steady(source, start)
        try:
            return _settled(self._only(alive), source, start) * alive
        except np.linalg.LinAlgError:
            raise _still_changing() from None

    def _alive(self, occupied: np.ndarray) -> np.ndarray:
        """The classes to which hops, jumps and division lead from the occupied ones."""
        band = self.rest.band if isinstance(self.rest, Jumping) else Jumping(self.rest, ()).band
        origins, targets = map(np.concatenate, zip(band.moves, *self.births.paths(), strict=True))
        return _reachable(origins, targets, np.pad(occupied, (0, self.size)))[: self.size]

    def _only(self, alive: np.ndarray) -> "Dividing":
        """The same for those in the `alive` classes, with nothing that grows in the others."""
        rest = self.rest.losing(np.where(alive, self.rest.loss, np.abs(self.rest.loss)))
        return Dividing(rest, self.births._replace(rate=self.births.rate * alive))


def _reachable(origins: Ints, targets: Ints, occupied: np.ndarray) -> np.ndarray:
    """The classes to which moves lead from the occupied ones."""
    # Few solves need these, and they are slow to load.
    from scipy.sparse import csgraph, csr_array

    root, seeds = len(occupied), np.flatnonzero(occupied)
    edges = np.append(origins, np.full(len(seeds), root)), np.append(targets, seeds)
    graph = csr_array((np.ones(len(edges[0])), edges), shape=(root + 1, root + 1))
    found = np.zeros(root + 1, bool)
    found[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:root]


def _settled(A: Dividing, source: Floats, start: Floats) -> Floats:
    """Ever longer implicit Euler steps, which also serve where division and removal balance."""
    B = A.births.rate
    event = 1 / max(np.median(B[B > 0]), np.median(np.abs(A.rest.loss - B)))
    rho, pole = start, np.ones(1, complex)
    for count in range(_MAX_WAITS):
        if count < len(_WAITS):
            h = event * _WAITS[count]
            resolvent = A.shifted(pole, h)
            # It is positive just when nothing grows e-fold within the step.
            if resolvent(np.ones((1, A.size), complex)).real.min() <= 0:
                raise no_steady_state(
                    "division outweighs removal, so the population grows without bound."
                )
        change = resolvent((A.apply(rho) + source).astype(complex)[None])[0].real
        rho = rho + change
        if not source.any() and np.abs(rho).max() <= _EXTINCT * start.max():
            return np.zeros(A.size)
        if count >= len(_WAITS) - 1 and np.abs(change).max() <= _SETTLED * rho.max():
            return rho.clip(0)
    raise _still_changing()


def _still_changing() -> NotApplicable:
    return no_steady_state(
        "the population still changes after a million generations. It keeps growing, or "
        "settles too slowly to follow."
    )
