"""What a sweep shows at each point, in the model's own terms."""

from dataclasses import dataclass

from components.spelling import with_unit
from components.study import Wording

LONGEST_LABEL = 20  # characters that fit beside a small plot


@dataclass(frozen=True)
class Card:
    """`undefined` says why a point that was solved may have no value."""

    title: str
    caption: str
    undefined: str = "The population is empty at every point."


@dataclass(frozen=True)
class Reading:
    """A column of the sweep as it is plotted: `offset` + `scale` times its value."""

    label: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0

    @property
    def title(self) -> str:
        label = self.label if len(self.label) <= LONGEST_LABEL else f"{self.label[:LONGEST_LABEL]}…"
        return with_unit(label, self.unit)


_NO_ARRIVAL = (
    "Nobody from the start reaches a target at any point of this sweep. Type one, such as n == 0."
)
STATE = {
    "total": Card("Total population", "The sum of uₙ over all classes."),
    "mean": Card("Mean", "Where the population lies on average."),
    "variance": Card("Variance", "How widely it is spread about that mean."),
    "peak": Card("Peak", "The height of the chain's tallest class."),
    "c": Card(
        "Stagnation point",
        "The stable zero of the drift nearest to the mean.",
        "The drift has no stable zero at any point of this sweep.",
    ),
    "composite_error": Card(
        "Error of the composite",
        "Its distance from the chain as on Explore, at this time only.",
        "The composite has no value to compare at any point of this sweep. Explore says why.",
    ),
}
FATE = {
    "probability": Card(
        "Chance of arriving", "That one drawn from the start ever reaches the target.", _NO_ARRIVAL
    ),
    "mean_time": Card("Mean time to arrive", "Among those who do arrive.", _NO_ARRIVAL),
    "growth_rate": Card(
        "Growth rate",
        "Of those off the target, in the long run and with no recruits.",
        "No growth rate was found at any point of this sweep. Fate says why.",
    ),
}
CARDS = STATE | FATE


def reading(name: str, words: Wording, N: float) -> Reading:
    """`N` is that of the point, on which an axis in classes depends."""
    axes, symbol, unit = words.model.axes, words.symbol, words.unit.strip()
    start, stop = (0.0, N) if symbol == "n" else words.ends
    step = (stop - start) / (N if words.model.in_counts else 1)
    place = axes.label if axes.label and symbol != "s" else symbol
    variance = Reading(f"variance of {symbol}", "", step**2)
    if symbol == "x":
        squared = f"{unit}²" if unit.isalpha() else f"({unit})²"
        variance = Reading("variance", squared if unit else "", step**2)
    return {
        "total": Reading("total"),
        "mean": Reading(f"mean {symbol}" if place == symbol else place, unit, step, start),
        "variance": variance,
        "peak": Reading(f"greatest {words.density_symbol}"),
        "c": Reading("c" if place == symbol else place, unit, stop - start, start),
        "composite_error": Reading("error", "%", 100),
        "probability": Reading("chance"),
        "mean_time": Reading("mean time", axes.time_unit),
        "growth_rate": Reading("growth rate", f"per {axes.time_unit}" if axes.time_unit else ""),
    }[name]
