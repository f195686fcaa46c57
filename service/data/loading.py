"""`load_data`: measurements from a file, a data frame or some columns."""

import os
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from service.data.cells import is_number, is_text, quoted, text_of
from service.data.columns import Choices, Name, roles_of
from service.data.samples import data_of
from service.data.sheets import HEAD, Sheet, require_rows
from service.data.table import MAX_HEADING, Column, DataTable, table_of
from service.data.text import text_sheet
from service.data.workbooks import workbook_sheet
from service.decoding import decode
from service.limits import named
from service.settings import settings
from solvers.errors import ModelError, printable
from solvers.fit.data import Data
from solvers.model import values
from solvers.solution import STEADY

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def load_data(
    source: Any,
    *,
    value: Name | None = None,
    count: Name | None = None,
    wide: bool = False,
    time: Name | float | None = None,
    at: float | str | None = None,
    steady: bool = False,
    by: Name | Iterable[Name] = (),
    where: Mapping[Name, Any] | None = None,
    sheet: Name | None = None,
    bin: float | None = None,
    decimal: str | None = None,
) -> Data:
    """The measurements in a CSV, TSV or XLSX file, a data frame, or a dict of columns.

    A column is named by its heading or its number from 1. `time` is a column or "steady", and `at`
    is one time for all the rows. Bad input raises `ModelError`.
    """
    choices = choices_of(value, count, wide, time, at, steady, by, where, bin, decimal)
    if isinstance(source, str | os.PathLike):
        table = read_table(*_contents(source), sheet, choices.decimal)
    else:
        table = table_of_columns(source)
    return data_of(roles_of(table, choices), choices)


def read_table(
    content: bytes, filename: str, sheet: Name | None = None, decimal: str = ""
) -> DataTable:
    """The content decides the format. The name is only for messages."""
    name = "".join(filter(str.isprintable, filename[:100])) or "The file"
    if len(content) > settings().max_data_bytes:
        raise too_large(name)
    if content.startswith(b"PK\x03\x04"):
        return table_of(workbook_sheet(content, name, sheet))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        message = f"{name} is an old XLS workbook, or has a password. Save it as XLSX or CSV."
        raise ModelError("data", message)
    if sheet is not None:
        raise ModelError("sheet", f"{name} is text, and has no sheets. Leave this out.")
    try:
        text = decode(content, name)
    except ModelError as error:
        raise ModelError("data", error.message) from None
    if not text or text.isspace():
        raise ModelError("data", f"{name} is empty.")
    return table_of(text_sheet(text, decimal))


def too_large(name: str) -> ModelError:
    cure = "Keep only the columns that you need, or count the rows into a histogram."
    return ModelError("data", f"{name} has more bytes than {named('max_data_bytes')}. {cure}")


def _contents(source: str | os.PathLike[str]) -> tuple[bytes, str]:
    path, limit = Path(os.path.expanduser(source)), settings().max_data_bytes
    try:
        if path.stat().st_size > limit:
            raise too_large(path.name)
        with path.open("rb") as file:
            return file.read(limit + 1), path.name
    except ModelError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ModelError("data", f"{str(path)[:200]!r} cannot be read: {cause}.") from None


def table_of_columns(source: Any) -> DataTable:
    """Its rows are numbered from 1."""
    if not isinstance(source, Mapping) and not hasattr(source, "columns"):
        raise ModelError("data", 'Give columns by their headings, as {"value": [3, 0, 1]}.')
    columns = [
        (text_of(key), _cells(key, source[key])) for key in getattr(source, "columns", source)
    ]
    sizes = {len(cells) for _, cells in columns}
    if len(sizes) > 1:
        listed = ", ".join(f"{quoted(key)} has {len(cells):,}" for key, cells in columns[:10])
        raise ModelError("data", f"The columns differ in length: {listed}.")
    if not any(sizes):
        raise ModelError("data", "There are no rows.")
    require_rows(sizes.pop())
    sheet = Sheet(lambda: enumerate(zip(*(x for _, x in columns), strict=True), 1), "columns")

    def described(place: int, heading: str, cells: list[Any]) -> Column:
        numeric = sum(map(is_number, cells[:HEAD])) >= sum(map(is_text, cells[:HEAD]))
        return Column(place, place + 1, (printable(heading[:MAX_HEADING]),), numeric)

    found = tuple(described(place, *column) for place, column in enumerate(columns))
    return DataTable(sheet, found, [], list(islice(sheet.rows(), HEAD)), 1, len(found))


def _cells(heading: Any, column: Any) -> list[Any]:
    if isinstance(column, str | Mapping) or not isinstance(column, Iterable):
        raise ModelError("data", f"The column {quoted(heading)} must be a list of cells.")
    cells = column.tolist() if hasattr(column, "tolist") else list(column)
    if set(map(type, cells)) <= {str, float, int}:
        return cells
    return [
        float(x) if _is_real(x) else x if hasattr(x, "isoformat") else text_of(x) for x in cells
    ]


def _is_real(value: Any) -> bool:
    """But not an integer too large for a float."""
    return values.is_number(value) and not (isinstance(value, int) and abs(value) > 1e308)


def choices_of(
    value: Any = None,
    count: Any = None,
    wide: Any = False,
    time: Any = None,
    at: Any = None,
    steady: Any = False,
    by: Any = (),
    where: Any = None,
    bin: Any = None,
    decimal: Any = None,
) -> Choices:
    """The options of `load_data`, from values that nobody has checked."""
    for option, flag in ("wide", wide), ("steady", steady):
        if flag not in (True, False, None):
            raise ModelError(option, "This must be true or false.")
    if sum([time is not None, at is not None, bool(steady), bool(wide)]) > 1:
        raise ModelError("time", "Give only one of --time, --at, --steady and --wide.")
    if wide and count is not None:
        raise ModelError(
            "count", "With --wide every column after the values has counts. Drop this."
        )
    if time == "steady" or (isinstance(time, Real) and not isinstance(time, Integral)):
        time, at = None, time
    if steady or at in ("steady", STEADY):
        at = STEADY
    elif at is not None and not (_is_real(at) and 0 <= at <= values.MAX_TIME):
        raise ModelError("at", 'Give a time from 0 to 1e9, or "steady".')
    if bin is not None and not (_is_real(bin) and 1e-100 < bin < 1e100):
        raise ModelError("bin", "Give the width of a bin, a positive number.")
    if not isinstance(where, Mapping | None):
        raise ModelError("where", 'Give columns with the values to keep, as {"strain": "WT"}.')
    if decimal is not None and str(decimal) not in _MARKS:
        raise ModelError("decimal", "Give the decimal mark as point or comma.")
    return Choices(
        value=None if value is None else _name(value, "value"),
        count=None if count is None else _name(count, "count"),
        time=None if time is None else _name(time, "time"),
        wide=bool(wide),
        at=None if at is None else float(at),
        by=[_name(name, "by") for name in _several(() if by is None else by)],
        where={_name(name, "where"): _several(kept) for name, kept in (where or {}).items()},
        bin=bin and float(bin),
        decimal=_MARKS.get(decimal, ""),
    )


def _name(name: Any, option: str) -> Name:
    if isinstance(name, bool) or not isinstance(name, str | Integral):
        raise ModelError(option, "Give a column's heading, or its number from 1.")
    return name if isinstance(name, str) else int(name)


def _several(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
