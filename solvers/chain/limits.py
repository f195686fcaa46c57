"""How large a chain or its Fate may be for its moves, and what they add to the cost of a step."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.system import System
from solvers.system.jumps import JumpRate
from solvers.system.moves import Divide, Jump

MAX_BINOMIAL_N = 200_000  # the band then takes 150 MB
MAX_BAND = 5_000_000  # states times the band's width: a step's factors then take up to 600 MB
_STAGES_HELD = 4  # a table of rates for each stage of a step takes so many times as much
# Fate's, in states. They keep its factors within about 500 MB.
MAX_N_WITH_DIVISION, MAX_N_WITH_JUMPS = 10_000, 200_000
MAX_JUMPS = 40_000_000  # states times lengths
UNFELT = 1e-30  # of the greatest rate: the chain drops a length of jump with less

# Relative to a step with hops alone. For a band: at any width, for each diagonal, and for each pair
# of one above and one below.
_SPLIT_COSTS = {"binomial": 7.0, "half": 3.0, "uniform": 3.5}
_BAND_COSTS = 1.0, 0.15, 0.005
_TABLE_COST = 0.5  # for each length, when the formula is evaluated afresh in every step


def felt(rates: Floats, lengths: Floats, N: int, least: float = UNFELT) -> np.ndarray:
    """Which lengths of jump have more than the share `least` of the greatest rate."""
    sizes = np.abs(rates) * (np.abs(lengths) <= N)
    return sizes > least * sizes.max()


def require_room(system: System) -> None:
    """Leave out a chain that would need too much memory. The cost of asking is free of N."""
    if _split(system) == "binomial" and system.N > MAX_BINOMIAL_N:
        raise NotApplicable(
            "chain-limit",
            f"division.split: With a binomial split the chain stops at N = {MAX_BINOMIAL_N:,}. "
            "Use a smaller N or another split; the continuum methods take any N.",
        )
    lengths, limit = sum(_reaches(system)), MAX_BAND // system.lattice.P**2
    if _tabled(system):
        limit //= _STAGES_HELD
    if system.N * lengths > limit:
        raise NotApplicable(
            "chain-limit",
            f"jumps.reach: The chain stops at N × (reach up + reach down) = {limit:,}, and this is "
            f"{system.N:,} × {lengths:,}. Use a smaller N or reach; the continuum methods take "
            "any N.",
        )


def require_room_for_fate(system: System) -> None:
    N, P = system.N, system.lattice.P
    if too_many_mothers(system):
        limit = MAX_N_WITH_DIVISION // P
        raise fate_too_large(f"with division, the chance and the time stop at N = {limit:,}")
    if N * P > MAX_N_WITH_JUMPS:
        cause = "jumps" if P == 1 else f"{P} populations"
        raise fate_too_large(f"with {cause} they stop at N = {MAX_N_WITH_JUMPS // P:,}")
    reach = max((rate.reach for rate in _jump_rates(system)), default=0)
    if N * min(reach, N) > (limit := MAX_JUMPS // (2 * P**2)):
        raise fate_too_large(f"with jumps they stop at N·reach = {limit:,}")


def too_many_mothers(system: System) -> bool:
    """Whether division makes the matrix too full to be eliminated whole."""
    return bool(_split(system)) and system.N * system.lattice.P > MAX_N_WITH_DIVISION


def fate_too_large(reason: str) -> NotApplicable:
    return NotApplicable("fate-too-large", f"The exact answers are left out: {reason}.")


def dearer(system: System) -> float:
    """The cost of a step for each state, over that with hops alone."""
    split, P = _split(system), system.lattice.P
    factor = _SPLIT_COSTS[split] if split else 1.0
    if _jump_rates(system) or P > 1:
        down, up = np.multiply(_reaches(system), P) + P - 1
        solves = 2 if split else 1
        factor += solves * float(np.dot(_BAND_COSTS, [1, down + up, down * up]))
        if _tabled(system):
            factor += _TABLE_COST * (down + up)
    return float(factor)


def _split(system: System) -> str | None:
    return next((move.split for move in system.moves_of(Divide)), None)


def _jump_rates(system: System) -> list[JumpRate]:
    return [move.rate for move in system.moves_of(Jump)]


def _reaches(system: System) -> tuple[int, int]:
    """The longest jumps down and up. Where j is bound up with s or t, all must be looked at."""
    lengths = [0.0]
    for rate in _jump_rates(system):
        if rate.products is None:
            lengths += [-min(rate.reach, system.N), min(rate.reach, system.N)]
        for kernel, _ in rate.products or ():
            lengths += rate.lengths[felt(kernel, rate.lengths, system.N)].tolist()
    return -int(min(lengths)), int(max(lengths))


def _tabled(system: System) -> bool:
    """Whether every rate of a jump is worked out at every stage."""
    return any(x.products is None and not x.is_constant for x in _jump_rates(system))
