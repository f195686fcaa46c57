"""Whether `jumps.reach` cuts off jumps that the formula would allow."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import Notice
from solvers.formulas.functions import Values
from solvers.system.jumps import JumpRate
from solvers.system.moves import Jump
from solvers.system.system import System
from solvers.system.timeline import timeline

_NEGLIGIBLE = 1e-6  # of the distance that jumps cover: the chain's own accuracy
_PLACES, _MOMENTS = 9, 9  # at which the rate is looked at


def reach_notices(system: System, times: Floats, feedback: Values) -> tuple[Notice, ...]:
    """`feedback` has the variables and totals at the `times`, if they are known.

    A rate that ends at the reach of itself, as that of a fixed step does, loses nothing.
    """
    rates = (move.rate for move in system.moves_of(Jump))
    return tuple(notice for rate in rates for notice in _cut_off(rate, system, times, feedback))


@np.errstate(all="ignore")
def _cut_off(jumps: JumpRate, system: System, times: Floats, feedback: Values) -> list[Notice]:
    N = system.N
    end = float(times[-1]) if np.isfinite(times[-1]) else system.model.t_end
    t = np.linspace(0, end, 1 if jumps.is_constant else _MOMENTS)
    if jumps.uses_time:
        knots = timeline(system, end).knots
        t = np.append(t, ((knots[:-1] + knots[1:]) / 2)[:: len(knots) // _MOMENTS + 1])
    known = {name: np.interp(t, times.clip(0, end), x) for name, x in feedback.items()}
    n = np.rint(np.linspace(0, N, _PLACES))[:, None]
    j = np.concatenate([jumps.lengths, jumps.beyond])
    rates = jumps.by_length(n / N, t, {**jumps.typical_feedback, **known}, j)
    lands = n + j[:, None, None]
    happens = (lands >= 0) & (lands <= N) & (rates > 0) & np.isfinite(rates)
    distances = np.abs(j)[:, None, None] * np.where(happens, rates, 0)
    whole = distances.sum(axis=0).max()
    share = distances[len(jumps.lengths) :].sum(axis=0).max() / whole
    if not share > _NEGLIGIBLE:
        return []
    percent = float(f"{100 * share:.2g}")
    message = (
        f"jumps.rate is not negligible at j = ±{jumps.reach:,}, where jumps.reach cuts it off. "
        f"Longer jumps do not happen, though they would cover {percent:g} % or more of the "
        "distance. Raise the reach, unless the cut is meant."
    )
    return [Notice("short-reach", message)]
