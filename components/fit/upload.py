"""Reads a file for the page: its first rows, the part that each column plays, and the data.

The file comes as the request's own body, since it may be far larger than any other request.
"""

import re
import threading
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import flask
from pydantic import BaseModel, Field, ValidationError
from werkzeug.exceptions import RequestEntityTooLarge

from components.calls import Answer, respond
from components.fit.kept import KeptData
from components.packing import pack
from components.study.form import typed_number
from service.data.cells import text_of
from service.data.columns import Choices, has_other_role, looks_counted, looks_wide, roles_of, stem
from service.data.loading import choices_of, read_table, too_large
from service.data.samples import data_of
from service.data.table import MAX_HEADING, DataTable, cell_at
from service.data.workbooks import SeveralSheets
from service.limits import Busy
from service.settings import settings
from solvers.errors import ModelError, printable
from solvers.model.values import Text

FIRST_ROWS, MAX_COLUMNS = 4, 200
_PICK_A_MARK = "Choose the decimal mark."
_TURN_SECONDS = 60
_turns = threading.Semaphore(2)  # a large file takes several times its size in memory


class Picked(BaseModel):
    """The page's controls. Columns go by their numbers, and 0 is none."""

    value: int = 0
    count: int = 0
    when: int | Literal["steady", "at", "wide"] = "steady"
    at: Text = ""
    by: list[int] = []
    where: int = 0
    equals: Text = ""
    bin: Text = ""


class PreviewColumn(BaseModel):
    heading: str
    numeric: bool


class Preview(BaseModel):
    """A table's columns, and its first rows, each of which begins with its number."""

    about: str
    sheet: str | None
    sheets: list[str]
    columns: list[PreviewColumn]
    rows: list[list[int | str]]


class Upload(BaseModel):
    """With nothing `picked`, the columns are guessed, with the help of the model's `names`."""

    name: Text = Field(max_length=200)
    sheet: Text | None = None
    decimal: Literal["", "point", "comma"] = ""
    picked: Picked | None = None
    names: list[str] = []


def read_data() -> flask.Response:
    return respond(_read_in_turn)


def _read_in_turn() -> bytes:
    if not _turns.acquire(timeout=_TURN_SECONDS):
        raise Busy("data", "The server is busy with other files. Try again shortly.")
    try:
        return pack(read(*_received()))
    finally:
        _turns.release()


def _received() -> tuple[bytes, Upload]:
    try:
        upload = Upload.model_validate_json(flask.request.args.get("options", ""))
        # One more, or a body that states no length would be cut at the limit in silence.
        flask.request.max_content_length = settings().max_data_bytes + 1
        return flask.request.get_data(), upload
    except ValidationError as error:
        raise ModelError("request", error.errors()[0]["msg"]) from None
    except RequestEntityTooLarge:
        raise too_large(upload.name) from None


def read(content: bytes, upload: Upload) -> Answer:
    """A table whose columns give no data comes back with its `fault`, to be corrected."""
    mark = choices_of(decimal=upload.decimal or None).decimal
    try:
        table = read_table(content, upload.name, upload.sheet, mark)
    except SeveralSheets as several:
        table = read_table(content, upload.name, several.names[0], mark)
    picked = upload.picked or _guessed(table, upload.names)
    answer: Answer = {"data": None, "fault": None}
    try:
        choices = replace(_choices(picked), decimal=mark)
        roles = roles_of(table, choices)
        table = roles.table
        answer["data"] = KeptData.of(data_of(roles, choices), upload.name)
    except ModelError as error:
        answer["fault"] = {"field": error.field, "message": _for_the_page(error.message)}
    return answer | {"table": _preview(table), "picked": picked, "decimal": upload.decimal}


def _choices(picked: Picked) -> Choices:
    wide, at = picked.when == "wide", None
    if picked.when == "at" and (at := typed_number(picked.at, "at")) is None:
        raise ModelError("at", "Enter the time at which these were measured.")
    choices = choices_of(
        value=picked.value or None,
        count=None if wide else picked.count or None,
        wide=wide,
        time=picked.when if isinstance(picked.when, int) else None,
        at=at,
        steady=picked.when == "steady",
        by=[number for number in picked.by if number],
        where={picked.where: picked.equals} if picked.where and picked.equals.strip() else None,
        bin=typed_number(picked.bin, "bin"),
    )
    return replace(choices, guess=False)


def _guessed(table: DataTable, names: list[str]) -> Picked:
    """What the headings make plain; or else a histogram, if the numbers look like one; or else the
    first column of numbers at steady state."""
    numeric = [column for column in table.columns if column.numeric]
    known = {stem(name) for name in names if name != "N"}
    by = [column.number for column in numeric if stem(column.heading) in known][: len(numeric) - 1]
    tries = [Choices(wide=True)] if looks_wide(table) else []
    tries += [Choices(by=by)]
    with suppress(ModelError):
        if numeric[1:] and looks_counted(table, *numeric[:2]):
            tries += [Choices(by=by, value=numeric[0].number, count=numeric[1].number)]
    tries += [Choices(by=by, value=c.number) for c in sorted(numeric, key=has_other_role)]
    for choices in tries:
        with suppress(ModelError):
            roles = roles_of(table, choices)
            count = roles.counts[0][0].number if roles.counts and not choices.wide else 0
            when: Any = "wide" if choices.wide else roles.time.number if roles.time else "steady"
            groups = [column.number for column in roles.by]
            return Picked(value=roles.value.number, count=count, when=when, by=groups)
    return Picked(value=numeric[0].number)


def _preview(table: DataTable) -> Preview:
    columns = table.columns[:MAX_COLUMNS]
    rows: list[Any] = [
        [number, *(printable(text_of(cell_at(cells, c.place))[:MAX_HEADING]) for c in columns)]
        for number, cells in table.head[:FIRST_ROWS]
    ]
    return Preview(
        about=table.sheet.about,
        sheet=table.sheet.name or None,
        sheets=list(table.sheet.others),
        columns=[PreviewColumn(heading=c.heading, numeric=c.numeric) for c in columns],
        rows=rows,
    )


def _for_the_page(message: str) -> str:
    """The page has controls where the command line has options."""
    message = re.sub(r"(Give the decimal mark, as|Say which) with --.*", _PICK_A_MARK, message)
    return message.replace("with --bin", "under Bin width")
