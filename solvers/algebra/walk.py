"""The way that one individual moves among K classes, and what can be solved with it.

Steady states and Fate come from systems (Σⱼ qᵢⱼ + leakᵢ − gainᵢ)xᵢ − Σⱼ qᵢⱼxⱼ = bᵢ, where qᵢⱼ is
the rate of a move from i to j. Gaussian elimination loses every digit of them when an exit is rare.
Here each pivot is summed from what flows out of its class (Grassmann, Taksar and Heyman, 1985), so
with no gain nothing is subtracted. `Logs` are natural logarithms: a time of 10^837 is ordinary.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Complexes, Floats

Logs = Floats
Mask = NDArray[np.bool_]

NONE = -np.inf  # the logarithm of 0


class Factors(Protocol):
    """An eliminated system. A class whose pivot was not positive has been given a leak of 1.

    It is `closed` if all who leave it come back, and `growing` if the gain outweighs the leak.
    """

    closed: Mask
    growing: Mask

    def solve(self, b: Logs, transposed: bool = False) -> Logs:
        """x, which is b at a stop. Transposed, it is the time spent by a supply b in each class,
        and at a stop what flows in."""


class Walk(Protocol):
    @property
    def outflow(self) -> Logs:
        """Σⱼ qᵢⱼ."""

    @property
    def effort(self) -> float:
        """The operations that one point of `transform` takes."""

    def moves_from(self, k: int) -> Logs:
        """qₖⱼ for every j."""

    def eliminated(self, stops: Mask, leak: Logs, gain: Logs | None = None) -> Factors:
        """The system in which whoever enters one of the `stops` goes no further."""

    def hint(self, stops: Mask, loss: Floats) -> tuple[float, int] | None:
        """A bound just above the leading eigenvalue, and a class at the heart of its mode."""

    def transform(self, z: Complexes, target: Mask, removal: Floats, start: Floats) -> Complexes:
        """The mean of e^(−zT), where T is the time at which one of `start` reaches the target."""


@np.errstate(divide="ignore")
def logs(x: Floats) -> Logs:
    return np.log(x)


def log_sum(x: Logs) -> float:
    top = x.max(initial=NONE)
    return float(top + np.log(np.exp(x - top).sum())) if top > NONE else NONE


@np.errstate(all="ignore")
def pivot(total: Logs, gain: Logs, diagonal: Logs, owed: Logs) -> Logs:
    """`total` − `gain`, which is also `diagonal` − `owed`; NaN or −∞ unless that is positive.

    The first is what now flows out of the class, and the second is Gauss's pivot. Along a strong
    drift a gain is magnified until the first cancels, so the smaller subtraction is made.
    """
    summed = gain <= owed
    whole, part = np.where(summed, total, diagonal), np.where(summed, gain, owed)
    return whole + np.log(-np.expm1(part - whole))
