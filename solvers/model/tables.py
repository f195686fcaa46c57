"""The tables of a model file."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from solvers.errors import ModelError, did_you_mean
from solvers.model.values import FormulaText, Label, Number, Reach, one_word

Scale = Annotated[Literal["density", "counts"], BeforeValidator(one_word("density", "counts"))]
Split = Annotated[
    Literal["binomial", "half", "uniform"], BeforeValidator(one_word("binomial", "half", "uniform"))
]
JUMP = "j"  # the length of a jump, in `jumps.rate`


class UnknownKey(ModelError):
    def __init__(self, key: str, known: list[str]) -> None:
        advice = did_you_mean(key, known) or f"The keys are {', '.join(known)}."
        super().__init__(key, f"There is no such key. {advice}")
        self.known = known


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    @classmethod
    def known(cls) -> list[str]:
        """Its keys, as a file spells them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    @cache
    def formula_keys(cls) -> tuple[str, ...]:
        hints = get_type_hints(cls, include_extras=True)
        formulas = FormulaText, FormulaText | None
        return tuple(key for key in cls.model_fields if hints[key] in formulas)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValueError(f"This must be a table with the keys {', '.join(cls.known())}.")
        for key in data:
            if key not in cls.known():
                raise UnknownKey(str(key), cls.known())
        return dict(data)


class Rates(Table):
    forward: FormulaText
    backward: FormulaText
    removal: FormulaText = "0"
    proliferation: FormulaText = "0"


class Recruitment(Table):
    left: FormulaText = "0"
    right: FormulaText = "0"
    distributed: FormulaText = "0"


class Initial(Table):
    density: FormulaText = "0"


class Parameter(Table):
    """A value, and the range of its slider. The range is no limit on the value."""

    value: Number
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ModelError("max", f"The slider's max must be above its min, {self.min:g}.")
        return self


class Variable(Table):
    """A quantity outside the chain: its value at t = 0, and its rate of change."""

    initial: FormulaText
    rate: FormulaText


class Division(Table):
    """The rate per individual at which one becomes two, which share its load."""

    rate: FormulaText
    split: Split = "binomial"


class Jumps(Table):
    """The rate of a jump from n to n + j, for j from −reach to reach."""

    rate: FormulaText
    reach: Reach


class Observation(Table):
    """How a sample is drawn and measured. With no `reading`, that is the axis."""

    seen: FormulaText = "1"
    reading: FormulaText | None = None
    noise: FormulaText = "0"


class Axes(Table):
    """What the structure variable and time are called, and what the two ends stand for."""

    label: Label = ""
    unit: Label = ""
    time_unit: Label = ""
    start: Number | None = Field(default=None, alias="from")
    stop: Number | None = Field(default=None, alias="to")

    @model_validator(mode="after")
    def _spans(self) -> Self:
        if self.start is not None and self.stop is None:
            raise ModelError("to", "This is missing. Say what the last class stands for.")
        if self.stop is not None and not 0 < abs(self.stop - (self.start or 0.0)) < 1e300:
            raise ModelError("to", "This must differ from `from`, which is 0 unless it is given.")
        return self
