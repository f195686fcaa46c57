"""What one cell holds: nothing, text, or a number in any of the ways that people write one."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Any, NamedTuple

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "nil", "missing"}
    | {"nd", "n.d.", "-", "--", "—", ".", "?", "\\n"}
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"} | dict.fromkeys("\u200b\u200e\ufeff", ""))
_KEPT_AS_TEXT = re.compile(r"""^(?:="(.*)"|'([^']*)'?)$""")  # how a spreadsheet is told so
_PARTS = re.compile(
    r"(?P<before>[^\W\d]+[ .=:_]*)?"
    r"(?P<digits>[-+]?[.,]?\d(?:[\d.,]|[ '](?=\d))*(?:[eE][-+]?\d+)?)"
    r"(?P<after> *[(\[]?[^\W\d][^\d<>+%]*)?"
)
_LONGEST = 100  # characters: a longer cell is text


def _spelling(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}}"
    return re.compile(rf"[-+]?(?:\d*|{grouped})(?:[{point}]\d*)?(?:[eE][-+]?\d+)?")


_WITH_POINT, _WITH_COMMA = _spelling(".", ","), _spelling(",", ".")


class Numeral(NamedTuple):
    """Its value if the decimal mark is a point, and if it is a comma; NaN if it cannot be so.

    `before` and `after` are the words beside it, as in "day 4" and "12 mm".
    """

    by_point: float
    by_comma: float
    before: str = ""
    after: str = ""

    @property
    def mark(self) -> str:
        """The decimal mark that its spelling proves, if any."""
        if math.isnan(self.by_point):
            return ","
        return "." if math.isnan(self.by_comma) else ""

    @property
    def ambiguous(self) -> bool:
        return not self.mark and self.by_point != self.by_comma


def text_of(cell: Any) -> str:
    """A cell as a person would read it out."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN)
    return " ".join(text.split())


def is_missing(cell: Any) -> bool:
    return text_of(cell).lower() in _MISSING


def number_in(cell: Any) -> Numeral | None:
    if isinstance(cell, str):
        return _spelled(cell) if len(cell) <= _LONGEST else None
    if isinstance(cell, bool) or not isinstance(cell, int | float) or not abs(cell) < 1e300:
        return None
    return Numeral(float(cell), float(cell))


def is_number(cell: Any) -> bool:
    """With or without a unit."""
    number = number_in(cell)
    return number is not None and not number.before


def is_text(cell: Any) -> bool:
    return not is_number(cell) and not is_missing(cell)


@lru_cache(maxsize=4096)
def _spelled(cell: str) -> Numeral | None:
    text = cell.strip()
    if not text.isascii():
        if any(unicodedata.category(c) == "No" for c in text[:1] + text.rstrip("²³")):
            return None  # 1½, which would become 11/2
        text = "".join(c if c in "²³" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.translate(_PLAIN).strip()
    text = _KEPT_AS_TEXT.sub(r"\1\2", text.partition(" #")[0].rstrip())
    parts = _PARTS.fullmatch(text)
    if parts is None:
        return None
    digits, before, after = parts["digits"], parts["before"] or "", parts["after"] or ""
    if after[:1] in ("²", "³"):
        return None  # a power, and no unit
    by_point, by_comma = (
        float(re.sub(f"[{group} ']", "", digits).replace(",", "."))
        if spelling.fullmatch(digits)
        else math.nan
        for spelling, group in ((_WITH_POINT, ","), (_WITH_COMMA, "."))
    )
    if not (abs(by_point) < 1e300 or abs(by_comma) < 1e300):
        return None
    return Numeral(by_point, by_comma, before.strip(" .=:_").lower(), after.strip(" ()[]").lower())


def quoted(cell: Any) -> str:
    text = text_of(cell)
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"
