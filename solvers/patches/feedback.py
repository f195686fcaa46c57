"""Feedback for a model with patches: its variables and totals, found on one mesh.

The cohorts' own closure counts each cohort at its centre, and knows nothing of who dies out in a
patch or how long the rest stay there. Here the patches' nodes are joined by a few hundred cells of
the same equation, and that is stepped with the feedback. Its cells blur a front, which does a total
little harm. Only the totals, the variables and the mass are kept. `solvers.flow.feedback` says why
this does not serve for every model.
"""

from itertools import pairwise

import numpy as np

from solvers.arrays import Floats, finite
from solvers.chain.accuracy import Exacting
from solvers.chain.mesh import Mesh
from solvers.chain.stepping.march import March
from solvers.chain.stepping.regime import Regime
from solvers.cohorts.bumps import switches_of
from solvers.errors import ModelError
from solvers.flow import panels
from solvers.flow.closure import Closure
from solvers.flow.coefficients import coefficients_of
from solvers.flow.feedback.integration import chatters, failed
from solvers.flow.fitting import Samples
from solvers.flow.flow import SURVEY, Flow, closed_flow
from solvers.formulas.tree import symbols
from solvers.patches.nodes import anchors_of, around, feature_widths, graded
from solvers.patches.patch import Patch
from solvers.patches.survey import sample_times, surveyed
from solvers.system import Problem
from solvers.system.timeline import timeline
from solvers.tolerances import TINY

FINER_UP_TO = 10_000  # N: beyond it the cohorts' closure, good to 1/N, is the better of the two
_CELLS = 800
_GRADING = 0.15
_SAMPLED = 256  # panels of t on which the signals are read, before they are put on fewer
_TOLERANCE = 3e-6  # a fit is then good to five digits
_NOISE = 1e-7  # of its greatest size: a signal below this is no longer followed digit by digit
_NUDGE = 1e-5
_BRIEF = 0.01  # of t_end: a switch that slides no longer does the cohorts little harm
_ONE_SIDED = 1e-3  # a slide with less than this share of one side is on the other


class _Masses(Mesh):
    """Masses on the nodes, whose hops have the right mean where the cells change in width.

    The mesh's own hops have the right density there. Neither can serve for the other: in the
    gallery, with those here a composite goes from 0.20 to 0.27 % out, and with these in the patches
    one goes from 0.1 to 3.6 %.
    """

    noun = "continuum"

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        v, above, below = forward - backward, self.above, self.below
        D = np.maximum(forward + backward, np.maximum(v * above, -v * below))
        return self.rising * (D + v * below), self.falling * (D - v * above)


def stand_in(problem: Problem, t_end: float) -> Flow:
    """A flow with feedback of no special value, which shows where the formulas break."""
    typical = dict.fromkeys(problem.feedback_names, 0.618)
    return Flow(coefficients_of(problem.driven_by(lambda _: typical).frozen_at(0.0)), t_end)


def is_sensitive(problem: Problem, flow: Flow, N: int) -> bool:
    """Whether an error of one part in N in the feedback moves a cohort by a 25th of its width."""
    if not flow.closure or not (problem.forward.uses_feedback or problem.backward.uses_feedback):
        return False
    s, t, rates = SURVEY[1:-1], sample_times(flow), coefficients_of(problem)
    signals = flow.closure(t)
    v = rates.drift(s, t, 0, signals)
    push = np.zeros(v.shape)
    for name, value in signals.items():
        push += np.abs(rates.drift(s, t, 0, {**signals, name: value * (1 + _NUDGE)}) - v) / _NUDGE
    _, _, D, time = surveyed(flow, s, t)
    return bool(finite(2 * push * np.sqrt(time / (N * D + TINY))).max() > 0.04)


def closed_on_mesh(problem: Problem, rough: Flow, patches: tuple[Patch, ...]) -> Flow:
    """The flow with feedback from a mesh that is laid out by a `rough` one and its patches."""
    mesh = _Masses(problem, [_nodes(problem, rough, patches)])
    knots = timeline(problem, rough.t_end).knots
    early = rough.t_end / _SAMPLED * 0.5 ** np.arange(1, 24)
    fine = np.unique(np.concatenate([knots, early, np.linspace(0, rough.t_end, _SAMPLED + 1)]))
    fine = fine[np.diff(fine, append=np.inf) > 1e-9 * fine]
    t = panels.between(fine)
    times, back = np.unique(t, return_inverse=True)
    values = np.empty((len(problem.feedback_names) + 1, len(times)))
    try:
        march = March(mesh, Exacting(), rough.t_end)
        spans, sliding = np.diff(times, prepend=0), np.zeros(len(times), bool)
        for rows, states in march.through(times):
            sliding[rows] = _rates_slide(march.regime)
            if spans @ sliding > _BRIEF * rough.t_end:
                raise chatters(times[sliding.argmax()])
            signals = mesh.feedback(times[rows, None], states)
            values[:-1, rows] = [signals[name][:, 0] for name in problem.feedback_names]
            values[-1, rows] = states[:, : mesh.size].sum(axis=1) / problem.N
    except ModelError as error:
        raise failed(error) from None
    corners = np.isin(fine[1:], fine[np.searchsorted(fine, knots)])
    steps = [
        Samples(np.interp(panels.FRACTIONS, [0, 1], ends), values[:, rows], _TOLERANCE, corner)
        for ends, rows, corner in zip(pairwise(fine), back.reshape(t.shape), corners, strict=True)
    ]
    return closed_flow(problem, rough.t_end, Closure(problem, steps, _NOISE))


def _rates_slide(regime: Regime) -> bool:
    """Whether a rate or a source is a mixture of a switch's two sides, which no signal can say."""
    held = regime.held.system
    return any(
        regime.switch_of(int(cell))[0].name in symbols(term.formula.tree)
        for slide in regime.slides
        if _ONE_SIDED < slide.share < 1 - _ONE_SIDED
        for cell in np.flatnonzero(slide.sense)
        for term in (*held.all_rates, *held.sources)
    )


def _nodes(problem: Problem, flow: Flow, patches: tuple[Patch, ...]) -> Floats:
    N = problem.N
    breaks = [switches_of(phi, 0.0).breaks for phi in problem.totals.values()]
    more = around(N * np.concatenate([np.empty(0), *breaks]))
    n = np.linspace(0, N, 2 * _CELLS)
    widest = np.minimum(feature_widths(flow, n), N / _CELLS).clip(2)
    nodes = graded(anchors_of(flow, 0, N, more), n, widest, _GRADING)
    for patch in patches:
        apart = (nodes < patch.nodes[0]) | (nodes > patch.nodes[-1]) | np.isin(nodes, more)
        nodes = np.union1d(nodes[apart], patch.nodes)
    return nodes
