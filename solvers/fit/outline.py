"""A profile as a curve to draw: the upper edge of its hills, through the points that are known."""

from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import PchipInterpolator

from solvers.arrays import Floats

_POINTS = 30  # spread evenly, beside twice as many that lie where the known ones do


@dataclass
class Hill:
    """ln L along one coordinate about a peak at `x`. `known` has its height at other places."""

    x: float
    height: float
    deviation: float
    known: dict[float, float] = field(default_factory=dict)

    def heights(self, x: Floats) -> Floats:
        """z = ±√(2·drop) is nearly straight. Beyond what is known it has the peak's own slope."""
        places, heights = np.array(sorted((self.known | {self.x: self.height}).items())).T
        z = np.sign(places - self.x) * np.sqrt(2 * (self.height - heights).clip(0))
        inside = x.clip(places[0], places[-1])
        along = PchipInterpolator(places, z)(inside) if len(places) > 1 else 0.0
        return self.height - (along + (x - inside) / self.deviation) ** 2 / 2


def outline(hills: list[Hill]) -> tuple[Floats, Floats]:
    """Places, and the height at each, over the range of those that are known."""
    known = np.unique([x for hill in hills for x in (hill.x, *hill.known)])
    between = np.linspace(0, len(known) - 1, 2 * _POINTS)
    x = np.union1d(known, np.interp(between, np.arange(len(known)), known))
    x = np.union1d(x, np.linspace(known[0], known[-1], _POINTS))
    return x, np.max([hill.heights(x) for hill in hills], axis=0)
