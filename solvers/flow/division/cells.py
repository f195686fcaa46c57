"""Masses between edges in s. M counts the cells."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.flow.panels import HAIR
from solvers.tolerances import TINY

FOUNDERS, DAUGHTERS = range(2)  # the rows of a mass: those that have never divided, and the rest

_SUDDEN = 0.05  # of a formula's range: such a change from one cell to the next may be a threshold
_ACROSS = (np.arange(64)[:, None] + 0.5) / 64  # where the formula is then taken in those cells


@dataclass(frozen=True)
class MovingCells:
    """`edges` (M + 1,) rise from 0 to 1. `mass` (rows, M + 2) has one more column at each side,
    for what an outward drift holds at that end."""

    edges: Floats
    mass: Floats

    @cached_property
    def widths(self) -> Floats:
        return self.edges[1:] - self.edges[:-1]

    @cached_property
    def centres(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def places(self) -> Floats:
        """The s of each column of `mass`."""
        return np.concatenate([[0.0], self.centres, [1.0]])

    @cached_property
    def density(self) -> Floats:
        return self.mass[:, 1:-1] / self.widths

    @cached_property
    def slopes(self) -> Floats:
        """Of the density in each cell, limited so as to make no new extremum."""
        rises = self.density[:, 1:] - self.density[:, :-1]
        gradients = rises / (self.centres[1:] - self.centres[:-1])
        before, after = rises[:, :-1], rises[:, 1:]
        slopes, most = np.empty((2, *self.density.shape))
        slopes[:, 1:-1] = (gradients[:, :-1] + gradients[:, 1:]) / 2
        monotone = before * np.sign(after) > 0
        most[:, 1:-1] = np.where(monotone, np.minimum(np.abs(before), np.abs(after)), 0)
        slopes[:, [0, -1]] = gradients[:, [0, -1]]
        most[:, [0, -1]] = np.minimum(self.density[:, [0, -1]], np.abs(rises[:, [1, -2]]))
        most *= 2 / self.widths
        return slopes.clip(-most, most)

    def holding(self, s: Floats) -> Ints:
        return np.searchsorted(self.edges[1:-1], s, side="right")

    def at(self, s: Floats) -> Floats:
        """The density (rows, …) at any s."""
        cell = self.holding(s)
        return self.density[:, cell] + self.slopes[:, cell] * (s - self.centres[cell])

    def below(self, s: Floats) -> Floats:
        """The mass (rows, K) up to each s."""
        s = s.clip(0, 1)
        cell = self.holding(s)
        part = (s - self.edges[cell]) * self.at((s + self.edges[cell]) / 2)
        return np.asarray(self.mass.cumsum(axis=1)[:, cell] + part)

    def cut(self, places: Floats) -> "MovingCells":
        """The same population with further edges, which lie strictly between the present ones."""
        if not len(places):
            return self
        edges = np.sort(np.concatenate([self.edges, places]))
        mass = np.empty((len(self.mass), len(edges) + 1))
        mass[:, [0, -1]] = self.mass[:, [0, -1]]
        mass[:, 1:-1] = self.at((edges[1:] + edges[:-1]) / 2) * (edges[1:] - edges[:-1])
        return MovingCells(edges, mass)

    def keeping(self, kept: np.ndarray) -> "MovingCells":
        """The same population between the `kept` edges alone."""
        starts = np.concatenate([[0], np.flatnonzero(kept) + 1])
        return MovingCells(self.edges[kept], np.add.reduceat(self.mass, starts, axis=1))


def column_means(function: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """A function of s in the end class, over each cell, and in the other end class."""
    edges = edges.clip(HAIR, 1 - HAIR)
    values = np.array(function(np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [1]])))
    inner = values[1:-1]
    sudden = np.flatnonzero(np.abs(inner[1:] - inner[:-1]) > _SUDDEN * (inner.max() - inner.min()))
    if len(sudden):
        cell = np.append(sudden, sudden + 1)
        inner[cell] = function(edges[cell] + (edges[cell + 1] - edges[cell]) * _ACROSS).mean(axis=0)
    return values


def confined(edges: Floats, mass: Floats, finest: float, arrives: Floats) -> MovingCells:
    """Cells whose edges may have met, or passed an end. Of what has passed each end, the share
    `arrives` is held there."""
    inner = edges[(edges > finest) & (edges < 1 - finest)]
    inner = inner[np.diff(inner, prepend=0) > finest]
    mass = mass.copy()
    for end, beyond in (0, -edges), (-1, edges - 1):
        if beyond.max() > 0:
            ahead, behind = np.maximum(beyond[1:], beyond[:-1]), np.minimum(beyond[1:], beyond[:-1])
            gone = mass[:, 1:-1] * (ahead / (ahead - behind + TINY)).clip(0, 1)
            mass[:, end] += gone.sum(axis=1) * arrives[end]
            mass[:, 1:-1] -= gone
    cell = np.concatenate([[0], np.searchsorted(inner, edges[:-1], side="right") + 1])
    cell = np.append(cell, len(inner) + 2)
    rows = [np.bincount(cell, row, len(inner) + 3) for row in mass]
    return MovingCells(np.concatenate([[0.0], inner, [1.0]]), np.array(rows))
