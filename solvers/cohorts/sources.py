"""The sources of a flow's cohorts: the start, each end, and recruitment into every class."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.births import MAX_PANELS, Labels, followed
from solvers.cohorts.budget import STEPS, too_long
from solvers.cohorts.bumps import edges_of
from solvers.cohorts.equations import GATHERED, LARGEST_LOG, LOG_STRETCH, VARIANCE, state_size
from solvers.cohorts.gaussians import ONE_CLASS
from solvers.cohorts.paths import Birth, end_paths, follow
from solvers.cohorts.snapshot import Snapshot
from solvers.flow import panels
from solvers.flow.coefficients import ENDS
from solvers.flow.flow import Flow
from solvers.flow.refusals import overflow
from solvers.flow.stagnation import fixed_zeros
from solvers.flow.start import start_of
from solvers.tolerances import AT_REST, TINY

_FAINT = 1e-5  # of what a cohort can have gathered: sums below this are not known


def sources_of(flow: Flow) -> tuple["Source", ...]:
    at_end = RecruitsByAge if flow.autonomous else RecruitsByBirth
    return FirstCohorts(flow), *(at_end(flow, end) for end in ends_with_sources(flow))


def ends_with_sources(flow: Flow) -> list[int]:
    """The ends from which cohorts set out after t = 0: with recruits, or to gather them."""
    return [end for end in (0, 1) if flow.coefficients.has_distributed or _is_fed(flow, end)]


def _is_fed(flow: Flow, end: int) -> bool:
    """Recruits at a patched end are the patch's."""
    return not (flow.is_gate(end) or flow.recruits(end).is_zero)


def _recruits(flow: Flow, end: int, t: Floats) -> Floats:
    return flow.recruits(end)(0.0, t) if _is_fed(flow, end) else np.zeros(t.shape)


class Cohorts(NamedTuple):
    """At the nodes of Q panels: the `state` (rows, Q, 16), the `mass` born per unit of label, and
    the `length` of s that a unit of label took up at birth."""

    state: Floats
    mass: Floats
    length: Floats


@dataclass(frozen=True)
class Source(ABC):
    """It has one cohort for each label. `rank` is that of its snapshot."""

    flow: Flow
    rank: ClassVar[int] = 1

    @abstractmethod
    def labels(self, times: Floats) -> Labels:
        """A first cut of all that have been born by each time, with an edge at every jump."""

    @abstractmethod
    def cohorts(self, labels: Labels, times: Floats) -> Cohorts: ...

    @np.errstate(all="ignore")
    def snapshots(self, labels: Labels, times: Floats) -> list[Snapshot]:
        """The cohorts of these panels, as one snapshot or as two that lie on the same paths."""
        flow, (state, mass, length) = self.flow, self.cohorts(labels, times)
        x, log_stretch, log_weight, *moments = state[:GATHERED]
        if flow.subdomain:  # what has passed a gate may grow as it likes
            beyond = (x < flow.span[0]) | (x > flow.span[1])
            log_weight = np.where(beyond, np.minimum(log_weight, LARGEST_LOG), log_weight)
        if log_weight.max(initial=0) > LARGEST_LOG:
            raise overflow()
        at_birth = np.where(length > 0, mass / np.maximum(length, AT_REST * flow.speed), 0)
        outer = at_birth * np.exp(np.minimum(log_weight - log_stretch, LARGEST_LOG))
        rank, half = np.full(len(x), self.rank), (labels.end - labels.start)[:, None] / 2
        own = Snapshot(labels.time, rank, x, outer, mass * np.exp(log_weight) * half, *moments)
        if self.rank and flow.coefficients.has_distributed:
            return _with_gathered(flow, own, state, np.maximum(length, 0) * half, times)
        return [own]


def _with_gathered(
    flow: Flow, own: Snapshot, state: Floats, length: Floats, times: Floats
) -> list[Snapshot]:
    """Cohorts with the recruits into every class that are born on their paths.

    What a cohort has gathered is a mixture of Gaussians with one centre. It is taken as two with
    the same first three moments of the variance (Radau's rule): one as wide as the cohort itself,
    which is what matters in the layers, and a narrower one.
    """
    x, variance, (Y0, Y1, Y2) = own.position, own.variance, state[GATHERED:]
    # For the newborn, q is spread evenly up to σ², and the narrow part has a third of it. That
    # value takes over where the sums are too small to be known.
    span = np.minimum(times[own.time], 1 / max(flow.pace, TINY))[:, None]
    h = flow.coefficients.distributed(np.linspace(0, 1, 65), flow.later_times[:, None])
    faint = _FAINT * np.nanmax(h) * span * (flow.speed * span) ** 2
    faint = faint * np.exp(state[LOG_STRETCH]) + TINY
    ratio = np.clip((Y1 * variance - Y2 + faint / 3) / (Y1 * variance + faint), 0.02, 0.98)
    narrow = np.clip(Y1 / np.maximum(variance, TINY) / (1 - ratio), 0, np.maximum(Y0, 0))
    outer = own.outer + Y0 * np.exp(np.minimum(-state[LOG_STRETCH], LARGEST_LOG))
    moments = ratio * state[VARIANCE:GATHERED]
    return [
        replace(own, outer=outer, mass=own.mass + (Y0 - narrow) * length),
        Snapshot(own.time, 0 * own.rank, x, 0 * x, narrow * length, *moments),
    ]


