"""The value of a tree: quickly, and then with care wherever NumPy reports trouble.

The processor flags every overflow and invalid operation at no cost, so a formula that meets none
pays nothing for the care.
"""

import threading
from functools import lru_cache
from typing import Any

import numpy as np

from solvers.formulas.functions import SMALL_POWERS, Values, compiled
from solvers.formulas.safe.repairs import Careful
from solvers.formulas.tree import COMPARISONS, Apply, Node, Number, factors, symbols, walk

_OVERFLOW, _UNDERFLOW, _INVALID = 2, 4, 8  # NumPy's flags
_GROWING = ("exp", "expm1", "sinh", "cosh", "^", "factorial", "choose")
_FADING = ("exp", "^", "erfc", "poisson", "binomial", "geometric", "normal", "lognormal")
_SHRINKING = ("log", "log2", "log10", "log1p", "sqrt", "^")  # these bring ∞ or 0 back into range

_raised = threading.local()


def _record(kind: str, flags: int) -> None:
    _raised.flags |= flags


@np.errstate(all="call", divide="ignore", call=_record)
def evaluate(
    tree: Node, values: Values, feedback: frozenset[str] = frozenset(), limits: bool = True
) -> Any:
    """The value, with overflow on the way and rounding out of a function's domain mended.

    With `limits`, so is 0/0 in s, n or t. The names in `feedback` move with t in a way that is not
    known here, so a 0/0 that they cause stays NaN.
    """
    _raised.flags = 0
    result = compiled(tree)(values)
    flags = _raised.flags
    if not flags:
        return result
    if flags & _misled_by(tree):
        doubtful = np.ones(np.shape(result), bool)
    elif flags & (_OVERFLOW | _INVALID):
        doubtful = ~np.isfinite(result) if flags & _OVERFLOW else np.isnan(result)
    else:
        return result
    if not doubtful.any():
        return result
    names = symbols(tree) | (values.keys() & {"N"})
    there = {name: np.broadcast_to(values[name], doubtful.shape)[doubtful] for name in names}
    result = np.array(result)
    with np.errstate(all="ignore"):
        result[doubtful] = Careful(there, feedback, limits).value(tree)
    return result


@lru_cache(maxsize=2048)
def _misled_by(tree: Node) -> int:
    """The flags after which even a finite value may be wrong, as eᵗ/(1 + 2eᵗ) is 0 at t = 709.5."""
    overflow = underflow = False
    for node in walk(tree):
        match node:
            case Apply("/", (top, bottom)):
                overflow |= _huge(top) and _huge(bottom)
                underflow |= _tiny(bottom)
            case Apply("*", args) if any(map(_huge, args)):
                overflow |= any(map(_huge, factors(node)[1]))
                underflow |= any(getattr(x, "op", "") in ("factorial", "choose") for x in args)
            case Apply(op, args) if op in COMPARISONS:
                overflow |= all(map(_huge, args))
            case Apply(op, (inner, *_)) if op in _SHRINKING:
                overflow |= _huge(inner)
                underflow |= _tiny(inner) and op.startswith("log")
    return (_OVERFLOW if overflow else 0) | (_UNDERFLOW if underflow else 0)


def _huge(node: Node) -> bool:
    """Whether a part may overflow though its arguments are of ordinary size."""
    match node:
        case Apply("^", (inner, Number(power))) if power in SMALL_POWERS:
            return _huge(inner)
        case Apply("/", (top, _)):
            return _huge(top)
        case Apply("+" | "*" | "neg" | "abs" | "sqrt" | "min" | "max" | "ifelse", args):
            return any(map(_huge, args))
    return isinstance(node, Apply) and node.op in _GROWING


def _tiny(node: Node) -> bool:
    """Whether a part may underflow though its arguments are of ordinary size."""
    match node:
        case Apply("^", (inner, Number(power))) if power in SMALL_POWERS:
            return _tiny(inner)
        case Apply("/", (top, _)):
            return _tiny(top)
        case Apply("+", args):
            return all(map(_tiny, args))
        case Apply("*" | "neg" | "abs" | "sqrt", args):
            return any(map(_tiny, args))
    return isinstance(node, Apply) and node.op in _FADING
