"""What a patch is: a stretch of the chain with its nodes, and a join on each side that has cohorts.

    seed ──────── gate ─────── ramp ─────── exit
           Cohorts enter here.        Those who get here leave as cohorts.

The start and h are the patch's up to the gate, and pass over to the cohorts along the ramp.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.flow.flow import cohorts_share


class Seed(NamedTuple):
    """The classes from `low` to `high`, whose inner scale is N^`exponent` classes.

    Cohorts cannot pass any `kind` of seed but a `source`. `code` names the assumption it breaks.
    """

    kind: str
    code: str
    low: float
    high: float
    cause: str
    exponent: float = 0.0


@dataclass(frozen=True)
class Join:
    """One side of a patch, facing the `way` ±1. The gate lies beyond the class `gate`.

    `enters` and `leaves` say whether anyone can come in, and get out. With long jumps, they land in
    one of `depth` classes from the exit on.
    """

    way: int
    gate: int
    exit: int
    enters: bool
    leaves: bool
    depth: int = 1

    @property
    def landing(self) -> Floats:
        return self.exit + self.way * np.arange(self.depth if self.leaves else 1.0)

    @property
    def threshold(self) -> float:
        """Where the gate lies, in classes."""
        return self.gate + self.way / 2

    @property
    def ramp(self) -> tuple[float, float]:
        return self.threshold, (self.threshold + 2 * self.exit) / 3


@dataclass(frozen=True, eq=False)
class Patch:
    """A stretch of the chain with its `seeds`, the chief one first, solved on the classes `nodes`.

    It has a join on each side that does not lie at an end of the chain.
    """

    N: int
    seeds: tuple[Seed, ...]
    joins: tuple[Join, ...]
    nodes: Floats

    @property
    def seed(self) -> Seed:
        """The chief one. The inner variable is (n − N·centre)/N^exponent, with its exponent."""
        return self.seeds[0]

    @property
    def centre(self) -> float:
        return float(self.seed.low + self.seed.high) / (2 * self.N)

    @property
    def low(self) -> float:
        return float(self.nodes[0]) / self.N

    @property
    def high(self) -> float:
        return float(self.nodes[-1]) / self.N

    @property
    def widths(self) -> Floats:
        """Of the cell round each node, in classes."""
        gaps = np.diff(self.nodes, prepend=self.nodes[0] - 1, append=self.nodes[-1] + 1)
        return (gaps[:-1] + gaps[1:]) / 2

    @property
    def classes(self) -> int:
        """How many nodes are single classes. The others are cells of several."""
        return int(np.sum(self.widths == 1))

    @property
    def blocks(self) -> bool:
        """Whether cohorts stop at its gates. They pass through one that only holds a source."""
        return self.seed.kind != "source" or len(self.joins) < 2

    def share(self, n: Floats) -> Floats:
        """The part of the start and of h in these of its classes that is the patch's."""
        ramps = tuple(join.ramp for join in self.joins)
        return 1 - cohorts_share(ramps, n) if ramps else np.ones(len(n))


def fineness(N: int) -> float:
    """How much larger and finer patches are than at N = 400.

    It grows so that the error falls, and stops at N = 50,000 so that the cost does.
    """
    return float(np.clip((N / 400) ** (1 / 3), 0.6, 5))
