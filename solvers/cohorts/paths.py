"""Follows many cohorts at once, each from its own birth and with its own steps.

The chain's `March` has one step for its whole state, so it could take only cohorts of like age at
once. A panel at a time, the composite of the preset `periodic-meals` takes 2.4 times as long.
"""

from functools import lru_cache
from typing import NamedTuple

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
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.coefficients import ENDS, INWARD
from solvers.flow.flow import Flow
from solvers.flow.panels import HAIR
from solvers.progress import tick
from solvers.tolerances import AT_REST, BESIDE, JUMP, ROUNDING, SPECK, TINY

_MAX_CHANGES = 5000  # knots and natural steps in the life of a cohort
_SWALLOWED = 4.5  # widths beyond a gate, from which on a cohort has no tail worth keeping
_NEAR = 1e-10  # a cohort so close to a break has reached it
_COLLAPSED = 27.0  # −ln J past which cohorts are closer together than their positions are known
_CHUNK = 8192  # states read out at once, so that their series stay in the processor's cache
_SHORTEST = 1e-9  # of t: a step is taken at this length, whatever its error
_SHARES = 1e-6, 1 - 1e-9  # a step that is cut at a break keeps some length, and loses some


class Birth(NamedTuple):
    """Where and when some cohorts are born, and their σ² then."""

    place: Floats | float
    time: Floats | float
    variance: Floats | float = 0.0


class Paths(NamedTuple):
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
    return follow(flow, Birth(flow.span, 0.0), flow.t_end)


def follow(flow: Flow, birth: Birth, until: Floats | float, bare: bool = False) -> Paths:
    """`bare` paths have positions and J alone, and take a third of the time."""
    place, t, variance, until = np.array(np.broadcast_arrays(*birth, until), float).reshape(4, -1)
    state = np.zeros((LOG_WEIGHT if bare else state_size(flow), len(place)))
    state[POSITION], state[VARIANCE : VARIANCE + 1] = place, variance
    stretches, resting = _Stretches(flow, place), np.zeros(len(place), bool)
    usual = (4.0 if bare else 2.5) / max(flow.pace, flow.speed, TINY)
    length = np.full(len(place), usual)
    knots = np.append(0.0 if flow.autonomous else flow.knots[:-1], np.inf)
    changes = len(knots) + max(min(until.max(), flow.settled) - t.min(), 0) / usual
    if changes > _MAX_CHANGES:
        raise too_long(flow)
    taken, live = [], np.arange(len(place))
    for _ in range(most_rounds(changes * len(stretches.edges) / 4 + len(stretches.edges) + 20)):
        tick()
        spend(flow, len(live))
        start = t[live]
        stop = np.minimum(knots[np.searchsorted(knots, start, side="right")], until[live])
        end = np.minimum(start + length[live], stop)
        steps = Steps(start, end, *stretches.bounds(live), resting[live])
        values, error = advance(flow, state[:, live], steps)
        share = stretches.share_inside(values[POSITION], live, error)
        # A kink that no formula announces is stepped over once the step is short enough.
        forced = end - start <= _SHORTEST * end + ROUNDING * min(usual / 2.5, flow.t_end)
        if forced.any():
            _refuse_undefined(values[:, forced], start[forced])
        good = forced | ((error <= 1) & (share == 1))
        factor = np.where(forced, 4, np.clip(0.85 * np.maximum(error, SPECK) ** -0.1, 0.2, 4))
        proposal = (end - start) * np.where(share < 1, share, factor)
        length[live] = np.where(good & (end == stop), np.maximum(length[live], proposal), proposal)
        done, values = live[good], values[:, good]
        taken.append((done, start[good], end[good], values @ panels.TO_SERIES))
        t[done], state[:, done] = end[good], values[..., -1]
        length[stretches.cross(state, done, t)] = usual
        stretches.release(state, done, t)
        resting[done] = _at_rest(flow, state[:, done], t[done], values)
        live = live[~good | (t[live] < until[live])]
        if not len(live):
            return _in_order(taken)
    raise stuck(float(t[live].min()))


def _refuse_undefined(values: Floats, t: Floats) -> None:
    bad = ~np.isfinite(values[: VARIANCE + 1]).all(axis=(0, 2))
    if bad.any():
        raise NotApplicable(
            "undefined-between-classes",
            f"A rate is not finite between two classes, at about t = {t[bad].min():.4g}, so the "
            "continuum has no value. The chain is exact.",
        )


def _in_order(taken: list[tuple[Ints, Floats, Floats, Floats]]) -> Paths:
    *columns, series = zip(*taken, strict=True)
    cohort, start, end = map(np.concatenate, columns)
    order = np.argsort(cohort, kind="stable")
    return Paths(cohort[order], start[order], end[order], np.hstack(series).take(order, axis=1))


