"""The WKB picture of rare events: wells at the stable points, and slow hops between them.

The mean time to leave the well at c is its mass times the resistance of the way out, both by
Laplace's method. With S = ∫ ln(k⁻/k⁺) ds, that is

    2π·e^(N[S(u) − S(c)]) / (k⁺(c)·√(S″(c)·|S″(u)|))              over the repelling zero u,
    √(2πR)·e^(N[S(0) − S(c)]) / ((R − 1)·k⁺(c)·√(N·S″(c)))        to an end where k⁺/k⁻ → R > 1.

A target that begins at u takes half the first time. The wells, the target's edges and any absorbing
end are the stations of a short chain, which is solved exactly.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.special import log_ndtr

from solvers.algebra.walk import NONE, Logs, logs
from solvers.arrays import Floats, Ints
from solvers.continuum.landscape import Landscape, log_total, spans
from solvers.errors import NotApplicable

_NEAR_END = 1e-7  # in s: where the ratio of two rates that vanish at an end is taken
_STEP = 1e-4  # of the way to the nearer end: the step of a central difference
_FINITE = 1e-2  # a change in ln(k⁺/k⁻) so near to an end shows that it has no limit there
_DEEP = 3.0  # a lower barrier, in N·S, is crossed before the well is explored

add = np.logaddexp


@dataclass(frozen=True)
class Station:
    """At `x`, in classes. A `trap` is an absorbing end that is not on the target."""

    x: float
    kind: Literal["well", "target", "trap"]

    @property
    def n(self) -> int:
        return round(self.x)


@dataclass(frozen=True)
class Exit:
    """The mean time of one way out of a well. It is out by about the factor e^`misfit`.

    For the way to an end, `bias` is ln R.
    """

    time: float
    misfit: float
    bias: float | None


class Valley:
    """The classes from `first` to `last`, which have the target or an end on either side."""

    def __init__(self, land: Landscape, first: int, last: int) -> None:
        self.land, self.first, self.last = land, first, last
        if first > land.top or last < land.bottom:
            raise _one_way()
        inside = (first <= land.zeros) & (land.zeros <= last) & land.stable
        wells = [Station(float(x), "well") for x in land.zeros[inside]]
        self.stations = [*self._side(first - 1, 1), *wells, *self._side(last + 1, -1)]
        if not any(station.kind == "well" for station in self.stations):
            raise NotApplicable(
                "wkb-no-barrier",
                "The WKB approximation is for the escape from a stable point, and the drift leads "
                "straight to the target.",
            )
        # The ways out of each station, up and down.
        self.exits = [
            (self._exit(low, high), self._exit(high, low)) for low, high in pairwise(self.stations)
        ]

    def _side(self, beyond: int, inward: int) -> list[Station]:
        land = self.land
        end = land.bottom if inward > 0 else land.top
        if 0 <= beyond <= land.N:
            if not land.bottom <= beyond <= land.top:
                raise _one_way()
            return [Station(beyond, "target")]
        if land.can_leave(end):
            return [Station(end, "well")] if inward * land.bias(end + inward) < 0 else []
        if end not in (0, land.N):
            raise _one_way()
        return [Station(end, "trap")]

    def _exit(self, well: Station, goal: Station) -> Exit | None:
        if well.kind != "well":
            return None
        land, way = self.land, np.sign(goal.x - well.x)
        ahead = way * (land.zeros[~land.stable] - well.x)
        u = well.x + way * ahead[ahead > 0].min(initial=np.inf)
        past, bias = way * (goal.x - u), None
        if past >= -1:
            summit, bend = float(land.action(u)), -self._curvature(u)
            resistance = summit + np.log(2 * np.pi / bend) / 2
            if goal.kind != "well":  # only the part of the barrier before the goal resists
                resistance += log_ndtr(past * np.sqrt(bend) if past > 1 else 0.0)
        else:
            summit, bias = float(land.action(goal.x)), self._bias_at_end(goal, -way)
            resistance = summit - bias / 2 - np.log(-np.expm1(-bias))
        low, high = sorted([well.n, goal.n])
        summed, mass = self._resistances(low, high)[0][-1], self._mass(well)
        if well.x in (land.bottom, land.top):  # a well against an end is no Gaussian
            time, depth = mass + resistance, summit - float(land.action(well.x + way))
        else:
            depth = summit - float(land.action(well.x))
            width = np.log(2 * np.pi / self._curvature(well.x)) / 2
            time = resistance + depth - summit + width - np.log(land.rate(well.x))
        misfit = abs(time - summed - mass) + np.exp(_DEEP - depth) / 20
        return Exit(float(time), float(misfit), bias)

    def _curvature(self, x: float) -> float:
        """A″ at a zero of the drift."""
        land = self.land
        h = _STEP * min(x - land.bottom, land.top - x)
        bend = float(land.bias(x - h) - land.bias(x + h)) / (2 * h)
        if (np.abs(land.breaks - x) < 1).any() or not 0 < abs(bend) < np.inf:
            raise NotApplicable(
                "wkb-not-smooth",
                "The WKB times need smooth rates where the drift changes sign, at "
                f"s = {x / land.N:.4g}.",
            )
        return bend

    def _bias_at_end(self, goal: Station, inward: float) -> float:
        land = self.land
        step = inward * min(_NEAR_END * land.N, max(1e-3, land.N * 1e-12))
        near, far = inward * land.bias(goal.x + step * np.array([1, 2]))
        if goal.x not in (0, land.N) or not (abs(far - near) < _FINITE and near > 0):
            raise NotApplicable(
                "wkb-uphill",
                "The WKB times are for a target at or past a repelling point, or at an end where "
                "both rates vanish. This one is met on the way up from a stable point.",
            )
        return float(2 * near - far)

    def _mass(self, well: Station) -> float:
        """ln Σπ over the well's basin."""
        land = self.land
        ridges = land.zeros[~land.stable]
        low = max(ridges[ridges < well.x].max(initial=0), self.first)
        high = min(ridges[ridges > well.x].min(initial=land.N), self.last)
        n = land.nodes[(low <= land.nodes) & (land.nodes <= high)]
        return log_total(n, land.weight(n))

    def _resistance(self, n: Ints) -> Logs:
        """1/(πₙaₙ), of the hop from n to n + 1, which is also 1/(πₙ₊₁bₙ₊₁)."""
        land = self.land
        inner = n.clip(land.bottom + 1, land.top - 1)
        up, down = land.hops(inner)
        return -land.weight(inner) - logs(np.where(n < inner, down, up))

    def _resistances(self, low: int, high: int, n: Ints | None = None) -> tuple[Logs, Logs]:
        """Of the ways from `low` to each n, and from there to `high`."""
        nodes = self.land.nodes
        nodes = np.union1d(nodes[(low < nodes) & (nodes < high)], [low, high])
        f = self._resistance(nodes)
        parts = spans(nodes[:-1], f[:-1], nodes[1:], f[1:])
        before = np.append(NONE, add.accumulate(parts))
        after = np.append(add.accumulate(parts[::-1])[::-1], NONE)
        if n is None:
            return before, after
        i, j = np.searchsorted(nodes, n, side="right") - 1, np.searchsorted(nodes, n)
        own = self._resistance(n)
        return (
            add(before[i], spans(nodes[i], f[i], n, own)),
            add(after[j], spans(n, own, nodes[j], f[j])),
        )

    def first_met(self, n: Ints) -> tuple[Ints, Logs]:
        """The two stations around each class, as (2, K), and the chance that each is met first."""
        places = np.array([station.n for station in self.stations])
        low = (np.searchsorted(places, n, side="right") - 1).clip(0)
        chances = np.array([np.zeros(len(n)), np.full(len(n), NONE)])
        for i, (up, down) in enumerate(self.exits):
            here = (places[i] < n) & (n < places[i + 1])
            before, after = self._resistances(places[i], places[i + 1], n[here])
            met = np.array([after, before]) - add(before, after)
            # Near an end the individuals are a branching process, which takes off or does not.
            for well, way, end in (0, up, places[i + 1]), (1, down, places[i]):
                if way and way.bias is not None:
                    met[well] = np.log(-np.expm1(-way.bias * np.abs(n[here] - end)))
            chances[:, here] = met
        return np.array([low, (low + 1).clip(max=len(places) - 1)]), chances

    @property
    def settling(self) -> float:
        """About the longest that the drift takes to bring an individual to a well."""
        land = self.land
        speed = np.abs(np.subtract(*land.hops(land.nodes))).max()
        slowest = speed / land.N
        for x in land.zeros[(self.first <= land.zeros) & (land.zeros <= self.last)]:
            slowest = min(slowest, land.rate(x) * abs(self._curvature(x)))
        return float(np.log(land.N) / slowest)

    @property
    def hops(self) -> Floats:
        """The logarithms of the rates up and down from each station, as (2, stations)."""
        rates = np.full((2, len(self.stations)), NONE)
        for i, (up, down) in enumerate(self.exits):
            rates[0, i], rates[1, i + 1] = (-way.time if way else NONE for way in (up, down))
        return rates


def _one_way() -> NotApplicable:
    return NotApplicable(
        "wkb-one-way",
        "The WKB approximation needs hops both up and down all the way to the target.",
    )
