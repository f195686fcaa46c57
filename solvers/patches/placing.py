"""How far a patch reaches from its seed, and on which nodes it is solved.

It reaches until the drift has beaten the spread: until the Péclet number P = ∫2|v|/D dn is some
tens, or further than the spread alone carries anyone in the time there is. That is a few dozen
classes beside a wall, and a multiple of √N round a zero of the drift. P grows slowly with N, so
that the error falls, and stops growing, so that the cost does too.

    seed ──────── gate ─────── ramp ─────── exit
           Cohorts enter here.        Those who get here leave as cohorts.

The start and h are the patch's up to the gate, and pass over to the cohorts along the ramp.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.bumps import bumps_in
from solvers.cohorts.lanes import cohorts_share
from solvers.flow.flow import Flow
from solvers.flow.start import start_of
from solvers.patches.seeds import NARROW, Seed
from solvers.patches.survey import finite, glimpses, outwards, usual_width
from solvers.tolerances import TINY

_PECLET = 24.0  # from a seed to an exit, at N = 400
_STEEPEST = 0.4  # of P in a class, so that a cohort at a gate is many classes from the seed
_DEVIATIONS = 8.0  # from a seed to an exit, where there is no drift
_CLEARANCE = 6.0  # of P: a stable zero so near beyond an exit is taken in
_ONE_WAY = 7.0  # of P between a gate and its exit: next to nobody gets across against that
_GRADING = 0.07  # how much wider each cell is than the one before, at N = 400
_CELLS_IN_WIDTH = 6.0  # of a cohort, at N = 400
_CELL_PECLET = 0.4  # the greatest |v|h/D of a cell
MAX_UNKNOWNS = 1500
_MOST_OF_CHAIN = 0.6  # patches that would take more of the chain are drawn in, if that helps
_MOST_CLASSES = 0.5  # of the chain, that may be kept discrete
_SHORT_CHAIN = 200  # classes: a cohort on a shorter one is as wide as a patch
_MOST_TURNS = 12  # of the drift at a gate
_ROUNDED_UP = 1e-3  # of a class, so that rounding does not decide on a whole number
_PRECEDENCE = "end", "repelling", "jump", "flat", "spread", "source"


@dataclass(frozen=True)
class Join:
    """One side of a patch, facing the `way` ±1. The gate lies beyond the class `gate`.

    `enters` and `leaves` say whether anyone can come in, and get out.
    """

    way: int
    gate: int
    exit: int
    enters: bool
    leaves: bool

    @property
    def threshold(self) -> float:
        """Where the gate lies, in classes."""
        return self.gate + self.way / 2

    @property
    def ramp(self) -> tuple[float, float]:
        return self.threshold, (self.threshold + 2 * self.exit) / 3


@dataclass(frozen=True, eq=False)
class Patch:
    """A stretch of the chain with its `seeds`, the chief one first, solved on the classes `nodes`.

    It has a join on each side that does not lie at an end of the chain.
    """

    N: int
    seeds: tuple[Seed, ...]
    joins: tuple[Join, ...]
    nodes: Floats

    @property
    def kind(self) -> str:
        return self.seeds[0].kind

    @property
    def cause(self) -> str:
        return self.seeds[0].cause

    @property
    def exponent(self) -> float:
        """The inner variable is (n − N·centre)/N^exponent."""
        return self.seeds[0].exponent

    @property
    def centre(self) -> float:
        return float(self.seeds[0].low + self.seeds[0].high) / (2 * self.N)

    @property
    def low(self) -> float:
        return float(self.nodes[0]) / self.N

    @property
    def high(self) -> float:
        return float(self.nodes[-1]) / self.N

    @property
    def unknowns(self) -> int:
        return len(self.nodes)

    @property
    def classes(self) -> int:
        """How many unknowns are single classes. The others are cells of several."""
        return int(np.sum(cell_widths(self.nodes) == 1))

    @property
    def blocks(self) -> bool:
        """Whether cohorts stop at its gates. They pass through one that only holds a source."""
        return self.kind != "source" or len(self.joins) < 2

    def share(self, n: Floats) -> Floats:
        """The part of the start and of h in these of its classes that is the patch's."""
        ramps = tuple(join.ramp for join in self.joins)
        return 1 - cohorts_share(ramps, n) if ramps else np.ones(len(n))


def cell_widths(nodes: Floats) -> Floats:
    gaps = np.diff(nodes, prepend=nodes[0] - 1, append=nodes[-1] + 1)
    return (gaps[:-1] + gaps[1:]) / 2


def fineness(N: int) -> float:
    return float(np.clip((N / 400) ** (1 / 3), 0.6, 5))


