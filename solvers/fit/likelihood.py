"""ln L = Σ count·ln p, where p is the chance of a value for one draw from those who are seen.

A solver's tails are right only down to some part of its peak, so p is held above a floor, where
round-off cannot steer a search. `deepen` lowers the floor when a value is really that unlikely.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError, Notice
from solvers.fit.data import Data, Sample
from solvers.fit.observation import MAX_PAIRS, Observer
from solvers.fit.population import Population, experiments, populations
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.system import Problem

# These four are relative to the p of a value that is spread evenly over the data's range.
_FLOOR = 1e-13  # the chain's tails are mostly round-off below this
_FAINT = 1e-9  # a value this unlikely gives a search little to go by
_SHALLOW = 1e-5  # above this the chain's own tolerance is ample
_DEPTHS = 1e-8, 1e-25, 1e-90  # to which the tails are solved, as they are needed
_HEAVY_TAIL = 1e-3  # the share of a Cauchy law in the rough likelihood
_NARROW = 0.1  # of the widest sample: a narrower one would confine `approach` to a thin valley
_IMPOSSIBLE = -1e9  # stands for ln 0
_SAME_LOG = 1e-5  # deeper tails that change ln L by less are not worth their cost


class Draw(NamedTuple):
    """What a sample is drawn from: the cells' `weights` sum to 1."""

    population: Population
    observer: Observer
    weights: Floats


@dataclass(frozen=True)
class Chances:
    """For all the samples' values, end to end: p, its logarithm, and a rough one.

    The rough one gives the model heavy tails, so that it still slopes towards data far from it.
    """

    p: Floats
    logs: Floats
    rough_logs: Floats
    lost: float  # how many individuals are too unlikely for `logs` to lead anywhere
    gaps: Floats  # between each sample's mean and deviation and the model's, in standard errors


class _Lens(NamedTuple):
    """What one sample needs of the observation, which is kept while that does not change."""

    key: Any
    observer: Observer
    chances: Callable[[Floats], Floats]
    impossible: np.ndarray


