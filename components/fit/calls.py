"""What the Fit page asks of the server: the model over the data, and a fit."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from components.calls import Answer, Call, Request
from components.fit import figures, words
from components.fit.example import MITES, MITES_MODEL, MITES_NAME
from components.fit.kept import KeptData
from components.panel.draft import Draft, DraftRequest
from components.spelling import unbroken
from service import jobs
from service.exports import safe_filename
from service.files import model_from_dict
from service.fitting import FitPlan, plan_fit
from service.limits import time_limit
from solvers.errors import ModelError, NotApplicable
from solvers.fit.data import Data
from solvers.fit.estimation import data_notices
from solvers.fit.free import value_of
from solvers.fit.goodness import histogram, on_classes
from solvers.fit.likelihood import Draw, Likelihood
from solvers.fit.population import name_of, settable
from solvers.fit.surface import OnBest
from solvers.formulas import display
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.model.scale import Units
from solvers.progress import watching

_POST_SECONDS = 0.3  # between reports of the best so far


class DataRequest(DraftRequest):
    """`width` is that of the plot, in pixels."""

    data: KeptData
    method: str = CHAIN
    width: float = Field(default=600, ge=0, le=1e4)

    @cached_property
    def measured(self) -> Data:
        return self.data.data()

    def plan(self, free: Any = ()) -> FitPlan:
        return plan_fit(self.model.model, self.measured, free, self.method)

    def seconds(self) -> float:
        try:
            return self.plan().seconds
        except ModelError:
            return 0.0  # the call itself says what is wrong

    def solved(self) -> tuple[Likelihood, list[Draw]]:
        likelihood = Likelihood(self.plan().model, self.measured, self.method)
        try:
            with time_limit():
                return likelihood, likelihood.draws({})
        except NotApplicable as reason:
            raise ModelError("method", reason.message) from None


class FitRequest(DataRequest):
    """`free` has each name's bounds as they were typed. `wide` is the width of the other plots."""

    free: dict[str, tuple[str, str]]
    wide: float = Field(default=600, ge=0, le=1e4)


def compare(request: DataRequest) -> Answer:
    """The data are drawn even where the model cannot be, and the `fault` says why."""
    model, data = request.model.model, request.measured
    draws: list[Any] = [None] * len(data.samples)
    score, fault, notices = "", None, list(data_notices(model, data))
    try:
        likelihood, draws = request.solved()
        likelihood.require_possible(draws)
        chances = likelihood.chances(draws)
        sign = "<" if likelihood.notices(chances) else "="
        score = f"ln L {sign} {words.height(float(likelihood.counts @ chances.logs))}"
    except ModelError as error:
        fault = {"field": error.field, "message": error.message}
    pairs = list(zip(data.samples, draws, strict=True))[: figures.MAX_PANELS]
    said = [[notice.kind, notice.message] for notice in notices]
    if len(pairs) < len(data.samples):
        drawn = f"The first {len(pairs)} of {len(data.samples)} samples are drawn. All count."
        said.append(["note", drawn])
    bars = [histogram(data, *pair) for pair in pairs]
    return {
        "figure": figures.comparison(model, data.label, bars, request.width),
        "score": score,
        "summary": words.summary(data),
        "names": list(_names(model, data)),
        "notices": said,
        "fault": fault,
    }


def _names(model: Model, data: Data) -> Iterator[Answer]:
    """Those that can be free."""
    fixed = {name_of(heading, model) for heading in data.samples[0].settings}
    for name in settable(model):
        if name not in fixed:
            value = words.number(value_of(model, name), 13 if name == "N" else 4)
            yield {"name": name, "label": _label(model, name), "value": value}


def _label(model: Model, name: str) -> str:
    return display(name) + "(0)" * (name in model.variables)


def place_data(request: DataRequest) -> Answer:
    """For Explore: the samples of the model's own group, as densities over s."""
    model, data = request.model.model, request.measured
    placed = []
    for sample, draw in zip(data.samples, request.solved()[1], strict=True):
        own = draw.population.problem.model
        if own.meaning == model.meaning:
            n, density = on_classes(data, sample, draw)
            s, density = n / model.N, density / Units(model).stretch
            when = None if sample.steady else sample.time
            placed.append({"time": when, "s": s.tolist(), "density": density.tolist()})
    return {"samples": placed, "t_end": model.t_end, "style": figures.POINTS}


def run_fit(request: FitRequest) -> Answer:
    planned = request.plan(request.free)
    with _posting(planned) as on_best:
        result = planned.run(on_best)
    own = [notice for notice in result.notices if notice not in planned.data.notices]
    estimates = result.parameters.items()
    return {
        "values": {name: estimate.value for name, estimate in estimates},
        "rows": [[_label(result.model, name), *words.spelt(x)] for name, x in estimates],
        "verdict": unbroken(words.verdict(result.p_value)),
        "score": words.height(result.log_likelihood),
        "aic": result.aic,
        "p": words.chance(result.p_value),
        "notices": [[n.kind, words.with_symbols(n.message, result.parameters)] for n in own],
        "curves": figures.curves(result.histograms, figures.FITTED),
        "profiles": figures.profiles(result, request.wide),
        "residuals": figures.residuals(result, request.wide),
        "file": {
            "name": safe_filename(f"{result.model.name} fit", "json"),
            "json": result.to_dict(),
        },
    }


def _always_long(request: FitRequest) -> float:
    """A fit runs as a job, so that it can be watched and stopped, unless it is refused at once."""
    if not request.plan(request.free).names:
        raise ModelError("free", "Tick at least one name to fit.")
    return math.inf


@contextmanager
def _posting(planned: FitPlan) -> Iterator[OnBest]:
    """The job posts its best point, at the first tick that is long enough after the last post."""
    waiting: list[tuple[dict[str, float], float, list[Draw]]] = []
    due = 0.0

    def keep(values: dict[str, float], height: float, draws: list[Draw]) -> None:
        waiting[:] = [(values, height, draws)]

    def post(_: float | None) -> None:
        nonlocal due
        if not waiting or time.monotonic() < due:
            return
        values, height, draws = waiting.pop()
        pairs = list(zip(planned.data.samples, draws, strict=True))[: figures.MAX_PANELS]
        with np.errstate(all="ignore"):
            curves = figures.curves([histogram(planned.data, *p) for p in pairs], figures.FITTED)
        rows = [[_label(planned.model, name), words.number(x), ""] for name, x in values.items()]
        jobs.post({"values": values, "rows": rows, "score": words.height(height), "curves": curves})
        due = time.monotonic() + _POST_SECONDS

    with watching(post):
        yield keep


def open_example(request: Request) -> Answer:
    model = model_from_dict(MITES_MODEL)
    return {
        "model": Draft.of(model),
        "name": MITES_NAME,
        "text": MITES,
        "free": [*model.parameters],
    }


CALLS = (
    Call(compare, DataRequest.seconds),
    Call(place_data, DataRequest.seconds),
    Call(run_fit, _always_long),
    Call(open_example),
)