def _at_rest(flow: Flow, state: Floats, t: Floats, path: Floats) -> np.ndarray:
    """`path` (rows, C, 16) is the step that led to the state."""
    rest = (np.abs(state[LOG_STRETCH]) > _COLLAPSED) & (t >= flow.settled)
    if rest.any():
        x = state[POSITION]
        still = np.abs(flow.drift(x.clip(0, 1), t)) <= AT_REST * flow.speed
        drawn_in = path[LOG_STRETCH, :, 0] - path[LOG_STRETCH, :, -1] > 1
        drawn_in &= np.ptp(path[POSITION], axis=1) < _NEAR / 10
        rest &= still | drawn_in | (np.abs(x - 0.5) > 0.6)
    return rest


class _Stretches:
    """The stretches of s on which the rates are smooth, with one more beyond each end, and the one
    that each cohort is in."""

    def __init__(self, flow: Flow, place: Floats) -> None:
        self.flow, self.inner = flow, edges_of(flow)
        self.near = _NEAR * slack_of(flow)  # a subdomain's edges are kinks at the most
        self.edges = np.concatenate([[-np.inf], flow.span[:1], self.inner, flow.span[1:], [np.inf]])
        self.current = self._holding(place)
        # A rate such as (n > 0) differs in the end class alone, and cohorts feel the rest.
        within, t = flow.span + INWARD * HAIR, flow.later_times[:, None]
        step = np.abs(flow.drift(within, t) - flow.drift(flow.span, t)).max(axis=0)
        first, last = np.where(step > JUMP * flow.speed, within, flow.span)
        self.low = np.concatenate([[first, first], self.inner + HAIR, [last]])
        self.high = np.concatenate([[first], self.inner - HAIR, [last, last]])

    def _holding(self, x: Floats) -> Ints:
        return 1 + np.searchsorted(self.inner, x, side="right")

    def bounds(self, cohorts: Ints) -> tuple[Floats, Floats]:
        return self.low[self.current[cohorts]], self.high[self.current[cohorts]]

    def share_inside(self, x: Floats, cohorts: Ints, error: Floats) -> Floats:
        """How much of each step comes before the cohort leaves its stretch."""
        low, high = self.edges[self.current[cohorts]], self.edges[self.current[cohorts] + 1]
        below, above = x.min(axis=1) < low - self.near, x.max(axis=1) > high + self.near
        leaves = (below | above) & (error < 1e9)
        share = np.ones(len(x))
        if leaves.any():
            edge = np.where(above, high + self.near / 2, low - self.near / 2)[leaves]
            share[leaves] = np.clip((panels.crossing(x[leaves], edge) + 1) / 2, *_SHARES)
        return share

    def cross(self, state: Floats, cohorts: Ints, t: Floats) -> Ints:
        """Move those that have just left their stretch into the next, and say which they are."""
        x, old = state[POSITION, cohorts], self.current[cohorts]
        low, high = self.edges[old], self.edges[old + 1]
        up = x > high + self.near / 10
        left = up | (x < low - self.near / 10)
        if not left.any():
            return cohorts[left]
        cohorts, way, edge = cohorts[left], np.where(up, 1, -1)[left], np.where(up, high, low)[left]
        self.current[cohorts] += way
        sides = np.clip([edge - way * HAIR, edge + way * HAIR], self.low[0], self.high[-1])
        before, after = self.flow.drift(sides, t[cohorts])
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

    def release(self, state: Floats, cohorts: Ints, t: Floats) -> None:
        """Cohorts that left by an end were held in its class. They set out from there together.

        Those that left by a gate belong to its patch now, and only a tail outside may come back.
        """
        flow = self.flow
        for end, times in enumerate(flow.releases):
            if not len(times):
                continue
            due = np.isclose(t[cohorts, None], times, rtol=BESIDE, atol=0).any(axis=1)
            beyond = INWARD[end] * (flow.span[end] - state[POSITION, cohorts])
            held, depth = cohorts[due & (beyond > 0)], beyond[due & (beyond > 0)]
            if not flow.is_gate(end):
                state[POSITION, held], self.current[held] = ENDS[end], self._holding(ENDS[end])
                state[LOG_STRETCH, held] = -_COLLAPSED
                state[VARIANCE:GATHERED, held] = state[GATHERED + 1 :, held] = 0
            elif len(state) > VARIANCE:
                width = np.sqrt(np.maximum(state[VARIANCE, held], SPECK) / flow.problem.N)
                kept = special.ndtr(2 * (_SWALLOWED - depth / width))
                state[LOG_WEIGHT, held] += np.log(kept + TINY)
                state[GATHERED:, held] *= kept
                if flow.coefficients.has_distributed:
                    state[LOG_STRETCH, held] = -_COLLAPSED
