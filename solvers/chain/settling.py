"""The steady state of a whole system: directly without feedback, by waiting for it with."""

from typing import NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import NOTHING, Accuracy
from solvers.chain.ode import Chain
from solvers.chain.operators.operator import TooStiff
from solvers.chain.operators.steady import no_steady_state
from solvers.chain.readings import Readings
from solvers.chain.stepping.budget import GaveUp
from solvers.chain.stepping.coupled import CoupledStepper
from solvers.chain.stepping.failures import Unbounded
from solvers.chain.stepping.jacobian import Jacobian
from solvers.chain.stepping.march import Block, March
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.solution import Sampling
from solvers.system.fading import final_system
from solvers.system.timeline import settled_time
from solvers.tolerances import TINY, ULP

_SETTLED = 1e-8  # the relative change over a wait, and the part of its flows that is unbalanced
_SAMPLES = 16, 256  # the fewest and the most in a wait
_MAX_TRIES = 4000  # of steps, after the first wait
_HORIZON = 1e16  # hops: a longer wait is beyond double precision
_ENDLESS = 1e40  # times the first wait
_RUNAWAY = 1e25  # times the start, or 1: no one means a population or a variable to level off there
_SPOILT = 1e15  # times the same: whatever has not grown with it is then lost in rounding
_FADED = 1e-4  # of its greatest size: what is below this, and falls as a power of t, tends to 0
_SAME_SWING = 1e-3  # two waits whose swings agree so well are on a limit cycle
# A state at rest is watched for so many more tries, in each of which the step can grow fourfold.
# Rounding moves a conserved quantity in such long steps, so only a greater change counts.
_WATCHED, _ROUSED = 40, 1e-5
_ELSEWHERE = 1e-3  # of the peak


class _Wait(NamedTuple):
    """The peak and the variables (T, 1 + m) on the way, and how far each has strayed (1 + m,)."""

    traces: Floats
    spread: Floats
    tries: int


def read_steady(chain: Chain, sampling: Sampling) -> Readings:
    readings, t = Readings(chain, sampling), settled_time(chain.system)
    try:
        if chain.system.has_feedback:
            march = March(chain, Accuracy(), t or chain.system.model.t_end, t)
            t, state = _settled_state(march, t)
            readings.notices += _if_metastable(march, t, state)
        else:
            state = _linear_state(chain, t)
    except Unbounded as error:
        cause = error.message.partition(". ")[0].replace("The", "the")
        raise no_steady_state(cause + ".") from None
    readings.add(Block(slice(0, 1), state[None]), np.array([t]))
    return readings


def _linear_state(chain: Chain, quiet: float) -> Floats:
    """The steady state of the final rates, from where the earlier ones have led."""
    final = chain.holding(final_system(chain.system)) if quiet else chain
    A, source = final.generator(0.0), final.recruitment(0.0).added_to(np.zeros(chain.size))
    # Where everyone is removed in the end, the past does not matter.
    if not quiet or A.favoured < 0:
        return A.steady(source, chain.start())
    # What fades as a power of t may still add up to anything.
    march, limit = March(chain, Accuracy(), quiet, quiet), np.inf + source
    peaks: list[float] = []
    while not peaks or march.t < _horizon(march, quiet):
        _wait(march, max(4 * march.t, quiet))
        limit, last = A.steady(source, march.state.clip(0)), limit
        peaks.append(limit.max())
        if np.abs(limit - last).max() <= 10 * _SETTLED * peaks[-1]:
            return limit
    if len(peaks) > 2 and _fades(np.array(peaks), max(*peaks, chain.start().max())):
        return 0 * limit
    raise _gave_up(march, "what fades with t was still changing the population")


def _settled_state(march: March, quiet: float) -> tuple[float, Floats]:
    """Step on through ever longer waits, until the state is at rest and stays so."""
    chain = march.chain
    first = quiet or min(march.hop_time(), chain.system.model.t_end)
    waits = [_wait(march, first, _SAMPLES[1])]
    greatest, swings = np.abs(waits[0].traces).max(axis=0), [np.inf]
    unit = np.maximum(greatest, np.append(chain.widest, np.ones(len(greatest) - 1)))
    limit, found = march.tries + chain.patience * _MAX_TRIES, None
    while march.t < _horizon(march, first):
        easy = waits[-1].tries < 3
        samples = int(np.clip(8 * waits[-1].tries, *_SAMPLES))
        try:
            waits = [*waits[-2:], _wait(march, (4 if easy else 2) * march.t, samples, limit)]
        except (NotApplicable, ModelError):
            # Rounding may end the watch, or spoil the feedback of something that has run away.
            watched = found and (_distance(march, found[1]) <= _ROUSED * greatest).all()
            if not (watched or (greatest > _SPOILT * unit).any()):
                raise
            break
        traces, spread, _ = waits[-1]
        greatest = np.maximum(greatest, np.abs(traces).max(axis=0))
        scale = np.maximum(np.abs(traces[-1]), _SETTLED * greatest)
        if found and (_distance(march, found[1]) > _ROUSED * scale).any():
            found = None
        # The samples, from inside steps, are less exact than the ends of steps.
        if not found and (spread <= 10 * _SETTLED * scale).all() and _balanced(march):
            found = march.t, march.state.copy(), march.tries
        if found and march.tries > found[2] + _WATCHED:
            break
        if (np.abs(traces[-1]) > _RUNAWAY * unit).any():
            break
        swings.append(_swing(traces, greatest))
        if swings[-1] > 0 and abs(swings[-1] - swings[-2]) < _SAME_SWING * swings[-1]:
            break
    if found:
        return found[:2]
    if len(waits) == 3:
        gone = _fades(np.abs([wait.traces[-1] for wait in waits]), greatest)
        if gone.any() and (gone | (spread <= 100 * _SETTLED * scale)).all() and not swings[-1]:
            return march.t, march.state * np.append(np.full(chain.size, ~gone[0]), ~gone[1:])
    raise _gave_up(march, _what_goes_on(chain, waits[-1].traces, swings))


