"""Solves a model within the limits, through the cache, with one line in the log."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from service.cache import remember
from service.files import load_model
from service.judging import judged_curves
from service.limits import named, require, time_limit, within
from service.sampling import read_classes, read_methods, read_times, spread_classes
from service.settings import settings
from solvers.arrays import Floats, Ints
from solvers.chain.cost import chain_seconds
from solvers.chain.limits import require_room
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.methods import (
    CHAIN,
    METHODS,
    default_methods,
    left_out,
    out_of_season,
    run,
    solution_of,
    trajectories,
)
from solvers.model import Model
from solvers.solution import STEADY, Curve, Moments, Sampling, Solution
from solvers.system import System, system_of

log = logging.getLogger("structpop")

# A solve expected to take longer than this leaves the request and becomes a job.
LONG_SECONDS = 1.0
# The continuum methods cost much the same at any N.
CONTINUUM_SECONDS = 0.05
# They count their work, and give up when it is too much. One that slips past its count is stopped
# by the clock, at many times what any model needs, so that it cannot hold back the others.
GIVE_UP_SECONDS, SECONDS_PER_TIME, SECONDS_PER_POINT = 15.0, 0.1, 1e-4
# To compute a value of the output and write it, roughly.
SECONDS_PER_VALUE = {"json": 1e-6, "csv": 1.3e-6, "npz": 8e-7, "xlsx": 2.5e-5}
FEWER_VALUES = "Ask for fewer classes with --points or --window, or for fewer times."


@dataclass(frozen=True)
class SolvePlan:
    """A checked request. `order` picks the times as they were given from the sampling's."""

    model: Model
    sampling: Sampling
    methods: tuple[str, ...]
    order: Ints
    notices: tuple[Notice, ...]

    @property
    def rows(self) -> int:
        return len(self.order) * len(self.sampling.classes)

    def writing_seconds(self, format: str) -> float:
        return self.rows * len(self.methods) * SECONDS_PER_VALUE[format]

    def solve(self) -> Solution:
        solution = solve_sampled(self.model, self.sampling, self.methods)
        if not np.array_equal(self.order, np.arange(len(self.order))):
            solution = _at_times(solution, self.order)
        return replace(solution, notices=self.notices + solution.notices)


def solve(
    model: Model,
    times: Iterable[float] | float | Literal["steady"] | None = None,
    methods: Iterable[str] | None = None,
    window: Sequence[float] | None = None,
    points: int | None = None,
) -> Solution:
    """Solve the model by each method, at the classes whose s lies in `window`.

    `times` come back in the order given; the default is 101 from 0 to t_end. `methods` default to
    discrete, outer and composite. `points` asks for that many classes, evenly spread, in place of
    all of them. Bad input raises `ModelError`.
    """
    return plan_solve(load_model(model), times, methods, window, points).solve()


def plan_solve(
    model: Model,
    times: Any = None,
    methods: Any = None,
    window: Any = None,
    points: Any = None,
    download: bool = False,
) -> SolvePlan:
    """Check a request without solving it. A `download` must also fit through the server."""
    given = read_times(model, times)
    chosen, notices = choose_methods(model, methods)
    for method in (METHODS[name] for name in chosen):
        if not method.works(given[0] == STEADY):
            cure = "Leave out --steady" if method.in_time else "Add --steady"
            raise ModelError("methods", f"{out_of_season(method)} {cure}, or drop {method.name}.")
    first, last, count = read_classes(model.N, window, points)
    _require_densities(len(given), count, len(chosen), download)
    rising, order = np.unique(given, return_inverse=True)
    sampling = Sampling(rising, spread_classes(first, last, count))
    return SolvePlan(model, sampling, chosen, order, notices)


def choose_methods(model: Model, methods: Any) -> tuple[tuple[str, ...], tuple[Notice, ...]]:
    """The methods asked for, or the default ones, less the chain where N is past its limit."""
    if methods is not None:
        return _known_methods(model, methods), ()
    if settings().max_chain_n < model.N:
        message = f"The chain is left out: N = {model.N:,} is over {named('max_chain_n')}."
    else:
        message = _lack_of_room(model)
    if not message:
        return default_methods(), ()
    rest = tuple(method for method in default_methods() if method != CHAIN)
    return rest, (Notice("chain-limit", message, (CHAIN,), "left-out"),)


def solve_sampled(
    model: Model, sampling: Sampling, methods: Iterable[str], judged: bool = True
) -> Solution:
    """Each method, and the trajectories, is cached by itself. With no methods, only those.

    A solution that is not `judged` comes sooner, and has its errors only if they cost nothing.
    """
    methods = tuple(methods)
    chosen = _known_methods(model, methods) if methods else ()
    _require_densities(len(sampling.times), sampling.grid.shape[1], len(chosen))
    with watched(_described(model, sampling, chosen)) as found:
        curves, errors = judged_curves(model, sampling, chosen, partial(_curve, found), judged)
        compute = partial(trajectories, system_of(model), sampling.times)
        paths, hit = remember(compute, "trajectories", model.meaning, sampling.times)
        found.append(hit)
    solution = solution_of(system_of(model), sampling, curves, paths)
    return replace(solution, errors=errors.figures, errors_measured=errors.measured)


