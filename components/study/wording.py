"""A model's own names for its axes, as the pages and their plots write them."""

from dataclasses import dataclass

from components.spelling import unbroken
from solvers.model.scale import Units


@dataclass(frozen=True)
class Wording(Units):
    """Its texts are plain, and go through `plot_text` on their way into a figure."""

    def moment(self, t: float, digits: int = 4) -> str:
        return unbroken(f"t = {self.time(float(f'{t:.{digits}g}'))}")

    def place(self, s: float) -> str:
        """The number on the axis at s. A class is a whole number."""
        x = self.along_axis(s)
        return f"{x:.0f}" if self.symbol == "n" or abs(x) >= 1e3 else f"{x:.3g}"

    def from_axis(self, x: float) -> float:
        start, stop = self.ends
        return (x - start) / (stop - start)

    @property
    def unit(self) -> str:
        """What follows a number on the axis."""
        return "" if self.symbol == "s" else f" {self.model.axes.unit}".rstrip()

    @property
    def time_unit(self) -> str:
        return f" {self.model.axes.time_unit}".rstrip()
