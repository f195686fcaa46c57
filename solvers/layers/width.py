"""The paper's measure of the inner layer's width, and the value that it tends to.

The layer runs from the last class left of the peak at 98 % of it or less, to the first class right
of the peak at 2 % or less. Its width in s, w_ε, is of order √ε.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.arrays import Floats
from solvers.errors import NotApplicable
from solvers.layers.arguments import problem_of, time_or_steady
from solvers.layers.layer import smoothed
from solvers.layers.steady import steady_layer
from solvers.model import Model
from solvers.solution import Sampling
from solvers.tolerances import NEUTRAL

START_LEVEL, END_LEVEL = 0.98, 0.02
SEARCH_REACH = 40.0  # in σ. For μ near 1 the profile falls very slowly to the left of its peak
SEARCH_POINTS = 8001


@dataclass(frozen=True)
class LayerWidth:
    """The classes at which the layer starts and ends, in a chain of classes 0 to N."""

    N: int
    start: int
    end: int

    @property
    def width(self) -> float:
        """w_ε = ε(n_end − n_start)."""
        return (self.end - self.start) / self.N

    @property
    def scaled(self) -> float:
        """w_ε/√ε."""
        return self.width * math.sqrt(self.N)


def layer_width(model: Model, t: float | Literal["steady"] | None = None) -> LayerWidth:
    """The width of the chain's layer at time t, by default t_end."""
    problem = problem_of(model)
    times = np.array([time_or_steady(model.t_end if t is None else t)])
    chain = smoothed("discrete", problem, Sampling(times, np.arange(model.N + 1)))
    return width_of(chain.density[0])


def width_of(density: Floats) -> LayerWidth:
    """The width of a profile given at evenly spaced points."""
    peak = int(np.argmax(density))
    before = np.flatnonzero(density[:peak] <= START_LEVEL * density[peak])
    after = np.flatnonzero(density[peak:] <= END_LEVEL * density[peak])
    if not before.size:
        raise NotApplicable(
            "no-width",
            "The width is measured from a peak inside the range, and this profile has none: it "
            "never lies 2 % below its greatest value to the left of it.",
        )
    if not after.size:
        raise NotApplicable(
            "no-width",
            "The width ends where the profile has fallen to 2 % of its peak, and this one does "
            "not fall so far to the right of it.",
        )
    return LayerWidth(len(density) - 1, int(before[-1]), peak + int(after[0]))


def layer_width_limit(model: Model) -> float:
    """The limit of w_ε/√ε at steady state as N → ∞, from the layer IN5."""
    numbers = steady_layer(model, [0.0]).coefficients
    if numbers["mu"] >= 1 - NEUTRAL:
        raise NotApplicable(
            "no-width",
            f"With μ = {numbers['mu']:.3g} the steady layer has no peak to measure a width from: "
            "that takes μ < 1, removal slower than the drift's pull towards c.",
        )
    y = np.linspace(-SEARCH_REACH, SEARCH_REACH, SEARCH_POINTS) * numbers["sigma"]
    # The peak grows without bound, so in the limit the background counts for nothing.
    density = steady_layer(model, y).density - numbers["background"]
    found, peak = width_of(density), density.max()
    first, last = [found.start, found.start + 1], [found.end, found.end - 1]
    start = np.interp(START_LEVEL * peak, density[first], y[first])
    return float(np.interp(END_LEVEL * peak, density[last], y[last]) - start)
