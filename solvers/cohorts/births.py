"""Panels of cohorts, by their labels, and their states at given times.

A source's cohorts lie along one label, such as their place at t = 0 or their time of birth.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.equations import state_size
from solvers.cohorts.paths import Birth, Paths, follow
from solvers.flow import panels
from solvers.flow.flow import Flow

MAX_PANELS = 200_000
_BATCH = 96  # panels whose cohorts are followed together
_MOST_KEPT = 100_000  # steps of paths that are kept for reuse, at about a kilobyte each


class _Known(NamedTuple):
    """For each panel, by its flow and births: its batch, its place in that, and how far it goes."""

    panels: dict[tuple[Flow, bytes], tuple[int, int, float]]
    batches: list[Paths]


_known: ContextVar[_Known | None] = ContextVar("known paths", default=None)


class Labels(NamedTuple):
    """Q panels from `start` to `end` in the label, each at the time with index `time`."""

    time: Ints
    start: Floats
    end: Floats

    @staticmethod
    def at_each(times: Floats, start: Floats, end: Floats) -> "Labels":
        time, panel = np.indices((len(times), len(start))).reshape(2, -1)
        return Labels(time, start[panel], end[panel])

    @staticmethod
    def between(edges: Floats) -> "Labels":
        """`edges` has a row for each time, in any order."""
        edges = np.sort(edges, axis=1)
        time, panel = np.nonzero(np.diff(edges, axis=1) > 0)
        return Labels(time, edges[time, panel], edges[time, panel + 1])

    def where(self, which: np.ndarray) -> "Labels":
        return Labels(self.time[which], self.start[which], self.end[which])

    def distinct(self) -> tuple[Floats, Ints]:
        """The nodes (P, 16) of the panels that differ, and which of those each of the Q is."""
        ends, which = np.unique(self.start + 1j * self.end, return_inverse=True)
        return panels.inside(ends.real, ends.imag), which


@contextmanager
def reusing_paths() -> Iterator[None]:
    """In this block, a panel that has been followed far enough is not followed again.

    That saves up to a third of the steps for the flux through a gate under periodic rates.
    """
    token = _known.set(_Known({}, []))
    try:
        yield
    finally:
        _known.reset(token)


def followed(flow: Flow, birth: Callable[[Floats], Birth], labels: Labels, times: Floats) -> Floats:
    """The states (rows, Q, 16) of the panels. Times that share a panel share its paths."""
    t, (shared, panel) = times[labels.time], labels.distinct()
    until = np.zeros(len(shared))
    np.maximum.at(until, panel, t)
    born = np.array(np.broadcast_arrays(*birth(shared)), float)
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
        paths = follow(flow, Birth(*born[:, which]), until[which, None])
        if known and sum(len(x.start) for x in known.batches) < _MOST_KEPT:
            for slot, i in enumerate(which):
                known.panels[keys[i]] = len(known.batches), slot, until[i]
            known.batches.append(paths)
        yield paths, which, np.arange(len(which))
