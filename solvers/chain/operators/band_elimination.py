"""The steady state of a chain with long jumps and constant rates.

Where every class is soon left for good, or soon leads to one and the same class, LAPACK's solution
is accurate. Otherwise the classes are taken out one by one from the top, and their jumps passed on
(Grassmann, Taksar and Heyman, 1985). That subtracts nothing but proliferation, so switching between
basins may be exponentially slow, and the chain may fall into separate parts.
"""

import math

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.chain.accuracy import HUGE
from solvers.chain.operators.band import Band, BandFactors
from solvers.chain.operators.elimination import no_steady_state
from solvers.progress import tick
from solvers.tolerances import ROUNDING, TINY

_WELL_POSED = 1e7  # moves in the longest mean wait: LAPACK loses as many digits as this has
_NONE = -math.inf  # the logarithm of 0
_TICK = 1024  # classes


@np.errstate(all="ignore")
def band_steady(band: Band, source: Floats, start: Floats) -> Floats:
    """Where ρ̇ = Aρ + `source` leads from `start`. Raises `NotApplicable` if it grows for ever."""
    if (band.loss < 0).any():
        alive = reachable(*band.moves, (source > 0) | (start > 0))
        band = band._replace(loss=np.where(alive, band.loss, np.abs(band.loss)))
    rho = _removed(band, source) if band.loss.any() or source.any() else _kept(band, start)
    if rho is None:
        rho = np.exp(_Elimination(band, source, start).log_density())
    if rho.max() > HUGE:
        raise no_steady_state(
            f"recruits are so seldom removed that the density would grow past {HUGE:.0e}."
        )
    return rho


def reachable(origins: Ints, targets: Ints, occupied: np.ndarray) -> np.ndarray:
    """The classes to which moves lead from the occupied ones."""
    # Few solves need these, and they are slow to load.
    from scipy.sparse import csgraph, csr_array

    root, seeds = len(occupied), np.flatnonzero(occupied)
    edges = np.append(origins, np.full(len(seeds), root)), np.append(targets, seeds)
    graph = csr_array((np.ones(len(edges[0])), edges), shape=(root + 1, root + 1))
    found = np.zeros(root + 1, bool)
    found[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return found[:root]


def _removed(band: Band, source: Floats) -> Floats | None:
    """−A⁻¹b, if nobody's descendants last long."""
    system = BandFactors(band, 0.0)
    wait = system.solve(np.ones(len(source)), transposed=True)
    sound = wait.min() > 0 and wait.max() * (band.out + np.abs(band.loss)).max() < _WELL_POSED
    return system.solve(source).clip(0) if sound else None


def _kept(band: Band, start: Floats) -> Floats | None:
    """The equilibrium with the starting mass, if all soon reach the class at its peak."""
    fastest = band.out.max() + TINY
    peak = BandFactors(band, fastest / _WELL_POSED).solve(start).argmax()
    visit = fastest * (np.arange(len(start)) == peak)
    # Those removed at the peak are put back there, which is as if they had never left.
    rho = _removed(band._replace(loss=visit), visit)
    return None if rho is None else rho * (start.sum() / rho.sum())


class _Elimination:
    """The limit δ → 0 of (δ − A)ρ = δρ(0) + b, with the terms of order δ kept apart.

    The `fates` of a class are its rates of removal and of growth, and the time (the factor of δ)
    that a stay in it and above it lasts. Its `supply` is b and ρ(0). All are logarithms.
    """

    def __init__(self, band: Band, source: Floats, start: Floats) -> None:
        self.up, self.down, self.size = band.up, band.down, len(source)
        stored = np.ascontiguousarray(band.rates.T.clip(0))
        # As [from, to]. Only what lies within the band may be touched.
        self.rates = np.lib.stride_tricks.as_strided(
            stored.ravel()[band.down :],
            (self.size, self.size),
            (stored.strides[0] - stored.itemsize, stored.itemsize),
        )
        self.fates = np.log([band.loss.clip(0), (-band.loss).clip(0), np.ones(self.size)])
        self.supply = np.log([source, start])

    def log_density(self) -> Floats:
        pivots = [self._take_out(k) for k in reversed(range(self.size))][::-1]
        rho = np.full((2, self.size), _NONE)  # the terms of order 1 and of order δ
        for k, pivot in enumerate(pivots):
            if k % _TICK == 0:
                tick()
            senders = slice(max(k - self.up, 0), k)
            landing = np.log(self.rates[senders, k]) + rho[:, senders]
            inflow = np.logaddexp(self.supply[:, k], np.logaddexp.reduce(landing, axis=1))
            if pivot > _NONE:
                rho[:, k] = inflow - pivot
            elif inflow[0] == _NONE:
                rho[0, k] = inflow[1] - self.fates[2, k]
            else:
                raise no_steady_state(
                    "recruits keep arriving in classes from which none are ever removed, "
                    "so the population grows without bound."
                )
        return rho[0]

    def _take_out(self, k: int) -> float:
        """Pass on the jumps of the highest class that is left. Gives the rate of leaving it."""
        if k % _TICK == 0:
            tick()
        senders, takers = slice(max(k - self.up, 0), k), slice(max(k - self.down, 0), k)
        sent, taken = np.log(self.rates[senders, k]), np.log(self.rates[k, takers])
        removal, growth, _ = self.fates[:, k]
        leaving = np.logaddexp(np.log(self.rates[k, takers].sum()), removal)
        fates, supply = self.fates[:, senders], self.supply[:, takers]
        if leaving == growth == _NONE:  # whoever comes here stays for ever, here or above
            np.logaddexp(fates[0], sent, out=fates[0])
            return _NONE
        if growth >= leaving - ROUNDING:
            raise no_steady_state(
                "proliferation outweighs removal, so the population grows without bound."
            )
        pivot = leaving + math.log1p(-math.exp(growth - leaving))
        taken -= pivot
        np.logaddexp(fates, sent + (self.fates[:, k, None] - pivot), out=fates)
        np.logaddexp(supply, self.supply[:, k, None] + taken, out=supply)
        self.rates[senders, takers] += self.rates[senders, k, None] * np.exp(taken)
        return float(pivot)
