"""The steady state of a chain with constant rates.

It is the time that recruits spend in each class, plus the equilibrium of each set of classes that
is never left, times the part of the start that ends up there. All of that comes from one
elimination of the chain's `Walk`, which subtracts nothing but proliferation. So every class has
full relative accuracy, and switching between basins may be exponentially slow.
"""

import numpy as np

from solvers.algebra.band import BandFactors, BandMatrix
from solvers.algebra.leaping import Leaping
from solvers.algebra.walk import NONE, Factors, Logs, Walk, log_sum, logs
from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE
from solvers.errors import NotApplicable
from solvers.tolerances import ROUNDING, TINY

_WELL_POSED = 1e7  # moves in the longest mean wait: LAPACK loses as many digits as this has


def no_steady_state(reason: str) -> NotApplicable:
    return NotApplicable("no-steady-state", f"There is no steady state: {reason}")


@np.errstate(over="ignore")
def steady_density(walk: Walk, loss: Floats, source: Floats, start: Floats) -> Floats:
    """Where ρ̇ = Aρ + `source` leads from `start`. Raises `NotApplicable` if it grows for ever."""
    loss = np.broadcast_to(loss, source.shape)
    # Growth that removal balances to within rounding does not settle either.
    gain = logs((-loss).clip(0)) + ROUNDING
    system = walk.eliminated(np.zeros(len(source), bool), logs(loss.clip(0)), gain)
    if system.growing.any():
        reached = system.solve(logs(source + start), transposed=True) > NONE
        if reached[system.growing].any():
            raise no_steady_state(
                "proliferation outweighs removal, so the population grows without bound."
            )
    rho = system.solve(logs(source), transposed=True) if source.any() else logs(source)
    if (rho[system.closed] > NONE).any():
        raise no_steady_state(
            "recruits keep arriving in classes from which none are ever removed, "
            "so the population grows without bound."
        )
    if system.closed.any():
        rho = np.logaddexp(rho, _equilibria(system, logs(start)))
    return _within_range(np.exp(rho))


def _equilibria(system: Factors, start: Logs) -> Logs:
    """Each set that is never left has one `closed` class, with a leak of 1. A supply of 1 there
    makes up for the leak, so it gives the set's equilibrium. Any supply ends up in the leaks."""
    closed = system.closed
    shape = system.solve(np.where(closed, 0.0, NONE), transposed=True)
    arrived = system.solve(start, transposed=True)[closed]
    if len(arrived) == 1:
        return shape - log_sum(shape) + arrived
    weights = np.full(len(start), NONE)
    weights[closed] = arrived - system.solve(shape, transposed=True)[closed]
    return shape + system.solve(weights)


@np.errstate(all="ignore")
def band_steady(band: BandMatrix, source: Floats, start: Floats) -> Floats:
    """The same for a band, by LAPACK where that is accurate."""
    rho = _removed(band, source) if band.loss.any() or source.any() else _kept(band, start)
    if rho is None:
        return steady_density(Leaping(band.rates.T.clip(0), band.down), band.loss, source, start)
    return _within_range(rho)


def _removed(band: BandMatrix, source: Floats) -> Floats | None:
    """−A⁻¹b, if nobody's descendants last long."""
    system = BandFactors(band, 0.0)
    wait = system.solve(np.ones(len(source)), transposed=True)
    sound = wait.min() > 0 and wait.max() * (band.out + np.abs(band.loss)).max() < _WELL_POSED
    return system.solve(source).clip(0) if sound else None


def _kept(band: BandMatrix, start: Floats) -> Floats | None:
    """The equilibrium with the starting mass, if all soon reach the class at its peak."""
    fastest = band.out.max() + TINY
    peak = BandFactors(band, fastest / _WELL_POSED).solve(start).argmax()
    visit = fastest * (np.arange(len(start)) == peak)
    # Those removed at the peak are put back there, which is as if they had never left.
    rho = _removed(band._replace(loss=visit), visit)
    return None if rho is None else rho * (start.sum() / rho.sum())


def _within_range(rho: Floats) -> Floats:
    if rho.max() > HUGE:
        raise no_steady_state(
            f"recruits are so seldom removed that the density would grow past {HUGE:.0e}."
        )
    return rho
