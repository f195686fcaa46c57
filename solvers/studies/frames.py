"""Which times and classes to show, so that a screen's worth of points holds all that happens."""

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.cohorts.equations import POSITION, VARIANCE
from solvers.cohorts.fronts import Front, fronts
from solvers.cohorts.paths import Birth, follow
from solvers.continuum.steady import flow_until
from solvers.errors import NotApplicable
from solvers.flow.flow import Flow
from solvers.flow.stagnation import branches
from solvers.flow.start import start_of
from solvers.solution import STEADY
from solvers.system import Problem
from solvers.tolerances import TINY

_EVEN_SHARE = 0.25  # of the frames, spread evenly whatever happens
_LAYER_SHARE = 0.45  # of the classes, put inside the layers
_SIZES_SHARE = 0.25  # and of those of a whole chain in counts, spread by a fixed factor
_NARROW = 0.03  # a start whose deviation in s is below this falls between even classes
_LAYER_REACH = 4.5  # in widths σ√ε
_MAX_LAYERS = 8
_END_CLASSES = 6
_TAIL = 5e-4  # of the mass on each side: too little to see, even in an exponential tail
_SLOWEST = 1e-9  # a pace at which nothing plays out within the longest run


def frame_times(problem: Problem, count: int) -> Floats:
    """`count` times from 0 to t_end, close together while fronts travel or recruitment changes."""
    t_end = problem.model.t_end
    try:
        flow = flow_until(problem, t_end)
        t = np.union1d(t_end * np.linspace(0, 1, 401) ** 3, flow.survey_times)
        action = _action(flow, t)
    except NotApplicable:
        return t_end * np.linspace(0, 1, count) ** 2
    progress = _EVEN_SHARE * t / t_end + (1 - _EVEN_SHARE) * action
    times = np.interp(np.linspace(0, progress[-1], count), progress, t)
    times[-1] = t_end
    return np.unique(times)


def _action(flow: Flow, t: Floats) -> Floats:
    """How much has happened by each time, from 0 to 1."""
    # A root, so that the fronts' slow last approach still gets its frames.
    steps = np.diff(t)
    speed = sum(np.abs(np.nan_to_num(np.diff(front.x))) for front in fronts(flow, t)) / steps
    happened = np.power(speed, 0.7) * steps
    happened = happened / max(happened.sum(), TINY)
    for term in flow.problem.removal, flow.problem.proliferation, *flow.problem.sources:
        if term.uses_time:
            change = np.cumsum(np.abs(np.diff(term(0.5, t))))
            # What a change starts takes about 1/|v′| to play out.
            after = change - np.interp(t[1:] - 2 / max(flow.pace, _SLOWEST), t[1:], change, left=0)
            happened = happened + 0.5 * after * steps / max(after @ steps, TINY)
    return np.append(0, np.cumsum(happened)) / max(happened.sum(), TINY)


