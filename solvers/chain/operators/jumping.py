"""The operator of hops and long jumps, which is banded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.algebra.band import BandFactors, BandMatrix
from solvers.arrays import Complexes, Floats
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.leaps import Leaps
from solvers.chain.operators.operator import Solve, TooStiff
from solvers.chain.operators.steady import band_steady
from solvers.progress import tick
from solvers.tolerances import ROUNDING, TINY

_TOO_STIFF = 1e14  # moves in one step: past this, the diagonal has rounded the step's length away
_UNLIKELY = 27.0  # −ln of the chance of a journey that a window need not hold
_TILTS = np.geomspace(1e-4, 30, 24)[:, None]  # θ times the longest jump, for Chernoff's bound


class Jumping(NamedTuple):
    hops: Hops
    parts: tuple[Leaps, ...]

    @property
    def size(self) -> int:
        return self.hops.size

    @property
    def varies(self) -> bool:
        return self.hops.varies or any(part.varies for part in self.parts)

    @property
    def fastest(self) -> float:
        return self.hops.fastest + sum(float(np.abs(part.out).max()) for part in self.parts)

    @property
    def favoured(self) -> Floats:
        return self.hops.favoured

    @property
    def loss(self) -> Floats:
        return self.hops.loss

    @property
    def band(self) -> BandMatrix:
        hops, size = self.hops, self.size
        lengths = np.concatenate([[-1, 1], *(x.lengths for x in self.parts)]).clip(-size, size)
        down, up = -int(lengths.min()), int(lengths.max())
        rates = np.zeros((down + up + 1, size), order="F")
        rates[down - 1], rates[down + 1] = hops.down, hops.up
        for part in self.parts:
            part.add_to(rates, down)
        j, n = np.ogrid[-down : up + 1, :size]
        rates[:down, :down] *= j[:down] + n[:, :down] >= 0
        rates[-up:, -up:] *= j[-up:] + n[:, -up:] < size
        out = hops.up + hops.down + sum(part.out for part in self.parts)
        return BandMatrix(rates, down, out, hops.loss + np.zeros(size))

    def apply(self, rho: Floats) -> Floats:
        """Aρ. The mass that rounding makes is taken back from those that move."""
        leaving = sum(part.out for part in self.parts) * rho
        change = self.hops.apply(rho) - leaving + sum(part.arrivals(rho) for part in self.parts)
        traffic = np.abs(leaving + (self.hops.up + self.hops.down) * rho)
        made = (change + self.hops.loss * rho).sum(axis=-1, keepdims=True)
        share = made / (traffic.sum(axis=-1, keepdims=True) + TINY)
        return np.asarray(change - np.where(np.abs(share) < ROUNDING, share, 0) * traffic)

    def shifted(self, poles: Complexes, h: float, extra: int = 0, depth: float = 1.0) -> Solve:
        band = self.band
        if h * band.out.max() > _TOO_STIFF:
            rates = {"rates.forward": self.hops.up, "rates.backward": self.hops.down}
            rates["jumps.rate"] = band.out - self.hops.up - self.hops.down
            raise TooStiff(
                max(rates, key=lambda field: rates[field].max()),
                f"This makes more than {_TOO_STIFF:.0e} moves while the density hardly changes, "
                "which is beyond double precision. Make it slower, or shorten t_end.",
            )
        systems = []
        for pole in poles:
            tick()
            systems.append(BandFactors(band, pole / h))

        def solve(modes: Complexes) -> Complexes:
            for system, mode in zip(systems, modes, strict=True):
                mode[: self.size] = system.solve(mode[: self.size])
            modes[:, self.size :] *= h / poles[:, None]
            return modes

        return solve

    def losing(self, loss: Floats) -> "Jumping":
        return self._replace(hops=self.hops.losing(loss))

    def within(self, window: slice) -> "Jumping":
        return Jumping(self.hops.within(window), tuple(part.within(window) for part in self.parts))

    def reach(self, moving: slice, h: float) -> slice:
        lengths = np.concatenate([part.lengths for part in self.parts])
        counts = h * np.concatenate([part.greatest for part in self.parts])
        before, after = (_furthest(side * lengths, counts) for side in (-1, 1))
        jumped = slice(max(moving.start - before, 0), min(moving.stop + after, self.size))
        return self.hops.reach(jumped, h)

    def mean(self, weights: Floats) -> "Jumping":
        return Jumping(self.hops.mean(weights), tuple(part.mean(weights) for part in self.parts))

    def departure(self, mean: "Jumping") -> Callable[[Floats], Floats]:
        hops = self.hops.departure(mean.hops)
        pairs = zip(self.parts, mean.parts, strict=True)
        rests = [part.less(middle) for part, middle in pairs if part.varies]
        return lambda Z: hops(Z) + sum(rest.arrivals(Z) - rest.out * Z for rest in rests)

    def steady(self, source: Floats, start: Floats) -> Floats:
        return band_steady(self.band, source, start)


def _furthest(lengths: np.ndarray, counts: Floats) -> int:
    """How far ahead jumps can lead, when so many of each length are expected."""
    j, counts = lengths[lengths > 0], counts[lengths > 0]
    if not len(j):
        return 0
    theta = _TILTS / j.max()
    return int(((np.expm1(theta * j) @ counts + _UNLIKELY) / theta[:, 0]).min()) + 1
