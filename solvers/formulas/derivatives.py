"""Exact derivatives, from tree to tree.

A part that is level between its jumps counts as a constant: the derivative is the one between the
jumps. Nothing that was typed is simplified. Only the noughts and ones that the rules bring in go.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

from solvers.formulas.tree import LEVEL, Apply, Name, Node, Number, apply, segments, symbols

ZERO, ONE, TWO = Number(0.0), Number(1.0), Number(2.0)


@lru_cache(maxsize=1024)
def derivative(node: Node, order: int = 1, along: str = "s") -> Node:
    """∂ᵏ/∂xᵏ of a tree, for x one of its `symbols`. Along s, n = N·s moves too."""
    if order == 0:
        return node

    @cache
    def differentiate(part: Node) -> Node:
        if part == Name("n") and along == "s":
            return Name("N")
        if not isinstance(part, Apply) or part.op == "total":
            return ONE if along in symbols(part) else ZERO
        if part.op in LEVEL:
            return ZERO
        inner = list(map(differentiate, part.args))
        return ZERO if set(inner) == {ZERO} else _chain_rule(part, inner, differentiate)

    return differentiate(derivative(node, order - 1, along))


def _chain_rule(f: Apply, inner: list[Node], differentiate: Callable[[Node], Node]) -> Node:
    """The derivative of f, from the `inner` ones of its arguments."""
    match f.op, f.args:
        case "+", _:
            return _sum(*inner)
        case "neg", _:
            return _minus(inner[0])
        case "*", args:
            return _sum(*(_times(*args[:i], d, *args[i + 1 :]) for i, d in enumerate(inner)))
        case "/", (_, b):
            return _over(_sum(inner[0], _minus(_times(inner[1], f))), b)
        case "ifelse", (test, _, _):
            return apply("ifelse", test, *inner[1:])
        case "min" | "max", args:
            # The first argument that attains the extreme is the one that counts.
            chosen = inner[-1]
            for arg, d in zip(args[-2::-1], inner[-2::-1], strict=True):
                chosen = apply("ifelse", apply("==", arg, f), d, chosen)
            return chosen
        case "log", (x, base):
            return differentiate(apply("/", apply("log", x), apply("log", base)))
        case "interp", _ if set(inner[1:]) == {ZERO}:
            return _times(inner[0], Apply("gradient", f.args))
        case "interp", (x, *table):
            return differentiate(_lines(x, table))
    total = _sum(*(_times(d, partial) for d, partial in zip(inner, _partials(f), strict=True)))
    inside = _support(f)
    return total if inside is None else apply("ifelse", inside, total, ZERO)


def _partials(f: Apply) -> tuple[Node, ...]:
    """The derivative of a function by each of its arguments."""
    match f.op, f.args:
        case "^", (a, b):
            return _times(b, _power(a, _sum(b, Number(-1.0)))), _times(apply("log", a), f)
        case "mod", (a, b):
            return ONE, _minus(apply("floor", apply("/", a, b)))
        case "polygamma", (k, x):
            return ZERO, apply("polygamma", _sum(k, ONE), x)
        case _, (x,):
            return (_of_one(f, x),)
    return tuple(_times(partial, f) for partial in _partials_of_log(f))


def _of_one(f: Apply, x: Node) -> Node:
    bell = _times(Number(2 / math.sqrt(math.pi)), apply("exp", _minus(_power(x, TWO))))
    circle = _power(_less(ONE, _power(x, TWO)), Number(-0.5))
    return {
        "exp": f,
        "expm1": apply("exp", x),
        "log": _over(ONE, x),
        "log2": _over(Number(1 / math.log(2)), x),
        "log10": _over(Number(1 / math.log(10)), x),
        "log1p": _over(ONE, _sum(ONE, x)),
        "sqrt": _over(Number(0.5), f),
        "sin": apply("cos", x),
        "cos": _minus(apply("sin", x)),
        "tan": _sum(ONE, _power(f, TWO)),
        "asin": circle,
        "acos": _minus(circle),
        "atan": _over(ONE, _sum(ONE, _power(x, TWO))),
        "sinh": apply("cosh", x),
        "cosh": apply("sinh", x),
        "tanh": _less(ONE, _power(f, TWO)),
        "asinh": _power(_sum(ONE, _power(x, TWO)), Number(-0.5)),
        "abs": _less(_times(TWO, apply("step", x)), ONE),
        "erf": bell,
        "erfc": _minus(bell),
        "lgamma": apply("polygamma", ZERO, x),
        "factorial": _times(_psi(x), f),
    }[f.op]


def _partials_of_log(f: Apply) -> tuple[Node, ...]:
    """The derivative of log f by each argument, for the distributions and `choose`."""
    match f.op, f.args:
        case "choose", (n, k):
            return _less(_psi(n), _psi(_less(n, k))), _less(_psi(_less(n, k)), _psi(k))
        case "poisson", (n, mean):
            return _less(apply("log", mean), _psi(n)), _less(_over(n, mean), ONE)
        case "geometric", (n, mean):
            by_mean = _over(_less(_over(n, mean), ONE), _sum(ONE, mean))
            return _minus(apply("log1p", _over(ONE, mean))), by_mean
        case "binomial", (n, size, p):
            rest, q = _less(size, n), _less(ONE, p)
            return (
                _sum(_less(_psi(rest), _psi(n)), apply("log", _over(p, q))),
                _sum(_less(_psi(size), _psi(rest)), apply("log", q)),
                _less(_over(n, p), _over(rest, q)),
            )
    x, middle, sd = f.args
    z = _over(_less(x, middle) if f.op == "normal" else apply("log", _over(x, middle)), sd)
    pull, by_sd = _over(z, sd), _over(_less(_power(z, TWO), ONE), sd)
    if f.op == "normal":
        return _minus(pull), pull, by_sd
    return _minus(_over(_sum(ONE, pull), x)), _over(pull, middle), by_sd


def _support(f: Apply) -> Node | None:
    """Where a function that is 0 elsewhere follows its formula."""
    match f.op, f.args:
        case "poisson" | "geometric", (n, _):
            return apply(">=", n, ZERO)
        case "binomial", (n, size, _):
            return apply("chain", apply("<=", ZERO, n), apply("<=", n, size))
        case "lognormal", (x, _, _):
            return apply(">", x, ZERO)
        case "choose", (n, k):
            return apply("chain", apply("<", Number(-1.0), k), apply("<", k, _sum(n, ONE)))
    return None


def _psi(x: Node) -> Node:
    """The derivative of log x!, which is ψ(x + 1)."""
    return apply("polygamma", ZERO, _sum(x, ONE))


def _lines(x: Node, table: list[Node]) -> Node:
    """A table as the sum of its rises, for one whose points move."""
    rises = []
    for x0, y0, x1, y1 in segments(table):
        clipped = apply("min", apply("max", x, x0), x1)
        rises.append(_times(_over(_less(y1, y0), _less(x1, x0)), _less(clipped, x0)))
    return _sum(table[1], *rises)


def _sum(*terms: Node) -> Node:
    number = sum(term.value for term in terms if isinstance(term, Number))
    kept: list[Node] = [term for term in terms if not isinstance(term, Number)]
    if number != 0 or not kept:
        kept.append(Number(float(number)))
    return kept[0] if len(kept) == 1 else apply("+", *kept)


def _less(a: Node, b: Node) -> Node:
    return _sum(a, _minus(b))


def _minus(node: Node) -> Node:
    match node:
        case Number(value):
            return Number(0.0 - value)
        case Apply("neg", (inner,)):
            return inner
    return apply("neg", node)


def _times(*factors: Node) -> Node:
    """A product with its numbers and parameters first, where they are multiplied as scalars."""
    kept: list[Node] = []
    number, waiting = 1.0, list(factors)
    while waiting:
        match waiting.pop(0):
            case Number(value):
                number *= value
            case Apply("neg", (inner,)):
                number, waiting = -number, [inner, *waiting]
            case Apply("*", args):
                waiting = [*args, *waiting]
            case factor:
                kept.append(factor)
    if number == 0 or not kept:
        return Number(number + 0.0)
    kept.sort(key=lambda factor: bool(symbols(factor) & {"s", "n"}))
    if number != 1:
        kept.insert(0, Number(number))
    return kept[0] if len(kept) == 1 else apply("*", *kept)


def _over(a: Node, b: Node) -> Node:
    return a if a == ZERO or b == ONE else apply("/", a, b)


def _power(a: Node, b: Node) -> Node:
    if b == ZERO:
        return ONE
    return a if b == ONE else apply("^", a, b)