@np.errstate(all="ignore")
def place(flow: Flow, seeds: tuple[Seed, ...]) -> tuple[Patch, ...]:
    """The patches of these seeds, in order of s. Those that would meet are one."""
    N = flow.problem.N
    peclet = _PECLET * fineness(N)
    outlines = _outlines(flow, seeds, peclet)
    if _covered(outlines) > _MOST_OF_CHAIN:
        smaller = _outlines(flow, seeds, 0.65 * peclet)
        outlines = smaller if _covered(smaller) <= _MOST_OF_CHAIN else outlines
    if any(_is_busy(flow, join) for patch in outlines for join in patch.joins):
        outlines = [Patch(N, _in_order(seeds), (), np.array([0.0, N]))]
    return _still_continuum([replace(x, nodes=nodes_of(flow, x)) for x in outlines], flow)


def _is_busy(flow: Flow, join: Join) -> bool:
    """Whether the same people cross a join too often, on a chain that a grid can span."""
    if not (join.enters and join.leaves) or flow.problem.N > 2 * MAX_UNKNOWNS:
        return False
    turns = np.diff(flow.drift(join.gate / flow.problem.N, flow.survey_times) > 0).sum()
    return bool(flow.problem.N < _SHORT_CHAIN or turns > _MOST_TURNS)


def _in_order(seeds: Iterable[Seed]) -> tuple[Seed, ...]:
    return tuple(sorted(seeds, key=lambda seed: _PRECEDENCE.index(seed.kind)))


def _covered(patches: list[Patch]) -> float:
    return sum(patch.high - patch.low for patch in patches)


def _outlines(flow: Flow, seeds: tuple[Seed, ...], peclet: float) -> list[Patch]:
    """The patches with their first and last class for nodes."""
    N, single = flow.problem.N, []
    for seed in seeds:
        left, right = _join(flow, seed.low, -1, peclet), _join(flow, seed.high, 1, peclet)
        span = np.array([left.exit if left else 0, right.exit if right else N], float)
        single.append(Patch(N, (seed,), tuple(filter(None, (left, right))), span))
    merged: list[Patch] = []
    for patch in sorted(single, key=lambda x: x.low):
        # An exit must lie well outside the next patch's gate, as it does outside its own.
        if merged and patch.nodes[0] <= merged[-1].nodes[-1] + 2:
            patch = _merged(merged.pop(), patch)
        merged.append(patch)
    return merged


def _merged(*pair: Patch) -> Patch:
    seeds = _in_order(seed for patch in pair for seed in patch.seeds)
    joins = []
    for way in -1, 1:
        facing = [join for patch in pair for join in patch.joins if join.way == way]
        if len(facing) == len(pair):
            outer = max(facing, key=lambda join: way * join.exit)
            gate = way * max(way * join.gate for join in facing)
            joins.append(outer if gate == outer.gate else Join(way, gate, outer.exit, True, True))
    return Patch(
        pair[0].N,
        seeds,
        tuple(joins),
        np.array([min(p.nodes[0] for p in pair), max(p.nodes[-1] for p in pair)]),
    )


def _join(flow: Flow, start: float, way: int, peclet: float) -> Join | None:
    """The join on one side of a seed, or None if the patch gets to the end of the chain first."""
    N, t = flow.problem.N, glimpses(flow)
    n = outwards(start, way, N)
    if len(n) < 2:
        return None
    s, steps = (n[:-1] + n[1:]) / (2 * N), np.abs(np.diff(n))
    v, D = way * finite(flow.drift(s, t)), finite(flow.spread(s, t)).clip(0) + TINY
    spreading = peclet / _DEVIATIONS / np.sqrt(N * D * _lasting(flow, s, t, D))
    rate = np.minimum(2 * np.abs(v) / D + spreading, max(_STEEPEST, 4 * peclet / N))
    P = np.cumsum(rate * steps, axis=1)
    # Mass collects at a stable zero, which must not lie near a join. The count starts anew there.
    collects = (v[:, :-1] > 0) & (v[:, 1:] <= 0)
    for column in np.flatnonzero(collects.any(axis=0)):
        anew = collects[:, column] & (P[:, column] < peclet + _CLEARANCE)
        P[anew] = (P[anew] - P[anew, column, None]).clip(0)
    least = np.append(0, P.min(axis=0))
    if least[-1] <= peclet:
        return None
    distances = np.interp([peclet / 2, peclet], least, np.abs(n - start)) + _ROUNDED_UP
    gate, exit_ = (int(start) + way * int(distance) for distance in distances)
    exit_ = way * max(way * exit_, way * gate + 3)
    if not 1 < exit_ < N - 1:
        return None
    between = np.linspace(gate, exit_, 9) / N
    push = 2 * way * finite(flow.drift(between, t) / flow.spread(between, t)) * abs(exit_ - gate)
    outward, inward = push.mean(axis=1).min() > _ONE_WAY, push.mean(axis=1).max() < -_ONE_WAY
    return Join(
        way,
        gate,
        exit_,
        enters=not (outward and push.min() > 0),
        leaves=not (inward and push.max() < 0),
    )


