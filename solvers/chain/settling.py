"""The steady state of a whole problem: directly without feedback, by waiting for it with."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import Accuracy
from solvers.chain.operators.elimination import no_steady_state
from solvers.chain.readings import Readings
from solvers.chain.stepping.failures import Unbounded
from solvers.chain.stepping.march import Block, March
from solvers.chain.system import Chain
from solvers.errors import NotApplicable
from solvers.model.timeline import settled_time
from solvers.model.values import MAX_TIME
from solvers.solution import Sampling
from solvers.tolerances import TINY

_SETTLED = 1e-8  # the relative change over a wait as long as all the time before it
_EXTINCT = 1e-30  # of its greatest size: what is left of something that has died out
_SAMPLES = 256  # in each wait
_MAX_TRIES = 4000  # of steps, after the first wait
_ENDLESS = 1e6  # times the first wait
_SAME_SWING = 1e-3  # two waits whose swings agree so well are on a limit cycle


def read_steady(chain: Chain, sampling: Sampling) -> Readings:
    t = settled_time(chain.problem)
    state = _settled_state(chain, t) if chain.problem.has_feedback else _linear_state(chain, t)
    readings = Readings(chain, sampling)
    readings.add(Block(slice(0, 1), state[None]), np.array([t]))
    return readings


def _linear_state(chain: Chain, t: float) -> Floats:
    """The steady state, for rates that are constant from t on."""
    A, start = chain.generator(t), chain.start()
    source = chain.recruitment(t).added_to(np.zeros(chain.size))
    # Where everyone is removed in the end, the past does not matter.
    if t > 0 and A.favoured >= 0:
        march = March(chain, Accuracy(), t)
        start = next(march.through(np.array([t]))).states[0].clip(0)
    return A.steady(source, start)


def _settled_state(chain: Chain, constant_from: float) -> Floats:
    """Step on through waits of doubling length, until nothing changes or the verdict is clear."""
    first = max(constant_from, 1.0)
    march = March(chain, Accuracy(), first)
    try:
        greatest = np.abs(_wait(march, first)[0]).max(axis=0)
        limit, swings = march.tries + _MAX_TRIES, [np.inf]
        while march.tries < limit and march.t < min(_ENDLESS * first, MAX_TIME):
            traces, moved = _wait(march, 2 * march.t)
            greatest = np.maximum(greatest, np.abs(traces).max(axis=0))
            if (state := _at_rest(march, traces, moved, greatest)) is not None:
                return state
            swings.append(_swing(traces, greatest))
            if swings[-1] > 0 and abs(swings[-1] - swings[-2]) < _SAME_SWING * swings[-1]:
                break
    except Unbounded as error:
        raise no_steady_state(
            error.message.partition(". ")[0].replace("The", "the") + "."
        ) from None
    raise _verdict(march, traces, swings)


def _wait(march: March, until: float) -> tuple[Floats, float]:
    """The peak and the variables (T, 1 + m) on the way, and the furthest that any ρ strays."""
    size, start = march.chain.size, march.state.copy()
    traces, moved = np.empty((_SAMPLES, 1 + len(start) - size)), 0.0
    for rows, states in march.through(np.linspace(march.t, until, _SAMPLES + 1)[1:]):
        traces[rows, 0], traces[rows, 1:] = states[:, :size].max(axis=1), states[:, size:]
        moved = max(moved, np.abs(states - start)[:, :size].max())
    return traces, moved


def _at_rest(march: March, traces: Floats, moved: float, greatest: Floats) -> Floats | None:
    """The march's state if it has settled, with whatever has died out set to zero."""
    size, final = march.chain.size, np.abs(traces[-1])
    spread = np.ptp(traces, axis=0)
    spread[0] = moved
    # A variable that tends to zero is followed only so far, and the density much further.
    floor = greatest * np.append(_EXTINCT, np.full(len(final) - 1, _SETTLED**2))
    gone = (final <= floor) & (final <= np.abs(traces[0]))
    # The samples, from inside steps, are less exact than the ends of steps.
    if not (gone | (spread <= 10 * _SETTLED * np.maximum(final, _SETTLED * greatest))).all():
        return None
    return np.where(np.append(np.full(size, gone[0]), gone[1:]), 0.0, march.state)


def _swing(traces: Floats, greatest: Floats) -> float:
    """The widest relative range of the traces that turn back several times; 0 if none does."""
    middle = (traces.max(axis=0) + traces.min(axis=0)) / 2
    crossings = (np.diff(np.sign(traces - middle), axis=0) != 0).sum(axis=0)
    ranges = np.ptp(traces, axis=0) / np.maximum(greatest, TINY)
    return float(np.max(ranges * (crossings >= 4) * (ranges > 1e3 * _SETTLED)))


def _verdict(march: March, traces: Floats, swings: list[float]) -> NotApplicable:
    until = f"t = {march.t:.3g}"
    if swings[-1] > 0.9 * swings[-2] > 0:
        return no_steady_state(f"the feedback keeps the population oscillating (up to {until}).")
    if not swings[-1] and (np.abs(traces[-1]) > 1.05 * np.abs(traces[0])).any():
        return no_steady_state(f"the population or a variable keeps growing (up to {until}).")
    return NotApplicable(
        "no-steady-state",
        f"No steady state was found: the system is still changing slowly at {until}.",
    )