def screen_classes(
    problem: Problem, times: Floats, count: int, window: tuple[float, float] = (0.0, 1.0)
) -> Ints:
    """`count` classes of the window at each time (T, K), dense in the layers and at the ends.

    If the window has no more than `count` classes, they are all given, as (K,).
    """
    N = problem.N
    first, last = max(int(np.floor(window[0] * N)), 0), min(int(np.ceil(window[1] * N)), N)
    if last - first < count:
        return np.arange(first, last + 1)
    centres, widths = _layers(problem, times)
    each = int(_LAYER_SHARE * count) // max(centres.shape[1], 1)
    low = np.clip(N * (centres - _LAYER_REACH * widths), first, last)
    high = np.clip(N * (centres + _LAYER_REACH * widths), first, last)
    # A layer that is not in the window lends its points to the whole of it.
    unseen = ~(high - low >= 1)
    low, high = np.where(unseen, first, low), np.where(unseen, last, high)
    shares = (np.arange(each) + np.linspace(0.2, 0.8, centres.shape[1])[:, None]) / max(each, 1)
    layers = (low[..., None] + (high - low)[..., None] * shares).reshape(len(times), -1)
    near = np.arange(1, min(_END_CLASSES, count // 20))
    ends = np.append(near if first == 0 else [], N - near if last == N else [])
    if problem.model.in_counts and last - first == N:
        # N may be only a cut-off, far above the mass, so every size of count gets its share.
        ends = np.append(ends, np.geomspace(_END_CLASSES, N, int(_SIZES_SHARE * count))[:-1])
    fixed = np.append(np.linspace(first, last, count - layers.shape[1] - len(ends)), ends)
    return merged_classes(fixed, layers, len(times), last)


def occupied(classes: Ints, density: Floats) -> tuple[int, int] | None:
    """The first and last class that the mass reaches at any time, or None if there is none.

    `density` (T, K) is known at `classes`, and those between two are taken at their geometric
    mean: a tail that has ended must not be spread over a long gap.
    """
    n = np.broadcast_to(classes, density.shape)
    mass = np.nan_to_num(density, posinf=0).clip(0)
    mass[:, 1:] += np.sqrt(mass[:, 1:]) * np.sqrt(mass[:, :-1]) * (np.diff(n) - 1)
    mass = np.cumsum(mass, axis=1)
    filled = mass[:, -1] > 0
    if not filled.any():
        return None
    n, share = n[filled], mass[filled] / mass[filled, -1:]
    rows, last = np.arange(len(n)), n.shape[1] - 1
    before, after = (share < _TAIL).sum(axis=1) - 1, (share < 1 - _TAIL).sum(axis=1) + 1
    return int(n[rows, before.clip(0)].min()), int(n[rows, after.clip(0, last)].max())


def merged_classes(first: Floats | Ints, second: Floats | Ints, count: int, last: int) -> Ints:
    """Both sets in each of `count` rising rows. Those that fall on one class are pushed apart."""
    rows = [np.broadcast_to(part, (count, part.shape[-1])) for part in (first, second)]
    classes = np.sort(np.rint(np.hstack(rows)).astype(np.int64), axis=1)
    rank = np.arange(classes.shape[1])
    return np.minimum(np.maximum.accumulate(classes - rank, axis=1), last - rank[-1]) + rank


def _layers(problem: Problem, times: Floats) -> tuple[Floats, Floats]:
    """The centres and the widths σ√ε (T, layers) of the fronts and the stable stagnation points."""
    steady = times[0] == STEADY
    try:
        flow = flow_until(problem, float(times[-1]))
        times = np.minimum(times, flow.t_end)  # which stands for the steady state
        found, zeros = fronts(flow, times), branches(flow, times)
        if not steady:
            found += _narrow_start(flow, times)
    except NotApplicable:
        return np.empty((len(times), 0)), np.empty((len(times), 0))
    c, t = np.where(zeros.stable, zeros.s, np.nan)[:, zeros.stable.any(axis=0)], times[:, None]
    with np.errstate(all="ignore"):
        known = np.nan_to_num(c, nan=0.5)
        sigma = np.sqrt(flow.spread(known, t) / np.abs(2 * flow.drift(known, t, 1)))
    centres = np.column_stack([*(front.x for front in found), c])
    widths = np.column_stack([*(front.sigma for front in found), sigma]) / np.sqrt(problem.N)
    widths = np.maximum(widths, 1 / problem.N)  # or a start in one class would be missed
    if centres.shape[1] > _MAX_LAYERS:
        # The newest fronts are the last, and the ones that have not yet merged.
        keep = np.r_[0:2, 2 - _MAX_LAYERS : 0]
        centres, widths = centres[:, keep], widths[:, keep]
    return centres, np.nan_to_num(widths, nan=np.nan, posinf=1.0)


def _narrow_start(flow: Flow, times: Floats) -> list[Front]:
    """A start that is smooth and narrow has no front, and moves as one wide cohort."""
    knots = start_of(flow.coefficients).knots
    edges = np.interp(np.linspace(0, len(knots) - 1, 16 * len(knots)), range(len(knots)), knots)
    s = (edges[1:] + edges[:-1]) / 2
    mass = np.nan_to_num(flow.coefficients.start(s), posinf=0).clip(0) * np.diff(edges)
    if not mass.any():
        return []
    mean = np.average(s, weights=mass)
    variance = np.average((s - mean) ** 2, weights=mass)
    if variance > _NARROW**2:
        return []
    paths = follow(flow, Birth(mean, 0.0, flow.problem.N * variance), flow.t_end)
    state = paths.at(0, times, slice(VARIANCE + 1))
    return [Front(mean, 0.0, state[POSITION].clip(0, 1), np.sqrt(state[VARIANCE].clip(0)))]
