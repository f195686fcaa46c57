"""The Sweep page: its controls, how they become a job, and what it shows."""

from collections.abc import Iterator
from typing import Any

from dash import html
from dash.development.base_component import Component

from components import ids, widgets
from components.calls import Answer
from components.explore.view import ExploreView
from components.panel.draft import Draft
from components.panel.forms import label_of
from components.spelling import plot_text
from components.study import Form, Job, Page, Study, blocks
from components.sweep.figures import Results, sweep_figure
from components.sweep.grid import (
    ROWS,
    SMALL_SWEEP,
    SweptAxis,
    axis_controls,
    describe,
    points_of,
    read_axes,
    setting,
)
from components.sweep.quantities import FATE, STATE, Card
from service.jobs import JobState
from service.sweep import CONTINUUM, check_target, grid, payloads, solve_point, table_file
from solvers.fate.target import FIELD

NAME, NOTICES, SUMMARY, POINT = "sweep", "sweep-notices", "sweep-summary", "sweep-point"
SHOW, TARGET, ERROR_FOR = (ids.setting(NAME, name) for name in ("show", FIELD, "error"))
IF_FATE, IF_LARGE = "sweep-if-fate", "sweep-if-large"
VIEWS = {"state": STATE, "fate": FATE}  # the cards of each
PLOT_HEIGHTS = {"state": 210, "fate": 320}  # in two rows, and in one
NATURAL_TARGET = "the classes that nobody leaves, if any"
FAILURES_LISTED = 3


def layout() -> Component:
    target = widgets.number_box(TARGET, "Target", "", w=150, placeholder="those never left")
    shown = [
        blocks.switch(SHOW, "Show", {view: view.capitalize() for view in VIEWS}),
        html.Div(target, id=IF_FATE, hidden=True),
    ]
    rows = [*map(axis_controls, ROWS), html.Div(shown, className="toolbar study-toolbar")]
    named = widgets.attributes(aria_label="Point to open")
    summary = [
        blocks.result(NAME, id=SUMMARY, className="caption", role="status"),
        blocks.menu(
            POINT, {}, placeholder="Choose a point", searchable=True, limit=200, w=170, **named
        ),
        widgets.button("Open in Explore", id="sweep-open", **widgets.action("pick-chosen", NAME)),
        *blocks.downloads(NAME),
    ]
    controls = [
        html.Div(rows, className="sweep-axes"),
        html.Div(summary, className="toolbar sweep-summary"),
    ]
    return blocks.page(
        html.Div(controls, className="card"), *map(_view, VIEWS), blocks.status(NAME)
    )


def _view(view: str) -> Component:
    cards = [_card(name, card, PLOT_HEIGHTS[view]) for name, card in VIEWS[view].items()]
    hidden = view != "state"
    return blocks.result(NAME, *cards, id=f"sweep-{view}", className="sweep-plots", hidden=hidden)


def _card(name: str, card: Card, height: int) -> Component:
    caption: Any = card.caption
    if name == "composite_error":
        choices = {"small": "Skip it", "any": "Find it"}
        switch = blocks.switch(ERROR_FOR, f"Above {SMALL_SWEEP} points", choices)
        caption = [caption, html.Div(switch, id=IF_LARGE, hidden=True)]
    plot = blocks.graph(f"sweep-{name}", height)
    return widgets.plot_card(f"sweep-{name}", card.title, caption, plot)


def _target(form: Form) -> str | None:
    """That of a sweep of Fate, where "" is the natural one."""
    return form.text(TARGET) if form.choice(SHOW, VIEWS) == "fate" else None


def start(form: Form) -> list[dict[str, Any]]:
    model, target = form.model, _target(form)
    form.update(IF_FATE, hidden=target is None)
    points = grid(model, {axis.name: axis.values for axis in read_axes(form)})
    if target:
        check_target(model, target)
    small = len(points) <= SMALL_SWEEP
    form.update(POINT, value=None)
    form.update(IF_LARGE, hidden=small)
    continuum = CONTINUUM if small or form.text(ERROR_FOR) == "any" else ["c"]
    return payloads(model, points, continuum, target)


def show(form: Form, report: Results) -> Iterator[ids.Update]:
    axes, chosen = read_axes(form), form.choice(SHOW, VIEWS)
    labels = {str(i): describe(form.model, point) for i, point in enumerate(points_of(axes))}
    yield POINT, {"data": blocks.options(labels)}
    solved = f"{len(report.results):,} of {len(labels):,} points solved"
    if report.errors:
        solved += f", {len(report.errors):,} failed (see below)"
    what = _what(form, axes)
    yield SUMMARY, {"children": f"{solved}. {what}. Click a point to open it in Explore."}
    yield NOTICES, {"children": blocks.notices(_failures(form, axes, report))}
    for view in VIEWS:
        yield f"sweep-{view}", {"hidden": view != chosen}
    for name in VIEWS[chosen]:
        figure = sweep_figure(axes, report, name, form.words)
        yield f"sweep-{name}", {"figure": figure | {"caption": plot_text(what)}}


def _what(form: Form, axes: list[SweptAxis]) -> str:
    if (target := _target(form)) is not None:
        return f"The target is {target or NATURAL_TARGET}"
    if any(axis.name == "t_end" for axis in axes):
        return "Each is shown at its own end time"
    return f"Each is shown at {form.words.moment(form.model.t_end, 6)}"


def _failures(form: Form, axes: list[SweptAxis], report: Results) -> Iterator[str]:
    failed = [(x, report.errors[i]) for i, x in enumerate(points_of(axes)) if i in report.errors]
    for point, error in failed[:FAILURES_LISTED]:
        yield f"✕ {describe(form.model, point)} failed. {label_of(error.field)}: {error.message}"
    if len(failed) > FAILURES_LISTED:
        yield f"✕ {len(failed) - FAILURES_LISTED:,} more failed. The download gives each cause."


def file(form: Form, report: Results, kind: str) -> bytes:
    rows: dict[int, Any] = report.results
    if (target := _target(form)) is not None:
        rows = {index: row | {"target": target or NATURAL_TARGET} for index, row in rows.items()}
    errors = {index: error.model_dump() for index, error in report.errors.items()}
    points = points_of(read_axes(form))
    return table_file(form.model, points, JobState("done", 1, rows, errors), kind)


def pick(form: Form, point: dict[str, Any]) -> Answer:
    model = form.model.with_values(**points_of(read_axes(form))[int(point["customdata"])])
    return {"model": Draft.of(model), "view": ExploreView(time=model.t_end)}


RANGES = {f"name{row}": [setting(row, "from"), setting(row, "to")] for row in ROWS}
OF_MODEL = [TARGET, *(setting(row, name) for row in ROWS for name in ("name", "from", "to"))]
JOB = Job(start, solve_point, dict[str, float | None])
STUDY = Study(NAME, show, JOB, formats=blocks.TABLE_FORMATS, file=file, pick=pick)
PAGE = Page(NAME, "Sweep", layout, [STUDY], resets=RANGES | {"model": OF_MODEL})
