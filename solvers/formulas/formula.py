"""A parsed formula, and the number typed in a box."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from solvers.errors import ModelError
from solvers.formulas.names import BUILT_IN, CONSTANTS, RESERVED, run_together
from solvers.formulas.reading import read
from solvers.formulas.safe import evaluate
from solvers.formulas.tokens import FormulaError
from solvers.formulas.tree import Apply, Name, Node, spell, symbols, walk
from solvers.formulas.typeset import mathml
from solvers.formulas.vocabulary import WORDS, function_named, instead_of


@dataclass(frozen=True)
class Formula:
    tree: Node
    declared: frozenset[str]
    before_bracket: frozenset[str] = frozenset()

    @cached_property
    def totals(self) -> dict[str, "Formula"]:
        """The φ of each `total(φ)`, under the total's standard spelling."""
        return {
            spell(node): Formula(node.args[0], self.declared)
            for node in walk(self.tree)
            if isinstance(node, Apply) and node.op == "total"
        }

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that need a value, inside totals too. The constants need none; ε needs N."""
        found = {node.name for node in walk(self.tree) if isinstance(node, Name)}
        constants = BUILT_IN - self.declared
        if "eps" in found & constants:
            found.add("N")
        return frozenset(found - constants).union(*(phi.names for phi in self.totals.values()))

    @cached_property
    def hints(self) -> dict[str, str]:
        """For a name that may be a slip, what the slip may be."""
        hints = {}
        if any(map(_is_power_by_class, walk(self.tree))):
            hints["n"] = (
                "n is the class, from 0 to N. Give a fixed exponent another name, such as h."
            )
        for name in sorted(self.names - self.declared - RESERVED):
            if name in ("S", "x"):
                hints[name] = f"{name} is a constant here. The structure variable is s."
            elif name.lower() == "time":
                hints[name] = f"{name} is a constant here. For the time, write t."
            elif name.lower() in WORDS:
                hints[name] = (
                    f"{name} is a constant here. The word is {name.lower()}, in lower case."
                )
            elif name in self.before_bracket and (cure := _for_function(name)):
                hints[name] = f"{name} is no function here, so it multiplies the bracket. {cure}"
            elif product := run_together(name, self.declared):
                hints[name] = f"{name} is read as one name. For a product, write {product}."
            elif name in self.before_bracket:
                hints[name] = f"{name} is no function here, so it multiplies the bracket."
        return hints

    @cached_property
    def mathml(self) -> str:
        return mathml(self.tree)


def _for_function(name: str) -> str | None:
    return f"For the function, write np.{name}(…)." if function_named(name) else instead_of(name)


def _is_power_by_class(node: Node) -> bool:
    """As in sⁿ, where n is nearly always meant as Hill's exponent."""
    match node:
        case Apply("^", (base, Name("n"))):
            return "s" in symbols(base)
    return False


def parse(text: str, declared: frozenset[str] = frozenset(), field: str = "formula") -> Formula:
    """Read a formula. The `declared` names win over functions and constants."""
    try:
        return _parse(text, frozenset(declared))
    except FormulaError as error:
        raise ModelError(field, str(error)) from None


@lru_cache(maxsize=1024)
def _parse(text: str, declared: frozenset[str]) -> Formula:
    tree, before_bracket = read(text, declared)
    formula = Formula(tree, declared, before_bracket)
    if any(phi.totals for phi in formula.totals.values()):
        raise FormulaError(
            "A total cannot stand inside a total. Take the inner one out as a factor."
        )
    if not formula.names and not formula.totals and not np.isfinite(_constant(tree)):
        raise FormulaError("Its value is not finite. Look for an overflow or a division by zero.")
    return formula


def _constant(tree: Node) -> float:
    return float(evaluate(tree, {name: np.float64(x) for name, x in CONSTANTS.items()}))


def parse_number(text: str, field: str) -> float:
    """A number as people type one: 1e-4, 1/3, −2, 2pi."""
    if not text.strip():
        raise ModelError(field, "Enter a number, such as 0.5 or 1e-4.")
    tree = parse(text, field=field).tree
    if symbols(tree) - CONSTANTS.keys():
        raise ModelError(field, f"“{text[:40]}” is not a number. Write one such as 0.5 or 1e-4.")
    return _constant(tree)
