"""The layer at an end that recruits leave by long jumps.

Far from the end ρ = f/v. Within some jumps of it, a class is reached more or less often than that:
the first by every recruit, the next only by those that do not leap over it. The layer settles in a
time of order ε, so it is the steady state of a few classes with the rates of the end.
"""

from functools import lru_cache

import numpy as np

from solvers.algebra.band import BandFactors
from solvers.arrays import Floats, Ints, finite
from solvers.chain.operators.hops import Hops
from solvers.chain.operators.jumping import Jumping
from solvers.chain.operators.leaps import Leaps
from solvers.flow.coefficients import Coefficients
from solvers.formulas.functions import Values
from solvers.tolerances import TINY, VANISHES

_RARE = 1e-9  # of all moves: a longer jump than those that make up the rest is left out
_WIDTHS = 24  # the patch is so many times as wide as the longest jump, or as D/v
_MAX_BAND = 2e6  # classes times lengths: a wider patch is cut to this


def add_jump_layers(
    density: Floats, flow: Coefficients, t: float, classes: Ints, feedback: Values | None = None
) -> None:
    """Change `density` in place, in those of its classes that lie near an end with recruits."""
    N, moves = flow.problem.N, flow.moves
    if moves.only_hops:
        return
    for end, inward in (0, 1), (1, -1):
        if flow.problem.sources[end].is_zero:
            continue
        rates = moves.rates(inward * moves.jump_lengths, float(end), t, feedback)
        rates = np.insert(finite(rates).clip(0), moves.reach, 0)
        visits = _visits((rates / (rates.sum() + TINY)).round(12).tobytes())[: N // 2]
        depth = np.abs(classes - N * end)
        near = depth < len(visits)
        density[near] *= visits[depth[near]]


@lru_cache(maxsize=8)
def _visits(packed: bytes) -> Floats:
    """ρ over f/v in the first classes, given the shares of moves inwards by −reach to reach."""
    shares = np.frombuffer(packed)
    lengths = np.arange(len(shares)) - len(shares) // 2
    lengths, shares = lengths[shares > _RARE], shares[shares > _RARE]
    v, D = shares @ lengths, shares @ lengths**2
    if not v > VANISHES:
        return np.empty(0)
    size = int(min(_WIDTHS * max(lengths.max(), D / v), _MAX_BAND / (np.ptp(lengths) + 3)))
    n, none = np.arange(size), np.zeros(size)
    leaps = Leaps(lengths, shares[:, None], shares @ (n + lengths[:, None] >= 0), none + 1)
    band = Jumping(Hops(none, none, none), (leaps,)).band
    visits = v * BandFactors(band, 0.0).solve(1.0 * (n == 0))
    # The far half feels that nobody comes back from beyond the patch.
    return visits[: size // 2]
