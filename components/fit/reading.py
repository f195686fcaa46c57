"""How a file was read: its first rows, and the controls that give each column its part."""

from collections.abc import Iterator, Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component
from pydantic import BaseModel

from components import ids, widgets
from components.fit.upload import Picked, Preview
from components.study import blocks
from components.study.report import PartError

TIMES = {"steady": "Steady state", "at": "One time…", "wide": "The headings"}
MARKS = {"": "As it seems", "point": "Point", "comma": "Comma"}


class FileReading(BaseModel):
    """It is `editable` while the browser has the file, and `unsure` of its decimal mark."""

    table: Preview
    picked: Picked
    decimal: str
    fault: PartError | None
    editable: bool
    unsure: bool

    @property
    def headings(self) -> dict[Any, str]:
        """By the number of the column."""
        return {i: x.heading or f"Column {i}" for i, x in enumerate(self.table.columns, 1)}


def show(reading: FileReading) -> Iterator[ids.Update]:
    again = "" if reading.editable else ". Open the file again to change the columns"
    yield "fit-about", {"children": f"Read as {reading.table.about}{again}"}
    yield "fit-columns", {"children": [*_controls(reading)], "disabled": not reading.editable}
    yield "fit-rows", {"children": _first_rows(reading)}
    yield "fit-file-fault", {"children": reading.fault.message if reading.fault else ""}


def _controls(reading: FileReading) -> Iterator[Component]:
    table, picked, columns = reading.table, reading.picked, reading.headings
    taken = columns if picked.when == "wide" else (picked.value, picked.count, picked.when)
    spare = {i: heading for i, heading in columns.items() if i not in taken}
    groups = {i: heading for i, heading in spare.items() if table.columns[i - 1].numeric}
    if len(table.sheets) > 1:
        yield _menu("Sheet", "sheet", {name: name for name in table.sheets}, table.sheet)
    yield _menu("Values", "value", columns, picked.value)
    if picked.when != "wide":
        yield _menu("Counts", "count", {0: "One a row"} | columns, picked.count)
    yield _menu("Times", "when", TIMES | columns, picked.when)
    if picked.when == "at":
        yield _box("At t", "at", picked.at)
    for i, number in enumerate([*picked.by, 0][: len(groups)]):
        yield _menu("And by" if i else "Group by", f"by{i}", {0: "Nothing"} | groups, number)
    if spare:
        yield _menu("Only rows where", "where", {0: "All rows"} | spare, picked.where)
    if picked.where:
        yield _box("Equals", "equals", picked.equals)
    yield _box("Bin width", "bin", picked.bin, placeholder="auto")
    if reading.decimal or reading.unsure:
        yield _menu("Decimal mark", "decimal", MARKS, reading.decimal)


def _menu(label: str, name: str, choices: Mapping[Any, str], chosen: Any) -> Component:
    options = [html.Option(x, value=str(key), selected=key == chosen) for key, x in choices.items()]
    menu = html.Select(options, id=f"fit-control-{name}", name=name)
    return html.Div([html.Label(label, htmlFor=f"fit-control-{name}"), menu], className="fit-field")


def _box(label: str, name: str, value: str, **props: Any) -> Component:
    return widgets.text_box(
        f"fit-control-{name}", label=label, name=name, value=value, w=72, **props
    )


def _role(number: int, reading: FileReading) -> str:
    picked = reading.picked
    if number == picked.value:
        return "values"
    counted = number == picked.count
    if picked.when == "wide":
        counted = number > picked.value and reading.table.columns[number - 1].numeric
    if counted:
        return "counts"
    roles = {picked.where: "filter"} | dict.fromkeys(picked.by, "groups") | {picked.when: "times"}
    return roles.get(number, "unused")


def _first_rows(reading: FileReading) -> Component:
    roles = [_role(number, reading) for number in reading.headings]

    def marked(cells: list[Any]) -> Iterator[Component]:
        for role, cell in zip(roles, cells, strict=False):
            yield html.Span(cell, className="" if role == "unused" else "used")

    titles = [[html.Small(x), y] for x, y in zip(roles, reading.headings.values(), strict=True)]
    rows = ([row[0], *marked(row[1:])] for row in reading.table.rows if row)
    return blocks.table(["Row", *marked(titles)], rows)
