"""Each curve's error at any N. The chain judges the continuum here, and never gives its values.

The first of these that serves is taken:
1. the chain itself, if it is solved anyway or is cheap;
2. the chain cut short, if nobody comes near its new end;
3. two smaller models of the same kind, with the trend of their errors carried on to N;
4. the method of the next order.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.chain.cost import chain_seconds
from solvers.continuum.composite import COMPOSITE, CORRECTED
from solvers.errors import ModelError, NotApplicable
from solvers.methods import CHAIN, METHODS
from solvers.model import Model
from solvers.patches.plan import plans_for
from solvers.solution import Sampling
from solvers.studies.convergence import NOISE, STALLED_SLOPE
from solvers.studies.errors import (
    DOUBT,
    Errors,
    Run,
    class_weights,
    compared,
    film_sampling,
    judging_classes,
    measure,
)
from solvers.studies.pilots import cut_off, families, is_free_of_size
from solvers.system import Problem

CHEAP_SECONDS = 1.5  # by `chain_seconds`: what may be spent on a chain that nobody asked for
_SIZES = 400, 1600, 6400  # of the pilots: the last two that are cheap are used
_CUT_OFFS = 1600, 25_600
_UNREACHED = 1e-6  # of the population: with less in its last class, a cut changes nothing
_WATCHED = np.geomspace(1e-4, 1, 25)  # the shares of a run at which that class is looked at
_ALIKE = 0.25  # how far a pilot's mass, and its distance from an end, may be from the model's
_SLIGHT = 0.005  # a smaller error that rises with N is passing through a change of sign
_NARROW = 2.0  # in a pilot's classes: a start with a smaller deviation is one class to it

ByMethod = dict[str, Floats]


def estimate(
    model: Model, sampling: Sampling, methods: Sequence[str], run: Run, largest: int
) -> Errors:
    """The errors of a model whose chain is not asked for. No chain is longer than `largest`."""
    case = _Case(model, judging_classes(Problem.of(model), sampling), methods, run, largest)
    errors = dict(Errors.unknown(methods, sampling.times).by_method)
    ways = case.by_chain, case.by_cut_off, case.by_pilots, case.by_next_order
    for way in ways:
        with suppress(ModelError, NotApplicable):  # of a model that the user never asked to solve
            for name, found in way().items():
                errors[name] = np.where(np.isinf(errors[name]), found, errors[name])
        if not any(np.isinf(error).any() for error in errors.values()):
            return Errors(errors, measured=way == case.by_chain)
        if way == case.by_chain and case.affords(model):
            break  # the chain has no answer, and no smaller one is a better witness
    return Errors(errors, measured=False)


@dataclass(frozen=True)
class _Outline:
    """A population's mass, and its mean and deviation in s, each (T,)."""

    mass: Floats
    mean: Floats
    deviation: Floats

    @staticmethod
    @np.errstate(all="ignore")
    def of(density: Floats, sampling: Sampling, N: int) -> "_Outline":
        s, shares = sampling.grid / N, density * class_weights(sampling.grid) / N
        mass = shares.sum(axis=1)
        mean = (shares * s).sum(axis=1) / mass
        return _Outline(mass, mean, np.sqrt((shares * (s - mean[:, None]) ** 2).sum(axis=1) / mass))


