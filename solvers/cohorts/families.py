"""The population at given times, as curves of cohorts: a family from each source.

A family is labelled by where or when its cohorts were born. At each time its labels are cut into
panels, on which all that a cohort carries is a polynomial in the label. A panel that is too rough
is cut again. Times that share a panel share its cohorts, which are followed only once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.cohorts.births import MAX_PANELS, Labels
from solvers.cohorts.budget import allowance, spend, too_long
from solvers.cohorts.snapshot import Snapshot, joined
from solvers.cohorts.sources import Source, sources_of
from solvers.flow import panels
from solvers.flow.flow import Flow
from solvers.tolerances import TINY, ULP

_TOLERANCE = 1e-7
_KINK_TOLERANCE = 3e-5  # a kink converges too slowly for more; a smooth panel passes both at once
_SUBDOMAIN_TOLERANCE = 1e-4  # a gate is a kink, and the Gaussians are no better than this
_ROUGH_TOLERANCE = 4e-3  # above the noise that a moving break leaves among the cohorts
_MAX_ROUNDS = 16
_FINEST = 1e-11  # the digits to which a label or a position is known: no panel is cut finer
_WEIGHTY = 1e-6  # of the population: a rough panel with less is not worth a notice
_SLIGHT = 1e-2  # how much less an error counts in a light panel's mass, or in a variance
_NO_VARIANCE = 1e-12  # a σ² below this is a class wide at no N
_REACH = 7.0  # in widths: a cohort so far beyond a gate has no tail left outside it
_GONE = 1e-3  # in s: a panel this far beyond an end has left the chain


class Families(NamedTuple):
    """`resolved` is False if some panel that matters stayed rough."""

    snapshot: Snapshot
    resolved: bool


def population(flow: Flow, times: Floats, sources: tuple[Source, ...] | None = None) -> Families:
    """Those born of `sources`, which by default are all the flow's own."""
    sources = sources_of(flow) if sources is None else sources
    with allowance():
        return _population(flow, tuple(times.tolist()), sources)


@lru_cache(maxsize=8)  # `outer`, `composite` and `corrected` ask for the same one in turn
def _population(flow: Flow, moments: tuple[float, ...], sources: tuple[Source, ...]) -> Families:
    times = np.array(moments)
    families = [(source, source.labels(times)) for source in sources]
    done: list[Snapshot] = []
    resolved = True
    for round_ in range(_MAX_ROUNDS):
        if (count := sum(len(family.time) for _, family in families)) > MAX_PANELS:
            raise too_long(flow)
        spend(flow, panels=count)
        parts = [source.snapshots(family, times) for source, family in families]
        if round_ == 0:
            totals = [x.totals(len(times), flow.span) for part in parts for x in part]
            typical = np.abs(totals).sum(axis=0)
        tolerance, rougher = _tolerance(flow, round_), []
        for (source, family), part in zip(families, parts, strict=True):
            roughness = np.max([_roughness(flow, snapshot, typical) for snapshot in part], axis=0)
            narrow = family.end - family.start < _FINEST * np.abs(family.end)
            again = (roughness > tolerance) & ~narrow & (round_ < _MAX_ROUNDS - 1)
            weighty = np.abs(part[0].mass).max(axis=1) > _WEIGHTY * typical[family.time]
            resolved &= not np.any(~again & weighty & (roughness > _ROUGH_TOLERANCE))
            done += [snapshot[~again] for snapshot in part]
            if again.any():
                time, start, end = family.where(again)
                pieces = np.where(roughness[again] > 100 * tolerance, 4, 2)
                owner, start, end = panels.cut(start, end, pieces)
                rougher.append((source, Labels(time[owner], start, end)))
        families = rougher
        if not families:
            break
    return Families(joined(done), resolved)


def _tolerance(flow: Flow, round_: int) -> float:
    if flow.has_moving_breaks:
        return _ROUGH_TOLERANCE
    if flow.subdomain:
        return _SUBDOMAIN_TOLERANCE
    return min(_TOLERANCE * 20.0**round_, _KINK_TOLERANCE)


def _roughness(flow: Flow, snapshot: Snapshot, typical: Floats) -> Floats:
    """The largest relative error among what each panel carries, as far as it can show in ρ."""
    x, mass, variance, outer = snapshot.position, snapshot.mass, snapshot.variance, snapshot.outer
    scale, low, high = typical[snapshot.time] + TINY, x.min(axis=1), x.max(axis=1)
    if flow.subdomain:
        # Its cohorts are only ever seen as Gaussians, which hide all that is finer than they are.
        width = np.sqrt(np.maximum(variance, 0) / flow.problem.N)
        extent, gone = high - low + width.min(axis=1), _REACH * width.max(axis=1)
        peak = in_outer = np.zeros(len(x))
    else:
        extent, gone, peak = high - low, np.full(len(x), _GONE), outer.max(axis=1) / scale
        in_outer = np.where((snapshot.rank > 0) & (extent > _FINEST), _relative(outer, scale), 0)
    weight = np.minimum(np.abs(mass).max(axis=1) / scale, 1)
    dense = np.minimum(1e3 * (weight / (extent + ULP) + peak), 1)
    # Less what the integration itself may be off by.
    in_position = np.maximum(panels.tail(x) - 3 * _FINEST, 0) / (extent + TINY) * dense
    in_variance = _SLIGHT * weight * _relative(variance, _NO_VARIANCE)
    worst = np.max([in_position, _relative(mass, _SLIGHT * scale), in_variance, in_outer], axis=0)
    return np.where((high < flow.span[0] - gone) | (low > flow.span[1] + gone), 0, worst)


def _relative(values: Floats, least: Floats | float) -> Floats:
    return panels.tail(values) / (np.abs(values).max(axis=1) + least)
