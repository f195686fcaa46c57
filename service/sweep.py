"""A model over a grid of values: the grid, the summary of one point, and the table."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from service.exports import model_sheet, table_csv
from service.files import load_model, model_from_dict
from service.jobs import JobState, task
from service.jobs.pool import Pool
from service.jobs.state import state_of
from service.jobs.tasks import name_of
from service.limits import require
from service.solving import solve_chain, solve_sampled
from service.spreadsheets import workbook
from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.formulas import canonical
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.solution import Sampling, Solution
from solvers.studies.frames import screen_classes

Point = dict[str, float]
Row = dict[str, Any]

MOMENTS = ("total", "mean", "variance", "peak")
CONTINUUM = ("c", "composite_error")
MEANINGS = {
    "total": "The chain's population, the sum of uₙ, {}.",
    "mean": "The mean of s {}.",
    "variance": "The variance of s {}.",
    "peak": "The greatest density ρ = N·uₙ {}.",
    "c": "The stable stagnation point nearest to the mean {}.",
    "composite_error": "The composite's greatest error {}, as a fraction of the peak: 0.01 is 1 %.",
    "error": "Why the point has no result.",
}
ERROR_CLASSES = 1000  # beyond this many, the error is sought where the layers are


def axis(name: str, start: float, stop: float, count: float, log: bool = False) -> list[float]:
    """`count` values from `start` to `stop`, evenly spaced or, with `log`, in equal ratios."""
    if not (count >= 1 and count % 1 == 0):
        raise ModelError("vary", f"The count for {name} must be a whole number of at least 1.")
    _require_points(count)
    if log and not (start > 0 and stop > 0):
        raise ModelError("vary", f"A logarithmic range for {name} must stay above 0.")
    if not math.isfinite(stop - start):
        raise ModelError("vary", f"The range for {name} must be finite.")
    values = (np.geomspace if log else np.linspace)(start, stop, int(count)).tolist()
    if name == "N":
        return [round(value) for value in values]
    # 0.3, and not 0.30000000000000004; the ends stay exactly as given.
    return [x if x in (start, stop) else float(f"{x:.15g}") for x in values]


def grid(model: Model, axes: Mapping[str, Sequence[float]]) -> list[Point]:
    """Every combination of the axes' values. The last axis changes fastest."""
    if not axes or not all(map(len, axes.values())):
        raise ModelError("vary", "Name a parameter to vary, and at least one value for it.")
    if len({canonical(name) for name in axes}) < len(axes):
        raise ModelError("vary", "One parameter is named twice, in two spellings. Vary it once.")
    _require_points(math.prod(map(len, axes.values())))
    model.with_values(**dict.fromkeys(axes, 1))  # an unknown name fails here, not at each point
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def payloads(
    model: Model, points: Iterable[Point], continuum: bool | Sequence[str]
) -> list[dict[str, Any]]:
    """What `solve_point` takes. `continuum` names which of CONTINUUM to find too; True is both."""
    data = {key: x for key, x in model.to_dict().items() if key not in ("name", "description")}
    extras = list(CONTINUUM if continuum is True else continuum or ())
    return [{"model": data, "values": point, "continuum": extras} for point in points]


@task
def solve_point(payload: Mapping[str, Any]) -> Row:
    """The chain's MOMENTS and variables at t_end, and the extras asked for. None is undefined."""
    model = model_from_dict(payload["model"]).with_values(**payload["values"])
    times, extras = np.array([model.t_end]), payload["continuum"]
    classes = np.array([0, model.N])
    if "composite_error" in extras:
        classes = screen_classes(Problem.of(model), times, ERROR_CLASSES, (0.0, 1.0))
    sampling = Sampling(times, classes)
    chain = solve_chain(model, sampling)
    if chain.moments is None:
        raise ModelError("model", chain.notices[0].message)
    row = {name: getattr(chain.moments, name)[0] for name in MOMENTS}
    if extras:
        methods = ["composite"] if "composite_error" in extras else []
        found = _continuum_summary(solve_sampled(model, sampling, methods), chain.density, row)
        row |= {name: found[name] for name in extras}
    row |= {f"variables.{name}": chain.feedback[name][0] for name in model.variables}
    return {name: float(x) if math.isfinite(x) else None for name, x in row.items()}


