"""The population that each sample was drawn from, at some values of the model's names."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.chain.accuracy import Accuracy
from solvers.chain.limits import require_room
from solvers.chain.ode import Chain
from solvers.chain.readings import read_in_time
from solvers.errors import ModelError, did_you_mean
from solvers.fit.data import Data, Sample
from solvers.fit.observation import Cells, reading
from solvers.formulas import canonical
from solvers.methods import CHAIN, METHODS, run
from solvers.model import Model
from solvers.solution import Sampling
from solvers.studies.frames import screen_classes
from solvers.system import Problem
from solvers.system.timeline import settled_time
from solvers.system.validity import check_terms

_EVERY_CLASS = 5000  # the continuum is taken at no more than about so many classes
_ELSEWHERE = 1000  # of those, the ones that look for the population away from the data
_DENSER = 10  # among the data, they are kept only where they lie so many times closer together
_MARGIN = 0.25  # of the data's range: the classes this far beyond it are taken closely too


@dataclass(frozen=True)
class Experiment:
    """The samples that one solve serves, by their `places` in the data, in order of time."""

    settings: Mapping[str, float]
    places: tuple[int, ...]
    times: Floats


@dataclass(frozen=True)
class Population:
    """ρ in some cells at the time of a sample, or at a time `t` by which a steady one is so."""

    problem: Problem
    cells: Cells
    density: Floats
    t: float


def settable(model: Model) -> list[str]:
    return [*model.parameters, *model.variables, "N"]


def name_of(heading: str, model: Model) -> str | None:
    """The model's name that a heading stands for, whatever its case and with or without a unit."""
    for text in heading, re.split(r"\s*[(\[/,]|\s", heading.strip())[0]:
        name, names = canonical(text.strip()), settable(model)
        alike = [x for x in names if x == name] or [x for x in names if x.lower() == name.lower()]
        if len(alike) == 1:
            return alike[0]
    return None


def experiments(model: Model, data: Data) -> list[Experiment]:
    groups: dict[tuple[bool, tuple[tuple[str, float], ...]], list[int]] = {}
    for place, sample in sorted(enumerate(data.samples), key=lambda entry: entry[1].time):
        groups.setdefault((sample.steady, tuple(_settings(model, sample))), []).append(place)
    return [
        Experiment(dict(settings), tuple(places), np.array([data.samples[i].time for i in places]))
        for (_, settings), places in groups.items()
    ]


def _settings(model: Model, sample: Sample) -> Iterator[tuple[str, float]]:
    for heading, value in sample.settings.items():
        if (name := name_of(heading, model)) is None:
            names = settable(model)
            advice = did_you_mean(heading, names) or f"It has {', '.join(names)}."
            raise ModelError("by", f"The model has no parameter {heading!r} to set. {advice}")
        yield name, value


def populations(
    model: Model, data: Data, experiment: Experiment, method: str, depth: float = 1.0
) -> list[Population]:
    """One for each of the experiment's samples. The model already has its settings.

    The chain's tails are right down to `depth` times its peak.
    """
    problem, times = Problem.of(model), experiment.times
    steady = data.samples[experiment.places[0]].steady
    moments = [settled_time(problem)] if steady else times
    if METHODS[method].exact or model.N <= _EVERY_CLASS:
        classes = np.arange(model.N + 1)
    else:
        classes = _telling_classes(problem, data, experiment, moments)
    sampling = Sampling(times, classes)
    if method == CHAIN and not steady:
        check_terms(problem, float(times[-1]))
        require_room(problem)
        density = read_in_time(Chain(problem), sampling, Accuracy(depth, stops=True)).density
    else:
        curve = run(method, problem, sampling)
        if not curve.density.size:
            raise ModelError("method", " ".join(notice.message for notice in curve.notices))
        density = np.nan_to_num(curve.density, posinf=0).clip(0)
    cells = Cells.around(classes)
    return [Population(problem, cells, rho, t) for rho, t in zip(density, moments, strict=True)]


def _telling_classes(
    problem: Problem, data: Data, experiment: Experiment, moments: Floats | list[float]
) -> Ints:
    """Close together where the data lie, and elsewhere those that show the population's mass.

    The first do not move with the rates, so the likelihood stays smooth in those.
    """
    N, each = problem.N, max(_EVERY_CLASS // (2 * len(moments)), 500)
    elsewhere = np.unique(screen_classes(problem, experiment.times, _ELSEWHERE))
    close = [np.array([0, N])]
    for place, t in zip(experiment.places, moments, strict=True):
        sample = data.samples[place]
        values = sample.values
        if len(values) > each:
            values = sample.quantiles(np.linspace(0, 1, each))
        half = (data.bin or 0.0) / 2
        found = _classes_at(problem, np.append(values, [values[0] - half, values[-1] + half]), t)
        margin = _MARGIN * np.ptp(found) + each / 4
        first, last = max(found.min() - margin, 0), min(found.max() + margin, N)
        close += [found, np.rint(np.linspace(first, last, each))]
        # A population far narrower than the data would slip between those.
        inside = elsewhere[(first <= elsewhere) & (elsewhere <= last)]
        narrow = inside[_DENSER:] - inside[:-_DENSER] < (last - first) / each
        elsewhere = np.union1d(np.setdiff1d(elsewhere, inside), inside[_DENSER:][narrow])
    return np.unique(np.concatenate([*close, elsewhere])).astype(np.int64)


def _classes_at(problem: Problem, values: Floats, t: float) -> Floats:
    """The class whose readings hold each value, by bisection."""
    low, high = np.zeros(len(values)), np.full(len(values), float(problem.N))
    first, last = reading(problem, np.array([0.5, problem.N - 0.5]), t)
    sign = -1 if first > last else 1
    while (low < high).any():
        middle = (low + high) // 2
        above = (sign * reading(problem, middle + 0.5, t) <= sign * values) & (low < high)
        low, high = np.where(above, middle + 1, low), np.where(above, high, middle)
    return low
