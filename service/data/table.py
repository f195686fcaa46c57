"""Where a sheet's table starts, under any title, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, islice
from typing import Any

from service.data.cells import is_missing, is_number, is_text, number_in, quoted, text_of
from service.data.sheets import COMMENT, HEAD, Row, Sheet
from solvers.errors import ModelError, printable

MAX_HEADING = 80  # characters, as of an axis's label
_MAX_TITLE = 40  # rows
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kcmµμun]?(m|g|l|s|mol)|h|hr?s|d|days?|min|sec|a\.?u\.?|%|per .*|units?|-|#",
    re.IGNORECASE,
)
_ALMOST_A_NUMBER = re.compile(
    r"([<>≤≥~+-]*|about|approx\.?|ca?\.)\s*\.?\d|#[A-Z]|-?[iI]nf(inity)?$"
)


@dataclass(frozen=True)
class Column:
    """`names` are its heading and what stands above or below that; `place` is among the cells."""

    place: int
    number: int
    names: tuple[str, ...]
    numeric: bool

    @property
    def heading(self) -> str:
        return self.names[0] if self.names else ""

    @property
    def called(self) -> str:
        return quoted(self.heading) if self.heading else f"column {self.number}"


@dataclass(frozen=True)
class DataTable:
    """The sheet's rows from `start` on, of which `head` are the first. `top` are those above.

    No row has more cells than `width`, unless it has been split in the wrong places.
    """

    sheet: Sheet
    columns: tuple[Column, ...]
    top: Sequence[Row]
    head: Sequence[Row]
    start: int
    width: int

    def rows(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] < self.start, self.sheet.rows())

    def cells(self, column: Column) -> list[Any]:
        return [cell_at(cells, column.place) for _, cells in self.head]

    @property
    def mark(self) -> str:
        """The decimal mark that the first rows show, if they agree on one."""
        cells = (cell for column in self.columns if column.numeric for cell in self.cells(column))
        marks = {number.mark for number in map(number_in, cells) if number} - {""}
        return marks.pop() if len(marks) == 1 else ""

    def headed_by_first_row(self) -> "DataTable":
        """For headings that are all numbers, which look like data."""
        (number, cells), *rest = self.head
        columns = [replace(c, names=_names([cells], c.place)) for c in self.columns]
        return replace(self, columns=tuple(columns), head=rest, start=number + 1)


def cell_at(cells: Sequence[Any], place: int) -> Any:
    return cells[place] if place < len(cells) else ""


def is_remark(cells: Sequence[Any]) -> bool:
    """A comment that a spreadsheet has kept as a cell."""
    first = next(filter(None, map(text_of, cells)), "")
    return bool(COMMENT.match(first)) and not any(map(is_number, cells))


def table_of(sheet: Sheet) -> DataTable:
    rows = list(islice((row for row in sheet.rows() if _filled(row[1])), HEAD))
    remarks = [cells for _, cells in rows if is_remark(cells)]
    rows = [row for row in rows if not is_remark(row[1])]
    numeric = _numeric_places(rows)
    if not numeric:
        shown = f" Row {rows[-1][0]} starts with {quoted(rows[-1][1][0])}." if rows else ""
        raise ModelError("data", f"There is no column of numbers.{shown}")
    first = _first_of_numbers(rows, numeric)
    headings, first = _headings(rows[:first], numeric)
    head = rows[first:]
    used = sorted({place for _, cells in head for place in _filled(cells)})
    width = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    if not headings:  # NumPy writes them as a comment, and "# of cells" looks like one
        commented = (cells for cells in (sheet.remark, *remarks[-1:]) if len(cells) == width)
        headings = [cells for cells in commented if len(_filled(cells)) >= len(numeric)][:1]
    headings = [_aligned(cells, head, width, sheet.delimiter) for cells in headings]
    if headings and sheet.delimiter != " ":
        used, width = sorted({*used, *_filled(headings[0])}), len(headings[0])
    columns = [
        Column(place, number, _names(headings, place), place in numeric)
        for number, place in enumerate(used, 1)
    ]
    return DataTable(sheet, tuple(columns), rows[:first], head, head[0][0], width)


def _filled(cells: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(cells) if text_of(cell)]


def _names(headings: Sequence[Sequence[Any]], place: int) -> tuple[str, ...]:
    texts = (text_of(cell_at(cells, place)) for cells in headings)
    return tuple(printable(text[:MAX_HEADING]) for text in texts if text)


def _numeric_places(rows: list[Row]) -> set[int]:
    """Those with more numbers than text, from the column's first number on."""
    balance: dict[int, int] = {}
    for _, cells in rows:
        for place, cell in enumerate(cells):
            if is_number(cell):
                balance[place] = balance.get(place, 0) + 1
            elif place in balance and is_text(cell):
                balance[place] -= 1
    return {place for place, lead in balance.items() if lead >= 0}


