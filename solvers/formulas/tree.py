"""The one tree from which a formula is computed, differentiated and typeset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any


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
    comparisons of `1 < t < 2`. An `ifelse` holds its test first; that test, and each argument of
    `and`, `or` and `not`, is 0 or 1.
    """

    op: str
    args: tuple["Node", ...]

    def __post_init__(self) -> None:
        # Trees are the keys of many caches, and a derivative has the same part many times over.
        self.__dict__["_hash"] = hash((self.op, self.args))

    def __hash__(self) -> int:
        return self.__dict__["_hash"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Apply, (self.op, self.args)  # another process hashes text differently

    @cached_property
    def _symbols(self) -> frozenset[str]:
        if self.op == "total":
            return frozenset({spell(self)})
        return frozenset().union(*map(symbols, self.args))


Node = Number | Name | Apply

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "chain", "and", "or", "not", "step")  # each is 0 or 1
LEVEL = (*CONDITIONS, "floor", "ceil", "round", "sign", "gradient")  # constant between jumps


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
    if isinstance(node, Apply):
        return node._symbols
    return frozenset({node.name} if isinstance(node, Name) else ())


def factors(node: Node) -> tuple[list[Node], list[Node]]:
    """The factors above and below the line, however the products and quotients are nested."""
    match node:
        case Apply("*", args):
            pairs = [factors(arg) for arg in args]
            return [x for top, _ in pairs for x in top], [x for _, bottom in pairs for x in bottom]
        case Apply("/", (a, b)):
            (top, bottom), (under, over) = factors(a), factors(b)
            return top + over, bottom + under
    return [node], []


def product(parts: Sequence[Node]) -> Node:
    if len(parts) > 1:
        return apply("*", *parts)
    return parts[0] if parts else Number(1.0)


def quotient(tops: list[Node], bottoms: list[Node]) -> Node:
    """The tree with these `factors`."""
    return apply("/", product(tops), product(bottoms)) if bottoms else product(tops)


def segments(table: Sequence[Any]) -> Iterator[tuple[Any, Any, Any, Any]]:
    """x₀, y₀, x₁ and y₁ of each line between two of the points of an `interp`."""
    return zip(table[::2], table[1::2], table[2::2], table[3::2], strict=False)


LOOSEST = -4
_BINDING = {
    "ifelse": LOOSEST,
    "or": -3,
    "and": -2,
    "not": -1,
    **dict.fromkeys(("chain", *COMPARISONS), 0),
    "+": 1,
    "*": 2,
    "/": 2,
    "neg": 2,
    "^": 3,
    "factorial": 4,
}
ATOM = 5


def binding(node: Node) -> int:
    """How tightly a node holds together: below 0 for a word, up to `ATOM` for a name or a call."""
    return _BINDING.get(node.op, ATOM) if isinstance(node, Apply) else ATOM


def spell_number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def spell(node: Node, least: int = LOOSEST) -> str:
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
        case Apply("factorial", (inner,)):
            return f"{spell(inner, ATOM)}!"
        case Apply("ifelse", (test, a, b)):
            return f"{spell(a, LOOSEST + 1)} if {spell(test, LOOSEST + 1)} else {spell(b)}"
        case Apply("and" | "or" as word, args):
            return f" {word} ".join(spell(arg, binding(node) + 1) for arg in args)
        case Apply("not", (inner,)):
            return f"not {spell(inner, binding(node))}"
    if binding(node) == 0:
        first, links = comparison_links(node)
        return spell(first, 1) + "".join(f" {op} {spell(side, 1)}" for op, side in links)
    return f"{node.op}({', '.join(spell(arg) for arg in node.args)})"


def branches(node: Node) -> list[tuple[Node, Node | None]]:
    """Each value of `a if p else b if q else c` with its test. The last has none."""
    match node:
        case Apply("ifelse", (test, a, b)):
            return [(a, test), *branches(b)]
    return [(node, None)]


def _spell_term(term: Node) -> str:
    if isinstance(term, Apply) and term.op == "neg":
        return f" - {spell(term.args[0], 2)}"
    return f" + {spell(term, 2)}"


def comparison_links(node: Apply) -> tuple[Node, list[tuple[str, Node]]]:
    """A comparison or a chain of them, as its first operand and each (sign, operand) after it."""
    links = [a for a in (node.args if node.op == "chain" else (node,)) if isinstance(a, Apply)]
    return links[0].args[0], [(link.op, link.args[1]) for link in links]
