"""The steady state of a chain with constant rates, to full relative accuracy in every class.

It is the limit, as δ → 0, of the solution of (δ − A)ρ = δρ(0) + b. That one formula covers removal,
an equilibrium with the starting mass, and a chain that falls into separate parts.

The system is solved by taking out every other class and passing its hops on to its neighbours, as
in the algorithm of Grassmann, Taksar and Heyman (1985). Without net proliferation nothing is ever
subtracted, so switching between basins may be exponentially slow. Such rates underflow, and δ must
be smaller than all of them, so every quantity is held as its logarithm.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE
from solvers.errors import NotApplicable
from solvers.progress import tick
from solvers.tolerances import ROUNDING

_UNDERFLOW = 800.0  # e^−800 is 0 in floating point


def no_steady_state(reason: str) -> NotApplicable:
    return NotApplicable("no-steady-state", f"There is no steady state: {reason}")


@np.errstate(divide="ignore")
def steady_density(up: Floats, down: Floats, loss: Floats, source: Floats, start: Floats) -> Floats:
    """Where ρ̇ = Aρ + `source` leads from `start`. Raises `NotApplicable` if it grows for ever."""
    loss = np.where(_reachable(up, down, (source > 0) | (start > 0)), loss, 0.0)
    up, down, removal, growth = np.log([up, down, loss.clip(0), (-loss).clip(0)])
    slowest = _longest_wait(up, down, np.maximum(removal, growth)) + _UNDERFLOW
    delta = -2 * slowest
    supply = np.logaddexp(np.log(source), delta + np.log(start))
    rho = _eliminate(up, down, np.logaddexp(removal, delta), growth, supply)
    if rho.max() > slowest:
        raise no_steady_state(
            "recruits keep arriving in classes from which none are ever removed, "
            "so the population grows without bound."
        )
    if rho.max() > np.log(HUGE):
        raise no_steady_state(
            f"recruits are so seldom removed that the density would grow past {HUGE:.0e}."
        )
    return np.exp(rho)


def _reachable(up: Floats, down: Floats, occupied: np.ndarray) -> np.ndarray:
    """The classes to which hops lead from the occupied ones."""

    def onwards(rate: Floats, seeds: np.ndarray) -> np.ndarray:
        n = np.arange(len(seeds))
        last_seed = np.maximum.accumulate(np.where(seeds, n, -1))
        last_wall = np.maximum.accumulate(np.where(np.append(0, rate[:-1]) > 0, 0, n))
        return last_seed >= last_wall

    return onwards(up, occupied) | onwards(down[::-1], occupied[::-1])[::-1]


def _longest_wait(up: Floats, down: Floats, loss: Floats) -> float:
    """The logarithm of a bound on every time scale, from the logarithms of the rates."""
    both = np.isfinite(up[:-1] + down[1:])
    barriers = np.abs(up[:-1][both] - down[1:][both]).sum()
    rates = np.concatenate([up, down, loss])
    return barriers + 3 * np.abs(rates[np.isfinite(rates)]).max(initial=0) + 3 * np.log(len(up))


def _eliminate(up: Floats, down: Floats, removal: Floats, growth: Floats, supply: Floats) -> Floats:
    """log ρ, from the logarithms of the rates out of each class and of its supply."""
    tick()
    add = np.logaddexp
    if len(up) == 1:
        return supply - _net(removal, growth)
    odd, inner = len(up) // 2, (len(up) - 1) // 2
    stay = -_net(add(add(up[1::2], down[1::2]), removal[1::2]), growth[1::2])
    # Those who hop from an even class into an odd one stay there a while, and then meet its fates.
    from_below, from_above = up[:-1:2] + stay, down[2::2] + stay[:inner]
    far_up, far_down = np.full((2, inner + 1), -np.inf)
    far_up[:odd], far_down[1:] = from_below + up[1::2], from_above + down[1::2][:inner]
    fates = np.array([removal[::2], growth[::2]])
    met = np.array([removal[1::2], growth[1::2]])
    fates[:, :odd] = add(fates[:, :odd], from_below + met)
    fates[:, 1:] = add(fates[:, 1:], from_above + met[:, :inner])
    held, passed = supply[1::2] + stay, supply[::2].copy()
    passed[:odd] = add(passed[:odd], held + down[1::2])
    passed[1:] = add(passed[1:], (held + up[1::2])[:inner])

    rho = np.empty(len(up))
    rho[::2] = even = _eliminate(far_up, far_down, fates[0], fates[1], passed)
    rho[1::2] = add(held, from_below + even[:odd])
    rho[1::2][:inner] = add(rho[1::2][:inner], from_above + even[1:])
    return rho


def _net(leaving: Floats, growth: Floats) -> Floats:
    """log(e^leaving − e^growth). All such pivots are positive just when no mode of A grows."""
    if (growth >= leaving - ROUNDING).any():
        raise no_steady_state(
            "proliferation outweighs removal, so the population grows without bound."
        )
    return leaving + np.log1p(-np.exp(growth - leaving))
