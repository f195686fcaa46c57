"""How large a chain with division or jumps may be, and what they add to the cost of a step."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.model.problem import Problem

MAX_BINOMIAL_N = 200_000  # the band then takes 150 MB
MAX_BAND = 5_000_000  # N times the lengths in use: a step's factors then take up to 600 MB
_STAGES_HELD = 4  # a table of rates for each stage of a step takes so many times as much
_UNFELT = 1e-30  # of the greatest rate: a length with less is dropped

# Relative to a step with hops alone. For jumps: at any reach, for each length, and for each pair of
# a length up and a length down.
_SPLIT_COSTS = {"binomial": 7.0, "half": 3.0, "uniform": 3.5}
_BAND_COSTS = 1.0, 0.15, 0.005
_TABLE_COST = 0.5  # for each length, when the formula is evaluated afresh in every step


def felt(rates: Floats, lengths: Floats, N: int) -> np.ndarray:
    """Which lengths of jump the chain keeps."""
    sizes = np.abs(rates) * (np.abs(lengths) <= N)
    return sizes > _UNFELT * sizes.max()


def require_room(problem: Problem) -> None:
    """Leave out a chain that would need too much memory. The cost of asking is free of N."""
    if problem.split == "binomial" and problem.N > MAX_BINOMIAL_N:
        raise NotApplicable(
            "chain-limit",
            f"division.split: With a binomial split the chain stops at N = {MAX_BINOMIAL_N:,}. "
            "Use a smaller N or another split; the continuum methods take any N.",
        )
    lengths, limit = sum(_reaches(problem)), MAX_BAND // (_STAGES_HELD if _tabled(problem) else 1)
    if problem.N * lengths > limit:
        raise NotApplicable(
            "chain-limit",
            f"jumps.reach: The chain stops at N × (reach up + reach down) = {limit:,}, and this is "
            f"{problem.N:,} × {lengths:,}. Use a smaller N or reach; the continuum methods take "
            "any N.",
        )


def dearer(problem: Problem) -> float:
    """The cost of a step of this problem's chain, over that with hops alone."""
    factor = _SPLIT_COSTS[problem.split] if problem.split else 1.0
    if problem.jumps:
        down, up = _reaches(problem)
        factor += float(np.dot(_BAND_COSTS, [1, down + up, down * up])) * (
            2 if problem.split else 1
        )
        factor += _TABLE_COST * (down + up) * _tabled(problem)
    return factor


def _reaches(problem: Problem) -> tuple[int, int]:
    """The longest jumps down and up. Where j is bound up with s or t, all must be looked at."""
    jumps = problem.jumps
    if not jumps:
        return 0, 0
    if jumps.products is None:
        return (min(jumps.reach, problem.N),) * 2
    used = np.any([felt(g, jumps.lengths, problem.N) for g, _ in jumps.products], axis=0)
    return -int(jumps.lengths[used].min(initial=0)), int(jumps.lengths[used].max(initial=0))


def _tabled(problem: Problem) -> bool:
    """Whether every rate of a jump is worked out at every stage."""
    jumps = problem.jumps
    return bool(jumps and jumps.products is None and (jumps.uses_time or jumps.uses_feedback))
