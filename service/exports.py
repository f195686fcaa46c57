"""A solution as a file: every class, time and method, at full precision."""

import csv
import io
import math
import pprint
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json

from service.files import write_model
from service.spreadsheets import SHEET_ROWS, workbook
from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.model import Model
from solvers.model.scale import Units
from solvers.progress import tick
from solvers.solution import Solution

RESULT_FORMAT = 1
CSV_BLOCK = 50_000  # rows turned into text at once


def export(solution: Solution, format: str) -> bytes:
    """The file's bytes, for the format "json", "csv", "xlsx" or "npz"."""
    if not isinstance(solution, Solution):
        raise ModelError("solution", "Give the result of solve.")
    check_format(format, solution.n.shape[-1] * len(solution.times))
    return b"".join(FORMATS[format](solution))


def check_format(format: str, rows: int) -> None:
    """Refuse, before anything is solved, a format that is unknown or cannot hold the rows."""
    if not isinstance(format, str) or format not in FORMATS:
        raise ModelError("format", f"The formats are {', '.join(FORMATS)}.")
    if format == "xlsx" and rows >= SHEET_ROWS:
        raise ModelError(
            "format",
            f"An Excel sheet holds {SHEET_ROWS - 1:,} rows, and this table has {rows:,}. "
            "Choose CSV or NPZ, or fewer times or classes.",
        )