@dataclass(frozen=True)
class FirstCohorts(Source):
    """Those present at t = 0, labelled by their place then."""

    rank = 2

    def labels(self, times: Floats) -> Labels:
        flow = self.flow
        marks = [start_of(flow.coefficients).knots, edges_of(flow), self._partings(times[-1])]
        edges = np.unique(np.concatenate([*marks, np.ravel(flow.ramps)]).clip(*flow.span))
        _, low, high = panels.cut(edges[:-1], edges[1:], np.ceil(3 * np.diff(edges)).astype(int))
        if flow.subdomain and not flow.coefficients.has_distributed:
            held = self._mass(low, high).any(axis=1)
            low, high = low[held], high[held]
        return Labels.at_each(times, low, high)

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        mass = self._mass(labels.start, labels.end)
        state = followed(self.flow, lambda place: Birth(place, 0.0), labels, times)
        return Cohorts(state, mass, np.ones_like(mass))

    def _mass(self, low: Floats, high: Floats) -> Floats:
        places = panels.inside(low, high)
        return self.flow.coefficients.start(places) * self.flow.share(places)

    def _partings(self, t: float) -> Floats:
        """Labels that close in on each fixed unstable zero, as far as cohorts have parted by t."""
        if self.flow.drift_varies:
            return np.empty(0)
        found = fixed_zeros(self.flow)
        labels = [np.empty(0)]
        for zero in found.s[~found.stable]:
            gaps = np.exp(-np.arange(2, min(float(self.flow.drift(zero, 0.0, 1)) * t, 24), 1.0))
            labels += [zero - gaps, zero + gaps]
        return np.concatenate(labels).clip(0, 1)


@dataclass(frozen=True)
class PointMasses(Source):
    """The masses by which the start's sum over classes exceeds ∫U ds, each as one cohort.

    With `halves`, these include half a class at each end that the drift leaves.
    """

    halves: bool
    rank = 0

    @cached_property
    def born(self) -> tuple[Floats, Floats]:
        """Their places and masses."""
        flow, start = self.flow, start_of(self.flow.coefficients)
        N, places, masses = flow.problem.N, start.places, start.masses
        if self.halves:
            places = np.append(places, ENDS)
            masses = np.append(masses, flow.coefficients.half_classes() / N)
        masses = masses * flow.share(places)
        kept = (masses != 0) & (places >= flow.span[0]) & (places <= flow.span[1])
        return places[kept], masses[kept]

    def labels(self, times: Floats) -> Labels:
        numbers = np.arange(len(self.born[0]), dtype=float)
        return Labels.at_each(times, numbers, numbers + 1)

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        (places, masses), cohort = self.born, labels.start.astype(int)
        state = np.empty((state_size(self.flow), len(cohort), len(panels.NODES)))
        if len(cohort):
            paths = follow(self.flow, Birth(places, 0.0), times[-1])
            state[:] = paths.at(cohort, times[labels.time])[..., None]
        state[VARIANCE] = np.maximum(state[VARIANCE], ONE_CLASS**2 / self.flow.problem.N)
        length = np.zeros(state.shape[1:])
        return Cohorts(state, masses[cohort, None] + length, length)


@dataclass(frozen=True)
class RecruitsByBirth(Source):
    """The recruits of one end, labelled by their time of birth."""

    end: int

    def labels(self, times: Floats) -> Labels:
        flow, knots = self.flow, self.flow.knots
        longest = max(2.5 / max(flow.pace, TINY), flow.t_end / 64)
        pieces = np.ceil(np.diff(knots) / longest).astype(int)
        _, low, high = panels.cut(knots[:-1], knots[1:], pieces)
        if 8 * len(low) ** 2 > STEPS or len(low) * len(times) > MAX_PANELS:
            raise too_long(flow)
        return Labels.between(np.minimum(np.append(low, high[-1]), times[:, None]))

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        flow, birth = self.flow, panels.inside(labels.start, labels.end)
        state = followed(flow, lambda time: Birth(flow.span[self.end], time), labels, times)
        return Cohorts(state, _recruits(flow, self.end, birth), flow.inflow(self.end, birth))


@dataclass(frozen=True)
class RecruitsByAge(Source):
    """The recruits of one end when all take the same path, labelled by their age."""

    end: int

    def labels(self, times: Floats) -> Labels:
        paths = end_paths(self.flow)
        ages = paths.start[paths.cohort == self.end]
        knots = self.flow.knots if self.flow.recruits(self.end).uses_time else np.zeros(1)
        if len(times) * len(knots) > 2 * MAX_PANELS:
            raise too_long(self.flow)
        edges = np.hstack([np.tile(ages, (len(times), 1)), times[:, None] - knots])
        return Labels.between(edges.clip(0, times[:, None]))

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        flow, t, (ages, panel) = self.flow, times[labels.time], labels.distinct()
        state = end_paths(flow).at(self.end, ages)[:, panel]
        mass = _recruits(flow, self.end, panels.inside(t - labels.end, t - labels.start)[:, ::-1])
        return Cohorts(state, mass, np.full(mass.shape, flow.inflow(self.end, 0.0)))
