"""The leading mode of a dividing population in O(K), for a chain too long to be eliminated whole.

With L for all but the births and R for those, λx = xL + xR. The daughters xR of one generation
live on as xR(λ − L)⁻¹, which is the next x. The same goes backwards for the reproductive value, and
the Rayleigh quotient of the two is the next λ. Each division forgets about half of the past, so
some tens of generations settle the bulk, though not the far tails.
"""

import numpy as np

from solvers.algebra.walk import NONE, Logs, Mask, logs
from solvers.arrays import Floats
from solvers.chain.limits import require_room
from solvers.errors import NotApplicable
from solvers.fate.lasting import Lasting
from solvers.fate.walks import loss_of, rates_of, walk_of
from solvers.system import System
from solvers.system.moves import Divide
from solvers.tolerances import TINY

_SETTLED = 1e-9  # of its peak: the change in each vector from one generation to the next
_MAX_GENERATIONS = 400
_OVERLAP = 1e-7  # of its peak: with a lower mean, the value is not known where the population is
_CLEAR = 1e-3  # of the rate of division: how far the first trial is above any possible λ


def by_generations(system: System, target: Mask) -> Lasting:
    require_room(system)
    rest = system.keeping(lambda move: not isinstance(move, Divide))
    births = rates_of(system.keeping(lambda move: isinstance(move, Divide))).births
    assert births is not None
    walk, loss = walk_of(rest), loss_of(rest)
    division = births.rate
    free, leaving = ~target, loss + division
    x = y = free.astype(np.float64)
    rate = usable = float((division - loss)[free].max() + _CLEAR * division.max())
    born = births.apply(x) * free
    for _ in range(_MAX_GENERATIONS):
        net = leaving + rate
        factors = walk.eliminated(target, logs(net.clip(0)), logs((-net).clip(0)))
        if factors.growing.any() or factors.closed.any():
            rate = (rate + usable) / 2
            continue
        shape, gain = _scaled(factors.solve(logs(born), True), free)
        value, _ = _scaled(factors.solve(logs(births.transposed(y) * free)), free)
        if not shape @ value > TINY:
            break
        parents, born = born * np.exp(-gain), births.apply(shape) * free
        usable, rate = rate, rate + float(value @ (born - parents) / (value @ shape))
        if max(np.abs(shape - x).max(), np.abs(value - y).max()) < _SETTLED:
            if shape @ value < _OVERLAP * shape.sum():
                break
            shape = np.where(shape > _SETTLED**2, shape, 0) / shape.sum()
            return Lasting(
                rate, float(logs(np.abs(rate))), logs(shape), logs(value / (shape @ value))
            )
        x, y = shape, value
    raise NotApplicable(
        "no-eigenvalue",
        "The generations of daughters do not settle to one shape. A smaller N is solved directly.",
    )


def _scaled(x: Logs, free: Mask) -> tuple[Floats, float]:
    """Off the target and with a peak of 1, and the logarithm of the peak that it had."""
    x = np.where(free, x, NONE)
    peak = max(float(x.max()), -1 / TINY)
    return np.exp(x - peak), peak
