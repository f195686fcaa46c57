"""From a table's numbers to samples: one for each time and group."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.data.cells import quoted
from service.data.columns import Choices, Roles, in_even_steps
from service.data.rows import Reader, listed
from service.limits import require
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError, Notice
from solvers.fit.data import Data, Sample, gathered
from solvers.model.values import MAX_TIME
from solvers.solution import STEADY

MAX_COUNT = 1e12  # in one row: sums stay whole numbers
_MAX_VALUE = 1e100  # its square must not overflow
NO_TIME = (
    "The data have no times. Give one for all the rows with --at, or --steady for the steady "
    "state, or name their column with --time."
)


def data_of(roles: Roles, choices: Choices) -> Data:
    if not (choices.wide or roles.time or choices.at is not None):
        raise ModelError("time", NO_TIME)
    _require_two_columns(roles, choices)
    reader = Reader(roles, choices)
    rows, numbers = reader.read()
    if not len(rows) and roles.where:
        raise _no_rows(roles)
    rows, entries = _entries(roles, rows, numbers)
    notices = [*reader.notices]
    if choices.at is not None:
        notices += _pooled_times(roles, entries[2], choices.at)
        entries[2] = choices.at
    missing = np.isnan(entries).any(axis=0)
    _require_filled(roles, rows, entries)
    skipped = np.sort(np.append(rows[missing], reader.blanks).astype(np.int64))
    rows, entries = rows[~missing], entries[:, ~missing]
    _require_in_range(rows, entries)
    if not entries[1].sum():
        raise ModelError("data", f"Nobody is left: {roles.value.called} has no value with a count.")
    if len(skipped):
        what = "entry is" if len(skipped) == 1 else "entries are"
        where = listed(np.unique(skipped).tolist())
        message = f"{len(skipped):,} empty or NA {what} skipped: {where}."
        notices.append(Notice("missing-cells", message))
    data = gathered(_samples(roles, rows, entries), choices.bin)
    idle = (c for c in roles.table.columns if c not in [*roles.used, *dict(roles.where)])
    unused = [column.heading for column in idle if column.numeric]
    if unused and not roles.counts and in_even_steps(entries[0]):
        message = (
            f"The values under {roles.value.called} rise in even steps, as the classes of a "
            "histogram or the numbers of rows do, but each is taken as one individual. Another "
            "column may have the counts, or the measurements."
        )
        notices.append(Notice("uncounted-rows", message, kind="doubt"))
    notices += data.notices
    return replace(data, label=roles.value.heading, notices=tuple(notices), unused=tuple(unused))


def _entries(roles: Roles, rows: Ints, numbers: Floats) -> tuple[Ints, Floats]:
    """Each entry's row, and its value, count, time and settings, as (3 + groups, entries)."""
    values, ones = numbers[0], np.ones(len(rows))
    settings = numbers[len(numbers) - len(roles.by) :]
    times = numbers[1 + len(roles.counts)] if roles.time else np.nan * ones
    parts = [
        np.vstack([values, counts, times if time is None else time * ones, *settings])
        for counts, (_, time) in zip(numbers[1:], roles.counts, strict=False)
    ] or [np.vstack([values, ones, times, *settings])]
    return np.tile(rows, len(parts)), np.hstack(parts)


def _samples(roles: Roles, rows: Ints, entries: Floats) -> Iterator[Sample]:
    keys = np.vstack([entries[3:], entries[2]])
    order = np.lexsort(keys[::-1])
    starts = np.flatnonzero((keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)) + 1
    what, cure = f"There are {len(starts) + 1:,} times and groups", "Round the times, or use fewer."
    require("max_samples", len(starts) + 1, "time", what, cure)
    for own in np.split(order, starts):
        time, *settings = (entries[2:, own[0]] + 0.0).tolist()
        named = {c.heading or c.called: x for c, x in zip(roles.by, settings, strict=True)}
        yield Sample(time, entries[0, own], entries[1, own], rows[own], named)


def _require_two_columns(roles: Roles, choices: Choices) -> None:
    table = roles.table
    if table.sheet.doubtful and len(roles.used) + len(roles.where) == 1 and choices.decimal != ".":
        row, cells = table.head[0]
        raise ModelError(
            "decimal",
            f"Row {row} has {quoted(','.join(cells))}, which may be one number with a decimal "
            "comma, or two numbers. Say which with --decimal comma or --decimal point.",
        )


def _require_filled(roles: Roles, rows: Ints, entries: Floats) -> None:
    """A time that is written once for a block of rows would otherwise lose nearly all of them."""
    measured = ~np.isnan(entries[:2]).any(axis=0)
    for column, numbers in zip([roles.time, *roles.by], entries[2:], strict=True):
        lacking = rows[measured & np.isnan(numbers)]
        if column and 2 * len(lacking) > measured.sum():
            message = f"Row {lacking[0]}, like most, has nothing under {column.called}."
            raise ModelError("data", f"{message} Fill it in for every row.")


def _require_in_range(rows: Ints, entries: Floats) -> None:
    values, counts, times = entries[:3]
    checks = (
        (values, np.abs(values) > _MAX_VALUE, "the value {:g}, which is too large. Rescale them."),
        (counts, (counts < 0) | (counts > MAX_COUNT), "the count {:g}. Give one from 0 to 1e12."),
        (
            counts,
            counts % 1 != 0,
            "the count {:.10g}, which is no whole number. Give numbers of individuals, "
            "not shares: the intervals depend on how many were measured.",
        ),
        (
            times,
            (times < 0) | ((times > MAX_TIME) & (times != STEADY)),
            "the time {:g}. Give times from the model's start, from 0 to 1e9.",
        ),
    )
    for numbers, bad, fault in checks:
        if bad.any():
            first = np.flatnonzero(bad)[rows[bad].argmin()]
            raise ModelError("data", f"Row {rows[first]} has {fault.format(numbers[first])}")


def _pooled_times(roles: Roles, times: Floats, at: float) -> Iterator[Notice]:
    if roles.time and len(np.unique(times[~np.isnan(times)])) > 1:
        when = "the steady state" if at == STEADY else f"t = {at:g}"
        message = f"{roles.time.called} has several times, but all the rows are taken at {when}."
        yield Notice("pooled-rows", message, kind="doubt")


def _no_rows(roles: Roles) -> ModelError:
    column, wanted = roles.where[-1]
    known = list(dict.fromkeys(map(quoted, roles.table.cells(column))))[:10]
    both = " and meets the other conditions" if len(roles.where) > 1 else ""
    message = f"No row has {' or '.join(map(quoted, wanted))} under {column.called}{both}."
    return ModelError("where", f"{message} Its first rows have {', '.join(known)}.")
