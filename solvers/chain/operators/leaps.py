"""Moves past the next state: their rates as a kernel times a factor, on a run of K states."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.system.lattice import Lattice

_CONVOLVE = 6  # lengths: with fewer, or with gaps between them, one pass for each is quicker
_AT_ONCE = 2**18  # rates


class Leaps(NamedTuple):
    """State n jumps by `lengths`[i] at the rate `kernel`[…, i, n]·`factor`[…, n].

    The kernel is (J, 1) if it is the same in every class, else (J, K) or (S, J, K). The factor is
    (K,) or (S, K), and only one of the two has stages. `leaving` is the kernel's sum over the jumps
    that stay in the chain.
    """

    lengths: Ints
    kernel: Floats
    leaving: Floats
    factor: Floats

    @staticmethod
    def by(length: int, rates: Floats) -> "Leaps":
        """Of one length, at `rates` that are 0 where it would lead out of the chain."""
        return Leaps(np.array([length]), np.ones((1, 1)), np.ones(rates.shape[-1]), rates)

    @staticmethod
    def tabled(lengths: Floats, kernel: Floats, factor: float) -> "Leaps":
        factors = np.full(kernel.shape[-1], float(factor))
        return Leaps(lengths.astype(np.int64), kernel, kernel.sum(axis=-2), factors)

    def on(self, lattice: Lattice, population: int) -> "Leaps":
        """From jumps between the classes of one population to those between states."""
        kernel = self.kernel if self.kernel.shape[-1] == 1 else lattice.in_all(self.kernel)
        factor = lattice.only_in(population, self.factor, self.factor.shape[-1])
        return Leaps(self.lengths * lattice.P, kernel, lattice.in_all(self.leaving), factor)

    @property
    def varies(self) -> bool:
        return self.kernel.ndim == 3 or self.factor.ndim == 2

    @property
    def out(self) -> Floats:
        return self.leaving * self.factor

    @property
    def greatest(self) -> Floats:
        """A bound (J,) on the rate of each length."""
        by_length = np.abs(np.moveaxis(self.kernel, -2, 0)).reshape(len(self.lengths), -1)
        return by_length.max(axis=1) * np.abs(self.factor).max()

    def arrivals(self, rho: Floats) -> Floats:
        """What lands in each class."""
        sent, size = self.factor * rho, rho.shape[-1]
        low, high = min(self.lengths[0], 0), max(self.lengths[-1], 0)
        if self.kernel.shape[-1] == 1 and len(self.lengths) >= max(_CONVOLVE, (high - low) / 8):
            kernel = np.zeros(high - low + 1)
            kernel[self.lengths - low] = self.kernel[:, 0]
            rows = [np.convolve(row, kernel)[-low : size - low] for row in np.atleast_2d(sent)]
            return np.reshape(rows, sent.shape)
        landed = np.zeros(np.broadcast_shapes(sent.shape, self.leaving.shape))
        for i, j in enumerate(self.lengths):
            start, stop = max(j, 0), min(size + j, size)
            if start < stop:
                moved = self.kernel[..., i, :] * sent
                landed[..., start:stop] += moved[..., start - j : stop - j]
        return landed

    def add_to(self, band: Floats, down: int) -> None:
        """Add the rates to a band whose row `down` + j has the length j, a block at a time."""
        size, count = band.shape[1], max(_AT_ONCE // len(band), 1)
        inside = np.abs(self.lengths) <= size
        for first in range(0, size, count):
            block = slice(first, first + count)
            part = self.within(block)
            kernel = np.zeros((len(band), part.kernel.shape[1]), order="F")
            kernel[down + self.lengths[inside]] = part.kernel[inside]
            band[:, block] += (kernel.T * part.factor[:, None]).T

    def within(self, window: slice) -> "Leaps":
        kernel = self.kernel if self.kernel.shape[-1] == 1 else self.kernel[..., window]
        return Leaps(self.lengths, kernel, self.leaving[..., window], self.factor[..., window])

    def mean(self, weights: Floats) -> "Leaps":
        if self.kernel.ndim == 3:
            kernel = np.tensordot(weights, self.kernel, 1)
            return self._replace(kernel=kernel, leaving=weights @ self.leaving)
        return self._replace(factor=weights @ self.factor) if self.varies else self

    def less(self, mean: "Leaps") -> "Leaps":
        if self.kernel.ndim == 3:
            kernel, leaving = self.kernel - mean.kernel, self.leaving - mean.leaving
            return self._replace(kernel=kernel, leaving=leaving)
        return self._replace(factor=self.factor - mean.factor)
