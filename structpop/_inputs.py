"""What every command does around its work: read the options' text, keep time, write the file."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from service.files import check_formula, load_model
from service.limits import out_of_time
from service.settings import settings
from solvers.errors import ModelError
from solvers.formulas import parse_number
from solvers.model import Model

_PICTURES = "svg", "png", "pdf", "html"
_OTHER_FILES = *_PICTURES, "csv", "xlsx", "npz", "json", "tex", "toml"


def number(text: str, field: str) -> float:
    check_formula(text, field)
    return parse_number(text, field)


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def model_of(options: Namespace) -> Model:
    model, values = load_model(options.model), {}
    for assignment in options.set:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise ModelError("set", f"Write NAME=VALUE, such as N=1000, and not {assignment!r}.")
        values[name] = number(value, name if name in ("N", "t_end") else f"parameters.{name}")
    return model.with_values(**values) if values else model


def reported(options: Namespace) -> dict[str, Any]:
    """The methods and the classes that `solve` and `fate` are asked for."""
    return {
        "methods": None if options.methods is None else items(options.methods),
        "points": None if options.points is None else number(options.points, "points"),
        "window": None if options.window is None else _window(options.window),
    }


def _window(text: str) -> list[float]:
    if text.count(":") != 1:
        raise ModelError("window", f"Write FROM:TO, such as 0.7:0.9, and not {text!r}.")
    low, high = text.split(":")
    return [number(low or "0", "window"), number(high or "1", "window")]


def ending(output: str | None, formats: Iterable[str]) -> str | None:
    return next((name for name in formats if (output or "").lower().endswith(f".{name}")), None)


def check_output(output: str | None, format: str) -> None:
    """Before the solve, so that a slip in the name does not waste a long one."""
    if output in (None, "-"):
        if format in ("xlsx", "npz") and sys.stdout.isatty():
            raise ModelError("output", f"{format} is not text. Name a file with -o.")
    elif os.path.isdir(output or "."):
        raise ModelError("output", f"{output!r} is a folder. Name a file.")
    elif not os.path.isdir(folder := Path(str(output)).parent):
        raise ModelError("output", f"There is no folder {str(folder)!r}. Make it first.")
    elif (named := ending(output, _OTHER_FILES)) and named != format:
        message = f"{output!r} will hold {format.upper()}, whatever its name."
        if named in _PICTURES:
            message += " Pictures come from the page, or from structpop.plot."
        print(f"notice: {message}", file=sys.stderr)


def write(output: str | None, chunks: Iterable[bytes]) -> None:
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
def alarm() -> Iterator[None]:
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
