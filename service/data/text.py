"""Text as rows of cells: what separates them is judged from the rows that hold numbers."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from operator import methodcaller

from service.data.cells import is_missing, is_number, number_in
from service.data.sheets import COMMENT, HEAD, Row, Sheet, require_rows
from solvers.errors import ModelError

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_BLOCK = 1_000_000  # characters that are split into lines at once; no line may be longer
_DECLARED = re.compile(r'\A"?sep=(.)"?[ \t]*(?=\n)', re.IGNORECASE)  # Excel's own first line
_NUMBERED = re.compile(r"#\d")
_WORDS = re.compile(r'"([^"]*)"|([^ \t]+(?: +[(\[][^)\]]*[)\]])?)')  # a unit stays with its word
_RULE = re.compile(r"[-=+|:\s]*[-=]{3}[-=+|:\s]*|```\w*\s*")  # under a heading, or a fence


def text_sheet(text: str, decimal: str = "") -> Sheet:
    require_rows(text.count("\n") - HEAD)
    declared = _DECLARED.match(text)
    text = text[declared.end() :] if declared else text
    first = list(islice(filter(str.strip, _lines(text)), 10 * HEAD))
    # Where most rows start with #1, #2 and so on, those are names and not comments.
    named = 2 * sum(bool(_NUMBERED.match(line)) for line in first) > len(first)

    def is_comment(line: str) -> bool:
        return bool(COMMENT.match(line)) and not (named and _NUMBERED.match(line))

    head = [line for line in first if not is_comment(line) and not _RULE.fullmatch(line)][:HEAD]
    above = first[: first.index(head[0])] if head else []
    remark = COMMENT.sub("", above[-1], count=1) if above else ""
    delimiter, doubtful = (declared[1], False) if declared else _delimiter(head, remark, decimal)
    about = f"text separated by {_NAMES.get(delimiter, delimiter)}" if delimiter else "one column"
    rows = partial(_rows, text, delimiter, is_comment)
    return Sheet(rows, about, delimiter, _split(remark, delimiter), doubtful)


def _lines(text: str) -> Iterator[str]:
    start = 0
    while len(text) - start > _BLOCK:
        stop = text.rfind("\n", start, start + _BLOCK)
        if stop < 0:
            row = text.count("\n", 0, start) + 1
            raise ModelError("data", f"Row {row} is too long. Give each individual its own row.")
        yield from text[start:stop].split("\n")
        start = stop + 1
    yield from text[start:].split("\n")


def _rows(text: str, delimiter: str, is_comment: Callable[[str], bool]) -> Iterator[Row]:
    lines: Iterator[str] = _lines(text)
    if any(sign in text for sign in ("#", "//", "% ", "---", "===", "```")):
        lines = ("" if is_comment(line) or _RULE.fullmatch(line) else line for line in lines)
    if delimiter in ("", " "):
        yield from enumerate((_split(line, delimiter) for line in lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        message = f"Row {number} has a quotation mark that is not closed. Remove it."
        raise ModelError("data", message) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may run over several lines, but not over lines that look like rows of numbers."""
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(parts) > 1 and any(map(is_number, parts)) for parts in inner)


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.rstrip(",;\t ").strip().strip('"')]
    if delimiter != " ":
        return next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter), [])
    line = line.partition(" #")[0].strip()
    if not re.search(r"[^\d\s.,eE+-]", line) and line.isascii():
        return line.split()
    return [inside or word for inside, word in _WORDS.findall(line)]


def _delimiter(head: list[str], remark: str, decimal: str) -> tuple[str, bool]:
    """The delimiter, or "" for one column, and whether commas may be decimal marks instead."""
    counted = [line for line in head if any(map(is_number, re.split(r'[\s,;|"]+', line)))]
    body = counted[len(counted) // 3 :]  # past any title that has numbers in it
    if not body:
        return "", False
    bare = [re.sub(r'"[^"]*"', '""', line).partition(" #")[0] for line in body]
    heading = next(filter(_is_heading, reversed(head[: head.index(body[0])])), remark)

    def usual(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in bare) > len(bare)

    for delimiter in ";\t|":
        if usual(methodcaller("count", delimiter)):
            return delimiter, False
    single = usual(lambda line: line == '""' or is_number(line))
    if usual(_is_spaced):  # unless each row is as 12 mm, or as 1 234,5 under one heading
        with_unit = usual(lambda line: (number := number_in(line)) and number.after)
        return "" if with_unit or (single and len(_split(heading, " ")) == 1) else " ", False
    # "length, mm" is more likely one heading, over rows that have no space after their commas.
    several, listed = len(_split(heading, ",")) > 1, ", " not in heading
    if not single or usual(lambda line: line.rstrip().endswith(",")):
        return "," if usual(methodcaller("count", ",")) or (several and listed) else "", False
    if several and listed:
        return ",", False
    # Each row is one number, or with a comma in it perhaps two.
    uneven = any("," not in line or re.search(r",0\d", line) for line in bare)
    alone = uneven or decimal == "," or (heading and not several)
    return ("", False) if alone else (",", True)


def _is_heading(line: str) -> bool:
    cells = _split(line, ",")
    return not is_number(cells[0]) and not all(map(is_missing, cells))


def _is_spaced(line: str) -> bool:
    """Whether it has several words, with no comma but inside a number."""
    words = [word for word in line.strip().split(" ") if word]
    inside = (is_number(word) and word == word.strip(",") for word in words if "," in word)
    return len(words) > 1 and all(inside)
