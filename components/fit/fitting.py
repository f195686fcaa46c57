"""The fit as a job, what it shows, and the table of the fits to the same data."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component
from pydantic import BaseModel

from components import ids, widgets
from components.calls import validated
from components.fit import figures, words
from components.fit.comparison import fault, names_of, planned
from components.spelling import title_of, unbroken
from components.study import Form, Job, Report, Study, blocks
from service import jobs
from service.fitting import FitPlan
from solvers.errors import Kind, ModelError
from solvers.fit.estimation import data_notices
from solvers.fit.goodness import histogram
from solvers.fit.likelihood import Draw
from solvers.fit.surface import OnBest
from solvers.progress import watching

FREE = ids.setting("fit", "free")
_POST_SECONDS = 0.3  # between reports of the best so far


class BestSoFar(BaseModel):
    """Each of the `rows` has a name, its value and its interval, in words."""

    values: dict[str, float]
    rows: list[tuple[str, str, str]]
    score: str
    curves: list[dict[str, Any]]


class FinishedFit(BestSoFar):
    """Browsers keep these, so no key may change."""

    verdict: str
    aic: float
    p: str
    notices: list[tuple[Kind, str]]
    profiles: dict[str, Any]
    residuals: dict[str, Any]
    file: dict[str, Any]


def _plan(form: Form) -> FitPlan:
    ticked = form.value(FREE)
    names = [name for name in names_of(form) if isinstance(ticked, list) and name in ticked]
    if not names:
        raise ModelError("free", "Tick at least one name to fit.")
    return planned(form, {name: form.settings.get(f"bounds {name}") for name in names})


def start(form: Form) -> list[dict[str, Any]]:
    _plan(form)  # what is refused takes no place among the jobs
    return [form.model_dump(mode="json", by_alias=True)]


@jobs.task
def run_fit(payload: dict[str, Any]) -> dict[str, Any]:
    form = Form.model_validate(payload)
    plan = _plan(form)
    with _posting(plan) as on_best:
        result = plan.run(on_best)
    said_above = {*data_notices(plan.model, plan.data), *plan.data.notices}
    own = [notice for notice in result.notices if notice not in said_above]
    estimates = result.parameters.items()
    return FinishedFit(
        values={name: estimate.value for name, estimate in estimates},
        rows=[(title_of(result.model, name), *words.spelt(x)) for name, x in estimates],
        verdict=unbroken(words.verdict(result.p_value)),
        score=words.height(result.log_likelihood),
        aic=result.aic,
        p=words.chance(result.p_value),
        notices=[(n.kind, words.with_symbols(n.message, result.parameters)) for n in own],
        curves=figures.curves(result.histograms, figures.FITTED),
        profiles=figures.profiles(result, form.width),
        residuals=figures.residuals(result, form.width),
        file={"json": result.to_dict()},
    ).model_dump()


@contextmanager
def _posting(plan: FitPlan) -> Iterator[OnBest]:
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
        pairs = list(zip(plan.data.samples, draws, strict=True))[: figures.MAX_PANELS]
        with np.errstate(all="ignore"):
            curves = figures.curves([histogram(plan.data, *p) for p in pairs], figures.FITTED)
        rows = [[title_of(plan.model, name), words.number(x), ""] for name, x in values.items()]
        jobs.post({"values": values, "rows": rows, "score": words.height(height), "curves": curves})
        due = time.monotonic() + _POST_SECONDS

    with watching(post):
        yield keep


def show(form: Form, report: Report[FinishedFit]) -> Iterator[ids.Update]:
    verdict: Any = "" if report.running else "Stopped."
    table, score, fit = None, "", report.results.get(0)
    if fit:
        verdict, score = fit.verdict, f"ln L = {fit.score}, AIC = {words.height(fit.aic)}"
        table = blocks.table(["Name", "Value", "95 % interval"], fit.rows)
        yield "fit-profiles", {"figure": fit.profiles}
        yield "fit-residuals", {"figure": fit.residuals}
    elif error := report.errors.get(0):
        verdict = fault(error.field, error.message)
    elif report.interim:
        best = validated(BestSoFar, report.interim)
        stopped = "Stopped. The best so far, with no intervals:"
        verdict, score = "The best so far:" if report.running else stopped, f"ln L = {best.score}"
        table = blocks.table(["Name", "Value"], (row[:2] for row in best.rows))
    said = [blocks.notice(message, kind=kind) for kind, message in fit.notices] if fit else []
    yield "fit-verdict", {"children": verdict}
    yield "fit-values", {"children": table}
    yield "fit-figures", {"children": score}
    yield "fit-notices", {"children": said}
    yield "fit-diagnostics", {"hidden": not fit}
    yield "fit-download-json", {"display": "block" if fit else "none"}
    yield "fit-take", {"display": "block" if table and not report.running else "none"}


def file(form: Form, report: Report[FinishedFit], kind: str) -> bytes:
    if 0 not in report.results:
        raise ModelError("format", "There is no finished fit to save.")
    return json.dumps(report.results[0].file.get("json"), indent=2, ensure_ascii=False).encode()


class ListedFit(BaseModel):
    """`label` tells its model from those of the others."""

    number: int
    label: str
    names: str
    score: str
    aic: float
    p: str


def fits_table(fits: list[ListedFit]) -> Component:
    least, rows = min((fit.aic for fit in fits), default=0), []
    for fit in reversed(fits):
        gap = words.height(fit.aic - least)
        named = widgets.attributes(aria_label=f"Restore fit {fit.number}")
        named |= widgets.action("restore-fit", str(fit.number))
        restore = html.Button("Restore", className="fit-link", **named)
        scores = fit.score, words.height(fit.aic), html.B(gap) if fit.aic == least else gap, fit.p
        rows.append([fit.number, fit.label, fit.names, *scores, restore])
    last = html.Span("Restore", className="unseen")
    head = ["Fit", "Model", "Free", "ln L", "AIC", "ΔAIC", "p", last]
    return blocks.table(head, rows)


JOB = Job(start, run_fit, FinishedFit, manual=True)
STUDY = Study("fit", show, JOB, reads=["model", "data", "settings"], formats=["json"], file=file)
