"""A fate as the page holds it: as logarithms in JSON, on few enough classes to draw."""

from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from solvers.arrays import Floats
from solvers.errors import Notice
from solvers.fate.answers import ANSWERS, Fate

ZERO = -1e300  # JSON has no −∞, so this is the logarithm of 0
TABLES = "distribution", "reproductive_value", "probability", "mean_time"

Decades = Annotated[float, Field(ge=ZERO, le=1e13)] | None  # log₁₀ of a value, or None if unknown
Series = dict[str, list[Decades]]  # by method


def packed(values: Floats) -> list[float | None]:
    return [None if np.isnan(x) else max(x, ZERO) for x in np.ravel(values).tolist()]


def unpacked(values: list[Decades]) -> Floats:
    array = np.array(values, dtype=float)
    return np.where(array <= ZERO, -np.inf, array)


class StartFigures(BaseModel):
    probability: Decades = None
    mean_time: Decades = None


class Shown(BaseModel):
    """`tables` has log₁₀ of each of `TABLES`. The shares that are on the target `already` at the
    start, and `within` the time asked for, are plain numbers.

    `edges` are the target's first few. If it `dies`, it is an absorbing class 0. With `recruits`,
    the start is empty and a recruit is followed instead.
    """

    target: str | None
    edges: list[int] = []
    n: list[int] = Field(min_length=1)
    on_target: list[bool]
    tables: dict[str, Series]
    growth_rate: dict[str, float]
    growth_decades: dict[str, Decades]
    falling: list[str]  # the browser drops the sign of a rate that has underflowed to −0
    from_start: dict[str, StartFigures]
    notices: list[Notice]
    within: float | None = None
    already: float = 0
    start: list[Decades] = []
    dies: bool = False
    recruits: bool = False

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        lengths = {len(x) for table in self.tables.values() for x in table.values()}
        methods = {*self.from_start, *(name for table in self.tables.values() for name in table)}
        if lengths | {len(self.on_target)} != {len(self.n)} or not methods <= ANSWERS.keys():
            raise ValueError("The tables do not fit the classes.")
        return self

    @classmethod
    def of(cls, fate: Fate, kept: np.ndarray | slice = slice(None)) -> Self:
        logs = {name: getattr(fate, f"log10_{name}") for name in TABLES}
        starts = fate.from_start.items()
        return cls(
            target=fate.target,
            n=fate.n[kept].tolist(),
            on_target=fate.on_target[kept].tolist(),
            tables={k: {m: packed(x[kept]) for m, x in table.items()} for k, table in logs.items()},
            growth_rate=fate.growth_rate,
            growth_decades={
                m: packed(np.array(x))[0] for m, x in fate.log10_abs_growth_rate.items()
            },
            falling=[m for m, rate in fate.growth_rate.items() if np.signbit(rate)],
            from_start={m: start_of(x.log10_probability, x.log10_mean_time) for m, x in starts},
            notices=list(fate.notices),
        )

    def table(self, name: str) -> dict[str, Floats]:
        return {method: unpacked(x) for method, x in self.tables.get(name, {}).items()}

    def why_missing(self, method: str) -> str:
        """The reasons for which the method's answers are left out."""
        own = (n for n in self.notices if method in n.methods and n.kind == "left-out")
        return " ".join(n.message for n in own)


def start_of(probability: float, mean_time: float) -> StartFigures:
    chance, time = packed(np.array([probability, mean_time]))
    return StartFigures(probability=chance, mean_time=time)


class Arrivals(BaseModel):
    """The share that has arrived against t, or if `logarithmic` log₁₀t. `remark` qualifies it."""

    x: list[float] = []
    share: list[float] = []
    logarithmic: bool = True
    remark: str = ""


class Sizes(BaseModel):
    """log₁₀ of the mean time from the start, at each N."""

    N: list[int] = []
    mean_time: Series = {}
    keeps_shape: bool = True
