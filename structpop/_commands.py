"""The commands that end in a file, each under its name. Each loads only what it uses."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable

import numpy as np

from service import files
from service.exports import FORMATS, check_format
from service.solving import plan_solve
from solvers.errors import ModelError, Notice
from solvers.progress import watching
from solvers.solution import Solution
from structpop._inputs import alarm, check_output, ending, items, model_of, number, reported, write

_BAR = "{l_bar}{bar}| {elapsed}"


def solve(options: Namespace) -> None:
    times: str | list[float] | None = "steady" if options.steady else options.times
    if isinstance(times, str) and times != "steady":
        times = [number(text, "times") for text in items(times)]
    asked = reported(options)
    planned = plan_solve(model_of(options), times, **asked)
    format = options.format or ending(options.output, FORMATS) or "json"
    check_format(format, planned.rows)
    check_output(options.output, format)
    with alarm():
        solution = planned.solve()
    if format != "json":
        _report(solution)
    write(options.output, FORMATS[format](solution))


def _tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"notice: {notice.code}: {notice.message}", file=sys.stderr)


def _report(solution: Solution) -> None:
    """What a table has no room for: the notices, and how far out each curve is."""
    _tell(solution.notices)
    doubted = {name for n in solution.notices if n.kind == "doubt" for name in n.methods}
    basis = "measured" if solution.errors_measured else "estimated"
    for name, errors in solution.errors.items():
        if name in doubted and np.isfinite(errors).any():
            worst = 100 * np.nanmax(errors)
            print(f"notice: doubt: {name} is up to {worst:,.0f} % out ({basis}).", file=sys.stderr)


def sweep(options: Namespace) -> None:
    from tqdm import tqdm

    from service.sweep import grid, run_sweep, table_file

    model = model_of(options)
    axes = dict(map(_axis, options.vary))
    if len(axes) < len(options.vary):
        raise ModelError("vary", "A name is given twice. Vary each one once.")
    points = grid(model, axes)
    format = ending(options.output, ["xlsx"]) or "csv"
    check_output(options.output, format)
    with tqdm(total=len(points), unit="point", leave=False, disable=None) as bar:
        state = run_sweep(model, points, lambda finished: bar.update(finished - bar.n))
    if not state.results:
        raise ModelError(**state.errors[0])
    for index, error in state.errors.items():
        where = ", ".join(f"{name} = {value:g}" for name, value in points[index].items())
        print(f"failed at {where}: {ModelError(**error)}", file=sys.stderr)
    write(options.output, [table_file(model, points, state, format)])


def fate(options: Namespace) -> None:
    from service.fate import fate_json, plan_fate

    times = [number(text, "times") for text in items(options.times or "")]
    asked = reported(options)
    planned = plan_fate(model_of(options), options.target, times, **asked)
    check_output(options.output, "json")
    with alarm():
        result = planned.solve()
    write(options.output, [fate_json(result)])


def fit(options: Namespace) -> None:
    from tqdm import tqdm

    from service.data.loading import load_data
    from service.fitting import plan_fit

    model = model_of(options)
    format = ending(options.output, ["toml"]) or "json"
    check_output(options.output, format)
    as_given = "value", "count", "wide", "time", "steady", "by", "sheet", "decimal"
    data = load_data(
        options.data,
        at=options.at if options.at in (None, "steady") else number(options.at, "at"),
        where=_conditions(options.where),
        bin=None if options.bin is None else number(options.bin, "bin"),
        **{name: getattr(options, name) for name in as_given},
    )
    planned = plan_fit(model, data, options.free, options.method)
    with (
        tqdm(total=1, bar_format=_BAR, leave=False, delay=1, miniters=0, disable=None) as bar,
        watching(lambda done: bar.update(max((done or 0) - bar.n, 0))),
        alarm(),
    ):
        result = planned.run()
    if format == "toml":
        _tell(result.notices)
        text = files.write_model(result.model)
    else:
        text = json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    write(options.output, [text.encode()])


def _conditions(texts: list[str]) -> dict[str | int, list[str]]:
    """A column that is named several times may have any of its values."""
    conditions: dict[str | int, list[str]] = {}
    for text in texts:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise ModelError("where", f"Write COLUMN=VALUE, such as strain=WT, and not {text!r}.")
        conditions.setdefault(column, []).append(value)
    return conditions


def equations(options: Namespace) -> None:
    from solvers.studies.equations import equations as latex_of

    model = model_of(options)
    check_output(options.output, "tex")
    write(options.output, [latex_of(model).encode()])


def presets(options: Namespace) -> None:
    if options.name:
        text = files.write_model(files.load_model(options.name))
    else:
        text = "".join(f"{key:<25} {model.name}\n" for key, model in files.presets().items())
    write(None, [text.encode()])


def _axis(text: str) -> tuple[str, list[float]]:
    from service.sweep import axis

    name, _, span = (part.strip() for part in text.partition("="))
    parts = span.removesuffix(":log").split(":")
    if not name or len(parts) != 3:
        raise ModelError("vary", f"Write NAME=FROM:TO:COUNT, such as kf=1:2:5, and not {text!r}.")
    start, stop, count = (number(part, "vary") for part in parts)
    return name, axis(name, start, stop, count, log=span.endswith(":log"))
