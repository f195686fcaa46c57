"""`taylor`: the usual continuum closure, which expands the hops to second order in ε = 1/N.

    ρ_t + (vρ)′ = ½ε(Dρ)″ + (p − β)ρ + h,    flux vρ − ½ε(Dρ)′ = f at s = 0 and −g at s = 1

Central differences with one cell for each class give back the chain, so the grid must be finer than
the classes for the error on show to be the closure's. The equation is solved with two and with four
cells to a class, and Richardson's extrapolation takes out the error of second order. Where the two
grids disagree there is no value.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Floats
from solvers.chain.mesh import Mesh
from solvers.chain.ode import Feedback
from solvers.chain.readings import read_in_time
from solvers.chain.settling import read_steady
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.solution import Curve, Method, Sampling
from solvers.system import Problem, Term
from solvers.tolerances import AT_REST, TINY

_DISAGREEMENT = 0.1  # of the peak: a greater difference between the grids is not of second order
_SAMPLES = (np.arange(8) - 3.5) / 8  # where in a cell a term is taken, to average over a jump
_BESIDE = 1e-6  # classes: how far from one a term is taken to see if it singles that class out
_STANDS_OUT = 1e-2  # of the term's size: by more than this, it does


def taylor(problem: Problem, sampling: Sampling) -> Curve:
    require_slow_variation(problem, sampling)
    density, unresolved = extrapolated(problem, sampling, 2)
    if not unresolved.any():
        return Curve(density)
    message = (
        "The Taylor closure is left out where it varies within a fraction of one class, as it "
        "does where mass collects at a point."
    )
    notice = Notice("taylor-unresolved", message, ("taylor",))
    return Curve(np.where(unresolved, np.nan, density), (notice,))


def extrapolated(problem: Problem, sampling: Sampling, cells: int) -> tuple[Floats, np.ndarray]:
    """ρ from grids with `cells` and twice as many to a class, and where the two disagree."""
    (coarse, _), (fine, peak) = (_on_grid(problem, sampling, m) for m in (cells, 2 * cells))
    difference = fine - coarse
    if sampling.steady and not problem.has_feedback:
        # Such tails are right to relative accuracy, and their error is in the exponent.
        both = np.minimum(coarse, fine) > TINY
        ratio = np.where(both, fine, 1.0) / np.where(both, coarse, 1.0)
        density = fine * np.cbrt(ratio)
    else:
        density = np.maximum(fine + difference / 3, 0)
    unresolved = np.abs(difference) > _DISAGREEMENT * peak[:, None]
    if sampling.times[0] == 0:
        density[0], unresolved[0] = problem.initial.at_classes(sampling.grid[0], 0.0), False
    return density, unresolved


def _on_grid(problem: Problem, sampling: Sampling, cells: int) -> tuple[Floats, Floats]:
    """ρ with so many `cells` to a class, and its peak at each time."""
    grid, read = _FineMesh(problem, cells), read_steady if sampling.steady else read_in_time
    at_nodes = Sampling(sampling.times, cells * sampling.classes)
    try:
        found = read(grid, at_nodes)
    except ModelError as error:
        raise _undefined(f"{error.field}: {error.message}") from None
    return found.density / grid.widths[at_nodes.classes], cells * found.moments.peak


class _FineMesh(Mesh):
    """Even nodes, closer than the classes, on an interval that ends at s = 0 and 1."""

    noun = "Taylor closure"
    patience = 0.1  # it is there for contrast, and must not keep the other curves waiting
    margin = 0.0

    def __init__(self, problem: Problem, cells: int) -> None:
        super().__init__(problem, [np.arange(cells * problem.N + 1) / cells])
        self._per_class, self._initial = cells, problem.initial

    def unchecked(self, term: Term) -> Term:
        return replace(term, signed=True, closed_at=None)

    def check(self, t: ArrayLike, feedback: Feedback) -> None:
        """Only the rates at the classes must be valid, and the chain checks those."""

    def hops(self, forward: Floats, backward: Floats) -> tuple[Floats, Floats]:
        if not self.system.has_feedback:
            v, D = forward - backward, self._per_class * (forward + backward)
            rates = (D + v)[..., :-1], (D - v)[..., 1:]
            if min(map(np.min, rates)) < -AT_REST * max(map(np.max, rates)):
                raise _undefined("a rate is negative between two classes.")
        return super().hops(forward, backward)

    def initial_density(self) -> Floats:
        """U at the nodes, averaged over a cell with a jump. A class singled out is a point mass."""
        U, N = self.unchecked(self._initial), self.N
        around = (self.n + _SAMPLES[:, None] / self._per_class).clip(_BESIDE, N - _BESIDE)
        density = U.at_classes(around, 0.0).mean(axis=0) * self.widths
        density[:: self._per_class] += _singled_out(U, N, 0.0)
        return density.clip(0)


def _singled_out(term: Term, N: int, t: float) -> Floats:
    """How far a term at each class stands out from its values on both sides, as `n == 15` does."""
    n, feedback = np.arange(N + 1.0), term.typical_feedback
    at = term.at_classes(n, t, feedback)
    below, above = np.abs(n - _BESIDE), N - np.abs(N - n - _BESIDE)
    sides = np.array([term.at_classes(x, t, feedback) for x in (below, above)])
    excess = at - at.clip(sides.min(axis=0), sides.max(axis=0))
    return np.where(np.abs(excess) > _STANDS_OUT * np.abs(sides).max(initial=0), excess, 0.0)


def require_slow_variation(problem: Problem, sampling: Sampling) -> None:
    """Refuse a term whose values between the classes say nothing of those at them."""
    N, end = problem.N, problem.model.t_end if sampling.steady else sampling.times[-1]
    n, t = np.arange(N) + np.array([[0.0], [0.25], [0.5], [1.0]]), 0.618 * end
    for term in (*problem.rates, problem.distributed, problem.initial):
        if not term.uses_position:
            continue
        free = replace(term, signed=True, closed_at=None)
        try:
            first, *between, last = values = free.at_classes(n, t, term.typical_feedback)
            single = term is not problem.initial and _singled_out(free, N, t).any()
        except ModelError:
            continue  # the grid reports it, if it is so at the true feedback
        bend = np.abs([between[0] - (3 * first + last) / 4, between[1] - (first + last) / 2])
        rough = (bend.max(axis=0) > 0.02 * np.abs(values).max()).sum()
        if single or rough > max(N // 10, 8):
            raise NotApplicable(
                "taylor-not-smooth",
                f"The Taylor closure expands the model in s, and {term.field} varies from one "
                "class to the next.",
            )


def _undefined(cause: str) -> NotApplicable:
    return NotApplicable("taylor-undefined", f"The Taylor closure cannot be solved, for {cause}")


TAYLOR = Method(
    name="taylor",
    label="Taylor",
    noun="Taylor closure",
    about="is the usual advection–diffusion PDE, for contrast.",
    order=0.5,
    function=taylor,
    chains=6,
    max_n=100_000,
    max_n_steady=1_000_000,
)
