"""The map of the asymptotic regions over (s, t).

Each inner layer reaches 3σ√ε to either side of its centre, where d(σ²)/dt = 2v′σ² + D. A front's
layer is B3 or B4 while it still touches its end, IN4 once it overlaps the layer of a stagnation
point or of the other front, and IN5 once the fronts are less than σ√ε apart. A patch of the
composite is the region P, whatever layers pass through it. The rest is outer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from solvers.arrays import Floats
from solvers.cohorts.fronts import fronts
from solvers.continuum.patched import patches_of
from solvers.continuum.steady import flow_until
from solvers.errors import ModelError
from solvers.flow.coefficients import ENDS
from solvers.flow.flow import Flow
from solvers.flow.stagnation import branches
from solvers.layers.arguments import finite_list, problem_of
from solvers.layers.ends import STILL
from solvers.methods import trajectories
from solvers.model import Model
from solvers.solution import STEADY, Trajectories
from solvers.system import Problem

PATCH = "P"
REGIONS = ("O1", "O2", "O3", "O4", "B1", "B2", "B3", "B4", "IN1", "IN2", "IN3", "IN4", "IN5", PATCH)
HALF_WIDTH = 3.0  # of an inner layer, in σ√ε
END_CLASSES = 3  # the width given to B1 and B2, which the theory only calls O(1) strides
MAP_TIMES = 200


@dataclass(frozen=True)
class Band:
    """One piece of a region: `lower` ≤ s ≤ `upper`, each (T,) and NaN while it does not exist."""

    region: str
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class RegionMap:
    """The bands that cover 0 ≤ s ≤ 1 at each of `times`. A region may have several, or none."""

    times: Floats
    bands: tuple[Band, ...]
    trajectories: Trajectories

    def at(self, s: float, t: float) -> str:
        """The region that holds s, at the nearest of the map's times."""
        i = np.argmin(np.abs(self.times - t))
        for band in self.bands:
            if band.lower[i] <= s <= band.upper[i]:
                return band.region
        raise ModelError("s", "This must be a number from 0 to 1.")

    def lifetime(self, region: str) -> Floats:
        """Those of the map's times at which the region exists."""
        alive = [np.isfinite(band.lower) for band in self.bands if band.region == region]
        return self.times[np.any(alive, axis=0)] if alive else self.times[:0]


class _Span(NamedTuple):
    """An interval at one time. `source` says which front or zero it belongs to, across times."""

    lower: float
    upper: float
    region: str
    source: int
    centre: float = math.nan
    width: float = math.nan


class _Layer(NamedTuple):
    """The layer of one front or zero at all times (T,). Its width is NaN while there is none."""

    names: np.ndarray
    source: int
    centres: Floats
    widths: Floats

    @property
    def edges(self) -> tuple[Floats, Floats]:
        half = HALF_WIDTH * self.widths
        return np.clip(self.centres - half, 0, 1), np.clip(self.centres + half, 0, 1)


def regions(model: Model, times: ArrayLike | None = None) -> RegionMap:
    """The regions O1–O4, B1–B4, IN1–IN5 and P of a model, by default from early on to t_end."""
    problem = problem_of(model)
    if times is None:
        earliest = min(1 / model.N, model.t_end / 100)
        early = np.geomspace(earliest, model.t_end, MAP_TIMES, endpoint=False)
        times = np.union1d(early, np.linspace(0, model.t_end, MAP_TIMES))
    times = finite_list(times, "times")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise ModelError("times", "This must start at 0 or later, and rise.")
    flow_until(problem, float(times[-1]))
    paths = trajectories(problem, times)
    return RegionMap(times, region_bands(problem, times, paths), paths)


