"""The constants of Radau IIA collocation with S stages (Hairer and Wanner II, sections IV.5, IV.8).

A step of ẏ = F(t, y) finds the increments Zᵢ = y(t + cᵢh) − y(t) from

    Σⱼ Wᵢⱼ Zⱼ = h·F(t + cᵢh, y + Zᵢ)

where W differentiates the polynomial through (0, 0) and the (cᵢ, Zᵢ). For F = Ay + b with A and b
constant, the step is the (S − 1, S) Padé approximant of exp(hA), and the eigenvalues of W are its
poles: it is L-stable and of order 2S − 1. Inside the step the polynomial has order S.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from solvers.arrays import Complexes, Floats

# More stages allow longer steps, but the eigenvectors of W lose a digit for every two of them.
STAGES = 10

NODES: Floats = (1 + legendre.legroots([0] * (STAGES - 1) + [-1, 1])) / 2
NODES[-1] = 1.0

_BLOCK = 1500  # classes that are transformed at once, so that the work stays in the cache
_DEGREES = np.arange(STAGES + 1)
# Takes the increments to the Chebyshev coefficients of their polynomial: (S + 1, S).
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * np.append(0, NODES) - 1, STAGES))[:, 1:]
_AT_NODES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, STAGES - 1))
W = 2 * chebyshev.chebval(2 * NODES - 1, chebyshev.chebder(_COEFFICIENTS)).T
WEIGHTS = np.linalg.inv(W)[-1]  # of the average over a step

# The second-last coefficient counts too, lest the last vanish by symmetry.
_TAIL = _COEFFICIENTS[-2:] * [[0.02], [1.0]]

# A step over a kink, or one that is cut, is no better at its end than inside, so the errors of all
# such steps add up.
CAUTION = 20


def _diagonalise() -> tuple[Complexes, Floats, Floats]:
    """W = TΛT⁻¹ with T⁻¹·1 = 1: one pole of each conjugate pair, and T⁻¹ and T in real form."""
    poles, T = np.linalg.eig(W)
    T = T * np.linalg.solve(T, np.ones(STAGES))
    upper = poles.imag > 0
    rows, columns = np.linalg.inv(T)[upper], T[:, upper]
    return (
        poles[upper],
        np.vstack([rows.real, rows.imag]),
        2 * np.hstack([columns.real, -columns.imag]),
    )


POLES, _TO_MODES, _TO_STAGES = _diagonalise()
PAIRS = len(POLES)


def to_modes(stages: Floats) -> Complexes:
    """T⁻¹x as (S/2, K), for x as (S, K), or (K,) when it is the same at every stage."""
    modes = np.empty((PAIRS, stages.shape[-1]), complex)
    if stages.ndim == 1:
        modes[:] = stages
    else:
        for start in range(0, stages.shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            parts = _TO_MODES @ stages[:, block]
            modes.real[:, block], modes.imag[:, block] = parts[:PAIRS], parts[PAIRS:]
    return modes


def to_stages(modes: Complexes) -> Floats:
    """The inverse of `to_modes`, as (S, K)."""
    if modes.shape[1] <= _BLOCK:
        return _TO_STAGES @ np.concatenate([modes.real, modes.imag])
    stages = np.empty((STAGES, modes.shape[1]))
    for start in range(0, modes.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        parts = np.concatenate([modes.real[:, block], modes.imag[:, block]])
        np.matmul(_TO_STAGES, parts, out=stages[:, block])
    return stages


def interpolation(theta: Floats) -> Floats:
    """Weights (T, S) that take the increments to y(t + θh) − y(t), for θ in [0, 1]."""
    angle = np.arccos(np.minimum(2 * theta - 1, 1.0))
    return np.cos(angle[:, None] * _DEGREES) @ _COEFFICIENTS


def through_nodes(theta: Floats) -> Floats:
    """Weights (T, S) that take values at the nodes alone to their polynomial's value at θ."""
    return np.cos(np.arccos(np.minimum(2 * theta - 1, 1.0))[:, None] * _DEGREES[:-1]) @ _AT_NODES


def truncation(increments: Floats) -> Floats:
    """An estimate (K,) of the error anywhere inside the step: the polynomial's last terms."""
    return np.abs(_TAIL @ increments).max(axis=0)
