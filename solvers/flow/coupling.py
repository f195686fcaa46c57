"""Whether the closure of a model with feedback meets a jump or a kink in s."""

from functools import lru_cache

from solvers.flow.periodic import phases_of
from solvers.model import Model
from solvers.model.problem import Problem
from solvers.model.switches import indicators


@lru_cache(maxsize=16)
def is_rough(model: Model) -> bool:
    """Whether a total, or a rate that shapes one, jumps or kinks in s."""
    terms = (x for x in phases_of(Problem.of(model))[0].dynamics if x.uses_position)
    return any(breaks for x in terms for _, breaks in indicators(x.formula.tree, frozenset("sn")))
