"""General ODE solvers, each tuned to the loosest tolerance that brings it within 1e-6."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.sparse import dia_array
from sksundae.cvode import CVODE

from benchmarks.cases import Case, Equations
from solvers.arrays import Floats
from tests.exact import peak_error

ACCURACY = 1e-6
_RUNGS = 4  # tolerances tried in each decade

Peer = Callable[[Equations, float], Floats]


def cvode(rhs: Equations, tolerance: float) -> Floats:
    """CVODE forms the band from three calls of the right-hand side. That is quicker than passing
    it in, for which scikit-sundae wants an N × N array."""

    def fill(t: float, rho: Floats, change: Floats) -> None:
        change[:] = rhs(t, rho)

    solver = CVODE(
        fill,
        rtol=tolerance,
        atol=tolerance,
        linsolver="band",
        lband=1,
        uband=1,
        max_num_steps=10**8,
    )
    return solver.solve(rhs.case.times, np.ones(rhs.size)).y


def lsoda(rhs: Equations, tolerance: float) -> Floats:
    return odeint(
        rhs,
        np.ones(rhs.size),
        rhs.case.times,
        Dfun=lambda t, _: rhs.bands(t),
        ml=1,
        mu=1,
        rtol=tolerance,
        atol=tolerance,
        mxstep=10**8,
        tfirst=True,
    )


def bdf(rhs: Equations, tolerance: float) -> Floats:
    def jacobian(t: float, _: object = None) -> object:
        return dia_array((rhs.bands(t), [1, 0, -1]), shape=(rhs.size, rhs.size)).tocsc()

    jac = jacobian if rhs.case.varying == "rates" else jacobian(0)
    return _solve_ivp(rhs, tolerance, method="BDF", jac=jac)


def rk45(rhs: Equations, tolerance: float) -> Floats:
    return _solve_ivp(rhs, tolerance, method="RK45")


def _solve_ivp(rhs: Equations, tolerance: float, **options: object) -> Floats:
    times = rhs.case.times
    return solve_ivp(
        rhs,
        times[[0, -1]],
        np.ones(rhs.size),
        t_eval=times,
        rtol=tolerance,
        atol=tolerance,
        **options,
    ).y.T


PEERS: dict[str, Peer] = {"CVODE": cvode, "odeint": lsoda, "BDF": bdf, "RK45": rk45}


@dataclass(frozen=True)
class Run:
    """A run that was cut short has an infinite `error`, and would have taken over `seconds`."""

    tolerance: float
    seconds: float
    error: float


def timed(peer: Peer, case: Case, reference: Floats, tolerance: float, limit: float) -> Run:
    rhs, started = Equations(case), time.process_time()
    rhs.deadline = started + limit
    try:
        density = peer(rhs, tolerance)
    except TimeoutError:
        return Run(tolerance, limit, np.inf)
    seconds = time.process_time() - started
    return Run(tolerance, seconds, peak_error(density, reference))


def tuned(peer: Peer, case: Case, reference: Floats, limit: float) -> Run:
    """The peer at a tolerance that is accurate enough while the next looser one is not."""
    runs: dict[int, Run] = {}
    # No peer reaches the accuracy above 1e-7, so one that is too slow there need not be run again.
    rung = (8 if np.isinf(limit) else 7) * _RUNGS
    while rung not in runs:
        run = runs[rung] = timed(peer, case, reference, 10 ** (-rung / _RUNGS), limit)
        if np.isinf(run.error):
            return run
        failing = max((k for k, r in runs.items() if r.error > ACCURACY), default=0)
        passing = min((k for k, r in runs.items() if r.error <= ACCURACY), default=14 * _RUNGS)
        guess = rung + int(np.ceil(_RUNGS * np.log10(run.error / ACCURACY)))
        rung = passing if passing <= failing + 1 else int(np.clip(guess, failing + 1, passing - 1))
    return runs[rung]
