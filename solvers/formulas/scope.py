"""Which names a formula may use, by the field that it stands in."""

from collections.abc import Iterable

from solvers.errors import ModelError, did_you_mean
from solvers.formulas.formula import Formula
from solvers.formulas.names import RESERVED
from solvers.formulas.tree import symbols
from solvers.formulas.vocabulary import WORDS, instead_of


def require_in_scope(field: str, formula: Formula, variables: Iterable[str]) -> None:
    if unknown := formula.names - formula.declared - RESERVED:
        raise ModelError(field, _undeclared(min(unknown), formula))
    if fault := _out_of_place(field, formula, variables):
        raise ModelError(field, fault)


def _undeclared(name: str, formula: Formula) -> str:
    if name.lower() == "time":
        return f"{name} has no meaning here. For the time, write t."
    if name.lower() in WORDS:
        return f"{name} has no meaning here. Write {name.lower()}, in lower case."
    if name in formula.before_bracket and (cure := instead_of(name)):
        return f"{name} is not a function. {cure} A factor {name} needs a value in [parameters]."
    advice = formula.hints.get(name) or did_you_mean(name, formula.declared)
    if name in ("x", "y", "z", "a", "S"):
        advice = "The structure variable is s."
    sentences = f"{name} is not declared.", advice, "Declare it in [parameters]."
    return " ".join(filter(None, sentences))


def _out_of_place(field: str, formula: Formula, variables: Iterable[str]) -> str | None:
    """What the formula uses that has no meaning in its field."""
    used = symbols(formula.tree)
    at_start = field == "initial.density" or field.endswith(".initial")
    if at_start and formula.totals:
        return "A total cannot stand in a starting value. Use numbers and parameters."
    if at_start and used & set(variables):
        return "A variable cannot stand in a starting value. Use numbers and parameters."
    if field.startswith("observation.") and (formula.totals or used & set(variables)):
        return "A total or a variable cannot stand here. Use n, s, t, numbers and parameters."
    if field == "jumps.rate" and any("j" in phi.names for phi in formula.totals.values()):
        return "j cannot stand inside a total. Take it out as a factor."
    if field.startswith("variables.") and used & {"s", "n"}:
        return "A variable has one value for all classes. Use s and n only inside total(…)."
    return None
