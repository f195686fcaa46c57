"""The composite of a model that has patches: cohorts in the lanes, and the patches between them.

    ρ = the patches' own + in each lane, ∫G over its cohorts

The problem is linear, so it is solved in generations. The first is the lanes' own cohorts and the
patches' own start and recruits, with all that those cohorts bring in. Whoever leaves a patch is of
the next generation, and may enter a patch in turn. Most models need one or two. Where the drift
turns, the same people may come and go many times, so time is taken in seasons, one for each turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from solvers.arrays import Floats, Ints
from solvers.cohorts.births import Source
from solvers.cohorts.budget import allowance, too_long
from solvers.cohorts.families import population
from solvers.cohorts.lanes import Lane, is_gate
from solvers.cohorts.sources import Singles, sources_of
from solvers.flow import panels
from solvers.flow.flow import INWARD, Flow
from solvers.model.timeline import distinct
from solvers.patches.exits import Emigrants, together
from solvers.patches.gates import inflow
from solvers.patches.patch import Join, Patch, cell_widths
from solvers.patches.plan import Plan
from solvers.patches.signals import Level, Signal
from solvers.patches.stepping import Outflow, visit
from solvers.patches.system import Patches
from solvers.tolerances import JUMP, TINY

_MAX_GENERATIONS = 30
_SPENT = 1e-7  # of the population
_EVEN = 96  # Gauss points at which a panel's mass is summed
_points, _EVEN_WEIGHTS = legendre.leggauss(_EVEN)
_TO_EVEN = panels.TO_SERIES @ panels.basis(_points).T
_STEPS = 2e6  # of a cohort, for all the generations together


@dataclass(frozen=True)
class Hybrid:
    """At `times`: ρ (T, nodes) of each patch, and the sources of each lane."""

    times: Floats
    patches: Mapping[Patch, Floats]
    lanes: Mapping[Lane, tuple[Source, ...]]


@lru_cache(maxsize=4)  # `composite` and `corrected` ask for the same one in turn
def hybrid(plan: Plan, moments: tuple[float, ...]) -> Hybrid:
    times = np.array(moments)
    flow = Flow(plan.flow.coefficients, moments[-1], plan.flow.closure)
    lanes = _lanes(plan, flow.t_end)
    sources = {lane: (*sources_of(lane), Singles(lane, halves=True)) for lane in lanes}
    if not plan.patches:
        return Hybrid(times, {}, sources)
    level, density = Level(flow), np.zeros((len(times), sum(x.unknowns for x in plan.patches)))
    held = None
    with allowance(_STEPS):
        for season in pairwise(_seasons(flow, lanes)):
            sources = {lane: _retired(lane, sources[lane], season[0], level) for lane in lanes}
            newest, carried, held = dict(sources), held, 0 * density[0]
            for generation in range(_MAX_GENERATIONS + 1):
                entering = {
                    join: signal
                    for lane, born in newest.items()
                    for join in lanes[lane]
                    if join.enters and (signal := inflow(lane, join, born, season, level))
                }
                if generation and not entering:
                    break
                if generation == _MAX_GENERATIONS:
                    raise too_long(flow)
                system = Patches(flow, plan.patches, entering, first=not generation)
                start = system.initial_density() if generation or carried is None else carried
                knots = _knots(flow, entering, season, whole=not generation)
                found = visit(flow, system, start, knots, times, level)
                density, held = density + found.density, held + found.last
                newest = {lane: _emigrants(lane, found.outflow) for lane in lanes}
                sources = {lane: sources[lane] + newest[lane] for lane in lanes}
    parts = np.split(density, np.cumsum([x.unknowns for x in plan.patches])[:-1], axis=1)
    return Hybrid(
        times,
        dict(zip(plan.patches, parts, strict=True)),
        {lane: together(sources[lane]) for lane in lanes},
    )


def _seasons(flow: Flow, lanes: Mapping[Lane, tuple[Join, ...]]) -> list[float]:
    """The times from 0 to the end at which the drift at some gate turns away from its patch."""
    turns = [x.releases[end] for x in lanes for end in (0, 1) if is_gate(x, end)]
    return [0.0, *distinct(np.concatenate([np.empty(0), *turns]), flow.t_end).tolist(), flow.t_end]


def _retired(lane: Lane, sources: tuple[Source, ...], t: float, level: Level) -> tuple[Source, ...]:
    """The sources, with an end put to those whose cohorts have all gone into patches by t."""

    def is_spent(source: Emigrants) -> bool:
        just_after = np.array([min(t * (1 + JUMP), lane.t_end)])
        left = np.abs(population(lane, just_after, (source,)).sheet.mass).max(axis=1, initial=0)
        return bool(left.sum() < _SPENT * level(just_after)[0])

    return tuple(
        replace(x, until=t) if isinstance(x, Emigrants) and x.until > t and is_spent(x) else x
        for x in sources
    )


def _lanes(plan: Plan, t_end: float) -> dict[Lane, tuple[Join, ...]]:
    """Each lane with the joins at its gates."""
    flow, N = plan.flow, plan.flow.problem.N
    joins = [join for patch in plan.patches for join in patch.joins]
    edges: list[Join | None] = [j for patch in plan.patches if patch.blocks for j in patch.joins]
    if not plan.patches or plan.patches[0].low > 0:
        edges.insert(0, None)
    if not plan.patches or plan.patches[-1].high < 1:
        edges.append(None)
    lanes = {}
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        low, high = left.threshold / N if left else 0.0, right.threshold / N if right else 1.0
        ramps = tuple((j.ramp[0] / N, j.ramp[1] / N) for j in joins if low < j.exit / N < high)
        lane = Lane(flow.coefficients, t_end, flow.closure, (low, high), ramps, plan.selects)
        lanes[lane] = tuple(filter(None, (left, right)))
    return lanes


def _emigrants(lane: Lane, outflow: Mapping[Join, Outflow]) -> tuple[Source, ...]:
    """Those who are born into the lane."""
    return tuple(
        Emigrants(lane, join, rate.thinned(), tuple(shares))
        for join, (rate, shares) in outflow.items()
        if lane.span[0] < join.exit / lane.problem.N < lane.span[1] and rate.active.any()
    )


def _knots(
    flow: Flow, entering: Mapping[Join, Signal], season: tuple[float, float], whole: bool
) -> Floats:
    """The times that no step may cross: in the `whole` season, or from when anyone enters."""
    edges = [x.edges for x in entering.values()]
    first = season[0] if whole else min(x.min() for x in edges)
    return np.unique(np.concatenate([flow.knots, *edges]).clip(first, season[1]))


def in_patches(solved: Hybrid, classes: Ints) -> Floats:
    """The patches' own part of ρ, and what the young at their exits lack, at the classes (T, K)."""
    density = np.zeros(classes.shape)
    for patch, values in solved.patches.items():
        for row, n in enumerate(classes):
            density[row] += np.interp(n, patch.nodes, values[row], left=0, right=0)
    for lane, sources in solved.lanes.items():
        for source in sources:
            if isinstance(source, Emigrants):
                density += source.young(solved.times, classes) * within(lane, classes)
    return density


def mass_of(solved: Hybrid) -> Floats:
    """Σuₙ at each time."""
    mass = np.zeros(len(solved.times))
    for patch, values in solved.patches.items():
        mass += values @ cell_widths(patch.nodes) / patch.N
    for lane, sources in solved.lanes.items():
        sheet = population(lane, solved.times, sources).sheet
        x, weight, variance = np.array([sheet.position, sheet.mass, sheet.variance]) @ _TO_EVEN
        # A gate cuts each cohort's Gaussian, or the panel itself if that is far the longer.
        width = np.sqrt(variance.clip(0) / lane.problem.N) + np.ptp(x, axis=1)[:, None] / _EVEN / 2
        for end in (end for end in (0, 1) if is_gate(lane, end)):
            weight *= special.ndtr(INWARD[end] * (x - lane.span[end]) / (width + TINY))
        mass += np.bincount(sheet.time, weight @ _EVEN_WEIGHTS, len(mass))
    return mass


def within(lane: Lane, classes: Ints) -> np.ndarray:
    low, high = lane.problem.N * lane.span
    return (classes >= low) & (classes <= high)
