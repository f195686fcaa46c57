"""The chance h that an individual reaches the target, and the mean time T of those who do.

(Q − β)h = 0 with h = 1 on the target,    (Q − β)(hT) = −h with T = 0 on it
"""

from dataclasses import dataclass

import numpy as np

from solvers.algebra.walk import NONE, Logs, Mask, Walk, log_sum
from solvers.arrays import Ints


@dataclass(frozen=True)
class Passage:
    """Both for each class. The time is NaN where the chance is 0; either is, where unknown."""

    chance: Logs
    time: Logs

    def at(self, classes: Ints) -> "Passage":
        return Passage(self.chance[classes], self.time[classes])

    def from_start(self, start: Logs) -> tuple[float, float]:
        """The same two for an individual drawn from `start`."""
        present = start > NONE
        arrivals, time = (start + self.chance)[present], self.time[present]
        if not present.any() or np.isnan(arrivals).any():
            return np.nan, np.nan
        arrived = log_sum(arrivals)
        waits = (arrivals + time)[arrivals > NONE]
        known = arrived > NONE and not np.isnan(waits).any()
        chance = min(arrived - log_sum(start[present]), 0.0)
        return chance, log_sum(waits) - arrived if known else np.nan


@np.errstate(invalid="ignore")
def passage(walk: Walk, target: Mask, removal: Logs) -> Passage:
    system = walk.eliminated(target, removal)
    arrives = system.solve(np.where(target, 0.0, NONE))
    # Weighed against the chance of the opposite, a certainty is exactly 1.
    losses = np.where(target, NONE, np.where(system.closed, 0.0, removal))
    fails = system.solve(losses) if losses.max() > NONE else losses
    waits = system.solve(np.where(target, NONE, arrives))
    return Passage(arrives - np.logaddexp(arrives, fails), waits - arrives)
