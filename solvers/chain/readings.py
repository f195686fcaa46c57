"""What is kept of each state: the classes asked for, the moments and the feedback."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import NOTHING, Accuracy
from solvers.chain.ode import Chain
from solvers.chain.stepping.march import Block, March
from solvers.errors import Notice
from solvers.solution import Moments, Sampling


class Readings:
    """Filled block by block, so memory is O(N) plus the output. On a mesh a class is a node."""

    def __init__(self, chain: Chain, sampling: Sampling) -> None:
        self._chain, self._sampling = chain, sampling
        count = len(sampling.times)
        self.density = np.empty(sampling.grid.shape)
        names = chain.lattice.populations if chain.lattice.P > 1 else ()
        self.populations = {name: np.empty(sampling.grid.shape) for name in names}
        self.feedback = {name: np.empty(count) for name in chain.system.feedback_names}
        self.notices: tuple[Notice, ...] = ()
        self._ends = np.empty((count, 2))
        self._sums, self._peak = np.empty((count, 3)), np.empty(count)
        s = chain.n / chain.N
        self._powers = np.stack([np.ones_like(s), s, s * s]) / chain.N

    def add(self, block: Block, times: Floats) -> None:
        """Take in the states at `times` (T,)."""
        rows, rho = block.rows, block.states[:, : self._chain.size]
        if self.populations:
            apart = self._chain.lattice.apart(rho)
            for density, each in zip(self.populations.values(), apart, strict=True):
                density[rows] = self._asked(each, rows).clip(0)
            rho = np.sum(apart, axis=0)
        peak = rho.max(axis=1)
        if (empty := peak < NOTHING).any():
            rho[empty] = peak[empty] = 0
        self._sums[rows], self._peak[rows] = rho @ self._powers.T, peak
        self._ends[rows] = rho[:, [0, -1]] / self._chain.N
        if self.feedback:
            for name, values in self._chain.feedback(times[:, None], block.states).items():
                self.feedback[name][rows] = values[:, 0]
        np.maximum(self._asked(rho, rows), 0, out=self.density[rows])

    def _asked(self, rho: Floats, rows: slice) -> Floats:
        classes = self._sampling.classes
        if classes.ndim == 2:
            return np.take_along_axis(rho, classes[rows], axis=1)
        whole = len(classes) == rho.shape[1] and (np.diff(classes) == 1).all()
        return rho if whole else rho[:, classes]

    @property
    def at_ends(self) -> Floats:
        """The part of the population that is in the first class and in the last, as (T, 2)."""
        return self._ends / np.maximum(self._sums[:, :1], NOTHING)

    @property
    def moments(self) -> Moments:
        """The mean and variance of an empty population are NaN."""
        total, first, second = self._sums.T
        living = np.where(total > 0, total, np.nan)
        mean = np.clip(first / living, 0, 1)
        variance = np.maximum(second / living - mean**2, 0)
        return Moments(np.maximum(total, 0), mean, variance, self._peak)


def read_in_time(chain: Chain, sampling: Sampling, accuracy: Accuracy | None = None) -> Readings:
    """March through the times; again, with deeper tails, if the errors may have grown."""
    readings, times = Readings(chain, sampling), sampling.times
    accuracy = accuracy or Accuracy()
    while accuracy:
        march = March(chain, accuracy, float(times[-1]))
        for block in march.through(times):
            readings.add(block, times[block.rows])
        accuracy = accuracy.after(march.gain)
    return readings
