"""The composite of a model that has patches: those, and cohorts in the subdomains between them.

    ρ = the patches' own + in each subdomain, ∫G over its cohorts

The problem is linear, so it is solved in generations. The first is the flow's own cohorts and the
patches' own start and recruits, with all that those cohorts bring in. Whoever leaves a patch is of
the next generation, and may enter a patch in turn. Most models need one or two. Where the drift
turns, the same people may come and go many times, so time is taken in windows, one for each turn.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from solvers.arrays import Floats
from solvers.cohorts.budget import allowance, too_long
from solvers.cohorts.families import population
from solvers.cohorts.sources import PointMasses, Source, sources_of
from solvers.flow import panels
from solvers.flow.coefficients import INWARD
from solvers.flow.flow import Flow
from solvers.patches.exits import Emigrants, together
from solvers.patches.gates import Window, inflow
from solvers.patches.patch import Join, Patch
from solvers.patches.plan import PatchPlan
from solvers.patches.signals import MassFloor, Signal
from solvers.patches.stepping import Outflow, solve_patches
from solvers.patches.system import Patches
from solvers.system.timeline import distinct
from solvers.tolerances import JUMP, TINY

_MAX_GENERATIONS = 30
_SPENT = 1e-7  # of the population
_EVEN = 96  # Gauss points at which a panel's mass is summed
_points, _EVEN_WEIGHTS = legendre.leggauss(_EVEN)
_TO_EVEN = panels.interpolation(_points)
_STEPS = 2e6  # of a cohort, for all the generations together


@dataclass(frozen=True)
class Hybrid:
    """At `times`: ρ (T, nodes) of each patch, and the sources of each subdomain."""

    times: Floats
    patches: Mapping[Patch, Floats]
    domains: Mapping[Flow, tuple[Source, ...]]


@lru_cache(maxsize=4)  # `composite` and `corrected` ask for the same one in turn
def hybrid(plan: PatchPlan, moments: tuple[float, ...]) -> Hybrid:
    times = np.array(moments)
    flow = replace(plan.flow, t_end=moments[-1])
    domains = _subdomains(plan, flow)
    sources = {x: (*sources_of(x), PointMasses(x, halves=True)) for x in domains}
    if not plan.patches:
        return Hybrid(times, {}, sources)
    sizes, floor = [len(patch.nodes) for patch in plan.patches], MassFloor(flow)
    density, state = np.zeros((len(times), sum(sizes))), None
    with allowance(_STEPS):
        for window in pairwise(_windows(flow, domains)):
            sources = {x: _retired(x, sources[x], window[0], floor) for x in domains}
            # The first generation goes on from where all those of the last window have ended.
            newest, start, state = sources, state, np.zeros(sum(sizes))
            for generation in range(_MAX_GENERATIONS + 1):
                entering = {
                    join: signal
                    for domain, joins in domains.items()
                    for join in joins
                    if join.enters
                    and (signal := inflow(domain, join, newest[domain], window, floor))
                }
                if generation and not entering:
                    break
                if generation == _MAX_GENERATIONS:
                    raise too_long(flow)
                system = Patches(flow, plan.patches, entering, first=not generation)
                if generation or start is None:
                    start = system.initial_density()
                knots = _knots(flow, entering, window, whole=not generation)
                found = solve_patches(flow, system, start, knots, times, floor)
                density, state = density + found.density, state + found.last
                newest = {x: _emigrants(x, found.outflow) for x in domains}
                sources = {x: sources[x] + newest[x] for x in domains}
    patches = dict(zip(plan.patches, np.split(density, np.cumsum(sizes)[:-1], axis=1), strict=True))
    return Hybrid(times, patches, {x: together(sources[x]) for x in domains})


def _windows(flow: Flow, domains: Mapping[Flow, tuple[Join, ...]]) -> list[float]:
    """The times from 0 to the end at which the drift at some gate turns away from its patch."""
    turns = [x.releases[end] for x in domains for end in (0, 1) if x.is_gate(end)]
    return [0.0, *distinct(np.concatenate([np.empty(0), *turns]), flow.t_end).tolist(), flow.t_end]


def _retired(
    domain: Flow, sources: tuple[Source, ...], t: float, floor: MassFloor
) -> tuple[Source, ...]:
    """The sources, with an end put to those whose cohorts have all gone into patches by t."""

    def is_spent(source: Emigrants) -> bool:
        just_after = np.array([min(t * (1 + JUMP), domain.t_end)])
        mass = population(domain, just_after, (source,)).snapshot.mass
        return bool(np.abs(mass).max(axis=1, initial=0).sum() < _SPENT * floor(just_after)[0])

    return tuple(
        replace(x, until=t) if isinstance(x, Emigrants) and x.until > t and is_spent(x) else x
        for x in sources
    )


def _subdomains(plan: PatchPlan, flow: Flow) -> dict[Flow, tuple[Join, ...]]:
    """Each subdomain with the joins at its gates."""
    N = flow.problem.N
    joins = [join for patch in plan.patches for join in patch.joins]
    edges: list[Join | None] = [j for patch in plan.patches if patch.blocks for j in patch.joins]
    if not plan.patches or plan.patches[0].low > 0:
        edges.insert(0, None)
    if not plan.patches or plan.patches[-1].high < 1:
        edges.append(None)
    domains = {}
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        low, high = left.threshold / N if left else 0.0, right.threshold / N if right else 1.0
        ramps = tuple((j.ramp[0] / N, j.ramp[1] / N) for j in joins if low < j.exit / N < high)
        span = np.array([low, high])
        domain = replace(flow, subdomain=True, selects=plan.selects, span=span, ramps=ramps)
        domains[domain] = tuple(filter(None, (left, right)))
    return domains


def _emigrants(domain: Flow, outflow: Mapping[Join, Outflow]) -> tuple[Source, ...]:
    """Those who are born into the subdomain."""
    return tuple(
        Emigrants(domain, join, rate.thinned(), tuple(shares))
        for join, (rate, shares) in outflow.items()
        if domain.span[0] < join.exit / domain.problem.N < domain.span[1] and rate.active.any()
    )


def _knots(flow: Flow, entering: Mapping[Join, Signal], window: Window, whole: bool) -> Floats:
    """The times that no step may cross: in the `whole` window, or from when anyone enters."""
    edges = [x.edges for x in entering.values()]
    first = window[0] if whole else min(x.min() for x in edges)
    return np.unique(np.concatenate([flow.knots, *edges]).clip(first, window[1]))


def mass_of(solved: Hybrid) -> Floats:
    """Σuₙ at each time."""
    mass = np.zeros(len(solved.times))
    for patch, values in solved.patches.items():
        mass += values @ patch.widths / patch.N
    for domain, sources in solved.domains.items():
        found = population(domain, solved.times, sources).snapshot
        x, weight, variance = np.array([found.position, found.mass, found.variance]) @ _TO_EVEN
        # A gate cuts each cohort's Gaussian, or the panel itself if that is far the longer.
        spacing = np.ptp(x, axis=1, keepdims=True) / _EVEN
        width = np.sqrt(variance.clip(0) / domain.problem.N) + spacing / 2 + TINY
        for end in 0, 1:
            if domain.is_gate(end):
                weight *= special.ndtr(INWARD[end] * (x - domain.span[end]) / width)
        mass += np.bincount(found.time, weight @ _EVEN_WEIGHTS, len(mass))
    return mass
