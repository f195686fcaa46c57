"""Which ends of the chain need a patch.

The paper's end layer is level, ρ = f/v. That holds if the end is left quickly: before the rates,
the recruitment or the population have changed by much.
"""

from functools import lru_cache

import numpy as np

from solvers.arrays import finite
from solvers.flow.coefficients import INWARD
from solvers.flow.flow import SURVEY, Flow
from solvers.flow.start import start_of
from solvers.patches.patch import Seed
from solvers.patches.survey import sample_times
from solvers.tolerances import JUMP, VANISHES

_FEW_CLASSES = 5  # an end layer is this wide
UNEVEN = 0.01  # a change of this much from one class to the next needs a patch


@lru_cache(maxsize=32)
def end_trouble(flow: Flow, end: int, N: int) -> str:
    """Why an end is not left quickly, as the paper assumes; or "" if it is."""
    name, t, own = f"class {'0N'[end]}", sample_times(flow), flow.problem.N
    inflow, loss = flow.inflow(end, t), np.abs(flow.loss(float(end), t))
    s = np.abs(end - np.array([0, min(_FEW_CLASSES / own, 0.1), 1 / N]))
    rates = np.array([flow.drift(s, t), flow.spread(s, t)])
    change = np.abs(rates[..., 1:] - rates[..., :1]).max(axis=0) * [1, 1 / UNEVEN]
    if inflow.min() < -VANISHES * flow.speed:
        return f"the drift points out of the chain at {name}"
    if inflow.min() <= VANISHES * flow.speed:
        return f"the drift vanishes at {name}"
    if np.any(inflow < change):
        return f"the drift at {name} is small beside the change of the rates over a few classes"
    if np.any(inflow < np.maximum(_FEW_CLASSES / own, 1 / (N * UNEVEN)) * loss):
        return f"many are removed or divide before they leave {name}"
    return ""


def leak(flow: Flow, end: int) -> float:
    """The greatest rate by which a formula would lead out of the chain at an end."""
    term = flow.problem.forward if end else flow.problem.backward
    return float(np.abs(finite(term(float(end), sample_times(flow)))).max())


def end_seed(flow: Flow, end: int, N: int) -> Seed | None:
    code, cause, name = "end-holds-mass", end_trouble(flow, end, N), f"class {'0N'[end]}"
    if not cause and leak(flow, end) > VANISHES * flow.speed:
        code, cause = "open-ends", f"hops towards {name} do not die away, so it reflects them"
    if not cause and _changes_in_a_hop(flow, end, N):
        cause = f"recruitment or the drift changes in the time that it takes to leave {name}"
    if not cause and _steep_start(flow, end, N):
        code, cause = "rough-start", f"the start changes within a few classes of {name}"
    if not cause:
        return None
    t, near = sample_times(flow), abs(end - 1 / flow.problem.N)
    weak = np.all(np.abs(flow.drift(near, t)) <= flow.spread(near, t) / np.sqrt(N))
    place = end * flow.problem.N
    return Seed("end", code, place, place, f"{cause[0].upper()}{cause[1:]}.", 0.5 if weak else 0.0)


def _changes_in_a_hop(flow: Flow, end: int, N: int) -> bool:
    """Whether f/v changes by much in the time of one hop. Its jumps have their own corners."""
    recruits, t = flow.recruits(end), flow.survey_times
    if recruits.is_zero or not (recruits.uses_time or flow.drift_varies):
        return False
    inflow = flow.inflow(end, t)
    f, hops = finite(recruits(0.0, t) / inflow), N * inflow[1:] * np.diff(t)
    before, after = np.searchsorted(flow.switches, [t[:-1] * (1 - JUMP), t[1:] * (1 + JUMP)])
    beside = after > before
    beside[0] |= f[0] == 0 and f[1] > 0 and f[1] == f[2]  # a switch at t = 0
    return bool(np.any((np.abs(np.diff(f)) > 2 * UNEVEN * f.max() * hops) & ~beside))


def _steep_start(flow: Flow, end: int, N: int) -> bool:
    if not flow.problem.initial.uses_position:
        return False
    near = finite(flow.coefficients.start(end + INWARD[end] * np.arange(_FEW_CLASSES) / N))
    step = np.abs(np.diff(near)).max()
    if step <= 2 * UNEVEN * near.max():
        return False
    places = np.concatenate([SURVEY, start_of(flow.coefficients).knots])
    return bool(step > 2 * UNEVEN * finite(flow.coefficients.start(places)).max())
