"""From a region's name, and perhaps a time and a place, to the point that its close-up is of."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from components.layers.glossary import NEEDS
from components.study import Wording
from service.limits import time_limit
from solvers.layers.regions import PATCH, REGIONS, RegionMap, regions
from solvers.model import Model
from solvers.studies.sizes import refined

TYPICAL_N = 500  # the close-up's chains are about this long, so they must be in the region too
STAND_INS = ("IN2", PATCH, "IN5", "IN3", "IN1", *REGIONS)  # for a region that the model lacks
SHIFTED = ("B3", "B4", "IN4", "IN5")  # these close-ups give each chain a time of its own


@dataclass(frozen=True)
class Choice:
    """A point inside a region, if there is one. `note` says why it is not the one asked for."""

    region: str
    s: float | None = None
    t: float | None = None
    note: str = ""


@lru_cache(maxsize=16)
def region_chart(model: Model) -> RegionMap:
    with time_limit():
        return regions(model)


def usual_region(model: Model) -> str | None:
    """The most telling of those that the model has."""
    return next((name for name in STAND_INS if region_chart(model).lifetime(name).any()), None)


def choose(model: Model, region: str, s: float | None, t: float | None) -> Choice:
    """The point of the region at time t that is nearest to s, where given and possible."""
    chart = region_chart(model)
    life = chart.lifetime(region)
    life = life[life > 0]
    if not life.size:
        why = f"This model has no region {region} at N = {model.N:,}. That takes {NEEDS[region]}."
        if (other := usual_region(model)) is None:
            return Choice(region=region, note=why)
        note = f"{why} The close-up is of {other} instead."
        return replace(choose(model, other, None, None), note=note)
    note = ""
    if t is None or not 0 < t <= model.t_end or _nearest(chart.times, t) not in life:
        asked, t = t, _typical_time(model, region, life)
        if asked is not None:
            at = Wording(model).moment
            note = (
                f"There is no {region} on the map at {at(asked)}, so it is shown at {at(t)}. "
                f"It is found from {at(life[0], 2)} to {at(life[-1], 3)}."
            )
    row = int(np.argmin(np.abs(chart.times - t)))
    middles = [(b.lower[row] + b.upper[row]) / 2 for b in chart.bands if b.region == region]
    middle = _nearest(np.array([x for x in middles if np.isfinite(x)]), s or 0.0)
    return Choice(region=region, s=middle, t=t, note=note)


def _nearest(values: np.ndarray, x: float) -> float:
    return float(values[np.argmin(np.abs(values - x))])


def _typical_time(model: Model, region: str, life: np.ndarray) -> float:
    """A third of the way through the region's first life, rounded if it still exists then."""
    if region == "IN5":
        return float(life[-1])
    chart = region_chart(model)
    if region == PATCH:  # it lasts for ever, but the population may soon have left it
        return float(f"{model.t_end / 10:.1g}")
    span = _first_stretch(chart, region)
    if region not in SHIFTED and model.N > TYPICAL_N:
        shared = _first_stretch(region_chart(refined(model, TYPICAL_N)), region)
        span = shared if shared.size else span
    time = _nearest(life, span[0] + (span[-1] - span[0]) / 3)
    rounded = float(f"{time:.2g}")
    inside = rounded <= model.t_end and _nearest(chart.times, rounded) in life
    return rounded if inside else time


def _first_stretch(chart: RegionMap, region: str) -> np.ndarray:
    """The region's first unbroken times; for a front, only those before it runs into an end."""
    life = chart.lifetime(region)
    if region in ("IN2", "IN3"):
        clear = [(b.lower > 0) & (b.upper < 1) for b in chart.bands if b.region == region]
        life = chart.times[np.any(clear, axis=0)] if np.any(clear) else life
    gaps = np.flatnonzero(np.diff(np.searchsorted(chart.times, life)) > 1)
    return life[: gaps[0] + 1] if gaps.size else life
