"""The Gaussians' sum at many times, with the work that the times share done once.

When neither the rates nor the recruitment depend on t, the recruits of one age are alike at every
time. Each time then has those of the time before, and a slice of older ones. That halves the time
that the film of the paper's case takes.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.births import Labels
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import superpose
from solvers.cohorts.snapshot import Snapshot
from solvers.cohorts.sources import RecruitsByAge, ends_with_sources
from solvers.flow.flow import Flow

_FEW_TIMES = 12  # fewer share too little to pay for the slices
_MORE_CLASSES = 4  # slices are summed at the classes of all times, if at most so many times more


@dataclass(frozen=True)
class _Oldest(RecruitsByAge):
    """At each time, the recruits that are older than any at the time before."""

    def labels(self, times: Floats) -> Labels:
        time, start, end = super().labels(times)
        start = np.maximum(start, np.append(0.0, times)[time])
        return Labels(time, start, end).where(start < end)


def superpose_cumulatively(
    flow: Flow, snapshot: Snapshot, times: Floats, classes: Ints, corrected: bool
) -> Floats:
    """What `superpose` gives for a snapshot that holds the flow's population at `times`."""
    N, ends = flow.problem.N, ends_with_sources(flow)
    alike = flow.autonomous and not any(flow.recruits(end).uses_time for end in ends)
    if ends and alike and not flow.coefficients.has_distributed and len(times) > _FEW_TIMES:
        common = np.unique(classes[0] if (classes == classes[0]).all() else classes)
        if len(common) <= _MORE_CLASSES * classes.shape[1]:
            slices = population(flow, times, tuple(_Oldest(flow, end) for end in ends)).snapshot
            added = superpose(slices, N, np.tile(common, (len(times), 1)), corrected)
            recruits = np.take_along_axis(added.cumsum(axis=0), common.searchsorted(classes), 1)
            others = snapshot[snapshot.rank != _Oldest.rank]
            return recruits + superpose(others, N, classes, corrected)
    return superpose(snapshot, N, classes, corrected)
