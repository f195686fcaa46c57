"""Fits a model within the limits, and judges the method at the fitted values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from service.data.loading import load_data
from service.files import check_formula, load_model
from service.limits import named, out_of_time, require
from service.settings import settings
from service.solving import choose_methods, estimate_seconds, solve_chain, solve_sampled, watched
from solvers.errors import ModelError, Notice
from solvers.fit.data import Data
from solvers.fit.estimation import estimate
from solvers.fit.free import Bounds, Free, free_names
from solvers.fit.population import experiments
from solvers.fit.result import Fit
from solvers.fit.surface import OnBest
from solvers.formulas import parse_number
from solvers.methods import CHAIN, METHODS, out_of_season
from solvers.model import Model
from solvers.model.values import is_number
from solvers.progress import held_at
from solvers.solution import Sampling
from solvers.studies.errors import film_sampling

_SOLVES_PER_NAME = 60  # about so many, with its interval
_FEWEST_PER_NAME = 10
_STARTS_SHARE = 0.25  # of the time limit, so that the intervals have the rest
_CHEAPER = "Use a smaller N, fewer free names, or a continuum method such as composite."


@dataclass(frozen=True)
class FitPlan:
    """A checked request. One solve of all its samples is expected to take `solve_seconds`."""

    model: Model
    data: Data
    names: tuple[Free, ...]
    method: str
    solve_seconds: float

    @property
    def seconds(self) -> float:
        return self.solve_seconds * (1 + _SOLVES_PER_NAME * len(self.names))

    def run(self, on_best: OnBest | None = None) -> Fit:
        seconds = _STARTS_SHARE * settings().max_solve_seconds
        size = f"N={self.model.N} samples={len(self.data.samples)} free={len(self.names)}"
        try:
            with watched(f"fit {size} method={self.method}"):
                found = estimate(self.model, self.data, self.names, self.method, on_best, seconds)
                with held_at(1.0):
                    own = _solver_notices(found.model, self.data, self.method)
        except ModelError as error:
            if error.message != out_of_time().message:
                raise
            message = f"The fit was stopped at {named('max_solve_seconds')}. {_CHEAPER}"
            raise ModelError("N", message) from None
        return replace(found, notices=found.notices + own)


def fit(model: Model, data: Any, free: Any, method: str = CHAIN) -> Fit:
    """Estimate the `free` names of the model from the data, by maximum likelihood.

    `data` come from `load_data`, or are a source that it reads with no options. `free` is a list
    of names, or a dict that gives each name None or its bounds (low, high). Bad input raises
    `ModelError`.
    """
    data = data if isinstance(data, Data) else load_data(data)
    return plan_fit(load_model(model), data, free, method).run()


def plan_fit(model: Model, data: Data, free: Any, method: Any = None) -> FitPlan:
    """Check a request without solving it."""
    given = read_free(free)
    require("max_free_names", len(given), "free", f"There are {len(given):,} names", "Free fewer.")
    names = free_names(model, given)
    largest = model.with_values(**{x.name: x.high for x in names if x.name == "N"})
    method = CHAIN if method is None else method
    if not isinstance(method, str):
        raise ModelError("method", f"Name one method of {', '.join(METHODS)}.")
    seconds = 0.0
    try:
        for experiment in experiments(model, data):
            own = largest.with_values(**experiment.settings)
            choose_methods(own, [method])
            if not METHODS[method].works(data.samples[experiment.places[0]].steady):
                raise ModelError("method", f"{out_of_season(METHODS[method])} Choose another.")
            seconds += estimate_seconds(own, experiment.times, [method])
    except ModelError as error:
        if error.field not in ("methods", "method", "by", "N") and names:
            return FitPlan(model, data, names, method, np.inf)  # it may be valid at another start
        message = error.message.replace("leave out discrete", "fit by another method")
        raise ModelError(error.field.replace("methods", "method"), message) from None
    least = seconds * _FEWEST_PER_NAME * len(names)
    require("max_solve_seconds", least, "N", f"The fit would take {least:.3g} s or more", _CHEAPER)
    return FitPlan(model, data, names, method, seconds)


def read_free(free: Any) -> dict[str, Bounds]:
    """From a dict of bounds, a list of names, or text such as "k,b=1:200"."""
    example = 'Give names, as ["k", "b"], or names with bounds, as {"k": null, "b": [1, 200]}.'
    if isinstance(free, Mapping):
        entries = list(free.items())
    elif isinstance(free, Iterable):
        texts = [free] if isinstance(free, str) else list(free)
        if not all(isinstance(text, str) for text in texts):
            raise ModelError("free", example)
        entries = [_entry(item) for text in texts for item in text.split(",") if item.strip()]
    else:
        raise ModelError("free", example)
    given = {str(name): _bounds(str(name)[:40], bounds) for name, bounds in entries}
    if len(given) < len(entries):
        raise ModelError("free", "A name is given twice. Name each one once.")
    return given


def _entry(text: str) -> tuple[str, list[str] | None]:
    name, equals, span = (part.strip() for part in text.partition("="))
    return name, span.split(":") if equals else None


def _bounds(name: str, bounds: Any) -> Bounds:
    if bounds is None:
        return None, None
    ends = list(bounds) if isinstance(bounds, list | tuple | np.ndarray) else []
    if len(ends) != 2:
        message = f"Give {name} two bounds, as {name}=1:200. To set where it starts, use --set."
        raise ModelError("free", message)
    return _bound(name, ends[0]), _bound(name, ends[1])


def _bound(name: str, end: Any) -> float | None:
    if isinstance(end, str):
        if end.strip().lstrip("+-") in ("", "inf"):
            return None
        check_formula(end, "free")
        end = parse_number(end, "free")
    if end is None or end in (np.inf, -np.inf):
        return None
    if not is_number(end) or not abs(end) < 1e100:
        raise ModelError("free", f"Each bound of {name} is a number below 1e100, or is left out.")
    return float(end)


def _solver_notices(model: Model, data: Data, method: str) -> tuple[Notice, ...]:
    """What the method says at the samples' times, with any doubt about its accuracy there."""
    notices: list[Notice] = []
    for experiment in experiments(model, data):
        own, times = model.with_values(**experiment.settings), experiment.times
        if method == CHAIN:
            notices += solve_chain(own, Sampling(times, np.array([0, own.N]))).notices
        else:
            found = solve_sampled(own, film_sampling(own, times), [method]).notices
            notices += (note for note in found if method in note.methods or not note.methods)
    return tuple({(notice.code, notice.kind): notice for notice in notices}.values())