def region_bands(problem: Problem, times: Floats, paths: Trajectories) -> tuple[Band, ...]:
    """The bands at `times` (or the steady state), given the trajectories at the same times."""
    flow = flow_until(problem, float(times[-1]))
    layers = [_spans(layer) for layer in _layers(flow, times, paths.stagnation, paths.stable)]
    middle = flow.drift(0.5, times)
    patches = [
        _Span(patch.low, patch.high, PATCH, -200 - i)
        for i, patch in enumerate(patches_of(problem, float(times[-1])))
    ]
    reach = _end_reach(flow)
    edges: dict[tuple[str, int], Floats] = {}
    for i in range(len(times)):
        zeros = dict(zip(paths.stagnation[i].tolist(), paths.stable[i].tolist(), strict=True))
        zeros = {s: stable for s, stable in zeros.items() if math.isfinite(s)}
        inner = _merged([spans[i] for spans in layers if spans[i].width >= 0], zeros)
        inner = _with_ends(_patched(inner, patches), reach)
        for span in inner + list(_outer(inner, zeros, paths.left[i], paths.right[i], middle[i])):
            key = span.region, span.source
            if key not in edges:
                edges[key] = np.full((2, len(times)), np.nan)
            edges[key][:, i] = span.lower, span.upper
    return tuple(Band(region, *edge) for (region, _), edge in edges.items())


def in_layers(problem: Problem, times: Floats, s: Floats) -> np.ndarray:
    """Which of `s` (T, K) lie in a band that is not outer. No band is named, so it is quick."""
    flow = flow_until(problem, float(times[-1]))
    zeros = branches(flow, times)
    edges = [layer.edges for layer in _layers(flow, times, zeros.s, zeros.stable)]
    if patches := patches_of(problem, float(times[-1])):
        edges = [(np.where(lower < upper, lower, np.nan), upper) for lower, upper in edges]
        edges += [(np.full(len(times), x.low), np.full(len(times), x.high)) for x in patches]
    left, right = np.full(len(times), _end_reach(flow)), np.full(len(times), 1 - _end_reach(flow))
    for lower, upper in edges:
        left, right = np.fmin(left, lower), np.fmax(right, np.maximum(lower, upper))
    inside = (s <= left[:, None]) | (s >= right[:, None])
    for lower, upper in edges:
        inside |= (lower[:, None] <= s) & (s <= upper[:, None])
    return inside


def stride(flow: Flow) -> float:
    """How many classes a move from an end typically spans: 1, but for long jumps."""
    with np.errstate(all="ignore"):
        ratios = flow.spread(ENDS, 0.0) / np.abs(flow.drift(ENDS, 0.0))
    return float(np.clip(np.nanmin([*ratios, np.inf]), 1, flow.coefficients.moves.reach))


def _end_reach(flow: Flow) -> float:
    return min(END_CLASSES * stride(flow) / flow.problem.N, 0.25)


def _spans(layer: _Layer) -> list[_Span]:
    columns = (x.tolist() for x in (*layer.edges, layer.names, layer.centres, layer.widths))
    return [
        _Span(a, b, name, layer.source, x, w) for a, b, name, x, w in zip(*columns, strict=True)
    ]


def _layers(flow: Flow, times: Floats, zeros: Floats, stable: np.ndarray) -> Iterator[_Layer]:
    if times[0] != STEADY:
        yield from _front_layers(flow, times)
    yield from _stagnation_layers(flow, times, zeros, stable)


def _front_layers(flow: Flow, times: Floats) -> Iterator[_Layer]:
    """ℓ's layer, r's, and those of further fronts, which are named by the way that they set out."""
    for source, front in enumerate(fronts(flow, times)):
        if source < 2 and flow.inflow(source, 0.0) <= STILL:
            continue
        width = front.sigma / math.sqrt(flow.problem.N)
        rightward = flow.drift(front.place, front.birth) > 0
        from_end = front.x if rightward else 1 - front.x
        gone = np.logical_or.accumulate(from_end > HALF_WIDTH * width + STILL)
        touching = ~gone & (front.place in (0, 1))
        names = np.where(touching, *(("B3", "IN2") if rightward else ("B4", "IN3")))
        yield _Layer(names, source, front.x, width)


