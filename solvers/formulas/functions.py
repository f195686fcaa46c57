"""Tree to NumPy function. The result is a nest of closures, so no text is ever run as code."""

import operator
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy import special

from solvers.formulas.tree import Apply, Name, Node, Number, spell

Values = Mapping[str, Any]  # by name: NumPy floats, or arrays that broadcast together
Compiled = Callable[[Values], Any]


def _indicator(test: np.ufunc) -> Callable[..., Any]:
    """A comparison as 0 or 1. One with an undefined side stays undefined."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


_UNARY: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
    "floor": np.floor,
    "erf": special.erf,
    "erfc": special.erfc,
    "step": lambda x: np.heaviside(x, 1.0),
}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "chain": operator.mul,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "<": _indicator(np.less),
    "<=": _indicator(np.less_equal),
    ">": _indicator(np.greater),
    ">=": _indicator(np.greater_equal),
    "==": _indicator(np.equal),
    "!=": _indicator(np.not_equal),
}

# The functions that a formula may call, with the least and the most arguments of each.
ARGUMENTS = dict.fromkeys([*_UNARY, "ln", "total"], (1, 1)) | {
    "mod": (2, 2),
    "min": (2, sys.maxsize),
    "max": (2, sys.maxsize),
}

# Multiplying these out is several times quicker than the general power.
_SMALL_POWERS = frozenset({-4, -3, -2, -1, 2, 3, 4, 5, 6})


@lru_cache(maxsize=2048)
def compiled(node: Node) -> Compiled:
    """The function of a tree. Parameters are among its arguments, so one serves every value."""
    return _compile(node)


def _compile(node: Node) -> Compiled:
    match node:
        case Number(value):
            number = np.float64(value)
            return lambda values: number
        case Name() | Apply("total"):
            return operator.itemgetter(spell(node))
        case Apply("+", (a, Apply("neg", (b,)))):
            return _of_two(operator.sub, _compile(a), _compile(b))
        case Apply("^", (a, Number(power))) if power in _SMALL_POWERS:
            base = _compile(a)
            return lambda values: _whole_power(base(values), int(power))
    args = [_compile(arg) for arg in node.args]
    if len(args) == 1:
        function, inner = operator.neg if node.op == "neg" else _UNARY[node.op], args[0]
        return lambda values: function(inner(values))
    function = _BINARY[node.op]
    if len(args) == 2:
        return _of_two(function, *args)
    return lambda values: reduce(function, [arg(values) for arg in args])


def _whole_power(x: Any, power: int) -> Any:
    product = reduce(operator.mul, [x] * abs(power))
    return product if power > 0 else 1 / product


def _of_two(function: Callable[..., Any], first: Compiled, second: Compiled) -> Compiled:
    return lambda values: function(first(values), second(values))