@dataclass(frozen=True)
class _Case:
    model: Model
    sampling: Sampling
    methods: Sequence[str]
    run: Run
    largest: int

    def affords(self, model: Model) -> bool:
        if self.largest < model.N:
            return False
        seconds = chain_seconds(Problem.of(model), self.sampling.times)
        return seconds <= CHEAP_SECONDS or _SIZES[1] >= model.N

    def by_chain(self) -> ByMethod:
        if not self.affords(self.model):
            return {}
        return measure(self.model, self.sampling, self.methods, self.run)

    def by_cut_off(self) -> ByMethod:
        times, problem = self.sampling.times, Problem.of(self.model)
        for size in (size for size in _CUT_OFFS if size < self.model.N):
            beyond = np.unique(np.rint(np.geomspace(size, problem.N, 400)))
            start = problem.initial.at_classes(np.append(np.arange(size), beyond), 0.0)
            fed = not (problem.right.is_zero and problem.distributed.is_zero)
            if fed or start[size:].max() * problem.N > _UNREACHED * size * start[:size].sum():
                continue
            if np.nanmax(self._outline.mean, initial=0) * problem.N > size:
                continue
            short = cut_off(self.model, size)
            if not self.affords(short):
                break
            watched = times if self.sampling.steady else np.union1d(times, times[-1] * _WATCHED)
            chain = self.run(CHAIN, short, Sampling(watched, np.arange(size + 1)))
            moments = chain.moments
            if moments is None or (chain.density[:, -1] > _UNREACHED * moments.peak).any():
                continue
            truth = chain.density[np.searchsorted(watched, times)] * (problem.N / size)
            if not np.allclose(truth.sum(axis=1) / problem.N, self._outline.mass, rtol=1, atol=0):
                continue  # the continuum has lost most of the mass, so its mean proves nothing
            near = Sampling(times, np.arange(size + 1))
            curves = {name: self.run(name, self.model, near) for name in self.methods}
            return compared(self.model, near, truth, curves)
        return {}

    def by_pilots(self) -> ByMethod:
        for shrink in families(self.model, self._narrow_start):
            with suppress(ModelError, NotApplicable):
                smaller = (shrink(size) for size in _SIZES if size < self.model.N)
                pilots = list(filter(self.affords, smaller))[-2:]
                if len(pilots) == 2 and self._stands_in(pilots[1]):
                    small, large = (
                        measure(pilot, self._classes_of(pilot), self.methods, self.run)
                        for pilot in pilots
                    )
                    sizes = pilots[0].N, pilots[1].N, self.model.N
                    errors = {x: carried(small[x], large[x], sizes, x) for x in self.methods}
                    # A pilot may need patches where the model does not, and then does better.
                    if self._has_plan(pilots[1]) and not self._has_plan(self.model):
                        return self._cross_checked(errors)
                    return errors
        return {}

    def by_next_order(self) -> ByMethod:
        noted = self.run(CORRECTED.name, self.model, self.sampling).notices
        # With a plan the two composites are one curve, and their difference says nothing.
        return {} if noted or self._has_plan(self.model) else self._from_corrected(*self.methods)

    def _cross_checked(self, errors: ByMethod) -> ByMethod:
        """No error is below the next term. If that is large, `corrected` is no better either."""
        gaps = self._from_corrected(*self.methods, COMPOSITE.name)
        if COMPOSITE.name in gaps:
            gaps[CORRECTED.name] = np.where(gaps[COMPOSITE.name] > DOUBT, gaps[COMPOSITE.name], 0)
        return {name: np.maximum(error, gaps.get(name, 0)) for name, error in errors.items()}

    def _from_corrected(self, *methods: str) -> ByMethod:
        better = self.run(CORRECTED.name, self.model, self.sampling).density
        worse = [name for name in methods if METHODS[name].order < CORRECTED.order]
        curves = {name: self.run(name, self.model, self.sampling) for name in worse}
        return compared(self.model, self.sampling, better, curves) if better.size else {}

    def _has_plan(self, model: Model) -> bool:
        times = np.array([model.t_end]) if self.sampling.steady else self.sampling.times
        return any(plan for _, plan in plans_for(Problem.of(model), times))

    def _classes_of(self, pilot: Model) -> Sampling:
        """Two digits are more than an estimate can use, so a film's classes serve."""
        return film_sampling(pilot, self.sampling.times)

    def _outline_of(self, model: Model, sampling: Sampling) -> _Outline:
        curve = self.run(COMPOSITE.name, model, sampling)
        if not curve.density.size:
            raise NotApplicable(curve.notices[0].code, curve.notices[0].message)
        return _Outline.of(curve.density, sampling, model.N)

    @cached_property
    def _outline(self) -> _Outline:
        return self._outline_of(self.model, self.sampling)

    @cached_property
    def _narrow_start(self) -> float | None:
        """Where the start lies, if a pilot cannot resolve it."""
        problem = Problem.of(self.model)
        sampling = judging_classes(problem, Sampling(np.zeros(1), np.zeros(1, np.int64)))
        start = _Outline.of(problem.initial.at_classes(sampling.grid, 0.0), sampling, problem.N)
        return float(start.mean[0]) if start.deviation[0] < _NARROW / _SIZES[0] else None

    def _stands_in(self, pilot: Model) -> bool:
        """Whether the continuum does the same in both: at the same s, in the same classes, or
        anywhere between, as when an epidemic from one case takes off later in the longer chain."""
        if is_free_of_size(self.model) and self._narrow_start is None:
            return True
        own, its = self._outline, self._outline_of(pilot, self._classes_of(pilot))
        ratio = self.model.N / pilot.N
        depth, its_depth = (np.where(own.mean < 0.5, x.mean, 1 - x.mean) for x in (own, its))
        low = (1 - _ALIKE) * depth - 1 / pilot.N
        high = (1 + _ALIKE) * depth * ratio + 1 / pilot.N
        far = np.abs(its_depth - depth) > _ALIKE * depth + 2 * its.deviation
        resolved = (its.deviation * pilot.N > 1) | (own.deviation * self.model.N < 2 * ratio**0.5)
        alike = (low <= its_depth) & (its_depth <= high) & ~far & resolved
        same_mass = np.allclose(its.mass, own.mass, rtol=_ALIKE, atol=0)
        return same_mass and bool(alike[own.mass > 0].all())


@np.errstate(all="ignore")
def carried(small: Floats, large: Floats, sizes: tuple[int, int, int], method: str) -> Floats:
    """The errors at the third size, from those at the first two.

    No order is presumed that is better than the one observed, or than the method's own, which for
    the outer solution is 1 in its regions. An error that hardly falls stays, and one that rises
    goes on rising.
    """
    ratio = np.maximum(large, NOISE) / np.maximum(small, NOISE)
    slope = np.log(ratio) / np.log(sizes[1] / sizes[0])
    level = ~(np.abs(slope) > -STALLED_SLOPE) | ((slope > 0) & (large < _SLIGHT)) | np.isinf(small)
    slope = np.where(level, 0, np.maximum(slope, -(METHODS[method].order or 1)))
    onwards = np.minimum(large * (sizes[2] / sizes[1]) ** slope, np.maximum(large, 1))
    return np.where(np.isinf(large), np.inf, onwards)
