"""The operator with division: A = T + R, where R = 2·P·B gives birth to the daughters.

T is the tridiagonal or banded rest, in which a mother who divides is lost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.arrays import Complexes, Floats, Ints
from solvers.chain.operators.generations import Generations
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.operator import Solve
from solvers.chain.operators.splits import Half, Split
from solvers.chain.operators.steady import no_steady_state
from solvers.errors import NotApplicable

_WAITS = 1e1, 1e3, 1e5, 1e6  # the steps towards a steady state, in units of the slowest event
_MAX_WAITS = 40
_SETTLED = 1e-8  # of the peak, in the longest of them
_EXTINCT = 1e-30  # of the start


class Dividing(NamedTuple):
    """`rate` is B as (K,) or (S, K). `first` is the lowest class of a window."""

    rest: Hops | Jumping
    rate: Floats
    split: Split
    first: int = 0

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
    def loss(self) -> Floats:
        """β − p + B."""
        return (self.rest.hops if isinstance(self.rest, Jumping) else self.rest).loss

    @property
    def favoured(self) -> Floats:
        return (2 * self.rate - self.loss).max(axis=-1)

    def births(self, rho: np.ndarray) -> np.ndarray:
        """Rρ, for a real or complex ρ."""
        if np.iscomplexobj(rho):
            parts, born = self.births(np.stack([rho.real, rho.imag])), np.empty(rho.shape, complex)
            born.real, born.imag = parts
            return born
        mothers = 2 * self.rate * rho
        rows = mothers.reshape(-1, self.size)
        rows = np.pad(rows, [(0, 0), (self.first, 0)]) if self.first else rows
        return self.split.daughters(rows)[:, self.first :].reshape(mothers.shape)

    def apply(self, rho: Floats) -> Floats:
        return self.rest.apply(rho) + self.births(rho)

    def shifted(self, poles: Complexes, h: float, extra: int = 0, depth: float = 1.0) -> Solve:
        waits = h / poles[:, None]
        generations = Generations(self.rest.shifted(poles, h), self.births, waits, depth)

        def solve(modes: Complexes) -> Complexes:
            modes[:, self.size :] *= waits
            modes[:, : self.size] = generations(np.ascontiguousarray(modes[:, : self.size]))
            return modes

        return solve

    def within(self, window: slice) -> "Dividing":
        rate, first = self.rate[..., window], self.first + window.start
        return Dividing(self.rest.within(window), rate, self.split, first)

    def reach(self, moving: slice, h: float) -> slice:
        return self.rest.reach(slice(0, moving.stop), h)

    def mean(self, weights: Floats) -> "Dividing":
        rate = weights @ self.rate if self.rate.ndim == 2 else self.rate
        return self._replace(rest=self.rest.mean(weights), rate=rate)

    def departure(self, mean: "Dividing") -> Callable[[Floats], Floats]:
        rest = self.rest.departure(mean.rest)  # type: ignore[arg-type]
        if self.rate.ndim == 1:
            return rest
        births = self._replace(rate=self.rate - mean.rate).births
        return lambda Z: rest(Z) + births(Z)

    def steady(self, source: Floats, start: Floats) -> Floats:
        alive = self._alive((source > 0) | (start > 0))
        if not self.rate[alive].any():
            return self.rest.steady(source, start)
        try:
            return _settled(self._only(alive), source, start) * alive
        except np.linalg.LinAlgError:
            raise _still_changing() from None

    def _alive(self, occupied: np.ndarray) -> np.ndarray:
        """The classes to which hops, jumps and division lead from the occupied ones."""
        band = self.rest.band if isinstance(self.rest, Jumping) else Jumping(self.rest, ()).band
        m, size = np.flatnonzero(self.rate), self.size
        if isinstance(self.split, Half):
            edges = [(m, m // 2), (m, m - m // 2)]
        else:  # by way of a ladder beside the chain, which leads to every class below
            n = np.arange(size)
            edges = [(m, size + m), (size + n[1:], size + n[:-1]), (size + n, n)]
        origins, targets = map(np.concatenate, zip(band.moves, *edges, strict=True))
        return _reachable(origins, targets, np.pad(occupied, (0, size)))[:size]

    def _only(self, alive: np.ndarray) -> "Dividing":
        """The same for those in the `alive` classes, with nothing that grows in the others."""
        loss = np.where(alive, self.loss, np.abs(self.loss))
        rest = self.rest
        if isinstance(rest, Jumping):
            rest = rest._replace(hops=rest.hops._replace(loss=loss))
        else:
            rest = rest._replace(loss=loss)
        return self._replace(rest=rest, rate=self.rate * alive)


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
    event = 1 / max(np.median(A.rate[A.rate > 0]), np.median(np.abs(A.loss - A.rate)))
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