def _continuum_summary(solution: Solution, chain: Floats, moments: Row) -> Row:
    """c is the stable zero of the drift nearest the mean; the error is relative to the peak."""
    paths = solution.trajectories
    zeros = paths.stagnation[0][paths.stable[0] & np.isfinite(paths.stagnation[0])]
    error = math.nan
    if "composite" in solution.density and moments["peak"] > 0:
        error = np.abs(solution.density["composite"] - chain).max() / moments["peak"]
    c = min(zeros, key=lambda zero: abs(zero - moments["mean"]), default=math.nan)
    return {"c": c, "composite_error": error}


def table(points: Sequence[Point], state: JobState) -> tuple[list[str], list[list[Any]]]:
    """The header and a row for each point. A last column, "error", appears if any has no result."""
    columns = list(next(iter(state.results.values()), MOMENTS))
    complete = len(state.results) == len(points)
    rows = []
    for index, point in enumerate(points):
        result, error = state.results.get(index), state.errors.get(index)
        cause = str(ModelError(**error)) if error else None if result else "Not solved."
        row = [*point.values(), *((result or {}).get(name) for name in columns)]
        rows.append(row if complete else [*row, cause])
    return [*points[0], *columns, *([] if complete else ["error"])], rows


def table_file(model: Model, points: Sequence[Point], state: JobState, format: str) -> bytes:
    """The table as "csv", or as "xlsx" with further sheets for the model and the columns."""
    header, rows = table(points, state)
    if format != "xlsx":
        return table_csv(header, rows)
    key = ["column", "meaning"], _meanings(model, header, len(points[0]))
    return workbook({"sweep": (header, rows), "model": model_sheet(model), "columns": key})


def _meanings(model: Model, header: Sequence[str], varied: int) -> Iterator[tuple[str, str]]:
    for name in header[:varied]:
        yield name, "Varied, in place of its value on the model sheet."
    when = "at that row's t_end" if "t_end" in header[:varied] else f"at t = {model.t_end:g}"
    for name in header[varied:]:
        yield name, MEANINGS.get(name, "The variable's value {}.").format(when)


def run_sweep(model: Model, points: Sequence[Point], on_finished: Callable[[int], Any]) -> JobState:
    """Solve the points on every core, with no server. `on_finished` hears how many are done."""
    with closing(Pool(serving=False)) as pool:
        job_id = pool.submit(name_of(solve_point), payloads(model, points, False), "", "")
        while True:
            status, progress, outcomes = pool.poll(job_id)
            on_finished(len(outcomes))
            if status != "running":
                return state_of(status, progress, outcomes)
            time.sleep(0.05)


def sweep(model: Model, vary: Mapping[str, Iterable[float]]) -> list[Row]:
    """Solve the chain at every combination of the values in `vary`, in parallel.

    Each row has the varied values, then total, mean, variance and peak at t_end. If any point
    fails, every row also has "error": the cause, or None.
    """
    try:
        axes = {name: [float(x) for x in values] for name, values in vary.items()}
    except (AttributeError, TypeError, ValueError):
        raise ModelError("vary", 'Give the values by name, as in {"kf": [1, 2, 3]}.') from None
    model = load_model(model)
    points = grid(model, axes)
    header, rows = table(points, run_sweep(model, points, lambda finished: None))
    return [dict(zip(header, row, strict=True)) for row in rows]


def _require_points(count: float) -> None:
    what = f"The sweep has {count:,.0f} points" if count < 1e18 else "The sweep has too many points"
    require("max_sweep_points", count, "vary", what, "Use a coarser grid.")
