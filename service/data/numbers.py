"""A column of cells as numbers. Whether 1,234 is over a thousand is decided here, by evidence."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.data.cells import Numeral, is_missing, number_in, quoted, text_of
from solvers.arrays import Floats
from solvers.errors import ModelError, Notice
from solvers.solution import STEADY

UNREAD = -np.inf  # stands for a cell that is neither a number nor missing
_STEADY = frozenset({"steady", "steady state", "inf", "infinity", "∞"})
_NAMES = {".": "point", ",": "comma"}


@dataclass
class Numbers:
    """Reads one column, a block of rows at a time. Its `role` is value, count, time or by.

    `mark` is the column's decimal mark once that is known, and `hint` that of the whole table.
    """

    role: str
    heading: str
    delimiter: str = ""
    hint: str = ""
    mark: str = ""
    notices: list[Notice] = field(default_factory=list)
    _words: tuple[str, str] | None = None

    def read(self, cells: Sequence[Any], rows: Sequence[int]) -> Floats:
        """NaN where a cell is missing."""
        if (plain := self._plain(cells)) is not None:
            return plain
        # True is 1 to a dict, and a list is no key at all.
        keys = [cell if type(cell) in (str, float, int) else text_of(cell) for cell in cells]
        numbers = {key: number_in(key) for key in dict.fromkeys(keys)}
        found = {key: number for key, number in numbers.items() if number}
        if self._words is None and found:
            words = Counter(number[2:] for key in keys if (number := numbers[key]))
            before, after = words.most_common(1)[0][0]
            self._words = before if self.role in ("time", "by") else "", after
        found = {key: number for key, number in found.items() if number[2:] == self._words}
        if not self.mark:
            self._decide(found, keys, rows)
        values = {key: self._value(key, found.get(key)) for key in numbers}
        return np.array([values[key] for key in keys], float)

    def _plain(self, cells: Sequence[Any]) -> Floats | None:
        """The numbers, at NumPy's speed, if there can be no doubt about any of them."""
        kinds = set(map(type, cells))
        if kinds == {str}:
            text = "".join(cells)
            if "_" in text or not text.isascii() or ("." in text and not self._has_points(cells)):
                return None
        elif not kinds <= {float, int}:
            return None
        with suppress(ValueError, OverflowError):
            values = np.array(cells, float)
            if self._words in (None, ("", "")) and not (np.abs(values) >= 1e300).any():
                self._words = "", ""
                return values
        return None

    def _has_points(self, cells: Sequence[str]) -> bool:
        if not self.mark and any((x := number_in(cell)) and x.mark == "." for cell in cells):
            self.mark = "."
        return self.mark == "."

    def _value(self, cell: Any, number: Numeral | None) -> float:
        if number:
            return number.by_comma if (number.mark or self.mark) == "," else number.by_point
        if self.role == "time" and text_of(cell).lower() in _STEADY:
            return STEADY
        return math.nan if is_missing(cell) else UNREAD

    def _decide(self, numbers: dict[Any, Numeral], cells: list[Any], rows: Sequence[int]) -> None:
        marks = {number.mark for number in numbers.values()} - {""}
        cell = next((cell for cell, number in numbers.items() if number.ambiguous), None)
        if len(marks) == 1:
            self.mark = marks.pop()
        elif cell is not None:
            where = f"Row {rows[cells.index(cell)]} has {quoted(cell)} under {self.heading}"
            sign = "." if "." in cell else ","
            whole = [abs(n.by_point) for n in numbers.values() if n.by_point == n.by_comma]
            self.mark = "" if marks else self.hint or self._likely(sign, whole)
            if not self.mark:
                raise ModelError(
                    "decimal",
                    f"{where}, where the {_NAMES[sign]} may mark decimals or thousands. "
                    "Give the decimal mark, as with --decimal point or --decimal comma.",
                )
            if not self.hint and not (sign == self.mark == "." and self.delimiter != ";"):
                value = self._value(cell, numbers[cell])
                message = (
                    f"{where}, which is read as {value:g}. If it is not, give the decimal mark."
                )
                self.notices.append(Notice("decimal-mark", message))

    def _likely(self, sign: str, whole: list[float]) -> str:
        """The mark, when `sign` is always followed by three digits, beside these plain numbers."""
        counted = self.role == "count" and bool(whole)
        if sign == "." and self.delimiter == ",":
            return "."
        if counted or max(whole, default=0) >= 100:
            sure = counted or (sign == ",") != (self.delimiter == ";")
            return {".": ",", ",": "."}[sign] if sure else ""
        return sign if sign == "." or self.delimiter == ";" else ""
