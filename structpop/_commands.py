"""`structpop solve`, `sweep` and `presets`: from the options' text to a file."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from service.exports import FORMATS, check_format
from service.files import check_formula, load_model, presets, write_model
from service.limits import out_of_time
from service.settings import settings
from service.solving import plan
from service.sweep import axis, grid, run_sweep, table_file
from solvers.errors import ModelError
from solvers.formulas import parse_number
from solvers.model import Model


def solve(options: Namespace) -> None:
    times: str | list[float] | None = "steady" if options.steady else options.times
    if isinstance(times, str) and times != "steady":
        times = [_number(text, "times") for text in _items(times)]
    methods = None if options.methods is None else _items(options.methods)
    points = None if options.points is None else _number(options.points, "points")
    planned = plan(_model(options), times, methods, _window(options.window), points)
    format = options.format or _ending(options.output, FORMATS) or "json"
    check_format(format, planned.rows)
    _check_output(options.output, format)
    with _alarm():
        solution = planned.solve()
    if format != "json":
        for notice in solution.notices:
            print(f"notice: {notice.code}: {notice.message}", file=sys.stderr)
    _write(options.output, FORMATS[format](solution))


def sweep(options: Namespace) -> None:
    from tqdm import tqdm

    model = _model(options)
    axes = dict(map(_axis, options.vary))
    if len(axes) < len(options.vary):
        raise ModelError("vary", "A name is given twice. Vary each one once.")
    points = grid(model, axes)
    format = _ending(options.output, ["xlsx"]) or "csv"
    _check_output(options.output, format)
    with tqdm(total=len(points), unit="point", leave=False, disable=None) as bar:
        state = run_sweep(model, points, lambda finished: bar.update(finished - bar.n))
    if not state.results:
        raise ModelError(**state.errors[0])
    for index, error in state.errors.items():
        where = ", ".join(f"{name} = {value:g}" for name, value in points[index].items())
        print(f"failed at {where}: {ModelError(**error)}", file=sys.stderr)
    _write(options.output, [table_file(model, points, state, format)])


def show_presets(options: Namespace) -> None:
    if options.name:
        text = write_model(load_model(options.name))
    else:
        text = "".join(f"{key:<25} {model.name}\n" for key, model in presets().items())
    _write(None, [text.encode()])


COMMANDS: dict[str, Callable[[Namespace], None]] = {
    "solve": solve,
    "sweep": sweep,
    "presets": show_presets,
}


def _number(text: str, field: str) -> float:
    check_formula(text, field)
    return parse_number(text, field)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _model(options: Namespace) -> Model:
    model, values = load_model(options.model), {}
    for assignment in options.set:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise ModelError("set", f"Write NAME=VALUE, such as N=1000, and not {assignment!r}.")
        values[name] = _number(value, name if name in ("N", "t_end") else f"parameters.{name}")
    return model.with_values(**values) if values else model


def _window(text: str | None) -> list[float] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise ModelError("window", f"Write FROM:TO, such as 0.7:0.9, and not {text!r}.")
    low, high = text.split(":")
    return [_number(low or "0", "window"), _number(high or "1", "window")]


def _axis(text: str) -> tuple[str, list[float]]:
    name, _, span = (part.strip() for part in text.partition("="))
    parts = span.removesuffix(":log").split(":")
    if not name or len(parts) != 3:
        raise ModelError("vary", f"Write NAME=FROM:TO:COUNT, such as kf=1:2:5, and not {text!r}.")
    start, stop, count = (_number(part, "vary") for part in parts)
    return name, axis(name, start, stop, count, log=span.endswith(":log"))


def _ending(output: str | None, formats: Iterable[str]) -> str | None:
    return next((name for name in formats if (output or "").lower().endswith(f".{name}")), None)


def _check_output(output: str | None, format: str) -> None:
    """Before the solve, so that a slip in the name does not waste a long one."""
    if output in (None, "-"):
        if format in ("xlsx", "npz") and sys.stdout.isatty():
            raise ModelError("output", f"{format} is not text. Name a file with -o.")
    elif os.path.isdir(output or "."):
        raise ModelError("output", f"{output!r} is a folder. Name a file.")
    elif not os.path.isdir(folder := Path(str(output)).parent):
        raise ModelError("output", f"There is no folder {str(folder)!r}. Make it first.")


def _write(output: str | None, chunks: Iterable[bytes]) -> None:
    try:
        if output is None or output == "-":
            sys.stdout.buffer.writelines(chunks)
            sys.stdout.buffer.flush()
        else:
            with open(output, "wb") as file:
                file.writelines(chunks)
    except BrokenPipeError:
        raise
    except OSError as error:
        where = repr(output) if output else "Standard output"
        raise ModelError("output", f"{where} cannot be written: {error.strerror}.") from None


@contextmanager
def _alarm() -> Iterator[None]:
    """A solve stops itself at the time limit. This stops one that is stuck between its checks."""
    if sys.platform == "win32":
        yield
        return

    def ring(*_: object) -> NoReturn:
        raise out_of_time()

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, settings().max_solve_seconds + 1, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
