"""Which column is which: what the user has said, and what the headings make plain."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.data.cells import is_number, number_in, quoted, text_of
from service.data.numbers import UNREAD, Numbers
from service.data.table import Column, DataTable
from solvers.arrays import Floats
from solvers.errors import ModelError, did_you_mean

Name = str | int  # a heading, or a number from 1

_VALUE = re.compile(r"values?|measurements?|readings?")
_COUNT = re.compile(
    r"counts?|frequency|freq|tally|(number of |no of |n )?individuals"
    r"|h(ä|ae)ufigkeit|fr[ée]quence|effectifs?|frecuencia|frequenza|frequência|frequentie"
)
_MAYBE_COUNT = re.compile(
    r"n|no|nr|num|(number|no|count|n|of) .*|number|weights?|cells|.* count|(anzahl|aantal)( .*)?"
)
_TIME = re.compile(
    r"t|time|times|time ?point|(time )?(days?|hours?|weeks?|minutes?)|time \w{1,3}"
    r"|zeit(punkt)?|temps|tiempo|tempo|tijd"
)
_LABEL = re.compile(r"|unnamed.*|(.* )?(id|index)|row|cell|sample|replicate|rep|individual|well")
TOTAL = re.compile(
    r"(grand |sub ?)?totals?|sum|mean|average|median|sd|sem|st ?dev|σ"
    r"|summe|gesamt(summe|ergebnis)?|mittelwert|somme|moyenne|suma|somma|soma|totale|totaal"
)
_LISTED = 30
_FEWEST_STEPS = 5  # fewer measurements may be evenly spaced by chance


@dataclass(frozen=True)
class Choices:
    """The options of `load_data`, checked for their types. `at` may be the steady state."""

    value: Name | None = None
    count: Name | None = None
    wide: bool = False
    time: Name | None = None
    at: float | None = None
    by: Sequence[Name] = ()
    where: Mapping[Name, Sequence[Any]] = field(default_factory=dict)
    bin: float | None = None
    decimal: str = ""
    guess: bool = True  # whether a heading alone can make a column the counts or the times


@dataclass(frozen=True)
class Roles:
    """`counts` has each column of counts, with its time if the table is wide."""

    table: DataTable
    value: Column
    counts: Sequence[tuple[Column, float | None]]
    time: Column | None
    by: Sequence[Column]
    where: Sequence[tuple[Column, Sequence[Any]]]

    @property
    def used(self) -> list[Column]:
        counts = (column for column, _ in self.counts)
        return [self.value, *counts, *filter(None, [self.time]), *self.by]


def stem(heading: Any) -> str:
    """A heading without its case, its unit and its punctuation."""
    word = re.split(r"[(\[]| / |, ", text_of(heading))[0]
    return " ".join(re.split(r"[\W_]+", word.casefold())).strip()


def listing(table: DataTable) -> str:
    columns = table.columns[:_LISTED]
    if not any(column.heading for column in columns):
        return f"The columns have no headings: give a number from 1 to {len(table.columns)}."
    named = ", ".join(f"{c.number} {quoted(c.heading)}" for c in columns)
    more = ", …" if len(table.columns) > _LISTED else ""
    return f"The columns are {named}{more}."


def find(table: DataTable, name: Name, option: str) -> Column:
    """A heading wins over a number, and an exact one over one that differs in case or unit."""
    text = text_of(name)
    spellings = text_of, lambda x: text_of(x).casefold(), stem
    for same in spellings if isinstance(name, str) else ():
        found = [c for c in table.columns if same(text) and same(text) in map(same, c.names)]
        if len(found) > 1:
            numbers = " and ".join(str(column.number) for column in found[:_LISTED])
            raise ModelError(option, f"Columns {numbers} are headed {quoted(text)}. Give a number.")
        if found:
            return found[0]
    if text.isdecimal() and 1 <= int(text[:9]) <= len(table.columns):
        return table.columns[int(text) - 1]
    advice = did_you_mean(text, [column.heading for column in table.columns])
    if option == "time" and is_number(text):
        advice = "For one time for all the rows, use --at."
    message = f"There is no column {quoted(text)}. {advice} {listing(table)}"
    raise ModelError(option, message.replace("  ", " "))


def roles_of(table: DataTable, choices: Choices) -> Roles:
    if choices.wide and not looks_wide(table):
        table = _with_times_above(table)
    named = {
        option: find(table, name, option)
        for option in ("value", "count", "time")
        if (name := getattr(choices, option)) is not None
    }
    by = [find(table, name, "by") for name in choices.by]
    where = [(find(table, name, "where"), wanted) for name, wanted in choices.where.items()]
    taken = [*named.values(), *by]
    if twice := [column.called for column in taken if taken.count(column) > 1]:
        raise ModelError("data", f"{twice[0].capitalize()} is given two roles. Give it one.")
    rest = [c for c in table.columns if c not in taken]
    filters = [column for column, _ in where]
    if choices.wide:
        rest = [c for c in rest if c not in filters]
        numeric = [c for c in rest if c.numeric]
        indexed = len(numeric) > 2 and not numeric[0].heading and not number_in(numeric[1].heading)
        value = named.get("value") or (numeric or table.columns)[1 if indexed else 0]
        counts = _times([c for c in rest if c.place > value.place], table, choices)
        return Roles(table, value, counts, None, by, where)
    # A column of counts that is faulty or empty is refused later, and is not passed over here.
    spare = [c for c in rest if (c.numeric or _headed([c], _COUNT)) and c not in filters]
    if not choices.guess:
        spare = rest = []
    time = named.get("time")
    if time is None and (spare[1:] or "value" in named or not _headed(spare, _TIME)):
        time = _only(table, _headed(rest, _TIME), "time", needed=choices.at is None)
    spare = [c for c in spare if c != time]
    value, count = _value_and_count(table, spare, named.get("value"), named.get("count"))
    return Roles(table, value, [(count, None)] if count else [], time, by, where)


def looks_wide(table: DataTable) -> bool:
    """Whether the headings after the first are times."""
    later = [c for c in table.columns if c.numeric and not TOTAL.fullmatch(stem(c.heading))][1:]
    return bool(later) and all(number_in(column.heading) for column in later[-2:])


def looks_counted(table: DataTable, value: Column, count: Column) -> bool:
    """Whether the first rows are those of a histogram: even steps, each with a whole number.

    The steps 1, 2, 3 may as well number the rows, so they need a heading that speaks of counts.
    """
    reader = Numbers("value", value.called, table.sheet.delimiter, table.mark, "")
    rows = [number for number, _ in table.head]
    values, counts = (reader.read(table.cells(column), rows) for column in (value, count))
    known = np.isfinite(values) & np.isfinite(counts) & (values != UNREAD)
    values, counts = values[known], counts[known]
    whole = (counts >= 0) & (counts % 1 == 0)
    if has_other_role(value) or not in_even_steps(values) or not whole.all():
        return False
    return values[:2].tolist() != [1, 2] or bool(_headed([count], _MAYBE_COUNT))


def in_even_steps(values: Floats) -> bool:
    """Whether these rise as the classes of a histogram do, and as no measurements would."""
    steps = np.diff(values)
    return len(values) >= _FEWEST_STEPS and steps[0] > 0 and np.allclose(steps, steps[0], atol=0)


def has_other_role(column: Column) -> bool:
    """Whether its heading speaks of something other than measurements."""
    return any(_headed([column], pattern) for pattern in (_TIME, _COUNT, _LABEL))


def _with_times_above(table: DataTable) -> DataTable:
    (row, cells), first = table.head[0], next(c for c in table.columns if c.numeric)
    if len(table.head) > 1 and not is_number(table.cells(first)[0]):
        return table.headed_by_first_row()
    if not any(column.heading for column in table.columns):
        raise ModelError(
            "wide",
            f"Row {row} starts with the number {quoted(cells[first.place])}, so it is no row of "
            "headings. Head the first column with a word, and each of the others with its time.",
        )
    return table


def _times(columns: list[Column], table: DataTable, choices: Choices) -> list[tuple[Column, float]]:
    """Columns of notes and of totals are passed over."""
    columns = [c for c in columns if c.numeric and not TOTAL.fullmatch(stem(c.heading))]
    if not columns:
        raise ModelError("wide", f"No column of counts follows the values. {listing(table)}")
    row = table.top[-1][0] if table.top else 1
    reader = Numbers("time", "the headings", table.sheet.delimiter, table.mark, choices.decimal)
    times = reader.read([column.heading for column in columns], [row] * len(columns))
    for column, time in zip(columns, times, strict=True):
        if time == UNREAD or not time >= 0:
            raise ModelError(
                "wide",
                f"The heading of column {column.number}, {quoted(column.heading)}, is no time, or "
                "is not written as the others are. Head each column as 4, “day 4” or “4 h”.",
            )
    return list(zip(columns, times.tolist(), strict=True))


def _headed(columns: Iterable[Column], pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in columns if pattern.fullmatch(stem(column.heading))]


def _only(
    table: DataTable, columns: list[Column], option: str, needed: bool = True
) -> Column | None:
    if len(columns) > 1 and needed:
        raise _choose(table, option)
    return columns[0] if len(columns) == 1 else None


def _choose(table: DataTable, option: str) -> ModelError:
    what = {"value": "measurements", "count": "counts", "time": "times"}[option]
    more = " For a histogram, add --count." if option == "value" else ""
    if option == "value" and looks_wide(table):
        more = " If each column has the counts at one time, use --wide."
    message = f"Say with --{option} which column has the {what}.{more} {listing(table)}"
    return ModelError(option, message)


def _value_and_count(
    table: DataTable, spare: list[Column], value: Column | None, count: Column | None
) -> tuple[Column, Column | None]:
    """A column that might be a histogram's counts is never passed over without a word."""
    if value is None and len(spare) == 1:
        return spare[0], count
    count = count or _only(table, _headed(spare, _COUNT), "count")
    spare = [column for column in spare if column != count]
    if value is None:
        labels = _headed(spare, _LABEL)
        unlabelled = [c for c in spare if c not in labels or not _is_index(table, c)]
        found = _headed(spare, _VALUE) or unlabelled
        if len(found) != 1 or found[0] in labels:
            raise _choose(table, "value")
        value = found[0]
        if count is None and _headed((c for c in spare if c != value), _MAYBE_COUNT):
            raise _choose(table, "count")
    return value, count


def _is_index(table: DataTable, column: Column) -> bool:
    """A column with no heading may be anything, unless it numbers the rows under other headings."""
    if column.heading:
        return True
    numbers = [text_of(cell) for cell in table.cells(column)]
    counting = ([str(first + i) for i in range(len(numbers))] for first in (0, 1))
    others = [c for c in table.columns if c.numeric and c != column]
    counted = len(others) == 1 and bool(_headed(others, _COUNT) or _headed(others, _MAYBE_COUNT))
    return numbers in counting and any(c.heading for c in others) and not counted
