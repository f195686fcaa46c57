"""How far a patch reaches from its seeds.

It reaches until the drift has beaten the spread: until the Péclet number P = ∫2|v|/D dn is some
tens, or further than the spread alone carries anyone in the time there is. That is a few dozen
classes beside a wall, and a multiple of √N round a zero of the drift. The gate is at half that P.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solvers.arrays import finite
from solvers.flow.flow import Flow
from solvers.patches.nodes import MAX_UNKNOWNS, ROUNDED_UP, with_nodes
from solvers.patches.patch import Join, Patch, Seed, fineness
from solvers.patches.survey import diffusion_time, jump_lengths, outwards, reached, sample_times
from solvers.tolerances import TINY

_PECLET = 24.0  # from a seed to an exit, at N = 400
REPELLED = 2.5  # times as much round a zero that repels, which magnifies a cohort's first width
_STEEPEST = 0.4  # of P in a class, so that a cohort at a gate is many classes from the seed
_DEVIATIONS = 8.0  # from a seed to an exit, where there is no drift
_CLEARANCE = 0.25  # of P at an exit: a stable zero so near beyond it is taken in
_ONE_WAY = 7.0  # of P between a gate and its exit: next to nobody gets across against that
_MOST_OF_CHAIN = 0.6  # patches that would take more of the chain are drawn in, if that helps
_DRAWN_IN, _DRAWN_IN_FOR_JUMPS = (1.0, 0.65), (1.0, 0.65, 0.4, 0.25)
_LARGEST_BAND = 1e6  # classes times lengths of jump
_SHORT_CHAIN = 200  # classes: a cohort on a shorter one is as wide as a patch
_MOST_TURNS = 12  # of the drift at a gate
_PRECEDENCE = "end", "repelling", "jump", "flat", "spread", "source"
_JUMP_LAYER = "Long jumps give the end a layer as wide as they are."


@np.errstate(all="ignore")
def place(flow: Flow, seeds: tuple[Seed, ...]) -> tuple[Patch, ...] | None:
    """The patches of these seeds, in order of s. Those that would meet are one.

    None if there are long jumps, and the patches that they need would be too large.
    """
    if not flow.coefficients.moves.only_hops:
        return _place_with_jumps(flow, seeds)
    N, outlines = flow.problem.N, _short_outlines(flow, seeds, _DRAWN_IN)
    if outlines is None:
        outlines = _outlines(flow, seeds, _PECLET * fineness(N))
    if any(_is_busy(flow, join) for patch in outlines for join in patch.joins):
        outlines = [Patch(N, _in_order(seeds), (), np.array([0.0, N]))]
    return with_nodes(flow, outlines)


def _place_with_jumps(flow: Flow, seeds: tuple[Seed, ...]) -> tuple[Patch, ...] | None:
    """No grid can take those, so a patch has every class. Each end that is reached has one."""
    N, (low, high) = flow.problem.N, reached(flow)
    ends = [Seed("end", "further-terms", n, n, _JUMP_LAYER) for n in (0, N) if low <= n <= high]
    if (outlines := _short_outlines(flow, (*seeds, *ends), _DRAWN_IN_FOR_JUMPS)) is None:
        return None
    return tuple(replace(x, nodes=np.arange(x.nodes[0], x.nodes[-1] + 1)) for x in outlines)


def _short_outlines(
    flow: Flow, seeds: tuple[Seed, ...], sizes: tuple[float, ...]
) -> list[Patch] | None:
    """The outlines at the first of these shares of the usual size at which they are not too big."""
    N, band = flow.problem.N, np.ptp(np.append(jump_lengths(flow), 0))
    for size in sizes:
        outlines = _outlines(flow, seeds, _PECLET * fineness(N) * size)
        classes = sum(np.ptp(patch.nodes) for patch in outlines)
        if classes <= _MOST_OF_CHAIN * N and classes * band <= _LARGEST_BAND:
            return outlines
    return None


def _is_busy(flow: Flow, join: Join) -> bool:
    """Whether the same people cross a join too often, on a chain that a grid can span."""
    if not (join.enters and join.leaves) or flow.problem.N > 2 * MAX_UNKNOWNS:
        return False
    turns = np.diff(flow.drift(join.gate / flow.problem.N, flow.survey_times) > 0).sum()
    return bool(flow.problem.N < _SHORT_CHAIN or turns > _MOST_TURNS)


def _in_order(seeds: Iterable[Seed]) -> tuple[Seed, ...]:
    return tuple(sorted(seeds, key=lambda seed: _PRECEDENCE.index(seed.kind)))


def _outlines(flow: Flow, seeds: tuple[Seed, ...], peclet: float) -> list[Patch]:
    """The patches with their first and last class for nodes."""
    N, single = flow.problem.N, []
    for seed in seeds:
        far = peclet * (REPELLED if seed.kind == "repelling" else 1)
        left, right = _join(flow, seed.low, -1, far), _join(flow, seed.high, 1, far)
        span = np.array([left.landing[-1] if left else 0, right.landing[-1] if right else N], float)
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
            outer = max(facing, key=lambda join: way * join.landing[-1])
            gate = way * max(way * join.gate for join in facing)
            joins.append(outer if gate == outer.gate else replace(outer, gate=gate, enters=True))
    span = np.array([min(x.nodes[0] for x in pair), max(x.nodes[-1] for x in pair)])
    return Patch(pair[0].N, seeds, tuple(joins), span)


def _join(flow: Flow, start: float, way: int, peclet: float) -> Join | None:
    """The join on one side of a seed, or None if the patch gets to the end of the chain first."""
    N, t = flow.problem.N, sample_times(flow)
    n = outwards(start, way, N)
    if len(n) < 2:
        return None
    s, steps = (n[:-1] + n[1:]) / (2 * N), np.abs(np.diff(n))
    v, D = way * finite(flow.drift(s, t)), finite(flow.spread(s, t)).clip(0) + TINY
    spreading = peclet / _DEVIATIONS / np.sqrt(N * D * diffusion_time(flow, s, t, D))
    rate = np.minimum(2 * np.abs(v) / D + spreading, max(_STEEPEST, 4 * peclet / N))
    P = np.cumsum(rate * steps, axis=1)
    # Mass collects at a stable zero, which must not lie near a join. The count starts anew there.
    collects = (v[:, :-1] > 0) & (v[:, 1:] <= 0)
    for column in np.flatnonzero(collects.any(axis=0)):
        anew = collects[:, column] & (P[:, column] < peclet * (1 + _CLEARANCE))
        P[anew] = (P[anew] - P[anew, column, None]).clip(0)
    least = np.append(0, P.min(axis=0))
    if least[-1] <= peclet:
        return None
    distances = np.interp([peclet / 2, peclet], least, np.abs(n - start)) + ROUNDED_UP
    gate, exit_ = (int(start) + way * int(distance) for distance in distances)
    exit_ = way * max(way * exit_, way * gate + 3)
    between = np.linspace(gate, exit_, 9).clip(0, N) / N
    push = 2 * way * finite(flow.drift(between, t) / flow.spread(between, t)) * abs(exit_ - gate)
    enters = not (push.mean(axis=1).min() > _ONE_WAY and push.min() > 0)
    leaves = not (push.mean(axis=1).max() < -_ONE_WAY and push.max() < 0)
    join = Join(way, gate, exit_, enters, leaves, int(np.max(way * jump_lengths(flow), initial=1)))
    return join if 1 < join.landing[-1] < N - 1 else None
