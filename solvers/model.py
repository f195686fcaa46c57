"""The one description of a model: frozen, validated, and shaped like the model file."""

import difflib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Annotated, Any, NoReturn, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from solvers.errors import ModelError, printable
from solvers.formulas import RESERVED, Formula, canonical, parse, parse_number
from solvers.formulas.names import is_name
from solvers.formulas.tree import spell, spell_number, symbols

FORMAT = 1
MAX_N = 10**12  # a class is still some thousands of floating-point steps wide
MAX_TIME = 1e9
MAX_VARIABLES = 20


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _number(value: Any) -> float:
    if isinstance(value, str):
        return parse_number(value, "")
    if not _is_number(value):
        raise ValueError("This must be a number, such as 0.5.")
    if not abs(value) < 1e308:
        raise ValueError("This must be a finite number.")
    return float(value)


def _formula(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not _is_number(value):
        raise ValueError('This must be a formula in quotes, such as "2*s", or a number.')
    return spell_number(_number(value))


def _class_count(value: Any) -> int:
    number = _number(value)
    if not (number.is_integer() and 1 <= number <= MAX_N):
        raise ValueError(f"N must be a whole number from 1 to 1e12, not {number:.15g}.")
    return int(number)


def _duration(value: Any) -> float:
    number = _number(value)
    if not 1 / MAX_TIME <= number <= MAX_TIME:
        raise ValueError(f"t_end must be a time from 1e-9 to 1e9, not {number:g}.")
    return number


def _declared_names(table: Any) -> Any:
    if not isinstance(table, Mapping):
        raise ValueError("This must be a table of names and their values.")
    named: dict[str, Any] = {}
    for key, value in table.items():
        name = canonical(str(key))
        if not is_name(name):
            raise ModelError(
                name, "A name starts with a letter, and has only letters, digits and _."
            )
        if name in RESERVED or name == "t_end":
            raise ModelError(name, f"{name} has its own meaning in a model. Choose another name.")
        if name in named:
            raise ModelError(name, f"{name} is declared twice, in two spellings. Remove one.")
        named[name] = value
    return named


class _FrozenDict(dict):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A model is frozen. Make a changed one with with_values().")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


_TEXT_OR_NUMBER = str | float
Number = Annotated[float, BeforeValidator(_number)]
FormulaText = Annotated[str, BeforeValidator(_formula, json_schema_input_type=_TEXT_OR_NUMBER)]
Text = Annotated[str, AfterValidator(printable)]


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
    return entry if isinstance(entry, Mapping) else {"value": _number(entry)}


_ParameterEntry = Annotated[
    Parameter, BeforeValidator(_parameter, json_schema_input_type=Parameter | float)
]
_NAMED = BeforeValidator(_declared_names), AfterValidator(_FrozenDict)


class Model(_Table):
    """A chain of N + 1 classes with its rates, recruitment and start."""

    format: int = FORMAT
    name: Text = ""
    description: Text = ""
    N: Annotated[int, BeforeValidator(_class_count)]
    t_end: Annotated[float, BeforeValidator(_duration)]
    rates: Rates
    recruitment: Recruitment = Recruitment()
    initial: Initial = Initial()
    parameters: Annotated[dict[str, _ParameterEntry], *_NAMED] = Field(default_factory=_FrozenDict)
    variables: Annotated[dict[str, Variable], *_NAMED] = Field(default_factory=_FrozenDict)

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
                advice = _nearest(name, known) or f"It has {', '.join(known)}."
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
            for name in sorted(formula.names - formula.declared - RESERVED):
                raise ModelError(field, _undeclared(name, formula))
            if fault := _out_of_place(field, formula, self.variables):
                raise ModelError(field, fault)
        return self


def _check_format(value: Any) -> None:
    if not _is_number(value) or not value >= 1:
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
    else:
        message = str(cause or fault["msg"] + ".")
    if path[:1] == ["parameters"] and path[2:3] == ["value"]:
        path = path[:2]
    return ModelError(".".join(filter(None, path)) or "model", message)


def _nearest(word: str, known: Iterable[str]) -> str:
    lowered = {name.lower(): name for name in known}
    match = difflib.get_close_matches(word.lower(), lowered, n=1, cutoff=0.5)
    return f"Did you mean {lowered[match[0]]}?" if match else ""


def _unknown_key(key: str, known: Iterable[str]) -> str:
    if key in Model.model_fields:
        return f"{key} belongs at the top of the model, before any table."
    for table, kind in ("rates", Rates), ("recruitment", Recruitment), ("initial", Initial):
        if key in kind.model_fields:
            return f"{key} belongs in the table [{table}]."
    return (
        f"There is no such key. {_nearest(key, known) or 'The keys are ' + ', '.join(known) + '.'}"
    )


def _undeclared(name: str, formula: Formula) -> str:
    advice = formula.hints.get(name) or _nearest(name, formula.declared)
    if name in ("x", "y", "z", "a", "S"):
        advice = "The structure variable is s."
    return " ".join(
        filter(None, [f"{name} is not declared.", advice, "Declare it in [parameters]."])
    )


def _out_of_place(field: str, formula: Formula, variables: Iterable[str]) -> str | None:
    """What the formula uses that has no meaning in its field."""
    used = symbols(formula.tree)
    at_start = field == "initial.density" or field.endswith(".initial")
    if at_start and formula.totals:
        return "A total cannot stand in a starting value. Use numbers and parameters."
    if at_start and used & set(variables):
        return "A variable cannot stand in a starting value. Use numbers and parameters."
    if field.startswith("variables.") and used & {"s", "n"}:
        return "A variable has one value for all classes. Use s and n only inside total(…)."
    return None
