"""How smooth in s the terms of a model with feedback are. That decides how its cohorts are cut."""

import numpy as np

from solvers.arrays import Floats
from solvers.flow.breaks import breaks_of, moving_parts, too_many_breaks
from solvers.flow.coefficients import Coefficients
from solvers.flow.panels import HAIR
from solvers.formulas.functions import Values
from solvers.formulas.tree import Node
from solvers.system import Term
from solvers.system.switches import TooManySwitches, changes
from solvers.system.timeline import distinct, resolve
from solvers.tolerances import JUMP

# How well the totals can be had: they are polynomials in t if all is smooth in s; a total's jump,
# a root at an end or an end that holds mass leaves weak kinks; and a rate's jump gives each cohort
# a kink of its own, which only evens out among them.
SMOOTH, KINKED, ROUGH = 1e-8, 1e-6, 1e-4
_FINEST = 1 / 64  # in s: no panel of cohorts is narrower
_CLEAR = 0.02  # in s: so far from an end, a root there looks smooth
_STEEP = 30  # a derivative that grows by this factor as an end nears is infinite there
_NEARING = np.array([[1e-12, 1e-4], [1 - 1e-12, 1 - 1e-4]])
_GRID = np.linspace(0, 1, 129)


class Smoothness:
    """`tolerance` is one of the three above, and `panel_width` the length of s that one panel of
    cohorts may take up. A model is `steep` if a term is infinitely so at an end, as √s is.
    `drift_breaks` are the fixed s at which a rate that moves cohorts jumps or kinks."""

    def __init__(self, coefficients: Coefficients) -> None:
        self.coefficients, problem = coefficients, coefficients.problem
        rates = [term for term in (*problem.all_rates, problem.distributed) if term.uses_position]
        self._totals = [phi for phi in problem.totals.values() if phi.uses_position]
        terms = *rates, *self._totals
        breaks = {term: breaks_of([term], blamed=term) for term in terms}
        self.drift_breaks = breaks_of([term for term in rates if term in problem.drift_rates])
        self._felt = {key: _felt_breaks(phi) for key, phi in problem.totals.items()}
        self._breaks = distinct(np.array([s for _, felt in self._felt.values() for s in felt]), 1.0)
        self.steep = any(map(_is_steep, terms))
        if any(len(breaks[term]) or moving_parts(term) for term in rates):
            self.tolerance, widest = ROUGH, _FINEST
        elif self.steep or len(self._breaks) or any(map(moving_parts, self._totals)):
            self.tolerance, widest = KINKED, 1 / 4
        else:
            self.tolerance, widest = SMOOTH, 1.0
        features = [_narrowest_feature(x, breaks[x]) for x in terms if not moving_parts(x)]
        self.panel_width = float(np.clip(2 * min(features, default=1), _FINEST, widest))

    def as_classes(self, total: str, s: Floats) -> Floats:
        """Where to take a total's φ for cohorts at s, so that it jumps between two classes."""
        for typed, felt in self._felt[total].T:
            if typed != felt:
                s = np.where((s - typed) * (s - felt) < 0, 2 * typed - s, s)
        return s

    def breaks(self, t: Floats, feedback: Values) -> Floats:
        """The s (times, L) at which a total's φ jumps or kinks. Rows are filled up with NaN."""
        rows = [np.broadcast_to(self._breaks, (len(t), len(self._breaks)))]
        for phi in self._totals:
            rows += [_moving_breaks(phi, node, t, feedback) for node in moving_parts(phi)]
        return np.hstack(rows)


def _is_steep(term: Term) -> bool:
    nearest, near = np.abs(term.derivative(_NEARING, 0.0, 1, term.typical_feedback)).T
    size = np.nanmax(np.abs(term(_GRID, 0.0, term.typical_feedback)))
    return bool(np.any(nearest > _STEEP * np.maximum(near, size)))


def _felt_breaks(phi: Term) -> Floats:
    """Its fixed breaks (2, L), as typed and as a sum over classes feels them: a jump lies midway
    between its two classes. That is only 1/N away, but a renewal repeats the difference."""
    N, now = float(phi.constants["N"]), phi.typical_feedback
    typed = breaks_of([phi], blamed=phi)
    n = np.rint(typed * N)
    left, right, own = (phi(s, 0.0, now) for s in (typed - HAIR, typed + HAIR, n / N))
    jumps = np.abs(left - right) > JUMP * np.abs(phi(_GRID, 0.0, now)).max()
    midway = (n + np.where(np.abs(own - left) < np.abs(own - right), 0.5, -0.5)) / N
    return np.array([typed, np.where(jumps, midway, typed)])


def _moving_breaks(term: Term, node: Node, t: Floats, feedback: Values) -> Floats:
    """One search serves all times: time j has the stretch from 2j to 2j + 1 of a common axis."""

    def level(u: Floats) -> Floats:
        j = (u // 2).astype(int)
        now = {name: values[j] for name, values in feedback.items()}
        return term.part(node, np.minimum(u - 2 * j, 1), t[j], now)

    try:
        _, after = changes(level, (2 * np.arange(len(t))[:, None] + _GRID).ravel())
    except TooManySwitches:
        raise too_many_breaks(term) from None
    time, s = np.divmod(after[after % 2 > 0], 2)
    time = time.astype(int)
    column = np.arange(len(s)) - np.searchsorted(time, time)
    found = np.full((len(t), column.max(initial=-1) + 1), np.nan)
    found[time, column] = s
    return found


def _narrowest_feature(term: Term, breaks: Floats) -> float:
    def values(s: Floats) -> Floats:
        return term(s, 0.0, term.typical_feedback)[..., None]

    edges = np.unique(np.append(breaks, [0, 1]).clip(_CLEAR, 1 - _CLEAR))
    try:
        knots = resolve(values, edges, np.empty(0))
    except TooManySwitches:
        raise too_many_breaks(term) from None
    added = ~np.isin(knots, edges)
    return float(np.diff(knots)[added[1:] | added[:-1]].min(initial=1))
