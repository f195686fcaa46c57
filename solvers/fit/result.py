"""What a fit gives back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from solvers.arrays import Floats
from solvers.errors import Notice
from solvers.fit.goodness import Histogram
from solvers.model import Model

FORMAT = 1
POOR_FIT = 0.01  # the p-value below which a model is said not to fit


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval. A side that the data do not bound is None.

    The greatest ln L with this name held at each of `profile_values` is in `profile`, which
    is for drawing: it is interpolated between a few points.
    """

    value: float
    low: float | None
    high: float | None
    profile_values: Floats = field(repr=False, compare=False)
    profile: Floats = field(repr=False, compare=False)
    whole: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Fit:
    """`model` has the fitted values. `label` is the heading of the measurements."""

    model: Model = field(repr=False)
    method: str
    individuals: int
    log_likelihood: float
    parameters: Mapping[str, Estimate]
    p_value: float | None
    notices: tuple[Notice, ...]
    histograms: tuple[Histogram, ...] = field(repr=False, compare=False)
    label: str = field(default="", repr=False)

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    def to_dict(self) -> dict[str, Any]:
        """The fit as its JSON file holds it."""
        return {
            "format": FORMAT,
            "model": self.model.to_dict(),
            "method": self.method,
            "individuals": self.individuals,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "parameters": {
                name: {"value": x.value, "low": x.low, "high": x.high}
                for name, x in self.parameters.items()
            },
            "p_value": self.p_value,
            "notices": [asdict(n) | {"methods": list(n.methods)} for n in self.notices],
        }
