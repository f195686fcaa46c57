"""Those who enter a patch: the flux of the cohorts through a gate, as a function of t.

It is the rate at which the cohorts' own mass moves across, so whatever the Gaussians' error, what
they lose the patch gains. With dots for what the hops alone do to a cohort's moments, it is

    F = (ẋ + εṁ)·G − ½ε(σ²)˙·G′ + ⅙ε²κ̇·G″
"""

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.births import reusing_paths
from solvers.cohorts.budget import too_long
from solvers.cohorts.equations import POSITION, VARIANCE, Continued, felt_variance, skewing
from solvers.cohorts.families import population
from solvers.cohorts.gaussians import superpose
from solvers.cohorts.paths import Birth, follow
from solvers.cohorts.snapshot import Snapshot, joined
from solvers.cohorts.sources import FirstCohorts, PointMasses, Source, ends_with_sources
from solvers.flow import panels
from solvers.flow.coefficients import INWARD
from solvers.flow.flow import Flow
from solvers.patches.exits import Emigrants, together
from solvers.patches.patch import Join
from solvers.patches.signals import MassFloor, Signal
from solvers.patches.survey import has_selection
from solvers.tolerances import SPECK, TINY

_TOLERANCES = np.array([[2e-4], [1e-3]])  # of the flux and of ρ, on a panel of t
_EASING = 3.0  # of those in each later round, lest it chase the noise of the cohorts
_NEGLIGIBLE = 1e-7  # of the population, in a panel of t
_REACH = 6.5  # widths from its centre, within which a cohort is felt
_MAX_ROUNDS = 7
_MAX_PANELS = 2500
_TIMES_AT_ONCE = 512
# From a sum at the four classes round a gate: its value and two derivatives at the gate, each such
# that the difference between two gates is the sum's derivative in the class between them.
_STENCILS = np.array([[-1, 7, 7, -1], [1, -15, 15, -1], [6, -6, -6, 6]]) / 12

Window = tuple[float, float]  # of time


@reusing_paths()
def inflow(
    domain: Flow, join: Join, sources: tuple[Source, ...], window: Window, floor: MassFloor
) -> Signal | None:
    """The flux into the patch and ρ at its gate, during a window; or None if nobody comes."""
    sources = together([x for x in sources if not isinstance(x, Emigrants) or x.until > window[0]])
    found = _arrivals(domain, join, _tracers(domain, sources), window) if sources else None
    if found is None:
        return None
    arrivals, spreads = found
    knots = np.unique(np.append(arrivals, domain.knots).clip(*window))
    start, end = knots[:-1], knots[1:]
    done = []
    for round_ in range(_MAX_ROUNDS):
        if len(start) > _MAX_PANELS:
            raise too_long(domain)
        t = panels.inside(start, end)
        values = _sampled(domain, join, sources, t, floor)
        # A population may grow or shrink many times over within a panel.
        least, most = floor(t[:, 3:]).min(axis=1), floor(t).max(axis=1) + TINY
        size = np.abs(values).max(axis=2)
        slight = _NEGLIGIBLE * least * np.array([1 / (end - start), np.full(len(end), 100)])
        values[:, np.all(size <= slight / 10, axis=0)] = 0
        tolerance = _TOLERANCES * _EASING ** max(round_ - 1, 0)
        allowed = tolerance * size * np.minimum(10 * least / most, 1) + slight
        rough = np.any(panels.tail(values) > allowed, axis=0)
        rough &= (round_ < _MAX_ROUNDS - 1) & (end - start > 1e-10 * end)
        done.append((start[~rough], values[:, ~rough]))
        if not rough.any():
            break
        start, end = _finer(start[rough], end[rough], arrivals, spreads)
    start, values = np.concatenate([x for x, _ in done]), np.hstack([x for _, x in done])
    order = np.argsort(start)
    knots, series = np.append(start[order], knots[-1]), values[:, order] @ panels.TO_SERIES
    signal = Signal(knots, series, clean=has_selection(domain))
    return signal if signal.active.any() else None


def _tracers(domain: Flow, sources: tuple[Source, ...]) -> Floats:
    """Births (3, C) between which the sources are smooth, and so the flux between the arrivals."""
    born = [x.birth(x.rate.knots[:-1][x.rate.active]) for x in sources if isinstance(x, Emigrants)]
    if len(born) < len(sources):
        first = FirstCohorts(domain).labels(np.zeros(1))
        low, high = domain.span + INWARD * panels.HAIR
        marks = np.concatenate([first.start, first.end, PointMasses(domain, halves=True).born[0]])
        born.append(Birth(np.unique(marks.clip(low, high)), 0.0))
        born += [Birth(domain.span[end], domain.knots[:-1]) for end in ends_with_sources(domain)]
    return np.hstack([np.broadcast_arrays(*x) for x in born])


