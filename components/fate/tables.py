"""The figures on the page, as a file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from components.fate.job import Findings
from components.fate.shown import TABLES, Shown, unpacked
from service.exports import model_sheet, table_csv
from service.spreadsheets import Sheet, workbook
from solvers.model import Model


def table_file(model: Model, shown: Shown, rest: Findings, kind: str) -> bytes:
    """CSV has the table by class. A workbook has every plot's, the model and the notices."""
    if kind == "csv":
        return table_csv(*_by_class(model, shown))
    sheets = {"by class": _by_class(model, shown), "answer": (["figure", "value"], _answer(shown))}
    if found := rest.arrivals:
        title = "log10_time" if found.logarithmic else "time"
        sheets["arrived"] = [title, "arrived.discrete"], zip(found.x, found.share, strict=False)
    if rest.sizes:
        times = rest.sizes.mean_time
        header = ["N", *(f"log10_mean_time.{method}" for method in times)]
        sheets["against N"] = header, zip(rest.sizes.N, *times.values(), strict=False)
    notices = [(n.code, ", ".join(n.methods), n.message) for n in shown.notices]
    sheets |= {"model": model_sheet(model), "notices": (["code", "methods", "message"], notices)}
    return workbook(sheets)


@np.errstate(over="ignore")
def _by_class(model: Model, shown: Shown) -> Sheet:
    n, on_target = np.array(shown.n), np.array(shown.on_target)
    columns = {"n": n, "s": n / model.N, "on_target": on_target.astype(int)}
    for name in TABLES:
        for method, decades in shown.table(name).items():
            values = 10**decades
            columns[f"{name}.{method}"] = np.where(on_target & np.isnan(values), 0, values)
            columns[f"log10_{name}.{method}"] = decades
    return list(columns), zip(*(x.tolist() for x in columns.values()), strict=True)


def _answer(shown: Shown) -> Iterator[tuple[str, Any]]:
    yield "target", shown.target or "none"
    for method, rate in shown.growth_rate.items():
        yield f"growth_rate.{method}", rate
        yield f"log10_abs_growth_rate.{method}", shown.growth_decades.get(method)
    for method, start in shown.from_start.items():
        yield f"from_start.probability.{method}", float(10 ** unpacked([start.probability])[0])
        yield f"from_start.log10_mean_time.{method}", start.mean_time
