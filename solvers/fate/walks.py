"""The assembled rates of a system as a walk. They must be constant."""

from functools import cache

import numpy as np

from solvers.algebra.leaping import Falls, Leaping
from solvers.algebra.walk import Walk
from solvers.arrays import Floats
from solvers.chain.assembly import Assembled, assemble
from solvers.chain.limits import fate_too_large, require_room_for_fate
from solvers.chain.ode import Chain
from solvers.chain.operators.dividing import Births
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.splits import Uniform
from solvers.progress import tick
from solvers.system import System

_MAX_EFFORT = 5e9  # operations in one elimination: about ten seconds


class _WholeChain(Chain):
    rarest = 0.0  # the rarest of jumps may be the likeliest way out


def rates_of(system: System) -> Assembled:
    return assemble(_WholeChain(system), 0.0)


def loss_of(system: System) -> Floats:
    """By state: the rate at which the walkers there become fewer."""
    hops, _, births = rates_of(system.keeping(lambda move: move.growth))
    loss = hops.loss + np.zeros(hops.size)
    return loss - (births.daughters - 1) * births.rate if births else loss


def walk_of(system: System) -> Walk:
    """Each daughter that is followed counts as a move from her mother's class to her own."""
    if system.is_local:
        return rates_of(system).hops.walk
    require_room_for_fate(system)
    hops, leaps, births = rates_of(system)
    band = Jumping(hops, leaps).band
    del leaps  # they may be as large as the band
    used = np.append(np.flatnonzero(band.rates.any(axis=1)), band.down)
    rates = band.rates[used.min() : used.max() + 1].T
    walk = Leaping(rates, int(band.down - used.min()), _falls(births) if births else None)
    if walk.effort > _MAX_EFFORT:
        raise fate_too_large(
            f"N = {system.N:,} is too large for moves that are this long in both directions"
        )
    return walk


def _falls(births: Births) -> Falls:
    rates, P = births.daughters * births.rate, births.lattice.P

    def falls(state: int) -> tuple[int, Floats]:
        if state % 64 == 0:
            tick()
        onto = np.zeros(state + 1)
        onto[state % P :: P] = rates[state] * births.split.chances(state // P)
        reached = np.flatnonzero(onto) if rates[state] else [state]
        return int(reached[0]), onto[reached[0] : reached[-1] + 1].copy()

    # The rows of a uniform split are the longest to keep, and the quickest to make.
    return falls if isinstance(births.split, Uniform) else cache(falls)
