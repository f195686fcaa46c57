"""Removable singularities, such as s/(eˢ − 1) at 0, bridged by their Taylor polynomials.

The limit at the point itself is not enough. Beside it the formula loses its digits, and its
derivatives lose them faster, and the continuum's paths come as near to an end as they like.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np

from solvers.arrays import Floats
from solvers.formulas.functions import Values, compiled
from solvers.formulas.safe.repairs import AXES
from solvers.formulas.safe.series import NoSeries, is_analytic, taylor
from solvers.formulas.tree import Apply, Name, Node, Number, apply, factors, quotient, symbols, walk
from solvers.model.values import MAX_TIME
from solvers.system.switches import changes

Place = tuple[str, float]  # an axis, and a point on it

_GRIDS = {
    "s": np.linspace(0, 1, 65),
    "t": np.append(0.0, np.geomspace(1 / MAX_TIME, MAX_TIME, 181)),
}
_MAX_ZEROS = 4  # a divisor with more, as sin(t) has, is left to the limits at single points
_SPAN = 0.01  # of the series' own scale: here its truncation and the formula's rounding are alike
_SEAM = 1e-9  # how well the polynomial must meet the formula, relative to its size


def bridged(tree: Node, constants: Values) -> Node:
    """The tree, with a polynomial in place of each part that is 0/0, close to where it is."""
    places = {place for divisor in _divisors(tree) for place in _zeros(divisor, constants)}
    for place in sorted(places):
        tree = _bridged(tree, place, constants)
    return tree


@lru_cache(maxsize=1024)
def _divisors(tree: Node) -> tuple[Node, ...]:
    below = (x for node in walk(tree) if isinstance(node, Apply) for x in factors(node)[1])
    bases = (x.args[0] if isinstance(x, Apply) and x.op == "^" else x for x in below)
    return tuple({x for x in bases if symbols(x) & {"s", "n", "t"}})


def _follows(node: Node, axis: str, constants: Values) -> bool:
    """Whether a part is a smooth function of one axis and of nothing else."""
    varying = (x for x in walk(node) if symbols(x) - constants.keys())
    return symbols(node) - constants.keys() <= AXES[axis] and all(map(is_analytic, varying))


@np.errstate(all="ignore")
def _along(node: Node, axis: str, x: Floats, constants: Values) -> Floats:
    return compiled(node)({**constants, axis: x, "n": x * constants["N"]})


def _zeros(divisor: Node, constants: Values) -> Iterator[Place]:
    for axis, grid in _GRIDS.items():
        if not _follows(divisor, axis, constants):
            continue
        signs = np.sign(_along(divisor, axis, grid, constants))
        # A run of zeros is rounding beside the first, as in 1 − cos(t).
        zeros = list(grid[(signs == 0) & (np.append(1, signs[:-1]) != 0)])
        crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
        if len(zeros) + len(crossings) > _MAX_ZEROS:
            continue
        for index in crossings:
            _, after = changes(
                lambda x, axis=axis: np.sign(_along(divisor, axis, x, constants)),  # type: ignore[misc]
                grid[index : index + 2],
            )
            zeros.append(after[0])
        yield from ((axis, float(x)) for x in zeros)


def _bridged(node: Node, place: Place, constants: Values) -> Node:
    if not isinstance(node, Apply) or not _divisors(node):
        return node
    tops, bottoms = factors(node)
    own, other = (
        [
            [x for x in side if _follows(x, place[0], constants) == follows]
            for side in (tops, bottoms)
        ]
        for follows in (True, False)
    )
    part = quotient(*own)
    vanishes = any(place in _zeros(divisor, constants) for divisor in _divisors(part))
    if vanishes and (bridge := _bridge(part, place, constants)):
        tops, bottoms = ([_bridged(x, place, constants) for x in side] for side in other)
        return quotient([*tops, bridge], bottoms)
    return Apply(node.op, tuple(_bridged(arg, place, constants) for arg in node.args))


def _bridge(part: Node, place: Place, constants: Values) -> Node | None:
    axis, x = place
    N = float(constants["N"])
    lines = {"t": (x, 1.0)} if axis == "t" else {"s": (x, 1.0), "n": (N * x, N)}
    try:
        c = taylor(part, lines, constants)
    except NoSeries:
        return None
    first, *later = [*np.flatnonzero(c)] or [0]
    scales = [abs(c[first] / c[k]) ** (1 / (k - first)) for k in later]
    if axis == "s" or x or not scales:
        scales.append(1.0 if axis == "s" else x or 1 / MAX_TIME)
    span = _SPAN * float(min(scales))
    seams = np.array([-span, span])
    expected = np.polyval(c[::-1], seams)
    misfit = np.abs(_along(part, axis, x + seams, constants) - expected)
    if not np.all(misfit <= _SEAM * np.abs(expected)):
        return None
    h = apply("+", Name(axis), Number(-x)) if x else Name(axis)
    coefficients: list[Node] = [Number(float(value)) for value in c[::-1]]
    polynomial = reduce(lambda total, term: apply("+", term, apply("*", h, total)), coefficients)
    return apply("ifelse", apply("<", apply("abs", h), Number(span)), polynomial, part)
