"""How well a model matches the data: Pearson's χ², and histograms to see it by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from solvers.arrays import Floats
from solvers.fit.data import Data, Sample
from solvers.fit.likelihood import Draw

POOL = 5  # individuals that a pool of bins must expect
_NEGLIGIBLE = 1e-14  # of the population, at each end of the model's range
_NOISE_REACH = 8.0  # deviations
_MAX_BINS = 200_000  # over the model's range: a finer grid is taken several bins at a time
_UNMERGED, _MAX_BARS = 40, 150  # so many of the data's own bins are drawn as they are; and at most
_MARGIN = 0.1  # of the data's range, drawn on either side


@dataclass(frozen=True)
class Histogram:
    """One sample beside the model, in bars of one `width` about the `middles`."""

    time: float
    settings: Mapping[str, float]
    middles: Floats
    width: float
    observed: Floats
    expected: Floats

    @property
    def residuals(self) -> Floats:
        """Signed roots of the deviance, which stay near normal where few are expected."""
        seen, expected = self.observed, np.maximum(self.expected, _NEGLIGIBLE)
        deviance = 2 * (seen * np.log(np.maximum(seen, 1) / expected) - (seen - expected))
        return np.sign(seen - expected) * np.sqrt(deviance.clip(0))


def p_value(data: Data, draws: Sequence[Draw], free: int) -> float | None:
    """None if no degree of freedom is left."""
    statistic, freedom = 0.0, -free
    for sample, draw in zip(data.samples, draws, strict=True):
        observed, expected = _pooled(*_whole_range(data, sample, draw))
        if len(expected) > 1:
            statistic += np.sum((observed - expected) ** 2 / expected)
            freedom += len(expected) - 1
    return float(chdtrc(freedom, statistic)) if freedom > 0 else None


def histogram(data: Data, sample: Sample, draw: Draw | None) -> Histogram:
    """The bars depend on the data alone, but for empty ones at the ends that no class can fill.

    With no draw, what is expected is NaN.
    """
    low, high = data.ends
    width = data.bin
    if width is None or high - low > _UNMERGED * width:
        width = _bar_width(data, sample)
    margin = max(_MARGIN * (high - low), width)
    middles, observed, expected = _binned(data, sample, draw, low - margin, high + margin, width)
    possible = draw is not None and draw.observer.chances(draw.observer.seen, middles, width) > 0
    first, last = np.flatnonzero(possible | (observed > 0))[[0, -1]]
    bars = slice(first, last + 1)
    return Histogram(
        sample.time, sample.settings, middles[bars], width, observed[bars], expected[bars]
    )


def on_classes(data: Data, sample: Sample, draw: Draw) -> tuple[Floats, Floats]:
    """The sample's bars as classes and the ρ there, with the model's own number seen in all."""
    bars, observer, cells = histogram(data, sample, draw), draw.observer, draw.population.cells
    seen = observer.seen * np.diff(cells.edges)
    classes, moment = (
        observer.chances(x, bars.middles, bars.width) for x in (seen, seen * cells.n)
    )
    reach = observer.only(seen > 0)  # a bar that only noise reaches stands for no class
    beyond = np.maximum(reach.low.min() - bars.middles, bars.middles - reach.high.max())
    kept = (classes > 0) & (beyond < bars.width / 4)
    shares = bars.observed[kept] / sample.individuals
    return moment[kept] / classes[kept], shares * (seen @ draw.population.density) / classes[kept]


def _bar_width(data: Data, sample: Sample) -> float:
    """Three quarters of Freedman and Diaconis's, in whole bins of the data or a round size."""
    low, high = data.ends
    width = 1.5 * np.ptp(sample.quantiles([0.25, 0.75])) / sample.individuals ** (1 / 3)
    width = max(width, (high - low) / _MAX_BARS) or abs(high) / _UNMERGED
    if data.bin is None or width > _MAX_BARS * data.bin:
        width = float(f"{width:.1g}")
    return width if data.bin is None else data.bin * max(round(width / data.bin), 1)


def _whole_range(data: Data, sample: Sample, draw: Draw) -> tuple[Floats, Floats]:
    """The numbers observed and expected in each bin that the model or the sample reaches."""
    weights = draw.weights
    beyond = np.minimum(np.cumsum(weights), np.cumsum(weights[::-1])[::-1])
    bulk = draw.observer.only((beyond > _NEGLIGIBLE) & (weights > 0))
    low = min((bulk.low - _NOISE_REACH * bulk.noise).min(), sample.values[0])
    high = max((bulk.high + _NOISE_REACH * bulk.noise).max(), sample.values[-1])
    width = data.bin or _bar_width(data, sample)
    width *= max(np.ceil((high - low) / width / _MAX_BINS), 1)
    return _binned(data, sample, draw, low, high, width)[1:]


def _binned(
    data: Data, sample: Sample, draw: Draw | None, low: float, high: float, width: float
) -> tuple[Floats, Floats, Floats]:
    """The middles of bins from `low` to `high`, and the numbers observed and expected in them."""
    edge = data.ends[0] - data.bin / 2 if data.bin else 0.0
    first, last = (int((x - edge) // width) for x in (low, high))
    middles = edge + width * (np.arange(first, last + 1) + 0.5)
    places = ((sample.values - edge) // width).astype(np.int64) - first
    observed = np.bincount(places, sample.counts, len(middles)).astype(float)
    chances = draw.observer.chances(draw.weights, middles, width) if draw else np.nan * middles
    return middles, observed, sample.individuals * chances


def _pooled(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Upwards from the lowest bin, until each pool expects enough. The rest join the last pool."""
    below, starts = np.append(0, np.cumsum(expected)), [0]
    while (stop := int(np.searchsorted(below, below[starts[-1]] + POOL))) < len(below):
        starts.append(stop)
    starts = starts[:-1] or starts
    return np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
