"""The sheets of an Excel workbook, which is measured before it is unpacked."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

from service.data.cells import is_number, quoted
from service.data.sheets import HEAD, Row, Sheet, require_rows
from service.limits import require
from solvers.errors import ModelError, did_you_mean

_BLOCK, _OVERLAP = 1 << 24, 64  # bytes of a sheet that are searched at once
_FAR_COLUMN = re.compile(rb"""r\s*=\s*["']([A-Za-z]{2,})\d""")
_FAR_ROW = re.compile(rb"""r\s*=\s*["'][A-Za-z]*(\d{4,18})""")
_BYTES_PER_CELL = 32  # the reader holds every cell of a sheet's rectangle, empty or not
_CURE = "Copy the table to a new workbook, or save it as CSV."


def workbook_sheet(content: bytes, filename: str, name: str | int | None) -> Sheet:
    """The sheet of that name or number, or else the only one with a table of numbers."""
    import python_calamine as calamine

    try:
        _measure(content, filename)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        every = [x for x in book.sheets_metadata if x.typ == calamine.SheetTypeEnum.WorkSheet]
        names: list[str] = []
        sheet = None
        if name is None:
            shown = (x.name for x in every if x.visible == calamine.SheetVisibleEnum.Visible)
            for candidate in map(book.get_sheet_by_name, shown):
                if _has_table(candidate):
                    names, sheet = [*names, candidate.name], candidate
            if len(names) > 1:
                raise SeveralSheets(names)
        else:
            names = [x.name for x in every]
            sheet = book.get_sheet_by_name(_named(name, names))
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise ModelError("data", f"{filename} is damaged, or is no workbook. {_CURE}") from None
    if sheet is None or not sheet.height:
        raise ModelError("data", f"{filename} has no table of numbers in {name or 'any sheet'}.")
    require_rows(sheet.height - HEAD)
    about = f"the sheet {quoted(sheet.name)}"
    return Sheet(lambda: _rows(sheet), about, name=sheet.name, others=tuple(names))


class SeveralSheets(ModelError):
    def __init__(self, names: list[str]) -> None:
        listed = ", ".join(map(quoted, names[:20]))
        super().__init__(
            "sheet", f"Several sheets have numbers. Choose one with --sheet: {listed}."
        )
        self.names = names


def _measure(content: bytes, filename: str) -> None:
    """zipfile gives no more bytes than an entry declares, so the sizes are true if it can read."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        size = sum(entry.file_size for entry in entries)
        require("max_unpacked_bytes", size, "data", f"{filename} unpacks to {size:,} bytes", _CURE)
        if "xl/workbook.xml" not in archive.namelist():
            raise ModelError("data", f"{filename} is no XLSX workbook. Save it as XLSX or CSV.")
        for entry in entries:
            columns, rows, block = 26, 999, b""
            with archive.open(entry) as part:
                while more := part.read(_BLOCK):
                    block = block[-_OVERLAP:] + more
                    if "sheet" in entry.filename.lower():
                        columns = max([columns, *map(_column, set(_FAR_COLUMN.findall(block)))])
                        rows = max([rows, *map(int, set(_FAR_ROW.findall(block)))])
            size = columns * rows * _BYTES_PER_CELL
            what = f"A sheet reaches row {rows:,} and column {columns:,}, and needs {size:,} bytes"
            require("max_unpacked_bytes", size, "data", what, _CURE)


def _column(letters: bytes) -> int:
    return sum((c - ord("A") + 1) * 26**k for k, c in enumerate(letters.upper()[:8][::-1]))


def _has_table(sheet: Any) -> bool:
    rows = (cells for _, cells in _rows(sheet) if any(cell != "" for cell in cells))
    return sum(any(map(is_number, cells)) for cells in islice(rows, HEAD)) > 1


def _named(name: str | int, names: list[str]) -> str:
    text = str(name).strip()
    for known in names:
        if known.strip().casefold() == text.casefold():
            return known
    if text.isdecimal() and 1 <= int(text[:9]) <= len(names):
        return names[int(text) - 1]
    advice = did_you_mean(text, names) or f"The sheets are {', '.join(map(quoted, names[:20]))}."
    raise ModelError("sheet", f"There is no sheet {quoted(text)}. {advice}")


def _rows(sheet: Any) -> Iterator[Row]:
    """A cell that is merged downwards, as a time often is, counts in each of its rows."""
    if not sheet.height:
        return
    left = sheet.start[1]
    tops: dict[int, list[tuple[int, int]]] = {}
    for (row, column), (last, _) in sheet.merged_cell_ranges or ():
        if last > row:
            tops.setdefault(row, []).append((column - left, last))
    held: dict[int, tuple[Any, int]] = {}
    for row, cells in enumerate(sheet.iter_rows()):
        for column, last in tops.get(row, ()):
            if 0 <= column < len(cells):
                held[column] = cells[column], last
        for column, (cell, last) in held.items():
            if row <= last:
                cells[column] = cell
        yield row + 1, cells
