"""What a source of cohorts is: where and when they are born, and with what mass and variance.

A source's cohorts lie along one label, such as their place at t = 0 or their time of birth.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.equations import GATHERED, state_size
from solvers.cohorts.paths import Paths, follow
from solvers.cohorts.snapshot import Snapshot
from solvers.cohorts.subdomains import Subdomain
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.flow import Flow
from solvers.tolerances import AT_REST

MAX_PANELS = 200_000
LARGEST_LOG = 600.0  # of a weight: its exponential is still a number
_BATCH = 96  # panels whose cohorts are followed together
_MOST_KEPT = 100_000  # steps of paths that are kept for reuse, at about a kilobyte each


@dataclass
class _Known:
    """For each panel, by its flow and births: its batch, its place in that, and how far it goes."""

    panels: dict[tuple[Flow, bytes], tuple[int, int, float]] = field(default_factory=dict)
    batches: list[Paths] = field(default_factory=list)


_known: ContextVar[_Known | None] = ContextVar("known paths", default=None)


class Labels(NamedTuple):
    """Q panels from `start` to `end` in the label, each at the time with index `time`."""

    time: Ints
    start: Floats
    end: Floats


class Source(Hashable, Protocol):
    def labels(self, times: Floats) -> Labels:
        """A first cut of all that have been born by each time, with an edge at every jump."""

    def snapshots(self, labels: Labels, times: Floats) -> list[Snapshot]:
        """The cohorts of these panels, as one snapshot or as several that lie on the same paths."""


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


@contextmanager
def reusing_paths() -> Iterator[None]:
    """In this block, a panel that has been followed far enough is not followed again."""
    token = _known.set(_Known())
    try:
        yield
    finally:
        _known.reset(token)


def followed(flow: Flow, birth: Callable[[Floats], Birth], labels: Labels, times: Floats) -> Floats:
    """The states (rows, Q, 16) of the panels. Times that share a panel share its paths."""
    t = times[labels.time]
    shared, panel = np.unique(labels.start + 1j * labels.end, return_inverse=True)
    until = np.zeros(len(shared))
    np.maximum.at(until, panel, t)
    born = np.array(np.broadcast_arrays(*birth(panels.inside(shared.real, shared.imag))), float)
    nodes = np.arange(len(panels.NODES))
    states = np.empty((state_size(flow), len(t), len(nodes)))
    for paths, which, slots in _paths(flow, born, until):
        slot = np.full(len(shared), -1)
        slot[which] = slots
        mine = np.flatnonzero(slot[panel] >= 0)
        states[:, mine] = paths.at(slot[panel[mine], None] * len(nodes) + nodes, t[mine, None])
    return states


def _paths(flow: Flow, born: Floats, until: Floats) -> Iterator[tuple[Paths, Ints, Ints]]:
    """Sets of paths for the births (3, P, 16), each with its panels and their places in it."""
    known, new = _known.get(), np.ones(len(until), bool)
    if known:
        keys = [(flow, born[:, i].tobytes()) for i in range(len(until))]
        found = np.array([known.panels.get(key, (-1, -1, -1.0)) for key in keys]).reshape(-1, 3)
        new = found[:, 2] < until
        for batch in np.unique(found[~new, 0]):
            which = np.flatnonzero(~new & (found[:, 0] == batch))
            yield known.batches[int(batch)], which, found[which, 1].astype(int)
    for first in range(0, new.sum(), _BATCH):
        which = np.flatnonzero(new)[first : first + _BATCH]
        place, time, variance = born[:, which].reshape(3, -1)
        paths = follow(flow, place, time, np.repeat(until[which], born.shape[2]), variance=variance)
        if known and sum(len(x.start) for x in known.batches) < _MOST_KEPT:
            known.panels |= {
                keys[i]: (len(known.batches), k, until[i]) for k, i in enumerate(which)
            }
            known.batches.append(paths)
        yield paths, which, np.arange(len(which))


@np.errstate(all="ignore")
def snapshot_of(flow: Flow, cohorts: Cohorts, labels: Labels, rank: int) -> Snapshot:
    x, log_stretch, log_weight, variance, shift, skew = cohorts.state[:GATHERED]
    if isinstance(flow, Subdomain):  # what has passed a gate may grow as it likes
        beyond = (x < flow.span[0]) | (x > flow.span[1])
        log_weight = np.where(beyond, np.minimum(log_weight, LARGEST_LOG), log_weight)
    if log_weight.max(initial=0) > LARGEST_LOG:
        raise NotApplicable("overflow", "The population grows beyond the range of numbers.")
    mass = cohorts.mass * np.exp(log_weight) * ((labels.end - labels.start)[:, None] / 2)
    crowding = np.exp(np.minimum(log_weight - log_stretch, LARGEST_LOG))
    length = np.maximum(cohorts.length, AT_REST * flow.speed)
    outer = np.where(cohorts.length > 0, cohorts.mass / length, 0) * crowding
    return Snapshot(labels.time, np.full(len(x), rank), x, outer, mass, variance, shift, skew)
