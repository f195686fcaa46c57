"""The sources of a flow's cohorts: the start, each end, and recruitment into every class."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.births import (
    LARGEST_LOG,
    MAX_PANELS,
    Birth,
    Cohorts,
    Labels,
    Source,
    followed,
    snapshot_of,
)
from solvers.cohorts.budget import STEPS, too_long
from solvers.cohorts.bumps import edges_of
from solvers.cohorts.equations import GATHERED, LOG_STRETCH, VARIANCE, state_size
from solvers.cohorts.gaussians import ONE_CLASS
from solvers.cohorts.paths import end_paths, follow
from solvers.cohorts.snapshot import Snapshot
from solvers.cohorts.subdomains import Subdomain, is_gate
from solvers.flow import panels
from solvers.flow.flow import EARLY, ENDS, Flow
from solvers.flow.stagnation import fixed_zeros
from solvers.flow.start import start_of
from solvers.tolerances import TINY

_FAINT = 1e-5  # of what a cohort can have gathered: sums below this are not known


def sources_of(flow: Flow) -> tuple[Source, ...]:
    gathers = flow.coefficients.has_distributed
    at_end = RecruitsByAge if flow.autonomous else RecruitsByBirth
    lines = FirstCohorts(flow), *(at_end(flow, end) for end in ends_with_lines(flow))
    return tuple(map(Gathering, lines)) if gathers else lines


def ends_with_lines(flow: Flow) -> list[int]:
    """The ends from which cohorts set out after t = 0: with recruits, or to gather them."""
    return [end for end in (0, 1) if flow.coefficients.has_distributed or _is_fed(flow, end)]


def _is_fed(flow: Flow, end: int) -> bool:
    """Recruits at a patched end are the patch's."""
    return not (is_gate(flow, end) or flow.recruits(end).is_zero)


def _recruits(flow: Flow, end: int, t: Floats) -> Floats:
    return flow.recruits(end)(0.0, t) if _is_fed(flow, end) else np.zeros(t.shape)


@dataclass(frozen=True)
class Line(ABC):
    """A source with one cohort for each label. `rank` is that of its snapshot."""

    flow: Flow
    rank: ClassVar[int] = 1

    @abstractmethod
    def labels(self, times: Floats) -> Labels: ...

    @abstractmethod
    def cohorts(self, labels: Labels, times: Floats) -> Cohorts: ...

    @np.errstate(all="ignore")
    def snapshots(self, labels: Labels, times: Floats) -> list[Snapshot]:
        return [snapshot_of(self.flow, self.cohorts(labels, times), labels, self.rank)]


@dataclass(frozen=True)
class FirstCohorts(Line):
    """Those present at t = 0, labelled by their place then."""

    rank = 2

    def labels(self, times: Floats) -> Labels:
        flow = self.flow
        marks = [start_of(flow.coefficients).knots, edges_of(flow), self._partings(times[-1])]
        ramps = np.ravel(flow.ramps if isinstance(flow, Subdomain) else ())
        edges = np.unique(np.concatenate([*marks, ramps]).clip(*flow.span))
        _, low, high = panels.cut(edges[:-1], edges[1:], np.ceil(3 * np.diff(edges)).astype(int))
        if isinstance(flow, Subdomain) and not flow.coefficients.has_distributed:
            held = self._mass(low, high).any(axis=1)
            low, high = low[held], high[held]
        time, panel = np.indices((len(times), len(low))).reshape(2, -1)
        return Labels(time, low[panel], high[panel])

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
class PointMasses(Line):
    """The masses by which the start's sum over classes exceeds ∫U ds, each as one cohort.

    With `halves`, these include half a class at each end that the drift leaves.
    """

    halves: bool
    rank = 0

    @cached_property
    def born(self) -> tuple[Floats, Floats]:
        """Their places and masses."""
        flow, start = self.flow, start_of(self.flow.coefficients)
        places, masses = start.places, start.masses
        if self.halves:
            places = np.append(places, ENDS)
            left = [flow.inflow(end, 0.0) > 0 for end in (0, 1)]
            halves = flow.coefficients.start(np.abs(ENDS - panels.HAIR)) / (2 * flow.problem.N)
            masses = np.append(masses, halves * left)
        masses = masses * flow.share(places) * (places >= flow.span[0]) * (places <= flow.span[1])
        return places[masses != 0], masses[masses != 0]

    def labels(self, times: Floats) -> Labels:
        time, cohort = np.indices((len(times), len(self.born[0]))).reshape(2, -1)
        return Labels(time, cohort.astype(float), (cohort + 1).astype(float))

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        (places, masses), cohort = self.born, labels.start.astype(int)
        state = np.empty((state_size(self.flow), len(cohort), len(panels.NODES)))
        if len(cohort):
            paths = follow(self.flow, places, 0 * places, np.full(len(places), times[-1]))
            state[:] = paths.at(cohort, times[labels.time])[..., None]
        state[VARIANCE] = np.maximum(state[VARIANCE], ONE_CLASS**2 / self.flow.problem.N)
        length = np.zeros(state.shape[1:])
        return Cohorts(state, masses[cohort, None] + length, length)


