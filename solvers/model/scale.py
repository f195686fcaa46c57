"""A model's own terms against the solvers' scaled ones. No solver knows of scales.

On the way in, `scaled` turns a formula in counts into k±(s), U or h. On the way out, `Units` turns
ρ into uₙ and s into n, and says what the axes show.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

from solvers.arrays import Floats
from solvers.formulas import Formula
from solvers.formulas.tree import Name, Number, apply
from solvers.model.schema import Model

Value = TypeVar("Value", float, Floats)

# The power of N by which a formula in counts is multiplied.
POWERS = {
    "rates.forward": -1,
    "rates.backward": -1,
    "jumps.rate": -1,
    "initial.density": 1,
    "recruitment.distributed": 1,
}


def power_of(model: Model, field: str) -> int:
    return POWERS.get(field, 0) if model.in_counts else 0


def scaled(model: Model, field: str) -> Formula:
    formula, power = model.formulas[field], power_of(model, field)
    if not power or formula.tree == Number(0.0):
        return formula
    return replace(formula, tree=apply("*" if power > 0 else "/", formula.tree, Name("N")))


@dataclass(frozen=True)
class Units:
    """How a model's results are given. Its texts are the user's, and must be escaped for markup."""

    model: Model

    @property
    def stretch(self) -> int:
        """The model's own position over s, which is also ρ over its own density."""
        return self.model.N if self.model.in_counts else 1

    @property
    def ends(self) -> tuple[float, float]:
        """What the axis shows at s = 0 and s = 1."""
        axes = self.model.axes
        return (0.0, float(self.stretch)) if axes.stop is None else (axes.start or 0.0, axes.stop)

    def along_axis(self, s: Value) -> Value:
        start, stop = self.ends
        return start + (stop - start) * s

    @property
    def symbol(self) -> str:
        """What a readout calls a place on the axis."""
        return "x" if self.model.axes.stop is not None else "n" if self.model.in_counts else "s"

    @property
    def axis_title(self) -> str:
        label, unit = self.model.axes.label, self.model.axes.unit
        if label and self.symbol == "s":
            label += ", s"
        return f"{label or self.symbol} ({unit})" if unit else label or self.symbol

    @property
    def density_symbol(self) -> str:
        return "uₙ" if self.model.in_counts else "ρ"

    @property
    def density_title(self) -> str:
        return "number in class, uₙ" if self.model.in_counts else "density ρ"

    @property
    def time_title(self) -> str:
        return f"t ({self.model.axes.time_unit})" if self.model.axes.time_unit else "t"

    def time(self, t: float) -> str:
        return f"{t:g} {self.model.axes.time_unit}".rstrip()
