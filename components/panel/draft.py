"""The model as it stands in the panel: a model file's keys, holding whatever was typed."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self, get_origin

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from components.calls import Request
from components.panel.forms import FORM_NAMES, start_of
from service.files import check_formula, model_from_dict
from service.limits import require
from solvers.errors import ModelError
from solvers.formulas import RESERVED, Formula, parse, parse_number
from solvers.model.schema import (
    MAX_VARIABLES,
    OPTIONAL_TABLES,
    TABLES,
    Model,
    declared_in,
    formula_texts,
)
from solvers.model.tables import JUMP, Table, Variable
from solvers.model.values import FormulaText

Typed = float | str
_UNSET = {"rate": "0", "reach": 50.0}  # what a box starts with, if a model must give its key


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
    """A table as it stands in the panel. A key that a model leaves out has its box all the same."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, serialize_by_alias=True, extra="forbid"
    )

    @model_validator(mode="before")
    @classmethod
    def _given(cls, data: Any) -> Any:
        data = {} if data is None else data
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data


def _boxes(table: type[Table]) -> Any:
    """The keys of a table, each holding whatever was typed or chosen. None is an empty box."""
    boxes: dict[str, Any] = {}
    for key, field in table.model_fields.items():
        if key in ("format", "parameters", "variables"):
            continue
        kind: Any = Typed
        default = _UNSET.get(key, ...) if field.is_required() else field.default
        if key in TABLES:
            kind = _boxes(TABLES[key])
            default = ... if field.is_required() else kind()
        elif key in table.formula_keys():
            kind = FormulaText
        elif field.annotation is str or get_origin(field.annotation) is Literal:
            kind = field.annotation
        boxes[key] = kind, Field("" if default is None else default, alias=field.alias)
    return create_model(f"{table.__name__}Boxes", __base__=_Boxes, **boxes)


_ModelBoxes: Any = _boxes(Model)


class Draft(_ModelBoxes):
    model_config = ConfigDict(extra="ignore")  # such as a model's format

    parameters: dict[str, Slider] = Field(default_factory=dict)
    variables: dict[str, Variable] = Field(default_factory=dict, max_length=MAX_VARIABLES)

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls.model_validate(model.model_dump())

    def texts(self) -> dict[str, str]:
        """Each formula. An empty reading is none, for the axis is then what is read."""
        texts = formula_texts(self).items()
        return {k: text for k, text in texts if text.strip() or k != "observation.reading"}

    def has(self, table: str) -> bool:
        """A model has an optional table only if the rate in it is not 0."""
        return getattr(self, table).rate.strip() != "0"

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
        data = self.model_dump(exclude={name for name in OPTIONAL_TABLES if not self.has(name)})
        for name in TABLES.keys() & data.keys():
            for key, field in TABLES[name].model_fields.items():
                if field.default is None and not str(data[name][field.alias or key]).strip():
                    del data[name][field.alias or key]
        return model_from_dict(data | {"parameters": parameters})


class DraftRequest(Request):
    model: Draft


def _was_chosen(name: str, slider: Slider) -> bool:
    value = slider.number()
    return value is not None and not (slider.guessed and value == start_of(name)[0])


def _new_slider(name: str) -> Slider:
    value, low, high = start_of(name)
    return Slider(value=value, min=low, max=high, guessed=True)
