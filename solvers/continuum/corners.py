"""The ends of the chain, where it is discrete (B1 to B4), as corrections to the Gaussians' sum.

At an end that the drift leaves, ρ = f/v. Just after t = 0, or after a jump in f, the front is only
a few classes out, λ = N·k·t of them, and has the shape P(n + 1, λ) of a Poisson process, with P the
regularised incomplete gamma function. We add that shape and take off what the Gaussians make of the
same constant rate k, so that the rest of the solution is untouched. The correction fades out by λ =
1.3√N, where the Gaussians have become the better of the two.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from solvers.arrays import Floats, Ints
from solvers.cohorts.gaussians import ONE_CLASS, POINT, Gaussians
from solvers.flow.coefficients import ENDS
from solvers.flow.flow import Flow
from solvers.flow.panels import HAIR
from solvers.tolerances import JUMP, ROUNDING, SPECK, VANISHES

_CROSSOVER = 1.3
_UNRESOLVED = 1e-7  # of the way that recruits have come: nearer the end, ρ is its end value
_GAUSS, _WEIGHTS = legendre.leggauss(48)


def mend_ends(flow: Flow, times: Floats, classes: Ints, density: Floats, corrected: bool) -> None:
    """Change `density` (T, K) in place, at and near both ends."""
    N = flow.problem.N
    for end in 0, 1:
        if flow.is_gate(end):
            continue
        depth = N - classes if end else classes
        before = np.maximum(times * (1 - ROUNDING), 0)
        speed = flow.inflow(end, before)
        # The nearest classes of a very long chain are closer to the end than a cohort is known.
        quiet = times - np.append(0.0, flow.switches)[np.searchsorted(flow.switches, before)]
        # A drift that is passing through zero changes before the end class can adjust to it.
        change = np.abs(speed - flow.inflow(end, before * (1 - JUMP))) / (JUMP * before + SPECK)
        leaves = (speed > VANISHES * flow.speed) & (change < N * speed**2)
        unresolved = _UNRESOLVED * N * np.minimum(speed * quiet, 1)
        edge = leaves[:, None] & (depth <= unresolved[:, None])
        arrivals = flow.recruits(end)(0.0, before) + flow.coefficients.distributed(end, before) / N
        level = arrivals / np.where(leaves, speed, 1)
        np.copyto(density, level[:, None], where=edge)
        for moment in np.append(0.0, flow.switches):
            _mend_corner(flow, end, moment, times, depth, edge, density, corrected)


def _mend_corner(
    flow: Flow,
    end: int,
    moment: float,
    times: Floats,
    depth: Ints,
    edge: np.ndarray,
    density: Floats,
    corrected: bool,
) -> None:
    N, after = flow.problem.N, moment * (1 + ROUNDING) + SPECK
    k = float(flow.inflow(end, after))
    crossover = _CROSSOVER * np.sqrt(N)
    lam = N * k * (times - moment)
    young = (lam > 0) & (lam < crossover) & (times > moment)
    if k <= VANISHES * flow.speed or not young.any():
        return
    recruits = flow.recruits(end)
    rise = recruits(0.0, after) - (recruits(0.0, moment * (1 - ROUNDING)) if moment else 0)
    start = 0.0 if moment else flow.coefficients.start(abs(ENDS[end] - HAIR))
    row, column = np.nonzero(young[:, None] & (depth < (lam + 8 * np.sqrt(abs(lam)) + 8)[:, None]))
    n, lam = depth[row, column].astype(float), lam[row]
    arrived = special.gammainc(n + 1, lam)
    at_edge = edge[row, column]
    recruited = np.where(at_edge, 1, _gaussian_recruits(n, lam, corrected))
    stayed = np.where(at_edge, 0, _gaussian_start(n, lam, corrected))
    change = rise / k * (arrived - recruited) + start * (1 - arrived - stayed)
    fade = np.sin(np.pi / 2 * np.clip(2 - 2 * lam / crossover, 0, 1)) ** 2
    # With steps back at the end the walk is no Poisson process, and only its end class is mended.
    if abs(float(flow.spread(ENDS[end], after)) - k) > JUMP * k:
        fade[:] = 0
    density[row, column] += np.where(at_edge, change, fade * change)


def _poisson_cohorts(lam: Floats, mass: Floats, corrected: bool, least: float) -> Gaussians:
    """Cohorts that have taken λ steps on average: mean, variance and third cumulant are all λ."""
    moments = (0 * lam, lam) if corrected else ()
    return Gaussians.of(1, lam, mass, lam, *moments, least=least)


def _gaussian_recruits(n: Floats, lam: Floats, corrected: bool) -> Floats:
    """∫G over the ages 0 to λ. In the root of the age the integrand is about one unit wide."""
    low = np.minimum(np.maximum(np.sqrt(n) - 4, np.sqrt(n) / 9), np.sqrt(lam))[:, None]
    half = (np.minimum(np.sqrt(n) + 6, np.sqrt(lam))[:, None] - low) / 2
    root = low + half * (1 + _GAUSS)
    return _poisson_cohorts(root**2, 2 * root * half * _WEIGHTS, corrected, POINT).summed(n)


def _gaussian_start(n: Floats, lam: Floats, corrected: bool) -> Floats:
    """∫G over a uniform start on n ≥ 0, with its half-class if corrected."""
    z = (n - lam) / np.sqrt(lam)
    if not corrected:
        return special.ndtr(z)
    skew = (z * z - 1) * np.exp(-z * z / 2) / (6 * np.sqrt(2 * np.pi * lam))
    half_class = _poisson_cohorts(lam[:, None], np.full((len(n), 1), 0.5), True, ONE_CLASS)
    return special.ndtr(z) - skew + half_class.summed(n)
