"""Those who leave a patch: they are born as cohorts at its exit, as fast as they get there.

The patch holds those who have not got there yet, so the split is exact, and the only error is that
of the Gaussians. For their first few dozen hops they are no good. There we add the true spread of a
walk with the exit's rates, and take off what the Gaussians make of the same rates.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from solvers.arrays import Floats, Ints
from solvers.cohorts.births import Birth, Cohorts, Labels, Source, followed
from solvers.cohorts.gaussians import Gaussians
from solvers.cohorts.paths import Paths, follow
from solvers.cohorts.sources import Line
from solvers.flow import panels
from solvers.patches.placing import fineness
from solvers.patches.signals import Signal, summed
from solvers.patches.survey import finite

_NEWBORN = 0.125  # a variance, in classes squared, that keeps a newborn Gaussian's height finite
_YOUNG = 24.0  # hops by which the Gaussian has taken over, at N = 400
_points, _weights = legendre.leggauss(40)
_AGES = ((_points + 1) / 2) ** 2  # as shares of that, even in their root
_SPANS = (_points + 1) / 2 * _weights * np.cos(np.pi * (_AGES - 0.5).clip(0)) ** 2


@dataclass(frozen=True)
class Emigrants(Line):
    """Cohorts born in the class `exit` at the `rate`, labelled by their time of birth.

    None are left after `until`.
    """

    exit: int
    rate: Signal
    until: float = np.inf
    rank = 0

    def birth(self, time: Floats) -> Birth:
        N = self.flow.problem.N
        return Birth(self.exit / N, time, _NEWBORN / N)

    @cached_property
    def _path(self) -> Paths:
        """The one path that all take, if the rates do not change."""
        place, time, variance = np.broadcast_arrays(*self.birth(np.zeros(1)))
        return follow(self.flow, place, time, time + self.flow.t_end, variance=variance)

    def labels(self, times: Floats) -> Labels:
        flow, knots = self.flow, self.rate.knots
        if flow.autonomous:
            ages = times[:, None] - self._path.start
        else:
            pieces = np.ceil(np.diff(knots) * flow.pace / 2.5).clip(1, 64).astype(int)
            knots = np.append(panels.cut(knots[:-1], knots[1:], pieces)[1], knots[-1])
            ages = times[:, None]
        edges = np.hstack([np.broadcast_to(knots, (len(times), len(knots))), ages])
        edges = np.sort(np.clip(edges, knots[0], times.clip(knots[0], knots[-1])[:, None]), axis=1)
        middles = (edges[:, :-1] + edges[:, 1:]) / 2
        active = self.rate.active[np.searchsorted(self.rate.knots[1:-1], middles)]
        time, panel = np.nonzero(
            (np.diff(edges, axis=1) > 0) & active & (times <= self.until)[:, None]
        )
        return Labels(time, edges[time, panel], edges[time, panel + 1])

    def cohorts(self, labels: Labels, times: Floats) -> Cohorts:
        shared, panel = np.unique(labels.start + 1j * labels.end, return_inverse=True)
        born = panels.inside(shared.real, shared.imag)
        if self.flow.autonomous:
            state = self._path.at(0, np.maximum(times[labels.time, None] - born[panel], 0))
        else:
            state = followed(self.flow, self.birth, labels, times)
        return Cohorts(state, self.rate(born)[panel], np.zeros(state.shape[1:]))

    def young(self, times: Floats, classes: Ints) -> Floats:
        """What the Gaussians lack of ρ, at the classes (T, K)."""
        N = self.flow.problem.N
        hops = _YOUNG * fineness(N) * _AGES
        mass, moved = self._born_before(times, hops)
        mass *= _YOUNG * fineness(N) * _SPANS
        reach = int(hops[-1] + 5 * np.sqrt(hops[-1]))
        waves, offset = 2 * np.pi * np.fft.rfftfreq(2 * reach), classes - self.exit
        near, lack = np.abs(offset) < reach, np.zeros(classes.shape)
        for row in np.flatnonzero(mass.any(axis=1) & near.any(axis=1)):
            exponent = np.outer(hops, np.cos(waves) - 1) - 1j * np.outer(moved[row], np.sin(waves))
            true, n = np.fft.irfft(mass[row] @ np.exp(exponent)), offset[row, near[row]]
            gaussians = Gaussians.of(
                1, moved[row], mass[row], hops + _NEWBORN, 0 * hops, moved[row]
            )
            lack[row, near[row]] = true[n] - gaussians.summed(n.astype(float))
        return lack

    def _born_before(self, times: Floats, hops: Floats) -> tuple[Floats, Floats]:
        """Of those who have made so many hops by each time: ρ per hop, and their net move."""
        flow, s = self.flow, self.exit / self.flow.problem.N
        knots = np.union1d(flow.knots, self.rate.knots)
        t, N = panels.inside(knots[:-1], knots[1:]), flow.problem.N

        def integral(rate: Floats) -> Floats:
            within = np.diff(knots)[:, None] * (finite(rate) @ panels.RUNNING)
            return (within + np.append(0, np.cumsum(within[:-1, -1]))[:, None]).ravel()

        def since(born: Floats, total: Floats) -> Floats:
            return np.interp(times, t.ravel(), total)[:, None] - np.interp(born, t.ravel(), total)

        made = np.maximum.accumulate(N * integral(flow.spread(s, t)))
        then = np.interp(times, t.ravel(), made)[:, None] - hops
        born = np.interp(then, made, t.ravel())
        alive = np.exp(-since(born, integral(flow.loss(s, t))).clip(-50, 50)) * (then > 0)
        D = flow.spread(s, born)
        mass = np.divide(self.rate(born) * alive, D, out=0 * D, where=D > 0)
        return mass, (N * since(born, integral(flow.drift(s, t)))).clip(-hops, hops)


def together(sources: tuple[Source, ...]) -> tuple[Source, ...]:
    """The same sources, with the emigrants of one exit made one, which is quicker to follow."""
    groups: dict[tuple[int, float], list[Emigrants]] = {}
    for source in sources:
        if isinstance(source, Emigrants):
            groups.setdefault((source.exit, source.until), []).append(source)
    merged = (
        replace(group[0], rate=summed([x.rate for x in group])) if group[1:] else group[0]
        for group in groups.values()
    )
    return *(x for x in sources if not isinstance(x, Emigrants)), *merged
