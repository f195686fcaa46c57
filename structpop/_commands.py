"""`structpop solve`, `sweep`, `equations` and `presets`: from the options' text to a file."""

import sys
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from service.exports import FORMATS, check_format
from service.files import load_model, presets, write_model
from service.solving import plan
from solvers.errors import ModelError
from solvers.solution import Solution
from structpop import _fate, _fit
from structpop._inputs import alarm, check_output, ending, items, model_of, number, window_of, write


def solve(options: Namespace) -> None:
    times: str | list[float] | None = "steady" if options.steady else options.times
    if isinstance(times, str) and times != "steady":
        times = [number(text, "times") for text in items(times)]
    methods = None if options.methods is None else items(options.methods)
    points = None if options.points is None else number(options.points, "points")
    planned = plan(model_of(options), times, methods, window_of(options.window), points)
    format = options.format or ending(options.output, FORMATS) or "json"
    check_format(format, planned.rows)
    check_output(options.output, format)
    with alarm():
        solution = planned.solve()
    if format != "json":
        _report(solution)
    write(options.output, FORMATS[format](solution))


def _report(solution: Solution) -> None:
    """What a table has no room for: the notices, and how far out each curve is."""
    for notice in solution.notices:
        print(f"notice: {notice.code}: {notice.message}", file=sys.stderr)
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


def show_equations(options: Namespace) -> None:
    from solvers.studies.equations import equations

    model = model_of(options)
    check_output(options.output, "tex")
    write(options.output, [equations(model).encode()])


def show_presets(options: Namespace) -> None:
    if options.name:
        text = write_model(load_model(options.name))
    else:
        text = "".join(f"{key:<25} {model.name}\n" for key, model in presets().items())
    write(None, [text.encode()])


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "solve": solve,
    "sweep": sweep,
    "fate": _fate.run,
    "fit": _fit.run,
    "equations": show_equations,
    "presets": show_presets,
}


def _axis(text: str) -> tuple[str, list[float]]:
    from service.sweep import axis

    name, _, span = (part.strip() for part in text.partition("="))
    parts = span.removesuffix(":log").split(":")
    if not name or len(parts) != 3:
        raise ModelError("vary", f"Write NAME=FROM:TO:COUNT, such as kf=1:2:5, and not {text!r}.")
    start, stop, count = (number(part, "vary") for part in parts)
    return name, axis(name, start, stop, count, log=span.endswith(":log"))
