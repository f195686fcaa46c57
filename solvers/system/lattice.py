"""The states that an individual can be in, and their order in a vector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints


@dataclass(frozen=True)
class Lattice:
    """The classes 0 to N, in each of P populations. A lone population has no name.

    Class n of population k is the state n·P + k. So neighbouring classes stay close together, and
    the matrix is banded. A mesh orders its nodes in the same way.
    """

    N: int
    populations: tuple[str, ...] = ("",)

    @property
    def P(self) -> int:
        return len(self.populations)

    @property
    def size(self) -> int:
        return (self.N + 1) * self.P

    def states(self, classes: Ints) -> Ints:
        """Those of K classes: as (P, K), or as (K,) if there is one population."""
        return classes if self.P == 1 else classes * self.P + np.arange(self.P)[:, None]

    def in_all(self, values: np.ndarray) -> np.ndarray:
        """Values by class, as values by state that are the same in every population."""
        return values if self.P == 1 else np.repeat(values, self.P, axis=-1)

    def joined(self, values: Sequence[Floats], classes: int) -> Floats:
        """Each population's values by class, as values by state.

        A last axis of length 1 stands for all the classes, and stays so with one population.
        """
        if self.P == 1:
            return values[0]
        *each, _ = np.broadcast_arrays(*values, np.empty(classes))
        return np.stack(each, axis=-1).reshape(*each[0].shape[:-1], -1)

    def only_in(self, population: int, values: Floats, classes: int) -> Floats:
        """One population's values by class, as values by state that are 0 in the others."""
        each = [values if k == population else np.zeros(1) for k in range(self.P)]
        return self.joined(each, classes)

    def apart(self, values: Floats) -> list[Floats]:
        """Values by state, as each population's values by class."""
        return [values[..., k :: self.P] for k in range(self.P)]
