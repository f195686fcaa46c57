"""Fate within the limits: the Python function and its JSON."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from service.exports import RESULT_FORMAT, as_json
from service.files import check_formula, load_model
from service.limits import require, time_limit
from service.sampling import read_classes, read_methods, read_times, spread_classes
from service.solving import require_output
from solvers.arrays import Floats, Ints
from solvers.errors import ModelError
from solvers.fate.answers import ANSWERS, PARTS, Fate, answer
from solvers.fate.question import pose
from solvers.fate.target import FIELD
from solvers.methods import CHAIN
from solvers.model import Model
from solvers.solution import STEADY
from solvers.system import system_of

LASTING_KEYS = "growth_rate", "log10_abs_growth_rate", "distribution", "reproductive_value"
PASSAGE_KEYS = "probability", "mean_time", "log10_mean_time", "from_start", "arrived"
_COLUMNS = 5  # the lists over the classes that a method gives
_QUICK_VALUES = 500_000  # more are not worth trying within a request


@dataclass(frozen=True)
class FatePlan:
    """A request whose form has been checked."""

    model: Model
    target: str | None
    times: Floats
    methods: tuple[str, ...]
    classes: Ints

    @property
    def is_long(self) -> bool:
        states = self.model.N if CHAIN in self.methods else 0
        return len(self.classes) * _COLUMNS + states > _QUICK_VALUES

    def solve(self, parts: Collection[str] = PARTS) -> Fate:
        with time_limit():
            question = pose(system_of(self.model), self.target, CHAIN in self.methods)
            return answer(question, self.methods, self.classes, self.times, parts)


def fate(
    model: Model,
    target: str | None = None,
    times: Iterable[float] | float | None = None,
    methods: Iterable[str] | None = None,
    window: Sequence[float] | None = None,
    points: int | None = None,
) -> Fate:
    """The chance and the time of reaching `target`, and the growth rate and shape off it.

    `target` is a formula that is true in the classes to be reached, such as "n == 0". The default
    is the classes that nobody ever leaves, and "none" is no target. At each of `times` comes the
    share of the start that has arrived. `methods` are of discrete, the default, wkb and taylor.
    `window` and `points` choose the classes reported, as in `solve`. Bad input raises `ModelError`.
    """
    return plan_fate(load_model(model), target, times, methods, window, points).solve()


def plan_fate(
    model: Model,
    target: Any = None,
    times: Any = None,
    methods: Any = None,
    window: Any = None,
    points: Any = None,
    download: bool = False,
) -> FatePlan:
    """Check a request without solving it. A `download` must also fit through the server."""
    if target is not None:
        if not isinstance(target, str):
            raise ModelError(FIELD, 'This must be a formula in quotes, such as "n == 0".')
        check_formula(target, FIELD)
    chosen = read_methods(CHAIN if methods is None else methods, ANSWERS)
    if CHAIN in chosen:
        cure = "Use a smaller N, or ask for wkb alone, which takes any N."
        require("max_chain_n", model.N, "N", f"The chain is asked for at N = {model.N:,}", cure)
    first, last, count = read_classes(model.N, window, points)
    require_output(_COLUMNS * count * len(chosen), f"{count:,} classes", download)
    times = _times(model, times)
    return FatePlan(model, target, times, chosen, spread_classes(first, last, count))


def _times(model: Model, times: Any) -> Floats:
    if isinstance(times, Iterable) and not isinstance(times, str | Mapping):
        times = times.tolist() if isinstance(times, np.ndarray) else list(times)
    if times is None or times == []:
        return np.empty(0)
    given = np.array([STEADY]) if isinstance(times, str) else read_times(model, times)
    if given[0] == STEADY:
        message = "Give a list of times such as [1, 10]. The share in the end is in from_start."
        raise ModelError("times", message)
    return given


def fate_json(result: Fate) -> bytes:
    """A number that is undefined, or past 1e308, is null."""
    content = {"format": RESULT_FORMAT, "model": result.model.to_dict()}
    keys = ["scale", "target", "n", "s", "times", *LASTING_KEYS]
    if result.target:
        keys += PASSAGE_KEYS
    content |= {key: getattr(result, key) for key in keys}
    content["notices"] = [vars(notice) for notice in result.notices]
    return as_json(content) + b"\n"
