"""Excel workbooks, in which text stays text and numbers keep every digit."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from solvers.errors import ModelError

Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]

SHEET_ROWS = 1_048_576  # Excel's own limit, header included


class _EveryDigit(float):
    """XlsxWriter formats a number to 16 digits, one too few to read the same number back."""

    def __format__(self, spec: str) -> str:
        return float.__repr__(self)


def workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """Each sheet is a header and its rows."""
    import xlsxwriter

    buffer = io.BytesIO()
    try:
        with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
            bold = book.add_format({"bold": True})
            for name, (header, rows) in sheets.items():
                sheet = book.add_worksheet(name)
                sheet.freeze_panes(1, 0)
                sheet.set_column(0, len(header) - 1, 28 if len(header) <= 3 else 14)
                for column, title in enumerate(header):
                    sheet.write_string(0, column, title, bold)
                for row, values in enumerate(rows, start=1):
                    _write_row(sheet, row, values)
    except (OSError, xlsxwriter.exceptions.FileCreateError) as error:
        message = f"A workbook needs room on the disk ({error}). Choose CSV or NPZ."
        raise ModelError("format", message) from None
    return buffer.getvalue()


def _write_row(sheet: Any, row: int, values: Sequence[Any]) -> None:
    for column, value in enumerate(values):
        if isinstance(value, str):
            sheet.write_string(row, column, value)
        elif value is not None and math.isfinite(value):
            sheet.write_number(row, column, value if isinstance(value, int) else _EveryDigit(value))