@dataclass(frozen=True)
class RecruitsByBirth(Line):
    """The recruits of one end, labelled by their time of birth."""

    end: int

    def labels(self, times: Floats) -> Labels:
        flow, knots = self.flow, self.flow.knots
        longest = max(2.5 / max(flow.pace, TINY), flow.t_end / 64)
        pieces = np.ceil(np.diff(knots) / longest).astype(int)
        _, low, high = panels.cut(knots[:-1], knots[1:], pieces)
        if 8 * len(low) ** 2 > STEPS or len(low) * len(times) > MAX_PANELS:
            raise too_long(flow)
        time, panel = panels.ranges(np.zeros(len(times), int), np.searchsorted(low, times))
        return Labels(time, low[panel], np.minimum(high[panel], times[time]))

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        flow, birth = self.flow, panels.inside(labels.start, labels.end)
        state = followed(flow, lambda time: Birth(flow.span[self.end], time), labels, times)
        return Cohorts(state, _recruits(flow, self.end, birth), flow.inflow(self.end, birth))


@dataclass(frozen=True)
class RecruitsByAge(Line):
    """The recruits of one end when all take the same path, labelled by their age."""

    end: int

    def labels(self, times: Floats) -> Labels:
        paths = end_paths(self.flow)
        ages = paths.start[paths.cohort == self.end]
        knots = self.flow.knots if self.flow.recruits(self.end).uses_time else np.zeros(1)
        if len(times) * len(knots) > 2 * MAX_PANELS:
            raise too_long(self.flow)
        edges = np.hstack([np.broadcast_to(ages, (len(times), len(ages))), times[:, None] - knots])
        edges = np.sort(np.clip(edges, 0, times[:, None]), axis=1)
        time, panel = np.nonzero(np.diff(edges, axis=1) > 0)
        return Labels(time, edges[time, panel], edges[time, panel + 1])

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        flow, t, low, high = self.flow, times[labels.time], labels.start, labels.end
        _, first, which = np.unique(low + 1j * high, return_index=True, return_inverse=True)
        state = end_paths(flow).at(self.end, panels.inside(low[first], high[first]))[:, which]
        mass = _recruits(flow, self.end, panels.inside(t - high, t - low)[:, ::-1])
        return Cohorts(state, mass, np.full(mass.shape, flow.inflow(self.end, 0.0)))


@dataclass(frozen=True)
class Gathering:
    """A line of cohorts with the recruits into every class that are born on its paths.

    What a cohort has gathered is a mixture of Gaussians with one centre. It is taken as two with
    the same first three moments of the variance (Radau's rule): one as wide as the cohort itself,
    which is what matters in the layers, and a narrower one.
    """

    line: Line

    def labels(self, times: Floats) -> Labels:
        return self.line.labels(times)

    @np.errstate(all="ignore")
    def snapshots(self, labels: Labels, times: Floats) -> list[Snapshot]:
        flow, cohorts = self.line.flow, self.line.cohorts(labels, times)
        snapshot = snapshot_of(flow, cohorts, labels, self.line.rank)
        x, variance, log_stretch = snapshot.position, snapshot.variance, cohorts.state[LOG_STRETCH]
        Y0, Y1, Y2 = cohorts.state[GATHERED:]
        # For the newborn, q is spread evenly up to σ², and the narrow part has a third of it. That
        # value takes over where the sums are too small to be known.
        span = np.minimum(times[labels.time], 1 / max(flow.pace, TINY))[:, None]
        later = np.maximum(flow.survey_times, EARLY * flow.t_end)
        most = np.nanmax(flow.coefficients.distributed(np.linspace(0, 1, 65), later[:, None]))
        faint = _FAINT * most * span * (flow.speed * span) ** 2 * np.exp(log_stretch) + TINY
        kept = np.clip((Y1 * variance - Y2 + faint / 3) / (Y1 * variance + faint), 0.02, 0.98)
        narrow = np.clip(Y1 / np.maximum(variance, TINY) / (1 - kept), 0, np.maximum(Y0, 0))
        scale = np.maximum(cohorts.length, 0) * ((labels.end - labels.start)[:, None] / 2)
        outer = snapshot.outer + Y0 * np.exp(np.minimum(-log_stretch, LARGEST_LOG))
        widths = kept * cohorts.state[VARIANCE:GATHERED]
        return [
            replace(snapshot, outer=outer, mass=snapshot.mass + (Y0 - narrow) * scale),
            Snapshot(labels.time, 0 * snapshot.rank, x, 0 * x, narrow * scale, *widths),
        ]