def _lasting(flow: Flow, s: Floats, t: Floats, D: Floats) -> Floats:
    """How long the spread has its way where there is no drift.

    That is until a drift that sets in, or selection, has moved a cohort by its width w = √(Dτ/N):
    |v̇|τ² = w, or |β′|wτ = 1.
    """
    N, step = flow.problem.N, 1e-6 * flow.t_end
    rate = np.maximum(np.cbrt(D / N * finite(flow.loss(s, t, 1)) ** 2), 1 / flow.t_end)
    if flow.moves:  # the lesser of two differences, since one may span a switch
        now, sides = flow.drift(s, t), [flow.drift(s, np.abs(t + k * step)) for k in (-1, 1)]
        change = finite(np.abs(np.array(sides) - now).min(axis=0)) / step
        rate = np.maximum(rate, np.cbrt(N * change**2 / D))
    return 1 / rate


def nodes_of(flow: Flow, patch: Patch) -> Floats:
    """Single classes at its ends, joins and jumps; between them, cells as wide as will serve."""
    N, t, fine = patch.N, glimpses(flow), np.sqrt(fineness(patch.N))
    first, last = patch.nodes[0], patch.nodes[-1]
    anchors = _anchors(flow, patch)
    n = np.unique(
        np.concatenate(
            [
                np.linspace(first, last, 400),
                *(outwards(a, way, N, 60) for a in (first, last) for way in (-1, 1)),
            ]
        ).clip(first, last)
    )
    D = finite(flow.spread(n / N, t)).clip(0) + TINY
    drifting = np.abs(finite(flow.drift(n / N, t) / D)).max(axis=0)
    limits = [
        _CELL_PECLET / fine / (drifting + TINY),
        N * usual_width(flow, n / N, t, N).min(axis=0) / (_CELLS_IN_WIDTH * fine),
        np.sqrt(N * D * _lasting(flow, n / N, t, D)).min(axis=0) / (2 * _CELLS_IN_WIDTH * fine),
        feature_widths(flow, n) / fine,
        np.full(len(n), N / (64 * fine)),
    ]
    return graded(anchors, n, np.min(limits, axis=0), _GRADING / fine, MAX_UNKNOWNS)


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


def anchors_of(flow: Flow, first: float, last: float, more: list[float]) -> Floats:
    """The classes that must be nodes: both ends, `more`, and those beside a jump or a spike."""
    start, N = start_of(flow.coefficients), flow.problem.N
    spikes = (x.place[N * x.width < NARROW] for x in bumps_in(flow))
    jumps = N * np.concatenate([flow.breaks, start.jumps, start.places, *spikes])
    marks = np.concatenate(
        [[first, last], more, np.ceil(jumps) - 1, np.rint(jumps), np.floor(jumps) + 1]
    )
    return np.unique(marks[(marks >= first) & (marks <= last)])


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


def graded(anchors: Floats, n: Floats, widest: Floats, grading: float, most: int) -> Floats:
    """Whole numbers through the anchors, as far apart as `widest` at n and `grading` allow.

    If that would take more than the `most`, the narrowest cells away from the anchors grow.
    """
    floor, whole = 1.0, np.diff(n)
    while np.sum(whole / np.maximum(np.floor(widest[1:]), floor)) > most:
        floor = np.ceil(1.2 * floor)
    widest, grading = np.maximum(widest, floor), grading * max(1, len(anchors) / 12)
    nodes = anchors.tolist()
    for low, high in pairwise(anchors.tolist()):
        # From both anchors at once, so that a mirrored model has the mirrored nodes.
        at = np.array([low, high])
        while (gap := at[1] - at[0]) > 1:
            near = 1 + grading * np.abs(at - [low, high])
            steps = np.minimum(near, np.interp(at, n, widest) + _ROUNDED_UP).astype(int).clip(1)
            if gap <= 1.5 * steps.min():
                break
            at += (
                steps * [1, -1] * (steps == steps.min())
                if gap > 2.5 * steps.min()
                else [gap // 2, -(gap // 2)]
            )
            nodes += at.tolist()
    return np.unique(nodes)
