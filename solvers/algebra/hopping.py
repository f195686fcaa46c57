"""A walk of hops to neighbouring classes, eliminated in O(K) by taking out every other class.

No number goes through more than log₂K steps, so its logarithm keeps nearly all its digits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh_tridiagonal

from solvers.algebra.tridiagonal import Tridiagonal
from solvers.algebra.walk import NONE, Logs, Mask, pivot
from solvers.arrays import Complexes, Floats
from solvers.progress import tick
from solvers.tolerances import TINY, ULP

_AT_ONCE = 2**16  # numbers in one batch of transforms, which then stays in the processor's cache
_BISECTED = 20 * ULP  # of the fastest rate: how closely LAPACK finds an eigenvalue
_RESOLVED = 100  # times that: a smaller eigenvalue may be 0, as far as it can tell

add = np.logaddexp


@dataclass(frozen=True)
class Hopping:
    """The rates of a hop up and down from each class, with none out of either end."""

    up: Logs
    down: Logs

    @cached_property
    def outflow(self) -> Logs:
        return add(self.up, self.down)

    @property
    def effort(self) -> float:
        return len(self.up)

    def moves_from(self, k: int) -> Logs:
        moves = np.full(len(self.up) + 2, NONE)
        moves[k], moves[k + 2] = self.down[k], self.up[k]
        return moves[1:-1]

    def eliminated(self, stops: Mask, leak: Logs, gain: Logs | None = None) -> "_Halved":
        up, down = np.where(stops, NONE, self.up), np.where(stops, NONE, self.down)
        leak = np.where(stops, 0.0, leak)
        if gain is None or gain.max() == NONE:
            return _Halved(up, down, leak[None], None)
        fates = np.stack([leak, np.where(stops, NONE, gain)])
        diagonal = add(np.where(stops, NONE, self.outflow), leak)
        return _Halved(up, down, fates, (diagonal, fates[1]))

    def hint(self, stops: Mask, loss: Floats) -> tuple[float, int] | None:
        """The matrix is similar to a symmetric one, whose leading pair LAPACK finds in O(K)."""
        free = np.flatnonzero(~stops)
        diagonal = -(np.exp(self.outflow) + loss)[free]
        beside = np.exp((self.up[free[:-1]] + self.down[free[1:]]) / 2) * (np.diff(free) == 1)
        scale, last = max(np.abs(diagonal).max(), beside.max(initial=TINY)), len(free) - 1
        try:
            (value,), vector = eigh_tridiagonal(
                diagonal / scale, beside / scale, select="i", select_range=(last, last)
            )
        except np.linalg.LinAlgError:
            return None
        bound = (value + _BISECTED) * scale if abs(value) > _RESOLVED * _BISECTED else 0.0
        return float(bound), int(free[np.abs(vector[:, 0]).argmax()])

    def transform(self, z: Complexes, target: Mask, removal: Floats, start: Floats) -> Complexes:
        up, down, free = np.exp(self.up), np.exp(self.down), ~target
        above, below = np.roll(target, -1), np.roll(target, 1)
        arriving = (up * above + down * below)[free]
        up, down = (up * ~above)[free], (down * ~below)[free]
        leak, supply = removal[free] + arriving, start[free]
        found, count = [], max(_AT_ONCE // len(up), 1)
        for batch in np.split(z, range(count, len(z), count)):
            tick()
            system = Tridiagonal(up, down, leak + batch[:, None], stiff=True)
            found.append(system.solve(np.tile(supply + 0j, (len(batch), 1))) @ arriving)
        return np.concatenate(found)


class _Halved:
    """The odd classes, taken out, and the system of the even ones that is left.

    `fates` holds the leak and, if there is any, the gain. Then `gauss` holds the first diagonal,
    and what Gaussian elimination would have taken from it so far.
    """

    def __init__(self, up: Logs, down: Logs, fates: Logs, gauss: tuple[Logs, Logs] | None) -> None:
        tick()
        out = slice(1, None, 2) if len(up) > 1 else slice(None)
        total = add(add(up[out], down[out]), fates[0, out])
        met = fates[:, out].copy()
        pivots = total if gauss is None else pivot(total, met[1], gauss[0][out], gauss[1][out])
        failed = ~(pivots > NONE)
        self.closed, self.growing = np.zeros((2, len(up)), bool)
        self._stay, onward, back = -pivots, up[out].copy(), down[out].copy()
        if failed.any():
            self.closed[out] = failed & (total == NONE) & (met[-1] == NONE)
            self.growing[out] = failed & ~self.closed[out]
            met[:, failed] = onward[failed] = back[failed] = NONE
            met[0, failed] = self._stay[failed] = 0.0
        self._even = None
        if len(up) == 1:
            return
        odd, inner = len(up) // 2, (len(up) - 1) // 2
        # The hops between each odd class and the even ones below and above it.
        self._into, self._out_of = (up[:-1:2].copy(), down[2::2].copy()), (back, onward[:inner])
        from_below, from_above = up[:-1:2] + self._stay, down[2::2] + self._stay[:inner]
        far_up, far_down = np.full((2, inner + 1), NONE)
        far_up[:odd], far_down[1:] = from_below + onward, from_above + back[:inner]
        fates = _joined(fates, from_below + met, from_above + met[:, :inner])
        if gauss is not None:
            returns = from_below + back, from_above + onward[:inner]
            gauss = gauss[0][::2], _joined(gauss[1], *returns)
        self._even = _Halved(far_up, far_down, fates, gauss)
        self.closed[::2], self.growing[::2] = self._even.closed, self._even.growing

    def solve(self, b: Logs, transposed: bool = False) -> Logs:
        if self._even is None:
            return b + self._stay
        tick()
        into, out_of = (self._out_of, self._into) if transposed else (self._into, self._out_of)
        odd, inner = len(b) // 2, (len(b) - 1) // 2
        held, x = b[1::2] + self._stay, np.empty(len(b))
        passed = _joined(b, into[0] + held, into[1] + held[:inner])
        x[::2] = even = self._even.solve(passed, transposed)
        fed = add(b[1::2], out_of[0] + even[:odd])
        fed[:inner] = add(fed[:inner], out_of[1] + even[1:])
        x[1::2] = fed + self._stay
        return x


def _joined(own: Logs, from_next: Logs, from_previous: Logs) -> Logs:
    """The even classes' `own`, with what the odd class after and before each passes to it."""
    even, odd = own[..., ::2].copy(), from_next.shape[-1]
    even[..., :odd] = add(even[..., :odd], from_next)
    even[..., 1:] = add(even[..., 1:], from_previous)
    return even
