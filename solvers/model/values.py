"""The kinds of value that a model holds, each with the check that admits it."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Annotated, Any, NoReturn

from pydantic import AfterValidator, BeforeValidator

from solvers.errors import ModelError, printable
from solvers.formulas import RESERVED, canonical, parse_number
from solvers.formulas.names import is_name
from solvers.formulas.tree import spell_number

MAX_N = 10**12  # a class is still some thousands of floating-point steps wide
MAX_TIME = 1e9
MAX_REACH = 10_000  # the continuum sums over every length of jump
MAX_LABEL = 80  # characters: more would not fit along an axis


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def read_number(value: Any) -> float:
    if isinstance(value, str):
        return parse_number(value, "")
    if not is_number(value):
        raise ValueError("This must be a number, such as 0.5.")
    if not abs(value) < 1e308:
        raise ValueError("This must be a finite number.")
    return float(value)


def _formula(value: Any) -> str:
    if isinstance(value, str):
        return value
    if not is_number(value):
        raise ValueError('This must be a formula in quotes, such as "2*s", or a number.')
    return spell_number(read_number(value))


def _class_count(value: Any) -> int:
    number = read_number(value)
    if not (number.is_integer() and 1 <= number <= MAX_N):
        raise ValueError(f"N must be a whole number from 1 to 1e12, not {number:.15g}.")
    return int(number)


def _duration(value: Any) -> float:
    number = read_number(value)
    if not 1 / MAX_TIME <= number <= MAX_TIME:
        raise ValueError(f"t_end must be a time from 1e-9 to 1e9, not {number:g}.")
    return number


def _reach(value: Any) -> int:
    number = read_number(value)
    if not (number.is_integer() and 1 <= number <= MAX_REACH):
        raise ValueError(f"This must be a whole number from 1 to {MAX_REACH:,}, not {number:.15g}.")
    return int(number)


def _label(text: str) -> str:
    if len(text) > MAX_LABEL:
        raise ValueError(f"This has more than {MAX_LABEL} characters. Shorten it.")
    return " ".join(printable(text).split())


def one_word(*choices: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        word = value.strip().lower() if isinstance(value, str) else ""
        if word not in choices:
            raise ValueError("This must be " + " or ".join(f'"{x}"' for x in choices) + ".")
        return word

    return read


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


class FrozenDict(dict):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A model is frozen. Make a changed one with with_values().")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


_TEXT_OR_NUMBER = str | float
Number = Annotated[float, BeforeValidator(read_number)]
FormulaText = Annotated[str, BeforeValidator(_formula, json_schema_input_type=_TEXT_OR_NUMBER)]
Text = Annotated[str, AfterValidator(printable)]
Label = Annotated[str, AfterValidator(_label)]
Reach = Annotated[int, BeforeValidator(_reach)]
ClassCount = Annotated[int, BeforeValidator(_class_count)]
Duration = Annotated[float, BeforeValidator(_duration)]
BY_NAME = BeforeValidator(_declared_names), AfterValidator(FrozenDict)  # for a table of names