def _horizon(march: March, first: float) -> float:
    return min(_HORIZON * march.hop_time(), _ENDLESS * first)


def _wait(march: March, until: float, samples: int = 1, limit: float = np.inf) -> _Wait:
    """It is given up once the march has tried `limit` steps."""
    size, start, tries = march.chain.size, march.state.copy(), march.tries
    traces, moved = np.empty((samples, 1 + len(start) - size)), 0.0
    try:
        for rows, states in march.through(np.linspace(march.t, until, samples + 1)[1:]):
            traces[rows, 0], traces[rows, 1:] = states[:, :size].max(axis=1), states[:, size:]
            moved = max(moved, np.abs(states - start)[:, :size].max())
            if march.tries > limit:
                raise GaveUp(march.chain.noun, march.t, march.tries)
    except GaveUp:
        raise _gave_up(march, "its steps were spent on something that keeps changing") from None
    except TooStiff:
        raise _gave_up(march, "the wait had grown too long for double precision") from None
    traces[np.abs(traces) < NOTHING] = 0
    if moved < NOTHING:
        moved = 0.0
    spread = np.append(moved, np.abs(traces[:, 1:] - start[size:]).max(axis=0))
    return _Wait(traces, spread, march.tries - tries)


def _distance(march: March, state: Floats) -> Floats:
    """Of the march's state from another: in the density, and in each variable."""
    gap, size = np.abs(march.state - state), march.chain.size
    return np.append(gap[:size].max(), gap[size:])


def _balanced(march: March) -> bool:
    """Whether what enters the population, and each variable, matches what leaves.

    Each is held against its own flows, so this is free of the unit of time.
    """
    chain, t, state = march.regime.chain, np.array([march.t]), march.state
    J, size = _jacobian(march, march.t, state), chain.size
    feedback = march.regime.feedback(t, state)
    rho = chain.lattice.apart(state[:size])
    removals = (move for move in chain.system.moves if move.growth < 0)
    removed = sum((chain.rate(x, t, feedback) * rho[x.population]).sum() for x in removals)
    flows = np.append(removed + J.turnover, J.parts + J.rounded)
    net = np.append(J.change[:size].sum(), J.change[size:])
    rounding = np.append(10 * ULP * J.A.fastest * state[:size].sum(), 0 * J.parts)
    return bool((np.abs(net) <= _SETTLED * flows + rounding).all())


@np.errstate(all="ignore")
def _jacobian(march: March, t: float, state: Floats) -> Jacobian:
    assert isinstance(march.stepper, CoupledStepper)
    return march.stepper.jacobian(np.array([t]), state, 0 * state)


def _fades(sizes: Floats, greatest: Floats | float) -> np.ndarray:
    """Whether sizes at the ends of the last three waits are on their way to 0."""
    first, second, third = sizes[-3:]
    return np.asarray((third < _FADED * greatest) & (third < 0.9 * second) & (second < 0.9 * first))


def _if_metastable(march: March, t: float, state: Floats) -> tuple[Notice, ...]:
    """In a closed chain, the linear one at this feedback shows an escape too slow to wait for."""
    system, rho = march.chain.system, state[: march.chain.size].clip(0)
    exchanges = *(move.rate for move in system.moves if move.growth), *system.sources
    if not all(term.is_zero for term in exchanges) or not rho.any():
        return ()
    with np.errstate(all="ignore"):
        end = _jacobian(march, t, state).A.steady(0 * rho, rho)
    if not np.abs(end - rho).max() > _ELSEWHERE * rho.max():
        return ()
    message = (
        "This is the state in which the start settles. Rare hops lead elsewhere in the end, "
        "but only after a time too long to follow with feedback."
    )
    return (Notice("metastable", message, ("discrete",)),)


def _swing(traces: Floats, greatest: Floats) -> float:
    """The widest relative range of the traces that turn back several times; 0 if none does."""
    middle = (traces.max(axis=0) + traces.min(axis=0)) / 2
    crossings = (np.diff(np.sign(traces - middle), axis=0) != 0).sum(axis=0)
    ranges = np.ptp(traces, axis=0) / np.maximum(greatest, TINY)
    return float(ranges[(crossings >= 4) & (ranges > 1e3 * _SETTLED)].max(initial=0))


def _what_goes_on(chain: Chain, traces: Floats, swings: list[float]) -> str:
    if swings[-1] > 0:
        return "the feedback was still oscillating"
    growing = np.abs(traces[-1]) > 1.05 * np.abs(traces[0])
    if growing.any():
        return f"{('the population', *chain.system.variables)[growing.argmax()]} was still growing"
    return "the system was still changing slowly"


def _gave_up(march: March, cause: str) -> NotApplicable:
    return NotApplicable(
        "no-steady-state",
        f"No steady state was found. The search gave up at t = {march.t:.3g}, when {cause}.",
    )