def _arrivals(
    domain: Flow, join: Join, tracers: Floats, window: Window
) -> tuple[Floats, Floats] | None:
    """When tracers come near the gate, cross it or leave it, and how long each takes to pass."""
    N, gate = domain.problem.N, join.threshold / domain.problem.N
    tracers = tracers[:, tracers[1] < window[1]]
    if not tracers.size:
        return None
    paths = follow(domain, Birth(*tracers), window[1])
    x, variance = paths.series[[POSITION, VARIANCE]] @ panels.TO_VALUES
    width = np.sqrt(np.maximum(variance, 0) / N) + 1 / N
    beyond = join.way * (gate - x)
    now = paths.end > window[0]
    near, past = (np.any(beyond[now] * way > -_REACH * width[now]) for way in (1, -1))
    if not (near and (past or ends_with_sources(domain))):
        return None
    # One that never crosses arrives when its flank does.
    crosses = np.isin(paths.cohort, paths.cohort[_changes_sign(beyond)])
    flank = np.where(crosses[:, None], 0, beyond + _REACH / 2 * width)
    gaps = np.vstack([beyond, flank])
    found = np.flatnonzero(_changes_sign(gaps))
    step, xi = found % len(x), panels.crossing(gaps[found], np.zeros(len(found)))
    t = paths.start[step] + (paths.end - paths.start)[step] * (xi + 1) / 2
    place, wide = panels.evaluate(np.stack([x[step], width[step]]) @ panels.TO_SERIES, xi)
    spread = np.minimum(wide / (np.abs(domain.drift(place.clip(*domain.span), t)) + TINY), t / 4)
    kept: list[int] = []
    for i in np.argsort(t):
        if not kept or t[i] - t[kept[-1]] > 4 * min(spread[i], spread[kept[-1]]):
            kept.append(i)
    return t[kept], spread[kept]


def _changes_sign(values: Floats) -> np.ndarray:
    return (values.max(axis=1) > 0) & (values.min(axis=1) < 0)


def _finer(start: Floats, end: Floats, arrivals: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Rough panels cut in three, or at the flanks of an arrival that is far shorter than they."""
    spread = dict(zip(arrivals.tolist(), spreads.tolist(), strict=True))
    starts, ends = [], []
    for a, b in zip(start.tolist(), end.tolist(), strict=True):
        flanks = []
        for edge, way in (a, 1), (b, -1):
            if spread.get(edge, np.inf) < (b - a) / 30:
                flanks += [edge + way * k * spread[edge] for k in (4, 12)]
        cuts = sorted({a, *(flanks or [a + (b - a) / 3, b - (b - a) / 3]), b})
        starts += cuts[:-1]
        ends += cuts[1:]
    return np.array(starts), np.array(ends)


def _sampled(
    domain: Flow, join: Join, sources: tuple[Source, ...], t: Floats, floor: MassFloor
) -> Floats:
    times, back = np.unique(np.maximum(t, SPECK), return_inverse=True)
    values = []
    for part in np.array_split(times, math.ceil(len(times) / _TIMES_AT_ONCE)):
        snapshot = population(domain, part, sources).snapshot
        floor.add(part, snapshot.totals(len(part), domain.span))
        values.append(_flux(domain, join, snapshot, part))
    return np.hstack(values)[:, back.reshape(t.shape)]


@np.errstate(all="ignore")
def _flux(domain: Flow, join: Join, snapshot: Snapshot, times: Floats) -> Floats:
    N, count = domain.problem.N, len(times)
    gap = N * snapshot.position - join.threshold
    reach = _REACH * np.sqrt(N * snapshot.variance.clip(0)).max(axis=1, initial=0) + 2
    near = (gap.min(axis=1) < reach) & (gap.max(axis=1) > -reach)
    snapshot = snapshot[near & snapshot.mass.any(axis=1)]
    if not len(snapshot.time):
        return np.zeros((2, count))
    variance, t = snapshot.variance, times[snapshot.time, None]
    at = Continued(snapshot.position, t, *domain.span)
    (v, v_s), (D, D_s), v_ss = at(domain.drift), at(domain.spread), domain.drift(at.s, t, 2)
    felt = felt_variance(variance, N) if domain.selects else variance / N
    # The three terms of F, and ρ itself, are summed at once as if each were at times of its own.
    rates = [
        v + felt * v_ss / 2 + v_s * snapshot.shift / N,
        -(2 * v_s * variance + D) / 2,
        (3 * v_s * snapshot.skew + skewing(domain, at, v, v_ss, D_s, variance)) / 6,
        np.ones(v.shape),
    ]
    weighted = [
        replace(snapshot, time=snapshot.time + k * count, mass=snapshot.mass * x)
        for k, x in enumerate(rates)
    ]
    classes = np.tile(int(join.threshold) + np.arange(-1, 3), (len(rates) * count, 1))
    sums = superpose(joined(weighted), N, classes, corrected=True).reshape(len(rates), count, 4)
    flux = np.einsum("ktc,kc->t", sums[:3], _STENCILS)
    return np.array([-join.way * flux, sums[3] @ _STENCILS[0]])
