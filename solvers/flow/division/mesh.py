"""Where the edges of the cells are: close where the density bends, and at half that s."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats
from solvers.flow import panels
from solvers.flow.coefficients import Coefficients
from solvers.flow.division.cells import MovingCells
from solvers.flow.start import start_of
from solvers.tolerances import TINY

SHARPEST = 1e-7  # in s: no cell is cut finer, which is a tenth of a layer at N = 1e12
_WIDEST = 1 / 200
_BEND = 2e-3  # ρ″w² over ρ, for the coarsest cells: a straight line is then out by a twelfth of it
_THIN = 0.3  # of the mean density: a bend in less counts as if it were in this much
_GRADING = 0.25  # how fast the widths may grow, from cell to cell
_SLACK = 1.5  # a cell is cut when it is so many times too wide, so that it is not joined again
_MOST_PIECES = 4  # in one cut
_MANY = 700  # cells: with more, a greater bend is allowed
_PER_PANEL = 24  # of the start, on which it is a polynomial of modest degree
_GAUSS = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)


@dataclass(frozen=True)
class Resolution:
    """The cells of a continuum with this ε, `fineness` times as fine as the coarsest.

    No `detail` in s that is smaller than this need be told apart.
    """

    epsilon: float
    detail: float
    fineness: float

    @property
    def widest(self) -> float:
        return _WIDEST / self.fineness

    @property
    def finest(self) -> float:
        return min(max(self.detail / 2, SHARPEST), self.widest)


def first_cells(coefficients: Coefficients, resolution: Resolution) -> MovingCells:
    finest, start = resolution.finest, start_of(coefficients)
    places = start.places[start.alone].clip(finest / 2, 1 - finest / 2)
    fewest = int(_PER_PANEL * resolution.fineness)
    pieces = np.ceil(np.diff(start.knots) / resolution.widest).astype(int).clip(fewest)
    _, low, _ = panels.cut(start.knots[:-1], start.knots[1:], pieces)
    # Cells grow away from a point mass, a jump and the ends.
    gaps = finest / 2 * (1 + _GRADING) ** np.arange(np.log(10 * _WIDEST / finest) / _GRADING)
    sudden = np.concatenate([places, start.jumps, [0, 1]])[:, None]
    edges = np.unique(np.concatenate([low, (sudden + gaps).ravel(), (sudden - gaps).ravel()]))
    edges = edges[(edges > finest / 4) & (edges < 1 - finest / 4)]
    edges = np.concatenate([[0.0], edges[np.diff(edges, prepend=0) > finest / 16], [1.0]])
    mass, widths = np.zeros((2, len(edges) + 1)), np.diff(edges)
    mass[0, 1:-1] = coefficients.start(edges[:-1] + widths * _GAUSS).mean(axis=0) * widths
    np.add.at(mass[0], np.searchsorted(edges, places), start.masses[start.alone])
    return MovingCells(edges, mass)


def remeshed(cells: MovingCells, sweep: Floats | None, resolution: Resolution) -> MovingCells:
    """`sweep` (M,) is how far the birthplace of each cell's daughters moves through the cells there
    in a step; infinite where none are born, and None if they are born everywhere."""
    wanted = _wanted(cells, resolution)
    own, extra = wanted, np.empty(0)
    if sweep is not None:
        echo = np.maximum(np.maximum(wanted, sweep) / 2, resolution.finest)
        sharp = np.flatnonzero(echo < resolution.widest / 4)
        if len(sharp):
            wanted, extra = _with_echoes(cells, wanted, sharp, echo[sharp], sweep[sharp])
    pieces = np.where(cells.widths > _SLACK * own, np.ceil(cells.widths / own), 1)
    split = np.flatnonzero(pieces > 1)
    if len(split):
        counts = np.minimum(pieces[split], _MOST_PIECES).astype(int)
        owner, low, _ = panels.cut(cells.edges[split], cells.edges[split + 1], counts)
        extra = np.append(extra, low[1:][owner[1:] == owner[:-1]])
    spare = cells.widths[:-1] + cells.widths[1:] < np.minimum(wanted[:-1], wanted[1:])
    # Of each run of spare edges, every other one goes.
    index = np.arange(len(spare))
    spare &= (index - np.maximum.accumulate(np.where(spare, -1, index))) % 2 == 1
    cells = cells.keeping(np.concatenate([[True], ~spare, [True]]))
    return cells.cut(_apart(np.sort(extra), cells.edges, resolution.finest / 4))


def _wanted(cells: MovingCells, resolution: Resolution) -> Floats:
    """The width at which the density would bend by `_BEND` from one cell to the next."""
    density, gaps = cells.density.sum(axis=0), cells.centres[1:] - cells.centres[:-1]
    gradients = (density[1:] - density[:-1]) / gaps
    bend = 2 * np.abs(gradients[1:] - gradients[:-1]) / (gaps[1:] + gaps[:-1])
    level = density[1:-1] + _THIN * cells.mass.sum() + TINY
    crowded = max(len(density) / resolution.fineness / _MANY, 1) ** 4
    wanted = np.sqrt(_BEND / (bend / level + _BEND)) * crowded / resolution.fineness
    wanted = np.concatenate([wanted[:1], wanted, wanted[-1:]])
    return _graded(wanted.clip(resolution.finest, resolution.widest), cells.centres)


def _graded(widths: Floats, places: Floats) -> Floats:
    ramp = _GRADING * places
    rising = np.minimum.accumulate(widths - ramp) + ramp
    return np.minimum(rising, np.minimum.accumulate((widths + ramp)[::-1])[::-1] - ramp)


def _with_echoes(
    cells: MovingCells, wanted: Floats, sharp: np.ndarray, echo: Floats, sweep: Floats
) -> tuple[Floats, Floats]:
    """The widths with room for the daughters of the `sharp` cells, and the edges that they lack."""
    images = np.array([cells.edges[sharp], cells.edges[sharp + 1]]) / 2
    images += np.where(sweep > cells.widths[sharp], [-sweep / 2, sweep / 2], 0)
    cell = cells.holding(images)
    wanted = wanted.copy()
    np.minimum.at(wanted, cell.ravel(), np.tile(echo, 2))
    lacking = cells.widths[cell] > _SLACK * echo
    # Those of a slow sweep are closer together than it needs.
    unit = 2.0 ** np.floor(np.log2(np.broadcast_to(echo, images.shape)[lacking] / 2))
    keys = np.floor(images[lacking] / unit) + 1j * unit
    return _graded(wanted, cells.centres), images[lacking][np.unique(keys, return_index=True)[1]]


def _apart(places: Floats, edges: Floats, gap: float) -> Floats:
    """Those of the rising `places` that are inside, and clear of the edges and of each other."""
    places = places[(places > 0) & (places < 1)]
    after = np.searchsorted(edges, places)
    places = places[np.minimum(edges[after] - places, places - edges[after - 1]) > gap]
    return places[np.diff(places, prepend=0) > gap]
