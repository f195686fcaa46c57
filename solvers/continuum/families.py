"""The population at given times, as curves of cohorts: those there at the start, and the recruits.

A family is labelled by where or when its cohorts were born. At each time its labels are cut into
panels, on which all that a cohort carries is a polynomial in the label. A panel that is too rough
is cut again. Times that share a panel share its cohorts, which are followed only once.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.continuum import panels
from solvers.continuum.cohorts import GATHERED, state_size
from solvers.continuum.flow import ENDS, Flow
from solvers.continuum.paths import end_paths, follow, too_long
from solvers.continuum.stagnation import fixed_zeros
from solvers.continuum.start import start_of
from solvers.errors import NotApplicable

_TOLERANCE = 1e-7
_KINK_TOLERANCE = 3e-5  # a kink converges too slowly for more; a smooth panel passes both at once
_ROUGH_TOLERANCE = 4e-3  # above the noise that a moving break leaves among the cohorts
_MAX_ROUNDS = 16
_MAX_PANELS = 200_000
_MAX_COHORT_STEPS = 4e6
_BATCH = 96  # panels whose cohorts are followed together
_LARGEST_LOG = 600.0


@dataclass(frozen=True)
class Sheet:
    """Q panels of cohorts. `time` (Q,) indexes the times; the others are (Q, 16), at the nodes.

    `mass` is per unit of ξ, `outer` is the outer density on the cohort's path, and `variance`,
    `shift` and `skew` are σ², m and κ. `rank` (Q,) says whose `outer` counts where panels meet:
    2 for the first cohorts, 1 for recruits and 0 for none.
    """

    time: Ints
    rank: Ints
    position: Floats
    outer: Floats
    mass: Floats
    variance: Floats
    shift: Floats
    skew: Floats

    def __getitem__(self, which: np.ndarray) -> "Sheet":
        return Sheet(*(getattr(self, field.name)[which] for field in fields(self)))

    def totals(self, count: int) -> Floats:
        """The mass that has not left by an end, at each of `count` times."""
        held = np.where(np.abs(self.position - 0.5) <= 0.5 + 1e-9, self.mass, 0)
        return np.bincount(self.time, 2 * held @ panels.RUNNING[:, -1], count).astype(float)


def _joined(sheets: list[Sheet]) -> Sheet:
    return Sheet(*(np.concatenate([getattr(s, f.name) for s in sheets]) for f in fields(Sheet)))


@dataclass(frozen=True)
class Population:
    """`resolved` is False if some panel that matters stayed rough."""

    sheet: Sheet
    resolved: bool


@dataclass(frozen=True)
class _Family:
    """Panels from `start` to `end` in the label, each at the time with index `time`.

    `cohorts(t, start, end)` gives their states, the mass born per unit label, and the length of s
    that a unit of label takes up at birth.
    """

    time: Ints
    start: Floats
    end: Floats
    rank: int
    cohorts: Callable[[Floats, Floats, Floats], tuple[Floats, Floats, Floats]]


def population(flow: Flow, times: Floats) -> Population:
    return _population(flow, tuple(times.tolist()))


@lru_cache(maxsize=4)  # `outer`, `composite` and `corrected` ask for the same one in turn
def _population(flow: Flow, moments: tuple[float, ...]) -> Population:
    times = np.array(moments)
    families = [_first_cohorts(flow, times)]
    for end in 0, 1:
        if flow.coefficients.gathers or not flow.recruits(end).is_zero:
            families.append((_by_age if flow.autonomous else _by_birth)(flow, times, end))
    done: list[Sheet] = []
    resolved = True
    for round_ in range(_MAX_ROUNDS):
        if sum(len(family.time) for family in families) > _MAX_PANELS:
            raise too_long(flow)
        parts = [_sheets(flow, family, times) for family in families]
        if round_ == 0:
            typical = sum(np.abs(sheet.totals(len(times))) for part in parts for sheet in part)
        tolerance = min(_TOLERANCE * 20.0**round_, _KINK_TOLERANCE)
        tolerance = _ROUGH_TOLERANCE if flow.has_moving_breaks else tolerance
        rougher = []
        for family, part in zip(families, parts, strict=True):
            roughness = np.max([_roughness(sheet, np.asarray(typical)) for sheet in part], axis=0)
            narrow = family.end - family.start < 1e-11 * np.abs(family.end)
            again = (roughness > tolerance) & ~narrow & (round_ < _MAX_ROUNDS - 1)
            weighty = np.abs(part[0].mass).max(axis=1) > 1e-6 * np.asarray(typical)[family.time]
            resolved &= not np.any(~again & weighty & (roughness > _ROUGH_TOLERANCE))
            done += [sheet[~again] for sheet in part]
            if again.any():
                rougher.append(
                    _finer(family, again, np.where(roughness[again] > 100 * tolerance, 4, 2))
                )
        families = rougher
        if not families:
            break
    return Population(_joined(done), resolved)


def _finer(family: _Family, which: np.ndarray, pieces: Ints) -> _Family:
    owner, start, end = panels.cut(family.start[which], family.end[which], pieces)
    return replace(family, time=family.time[which][owner], start=start, end=end)


def _roughness(sheet: Sheet, typical: Floats) -> Floats:
    """The largest relative error among what each panel carries, as far as it can show in ρ."""
    scale = typical[sheet.time] + 1e-300
    low, high = sheet.position.min(axis=1), sheet.position.max(axis=1)
    shows = (sheet.rank > 0) & (high - low > 1e-11)
    weight = np.minimum(np.abs(sheet.mass).max(axis=1) / scale, 1)
    dense = np.minimum(1e3 * (weight / (high - low + 1e-16) + sheet.outer.max(axis=1) / scale), 1)
    errors = [
        # Less what the integration itself may be off by.
        np.maximum(panels.tail(sheet.position) - 3e-11, 0) / (high - low + 1e-300) * dense,
        shows * panels.tail(sheet.outer) / (np.abs(sheet.outer).max(axis=1) + scale),
        panels.tail(sheet.mass) / (np.abs(sheet.mass).max(axis=1) + 1e-2 * scale),
        1e-2 * weight * panels.tail(sheet.variance) / (np.abs(sheet.variance).max(axis=1) + 1e-12),
    ]
    return np.where((high < -1e-3) | (low > 1 + 1e-3), 0, np.max(errors, axis=0))


@np.errstate(all="ignore")
def _sheets(flow: Flow, family: _Family, times: Floats) -> list[Sheet]:
    """The family's panels, and with recruitment into every class, a second set on the same paths.

    What a cohort has gathered is a mixture of Gaussians with one centre. It is taken as two with
    the same first three moments of the variance (Radau's rule): one as wide as the cohort itself,
    which is what matters in the layers, and a narrower one.
    """
    state, born, width = family.cohorts(times[family.time], family.start, family.end)
    x, log_stretch, log_weight, variance, shift, skew = state[:GATHERED]
    if log_weight.max(initial=0) > _LARGEST_LOG:
        raise NotApplicable("overflow", "The population grows beyond the range of numbers.")
    half = (family.end - family.start)[:, None] / 2
    mass = born * np.exp(log_weight) * half
    crowding = np.exp(np.minimum(log_weight - log_stretch, _LARGEST_LOG))
    outer = np.where(width > 0, born / np.maximum(width, 1e-12 * flow.speed), 0) * crowding
    sheet = Sheet(family.time, np.full(len(x), family.rank), x, outer, mass, variance, shift, skew)
    if not flow.coefficients.gathers:
        return [sheet]
    Y0, Y1, Y2 = state[GATHERED:]
    # For the newborn, q is spread evenly up to σ², and the narrow part has a third of it. That
    # value takes over where the sums are too small to be known.
    span = np.minimum(times[family.time], 1 / max(flow.pace, 1e-300))[:, None]
    faint = (
        1e-5 * _most_births(flow) * span * (flow.speed * span) ** 2 * np.exp(log_stretch) + 1e-300
    )
    kept = np.clip((Y1 * variance - Y2 + faint / 3) / (Y1 * variance + faint), 0.02, 0.98)
    narrow = np.clip(Y1 / np.maximum(variance, 1e-300) / (1 - kept), 0, np.maximum(Y0, 0))
    scale = np.maximum(width, 0) * half
    outer = outer + Y0 * np.exp(np.minimum(-log_stretch, _LARGEST_LOG))
    return [
        replace(sheet, outer=outer, mass=mass + (Y0 - narrow) * scale),
        Sheet(family.time, 0 * sheet.rank, x, 0 * x, narrow * scale, *(kept * state[3:GATHERED])),
    ]


def _most_births(flow: Flow) -> float:
    births = flow.coefficients.births(np.linspace(0, 1, 65), flow.survey_times[:, None])
    return float(np.nanmax(births))


def _first_cohorts(flow: Flow, times: Floats) -> _Family:
    """Those present at t = 0, labelled by their place then."""
    start = start_of(flow.coefficients)
    edges = np.unique(np.concatenate([start.knots, flow.breaks, _around_partings(flow, times[-1])]))
    _, low, high = panels.cut(edges[:-1], edges[1:], np.ceil(3 * np.diff(edges)).astype(int))

    def cohorts(t: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        born = flow.coefficients.start(panels.inside(low, high))
        return _states(flow, t, low, high, None), born, np.ones_like(born)

    time, panel = np.divmod(np.arange(len(times) * len(low)), len(low))
    return _Family(time, low[panel], high[panel], 2, cohorts)


def _around_partings(flow: Flow, t: float) -> Floats:
    """Labels that close in on each fixed unstable zero, as far as cohorts have parted by t."""
    if flow.moves:
        return np.empty(0)
    found = fixed_zeros(flow)
    labels = [np.empty(0)]
    for zero in found.s[~found.stable]:
        gaps = np.exp(-np.arange(2, min(float(flow.drift(zero, 0.0, 1)) * t, 24), 1.0))
        labels += [zero - gaps, zero + gaps]
    return np.concatenate(labels).clip(0, 1)


def _by_birth(flow: Flow, times: Floats, end: int) -> _Family:
    """The recruits of one end, labelled by their time of birth."""
    knots = flow.knots
    longest = max(2.5 / max(flow.pace, 1e-300), flow.t_end / 64)
    _, low, high = panels.cut(knots[:-1], knots[1:], np.ceil(np.diff(knots) / longest).astype(int))
    if (
        len(low) * max(8 * len(low), len(times) * _MAX_COHORT_STEPS / _MAX_PANELS)
        > _MAX_COHORT_STEPS
    ):
        raise too_long(flow)

    def cohorts(t: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        birth = panels.inside(low, high)
        born = flow.recruits(end)(0.0, birth)
        return _states(flow, t, low, high, end), born, flow.inflow(end, birth)

    time, panel = panels.ranges(np.zeros(len(times), int), np.searchsorted(low, times))
    return _Family(time, low[panel], np.minimum(high[panel], times[time]), 1, cohorts)


def _by_age(flow: Flow, times: Floats, end: int) -> _Family:
    """The recruits of one end when all take the same path, labelled by their age."""
    paths, recruits = end_paths(flow), flow.recruits(end)
    ages = paths.start[paths.cohort == end]
    knots = flow.knots if recruits.uses_time else np.zeros(1)
    if len(times) * len(knots) > 2 * _MAX_PANELS:
        raise too_long(flow)
    edges = np.hstack([np.broadcast_to(ages, (len(times), len(ages))), times[:, None] - knots])
    edges = np.sort(np.clip(edges, 0, times[:, None]), axis=1)
    time, panel = np.nonzero(np.diff(edges, axis=1) > 0)

    def cohorts(t: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        _, first, which = np.unique(low + 1j * high, return_index=True, return_inverse=True)
        state = paths.at(end, panels.inside(low[first], high[first]))[:, which]
        born = recruits(0.0, panels.inside(t - high, t - low)[:, ::-1])
        return state, born, np.full(born.shape, flow.inflow(end, 0.0))

    return _Family(time, edges[time, panel], edges[time, panel + 1], 1, cohorts)


def _states(flow: Flow, t: Floats, low: Floats, high: Floats, end: int | None) -> Floats:
    """The states (rows, Q, 16) of panels at the times t. Labels are births at `end`, or places."""
    shared, panel = np.unique(low + 1j * high, return_inverse=True)
    until = np.zeros(len(shared))
    np.maximum.at(until, panel, t)
    nodes = np.arange(len(panels.NODES))
    states = np.empty((state_size(flow), len(t), len(nodes)))
    for first in range(0, len(shared), _BATCH):
        batch = slice(first, first + _BATCH)
        labels = panels.inside(shared[batch].real, shared[batch].imag).ravel()
        fixed = np.full(len(labels), 0.0 if end is None else ENDS[end])
        place, birth = (labels, fixed) if end is None else (fixed, labels)
        paths = follow(flow, place, birth, np.repeat(until[batch], len(nodes)))
        mine = np.flatnonzero((panel >= first) & (panel < first + _BATCH))
        states[:, mine] = paths.at((panel[mine, None] - first) * len(nodes) + nodes, t[mine, None])
    return states
