"""The one description of a model: frozen, validated, and shaped like the model file.

Its fields are the only list of a model's keys. The file, the panel's draft, the labels of pinned
runs and the schema of the API all follow from them.
"""

import json
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from solvers.errors import ModelError, did_you_mean
from solvers.formulas import Formula, canonical, parse
from solvers.formulas.scope import require_in_scope
from solvers.formulas.tree import spell
from solvers.model.tables import (
    JUMP,
    Axes,
    Division,
    Initial,
    Jumps,
    Observation,
    Parameter,
    Rates,
    Recruitment,
    Scale,
    Table,
    UnknownKey,
    Variable,
)
from solvers.model.values import (
    BY_NAME,
    ClassCount,
    Duration,
    FrozenDict,
    Text,
    is_number,
    read_number,
)

FORMAT = 1
MAX_VARIABLES = 20


def formula_texts(model: Any) -> dict[str, str]:
    """The text of every formula in anything with a model's tables, under the name of its field."""
    tables = [(name, kind, getattr(model, name)) for name, kind in TABLES.items()]
    tables += [(f"variables.{name}", Variable, x) for name, x in model.variables.items()]
    return {
        f"{name}.{key}": text
        for name, kind, table in tables
        if table is not None and table != Observation()
        for key in kind.formula_keys()
        if (text := getattr(table, key)) is not None
    }


def declared_in(field: str, names: frozenset[str]) -> frozenset[str]:
    """The names that the formula of a field may use, when the model declares `names`."""
    return names | {JUMP} if field == "jumps.rate" else names


def _parameter(entry: Any) -> Any:
    if isinstance(entry, Parameter):
        return entry.model_dump()
    return entry if isinstance(entry, Mapping) else {"value": read_number(entry)}


_ParameterEntry = Annotated[
    Parameter, BeforeValidator(_parameter, json_schema_input_type=Parameter | float)
]


class Model(Table):
    """A chain of N + 1 classes with its rates, recruitment and start."""

    format: int = FORMAT
    name: Text = ""
    description: Text = ""
    N: ClassCount
    t_end: Duration
    scale: Scale = "density"
    rates: Rates
    recruitment: Recruitment = Recruitment()
    initial: Initial = Initial()
    division: Division | None = None
    jumps: Jumps | None = None
    observation: Observation = Observation()
    axes: Axes = Axes()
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
        for name in TABLES.keys() - ACTING_KEYS:
            data[name] = getattr(self, name).model_dump(exclude_defaults=True)
        if not self.in_counts:
            del data["scale"]
        for name, parameter in data["parameters"].items():
            if parameter.keys() == {"value"}:
                data["parameters"][name] = parameter["value"]
        return {key: value for key, value in data.items() if value not in ("", {})}

    def with_values(self, /, **values: float | str) -> Self:
        """The same model with other values of its parameters, N, t_end or a variable's start."""
        data = self.model_dump()
        for key, value in values.items():
            name = canonical(key)
            if name in ("N", "t_end"):
                data[name] = value
            elif name in self.parameters:
                data["parameters"][name]["value"] = value
            elif name in self.variables:
                data["variables"][name]["initial"] = _starting_value(name, value)
            else:
                known = [*self.parameters, *self.variables, "N", "t_end"]
                advice = did_you_mean(name, known) or f"It has {', '.join(known)}."
                raise ModelError(f"parameters.{name}", f"The model has no {name}. {advice}")
        return self.from_dict(data)

    @property
    def in_counts(self) -> bool:
        return self.scale == "counts"

    @cached_property
    def formulas(self) -> Mapping[str, Formula]:
        """Every formula of the model, under the name of its field."""
        declared = frozenset({*self.parameters, *self.variables})
        texts = formula_texts(self).items()
        return {field: parse(text, declared_in(field, declared), field) for field, text in texts}

    @cached_property
    def meaning(self) -> str:
        """Equal for models with the same solution, whatever their names, spellings and t_end."""
        acting = acting_formulas(self)
        used = frozenset().union(*(formula.names for formula in acting.values()))
        values = {name: p.value for name, p in self.parameters.items() if name in used}
        trees = {field: spell(formula.tree) for field, formula in acting.items()}
        settings = {
            f"{name}.{key}": value
            for name in TABLES.keys() & ACTING_KEYS
            for key, value in getattr(self, name) or ()
            if key not in TABLES[name].formula_keys()
        }
        return json.dumps([self.N, self.scale, trees, values, settings], sort_keys=True)

    @model_validator(mode="after")
    def _formulas_make_sense(self) -> Self:
        if len(self.variables) > MAX_VARIABLES:
            raise ModelError("variables", f"A model has at most {MAX_VARIABLES} variables.")
        for name in self.variables.keys() & self.parameters.keys():
            raise ModelError(f"variables.{name}", f"{name} is a parameter too. Rename one of them.")
        for table in "parameters", "variables":
            if self.jumps and JUMP in getattr(self, table):
                raise ModelError(
                    f"{table}.j", "j is the length of a jump here. Choose another name."
                )
        for field, formula in self.formulas.items():
            require_in_scope(field, formula, self.variables)
        return self


TABLES: dict[str, type[Table]] = {
    key: kind
    for key, field in Model.model_fields.items()
    for kind in (field.annotation, *get_args(field.annotation)[:1])
    if isinstance(kind, type) and issubclass(kind, Table)
}
OPTIONAL_TABLES = tuple(key for key in TABLES if Model.model_fields[key].default is None)
# All but those that say what a model is called, how long it is watched, and how it is seen.
ACTING_KEYS = tuple(
    key
    for key in Model.model_fields
    if key not in ("format", "name", "description", "t_end", "observation", "axes")
)


def acting_formulas(model: Model) -> dict[str, Formula]:
    """Those that decide the solution."""
    return {k: x for k, x in model.formulas.items() if k.partition(".")[0] in ACTING_KEYS}


def _starting_value(name: str, value: Any) -> float:
    try:
        return read_number(value)
    except ValueError as error:
        raise ModelError(
            f"variables.{name}.initial", getattr(error, "message", str(error))
        ) from None


def _check_format(value: Any) -> None:
    if not is_number(value) or not value >= 1:
        raise ModelError("format", f"The format is a whole number. Write format = {FORMAT}.")
    if value != FORMAT:
        raise ModelError(
            "format",
            f"This release reads format {FORMAT}, and the model is newer. Upgrade structpop.",
        )


def _misplaced(error: UnknownKey) -> str:
    """Where a key belongs, if it is known elsewhere."""
    key = error.field
    if key in Model.known():
        return f"{key} belongs at the top of the model, before any table."
    homes = [f"[{name}]" for name, table in TABLES.items() if key in table.known()]
    if homes and f"{key}s" not in error.known:
        return f"{key} belongs in the table {' or '.join(homes)}."
    return ""


def _first_fault(error: ValidationError) -> ModelError:
    fault = error.errors()[0]
    path = [str(part) for part in fault["loc"]]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKey):
        path, message = [*path, cause.field], _misplaced(cause) or cause.message
    elif isinstance(cause, ModelError):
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
