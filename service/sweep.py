"""A model over a grid of values: the grid, the summary of one point, and the table."""

import itertools
import json
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache
from typing import Any

import numpy as np

from service.exports import model_sheet, table_csv
from service.fate import fate
from service.files import check_formula, load_model, model_from_dict
from service.jobs import JobState, task
from service.jobs.pool import Pool
from service.jobs.state import state_of
from service.jobs.tasks import name_of
from service.limits import require, time_limit
from service.solving import solve_chain, solve_sampled
from service.spreadsheets import workbook
from solvers.errors import ModelError
from solvers.fate.answers import FromStart
from solvers.fate.target import FIELD, read_target
from solvers.formulas import canonical
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.model.scale import Units
from solvers.solution import Sampling, Solution
from solvers.studies.errors import film_sampling
from solvers.system import Problem

Point = dict[str, float]
Row = dict[str, Any]

MOMENTS = ("total", "mean", "variance", "peak")
CONTINUUM = ("c", "composite_error")
# Each of Fate's figures, with the column that holds it even when a float cannot.
FATE = {
    "probability": "log10_probability",
    "mean_time": "log10_mean_time",
    "growth_rate": "log10_abs_growth_rate",
}
MEANINGS = {
    "total": "The chain's population, the sum of uₙ, {when}.",
    "mean": "The mean of {position} {when}.",
    "variance": "The variance of {position} {when}.",
    "peak": "The greatest {density} {when}.",
    "c": "The stable stagnation point nearest to the mean {when}, in s = n/N.",
    "composite_error": "The composite's error {when}: its greatest gap over the peak, or the "
    "misplaced share of the mass if that is more. 0.01 is 1 %.",
    "probability": "The chance that an individual from the start ever reaches the target.",
    "mean_time": "The mean time{in_unit} that those who arrive take. It is empty past 1e308.",
    "growth_rate": "The rate{per_unit} at which the population off the target grows in the end.",
    **{log: f"The logarithm of |{name}|, to base 10." for name, log in FATE.items()},
    "target": "The classes that count as the target.",
    "error": "Why the point has no result.",
}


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


def check_target(model: Model, target: str) -> None:
    """A target that is wrong fails here, and not at each point."""
    check_formula(target, FIELD)
    with time_limit():
        read_target(Problem.of(model), target, every_class=False)


def payloads(
    model: Model, points: Iterable[Point], continuum: Sequence[str] = (), target: str | None = None
) -> list[dict[str, Any]]:
    """What `solve_point` takes. `continuum` names which of CONTINUUM to find too.

    Given a `target`, or "" for the natural one, FATE is found in place of all else.
    """
    data = {key: x for key, x in model.to_dict().items() if key not in ("name", "description")}
    return [{"model": data, "values": p, "continuum": continuum, "fate": target} for p in points]


@task
def solve_point(payload: Mapping[str, Any]) -> Row:
    """The chain's MOMENTS and variables at t_end, and the extras asked for. None is undefined."""
    model = _shared_model(json.dumps(payload["model"])).with_values(**payload["values"])
    target = payload.get("fate")
    row = _state(model, payload["continuum"]) if target is None else _fate(model, target)
    return {name: float(x) if math.isfinite(x) else None for name, x in row.items()}


@lru_cache(maxsize=1)  # the points of a sweep come one after another
def _shared_model(text: str) -> Model:
    return model_from_dict(json.loads(text))


def _state(model: Model, extras: Sequence[str]) -> Row:
    """The moments are in the model's own scale."""
    times, stretch = np.array([model.t_end]), Units(model).stretch
    sampling, solution = Sampling(times, np.array([0, model.N])), None
    if "composite_error" in extras:
        sampling = film_sampling(model, times)
        solution = solve_sampled(model, sampling, [CHAIN, "composite"])
    if solution and solution.moments:
        moments, variables = solution.moments, solution.variables
    else:
        chain = solve_chain(model, sampling)
        if chain.moments is None:
            raise ModelError("model", chain.notices[0].message)
        moments, variables = chain.moments.stretched(stretch), chain.feedback
    row = {name: getattr(moments, name)[0] for name in MOMENTS}
    if extras:
        found = _continuum(solution or solve_sampled(model, sampling, []), row["mean"] / stretch)
        row |= {name: found[name] for name in extras}
    return row | {f"variables.{name}": variables[name][0] for name in model.variables}