class Likelihood:
    def __init__(self, model: Model, data: Data, method: str) -> None:
        self.model, self.data, self.method = model, data, method
        self.experiments = experiments(model, data)
        self.counts = np.concatenate([sample.counts for sample in data.samples])
        self.starts = np.cumsum([0, *(len(sample.values) for sample in data.samples)])
        low, high = data.ends
        span = high - low + (data.bin or 0.0) or abs(high) or 1.0
        self._even = (data.bin or 1.0) / span
        self._grain = data.bin or _FAINT * span  # keeps a deviation from 0
        self._values = np.concatenate([sample.values for sample in data.samples])
        self._moments = np.array([_moments(sample, self._grain) for sample in data.samples]).T
        self.smallest = min(sample.individuals for sample in data.samples)
        self._depth = 1.0
        self._lenses: dict[int, _Lens] = {}
        observed = (f for field, f in model.formulas.items() if field.startswith("observation."))
        self.observed_names = frozenset({"N"}).union(*(formula.names for formula in observed))
        # A density without noise is level within each class, and jumps as the classes move by.
        read = model.formulas.get("observation.reading")
        sharp = data.bin is None and model.observation.noise.strip() == "0"
        self.stepped_names = read.names if read and sharp else frozenset()

    def draws(self, values: Mapping[str, float], depth: float | None = None) -> list[Draw]:
        """One for each sample. Values at which the model is invalid raise `ModelError`."""
        found = {}
        for experiment in self.experiments:
            model = self.model.with_values(**values, **experiment.settings)
            solved = populations(model, self.data, experiment, self.method, depth or self._depth)
            for place, population in zip(experiment.places, solved, strict=True):
                observer = self._lens(place, population).observer
                weights = observer.seen * population.density * np.diff(population.cells.edges)
                if not 0 < (total := weights.sum()) < np.inf:
                    raise _nobody(self.data.samples[place], population)
                found[place] = Draw(population, observer, weights / total)
        return [found[place] for place in range(len(found))]

    def chances(self, draws: list[Draw]) -> Chances:
        lenses = [self._lens(place, draw.population) for place, draw in enumerate(draws)]
        p = np.concatenate([x.chances(draw.weights) for x, draw in zip(lenses, draws, strict=True)])
        impossible = np.concatenate([lens.impossible for lens in lenses])
        logs = np.where(impossible, _IMPOSSIBLE, np.log(np.maximum(p, self._floor)))
        lost = self.counts[p < _FAINT * self._even].sum()
        mean, variance = np.array([draw.observer.moments(draw.weights) for draw in draws]).T
        spread = np.sqrt(variance + self._grain**2)
        own_mean, own_spread, sizes = self._moments
        unit = np.maximum(own_spread, _NARROW * own_spread.max())
        gaps = np.sqrt(sizes) * [(mean - own_mean) / unit, np.log(spread / own_spread)]
        mean, spread = (np.repeat(x, np.diff(self.starts)) for x in (mean, spread))
        cauchy = spread / (spread**2 + (self._values - mean) ** 2) * (self.data.bin or 1.0) / np.pi
        return Chances(p, logs, np.log(p + _HEAVY_TAIL * cauchy), lost, gaps.ravel())

    def deepen(self, values: Mapping[str, float]) -> bool:
        """Solve the tails as deep as the data lie at these values. True if that changes ln L."""
        before = self.chances(self.draws(values))
        if before.p.min() > _SHALLOW * self._depth * self._even or not self._can_deepen():
            return False
        for depth in _DEPTHS:
            p = self.chances(self.draws(values, depth)).p
            if (found := p > _SHALLOW * depth * self._even).all():
                break
        needed = p[found].min(initial=self._even) / self._even / np.sqrt(_SHALLOW)
        change = self.counts[found] @ np.abs(np.log(p[found]) - before.logs[found])
        if change < _SAME_LOG or needed > self._depth * np.sqrt(_SHALLOW):
            return False
        self._depth = needed
        return True

    @property
    def _floor(self) -> float:
        return _FLOOR * self._depth * self._even

    def require_possible(self, draws: list[Draw], where: str = "") -> None:
        """Refuse the first row whose value no class can give."""
        flags = [self._lens(place, draw.population).impossible for place, draw in enumerate(draws)]
        if impossible := list(self._rows(np.concatenate(flags))):
            row, value, place = min(impossible)
            observer = draws[place].observer
            seen = observer.only(observer.seen > 0)
            raise ModelError(
                "data",
                f"Row {row} has the value {value:g}, which no class can give{where}: those that "
                f"are seen read from {seen.low.min():.6g} to {seen.high.max():.6g}. Mend the row, "
                "or change N, the axes or [observation].",
            )

    def notices(self, chances: Chances) -> tuple[Notice, ...]:
        floored = sorted(self._rows(chances.p <= self._floor))
        if not floored:
            return ()
        row, value, _ = floored[0]
        more = f", and {len(floored) - 1:,} more," if len(floored) > 1 else ""
        message = (
            f"The value {value:g} in row {row}{more} is so far into the model's tail that its "
            f"chance is taken as {self._floor:.0e}. So ln L is too high, and such values do not "
            "pull on the fit."
        )
        return (Notice("unlikely-value", message, kind="doubt"),)

    def _can_deepen(self) -> bool:
        """A steady state with feedback is waited for, and the continuum has no true tails."""
        waited = Problem.of(self.model).has_feedback and any(s.steady for s in self.data.samples)
        return self.method == CHAIN and not waited

    def _rows(self, chosen: np.ndarray) -> Iterator[tuple[int, float, int]]:
        """The row, the value and the sample's place of each chosen value."""
        for place, sample in enumerate(self.data.samples):
            own = chosen[self.starts[place] : self.starts[place + 1]]
            pairs = zip(sample.rows[own], sample.values[own], strict=True)
            yield from ((int(row), float(value), place) for row, value in pairs)

    def _lens(self, place: int, population: Population) -> _Lens:
        problem, cells = population.problem, population.cells
        constants = [
            x for name, x in problem.initial.constants.items() if name in self.observed_names
        ]
        key = constants, population.t, len(cells.n) > problem.N or cells.n.tobytes()
        if place not in self._lenses or self._lenses[place].key != key:
            observer = Observer.of(problem, cells, population.t)
            self._lenses[place] = _lens(key, observer, self.data.samples[place], self.data)
        return self._lenses[place]


def _moments(sample: Sample, grain: float) -> tuple[float, float, float]:
    """Its mean, its deviation and its size."""
    mean = np.average(sample.values, weights=sample.counts)
    variance = np.average((sample.values - mean) ** 2, weights=sample.counts)
    return mean, np.sqrt(variance + grain**2), sample.individuals


def _lens(key: Any, observer: Observer, sample: Sample, data: Data) -> _Lens:
    values, width = sample.values, data.bin
    noisy = bool((observer.noise * observer.seen).any())
    impossible = np.zeros(len(values), bool)
    pairs = observer.pairs(values, width)[1].sum()
    if noisy and pairs > MAX_PAIRS / len(data.samples):
        in_blocks = partial(observer.chances, values=values, width=width)
        return _Lens(key, observer, in_blocks, impossible)
    matrix = observer.matrix(values, width)
    return _Lens(key, observer, matrix.dot, impossible if noisy else matrix.sum(axis=1) == 0)


def _nobody(sample: Sample, population: Population) -> ModelError:
    when = "at steady state" if sample.steady else f"at t = {sample.time:g}"
    if population.density.any():
        return ModelError("observation.seen", f"Nobody in the model is seen {when}. Change this.")
    cure = "Give it a start or recruits, or other starting values."
    return ModelError("initial.density", f"The model's population is empty {when}. {cure}")