def _first_of_numbers(rows: list[Row], numeric: set[int]) -> int:
    """The first row of data. A title may have numbers too, if a row of headings follows it."""

    def is_data(cells: Sequence[Any]) -> bool:
        own = [cell_at(cells, place) for place in numeric]
        labelled = text_of(cells[_filled(cells)[0]]).endswith((":", "="))
        return any(map(is_number, own)) and not any(map(is_text, own)) and not labelled

    data = [is_data(cells) for _, cells in rows]
    first = data.index(True) if any(data) else len(rows) - 1
    for i in range(first + 1, min(len(rows) - 1, _MAX_TITLE)):
        cells = rows[i][1]
        size, wider = len(_filled(cells)), max(len(_filled(other)) for _, other in rows[:i])
        worded = size > 1 and not any(map(is_number, cells))
        unheaded = all(len(_filled(other)) < size for _, other in rows[:first])
        if not data[i] and any(data[i:]) and (size > wider or (worded and unheaded)):
            return data.index(True, i)
    return first


def _headings(top: list[Row], numeric: set[int]) -> tuple[list[Sequence[Any]], int]:
    """The rows that name the columns, the chief one first, and how many rows are not data."""
    sizes = [
        sum(not is_missing(cell) or text_of(cell) == "#" for cell in cells) for _, cells in top
    ]
    enough = min(max(sizes, default=0), len(numeric))
    full = [i for i, size in enumerate(sizes) if size >= max(enough, min(len(numeric), 2))]
    full = [
        i for i in full if any(text_of(cell_at(top[i][1], p)) for p in numeric) or len(full) == 1
    ]
    if not full:
        # Under no headings, a row with a number in it is data, however faulty.
        faulty = (i for i, (_, cells) in enumerate(top) if is_number(cells[0]))
        return [], next(faulty, len(top))

    def is_units(cells: Sequence[Any]) -> bool:
        return all(_UNIT.fullmatch(text_of(cells[place])) for place in _filled(cells))

    def is_faulty(cells: Sequence[Any]) -> bool:
        texts = [text_of(cell_at(cells, place)) for place in numeric]
        return any(map(_ALMOST_A_NUMBER.match, texts)) or all(map(is_missing, texts))

    chief = full[-1]
    for above in reversed(full[:-1]):
        cells = top[chief][1]
        covered = all(is_text(cell_at(top[above][1], place)) for place in numeric)
        if above < chief - 1 or not covered or not (is_units(cells) or is_faulty(cells)):
            break
        chief = above
    if is_number(top[chief][1][0]) and not is_units(top[chief][1]):
        return [], chief
    below = [cells for _, cells in top[chief + 1 : chief + 2] if is_units(cells)]
    above_it = [top[i][1] for i in full if i == chief - 1]
    return [top[chief][1], *below, *above_it], chief + 1 + len(below)


def _aligned(cells: Sequence[Any], head: list[Row], width: int, delimiter: str) -> Sequence[Any]:
    """R leaves out the heading of its row names, and spaces cannot show an empty first heading."""
    firsts = [text_of(row[0]) for _, row in head]
    named = firsts == [str(i + 1) for i in range(len(head))] or all(map(is_text, firsts))
    named = named and delimiter != ","  # where it is more likely that 1,5 has been split
    timed = delimiter == " " and all(map(number_in, cells))
    if len(cells) == width - 1 and (named or timed) and text_of(head[0][1][-1]):
        return ["", *cells]
    return [] if delimiter == " " and len(cells) != width else cells
