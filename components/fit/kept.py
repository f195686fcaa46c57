"""Data as the browser keeps them and a link holds them: distinct values with their counts."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from service.data.samples import MAX_COUNT
from service.limits import require
from solvers.errors import Notice
from solvers.fit.data import Data, Sample, gathered
from solvers.model.values import MAX_TIME, Label, Text
from solvers.solution import STEADY

MAX_VALUES = 8000  # in all: they travel with each move of a slider, and must fit in a link
_Value = Annotated[float, Field(ge=-1e100, le=1e100)]


class KeptSample(BaseModel):
    """A `time` of None is the steady state."""

    model_config = ConfigDict(allow_inf_nan=False)

    time: Annotated[float, Field(ge=0, le=MAX_TIME)] | None
    settings: dict[Label, float] = {}
    values: list[_Value] = Field(min_length=1, max_length=MAX_VALUES)
    counts: list[Annotated[int, Field(ge=1, le=MAX_COUNT * 1000)]]
    rows: list[Annotated[int, Field(ge=0, le=MAX_COUNT)]]

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        if not len(self.values) == len(self.counts) == len(self.rows):
            raise ValueError("Each value needs one count and one row.")
        if (np.diff(self.values) <= 0).any():
            raise ValueError("The values must rise.")
        return self


class KeptData(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1] = 1
    name: Text = ""
    label: Label = ""
    bin: Annotated[float, Field(gt=1e-100, lt=1e100)] | None
    samples: list[KeptSample] = Field(min_length=1)
    notices: list[Notice] = []
    unused: list[Label] = []

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        keys = {(sample.time, *sample.settings.items()) for sample in self.samples}
        if len(keys) < len(self.samples):
            raise ValueError("A time and group is given twice.")
        return self

    @classmethod
    def of(cls, data: Data, name: str) -> Self:
        data = _few_enough(data)
        samples = [
            KeptSample(
                time=None if sample.steady else sample.time,
                settings=dict(sample.settings),
                values=[float(f"{value:.15g}") for value in sample.values],
                counts=sample.counts.tolist(),
                rows=sample.rows.tolist(),
            )
            for sample in data.samples
        ]
        notices, unused = list(data.notices), list(data.unused)
        return cls(
            name=name,
            label=data.label,
            bin=data.bin,
            samples=samples,
            notices=notices,
            unused=unused,
        )

    def data(self) -> Data:
        what = f"There are {len(self.samples):,} times and groups"
        require("max_samples", len(self.samples), "data", what, "Use fewer.")
        samples = (
            Sample(
                STEADY if sample.time is None else sample.time,
                np.array(sample.values),
                np.array(sample.counts, float),
                np.array(sample.rows),
                sample.settings,
            )
            for sample in self.samples
        )
        return Data(tuple(samples), self.bin, self.label, tuple(self.notices), tuple(self.unused))


def _few_enough(data: Data) -> Data:
    """In the narrowest bins, of a round width, that leave no more than the page keeps."""

    def size(width: float | None) -> int:
        each = (s.values if width is None else np.unique(s.values // width) for s in data.samples)
        return sum(map(len, each))

    if (distinct := size(None)) <= MAX_VALUES:
        return data
    spacing = np.median(np.concatenate([np.diff(sample.values) for sample in data.samples]))
    power = 10.0 ** np.floor(np.log10(spacing))
    widths = (step * power * 10**k for k in range(200) for step in (1, 2, 5))
    room = max(MAX_VALUES // 2, 2 * len(data.samples))  # the bins' own edges may lie elsewhere
    binned = gathered(data.samples, next(width for width in widths if size(width) <= room))
    message = (
        f"The page keeps {MAX_VALUES:,} distinct values and there are {distinct:,}, so they are "
        f"collected into bins {binned.bin:g} wide. The command line takes them as they are."
    )
    notices = (*data.notices, Notice("bin-width", message))
    return replace(data, samples=binned.samples, bin=binned.bin, notices=notices)
