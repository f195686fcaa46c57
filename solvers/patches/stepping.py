"""Steps all the patches through time together, with what their gates let in.

The steps are the chain's own (Radau collocation), but an error is measured in mass, since one class
may hold half of it. An exit is a node that keeps what it gets, so the rate at which that grows is
the flux out, and no mass is lost between the two.

The chain's `March` would serve, but for a break that moves, such as `2*(s < t/5)`. It stops at each
class that the break passes, which takes six times as long or more. With the cohorts' rule for the
next step, the gallery's `pk` is further from the chain: beside an exit, ρ depends on where the
steps end.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE, NOTHING, Exacting
from solvers.chain.stepping.collocation import NODES, STAGES, interpolation, truncation
from solvers.chain.stepping.linear import LinearStepper
from solvers.cohorts.budget import spend, stuck
from solvers.flow import panels
from solvers.flow.flow import Flow
from solvers.flow.refusals import overflow
from solvers.patches.patch import Join
from solvers.patches.signals import MassFloor, Signal
from solvers.patches.system import Patches
from solvers.progress import tick
from solvers.tolerances import ROUNDING, SAME_TIME, TINY

_TOLERANCE = 1e-5  # of the patches' mass, in one step
_FAINT = 1e-3  # of the population: patches that hold less are judged as if they held this
_TRICKLE = 1e-9  # of the population: what leaves in a step is dropped if it is less
_OUTGROWN = 5.0  # ln of what a tail in the best class may gain in one step
_INSTANT = 1e-3  # of a hop, and squared of t_end: a shorter step is taken whatever its error
_FIRST_HOPS = 3.0
_MAX_TRIES = 2000  # and so many more for each knot:
_TRIES_FOR_KNOT = 30
_TO_RATE = interpolation(panels.FRACTIONS).T @ panels.TO_SERIES @ panels.DIFFERENTIATE


class Outflow(NamedTuple):
    """The `rate` at which they get to an exit, and their shares in the classes of its `landing`."""

    rate: Signal
    shares: Floats


class PatchPass(NamedTuple):
    """One pass through the patches: ρ (T, nodes), the `last` state, and the flux by each exit."""

    density: Floats
    last: Floats
    outflow: Mapping[Join, Outflow]


@np.errstate(all="ignore")
def solve_patches(
    flow: Flow, system: Patches, u: Floats, knots: Floats, times: Floats, floor: MassFloor
) -> PatchPass:
    """Step from the state u at the first of the `knots` to the last, and cross none of them."""
    N, t = flow.problem.N, float(knots[0])
    stepper = LinearStepper(system, Exacting(), flow.t_end)
    density, exits = np.zeros((len(times), system.size)), _Exits(system, t)
    fastest = system.generator(np.array([[knots[1] / 2 + t / 2]])).fastest
    h = _FIRST_HOPS / (fastest + 1 / flow.t_end)
    for _ in range(_MAX_TRIES + _TRIES_FOR_KNOT * len(knots)):
        tick()
        spend(flow)
        stop = knots[np.searchsorted(knots, t, side="right")]
        end = stop if t + 1.05 * h >= stop else t + h
        length, nodes = end - t, (t + (end - t) * NODES)[:, None]
        least = _FAINT * N * floor(nodes).min()
        nodes[-1] -= min(2 * SAME_TIME * end, 1e-3 * length)  # a formula may switch there
        step = stepper(nodes, length, u, max(np.abs(u).max(), least / 100))
        increments, error = np.zeros((STAGES, system.size)), np.inf
        if step:
            increments[:, step.window] = step.increments
            error = _error(u, increments, least, stepper.favoured * length)
        # A source that starts as a power of t looks the same however short the step.
        instant = _INSTANT / (system.generator(nodes).fastest + 1 / (_INSTANT * flow.t_end))
        if not np.isfinite(error):
            h = 0.4 * length
            continue
        if error > 1 and length > max(instant, 10 * ROUNDING * t):
            h = length * max(0.8 * error ** (-1.5 / STAGES), 0.1)
            continue
        due = slice(*np.searchsorted(times, [t, end], side="right"))
        density[due] = u + interpolation((times[due] - t) / length) @ increments
        mass = np.abs(u + increments[-1]).sum()
        if mass > HUGE:
            raise overflow()
        exits.add(end, increments, mass, trickle=_TRICKLE * max(mass, least / _FAINT))
        u, t = np.where(system.kept, u + increments[-1], 0), end
        floor.add(np.array([t]), np.array([mass / N]))
        if t >= knots[-1]:
            return PatchPass(np.where(system.kept, density, 0) / system.widths, u, exits.outflow())
        factor = 1.5 if error > 1 else min(0.9 * max(error, 1e-9) ** (-1 / STAGES), 5)
        cut_short = end == stop and length < h / 2
        h = max(h, factor * length) if cut_short else factor * length
    raise stuck(t)


def _error(u: Floats, increments: Floats, least: float, favoured: float) -> float:
    """That of a step over what is allowed. The best class grows by e^`favoured` in it."""
    before, mass = np.abs(u).sum(), np.abs(u + increments[-1]).sum()
    error = truncation(increments).sum() / (_TOLERANCE * max(mass, least) + TINY)
    if not mass > NOTHING:
        return error
    # The estimate does not see a tail that grows, whether outright or beside the rest.
    shrunk = np.log(before / mass) if before > mass > least else 0
    return max(error, (max(favoured + shrunk, 0) / _OUTGROWN) ** STAGES)


class _Exits:
    """What the exits have taken since the time t, step by step."""

    def __init__(self, system: Patches, t: float) -> None:
        self._system, self._ends, self._rates = system, [t], list[Floats]()
        sinks = [np.isin(system.n, join.landing) for join in system.exits]
        self._sinks, self._landed = np.reshape(sinks, (-1, system.size)), np.zeros(system.size)

    def add(self, end: float, increments: Floats, mass: float, trickle: float) -> None:
        taken = self._sinks @ increments.T
        taken[np.abs(taken).max(axis=1) <= trickle] = 0
        self._rates.append(taken @ _TO_RATE * 2 / ((end - self._ends[-1]) * self._system.N))
        self._landed += np.abs(increments[-1]) / (mass + TINY)
        self._ends.append(end)

    def outflow(self) -> dict[Join, Outflow]:
        found, rates = {}, np.stack(self._rates, axis=1)
        for join, sink, series in zip(self._system.exits, self._sinks, rates, strict=True):
            landed = self._landed[sink][:: join.way] + TINY
            found[join] = Outflow(Signal(np.array(self._ends), series), landed / landed.sum())
        return found
