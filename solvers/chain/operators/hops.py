"""The operator of hops to neighbouring classes, which is tridiagonal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.algebra.hopping import Hopping
from solvers.algebra.tridiagonal import Tridiagonal
from solvers.algebra.walk import logs
from solvers.arrays import Complexes, Floats
from solvers.chain.operators.operator import Solve, TooStiff
from solvers.chain.operators.steady import steady_density

# Hops in one step: past the first, a diagonal's rounding shows in ρ; past the second, a flux's.
_STIFF, _TOO_STIFF = 1e6, 1e17
_CACHE_FULL = 6000  # classes: with more, one pole at a time keeps the work in the processor's cache


class Hops(NamedTuple):
    """The rates at which each class sends up, sends down and loses (β − p).

    Each is (K,), or (S, K) if it differs between S times. A `loss` that is the same in every class
    has 1 for K.
    """

    up: Floats
    down: Floats
    loss: Floats

    @property
    def size(self) -> int:
        return self.up.shape[-1]

    @property
    def varies(self) -> bool:
        return any(x.ndim == 2 for x in self)

    @property
    def fastest(self) -> float:
        return float((self.up + self.down + np.abs(self.loss)).max())

    @property
    def favoured(self) -> Floats:
        return -self.loss.min(axis=-1)

    @property
    def walk(self) -> Hopping:
        return Hopping(logs(self.up), logs(self.down))

    def apply(self, rho: Floats) -> Floats:
        """Aρ, as a difference of fluxes so that rounding makes no mass."""
        flux = self.up[..., :-1] * rho[..., :-1] - self.down[..., 1:] * rho[..., 1:]
        change = -self.loss * rho
        if change.ndim < flux.ndim:
            change = np.repeat(change[None], len(flux), axis=0)
        change[..., :-1] -= flux
        change[..., 1:] += flux
        return change

    def shifted(self, poles: Complexes, h: float, extra: int = 0, depth: float = 1.0) -> Solve:
        return _Resolvents(self, poles, h, extra)

    def losing(self, loss: Floats) -> "Hops":
        return self._replace(loss=loss)

    def within(self, window: slice) -> "Hops":
        return Hops(*(x if x.shape[-1] == 1 else x[..., window] for x in self))

    def reach(self, moving: slice, h: float) -> slice:
        first, last, size = moving.start, moving.stop - 1, self.size
        before = _reach(self.down[..., first::-1], self.up[..., first::-1], h) if first else 0
        after = _reach(self.up[..., last:], self.down[..., last:], h) if last < size - 1 else 0
        return slice(max(first - before, 0), min(last + 1 + after, size))

    def mean(self, weights: Floats) -> "Hops":
        return Hops(*(weights @ x if x.ndim == 2 else x for x in self))

    def departure(self, mean: "Hops") -> Callable[[Floats], Floats]:
        return _Remainder(self, mean).apply

    def steady(self, source: Floats, start: Floats) -> Floats:
        return steady_density(self.walk, self.loss, source, start)


class _Resolvents:
    """Short systems are laid end to end, one for each pole, and solved as one."""

    def __init__(self, A: Hops, poles: Complexes, h: float, extra: int) -> None:
        size, hops = A.size, {"forward": h * A.up.max(), "backward": h * A.down.max()}
        if max(hops.values()) > _TOO_STIFF:
            raise TooStiff(
                "rates." + max(hops, key=hops.__getitem__),
                f"This makes more than {_TOO_STIFF:.0e} hops while the density hardly changes, "
                "which is beyond double precision. Make it slower, or shorten t_end.",
            )
        self._groups = len(poles) if size > _CACHE_FULL else 1
        self._systems = []
        for group in poles.reshape(self._groups, -1, 1):
            up, down, loss = np.zeros((3, len(group), size + extra), complex)
            up[:, : size - 1], down[:, 1:size], loss[:, :size] = A.up[:-1], A.down[1:], A.loss
            loss[:, 0] += A.down[0]  # what hops out of a window is lost to it
            loss[:, size - 1] += A.up[-1]
            loss += group / h
            stiff = max(hops.values()) > _STIFF
            self._systems.append(Tridiagonal(up.ravel(), down.ravel(), loss.ravel(), stiff))

    def __call__(self, modes: Complexes) -> Complexes:
        """Overwrites `modes`, which must be contiguous."""
        for system, part in zip(self._systems, modes.reshape(self._groups, -1), strict=True):
            part[:] = system.solve(part)
        return modes


class _Remainder:
    """A(tᵢ) − Ā at each stage, without the parts that do not depend on t."""

    def __init__(self, A: Hops, mean: Hops) -> None:
        self._up, self._down, self._loss = (
            x - middle if x.ndim == 2 else None for x, middle in zip(A, mean, strict=True)
        )

    def apply(self, Z: Floats) -> Floats:
        """Works on the stages laid end to end, which NumPy does faster than slices of rows."""
        change = np.zeros(Z.shape) if self._loss is None else -self._loss * Z
        flat = change.ravel()
        if self._up is not None:
            flux = self._up * Z
            change -= flux
            flux[:, -1] = 0
            flat[1:] += flux.ravel()[:-1]
        if self._down is not None:
            flux = self._down * Z
            change -= flux
            flux[:, 0] = 0
            flat[:-1] += flux.ravel()[1:]
        return change


def _reach(out: Floats, back: Floats, h: float) -> int:
    """How many classes a walk can cover in time h: its drift, and seven deviations."""

    def bound(classes: int) -> int:
        ahead, behind = out[..., :classes], back[..., :classes]
        drift, spread = max((ahead - behind).max(), 0.0), (ahead + behind).max()
        return int(min(drift * h + 7 * np.sqrt(spread * h) + 12, out.shape[-1]))

    # The bound holds once it is found from the rates on all the classes that it covers.
    classes = 64
    while (reach := bound(classes)) > classes:
        classes = reach + reach // 2
    return reach
