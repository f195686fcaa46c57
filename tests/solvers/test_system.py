"""Systems of several populations, built by hand, against dense matrices from the definition."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, eig, expm

from solvers.chain.mesh import Mesh
from solvers.chain.readings import read_in_time
from solvers.fate.answers import ANSWERS, answer
from solvers.fate.question import pose
from solvers.methods import CHAIN, METHODS, approximations, run
from solvers.model import Model
from solvers.solution import STEADY, Sampling
from solvers.system import system_of
from solvers.system.lattice import Lattice
from solvers.system.moves import Move, Remove, Transfer
from solvers.system.system import Inflow, System
from tests.dense import generator
from tests.models import solve


def line(N, forward, backward, start="0", removal="0", proliferation="0", **tables):
    rates = {"forward": forward, "backward": backward, "removal": removal}
    rates["proliferation"] = proliferation
    data = {"N": N, "t_end": 5, "scale": "counts", "rates": rates, "initial": {"density": start}}
    return system_of(Model.from_dict(data | tables))


def joined(lines, transfers):
    """One population for each of the `lines`. `transfers` maps (from, to) to a formula."""
    first, moves, inflows = lines[0], [], []
    for k, each in enumerate(lines):
        moves += [replace(move, population=k) for move in each.moves]
        inflows += [Inflow(rate, k) for rate in each.sources]
    for (origin, to), text in transfers.items():
        (rate,) = (x.rate for x in line(first.N, 0, 0, removal=text).moves if isinstance(x, Remove))
        moves.append(Transfer(rate, to, population=origin))
    lattice = Lattice(first.N, tuple(f"p{k}" for k in range(len(lines))))
    starts = tuple(each.start[0] for each in lines)
    return System(first.model, lattice, tuple(moves), starts, tuple(inflows))


def dense(blocks, transfers):
    """One population after another, which is not the order of the lattice."""
    A, size = block_diag(*blocks), len(blocks[0])
    n = np.arange(size)
    for (origin, to), rates in transfers.items():
        A[to * size + n, origin * size + n] += rates
        A[origin * size + n, origin * size + n] -= rates
    return A


def chain(system, times):
    """uₙ as [time, state], with one population after another."""
    curve = run(CHAIN, system, Sampling(np.array(times), np.arange(system.N + 1)))
    np.testing.assert_allclose(sum(curve.populations.values()), curve.density, atol=1e-9)
    return np.hstack(list(curve.populations.values())) / system.N


def assert_close(found, exact, tolerance=1e-6):
    assert (np.abs(found - exact).max(axis=-1) < tolerance * exact.max(axis=-1)).all()


def gene(N, k=60, a=0.6, b=1.5):
    off, on = line(N, 0, "n", "n == 0"), line(N, k, "n")
    return joined([off, on], {(0, 1): a, (1, 0): b})


def gene_matrix(N, k=60, a=0.6, b=1.5):
    n = np.arange(N + 1.0)
    return dense([generator(N, 0, n), generator(N, k, n)], {(0, 1): a, (1, 0): b})


@pytest.mark.parametrize("N, a, b", [(150, 0.6, 1.5), (150, 320, 500), (450, 0.6, 1.5)])
@pytest.mark.slow_after(2)
def test_a_two_state_gene_meets_the_matrix_exponential(N, a, b):
    times, A = [0.01, 0.5, 2, 10], gene_matrix(N, a=a, b=b)
    assert_close(chain(gene(N, a=a, b=b), times), np.array([expm(A * t)[:, 0] for t in times]))


def test_the_gene_settles_to_a_poisson_mixed_over_a_beta():
    k, a, b = 60, 0.6, 1.5
    solution = solve(gene(150), Sampling(np.array([STEADY]), np.array([0, 10, 40])), [CHAIN])
    exact = [0.10071772, 0.02424938, 0.00866309]
    np.testing.assert_allclose(solution.density[CHAIN][0], exact, atol=1e-8)
    mean = k * a / (a + b)
    variance = mean + k**2 * a * b / ((a + b) ** 2 * (a + b + 1))
    found = solution.moments.mean[0], solution.moments.variance[0]
    np.testing.assert_allclose(found, (mean, variance), rtol=1e-8)


def assert_fate(system, one, lineage, start, least):
    """Of reaching n ≥ `least`, given the matrices of one individual and of a whole lineage."""
    n, times = np.arange(system.N + 1), np.array([0.5, 2, 10])
    fate = answer(pose(system, f"n >= {least}"), [CHAIN], n, times)
    free = np.tile(n < least, system.lattice.P)
    inner = one[np.ix_(free, free)]
    chance = np.linalg.solve(-inner.T, one[np.ix_(~free, free)].sum(axis=0))
    time = np.linalg.solve(-inner.T, chance) / chance
    np.testing.assert_allclose(fate.probability[CHAIN].ravel()[free], chance, rtol=1e-8)
    np.testing.assert_allclose(fate.mean_time[CHAIN].ravel()[free], time, rtol=1e-8)
    arrived = [(expm(one * free * t) @ start)[~free].sum() / start.sum() for t in times]
    np.testing.assert_allclose(fate.arrived[CHAIN], arrived, rtol=1e-7, atol=1e-12)
    values, vectors = eig(lineage[np.ix_(free, free)])
    shape = vectors[:, values.real.argmax()].real
    assert fate.growth_rate[CHAIN] == pytest.approx(values.real.max(), rel=1e-8)
    assert_close(fate.distribution[CHAIN].ravel()[free], shape / shape.sum(), 1e-8)


def test_the_fate_of_the_gene_meets_dense_algebra():
    A = gene_matrix(150)
    assert_fate(gene(150), A, A, np.eye(len(A))[0], 40)


@pytest.mark.parametrize("t", [1.0, STEADY])
def test_every_continuum_method_leaves_the_gene_out_and_says_so(t):
    methods = approximations(t == STEADY)
    solution = solve(gene(150), Sampling(np.array([t]), np.arange(151)), [CHAIN, *methods])
    assert list(solution.density) == [CHAIN]
    refusals = [x for x in solution.notices if x.code == "several-populations"]
    assert {x.methods for x in refusals if x.kind == "left-out"} == {(x,) for x in methods}
    assert np.isnan(solution.trajectories.left).all()


def test_so_do_the_approximations_of_fate():
    fate = answer(pose(gene(150), "n >= 40"), list(ANSWERS), np.arange(151), np.empty(0))
    assert list(fate.probability) == [CHAIN]
    found = {(x.code, x.methods, x.kind) for x in fate.notices}
    assert found == {("several-populations", (x,), "left-out") for x in ("wkb", "taylor")}


def test_a_kind_of_move_that_nothing_knows_is_never_passed_over():
    @dataclass(frozen=True)
    class Reset(Move):
        noun = "resets"

    plain = line(50, "N - n", "n", "1")
    system = replace(plain, moves=(*plain.moves, Reset(plain.moves[0].rate)))
    for method in approximations():
        sampling = Sampling(np.array([1.0 if METHODS[method].in_time else STEADY]), np.arange(51))
        (notice,) = run(method, system, sampling).notices
        assert notice.kind == "left-out" and notice.message.endswith("this model has resets.")
    with pytest.raises(NotImplementedError, match="resets"):
        run(CHAIN, system, Sampling(np.array([1.0]), np.arange(51)))


@pytest.mark.parametrize("seed", range(9))
def test_populations_with_every_kind_of_move(seed):
    rng, N, P = np.random.default_rng(seed), 24, 2 + seed % 3
    n, split = np.arange(N + 1.0), ["binomial", "half", "uniform"][seed // 3]
    lines, whole, one = [], [], []
    for _ in range(P):
        k, d, loss, p, B, w, f = rng.uniform(0.2, 1, 7) * [20, 2, 1, 0.2, 0.3, 2, 1]
        B, w = np.array([B, w]) * (rng.random(2) < 0.6)
        tables = {
            "division": {"rate": f"{B}*s", "split": split},
            "jumps": {"rate": f"{w}*exp(-abs(j)*(1 + {seed % 2}*s))", "reach": 3},
            "recruitment": {"left": f, "right": 0.1, "distributed": "0.01*n"},
        }
        lines.append(line(N, k, f"{d}*n", "n < 5", 0.5 + loss, f"{p}*s", **tables))
        jumps = {j: w * np.exp(-abs(j) * (1 + seed % 2 * n / N)) for j in (-3, -2, -1, 1, 2, 3)}
        whole.append(generator(N, k, d * n, 0.5 + loss - p * n / N, jumps, B * n / N, split))
        half = B * n / (2 * N)  # to go on as one daughter is to divide and to die, half as often
        one.append(generator(N, k, d * n, 0.5 + loss + half, jumps, half, split))
        whole[-1] = whole[-1], 0.01 * n + f * (n == 0) + 0.1 * (n == N)
    rates = {(i, j): rng.uniform(0.1, 3) for i in range(P) for j in range(P) if i != j}
    system = joined(lines, {pair: f"{q}*(1 + s)" for pair, q in rates.items()})
    transfers = {pair: q * (1 + n / N) for pair, q in rates.items()}
    blocks, sources = zip(*whole, strict=True)
    A, start = dense(blocks, transfers), np.tile(n < 5, P) * 1.0
    steady, times = np.linalg.solve(-A, np.concatenate(sources)), [0.1, 3]
    exact = np.array([steady + expm(A * t) @ (start - steady) for t in times])
    assert_close(chain(system, times), exact)
    assert_close(chain(system, [STEADY]), steady)
    assert_fate(system, dense(one, transfers), A, start, 12)


def test_populations_with_feedback_and_rates_in_t():
    """The total is of one population, and a switch on it turns the other's synthesis down."""
    N, n = 40, np.arange(41.0)
    off, on = line(N, "5*(1 + sin(3*t))", "n", "n == 0"), line(N, "25 - 9*(total(n) > 2)", "n")
    ((total, (phi,)),) = on.weights.items()
    system = joined([off, on], {(0, 1): "1 + t", (1, 0): "0.3*n"})
    system = replace(system, weights={total: (phi, on.sources[0])})

    def matrix(t, u):
        made = 5 * (1 + np.sin(3 * t)), 25 - 9 * (n @ u[:41] > 2)
        blocks = [generator(N, rate, n) for rate in made]
        return dense(blocks, {(0, 1): 1 + t, (1, 0): 0.3 * n})

    times, options = [0.3, 1, 2], {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13}
    exact = solve_ivp(lambda t, u: matrix(t, u) @ u, (0, 2), np.eye(82)[0], t_eval=times, **options)
    assert n @ exact.y[:41, 0] < 2 < n @ exact.y[:41, -1]
    assert_close(chain(system, times), exact.y.T)


def test_the_mesh_carries_populations_to_second_order():
    N, times = 2048, np.array([0.2])
    start = "normal(n, 0.55*N, 0.05*N)"
    lines = [line(N, f"N*({k} + 20)", "N*(s + 20)", start) for k in (0, 0.9)]
    system = joined(lines, {(0, 1): 2, (1, 0): "1 + s"})
    exact, errors = chain(system, times).reshape(2, -1), []
    for h in 32, 16:
        mesh = Mesh(system, [np.arange(0, N + 1.0, h)])
        found = read_in_time(mesh, Sampling(times, np.arange(len(mesh.n)))).populations.values()
        errors.append(np.abs(np.vstack([*found]) / (N * mesh.widths) - exact[:, ::h]).max())
    assert errors[1] < 5e-3 * exact.max()
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