def _stagnation_layers(
    flow: Flow, times: Floats, zeros: Floats, attracts: np.ndarray
) -> Iterator[_Layer]:
    """A layer for each stable zero, with σ² advanced exactly for the mean rates of each step."""
    N, steady = flow.problem.N, times[0] == STEADY
    for branch, (c, stable) in enumerate(zip(zeros.T, attracts.T, strict=True)):
        stable = stable & (np.abs(c - 0.5) < 0.5 - STILL)  # one at an end has no room for a layer
        at = np.where(stable, c, 0.5)
        slope, spread = flow.drift(at, times, 1), flow.spread(at, times)
        variance = np.full(len(times), np.nan)
        for i in np.flatnonzero(stable):
            if steady:
                variance[i] = spread[i] / (2 * abs(slope[i]))
                continue
            j = i - 1 if i and stable[i - 1] else i
            step = times[i] - (times[i - 1] if i else 0.0)
            growth = (slope[i] + slope[j]) * step
            kept = variance[j] * math.exp(growth) if j < i else 0.0
            variance[i] = kept + (spread[i] + spread[j]) / 2 * step * exprel(growth)
        names = np.full(len(times), "IN5" if steady else "IN1")
        yield _Layer(names, -1 - branch, c, np.sqrt(variance / N))


def _merged(layers: list[_Span], zeros: dict[float, bool]) -> list[_Span]:
    """Join layers that overlap, and name what they have become."""
    groups: list[list[_Span]] = []
    for layer in sorted(layers):
        if groups and layer.lower <= max(member.upper for member in groups[-1]):
            groups[-1].append(layer)
        else:
            groups.append([layer])
    leading = [layer.centre for layer in layers if layer.source in (0, 1)]
    parted = len(leading) < 2 or any(
        not stable and min(leading) < s < max(leading) for s, stable in zeros.items()
    )
    return [
        _Span(
            group[0].lower,
            max(member.upper for member in group),
            _name(group, parted),
            min(member.source for member in group),
        )
        for group in groups
    ]


def _name(group: list[_Span], parted: bool) -> str:
    """Where ℓ and r can never meet (`parted`), a layer is IN5 once its one front has reached c."""
    moving = [member for member in group if member.source >= 0]
    leading = [member for member in moving if member.source < 2]
    if len(group) == 1 or (len(moving) == len(group) and len(leading) < 2):
        return min(group, key=lambda member: member.source).region
    centres = [member.centre for member in (group if parted else moving)]
    arrived = len(leading) == (1 if parted else 2)
    width = max(member.width for member in (group if parted else leading or group))
    return "IN5" if arrived and max(centres) - min(centres) < width else "IN4"


def _patched(inner: list[_Span], patches: list[_Span]) -> list[_Span]:
    """The patches, and the parts of the other layers that lie between them."""
    gaps = pairwise([0.0, *(edge for patch in patches for edge in patch[:2]), 1.0])
    parts = [
        span._replace(
            lower=max(span.lower, low), upper=min(span.upper, high), source=span.source + 300 * i
        )
        for i, (low, high) in enumerate(list(gaps)[::2])
        for span in inner
    ]
    return patches + [part for part in parts if part.lower < part.upper] if patches else inner


def _with_ends(inner: list[_Span], reach: float) -> list[_Span]:
    """Add B1 and B2 in what room the other layers leave at the ends."""
    left = min([reach] + [span.lower for span in inner])
    right = max([1 - reach] + [span.upper for span in inner])
    ends = [_Span(0.0, left, "B1", -100), _Span(right, 1.0, "B2", -101)]
    return sorted(inner + [end for end in ends if end.upper > end.lower])


def _outer(
    inner: list[_Span], zeros: dict[float, bool], left: float, right: float, middle: float
) -> Iterator[_Span]:
    """The gaps between layers. Between ℓ and r they are O2 where v > 0 and O3 where v < 0."""
    for before, after in pairwise(inner):
        cuts = sorted(s for s in zeros if before.upper < s < after.lower)
        for piece, (lower, upper) in enumerate(pairwise([before.upper, *cuts, after.lower])):
            if upper <= lower:
                continue
            s = (lower + upper) / 2
            nearest = min(zeros, key=lambda zero: abs(zero - s), default=None)
            rightward = middle > 0 if nearest is None else (s < nearest) == zeros[nearest]
            between = "O2" if rightward else "O3"
            region = "O1" if s < left else "O4" if s > right else between
            yield _Span(lower, upper, region, 100_000 * piece + before.source)