def solve_chain(model: Model, sampling: Sampling) -> Curve:
    """The chain alone, for a caller that has no use for the trajectories."""
    _require_chain(model)
    with watched(_described(model, sampling, [CHAIN])) as found:
        return _curve(found, CHAIN, model, sampling)


def estimate_seconds(model: Model, times: Iterable[float], methods: Iterable[str]) -> float:
    """What a solve is expected to take. One that cannot end within the limits is refused."""
    system, rising, seconds = system_of(model), np.unique(np.fromiter(times, float)), 0.0
    for method in (METHODS[name] for name in {*methods}):
        if method.exact:
            _require_chain(model)
            seconds += _affordable_chain(system, rising)
        elif method.chains and method.limit(system, rising[0] == STEADY) >= model.N:
            seconds += method.chains * chain_seconds(system, rising)
        else:
            seconds += CONTINUUM_SECONDS
    return seconds


def is_long(seconds: float) -> bool:
    return seconds > LONG_SECONDS


@contextmanager
def watched(work: str) -> Iterator[list[bool]]:
    """Hold the work to the time limit and log it. The list collects which parts were cached."""
    found: list[bool] = []
    started, outcome = time.perf_counter(), "stopped"
    try:
        with time_limit():
            yield found
        outcome = f"ok cached={sum(found)}/{len(found)}" if found else "ok"
    except ModelError as error:
        outcome = f"refused field={error.field[:60]!r}"
        raise
    finally:
        log.info("%s %.3fs %s", work, time.perf_counter() - started, outcome)


def _described(model: Model, sampling: Sampling, methods: Iterable[str]) -> str:
    size = f"N={model.N} times={len(sampling.times)} points={sampling.classes.shape[-1]}"
    return f"solve {size} methods={','.join(methods)}"


def _curve(found: list[bool], method: str, model: Model, sampling: Sampling) -> Curve:
    def compute() -> Curve:
        system = system_of(model)
        if method == CHAIN:
            _affordable_chain(system, sampling.times)
        return run(method, system, sampling)

    recall = partial(remember, compute, method, model.meaning, sampling.times, sampling.classes)
    patience = GIVE_UP_SECONDS + SECONDS_PER_TIME * len(sampling.times)
    patience += SECONDS_PER_POINT * sampling.grid.size
    answer = recall() if METHODS[method].chains else within(patience, recall)
    if answer is None:
        message = f"The continuum gave up after {patience:.0f} s of work. Ask for an earlier time."
        return left_out(method, NotApplicable("gave-up", message))
    curve, cached = answer
    found.append(cached)
    return curve


def _affordable_chain(system: System, times: Floats) -> float:
    seconds = chain_seconds(system, times)
    cure = "Use a smaller N, an earlier last time or slower rates, or leave out discrete."
    require("max_solve_seconds", seconds, "N", f"The chain would take about {seconds:.3g} s", cure)
    return seconds


def _known_methods(model: Model, methods: Any) -> tuple[str, ...]:
    names = read_methods(methods, METHODS)
    if CHAIN in names:
        _require_chain(model)
    return names


def _require_chain(model: Model) -> None:
    cure = "Use a smaller N, or leave out discrete: the continuum methods take any N."
    require("max_chain_n", model.N, "N", f"The chain is asked for at N = {model.N:,}", cure)
    if message := _lack_of_room(model):
        raise ModelError(*message.split(": ", 1))


def _lack_of_room(model: Model) -> str:
    """Why the chain's division or jumps would take too much memory, after the field to blame."""
    try:
        require_room(system_of(model))
    except NotApplicable as reason:
        return reason.message
    return ""


def _require_densities(times: int, classes: int, methods: int, download: bool = False) -> None:
    shape = f"{times:,} times, {classes:,} classes"
    require_output(times * classes * max(methods, 1), shape, download)


def require_output(values: int, shape: str, download: bool) -> None:
    """A `download` must also fit through the server."""
    what = f"The output has {values:,} values ({shape})"
    require("max_output_values", values, "points", what, FEWER_VALUES)
    if download:
        require("max_download_values", values, "points", what, FEWER_VALUES)


def _at_times(solution: Solution, order: Ints) -> Solution:
    def pick(series: Mapping[str, Floats]) -> dict[str, Floats]:
        return {name: values[order] for name, values in series.items()}

    paths = solution.trajectories
    return replace(
        solution,
        times=solution.times[order],
        density=pick(solution.density),
        moments=solution.moments and Moments(**pick(vars(solution.moments))),
        variables=pick(solution.variables),
        totals=pick(solution.totals),
        errors=pick(solution.errors),
        trajectories=replace(
            paths,
            left=paths.left[order],
            right=paths.right[order],
            stagnation=paths.stagnation[order],
            stable=paths.stable[order],
            feedback=pick(paths.feedback),
        ),
    )
