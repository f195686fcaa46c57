"""`structpop fit`. Nothing heavy is imported until it runs."""

import json
import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from solvers.errors import ModelError
from structpop._options import model_options

_BAR = "{l_bar}{bar}| {elapsed}"


def options(command: ArgumentParser) -> None:
    model_options(command)
    add = command.add_argument
    add("data", metavar="DATA", help="a CSV, TSV or XLSX file")
    add(
        "--free",
        action="append",
        required=True,
        metavar="NAME[=LOW:HIGH][,...]",
        help="the parameters, variables' starts or N to fit, each with its bounds if it has any",
    )
    add("--method", default="discrete", help="or a continuum method (default: %(default)s)")
    add("--value", metavar="COLUMN", help="the measurements: a heading, or a number from 1")
    add("--count", metavar="COLUMN", help="in a histogram, how many had each value")
    when = command.add_mutually_exclusive_group().add_argument
    when("--wide", action="store_true", help="values, then a column of counts headed by each time")
    when("--time", metavar="COLUMN", help="the time of each row")
    when("--at", metavar="T", help="one time for all the rows")
    when("--steady", action="store_true", help="the rows are from the steady state")
    several: dict[str, Any] = {"action": "append", "default": []}
    add("--by", metavar="COLUMN", help="sets the parameter of its name", **several)
    add("--where", metavar="COLUMN=VALUE", help="keep only these rows", **several)
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--bin", metavar="WIDTH", help="the width of the bin that a value stands for")
    add("--decimal", metavar="MARK", help="point or comma, where a file leaves that in doubt")


def run(options: Namespace) -> None:
    from tqdm import tqdm

    from service.data.loading import load_data
    from service.files import write_model
    from service.fitting import plan_fit
    from solvers.progress import watching
    from structpop._inputs import alarm, check_output, ending, model_of, number, write

    model = model_of(options)
    check_output(options.output, ending(options.output, ["toml"]) or "json")
    as_given = "value", "count", "wide", "time", "steady", "by", "sheet", "decimal"
    data = load_data(
        options.data,
        at=options.at if options.at in (None, "steady") else number(options.at, "at"),
        where=_conditions(options.where),
        bin=None if options.bin is None else number(options.bin, "bin"),
        **{name: getattr(options, name) for name in as_given},
    )
    planned = plan_fit(model, data, options.free, options.method)
    with (
        tqdm(total=1, bar_format=_BAR, leave=False, delay=1, miniters=0, disable=None) as bar,
        watching(lambda done: bar.update(max((done or 0) - bar.n, 0))),
        alarm(),
    ):
        result = planned.run()
    if ending(options.output, ["toml"]):
        for notice in result.notices:
            print(f"notice: {notice.code}: {notice.message}", file=sys.stderr)
        text = write_model(result.model)
    else:
        text = json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    write(options.output, [text.encode()])


def _conditions(texts: list[str]) -> dict[str | int, list[str]]:
    """A column that is named several times may have any of its values."""
    conditions: dict[str | int, list[str]] = {}
    for text in texts:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not (column and equals):
            raise ModelError("where", f"Write COLUMN=VALUE, such as strain=WT, and not {text!r}.")
        conditions.setdefault(column, []).append(value)
    return conditions
