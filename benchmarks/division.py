"""The chain with division or jumps against SciPy's BDF and `expm_multiply`, at the same accuracy.

The peers get the matrix written from its definition. That of a uniform split is half full, so there
they get a running sum, and BDF the Jacobian without the daughters. That lighter Jacobian is also
timed for the other splits, as the best that a careful user could do with SciPy.
"""

import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator, expm_multiply
from scipy.stats import binom

import structpop
from benchmarks.tables import duration, table
from solvers.arrays import Floats
from tests.exact import peak_error

N, TIMES = 10_000, np.linspace(0, 5, 101)
ACCURACY = 1e-6
_PATIENCE = 10  # a peer is stopped at so many times our time
_TOLERANCES = 10 ** -np.arange(7, 11, 0.5)  # no peer is accurate enough above the first
_REFERENCE = 1e-11
S = np.arange(N + 1) / N


@dataclass(frozen=True)
class Case:
    """The paper's model with B = s and a `split`, or with jumps at the `rate`, as text and code."""

    name: str
    split: str = ""
    rate: tuple[str, Callable[[int], Floats]] | None = None
    reach: int = 0

    def solve(self) -> tuple[float, Floats]:
        data = structpop.load_model("atherosclerosis").with_values(N=N).to_dict()
        # A rounding error in a parameter keeps the cache from serving it.
        data["parameters"]["gamma"] = 1.25 + 1e-13 * (time.time() % 1)
        if self.rate:
            data["jumps"] = {"rate": self.rate[0], "reach": self.reach}
        else:
            data["division"] = {"rate": "s", "split": self.split}
        model, started = structpop.load_model(data), time.process_time()
        density = structpop.solve(model, TIMES, ["discrete"]).density["discrete"]
        return time.process_time() - started, density

    @cached_property
    def banded(self) -> sparse.csr_array:
        """All but the daughters. One more unknown, which stays 1, carries the recruitment."""
        moves = [(1, 1 - S), (-1, S / 2)]
        if self.rate:
            moves += [(j, self.rate[1](j)) for j in range(-self.reach, self.reach + 1) if j]
        n, diagonals = np.arange(N + 1), {0: -1.25 - S * bool(self.split)}
        for j, rates in moves:
            staying = N * rates * ((n + j >= 0) & (n + j <= N))
            diagonals[0], diagonals[-j] = diagonals[0] - staying, diagonals.get(-j, 0) + staying
        A = sparse.dia_array((list(diagonals.values()), list(diagonals)), shape=(N + 1, N + 1))
        source = sparse.csr_array(([N / 2], ([0], [0])), shape=(N + 1, 1))
        whole = sparse.block_array([[A, source], [None, sparse.csr_array((1, 1))]], format="csr")
        whole.eliminate_zeros()
        return whole

    @cached_property
    def matrix(self) -> sparse.csr_array | LinearOperator:
        if self.split == "uniform":
            return LinearOperator((N + 2, N + 2), self._uniform, self._uniform_back, dtype=float)
        if not self.split:
            return self.banded
        m = np.arange(N + 1)[:, None]
        if self.split == "half":
            n, chance = np.hstack([m // 2, m - m // 2]), 0.5
        else:
            n = (m // 2 + np.arange(-400, 401)).clip(-1, N + 1)
            chance = binom.pmf(n, m, 0.5)
        m, n, rates = np.broadcast_arrays(m, n, 2 * chance * m / N)
        felt = rates > 1e-12
        return self.banded + sparse.csr_array((rates[felt], (n[felt], m[felt])), (N + 2, N + 2))

    def _uniform(self, y: Floats) -> Floats:
        change = self.banded @ y.ravel()
        change[:-1] += np.cumsum((2 * S / (N * S + 1) * y.ravel()[:-1])[::-1])[::-1]
        return change

    def _uniform_back(self, y: Floats) -> Floats:
        change = self.banded.T @ y.ravel()
        change[:-1] += 2 * S / (N * S + 1) * np.cumsum(y.ravel()[:-1])
        return change

    def bdf(self, tolerance: float, whole: bool) -> Floats:
        jacobian = (self.matrix if whole else self.banded).tocsc()
        options = {"t_eval": TIMES, "jac": jacobian, "rtol": tolerance, "atol": tolerance}
        start = np.ones(N + 2)
        return solve_ivp(lambda _, y: self.matrix @ y, (0, 5), start, "BDF", **options).y[:-1].T

    def exponential(self) -> Floats:
        """It has no tolerance to loosen."""
        trace, grid = self.banded.trace(), (0, TIMES[-1], len(TIMES))
        return expm_multiply(self.matrix, np.ones(N + 2), *grid, traceA=trace)[:, :-1]


CASES = (
    Case("binomial split", "binomial"),
    Case("split in half", "half"),
    Case("uniform split", "uniform"),
    Case(
        "jumps both ways, reach 3",
        rate=("((1 - s)*(j > 0) + s*(j < 0))/10", lambda j: (1 - S if j > 0 else S) / 10),
        reach=3,
    ),
    Case(
        "bursts, reach 20",
        rate=("(1 - s)*0.5^j*(j > 0)/2", lambda j: (1 - S) * 0.5**j * (j > 0) / 2),
        reach=20,
    ),
)


def division() -> None:
    peers = "BDF", "expm_multiply", "BDF, Jacobian without daughters"
    header = "case", "structpop", "its error", *peers, "times faster"
    table(f"Division and jumps at N = {N:,}", header, _rows())


def _rows() -> Iterator[list[str]]:
    for case in CASES:
        seconds, density = min(case.solve(), case.solve(), key=lambda run: run[0])
        reference, limit = case.bdf(_REFERENCE, whole=False), _PATIENCE * seconds
        light = _tuned(partial(case.bdf, whole=False), reference, limit)
        has_jacobian = case.split in ("binomial", "half")
        bdf = _tuned(partial(case.bdf, whole=True), reference, limit) if has_jacobian else light
        peers = bdf, _timed(case.exponential, limit)[0], light
        error, ratio = peak_error(density, reference), min(*peers[:2], limit) / seconds
        shown = [duration(x) if x < limit else f"> {duration(limit)}" for x in peers]
        yield [
            case.name,
            duration(seconds),
            f"{error:.0e}",
            *shown[:2],
            shown[2] if case.split else "",
            f"{ratio:.1f}" if min(peers[:2]) < limit else f"> {_PATIENCE}",
        ]


def _tuned(peer: Callable[[float], Floats], reference: Floats, limit: float) -> float:
    """The peer's time at the loosest tolerance that is accurate enough."""
    for tolerance in _TOLERANCES:
        seconds, density = _timed(partial(peer, tolerance), limit)
        if density is None or peak_error(density, reference) <= ACCURACY:
            break
    return seconds


def _timed(work: Callable[[], Floats], limit: float) -> tuple[float, Floats | None]:
    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, limit)
    started = time.process_time()
    try:
        density = work()
        return time.process_time() - started, density
    except TimeoutError:
        return np.inf, None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
