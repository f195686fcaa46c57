"""Steps all the patches through time together, with what their gates let in.

The steps are the chain's own (Radau collocation), but an error is measured in mass, since one class
may hold half of it. An exit is a node that keeps what it gets, so the rate at which that grows is
the flux out, and no mass is lost between the two.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE, NOTHING, Exacting
from solvers.chain.stepping.collocation import NODES, STAGES, interpolation, truncation
from solvers.chain.stepping.linear import LinearStepper
from solvers.cohorts.budget import spend, stuck
from solvers.errors import NotApplicable
from solvers.flow import panels
from solvers.flow.flow import Flow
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
_TO_SLOPE = interpolation(panels.FRACTIONS).T @ panels.TO_SERIES @ panels.DIFFERENTIATE


class Outflow(NamedTuple):
    """The `rate` at which they get to an exit, and their shares in the classes of its `landing`."""

    rate: Signal
    shares: Floats


@dataclass(frozen=True)
class PatchPass:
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
    sinks = np.array([np.isin(system.n, x.landing) for x in system.exits]).reshape(-1, system.size)
    landed = np.zeros(system.size)
    density, ends, fluxes = np.zeros((len(times), system.size)), [t], []
    h = _FIRST_HOPS / (
        system.generator(np.array([[knots[1] / 2 + t / 2]])).fastest + 1 / flow.t_end
    )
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
            mass = np.abs(u + increments[-1]).sum()
            error = truncation(increments).sum() / (_TOLERANCE * max(mass, least) + TINY)
            # The estimate does not see a tail that grows, whether outright or beside the rest.
            before = np.abs(u).sum()
            shrunk = max(np.log(before / mass), 0) if min(mass, before) > least else 0
            gain = max(stepper.favoured * length + shrunk, 0) * (mass > NOTHING)
            error = max(error, (gain / _OUTGROWN) ** STAGES)
        # A source that starts as a power of t looks the same however short the step.
        instant = (
            length * (system.generator(nodes).fastest + 1 / (_INSTANT * flow.t_end)) < _INSTANT
        )
        if error <= 1 or (np.isfinite(error) and (instant or length <= 10 * ROUNDING * t)):
            due = slice(*np.searchsorted(times, [t, end], side="right"))
            density[due] = u + interpolation((times[due] - t) / length) @ increments
            left = sinks @ increments.T
            left *= np.abs(left).max(axis=1, keepdims=True) > _TRICKLE * max(mass, least / _FAINT)
            fluxes.append(left @ _TO_SLOPE * 2 / (length * N))
            landed += np.abs(increments[-1]) / (mass + TINY)
            u, t = (u + increments[-1]) * system.kept, end
            if mass > HUGE:
                raise NotApplicable("overflow", "The population grows beyond the range of numbers.")
            floor.add(np.array([t]), np.array([mass / N]))
            ends.append(t)
            if t >= knots[-1]:
                outflow = {
                    join: Outflow(
                        Signal(np.array(ends), series), _shares(landed[sink][:: join.way])
                    )
                    for join, sink, series in zip(
                        system.exits, sinks, np.stack(fluxes, axis=1), strict=True
                    )
                }
                return PatchPass(density * system.kept / system.widths, u, outflow)
            grown = length * min(0.9 * max(error, 1e-9) ** (-1 / STAGES), 5)
            h = max(grown, 1.5 * length * (error > 1), h * (end == stop and length < h / 2))
        else:
            h = length * (max(0.8 * error ** (-1.5 / STAGES), 0.1) if np.isfinite(error) else 0.4)
    raise stuck(t)


def _shares(amounts: Floats) -> Floats:
    return (amounts + TINY) / (amounts + TINY).sum()
