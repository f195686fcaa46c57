"""The assembled rates of a system as a walk, and how large one may be. They must be constant."""

from functools import cache

import numpy as np

from solvers.algebra.leaping import Falls, Leaping
from solvers.algebra.walk import Walk
from solvers.arrays import Floats
from solvers.chain.assembly import Assembled, assemble
from solvers.chain.ode import Chain
from solvers.chain.operators.dividing import Births
from solvers.chain.operators.jumping import Jumping
from solvers.errors import NotApplicable
from solvers.model.moves import Divide, Jump
from solvers.model.splits import daughters
from solvers.model.system import System
from solvers.progress import tick

# In states. What keeps the factors within about 500 MB, and an elimination within ten seconds.
MAX_N_WITH_DIVISION, MAX_N_WITH_JUMPS = 10_000, 200_000
MAX_JUMPS = 40_000_000  # states times lengths
_MAX_EFFORT = 5e9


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
    _require_room(system)
    hops, leaps, births = rates_of(system)
    band = Jumping(hops, leaps).band
    del leaps  # they may be as large as the band
    used = np.append(np.flatnonzero(band.rates.any(axis=1)), band.down)
    rates = band.rates[used.min() : used.max() + 1].T
    walk = Leaping(rates, int(band.down - used.min()), _falls(system, births) if births else None)
    if walk.effort > _MAX_EFFORT:
        raise _too_large(
            f"N = {system.N:,} is too large for moves that are this long in both directions"
        )
    return walk


def _falls(system: System, births: Births) -> Falls:
    split = next(move.split for move in system.moves if isinstance(move, Divide))
    rates, P = births.daughters * births.rate, system.lattice.P

    def falls(state: int) -> tuple[int, Floats]:
        if state % 64 == 0:
            tick()
        onto = np.zeros(state + 1)
        onto[state % P :: P] = rates[state] * daughters(split, state // P)
        reached = np.flatnonzero(onto) if rates[state] else [state]
        return int(reached[0]), onto[reached[0] : reached[-1] + 1].copy()

    # The rows of a uniform split are the longest to keep, and the quickest to make.
    return falls if split == "uniform" else cache(falls)


def _require_room(system: System) -> None:
    N, P = system.N, system.lattice.P
    if N * P > MAX_N_WITH_DIVISION and any(isinstance(move, Divide) for move in system.moves):
        limit = MAX_N_WITH_DIVISION // P
        raise _too_large(f"with division, the chance and the time stop at N = {limit:,}")
    if N * P > MAX_N_WITH_JUMPS:
        cause = "jumps" if P == 1 else f"{P} populations"
        raise _too_large(f"with {cause} they stop at N = {MAX_N_WITH_JUMPS // P:,}")
    reach = max((move.reach for move in system.moves if isinstance(move, Jump)), default=0)
    if N * min(reach, N) > (limit := MAX_JUMPS // (2 * P**2)):
        raise _too_large(f"with jumps they stop at N·reach = {limit:,}")


def _too_large(reason: str) -> NotApplicable:
    return NotApplicable("fate-too-large", f"The exact answers are left out: {reason}.")
