"""`discrete`: the chain itself, in time or at steady state, within 1e-6 of the peak at each time.

    ρ̇ₙ = N(k⁺ₙ₋₁ρₙ₋₁ − k⁺ₙρₙ) + N(k⁻ₙ₊₁ρₙ₊₁ − k⁻ₙρₙ) + (pₙ − βₙ)ρₙ + hₙ + Nf·[n=0] + Ng·[n=N]

It needs only rates that are finite and not negative. Its cost grows like N^1.5.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.limits import require_room
from solvers.chain.ode import Chain
from solvers.chain.readings import Readings, read_in_time
from solvers.chain.resting import read_at_rest
from solvers.chain.settling import read_steady
from solvers.errors import Notice
from solvers.solution import Curve, Method, Sampling
from solvers.system import System
from solvers.system.moves import Hop, Move
from solvers.system.timeline import settled_time, timeline
from solvers.tolerances import ROUNDING

_PILED = 1e-3  # of the mass: more in a closed end is worth a word
_ENDS = {1: (1, "k⁺"), -1: (0, "k⁻")}  # by the way of a hop: the end that it would leave by


def discrete(system: System, sampling: Sampling) -> Curve:
    require_room(system)
    read = read_steady if sampling.steady else read_in_time
    chain = Chain(system)
    readings = read_at_rest(chain, sampling) or read(chain, sampling)
    notices = *_closed_ends(system, sampling, readings), *readings.notices
    for field, t in chain.limits.items():
        message = (
            f"{field} has no value at t = {t:.6g}, where a total or a variable is 0, "
            "so its limit is taken."
        )
        notices += (Notice("limit-taken", message, ("discrete",)),)
    if sampling.steady and readings.moments.peak[0] == 0:
        message = "The steady state is empty: in the end nobody is left and nobody is recruited."
        notices += (Notice("empty-steady-state", message, ("discrete",)),)
    return Curve(
        readings.density, notices, readings.moments, readings.feedback, readings.populations
    )


def _closed_ends(system: System, sampling: Sampling, readings: Readings) -> tuple[Notice, ...]:
    """A notice for each rate whose formula would lead out of the chain."""
    notices = []
    for hop in system.moves_of(Hop):
        term, (end, symbol) = hop.rate, _ENDS[hop.way]
        times = np.array([settled_time(system)]) if sampling.steady else sampling.times
        if term.uses_time and not term.uses_feedback:
            knots = timeline(system, float(times[-1])).knots
            times = np.concatenate([times, knots, (knots[:-1] + knots[1:]) / 2])
        at_end, inside = (term(s, times, readings.feedback) for s in (float(end), 0.5))
        defined = np.isfinite(inside)
        if not (np.abs(at_end) <= ROUNDING * np.abs(inside))[defined].all():
            message = (
                f"{symbol} is not 0 in class {end * system.N:,}, where it would lead out of the "
                "chain. The ends are closed, so the chain takes it as 0 there."
            ) + _pile(system, sampling, readings.at_ends[:, end], end)
            notices.append(Notice("closed-end", message, ("discrete",)))
    return tuple(notices)


def _pile(system: System, sampling: Sampling, shares: Floats, end: int) -> str:
    """What a closed end holds, if that is enough to matter."""
    row = int(shares.argmax())
    if shares[row] < _PILED:
        return ""
    when = "" if sampling.steady else f" at t = {sampling.times[row]:.6g}"
    cure = " If N is only a cut-off, raise it." if end else ""
    percent = float(f"{100 * shares[row]:.2g}")
    return f" Class {end * system.N} holds {percent:g} % of the mass{when}.{cure}"


DISCRETE = Method(
    name="discrete",
    label="Chain",
    noun="chain",
    about="is the exact solution of the model.",
    order=np.inf,
    function=discrete,
    takes=(Move,),
    populations=True,
    default=True,
    chains=1,
)
