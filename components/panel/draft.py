"""The model as it stands in the panel: a model file's keys, holding whatever was typed."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from components.calls import Request
from components.panel.forms import FORM_NAMES, start_of
from service.files import check_formula, model_from_dict
from service.limits import require
from solvers.errors import ModelError
from solvers.formulas import RESERVED, Formula, parse, parse_number
from solvers.model.schema import MAX_VARIABLES, Model, declared_in, formula_texts
from solvers.model.tables import JUMP, Initial, Rates, Recruitment, Scale, Split, Variable

Typed = float | str
OPTIONAL_TERMS = "division", "jumps"  # a model has their tables only if their rate is not 0
USUAL_REACH = 50.0


class Slider(BaseModel):
    """A parameter. It is `guessed` if the page made it for a new name."""

    model_config = ConfigDict(allow_inf_nan=False)

    value: Typed
    min: float | None = None
    max: float | None = None
    guessed: bool = False

    def number(self) -> float | None:
        if not isinstance(self.value, str):
            return self.value
        with suppress(ModelError):
            check_formula(self.value, "")
            return parse_number(self.value, "")
        return None

    def widened(self) -> "Slider":
        """With a range that holds the value."""
        value = self.number() or 0.0
        reach = float(f"{min(3 * abs(value), 1e307):.0e}") or 1.0
        low, high = self.min, self.max
        if low is None or value < low:
            low = -reach if value < 0 or (high is not None and high <= 0) else 0.0
        if high is None or value > high or high <= low:
            high = reach if value >= 0 else 0.0
        return self.model_copy(update={"min": low, "max": high})

    def track(self) -> dict[str, Any]:
        """The props of its slider, which has 100 to 1000 steps of a round size."""
        assert self.min is not None and self.max is not None
        exponent = math.floor(math.log10(self.max - self.min)) - 2
        precision = min(max(-exponent, 0), 100)  # the most that JavaScript rounds to
        return {"min": self.min, "max": self.max, "step": 10.0**exponent, "precision": precision}


class _Boxes(BaseModel):
    """A table whose boxes are always in the panel. One that a model leaves out is as it starts."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _given(cls, data: Any) -> Any:
        data = {} if data is None else data
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data


class DivisionBoxes(_Boxes):
    rate: str = "0"
    split: Split = "binomial"


class JumpsBoxes(_Boxes):
    rate: str = "0"
    reach: Typed = USUAL_REACH


class ObservationBoxes(_Boxes):
    seen: str = "1"
    reading: str = ""
    noise: str = "0"


class AxesBoxes(_Boxes):
    label: str = ""
    unit: str = ""
    time_unit: str = ""
    start: Typed = Field(default="", alias="from")
    stop: Typed = Field(default="", alias="to")


class Draft(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str = ""
    description: str = ""
    N: Typed
    t_end: Typed
    scale: Scale = "density"
    rates: Rates
    recruitment: Recruitment = Recruitment()
    initial: Initial = Initial()
    division: DivisionBoxes = DivisionBoxes()
    jumps: JumpsBoxes = JumpsBoxes()
    observation: ObservationBoxes = ObservationBoxes()
    axes: AxesBoxes = AxesBoxes()
    parameters: dict[str, Slider] = Field(default_factory=dict)
    variables: dict[str, Variable] = Field(default_factory=dict, max_length=MAX_VARIABLES)

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls.model_validate(model.model_dump())

    def texts(self) -> dict[str, str]:
        """Each formula. An empty reading is none, for the axis is then what is read."""
        texts = formula_texts(self).items()
        return {k: text for k, text in texts if text.strip() or k != "observation.reading"}

    def has(self, term: str) -> bool:
        return getattr(self, term).rate.strip() != "0"

    @cached_property
    def readings(self) -> dict[str, Formula | ModelError]:
        """Each formula, or what is wrong with it."""
        return {field: self._read(field, text) for field, text in self.texts().items()}

    def _read(self, field: str, text: str) -> Formula | ModelError:
        try:
            check_formula(text, field)
            return parse(
                text, declared_in(field, frozenset({*self.parameters, *self.variables})), field
            )
        except ModelError as error:
            return error

    def hints(self, field: str) -> list[str]:
        """What may be a slip, among the names that only the page has declared."""
        reading = self.readings.get(field)
        if not isinstance(reading, Formula):
            return []
        guessed = {name for name, slider in self.parameters.items() if slider.guessed}
        doubts = replace(reading, declared=reading.declared - guessed).hints
        return [hint for name, hint in doubts.items() if name not in FORM_NAMES]

    @cached_property
    def sliders(self) -> dict[str, Slider]:
        """The parameters in use. While a formula is unreadable, all that it may be using."""
        formulas = [f for f in self.readings.values() if isinstance(f, Formula)]
        used = {name for f in formulas for name in f.names} - RESERVED - {*self.variables, "t_end"}
        used -= {JUMP} if self.has("jumps") else set()
        count = len(used | self.parameters.keys())
        require("max_parameters", count, "parameters", f"There are {count} names", "Use fewer.")
        if len(formulas) < len(self.readings):
            used |= self.parameters.keys()
        known = {name: slider for name, slider in self.parameters.items() if name in used}
        new = {name: _new_slider(name) for name in sorted(used - known.keys())}
        return {name: slider.widened() for name, slider in (known | new).items()}

    def kept_parameters(self) -> dict[str, Slider]:
        """Those in use, and the unused ones whose value somebody chose."""
        kept = {
            name: slider
            for name, slider in self.parameters.items()
            if name in self.sliders or _was_chosen(name, slider)
        }
        return kept | self.sliders

    @cached_property
    def model(self) -> Model:
        """The model meant, with a value for each new name. Bad input raises `ModelError`."""
        parameters = {
            name: slider.model_dump(exclude={"guessed"})
            for name, slider in self.kept_parameters().items()
        }
        data = self.model_dump(exclude={term for term in OPTIONAL_TERMS if not self.has(term)})
        for table, key in ("observation", "reading"), ("axes", "from"), ("axes", "to"):
            if not str(data[table][key]).strip():
                del data[table][key]
        return model_from_dict(data | {"parameters": parameters})


class DraftRequest(Request):
    model: Draft


def _was_chosen(name: str, slider: Slider) -> bool:
    value = slider.number()
    return value is not None and not (slider.guessed and value == start_of(name)[0])


def _new_slider(name: str) -> Slider:
    value, low, high = start_of(name)
    return Slider(value=value, min=low, max=high, guessed=True)