def _continuum(solution: Solution, mean: float) -> Row:
    """c is the stable zero of the drift nearest to the `mean` of s."""
    paths = solution.trajectories
    zeros = paths.stagnation[0][paths.stable[0] & np.isfinite(paths.stagnation[0])]
    c = min(zeros, key=lambda zero: abs(zero - mean), default=math.nan)
    return {"c": c, "composite_error": solution.errors.get("composite", [math.nan])[0]}


def _fate(model: Model, target: str) -> Row:
    found = fate(model, target or None, points=2)
    if CHAIN not in found.growth_rate and CHAIN not in found.from_start:
        reasons = [note.message for note in found.notices if note.kind == "left-out"]
        raise ModelError("model", " ".join(reasons[:1]))
    row = vars(found.from_start.get(CHAIN, FromStart())) | {
        "growth_rate": found.growth_rate.get(CHAIN, math.nan),
        "log10_abs_growth_rate": found.log10_abs_growth_rate.get(CHAIN, math.nan),
    }
    return {name: row[name] for name in (*FATE, *FATE.values())}


def table(points: Sequence[Point], state: JobState) -> tuple[list[str], list[list[Any]]]:
    """The header and a row for each point. A last column, "error", appears if any has no result."""
    columns = list(next(iter(state.results.values()), MOMENTS))
    complete = len(state.results) == len(points)
    rows = []
    for index, point in enumerate(points):
        result, error = state.results.get(index), state.errors.get(index)
        row = [*point.values(), *((result or {}).get(name) for name in columns)]
        if error:
            row.append(str(ModelError(**error)))
        elif not complete:
            row.append(None if result else "Not solved.")
        rows.append(row)
    header = [*points[0], *columns]
    return header if complete else [*header, "error"], rows


def table_file(model: Model, points: Sequence[Point], state: JobState, format: str) -> bytes:
    """The table as "csv", or as "xlsx" with further sheets for the model and the columns."""
    header, rows = table(points, state)
    if format != "xlsx":
        return table_csv(header, rows)
    key = ["column", "meaning"], _meanings(model, header, len(points[0]))
    return workbook({"sweep": (header, rows), "model": model_sheet(model), "columns": key})


def _meanings(model: Model, header: Sequence[str], varied: int) -> Iterator[tuple[str, str]]:
    for name in header[:varied]:
        what = "starting value" if canonical(name) in model.variables else "value"
        yield name, f"Varied, in place of its {what} on the model sheet."
    label, unit = model.axes.label, model.axes.time_unit
    at_end = f"at t = {Units(model).time(model.t_end)}"
    position = "n" if model.in_counts else "s"
    words = {
        "when": "at that row's t_end" if "t_end" in header[:varied] else at_end,
        "position": f"{position} ({label})" if label and model.axes.stop is None else position,
        "density": "number in a class, uₙ," if model.in_counts else "density ρ = N·uₙ",
        "in_unit": f" ({unit})" if unit else "",
        "per_unit": f" (per {unit})" if unit else "",
    }
    for name in header[varied:]:
        yield name, MEANINGS.get(name, "The variable's value {when}.").format(**words)


def run_sweep(model: Model, points: Sequence[Point], on_finished: Callable[[int], Any]) -> JobState:
    """Solve the points on every core, with no server. `on_finished` hears how many are done."""
    with closing(Pool(serving=False)) as pool:
        job_id = pool.submit(name_of(solve_point), payloads(model, points), "", "")
        while True:
            status, progress, outcomes, _ = pool.poll(job_id)
            on_finished(len(outcomes))
            if status != "running":
                return state_of(status, progress, outcomes)
            time.sleep(0.05)


def sweep(model: Model, vary: Mapping[str, Iterable[float]]) -> list[Row]:
    """Solve the chain at every combination of the values in `vary`, in parallel.

    Each row has the varied values, then total, mean, variance and peak at t_end, which in counts
    are those of n and uₙ. A variable's name varies its starting value. If any point fails,
    every row also has "error": the cause, or None.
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
