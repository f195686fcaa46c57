"""Follows many cohorts at once, each from its own birth and with its own steps."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from solvers.arrays import Floats, Ints
from solvers.cohorts.budget import most_rounds, spend, stuck, too_long
from solvers.cohorts.bumps import edges_of
from solvers.cohorts.equations import (
    GATHERED,
    LOG_STRETCH,
    LOG_WEIGHT,
    POSITION,
    SHIFT,
    SKEW,
    VARIANCE,
    Steps,
    advance,
    slack_of,
    state_size,
)
from solvers.cohorts.subdomains import is_gate
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.flow import EARLY, ENDS, INWARD, Flow
from solvers.flow.panels import HAIR
from solvers.progress import tick
from solvers.tolerances import AT_REST, BESIDE, JUMP, ROUNDING, SPECK, TINY

_MAX_CHANGES = 5000  # knots and natural steps in the life of a cohort
_SWALLOWED = 4.5  # widths beyond a gate, from which on a cohort has no tail worth keeping
_NEAR = 1e-10  # a cohort so close to a break has reached it
COLLAPSED = 27.0  # −ln J past which cohorts are closer together than their positions are known
_CHUNK = 8192  # states read out at once, so that their series stay in the processor's cache
_SHORTEST = 1e-9  # of t: a step is taken at this length, whatever its error
_SHARES = 1e-6, 1 - 1e-9  # a step that is cut at a break keeps some length, and loses some


@dataclass(frozen=True)
class Paths:
    """Every step taken, in order of cohort and then of time. `series` is (rows, steps, 16)."""

    cohort: Ints
    start: Floats
    end: Floats
    series: Floats

    def at(self, cohort: Ints | int, t: Floats, rows: slice = slice(None)) -> Floats:
        """The states (rows, ...) of cohorts at times within their lives."""
        # Complex numbers sort by real part and then by imaginary part.
        wanted = cohort + 1j * t
        flat = wanted.ravel()
        step = np.searchsorted(self.cohort + 1j * self.start, flat, side="right") - 1
        length = np.maximum(self.end - self.start, TINY)[step]
        xi = np.clip(2 * (flat.imag - self.start[step]) / length - 1, -1, 1)
        series = self.series[rows]
        states = np.empty((len(series), len(flat)))
        for first in range(0, len(flat), _CHUNK):
            part = slice(first, first + _CHUNK)
            states[:, part] = panels.evaluate(series.take(step[part], axis=1), xi[part])
        return states.reshape(len(series), *wanted.shape)


@lru_cache(maxsize=16)
def end_paths(flow: Flow) -> Paths:
    """The cohorts that start from the two ends at t = 0: the wavefronts ℓ and r."""
    return follow(flow, flow.span, np.zeros(2), np.full(2, flow.t_end))


def follow(
    flow: Flow,
    place: Floats,
    birth: Floats,
    until: Floats,
    bare: bool = False,
    variance: Floats | float = 0.0,
) -> Paths:
    """The paths of cohorts born at `place` at the times `birth`, up to the times `until`.

    `variance` is their σ² at birth. `bare` paths have positions and J alone, and take a third of
    the time.
    """
    stretches = _Stretches(flow)
    state = np.zeros((LOG_WEIGHT if bare else state_size(flow), len(place)))
    state[POSITION], state[VARIANCE : VARIANCE + 1] = place, variance
    t, stretch = birth.astype(float), stretches.holding(place)
    usual = (4.0 if bare else 2.5) / max(flow.pace, flow.speed, TINY)
    length = np.full(len(place), usual)
    resting = np.zeros(len(place), bool)
    knots = np.append(flow.knots[:-1] if not flow.autonomous else 0.0, np.inf)
    changes = len(knots) + max(min(until.max(), flow.settled) - birth.min(), 0) / usual
    if changes > _MAX_CHANGES:
        raise too_long(flow)
    taken = []
    live = np.arange(len(place))
    for _ in range(most_rounds(changes * len(stretches.edges) / 4 + len(stretches.edges) + 20)):
        tick()
        spend(flow, len(live))
        start = t[live]
        stop = np.minimum(knots[np.searchsorted(knots, start, side="right")], until[live])
        end = np.minimum(start + length[live], stop)
        bounds = stretches.low[stretch[live]], stretches.high[stretch[live]]
        values, error = advance(flow, state[:, live], Steps(start, end, *bounds, resting[live]))
        share = stretches.share_inside(values[POSITION], stretch[live], error)
        # A kink that no formula announces is stepped over once the step is short enough.
        short = end - start <= _SHORTEST * end + ROUNDING * min(usual / 2.5, flow.t_end)
        if short.any():
            _refuse_undefined(values[:, short], start[short])
        good = short | ((error <= 1) & (share == 1))
        factor = np.clip(0.85 * np.maximum(error, SPECK) ** -0.1, 0.2, 4)
        proposal = (end - start) * np.where(share < 1, share, np.where(short, 4, factor))
        length[live] = np.where(good & (end == stop), np.maximum(length[live], proposal), proposal)
        done = live[good]
        taken.append((done, start[good], end[good], values[:, good] @ panels.TO_SERIES))
        t[done], state[:, done] = end[good], values[:, good, -1]
        crossed = stretches.cross(state, stretch, done, t)
        length[crossed] = usual
        _release(flow, state, stretch, done, t, stretches)
        resting[done] = _at_rest(flow, state[:, done], t[done], values[:, good])
        live = live[~good | (t[live] < until[live])]
        if not len(live):
            return _gathered(taken)
    raise stuck(float(t[live].min()))


def _refuse_undefined(values: Floats, t: Floats) -> None:
    bad = ~np.isfinite(values[: VARIANCE + 1]).all(axis=(0, 2))
    if bad.any():
        raise NotApplicable(
            "undefined-between-classes",
            f"A rate is not finite between two classes, at about t = {t[bad].min():.4g}, so the "
            "continuum has no value. The chain is exact.",
        )


def _gathered(taken: list[tuple[Ints, Floats, Floats, Floats]]) -> Paths:
    cohort, start, end, series = (
        np.concatenate(part, axis=-2 * (part[0].ndim > 1)) for part in zip(*taken, strict=True)
    )
    order = np.argsort(cohort, kind="stable")
    return Paths(cohort[order], start[order], end[order], series.take(order, axis=1))


def _at_rest(flow: Flow, state: Floats, t: Floats, path: Floats) -> np.ndarray:
    """`path` (rows, C, 16) is the step that led to the state."""
    rest = (np.abs(state[LOG_STRETCH]) > COLLAPSED) & (t >= flow.settled)
    if rest.any():
        x = state[POSITION]
        drawn_in = path[LOG_STRETCH, :, 0] - path[LOG_STRETCH, :, -1] > 1
        rest &= (
            (np.abs(flow.drift(x.clip(0, 1), t)) <= AT_REST * flow.speed)
            | (np.abs(x - 0.5) > 0.6)
            | (drawn_in & (np.ptp(path[POSITION], axis=1) < _NEAR / 10))
        )
    return rest


def _release(
    flow: Flow, state: Floats, stretch: Ints, cohorts: Ints, t: Floats, stretches: "_Stretches"
) -> None:
    """Cohorts that left by an end were held in its class. They set out from there together.

    Those that left by a gate belong to its patch now, and only a tail in the domain may come back.
    """
    for end, times in enumerate(flow.releases):
        if len(times):
            due = np.isclose(t[cohorts, None], times, rtol=BESIDE, atol=0).any(axis=1)
            beyond = INWARD[end] * (flow.span[end] - state[POSITION, cohorts])
            held, depth = cohorts[due & (beyond > 0)], beyond[due & (beyond > 0)]
            if not is_gate(flow, end):
                state[POSITION, held], stretch[held] = ENDS[end], stretches.holding(ENDS[end])
                state[LOG_STRETCH, held] = -COLLAPSED
                state[VARIANCE:GATHERED, held] = state[GATHERED + 1 :, held] = 0
            elif len(state) > VARIANCE:
                width = np.sqrt(np.maximum(state[VARIANCE, held], SPECK) / flow.problem.N)
                kept = special.ndtr(2 * (_SWALLOWED - depth / width))
                state[LOG_WEIGHT, held] += np.log(kept + TINY)
                state[GATHERED:, held] *= kept
                if flow.coefficients.has_distributed:
                    state[LOG_STRETCH, held] = -COLLAPSED


class _Stretches:
    """The stretches of s on which the rates are smooth, with one more beyond each end."""

    def __init__(self, flow: Flow) -> None:
        self.flow, self.inner = flow, edges_of(flow)
        self.near = _NEAR * slack_of(flow)  # a domain's edges are kinks at the most
        self.edges = np.concatenate([[-np.inf], flow.span[:1], self.inner, flow.span[1:], [np.inf]])
        # A rate such as (n > 0) differs in the end class alone, and cohorts feel the rest.
        within, t = (
            flow.span + INWARD * HAIR,
            np.maximum(flow.survey_times, EARLY * flow.t_end)[:, None],
        )
        step = np.abs(flow.drift(within, t) - flow.drift(flow.span, t)).max(axis=0)
        first, last = np.where(step > JUMP * flow.speed, within, flow.span)
        self.low = np.concatenate([[first, first], self.inner + HAIR, [last]])
        self.high = np.concatenate([[first], self.inner - HAIR, [last, last]])

    def holding(self, x: Floats) -> Ints:
        return 1 + np.searchsorted(self.inner, x, side="right")

    def share_inside(self, x: Floats, stretch: Ints, error: Floats) -> Floats:
        """How much of each step comes before the cohort leaves its stretch."""
        low, high = self.edges[stretch], self.edges[stretch + 1]
        below, above = x.min(axis=1) < low - self.near, x.max(axis=1) > high + self.near
        leaves = (below | above) & (error < 1e9)
        share = np.ones(len(x))
        if leaves.any():
            edge = np.where(above, high + self.near / 2, low - self.near / 2)[leaves]
            share[leaves] = np.clip((panels.crossing(x[leaves], edge) + 1) / 2, *_SHARES)
        return share

    def cross(self, state: Floats, stretch: Ints, cohorts: Ints, t: Floats) -> Ints:
        """Move those that have just left their stretch into the next, and say which they are."""
        x, old = state[POSITION, cohorts], stretch[cohorts]
        way = (x > self.edges[old + 1] + self.near / 10) * 1 - (
            x < self.edges[old] - self.near / 10
        )
        cohorts, old, way = cohorts[way != 0], old[way != 0], way[way != 0]
        if not len(cohorts):
            return cohorts
        stretch[cohorts] += way
        edge = self.edges[old + (way > 0)]
        before, after = (
            self.flow.drift(
                np.clip(edge + side * way * HAIR, self.low[0], self.high[-1]), t[cohorts]
            )
            for side in (-1, 1)
        )
        jumps = np.abs(after - before) > JUMP * self.flow.speed
        if len(traps := edge[jumps & (after * before <= 0)]):
            raise NotApplicable(
                "drift-jumps-to-rest",
                f"The drift jumps through zero at s = {traps[0]:.4g}, so mass piles up in a few "
                "classes there, where no cohort can follow it.",
            )
        # Across a jump in the drift, distances scale with the speed.
        ratio = np.divide(after, before, out=np.ones(len(edge)), where=jumps)
        state[LOG_STRETCH, cohorts] += np.log(ratio)
        powers = {VARIANCE: 2, SHIFT: 1, SKEW: 3, GATHERED + 1: 2, GATHERED + 2: 4}
        for row, power in powers.items():
            if row < len(state):
                state[row, cohorts] *= ratio**power
        return cohorts
