"""The one tree from which a formula is computed, differentiated and typeset."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Apply:
    """An operator or a function with its arguments.

    `+` and `*` take any number of them, and a subtracted term is a `neg`. A `chain` holds the
    comparisons of `1 < t < 2`.
    """

    op: str
    args: tuple["Node", ...]


Node = Number | Name | Apply

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def apply(op: str, *args: Node) -> Apply:
    return Apply(op, args)


def walk(node: Node) -> Iterator[Node]:
    """Every node, children first. A total is one number to its formula, so it is not entered."""
    if isinstance(node, Apply) and node.op != "total":
        for arg in node.args:
            yield from walk(arg)
    yield node


def symbols(node: Node) -> frozenset[str]:
    """The names whose values the tree needs. A total's name is its spelling."""
    return frozenset(
        spell(part)
        for part in walk(node)
        if isinstance(part, Name) or (isinstance(part, Apply) and part.op == "total")
    )


_BINDING = {"chain": 0, **dict.fromkeys(COMPARISONS, 0), "+": 1, "*": 2, "/": 2, "neg": 2, "^": 3}


def binding(node: Node) -> int:
    """How tightly a node holds together: 0 for a comparison, up to 4 for a name or a call."""
    return _BINDING.get(node.op, 4) if isinstance(node, Apply) else 4


def spell_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def spell(node: Node, least: int = 0) -> str:
    """The tree as text in one standard spelling, bracketed if it binds less than `least`."""
    if binding(node) < least:
        return f"({spell(node)})"
    match node:
        case Number(value):
            return spell_number(value)
        case Name(name):
            return name
        case Apply("+", (first, *rest)):
            return spell(first, 1) + "".join(_spell_term(term) for term in rest)
        case Apply("*", (first, *rest)):
            return "*".join([spell(first, 2), *(spell(factor, 3) for factor in rest)])
        case Apply("/", (top, bottom)):
            return f"{spell(top, 2)}/{spell(bottom, 3)}"
        case Apply("neg", (inner,)):
            return f"-{spell(inner, 3)}"
        case Apply("^", (base, exponent)):
            return f"{spell(base, 4)}^{spell(exponent, 4)}"
    if binding(node) == 0:
        first, links = comparison_links(node)
        return spell(first, 1) + "".join(f" {op} {spell(side, 1)}" for op, side in links)
    return f"{node.op}({', '.join(spell(arg) for arg in node.args)})"


def _spell_term(term: Node) -> str:
    if isinstance(term, Apply) and term.op == "neg":
        return f" - {spell(term.args[0], 2)}"
    return f" + {spell(term, 2)}"


def comparison_links(node: Apply) -> tuple[Node, list[tuple[str, Node]]]:
    """A comparison or a chain of them, as its first operand and each (sign, operand) after it."""
    links = [a for a in (node.args if node.op == "chain" else (node,)) if isinstance(a, Apply)]
    return links[0].args[0], [(link.op, link.args[1]) for link in links]
