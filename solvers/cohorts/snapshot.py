"""Cohorts at given times, on panels over which all that they carry is a polynomial."""

from dataclasses import dataclass, fields

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.flow import panels
from solvers.flow.coefficients import ENDS
from solvers.tolerances import SAME_PLACE


@dataclass(frozen=True)
class Snapshot:
    """Q panels of cohorts. `time` (Q,) indexes the times; the others are (Q, 16), at the nodes.

    `mass` is per unit of ξ, `outer` is the outer density on the cohort's path, and `variance`,
    `shift` and `skew` are σ², m and κ. `rank` (Q,) says whose `outer` counts where panels meet:
    2 for the first cohorts, 1 for recruits and 0 for none.
    """

    time: Ints
    rank: Ints
    position: Floats
    outer: Floats
    mass: Floats
    variance: Floats
    shift: Floats
    skew: Floats

    def __getitem__(self, which: np.ndarray) -> "Snapshot":
        return Snapshot(*(getattr(self, field.name)[which] for field in fields(self)))

    def totals(self, count: int, span: Floats = ENDS) -> Floats:
        """The mass that has not left the span, at each of `count` times."""
        inside = (self.position >= span[0] - SAME_PLACE) & (self.position <= span[1] + SAME_PLACE)
        held = np.where(inside, self.mass, 0)
        return np.bincount(self.time, 2 * held @ panels.RUNNING[:, -1], count).astype(float)


def joined(snapshots: list[Snapshot]) -> Snapshot:
    columns = ([getattr(x, field.name) for x in snapshots] for field in fields(Snapshot))
    return Snapshot(*map(np.concatenate, columns))
