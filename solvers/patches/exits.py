"""Those who leave a patch: they are born as cohorts at its exit, as fast as they get there.

The patch holds those who have not got there yet, so the split is exact, and the only error is that
of the Gaussians. For their first few dozen hops they are no good. There we add the true spread of a
walk with the exit's rates, and take off what the Gaussians make of the same rates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Floats, Ints, finite
from solvers.cohorts.births import Labels, followed
from solvers.cohorts.gaussians import Gaussians
from solvers.cohorts.paths import Birth, Paths, follow
from solvers.cohorts.sources import Cohorts, Source
from solvers.flow import panels
from solvers.patches.patch import Join, fineness
from solvers.patches.signals import Signal, summed
from solvers.patches.survey import jump_lengths
from solvers.tolerances import TINY

_NEWBORN = 0.125  # a variance, in classes squared, that keeps a newborn Gaussian's height finite
_YOUNG = 24.0  # hops by which the Gaussian has taken over, at N = 400
_points, _weights = legendre.leggauss(40)
_AGES = ((_points + 1) / 2) ** 2  # as shares of that, even in their root
_SPANS = (_points + 1) / 2 * _weights * np.cos(np.pi * (_AGES - 0.5).clip(0)) ** 2


@dataclass(frozen=True)
class Emigrants(Source):
    """Cohorts born at the exit of a `join` at the `rate`, labelled by their time of birth.

    `shares` are how they land in its classes. None are left after `until`.
    """

    join: Join
    rate: Signal
    shares: tuple[float, ...]
    until: float = np.inf
    rank = 0

    def birth(self, time: Floats) -> Birth:
        N, (mean, variance) = self.flow.problem.N, self._landing
        return Birth((self.join.exit + mean) / N, time, variance / N)

    @cached_property
    def _landing(self) -> tuple[float, float]:
        """The mean and the variance of the class of birth, counted from the exit."""
        beyond = self.join.landing - self.join.exit
        mean = float(beyond @ self.shares)
        return mean, float((beyond - mean) ** 2 @ self.shares) + _NEWBORN

    @cached_property
    def _path(self) -> Paths:
        """The one path that all take, if the rates do not change."""
        return follow(self.flow, self.birth(np.zeros(1)), self.flow.t_end)

    def labels(self, times: Floats) -> Labels:
        flow, knots = self.flow, self.rate.knots
        if flow.autonomous:
            births = times[:, None] - self._path.start
        else:
            pieces = np.ceil(np.diff(knots) * flow.pace / 2.5).clip(1, 4).astype(int)
            knots = np.append(panels.cut(knots[:-1], knots[1:], pieces)[1], knots[-1])
            births = times[:, None]
        edges = np.hstack([np.tile(knots, (len(times), 1)), births])
        labels = Labels.between(edges.clip(knots[0], times.clip(knots[0], knots[-1])[:, None]))
        panel = np.searchsorted(self.rate.knots[1:-1], (labels.start + labels.end) / 2)
        return labels.where(self.rate.active[panel] & (times[labels.time] <= self.until))

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        born, panel = labels.distinct()
        if self.flow.autonomous:
            state = self._path.at(0, np.maximum(times[labels.time, None] - born[panel], 0))
        else:
            state = followed(self.flow, self.birth, labels, times)
        return Cohorts(state, self.rate(born)[panel], np.zeros(state.shape[1:]))

    def correction(self, times: Floats, classes: Ints) -> Floats:
        """What the Gaussians of the young lack of ρ, at the classes (T, K)."""
        N, (mean, variance) = self.flow.problem.N, self._landing
        lengths = np.union1d([-1.0, 1.0], jump_lengths(self.flow))
        rates = finite(self.flow.coefficients.moves.rates(lengths, self.join.exit / N, times)).clip(
            0
        )
        size = (lengths**4 @ rates.sum(axis=1) + TINY) / (lengths**2 @ rates.sum(axis=1) + TINY)
        # Age is counted by the variance gained, which for hops is their number.
        oldest = _YOUNG * fineness(N) * np.sqrt(size)
        ages = oldest * _AGES
        mass, moved = self._born_before(times, ages)
        mass *= oldest * _SPANS
        reach = int(np.abs(moved).max() + 6 * np.sqrt(oldest) + 2 * np.abs(lengths).max())
        # The true spread is found from its Fourier transform.
        waves, offset = 2 * np.pi * np.fft.rfftfreq(2 * reach), classes - self.join.exit
        landing = self.shares @ np.exp(-1j * np.outer(self.join.landing - self.join.exit, waves))
        steps, hops = np.expm1(-1j * np.outer(lengths, waves)), lengths**2 == 1
        near, lack = np.abs(offset) < reach, np.zeros(classes.shape)
        for row in np.flatnonzero(mass.any(axis=1) & near.any(axis=1)):
            per_age = rates[:, row] / (lengths**2 @ rates[:, row] + TINY)
            # Hops stand in where nothing moves now, and make up for what the drift was earlier.
            per_age[hops] += (1 - lengths**2 @ per_age) / 2
            walk = np.outer(ages, per_age)
            walk[:, hops] += np.outer(moved[row] - walk @ lengths, [-0.5, 0.5])
            true = np.fft.irfft(landing * (mass[row] @ np.exp(walk @ steps)))
            moments = ages + variance, 0 * ages, walk @ lengths**3
            gaussians = Gaussians.of(1, mean + moved[row], mass[row], *moments)
            n = offset[row, near[row]]
            lack[row, near[row]] = true[n] - gaussians.summed(n.astype(float))
        return lack

    def _born_before(self, times: Floats, ages: Floats) -> tuple[Floats, Floats]:
        """Of those of these ages at each time: ρ per unit of age, and their net move."""
        flow, s = self.flow, self.join.exit / self.flow.problem.N
        knots = np.union1d(flow.knots, self.rate.knots)
        t, N = panels.between(knots), flow.problem.N

        def integral(rate: Floats) -> Floats:
            within = np.diff(knots)[:, None] * (finite(rate) @ panels.RUNNING)
            return (within + np.append(0, np.cumsum(within[:-1, -1]))[:, None]).ravel()

        def since(born: Floats, total: Floats) -> Floats:
            return np.interp(times, t.ravel(), total)[:, None] - np.interp(born, t.ravel(), total)

        clock = np.maximum.accumulate(N * integral(flow.spread(s, t)))
        at_birth = np.interp(times, t.ravel(), clock)[:, None] - ages
        born = np.interp(at_birth, clock, t.ravel())
        alive = np.exp(-since(born, integral(flow.loss(s, t))).clip(-50, 50))
        D = flow.spread(s, born)
        mass = np.divide(self.rate(born) * alive, D, out=0 * D, where=(D > 0) & (at_birth > 0))
        return mass, N * since(born, integral(flow.drift(s, t)))


def together(sources: Sequence[Source]) -> tuple[Source, ...]:
    """The same sources, with the emigrants of one exit made one, which is quicker to follow."""
    groups: dict[tuple[Join, float], list[Emigrants]] = {}
    for source in sources:
        if isinstance(source, Emigrants):
            groups.setdefault((source.join, source.until), []).append(source)
    merged = (
        replace(group[0], rate=summed([x.rate for x in group])) if group[1:] else group[0]
        for group in groups.values()
    )
    return *(x for x in sources if not isinstance(x, Emigrants)), *merged
