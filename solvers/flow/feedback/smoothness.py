"""How smooth in s the terms of a model with feedback are. That decides how its cohorts are cut."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Floats
from solvers.flow.breaks import breaks_of, moving_parts, too_many_breaks
from solvers.flow.coefficients import Coefficients
from solvers.flow.panels import HAIR
from solvers.formulas.functions import Values
from solvers.formulas.tree import Node
from solvers.model.switches import TooManySwitches, changes
from solvers.model.terms import Term
from solvers.model.timeline import distinct, resolve
from solvers.tolerances import JUMP

# How well the totals can be had: they are polynomials in t if all is smooth in s; a total's jump,
# a root at an end or an end that holds mass leaves weak kinks; and a rate's jump gives each cohort
# a kink of its own, which only evens out among them.
SMOOTH, KINKED, ROUGH = 1e-8, 1e-6, 1e-4
_FINEST = 1 / 64  # in s: no panel of cohorts is narrower
_CLEAR = 0.02  # in s: so far from an end, a root there looks smooth
_STEEP = 30  # a slope that grows by this factor as an end nears is infinite there
_NEARING = np.array([[1e-12, 1e-4], [1 - 1e-12, 1 - 1e-4]])
_GRID = np.linspace(0, 1, 129)


@dataclass(frozen=True)
class Smoothness:
    coefficients: Coefficients

    @cached_property
    def _rates(self) -> list[Term]:
        problem = self.coefficients.problem
        return [term for term in (*problem.all_rates, problem.distributed) if term.uses_position]

    @cached_property
    def _totals(self) -> list[Term]:
        return [phi for phi in self.coefficients.problem.totals.values() if phi.uses_position]

    @cached_property
    def rough(self) -> bool:
        """Whether a rate jumps or kinks inside the chain."""
        return any(len(_fixed_breaks(term)) or moving_parts(term) for term in self._rates)

    @cached_property
    def drift_breaks(self) -> Floats:
        """The fixed s at which a rate that moves cohorts jumps or kinks."""
        problem = self.coefficients.problem
        still = problem.removal, problem.proliferation, problem.distributed
        moving = (_fixed_breaks(term) for term in self._rates if term not in still)
        return distinct(np.concatenate([np.empty(0), *moving]), 1.0)

    @cached_property
    def steep(self) -> bool:
        """Whether a term is infinitely steep at an end, as √s is."""
        for term in *self._rates, *self._totals:
            slope = np.abs(term.derivative(_NEARING, 0.0, 1, term.typical_feedback))
            value = np.abs(term(_GRID, 0.0, term.typical_feedback))
            if np.any(slope[:, 0] > _STEEP * np.maximum(slope[:, 1], np.nanmax(value))):
                return True
        return False

    @cached_property
    def tolerance(self) -> float:
        cut = self.steep or len(self._breaks) or any(map(moving_parts, self._totals))
        return ROUGH if self.rough else KINKED if cut else SMOOTH

    @cached_property
    def panel_width(self) -> float:
        """The length of s that one panel of cohorts may take up."""
        widths = [1.0]
        for term in *self._rates, *self._totals:
            if not moving_parts(term):
                edges = np.append(_fixed_breaks(term), [0, 1]).clip(_CLEAR, 1 - _CLEAR)
                widths.append(_narrowest_feature(term, np.unique(edges)))
        most = {SMOOTH: 1.0, KINKED: 1 / 4, ROUGH: _FINEST}[self.tolerance]
        return float(np.clip(2 * min(widths), _FINEST, most))

    @cached_property
    def _seams(self) -> dict[str, Floats]:
        return {key: _seams(phi) for key, phi in self.coefficients.problem.totals.items()}

    @cached_property
    def _breaks(self) -> Floats:
        return distinct(np.concatenate([np.empty(0), *(x[1] for x in self._seams.values())]), 1.0)

    def as_classes(self, total: str, s: Floats) -> Floats:
        """Where to take a total's φ for cohorts at s, so that it jumps between two classes."""
        for typed, felt in self._seams[total].T:
            if typed != felt:
                s = np.where((s - typed) * (s - felt) < 0, 2 * typed - s, s)
        return s

    def breaks(self, t: Floats, feedback: Values) -> Floats:
        """The s (times, L) at which a total's φ jumps or kinks. Rows are filled up with NaN."""
        rows = [np.broadcast_to(self._breaks, (len(t), len(self._breaks)))]
        for phi in self._totals:
            rows += [_moving_breaks(phi, node, t, feedback) for node in moving_parts(phi)]
        return np.hstack(rows)


def _fixed_breaks(term: Term) -> Floats:
    return breaks_of([term], blamed=term)


def _seams(phi: Term) -> Floats:
    """Its fixed breaks (2, L), as typed and as a sum over classes feels them: a jump lies midway
    between its two classes. That is only 1/N away, but a renewal repeats the difference."""
    N, now = float(phi.constants["N"]), phi.typical_feedback
    typed = _fixed_breaks(phi) if phi.uses_position else np.empty(0)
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


def _narrowest_feature(term: Term, edges: Floats) -> float:
    def values(s: Floats) -> Floats:
        return term(s, 0.0, term.typical_feedback)[..., None]

    try:
        knots = resolve(values, edges, np.empty(0))
    except TooManySwitches:
        raise too_many_breaks(term) from None
    added = ~np.isin(knots, edges)
    return float(np.diff(knots)[added[1:] | added[:-1]].min(initial=1))
