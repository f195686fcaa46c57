"""How much error a step may make in each class.

Errors are measured against the peak density of their own time. That is enough unless removal or
proliferation differs between classes: then a tail far below the peak may outlive the rest and
become the whole population. `depth` < 1 says how far below the peak the tails must be right.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Floats
from solvers.tolerances import TINY

TOLERANCE = 4e-7  # for `truncation`, which overstates the error several times over
NOTHING = 1e-250  # a density below this is zero; rounding errors in it would be denormal
HUGE = 1e200  # one above this is about to overflow
# Feedback is known only to the solver's accuracy, so a rate that it takes to zero may dip this far
# below, relative to the rate's largest value so far.
DIP = 1e-7

_TAIL_SLACK = 30  # a tail matters only at the ends of steps, where the order is far higher
_HARMLESS_GAIN = 100.0
_DEEPEST = 1e-120
_DROPPED, _LEAST = 1e-18, 1e-270  # of the deepest tail that matters, and absolutely
_FAINT = 1e-6  # of what is dropped, so that many steps do not add up to it
_FAINTEST = 1e-200  # of the peak


@dataclass(frozen=True)
class Accuracy:
    depth: float = 1.0
    stops: bool = False  # steps end at the output times, where their order is far higher

    def allowed(self, peak: float, rho: Floats) -> Floats | float:
        """The error allowed in the densities `rho`, when the greatest of all is `peak`."""
        if self.depth == 1:
            return TOLERANCE * max(peak, NOTHING)
        scale = np.minimum(peak, self.depth * peak + _TAIL_SLACK * np.abs(rho))
        return TOLERANCE * np.maximum(scale, NOTHING)

    def negligible(self, peak: float) -> float:
        """A density that is dropped, so that empty classes stay empty."""
        return max(_DROPPED * self.depth * peak, _LEAST)

    def faint(self, peak: float) -> float:
        """What is added to every class in a solve, to keep its far tails above the denormals."""
        return _FAINT * self.negligible(peak)

    def after(self, gain: "Gain") -> "Accuracy | None":
        """The accuracy for another run, if this one's errors may have grown too much."""
        needed = max(_HARMLESS_GAIN * np.exp(-gain.logarithm), _DEEPEST)
        return None if needed >= self.depth else replace(self, depth=max(needed / 10, _DEEPEST))


class Exacting(Accuracy):
    """What keeps a solve clear of denormal numbers is so faint that no selection raises it."""

    def faint(self, peak: float) -> float:
        return _FAINTEST * peak + TINY


class Gain:
    """A bound on the factor by which an error has grown relative to the whole population.

    Hops move an error without adding to its sum, so that sum grows no faster than the population
    would in its most favoured class.
    """

    def __init__(self) -> None:
        self.logarithm = 0.0
        self._current = 0.0

    def update(self, favoured: float, mass_before: float, mass_after: float) -> None:
        """Take in a step over which the most favoured class would grow by e^`favoured`."""
        if mass_before > NOTHING and mass_after > NOTHING:
            behind = favoured - np.log(mass_after) + np.log(mass_before)
            self._current = max(self._current + behind, 0.0)
            self.logarithm = max(self.logarithm, self._current)
