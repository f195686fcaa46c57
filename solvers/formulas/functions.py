"""Tree to NumPy function. The result is a nest of closures, so no text is ever run as code."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import scipy

from solvers.formulas import distributions
from solvers.formulas.tree import Apply, Name, Node, Number, segments, spell

Values = Mapping[str, Any]  # by name: NumPy floats, or arrays that broadcast together
Compiled = Callable[[Values], Any]

SAME_ULPS = 4  # sides of a comparison so few floating-point numbers apart are equal


def _moved(x: Any, towards: float) -> Any:
    """The last number in one direction that still equals x."""
    step: Any = np.nextafter if x.ndim else math.nextafter
    if not x.ndim and x == 0:
        return x
    for _ in range(SAME_ULPS):
        x = step(x, towards)
    return x


def _at_least(a: Any, b: Any) -> Any:
    """A comparison as 0 or 1. One with an undefined side stays undefined."""
    gap = a - _moved(b, -math.inf) if a.size >= b.size else _moved(a, math.inf) - b
    return np.heaviside(gap, 1.0)


def _above(a: Any, b: Any) -> Any:
    gap = a - _moved(b, math.inf) if a.size >= b.size else _moved(a, -math.inf) - b
    return np.heaviside(gap, 0.0)


def _equal(a: Any, b: Any) -> Any:
    return _at_least(a, b) - _above(a, b)


def _ifelse(test: Any, a: Any, b: Any) -> Any:
    return np.where(test, a, b) + 0 * test  # an undefined test chooses neither


def _round(x: Any) -> Any:
    whole = np.trunc(x)
    return whole + np.trunc(2 * (x - whole))


def _log(x: Any, base: Any = None) -> Any:
    if base is None:
        return np.log(x)
    return np.where(base == 10, np.log10(x), np.log2(x) / np.log2(base))  # exact at their powers


def _interp(x: Any, *table: Any) -> Any:
    if not any(entry.ndim for entry in table):
        places = np.array(table[::2])
        rising = (places[1:] > places[:-1]).all()
        return np.interp(x, places, table[1::2]) if rising else x * np.nan
    value, rising = table[1], np.True_
    for x0, y0, x1, y1 in segments(table):
        share = np.minimum((x - x0) / (x1 - x0), 1.0)
        value = np.where(x < x0, value, (1 - share) * y0 + share * y1)
        rising = rising & (x1 > x0)
    return np.where(rising, value, np.nan)


def _gradient(x: Any, *table: Any) -> Any:
    """The slope of a table's line at x. At a corner it is the slope to the right."""
    slope = 0 * x
    for x0, y0, x1, y1 in segments(table):
        slope = np.where(x < x0, slope, (y1 - y0) / (x1 - x0))
    return np.where(x > table[-2], 0.0, slope)


# NumPy has these under the same names.
_AS_IN_NUMPY = (
    "exp expm1 log2 log10 log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh abs sign "
    "floor ceil mod"
)
# These take any number of arguments, two at a time.
FOLDED: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "chain": operator.mul,
    "min": np.minimum,
    "max": np.maximum,
    # One side may settle the matter, and the other may then be undefined.
    "and": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "or": lambda a, b: np.where((a == 1) | (b == 1), 1.0, a + b),
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **FOLDED,
    "neg": operator.neg,
    "/": operator.truediv,
    "^": operator.pow,
    ">=": _at_least,
    ">": _above,
    "<=": lambda a, b: _at_least(b, a),
    "<": lambda a, b: _above(b, a),
    "==": _equal,
    "!=": lambda a, b: 1 - _equal(a, b),
    "not": lambda test: 1 - test,
    "ifelse": _ifelse,
    "step": lambda x: np.heaviside(x, 1.0),
    "round": _round,
    "log": _log,
    "interp": _interp,
    "erf": lambda x: scipy.special.erf(x),
    "erfc": lambda x: scipy.special.erfc(x),
    "lgamma": lambda x: scipy.special.gammaln(x),
    "factorial": distributions.factorial,
    "choose": distributions.choose,
    **{name: distributions.chance(name) for name in distributions.LOGARITHMS},
    # Only derivatives have these.
    "gradient": _gradient,
    "polygamma": lambda k, x: scipy.special.polygamma(int(k), x) if k else scipy.special.psi(x),
}

# Multiplying these out is several times quicker than the general power.
SMALL_POWERS = frozenset({-4, -3, -2, -1, 2, 3, 4, 5, 6})


@lru_cache(maxsize=2048)
def compiled(node: Node) -> Compiled:
    """The function of a tree. Parameters are among its arguments, so one serves every value.

    A part that stands in it several times, as in every derivative, is computed once.
    """
    shared: dict[Node, Compiled] = {}
    steps: list[tuple[str, Compiled]] = []
    for part in _repeated(node):
        key = f"#{len(steps)}"
        steps.append((key, _compile(part, shared)))
        shared[part] = operator.itemgetter(key)
    whole = _compile(node, shared)

    def with_shared_parts(values: Values) -> Any:
        values = dict(values)
        for key, function in steps:
            values[key] = function(values)
        return whole(values)

    return with_shared_parts if steps else whole


def _repeated(tree: Node) -> list[Node]:
    """The operations that a tree has more than once, inner ones first."""
    uses: Counter[Node] = Counter()

    def visit(node: Node) -> None:
        if isinstance(node, Apply) and node.op != "total":
            if node not in uses:
                for arg in node.args:
                    visit(arg)
            uses[node] += 1

    visit(tree)
    return [node for node, count in uses.items() if count > 1]


def _compile(node: Node, shared: Mapping[Node, Compiled]) -> Compiled:
    if node in shared:
        return shared[node]
    match node:
        case Number(value):
            number = np.float64(value)
            return lambda values: number
        case Name() | Apply("total"):
            return operator.itemgetter(spell(node))
        case Apply("+", (a, Apply("neg", (b,)))):
            return _of_two(operator.sub, _compile(a, shared), _compile(b, shared))
        case Apply("^", (a, Number(power))) if power in SMALL_POWERS:
            base = _compile(a, shared)
            return lambda values: _whole_power(base(values), int(power))
    function, args = OPERATIONS[node.op], [_compile(arg, shared) for arg in node.args]
    if len(args) == 1:
        inner = args[0]
        return lambda values: function(inner(values))
    if len(args) == 2:
        return _of_two(function, *args)
    if node.op in FOLDED:
        return lambda values: reduce(function, [arg(values) for arg in args])
    return lambda values: function(*[arg(values) for arg in args])


def _whole_power(x: Any, power: int) -> Any:
    product = reduce(operator.mul, [x] * abs(power))
    return product if power > 0 else 1 / product


def _of_two(function: Callable[..., Any], first: Compiled, second: Compiled) -> Compiled:
    return lambda values: function(first(values), second(values))