def as_json(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null", fallback=np.ndarray.tolist)


def _times(solution: Solution) -> list[Any]:
    return ["steady"] if solution.steady else solution.times.tolist()


def _json_file(solution: Solution) -> Iterator[bytes]:
    """Written a row at a time, so that a large result is never held as text."""
    paths = solution.trajectories
    head = {"format": RESULT_FORMAT, "model": solution.model.to_dict(), "times": _times(solution)}
    head |= {"scale": solution.scale, "n": solution.n, "s": solution.s}
    tail: dict[str, Any] = {
        "trajectories": {
            "stagnation": [np.sort(zeros[np.isfinite(zeros)]) for zeros in paths.stagnation],
            "left": paths.left,
            "right": paths.right,
        },
        "moments": solution.moments and vars(solution.moments),
        "notices": [vars(notice) for notice in solution.notices],
    }
    if solution.model.variables:
        unknown = dict.fromkeys(solution.model.variables, [None] * len(solution.times))
        tail["variables"] = {**unknown, **solution.variables}
    if solution.totals:
        tail["totals"] = dict(solution.totals)
    if paths.feedback:
        tail["continuum_feedback"] = dict(paths.feedback)
    tail |= {"errors": dict(solution.errors), "errors_measured": solution.errors_measured}

    yield as_json(head).removesuffix(b"}") + b',"density":{'
    for position, (method, density) in enumerate(solution.density.items()):
        yield (b"," if position else b"") + as_json(method) + b":["
        for index, row in enumerate(density):
            tick()
            yield (b"," if index else b"") + as_json(row)
        yield b"]"
    yield b"}," + as_json(tail).removeprefix(b"{") + b"\n"


def _own_axis(solution: Solution, s: Floats) -> dict[str, Floats]:
    """The axis, if the model says what its ends stand for."""
    units = Units(solution.model)
    return {"x": units.along_axis(s)} if units.symbol == "x" else {}


def _density_blocks(solution: Solution) -> Iterator[list[tuple[Any, ...]]]:
    """The tidy table's rows: time, n, s, a value for each method, the variables, the axis."""
    classes = np.broadcast_to(solution.n, (len(solution.times), solution.n.shape[-1]))
    for index, time in enumerate(_times(solution)):
        for start in range(0, classes.shape[1], CSV_BLOCK):
            tick(index / len(classes))
            block = (index, slice(start, start + CSV_BLOCK))
            n = classes[block]
            columns = [n, n / solution.model.N, *(rho[block] for rho in solution.density.values())]
            columns += [np.full(len(n), values[index]) for values in solution.variables.values()]
            columns += _own_axis(solution, n / solution.model.N).values()
            yield list(zip([time] * len(n), *(column.tolist() for column in columns), strict=True))


def _density_header(solution: Solution) -> list[str]:
    variables = (f"variables.{name}" for name in solution.variables)
    units = Units(solution.model)
    axis = [units.axis_title] if units.symbol == "x" else []
    return ["time", "n", "s", *solution.density, *variables, *axis]


def _csv_file(solution: Solution) -> Iterator[bytes]:
    yield table_csv(_density_header(solution), [])
    for rows in _density_blocks(solution):
        # These rows hold no free text, and JSON prints floats ten times faster than `csv` does.
        text = as_json(rows)[2:-2].replace(b"],[", b"\n")
        yield text.replace(b"null", b"").replace(b'"', b"") + b"\n"


def _series(solution: Solution) -> dict[str, Floats]:
    """Everything that has one value for each time."""
    paths = solution.trajectories
    groups = {"variables": solution.variables, "totals": solution.totals}
    groups |= {"continuum_feedback": paths.feedback, "errors": solution.errors}
    return {
        **(vars(solution.moments) if solution.moments else {}),
        "left": paths.left,
        "right": paths.right,
        **{f"{group}.{name}": x for group, table in groups.items() for name, x in table.items()},
    }


def _xlsx_file(solution: Solution) -> Iterator[bytes]:
    zeros = solution.trajectories.stagnation.T
    series = _series(solution) | {f"stagnation {b + 1}": c for b, c in enumerate(zeros)}
    if solution.errors:
        series["errors_measured"] = np.full(len(solution.times), int(solution.errors_measured))
    over_time = zip(_times(solution), *(x.tolist() for x in series.values()), strict=True)
    rows = (row for block in _density_blocks(solution) for row in block)
    notices = [(n.code, ", ".join(n.methods), n.message, n.kind) for n in solution.notices]
    yield workbook(
        {
            "density": (_density_header(solution), rows),
            "over time": (["time", *series], over_time),
            "model": model_sheet(solution.model),
            "notices": (["code", "methods", "message", "kind"], notices),
        }
    )


def _npz_file(solution: Solution) -> Iterator[bytes]:
    arrays: dict[str, Any] = {"times": solution.times, "n": solution.n, "s": solution.s}
    arrays |= {**solution.density, **_series(solution)}
    arrays["stagnation"] = solution.trajectories.stagnation
    arrays["model"] = np.array(write_model(solution.model))
    arrays["notices"] = np.array([f"{n.code}: {n.message}" for n in solution.notices], dtype=str)
    arrays["notice_kinds"] = np.array([n.kind for n in solution.notices], dtype=str)
    arrays["errors_measured"] = np.array(solution.errors_measured)
    arrays |= _own_axis(solution, solution.s)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    yield buffer.getvalue()


FORMATS = {"json": _json_file, "csv": _csv_file, "xlsx": _xlsx_file, "npz": _npz_file}


def model_sheet(model: Model) -> tuple[list[str], list[tuple[str, Any]]]:
    def fields(prefix: str, table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in table.items():
            if isinstance(value, dict):
                yield from fields(f"{prefix}{key}.", value)
            else:
                yield prefix + key, value

    return ["field", "value"], list(fields("", model.to_dict()))


def table_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """An undefined number is an empty cell, and no spreadsheet can take text for a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return None if value is None or not math.isfinite(value) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in (header, *rows))
    return text.getvalue().encode()


def safe_filename(name: str, extension: str) -> str:
    """A name that any system accepts, such as early-atherosclerosis.csv."""
    stem = "-".join(re.findall(r"[^\W_]+", name.lower()))[:60].rstrip("-") or "model"
    if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem):  # devices on Windows
        stem += "-model"
    return f"{stem}.{extension}"


def python_snippet(
    model: Model,
    times: Iterable[float] | str | None = None,
    methods: Iterable[str] | None = None,
    window: Sequence[float] | None = None,
    points: int | None = None,
) -> str:
    """A few lines that solve the same through `structpop`. Every value is written by `repr`."""
    if times is not None and not isinstance(times, str):
        times = [float(t) for t in times]
    options = {
        "times": "steady" if times == [math.inf] else times,
        "methods": None if methods is None else [str(method) for method in methods],
        "window": None if window is None else tuple(float(end) for end in window),
        "points": None if points is None else int(points),
    }
    arguments = "".join(f", {key}={value!r}" for key, value in options.items() if value is not None)
    data = {key: value for key, value in model.to_dict().items() if key != "description"}
    table = pprint.pformat(data, width=92, sort_dicts=False).replace("\n", "\n    ")
    return (
        "import structpop\n\n"
        f"model = structpop.load_model(\n    {table}\n)\n"
        f"result = structpop.solve(model{arguments})\n"
        "for method, density in result.density.items():  # density[time, position], at result.s\n"
        "    print(method, density.shape, density.max())\n"
    )
