"""The numbers in a table's chosen columns, row by row, and an account of what is passed over."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from service.data.cells import is_missing, is_number, is_text, number_in, quoted, text_of
from service.data.columns import TOTAL, Choices, Roles, stem
from service.data.numbers import UNREAD, Numbers
from service.data.sheets import Row
from service.data.table import Column, cell_at, is_remark
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError, Notice
from solvers.progress import tick

_BLOCK_CELLS = 500_000  # held as Python objects at once
_LISTED = 3


class Reader:
    def __init__(self, roles: Roles, choices: Choices) -> None:
        self._roles, self._table = roles, roles.table
        kinds = ["value"] + ["count"] * len(roles.counts)
        if roles.time:
            kinds.append("time")
        kinds += ["by"] * len(roles.by)
        layout = self._table.sheet.delimiter, self._table.mark, choices.decimal
        self._numbers = [
            Numbers(kind, column.called, *layout)
            for kind, column in zip(kinds, roles.used, strict=True)
        ]
        self._last = 0
        # Rows that are not data, by their numbers. A footer holds until a row of data follows it.
        self._summaries: list[int] = []
        self._footer: list[tuple[int, ModelError]] = []
        self._blank: list[int] = []

    def read(self) -> tuple[Ints, Floats]:
        """The rows' numbers (R,), and the used columns as (C, R), with NaN where one is missing."""
        source, blocks = self._table.rows(), []
        size = max(_BLOCK_CELLS // max(self._table.width, 5), 1)
        while block := list(islice(source, size)):
            tick()
            blocks.append(self._block(block))
        rows, numbers = (np.concatenate(part, axis=-1) for part in zip(*blocks, strict=True))
        return rows, numbers

    @property
    def blanks(self) -> list[int]:
        """Empty rows between those of a single column, which are its empty cells."""
        if len(self._table.columns) != 1:
            return []
        return [row for row in self._blank if row < self._last]

    @property
    def notices(self) -> Iterator[Notice]:
        yield from (notice for numbers in self._numbers for notice in numbers.notices)
        top = [row for row, _ in self._table.top] if len(self._table.columns) == 1 else []
        for rows, what in (
            (top if len(top) > 1 else [], "a title and a heading"),
            (self._summaries, "totals or averages"),
            ([row for row, _ in self._footer], "notes under the table"),
        ):
            if rows:
                yield Notice("skipped-rows", f"Taken as {what}, and not as data: {listed(rows)}.")

    def _block(self, block: list[Row]) -> tuple[Ints, Floats]:
        totals = self._totals(block)
        self._summaries += totals
        block = [row for row in block if row[0] not in totals] if totals else block
        for column, wanted in self._roles.where:
            cells = [text_of(cell) for cell in _column(block, column)]
            kept = {text for text in set(cells) if _matches(text, wanted)}
            block = [row for row, text in zip(block, cells, strict=True) if text in kept]
        rows = [number for number, _ in block]
        pairs = zip(self._numbers, self._roles.used, strict=True)
        numbers = np.array([reader.read(_column(block, column), rows) for reader, column in pairs])
        odd = (numbers == UNREAD).any(axis=0) | np.isnan(numbers).all(axis=0)
        if self._table.sheet.delimiter in (",", " "):
            odd |= np.array([len(cells) != self._table.width for _, cells in block], bool)
        is_data, previous = np.ones(len(block), bool), -1
        for i in [*np.flatnonzero(odd), len(block)]:
            if i > previous + 1:
                self._meet_data(rows[i - 1])
            if i < len(block):
                is_data[i], previous = self._is_data(block[i], numbers[:, i]), i
        return np.array(rows, np.int64)[is_data], numbers[:, is_data]

    def _totals(self, block: list[Row]) -> list[int]:
        """Such a row's label may stand in a column that is not used, beside numbers that are."""
        found: set[int] = set()
        for column in self._table.columns:
            if column.number == 1 or not column.numeric:
                cells = _column(block, column)
                words = (x for x in set(cells) if isinstance(x, str) and x.lstrip()[:1].isalpha())
                if labels := {word for word in words if TOTAL.fullmatch(stem(word))}:
                    found.update(row[0] for row, x in zip(block, cells, strict=True) if x in labels)
        return sorted(found) if 2 * len(found) <= len(block) + 1 else []

    def _meet_data(self, row: int) -> None:
        self._last = row
        if self._footer:
            raise self._footer[0][1]

    def _is_data(self, row: Row, numbers: Floats) -> bool:
        """For a row that is not plainly so. One that cannot be understood is refused."""
        number, cells = row
        filled = [cell for cell in cells if text_of(cell)]
        if not filled:
            self._blank.append(number)
            return False
        if is_remark(cells) or self._repeats_headings(cells):
            return False
        refusal = self._refusal(row, numbers)
        if refusal is None:
            if np.isfinite(numbers).any():
                self._meet_data(number)
            return True
        spaced = self._table.sheet.delimiter == " " and is_text(filled[0])
        apart = self._footer or self._blank[-1:] == [number - 1]
        alone = len(self._table.columns) > 1 and (len(filled) == 1 or spaced)
        if is_number(filled[0]) or text_of(filled[0])[0].isdigit() or not (apart or alone):
            raise refusal
        self._footer.append((number, refusal))
        return False

    def _repeats_headings(self, cells: Sequence[Any]) -> bool:
        """As where files have been joined. Other times in a wide table are no repeat."""
        return any([*map(text_of, cells)] == [*map(text_of, above)] for _, above in self._table.top)

    def _refusal(self, row: Row, numbers: Floats) -> ModelError | None:
        (number, cells), table = row, self._table
        spaced, extra = table.sheet.delimiter == " ", any(map(text_of, cells[table.width :]))
        if (extra and table.sheet.delimiter == ",") or (spaced and len(cells) != table.width):
            cure = "If a number has a comma in it, save the file with semicolons or tabs."
            if spaced:
                cure = "Spaces cannot show which cell is which: write NA for an empty one."
            message = f"Row {number} has {len(cells)} cells, where {table.width} are expected."
            return ModelError("data", f"{message} {cure}")
        if UNREAD in numbers:
            column = self._roles.used[np.argmax(numbers == UNREAD)]
            cell = cell_at(cells, column.place)
            message = f"Row {number} has {quoted(cell)} under {column.called}, {_fault(cell)}"
            return ModelError("data", message)
        return None


def _column(block: list[Row], column: Column) -> list[Any]:
    place = column.place
    return [cells[place] if place < len(cells) else "" for _, cells in block]


def _matches(text: str, wanted: Sequence[Any]) -> bool:
    """In any case, and 1 is 1.0 or 1,0."""
    number = number_in(text)
    for other in wanted:
        if text.casefold() == text_of(other).casefold() or (is_missing(text) and is_missing(other)):
            return True
        if number and (sought := number_in(other)) and not (number.before or sought.before):
            value = sought.by_comma if sought.mark == "," else sought.by_point
            if value in number[:2] and sought.after in ("", number.after):
                return True
    return False


def _fault(cell: Any) -> str:
    text = text_of(cell)
    if number_in(cell):
        return "which is not written as the others are. Give them all in one unit, or with none."
    if hasattr(cell, "isoformat") or hasattr(cell, "total_seconds"):
        return (
            "which is a date or a time of day. Write a plain number, such as days from the start."
        )
    if text[:1] in "<>≤≥" or text.endswith("+"):
        return "which is a limit and not a number. Write the value, or NA to skip the row."
    low, dash, high = text[1:].partition("-")
    if dash and is_number(text[0] + low) and is_number(high):
        return "which is a range. Write its middle, and give its width with --bin."
    return "which is not a number. Mend it, or write NA to skip it."


def listed(rows: Sequence[int]) -> str:
    """As in "rows 3, 8, 9 and 12 more"."""
    more = f" and {len(rows) - _LISTED:,} more" if len(rows) > _LISTED else ""
    noun = "rows" if len(rows) > 1 else "row"
    return f"{noun} {', '.join(map(str, rows[:_LISTED]))}{more}"
