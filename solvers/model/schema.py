"""The one description of a model: frozen, validated, and shaped like the model file."""

import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from solvers.errors import ModelError, did_you_mean
from solvers.formulas import Formula, canonical, parse
from solvers.formulas.scope import require_in_scope
from solvers.formulas.tree import spell
from solvers.model.values import (
    BY_NAME,
    ClassCount,
    Duration,
    FormulaText,
    FrozenDict,
    Number,
    Text,
    is_number,
    read_number,
)

FORMAT = 1
MAX_VARIABLES = 20


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValueError(f"This must be a table with the keys {', '.join(cls.model_fields)}.")
        for key in data:
            if key not in cls.model_fields:
                raise ModelError(str(key), _unknown_key(str(key), cls.model_fields))
        return dict(data)


class Rates(_Table):
    forward: FormulaText
    backward: FormulaText
    removal: FormulaText = "0"
    proliferation: FormulaText = "0"


class Recruitment(_Table):
    left: FormulaText = "0"
    right: FormulaText = "0"
    distributed: FormulaText = "0"


class Initial(_Table):
    density: FormulaText = "0"


class Parameter(_Table):
    """A value, and the range of its slider. The range is no limit on the value."""

    value: Number
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ModelError("max", f"The slider's max must be above its min, {self.min:g}.")
        return self


class Variable(_Table):
    """A quantity outside the chain: its value at t = 0, and its rate of change."""

    initial: FormulaText
    rate: FormulaText


def formula_texts(
    rates: Rates, recruitment: Recruitment, initial: Initial, variables: Mapping[str, Variable]
) -> dict[str, str]:
    """The text of every formula in these tables, under the name of its field."""
    tables: dict[str, BaseModel] = {"rates": rates, "recruitment": recruitment, "initial": initial}
    tables |= {f"variables.{name}": variable for name, variable in variables.items()}
    return {f"{table}.{key}": text for table, entries in tables.items() for key, text in entries}


def _parameter(entry: Any) -> Any:
    if isinstance(entry, Parameter):
        return entry.model_dump()
    return entry if isinstance(entry, Mapping) else {"value": read_number(entry)}


_ParameterEntry = Annotated[
    Parameter, BeforeValidator(_parameter, json_schema_input_type=Parameter | float)
]


class Model(_Table):
    """A chain of N + 1 classes with its rates, recruitment and start."""

    format: int = FORMAT
    name: Text = ""
    description: Text = ""
    N: ClassCount
    t_end: Duration
    rates: Rates
    recruitment: Recruitment = Recruitment()
    initial: Initial = Initial()
    parameters: Annotated[dict[str, _ParameterEntry], *BY_NAME] = Field(default_factory=FrozenDict)
    variables: Annotated[dict[str, Variable], *BY_NAME] = Field(default_factory=FrozenDict)

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """The model that a file's contents describe. Bad input raises `ModelError`."""
        # Before all else: a later format may have keys that this release does not know.
        _check_format(data.get("format", FORMAT) if isinstance(data, Mapping) else FORMAT)
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise _first_fault(error) from None

    def to_dict(self) -> dict[str, Any]:
        """The model as a file holds it."""
        data = self.model_dump(exclude_none=True)
        for name, parameter in data["parameters"].items():
            if parameter.keys() == {"value"}:
                data["parameters"][name] = parameter["value"]
        return {key: value for key, value in data.items() if value not in ("", {})}

    def with_values(self, /, **values: float | str) -> Self:
        """The same model with other values of its parameters, of N or of t_end."""
        data = self.model_dump()
        for key, value in values.items():
            name = canonical(key)
            if name in ("N", "t_end"):
                data[name] = value
            elif name in self.parameters:
                data["parameters"][name]["value"] = value
            else:
                known = [*self.parameters, "N", "t_end"]
                advice = did_you_mean(name, known) or f"It has {', '.join(known)}."
                raise ModelError(f"parameters.{name}", f"The model has no {name}. {advice}")
        return self.from_dict(data)

    @cached_property
    def formulas(self) -> Mapping[str, Formula]:
        """Every formula of the model, under the name of its field."""
        declared = frozenset({*self.parameters, *self.variables})
        texts = formula_texts(self.rates, self.recruitment, self.initial, self.variables)
        return {field: parse(text, declared, field) for field, text in texts.items()}

    @cached_property
    def meaning(self) -> str:
        """Equal for models with the same solution, whatever their names, spellings and t_end."""
        used = frozenset().union(*(formula.names for formula in self.formulas.values()))
        values = {name: p.value for name, p in self.parameters.items() if name in used}
        trees = {field: spell(formula.tree) for field, formula in self.formulas.items()}
        return json.dumps([self.N, trees, values], sort_keys=True)

    @model_validator(mode="after")
    def _formulas_make_sense(self) -> Self:
        if len(self.variables) > MAX_VARIABLES:
            raise ModelError("variables", f"A model has at most {MAX_VARIABLES} variables.")
        for name in self.variables.keys() & self.parameters.keys():
            raise ModelError(f"variables.{name}", f"{name} is a parameter too. Rename one of them.")
        for field, formula in self.formulas.items():
            require_in_scope(field, formula, self.variables)
        return self


def _check_format(value: Any) -> None:
    if not is_number(value) or not value >= 1:
        raise ModelError("format", f"The format is a whole number. Write format = {FORMAT}.")
    if value != FORMAT:
        raise ModelError(
            "format",
            f"This release reads format {FORMAT}, and the model is newer. Upgrade structpop.",
        )


def _first_fault(error: ValidationError) -> ModelError:
    fault = error.errors()[0]
    path = [str(part) for part in fault["loc"]]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, ModelError):
        path, message = [*path, cause.field], cause.message
    elif fault["type"] == "missing":
        message = f"This is missing. Add {path[-1]} to the model."
    elif fault["type"] == "string_type":
        message = "This must be text in quotes."
    else:
        message = str(cause or fault["msg"] + ".")
    if path[:1] == ["parameters"] and path[2:3] == ["value"]:
        path = path[:2]
    return ModelError(".".join(filter(None, path)) or "model", message)


def _unknown_key(key: str, known: Iterable[str]) -> str:
    if key in Model.model_fields:
        return f"{key} belongs at the top of the model, before any table."
    for table, kind in ("rates", Rates), ("recruitment", Recruitment), ("initial", Initial):
        if key in kind.model_fields:
            return f"{key} belongs in the table [{table}]."
    advice = did_you_mean(key, known) or f"The keys are {', '.join(known)}."
    return f"There is no such key. {advice}"
