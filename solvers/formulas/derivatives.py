"""Exact s-derivatives: tree to SymPy expression, differentiated, and back to a tree.

SymPy sees only what varies with s. Every other part, numbers too, stands in as a symbol, so that it
can neither simplify away what was typed nor set out to compute 9^9^9^9. A part that is constant
between jumps stands in as a symbol as well: the derivative is the one between the jumps.
"""

from functools import lru_cache
from typing import Any

import sympy

from solvers.formulas.tree import COMPARISONS, Apply, Name, Node, Number, apply, symbols

_S = sympy.Symbol("s")
_LEVEL_BETWEEN_JUMPS = ("step", "floor", "chain", *COMPARISONS)


@lru_cache(maxsize=1024)
def derivative(node: Node, order: int) -> Node:
    """∂ᵏ/∂sᵏ of a tree, with n = N·s."""
    if order == 0:
        return node
    stand_ins: dict[Node, Any] = {}
    expression = _to_sympy(node, stand_ins)
    for _ in range(order):
        # SymPy differentiates s^p to p·s^p/s, which is 0/0 at s = 0 until the powers are joined.
        expression = sympy.powsimp(expression.diff(_S), combine="exp", deep=True)
    return _to_tree(expression, {symbol: part for part, symbol in stand_ins.items()})


def _to_sympy(node: Node, stand_ins: dict[Node, Any]) -> Any:
    def convert(part: Node) -> Any:
        return _to_sympy(part, stand_ins)

    def constant(part: Node) -> Any:
        return stand_ins.setdefault(part, sympy.Symbol(f"c{len(stand_ins)}"))

    if not symbols(node) & {"s", "n"}:
        return constant(node)
    if not isinstance(node, Apply):
        return _S if node == Name("s") else constant(Name("N")) * _S
    match node.op, node.args:
        case op, _ if op in _LEVEL_BETWEEN_JUMPS:
            return constant(node)
        case "+", args:
            return sympy.Add(*map(convert, args))
        case "*", args:
            return sympy.Mul(*map(convert, args))
        case "/", (a, b):
            return convert(a) / convert(b)
        case "neg", (a,):
            return -convert(a)
        case "^", (a, Number(power)) if power.is_integer() and power <= 16:
            return convert(a) ** int(power)
        case "^", (a, b):
            return convert(a) ** convert(b)
        case "sqrt", (a,):
            return sympy.sqrt(convert(a))
        case "log10", (a,):
            return sympy.log(convert(a)) / constant(apply("log", Number(10.0)))
        case "abs", (a,):
            return (2 * constant(apply("step", a)) - 1) * convert(a)
        case "mod", (a, b):
            return convert(a) - convert(b) * constant(apply("floor", apply("/", a, b)))
        case "min" | "max", args:
            # The first argument that attains the extreme is the one that counts.
            left, total = 1, 0
            for arg in args:
                total += left * constant(apply("==", arg, node)) * convert(arg)
                left *= constant(apply("!=", arg, node))
            return total
    return getattr(sympy, node.op)(convert(node.args[0]))


def _to_tree(expression: Any, parts: dict[Any, Node]) -> Node:
    if expression == _S:
        return Name("s")
    if expression.is_Symbol:
        return parts[expression]
    if expression.is_number:
        return Number(float(expression) if expression.is_real else float("nan"))
    args = [_to_tree(arg, parts) for arg in expression.args]
    if expression.is_Add or expression.is_Mul:
        return Apply("+" if expression.is_Add else "*", tuple(args))
    if expression.is_Pow:
        return apply("^", *args)
    return Apply(type(expression).__name__, tuple(args))
