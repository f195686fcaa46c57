"""The rows of a text file, a workbook or some columns, before their meaning is known."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from service.limits import require

Row = tuple[int, Sequence[Any]]  # its number as an editor shows it, and its cells

# Spreadsheets' errors start with # too.
COMMENT = re.compile(r"\s*(?:#(?!N/A|DIV/|VALUE!|REF!|NUM!|NAME\?|NULL!)|//|% )[#\s]*")
HEAD = 200  # rows, from which the layout is judged


@dataclass(frozen=True)
class Sheet:
    """`rows` starts afresh at each call. `remark` is the last comment above the numbers, as cells.

    A `delimiter` of " " is any run of blanks. `about` says how the rows were found. If `doubtful`,
    each comma may be a decimal one.
    """

    rows: Callable[[], Iterator[Row]]
    about: str
    delimiter: str = ""
    remark: Sequence[str] = ()
    doubtful: bool = False
    name: str = ""
    others: tuple[str, ...] = ()


def require_rows(rows: int) -> None:
    cure = "Count them into a histogram first."
    require("max_data_rows", rows, "data", f"There are {rows:,} rows", cure)
