"""Which formula to blame when the chain cannot be stepped any further."""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.accuracy import HUGE
from solvers.chain.ode import Chain
from solvers.errors import ModelError
from solvers.system.timeline import Timeline

_BLOWN_UP = 1e6  # times the value at the start
_BESIDE = 1e-10  # relative to t
_PROBES = np.array([0.07, 0.41, 0.93])
_EARLIER, _NUDGE = 1e-6, 1e-4  # how far t and the state are moved to see which term responds


class Unbounded(ModelError):
    """The population or a variable has grown past what can be computed."""


def require_no_pole(chain: Chain, line: Timeline) -> None:
    """Refuse a term that is infinite at some time: a stiff solver would step across it."""
    moments = line.suspects[(line.suspects > 0) & (line.suspects <= line.knots[-1]), None]
    for term in chain.system.dynamics if len(moments) else ():
        if term.uses_time and not term.uses_feedback:
            before, at, after = (
                np.abs(term(_PROBES, moments * (1 + side * _BESIDE))) for side in (-1, 0, 1)
            )
            far = np.abs(term(_PROBES, moments * (1 - 1e3 * _BESIDE)))
            poles = ((at > 10 * np.fmax(before, after)) & (before > 3 * far)).any(axis=1)
            if poles.any():
                raise ModelError(
                    term.field,
                    f"This blows up at t = {moments[poles].min():.6g}. Look for a division by "
                    "zero there, or end the run before then.",
                )


def overflow(chain: Chain, t: float, state: Floats) -> Unbounded:
    cure = f"grows past {HUGE:.0e} by t = {t:.6g}. Shorten t_end, or slow its growth."
    largest = int(np.abs(state).argmax())
    if largest >= chain.size:
        name, rate = list(chain.system.variables.items())[largest - chain.size]
        return Unbounded(rate.field, f"The variable {name} {cure}")
    return Unbounded(_cause_of_growth(chain), f"The density {cure}")


def stalled(chain: Chain, t: float, state: Floats) -> ModelError:
    """The steps have shrunk to nothing at time t: something blows up, or switches without end."""
    system, start = chain.system, chain.start()
    growth = np.abs(state) / np.maximum(np.abs(start), 1)
    cure = f"blows up at t = {t:.6g}. Limit its growth, or end the run before then."
    for (name, rate), factor in zip(system.variables.items(), growth[chain.size :], strict=True):
        if factor > _BLOWN_UP and factor == growth[chain.size :].max():
            return Unbounded(rate.field, f"The variable {name} {cure}")
    if system.has_feedback and growth.max() > _BLOWN_UP:
        return Unbounded(_cause_of_growth(chain), f"The population {cure}")
    return ModelError(
        _most_changed(chain, t, state),
        f"This blows up or switches too fast to follow at t = {t:.6g}. Look for a division by "
        "zero there, or write a smooth switch such as tanh in place of a jump.",
    )


def _cause_of_growth(chain: Chain) -> str:
    system = chain.system
    terms = *(move.rate for move in system.moves if move.growth > 0), *system.sources
    fed = [term for term in terms if term.uses_feedback]
    return next((term for term in (*fed, *terms) if not term.is_zero), system.start[0]).field


def _most_changed(chain: Chain, t: float, state: Floats) -> str:
    """The field of the term that varies most about (t, state), relative to its size."""
    changes: dict[str, float] = {}
    times = np.array([[0.0], [t * (1 - _EARLIER)], [t], [t]])
    nudge = _NUDGE * np.maximum(np.abs(state), np.abs(chain.start()))
    feedback = chain.feedback(times, state + nudge * np.array([[0], [0], [-1], [1]]))
    for term in chain.system.dynamics:
        values = term(chain.n / chain.N, times, feedback)
        sizes = np.abs(np.nan_to_num(values)).max(axis=1)
        changes[term.field] = max(
            changes.get(term.field, 0), np.ptp(values[1:], axis=0).max() / (1 + sizes[0])
        )
    return max(changes, key=lambda field: np.nan_to_num(changes[field], nan=np.inf))
