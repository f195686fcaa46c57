"""Where a formula jumps, kinks or may do something sudden, found from its tree.

No grid is fine enough to see every pulse. But each jump is a change in the value of some simple
part (a comparison, a floor), and each smooth pulse sits at a zero of some sum or at a crest of some
sine. Those parts are slow and can be bisected. Inner parts go first, and their points join the
grid.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from solvers.arrays import Floats
from solvers.formulas.tree import COMPARISONS, Apply, Name, Node, Number, apply, symbols, walk
from solvers.progress import tick

_GRID = 1025
_CUTS = 32  # an interval that holds a change is cut in so many at each pass
_PASSES = 13  # enough to reach neighbouring floating-point numbers
MAX_SWITCHES = 20_000


class TooManySwitches(Exception):
    pass


@dataclass(frozen=True)
class Switches:
    """`breaks` are the jumps and kinks, each the first number past it. `hints` deserve a look."""

    breaks: Floats
    hints: Floats


def _indicators(node: Node) -> Iterator[tuple[Node, bool]]:
    """The parts with whole values whose changes matter to `node`, and whether they break it."""
    if not isinstance(node, Apply):
        return
    match node.op, node.args:
        case "==" | "!=", (a, b):
            yield apply(">=", a, b), False
        case op, _ if op in COMPARISONS or op in ("step", "floor", "ceil", "round", "sign"):
            yield node, True
        case "abs", (a,):
            yield apply("step", a), True
        case "mod", (a, b):
            yield apply("floor", apply("/", a, b)), True
        case "min" | "max", args:
            yield from ((apply(">=", a, b), True) for a, b in combinations(args, 2))
        case "interp", (x, *table):
            yield from ((apply(">=", x, corner), True) for corner in table[::2])
        case "choose", (n, k):
            yield from _edges(k, n, beyond=1.0)
        case "poisson" | "geometric", (n, mean):
            yield from _edges(n)
            yield apply(">=", n, mean), False
        case "binomial", (n, size, p):
            yield from _edges(n, size)
            yield apply(">=", n, apply("*", size, p)), False
        case "normal" | "lognormal", (x, middle, _):
            yield apply(">=", x, middle), False
        case "+" | "log" | "log2" | "log10" | "log1p", _:
            yield apply("step", node), False
        case "sin" | "cos" | "tan", (a,):
            yield apply("floor", apply("/", a, Number(np.pi / 2))), False


def _edges(n: Node, last: Node | None = None, beyond: float = 0.0) -> Iterator[tuple[Node, bool]]:
    """Where n leaves the range from 0 to `last`, by `beyond`. The class never leaves 0 to N."""
    if n not in (Name("n"), Name("t")):
        yield apply(">=", n, apply("neg", Number(beyond))), True
    if last is not None and (n, last) != (Name("n"), Name("N")):
        yield apply("<=", n, apply("+", last, Number(beyond))), True


@lru_cache(maxsize=512)
def indicators(tree: Node, along: frozenset[str]) -> tuple[tuple[Node, bool], ...]:
    """The indicators of a whole tree that depend on one of the names `along`, inner ones first."""
    found = (pair for node in walk(tree) for pair in _indicators(node))
    return tuple(dict.fromkeys(pair for pair in found if symbols(pair[0]) & along))


def find_switches(
    parts: tuple[tuple[Node, bool], ...], value: Callable[[Node, Floats], Floats], end: float
) -> Switches:
    """The changes of `parts` on 0 to `end`, where `value(part, x)` evaluates one."""
    if not parts:
        return Switches(np.empty(0), np.empty(0))
    grid = np.linspace(0, end, _GRID)
    found: dict[bool, list[Floats]] = {True: [np.empty(0)], False: [np.empty(0)]}
    for node, breaks in parts:
        before, after = changes(lambda x, node=node: value(node, x), grid)  # type: ignore[misc]
        found[breaks].append(after)
        grid = np.unique(np.concatenate([grid, before, after]))
    return Switches(*(np.unique(np.concatenate(found[kind])) for kind in (True, False)))


def changes(level: Callable[[Floats], Floats], grid: Floats) -> tuple[Floats, Floats]:
    """The two neighbouring numbers between which `level` changes, for each of its changes."""
    points = grid[None, :]
    for _ in range(_PASSES + 1):
        tick()
        values = np.nan_to_num(level(points), nan=-0.5)
        row, column = np.nonzero(values[:, 1:] != values[:, :-1])
        if len(row) > MAX_SWITCHES:
            raise TooManySwitches
        before, after = points[row, column], points[row, column + 1]
        if np.all(np.nextafter(before, np.inf) >= after):
            break
        points = np.linspace(before, after, _CUTS + 1, axis=1)
    return before, after
