"""A formula times or over N, written as its author would have: s·N is n, and N/N is gone."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress

from solvers.errors import ModelError
from solvers.formulas.formula import parse
from solvers.formulas.tree import Apply, Name, Node, Number, apply, product, spell, symbols

_N, _CLASS, _PLACE, _ONE = Name("N"), Name("n"), Name("s"), Number(1.0)


def times_n(text: str, declared: frozenset[str], power: int) -> str:
    """The text of a formula times N (`power` 1) or over N (−1)."""
    tree = parse(text, declared).tree
    if tree == Number(0.0):
        return text
    tidy = spell(rescaled(tree, power, declared))
    # The standard spelling is no use if the model declares a name in it, as log is for ln.
    with suppress(ModelError):
        if re.sub("[()]", "", spell(parse(tidy, declared).tree)) == re.sub("[()]", "", tidy):
            return tidy
    return f"N*({text})" if power > 0 else f"({text})/N"


def rescaled(tree: Node, power: int, declared: frozenset[str]) -> Node:
    """The tree times N (`power` 1) or over N (−1)."""
    if power > 0 and "eps" not in declared and (rest := _without(tree, Name("eps"))):
        return rest
    if cancelled := _cancelled(tree, power):
        return cancelled
    absorbed = _absorbed(tree, power)
    if absorbed is None:
        return _attached(tree, power)
    return _in_s(absorbed) if power < 0 else substituted(absorbed, {"s": apply("/", _CLASS, _N)})


def substituted(node: Node, values: Mapping[str, Node]) -> Node:
    """The tree with other trees in place of some names. A total keeps its own."""
    if isinstance(node, Apply) and node.op != "total":
        return Apply(node.op, tuple(substituted(arg, values) for arg in node.args))
    return values.get(node.name, node) if isinstance(node, Name) else node


def _one_factor(node: Node, change: Callable[[Node], Node | None]) -> Node | None:
    """The tree with a `change` to the first factor above the line that takes it, if any does."""
    if changed := change(node):
        return changed
    match node:
        case Apply("*", args):
            for index, arg in enumerate(args):
                if rest := _one_factor(arg, change):
                    return _product(*args[:index], rest, *args[index + 1 :])
        case Apply("/" | "neg" as op, (first, *others)) if rest := _one_factor(first, change):
            return apply(op, rest, *others)
    return None


def _without(node: Node, factor: Node, instead: Node = _ONE) -> Node | None:
    return _one_factor(node, lambda part: instead if part == factor else None)


def _cancelled(node: Node, power: int) -> Node | None:
    def from_divisor(part: Node) -> Node | None:
        match part:
            case Apply("/", (top, bottom)) if rest := _without(bottom, _N):
                return top if rest == _ONE else apply("/", top, rest)
        return None

    return _without(node, _N) if power < 0 else _one_factor(node, from_divisor)


def _absorbed(node: Node, power: int) -> Node | None:
    """The product, if some part of the tree can take the N in: s for n, or 1 − s for N − n."""
    old, new = (_PLACE, _CLASS) if power > 0 else (_CLASS, _PLACE)
    if direct := _cancelled(node, power) or _without(node, old, new):
        return direct
    match node:
        case Apply("+" | "min" | "max" | "abs" | "neg" as op, args):
            return _each_absorbed(op, (), args, power)
        case Apply("ifelse", (test, *values)):
            return _each_absorbed("ifelse", (test,), tuple(values), power)
        case Apply("*" | "/" as op, args):
            moving = [i for i, arg in enumerate(args) if symbols(arg) & {"s", "n"}]
            if moving and (op == "*" or moving == [0]):
                index = moving[0]
                if part := _absorbed(args[index], power):
                    parts = *args[:index], part, *args[index + 1 :]
                    return _product(*parts) if op == "*" else apply(op, *parts)
    return None


def _each_absorbed(
    op: str, kept: tuple[Node, ...], args: tuple[Node, ...], power: int
) -> Node | None:
    taken = [_absorbed(arg, power) for arg in args]
    plain = (Number(0.0), _ONE) if power > 0 else (Number(0.0),)
    if not any(taken) or not all(new or old in plain for new, old in zip(taken, args, strict=True)):
        return None
    pairs = zip(taken, args, strict=True)
    return apply(op, *kept, *(new or (_N if old == _ONE else old) for new, old in pairs))


def _attached(node: Node, power: int) -> Node:
    match node:
        case Apply("/", (top, bottom)) if power > 0:
            return apply("/", _attached(top, power), bottom)
        case Apply("/", (top, bottom)):
            return apply("/", top, _attached(bottom, 1))
        case _ if power < 0:
            return apply("/", node, _N)
        case Apply("*", (Number() as number, *rest)):
            return _product(number, _N, *rest)
    return _product(node, _N) if isinstance(node, Number) else _product(_N, node)


def _in_s(node: Node) -> Node:
    """With s for each n/N."""
    if not isinstance(node, Apply) or node.op == "total":
        return node
    node = Apply(node.op, tuple(map(_in_s, node.args)))
    if node.op == "/" and node.args[1] == _N:
        return _without(node.args[0], _CLASS, _PLACE) or node
    return node


def _product(*parts: Node) -> Node:
    flat = (y for x in parts for y in (x.args if isinstance(x, Apply) and x.op == "*" else (x,)))
    return product([factor for factor in flat if factor != _ONE])
