"""What another N does to a model. It may refine the same continuum, or only add empty classes."""

import numpy as np

from solvers.arrays import Floats
from solvers.errors import ModelError
from solvers.flow.coefficients import coefficients_of
from solvers.flow.periodic import phases_of
from solvers.flow.start import start_of
from solvers.model import Model
from solvers.studies.pilots import families
from solvers.system import Problem, Term
from solvers.tolerances import JUMP, VANISHES

_PLACES = (np.arange(1, 64) * 0.6180339887 % 1).astype(np.float64)  # they share no period
_TIMES = np.array([[0.0], [0.37], [0.94]])  # as shares of t_end
_ALIKE = 0.1  # a term may have a part of order 1/N, and still be the same function of s
_FEW = 30  # classes


def is_cut_off(model: Model) -> bool:
    """Whether N is only a cut-off: with a larger one, each class would have the same rates."""
    n, pair = np.floor(_PLACES * model.N), _with_larger(model)
    if pair is None:
        return False

    def events(problem: Problem) -> Floats:
        moving = problem.drift_rates
        others = [x for x in problem.all_rates if x not in moving]
        rates = [problem.N * _values(model, x, n / problem.N) for x in moving]
        return np.array([sum(rates), *(_values(model, x, n / problem.N) for x in others)])

    own, larger = map(events, pair)
    return bool(own[0].any() and np.allclose(own, larger, rtol=VANISHES, atol=0))


def refined(model: Model, N: int) -> Model:
    """The model with N classes and the same continuum: the same k±(s), β(s) and U(s).

    Its formulas are read afresh if that gives it. Otherwise they are kept as functions of s.
    """
    afresh, same_start, start_afresh = families(model, None)
    if _keeps_continuum(model):
        return afresh(N)
    if _starts_at_an_end(model):
        return start_afresh(N)
    start = start_of(coefficients_of(Problem.of(model)))
    if not start.single:
        return same_start(N)
    *_, one_class = families(model, float(start.places[start.masses.argmax()]))
    return one_class(N)


def _starts_at_an_end(model: Model) -> bool:
    """Whether the start lies in the first few classes, where it stays at any N."""
    start, n = Problem.of(model).initial, np.floor(_PLACES * model.N)
    near = start.at_classes(np.arange(min(_FEW, model.N)), 0.0).max()
    far = start.at_classes(n[n > _FEW], 0.0)
    return "n" in start.symbols and bool(far.size and far.max() < JUMP * near)


def _with_larger(model: Model) -> tuple[Problem, Problem] | None:
    try:
        return Problem.of(model), Problem.of(model.with_values(N=4 * model.N))
    except ModelError:
        return None


def _keeps_continuum(model: Model) -> bool:
    if (pair := _with_larger(model)) is None:
        return True
    own, larger = (phases_of(problem)[0] for problem in pair)
    pairs = [*zip(own.all_rates, larger.all_rates, strict=True)]
    pairs.append((own.distributed, larger.distributed))
    if not _starts_at_an_end(model):
        pairs.append((own.initial, larger.initial))
    for before, after in pairs:
        a, b = (_values(model, term, _PLACES) for term in (before, after))
        if np.abs(a - b).sum() > _ALIKE * np.abs(a).sum():
            return False
    return True


def _values(model: Model, term: Term, s: Floats) -> Floats:
    values = term(s, model.t_end * _TIMES, term.typical_feedback)
    return np.nan_to_num(values, posinf=0, neginf=0)
