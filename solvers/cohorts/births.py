"""What a source of cohorts is: where and when they are born, and with what mass and variance.

A source's cohorts lie along one label, such as their place at t = 0 or their time of birth.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.equations import GATHERED, state_size
from solvers.cohorts.lanes import Lane
from solvers.cohorts.paths import follow
from solvers.cohorts.sheet import Sheet
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.flow import Flow
from solvers.tolerances import AT_REST

MAX_PANELS = 200_000
LARGEST_LOG = 600.0  # of a weight: its exponential is still a number
_BATCH = 96  # panels whose cohorts are followed together


class Labels(NamedTuple):
    """Q panels from `start` to `end` in the label, each at the time with index `time`."""

    time: Ints
    start: Floats
    end: Floats


class Source(Hashable, Protocol):
    def labels(self, times: Floats) -> Labels:
        """A first cut of all that have been born by each time, with an edge at every jump."""

    def sheets(self, labels: Labels, times: Floats) -> list[Sheet]:
        """The cohorts of these panels, as one sheet or as several that lie on the same paths."""


class Cohorts(NamedTuple):
    """At the nodes of Q panels: the `state` (rows, Q, 16), the `mass` born per unit of label, and
    the `length` of s that a unit of label took up at birth."""

    state: Floats
    mass: Floats
    length: Floats


class Birth(NamedTuple):
    """Where and when the cohorts of some labels are born, and their σ² then."""

    place: Floats | float
    time: Floats | float
    variance: Floats | float = 0.0


def followed(flow: Flow, birth: Callable[[Floats], Birth], labels: Labels, times: Floats) -> Floats:
    """The states (rows, Q, 16) of the panels. Times that share a panel share its paths."""
    t = times[labels.time]
    shared, panel = np.unique(labels.start + 1j * labels.end, return_inverse=True)
    until = np.zeros(len(shared))
    np.maximum.at(until, panel, t)
    nodes = np.arange(len(panels.NODES))
    states = np.empty((state_size(flow), len(t), len(nodes)))
    for first in range(0, len(shared), _BATCH):
        batch = slice(first, first + _BATCH)
        born = birth(panels.inside(shared[batch].real, shared[batch].imag).ravel())
        place, time, variance = np.broadcast_arrays(*born)
        paths = follow(flow, place, time, np.repeat(until[batch], len(nodes)), variance=variance)
        mine = np.flatnonzero((panel >= first) & (panel < first + _BATCH))
        states[:, mine] = paths.at((panel[mine, None] - first) * len(nodes) + nodes, t[mine, None])
    return states


@np.errstate(all="ignore")
def sheet_of(flow: Flow, cohorts: Cohorts, labels: Labels, rank: int) -> Sheet:
    x, log_stretch, log_weight, variance, shift, skew = cohorts.state[:GATHERED]
    if isinstance(flow, Lane):  # what has passed a gate may grow as it likes
        beyond = (x < flow.span[0]) | (x > flow.span[1])
        log_weight = np.where(beyond, np.minimum(log_weight, LARGEST_LOG), log_weight)
    if log_weight.max(initial=0) > LARGEST_LOG:
        raise NotApplicable("overflow", "The population grows beyond the range of numbers.")
    mass = cohorts.mass * np.exp(log_weight) * ((labels.end - labels.start)[:, None] / 2)
    crowding = np.exp(np.minimum(log_weight - log_stretch, LARGEST_LOG))
    length = np.maximum(cohorts.length, AT_REST * flow.speed)
    outer = np.where(cohorts.length > 0, cohorts.mass / length, 0) * crowding
    return Sheet(labels.time, np.full(len(x), rank), x, outer, mass, variance, shift, skew)
