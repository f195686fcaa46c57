"""Jumps whose times cannot be known beforehand: those that feedback sets off, or that sweep over s.

A step notices one that falls between two of its nodes, because its polynomial then fits badly. One
that falls before the first node needs a look of its own.
"""

import numpy as np

from solvers.arrays import Floats
from solvers.chain.stepping.collocation import NODES
from solvers.chain.stepping.newton import Step
from solvers.chain.system import Chain
from solvers.formulas.tree import symbols
from solvers.model.problem import Problem
from solvers.model.switches import indicators
from solvers.tolerances import BESIDE

# A step over a jump is no better at its end than inside, so the errors of all such steps add up.
CAUTION = 20

# A value at the start of a step, less what the polynomial through the nodes says that it is.
_SURPRISE = np.append(1, [-np.prod(NODES[c != NODES] / (NODES[c != NODES] - c)) for c in NODES])


def has_hidden_jumps(problem: Problem) -> bool:
    return any(
        breaks and symbols(node) & {"s", "n", "j", *term.feedback_names}
        for term in problem.dynamics
        for node, breaks in indicators(term.formula.tree, term.feedback_names | {"t"})
    )


def unseen_change(chain: Chain, t: float, times: Floats, state: Floats, step: Step) -> Floats:
    """What the step may have missed on its window between t and the first of its `times`."""
    blind = times[0, 0] - t
    times = np.vstack([t + min(BESIDE * t, blind / 2), times])
    frozen = np.broadcast_to(state, (len(times), len(state)))
    stages = frozen.copy()
    stages[1:, step.window] += step.increments
    change, _ = chain.derivative(times, frozen, chain.feedback(times, stages))
    return blind * np.abs(_SURPRISE @ change[:, step.window])
