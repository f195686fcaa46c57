"""The walk of one individual under a problem's rates, which must be constant."""

from functools import cache

import numpy as np

from solvers.algebra.hopping import Hopping
from solvers.algebra.leaping import Falls, Leaping
from solvers.algebra.walk import Walk, logs
from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.model.problem import Problem
from solvers.model.splits import daughters
from solvers.progress import tick

# What keeps the factors within about 500 MB, and one elimination within about ten seconds.
MAX_N_WITH_DIVISION, MAX_N_WITH_JUMPS = 10_000, 200_000
MAX_JUMPS = 40_000_000  # classes times lengths
_MAX_EFFORT = 5e9
_AT_ONCE = 2**18  # rates of jumps that are evaluated together


def walk_of(problem: Problem, daughters: int = 1) -> Walk:
    """At a division it goes on as one daughter. For the moves of a whole lineage, give 2."""
    N, n = problem.N, np.arange(problem.N + 1)
    up, down = (N * term.at_classes(n, 0.0) for term in (problem.forward, problem.backward))
    if not problem.nonlocal_rates:
        return Hopping(logs(up), logs(down))
    _require_room(problem)
    reach = min(problem.jumps.reach, N) if problem.jumps else 1
    band = np.zeros((N + 1, 2 * reach + 1))
    if problem.jumps:
        lengths = np.delete(np.arange(-reach, reach + 1), reach)
        for j in np.array_split(lengths, min(len(lengths), band.size // _AT_ONCE + 1)):
            tick()
            band[:, j + reach] = N * problem.jumps.between_classes(n, 0.0, j=j.astype(float)).T
    band[:, reach - 1] += down
    band[:, reach + 1] += up
    used = np.append(np.flatnonzero(band.any(axis=0)), reach)
    band = band[:, used.min() : used.max() + 1].copy()
    walk = Leaping(band, int(reach - used.min()), _falls(problem, daughters))
    if walk.effort > _MAX_EFFORT:
        raise _too_large(f"N = {N:,} is too large for moves that are this long in both directions")
    return walk


def _falls(problem: Problem, count: int) -> Falls | None:
    if not problem.division or not (split := problem.split):
        return None
    rates = count * problem.division.at_classes(np.arange(problem.N + 1), 0.0)

    def falls(m: int) -> tuple[int, Floats]:
        if m % 64 == 0:
            tick()
        onto = rates[m] * daughters(split, m)
        reached = np.flatnonzero(onto) if rates[m] else [m]
        return int(reached[0]), onto[reached[0] : reached[-1] + 1].copy()

    return (
        falls if split == "uniform" else cache(falls)
    )  # its rows are the longest, and the quickest


def _require_room(problem: Problem) -> None:
    N = problem.N
    if problem.division and N > MAX_N_WITH_DIVISION:
        raise _too_large(
            f"with division, the chance and the time stop at N = {MAX_N_WITH_DIVISION:,}"
        )
    if N > MAX_N_WITH_JUMPS:
        raise _too_large(f"with jumps they stop at N = {MAX_N_WITH_JUMPS:,}")
    if problem.jumps and 2 * N * min(problem.jumps.reach, N) > MAX_JUMPS:
        raise _too_large(f"with jumps they stop at N·reach = {MAX_JUMPS // 2:,}")


def _too_large(reason: str) -> NotApplicable:
    return NotApplicable("fate-too-large", f"The exact answers are left out: {reason}.")
