"""A chain that has provably forgotten its start by the first time asked for needs no march.

With constant terms, ρ − ρ* obeys the chain without recruits. Hops only move it, so its sum
Σ|ρ − ρ*| shrinks at least as fast as the population would in its most favoured class.
"""

import numpy as np

from solvers.chain.ode import Chain
from solvers.chain.readings import Readings
from solvers.chain.stepping.march import Block
from solvers.errors import NotApplicable
from solvers.solution import Sampling

_FORGOTTEN = 1e-8  # of the peak, for all classes together: far less than a march may be out in one


def read_at_rest(chain: Chain, sampling: Sampling) -> Readings | None:
    """The steady state at each of the times, or None if the chain may still differ from it."""
    system, times = chain.system, sampling.times
    if sampling.steady or system.has_feedback or any(x.uses_time for x in system.dynamics):
        return None
    start, A = chain.start(), chain.generator(0.0)
    remembered = np.exp(min(float(A.favoured), 0.0) * times[0])
    if remembered > _FORGOTTEN:
        return None
    try:
        rest = A.steady(chain.recruitment(0.0).added_to(np.zeros(chain.size)), start.copy())
    except NotApplicable:
        return None
    if not remembered * np.abs(start - rest).sum() < _FORGOTTEN * rest.max():
        return None
    readings = Readings(chain, sampling)
    for row in range(len(times)):
        readings.add(Block(slice(row, row + 1), rest[None]), times[row : row + 1])
    return readings
