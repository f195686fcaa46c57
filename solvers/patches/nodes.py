"""The nodes of a patch: single classes where they matter, and cells as wide as will serve."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from solvers.arrays import Floats, finite
from solvers.cohorts.bumps import bumps_in
from solvers.flow.flow import Flow
from solvers.flow.start import start_of
from solvers.patches.patch import Patch, fineness
from solvers.patches.seeds import NARROW
from solvers.patches.survey import diffusion_time, outwards, sample_times, surveyed
from solvers.tolerances import TINY

MAX_UNKNOWNS = 1500  # of a patch, beside those that grade its cells down to single classes
_MOST_GRADED = 1000
_GRADING = 0.07  # how much wider each cell is than the one before, at N = 400
_CELLS_IN_WIDTH = 6.0  # of a cohort, at N = 400
_CELL_PECLET = 0.4  # the greatest |v|h/D of a cell
_MOST_CLASSES = 0.5  # of the chain, that may be kept discrete
ROUNDED_UP = 1e-3  # of a class, so that rounding does not decide on a whole number


def with_nodes(flow: Flow, outlines: list[Patch]) -> tuple[Patch, ...]:
    """The patches, given with their first and last class for nodes."""
    return _still_continuum([replace(x, nodes=_nodes_of(flow, x)) for x in outlines], flow)


def _nodes_of(flow: Flow, patch: Patch) -> Floats:
    """Single classes at its ends, joins and jumps; between them, cells as wide as will serve."""
    N, t, fine = patch.N, sample_times(flow), fineness(patch.N)
    first, last = patch.nodes[0], patch.nodes[-1]
    near_ends = [outwards(end, way, N, 60) for end in (first, last) for way in (-1, 1)]
    n = np.unique(np.concatenate([np.linspace(first, last, 400), *near_ends]).clip(first, last))
    rates = surveyed(flow, n / N, t)
    D = rates.D + TINY
    drifting = np.abs(finite(rates.v / D)).max(axis=0)
    spread_over = np.sqrt(N * D * diffusion_time(flow, n / N, t, D)).min(axis=0)
    limits = [
        _CELL_PECLET / fine / (drifting + TINY),
        N * rates.width(N).min(axis=0) / (_CELLS_IN_WIDTH * fine),
        spread_over / (2 * _CELLS_IN_WIDTH * fine),
        feature_widths(flow, n) / fine,
        np.full(len(n), N / (64 * fine)),
    ]
    return graded(_anchors(flow, patch), n, np.min(limits, axis=0), _GRADING / fine)


def _still_continuum(patches: list[Patch], flow: Flow) -> tuple[Patch, ...]:
    """With a cell for each class, the grid is the chain. The composite must never be that.

    So the classes furthest from any anchor are cut in two, and have the continuum's equation.
    """
    kept = _MOST_CLASSES * flow.problem.N / max(sum(patch.classes for patch in patches), 1)
    if kept >= 1:
        return tuple(patches)
    finer = []
    for patch in patches:
        middles = patch.nodes[:-1][np.diff(patch.nodes) == 1] + 0.5
        apart = np.abs(middles[:, None] - _anchors(flow, patch)).min(axis=1)
        cut = middles[apart > max(np.quantile(apart, kept), 2)]
        finer.append(replace(patch, nodes=np.union1d(patch.nodes, cut)))
    return tuple(finer)


def _anchors(flow: Flow, patch: Patch) -> Floats:
    sharp = [n for s in patch.seeds if s.kind in ("jump", "source") for n in (s.low, s.high)]
    sharp += [join.gate + k * join.way for join in patch.joins if patch.blocks for k in (0, 1)]
    return anchors_of(flow, patch.nodes[0], patch.nodes[-1], sharp)


def anchors_of(flow: Flow, first: float, last: float, more: Floats | list[float]) -> Floats:
    """The classes that must be nodes: both ends, `more`, and those beside a jump or a spike."""
    start, N = start_of(flow.coefficients), flow.problem.N
    spikes = (x.place[N * x.width < NARROW] for x in bumps_in(flow))
    jumps = N * np.concatenate([flow.breaks, start.jumps, start.places, *spikes])
    marks = np.concatenate([[first, last], more, around(jumps)])
    return np.unique(marks[(marks >= first) & (marks <= last)])


def around(places: Floats) -> Floats:
    """The nearest classes to places that are given in classes, and those on either side."""
    return np.concatenate([np.ceil(places) - 1, np.rint(places), np.floor(places) + 1])


def feature_widths(flow: Flow, n: Floats) -> Floats:
    """The widest cells at n that resolve the start, and the bumps of the rates and of h."""
    N, knots = flow.problem.N, start_of(flow.coefficients).knots
    panel = np.searchsorted(knots[1:-1], n / N)
    smooth = np.isin(knots, [0, 1, *start_of(flow.coefficients).jumps])
    widths = N * np.where(smooth[:-1] & smooth[1:], 1, np.diff(knots))[panel] / 10
    for bumps in bumps_in(flow):
        for place, width in zip(*bumps, strict=True):
            widths = np.minimum(widths, (N * width + np.abs(n - N * place) / 2) / 6)
    return widths


def graded(anchors: Floats, n: Floats, widest: Floats, grading: float) -> Floats:
    """Whole numbers through the anchors, as far apart as `widest` at n and `grading` allow.

    If that would take too many, the narrowest cells away from the anchors grow.
    """
    floor, whole = 1.0, np.diff(n)
    while np.sum(whole / np.maximum(np.floor(widest[1:]), floor)) > MAX_UNKNOWNS:
        floor = np.ceil(1.2 * floor)
    widest = np.maximum(widest, floor)
    # Cells take ln(h)/grading nodes to widen to h, on each side of an anchor.
    widening = np.log(np.clip(grading * np.diff(anchors) / 2, 1, widest.max())).sum()
    grading = max(grading, 2 * widening / _MOST_GRADED)
    nodes = anchors.tolist()
    for low, high in pairwise(anchors.tolist()):
        # From both anchors at once, so that a mirrored model has the mirrored nodes.
        at = np.array([low, high])
        while (gap := at[1] - at[0]) > 1:
            near = 1 + grading * np.abs(at - [low, high])
            steps = np.minimum(near, np.interp(at, n, widest) + ROUNDED_UP).astype(int).clip(1)
            if gap <= 1.5 * steps.min():
                break
            if gap > 2.5 * steps.min():
                at += np.where(steps == steps.min(), steps, 0) * [1, -1]
            else:
                at += [gap // 2, -(gap // 2)]
            nodes += at.tolist()
    return np.unique(nodes)
