"""How large a chain may be for its moves, and what they add to the cost of a step."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.model.jumps import JumpRate
from solvers.model.moves import Divide, Jump
from solvers.model.system import System

MAX_BINOMIAL_N = 200_000  # the band then takes 150 MB
MAX_BAND = 5_000_000  # states times the band's width: a step's factors then take up to 600 MB
_STAGES_HELD = 4  # a table of rates for each stage of a step takes so many times as much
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
    return next((move.split for move in system.moves if isinstance(move, Divide)), None)


def _jump_rates(system: System) -> list[JumpRate]:
    return [move.rate for move in system.moves if isinstance(move, Jump)]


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
