"""The one assembler: from a system's moves to the matrix of its chain, of a mesh, or of Fate.

Whatever leads a fixed number of states along is a diagonal. The two beside the main one make a
tridiagonal operator, any others make it banded, and division comes on top of either.
"""

from collections import defaultdict
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.operators.dividing import Births, Dividing
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.leaps import Leaps
from solvers.chain.operators.splits import Split
from solvers.formulas.functions import Values
from solvers.system import System
from solvers.system.moves import Divide, Hop, Jump, Move, Proliferate, Remove, Transfer

_NONE = np.zeros(1)


class Nodes(Protocol):
    """Where a system is solved: on its classes, or on a mesh. All that it gives is by node."""

    system: System
    n: Floats

    def rate(self, move: Move, t: ArrayLike, feedback: Values | None) -> Floats: ...

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        """The rates to the next node up and down, from k⁺ and k⁻."""

    def leaps(self, move: Jump, t: ArrayLike, feedback: Values | None) -> tuple[Leaps, ...]: ...

    def split(self, move: Divide) -> Split: ...


class Assembled(NamedTuple):
    """The rates by state. `loss` in the `hops` is β − p."""

    hops: Hops
    leaps: tuple[Leaps, ...]
    births: Births | None

    @property
    def operator(self) -> Hops | Jumping | Dividing:
        hops, births = self.hops, self.births
        if births:
            hops = hops.losing(hops.loss + births.rate)
        rest = Jumping(hops, self.leaps) if self.leaps else hops
        return Dividing(rest, births) if births else rest


def assemble(nodes: Nodes, t: ArrayLike, feedback: Values | None = None) -> Assembled:
    lattice, count = nodes.system.lattice, len(nodes.n)
    P, zeros = lattice.P, np.zeros(count)
    forward, backward = [zeros] * P, [zeros] * P
    loss, division = [_NONE] * P, [zeros] * P
    diagonals: dict[int, list[Floats]] = defaultdict(lambda: [zeros] * P)
    leaps: list[Leaps] = []
    dividing: Divide | None = None

    def add(rates: list[Floats], move: Move, sign: int = 1) -> None:
        rate, before = nodes.rate(move, t, feedback), rates[move.population]
        if before is zeros and rate.shape[-1] == count:
            rates[move.population] = rate
        else:
            rates[move.population] = before + rate if sign > 0 else before - rate

    for move in nodes.system.moves:
        match move:
            case Hop():
                add(forward if move.way > 0 else backward, move)
            case Remove() | Proliferate():
                add(loss, move, -move.growth)
            case Transfer():
                add(diagonals[move.to - move.population], move)
            case Jump():
                leaps += [x.on(lattice, move.population) for x in nodes.leaps(move, t, feedback)]
            case Divide():
                dividing = dividing or move
                assert (move.split, move.daughters) == (dividing.split, dividing.daughters)
                add(division, move)
            case _:
                raise NotImplementedError(f"The assembler has no case for {move.noun}.")

    up, down = zip(*map(nodes.hops, forward, backward), strict=True)
    for j, rates in (P, up), (-P, down):
        diagonals[j] = [*map(np.add, rates, diagonals[j])] if j in diagonals else [*rates]
    onward, back = (lattice.joined(diagonals[way], count) for way in (1, -1))
    hops = Hops(onward, back, lattice.joined(loss, count))
    leaps += [Leaps.by(j, lattice.joined(x, count)) for j, x in diagonals.items() if abs(j) > 1]
    births = None
    if dividing:
        rate = lattice.joined(division, count)
        births = Births(rate, nodes.split(dividing), dividing.daughters, lattice)
    return Assembled(hops, tuple(leaps), births)
