"""The chain with division and jumps, against dense matrices and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm, null_space
from scipy.stats import nbinom

from solvers.chain.operators.splits import SPLITS
from solvers.errors import ModelError
from solvers.methods import run
from solvers.solution import STEADY, Sampling
from solvers.system import Problem
from tests.dense import generator, split_matrix
from tests.models import codes, model, solved

EMPTY = {"forward": "0", "backward": "0", "removal": "0", "left": "0"}
JUMPS = {
    "product": (
        "(1 + s)*0.6^abs(j)*(1 + (j > 0))/4",
        lambda s, j: (1 + s) * 0.6 ** abs(j) * (1 + (j > 0)) / 4,
    ),
    "sum": ("(1 - s)*(j == 3) + s*(j == -7)", lambda s, j: (1 - s) * (j == 3) + s * (j == -7)),
    "bound": ("exp(-abs(j - 1)*(0.5 + s))", lambda s, j: np.exp(-abs(j - 1) * (0.5 + s))),
    "signs": ("(j^2 - s*j)/99", lambda s, j: (j**2 - s * j) / 99),
}


def curve(case, times):
    return run(
        "discrete", Problem.of(case), Sampling(np.array(times, float), np.arange(case.N + 1))
    )


def chain(case, times):
    return curve(case, times).density / (case.N if case.in_counts else 1)


def assert_close(found, exact, tolerance=1e-6):
    errors = np.abs(found - exact).max(axis=-1) / np.max(exact, axis=-1)
    assert np.max(errors) < tolerance


def paper_matrix(N, split=None, jumps=None, removal=1.25, division=1.0):
    s = np.arange(N + 1) / N
    rates = {j: N * JUMPS[jumps][1](s, j) for j in range(-7, 8) if j and jumps}
    B = division * (0.2 + s) * bool(split)
    return generator(N, N * (1 - s), N * s / 2, removal, rates, B, split or "half")


def paper_case(N, split=None, jumps=None, division="1", jump_factor="1", **terms):
    if split:
        terms["division"] = {"rate": f"({division})*(0.2 + s)", "split": split}
    if jumps:
        terms["jumps"] = {"rate": f"({jump_factor})*({JUMPS[jumps][0]})", "reach": 7}
    return model(N, **terms)


KINDS = [*((split, None) for split in SPLITS), *((None, x) for x in JUMPS), ("binomial", "sum")]


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("N", [1, 2, 7, 399, 400, 450, 1300])
def test_a_split_is_its_matrix(split, N):
    P, found = split_matrix(split, N), SPLITS[split]()
    assert np.abs(found.daughters(np.eye(N + 1)) - P.T).max() < 1e-14
    assert np.abs(found.expected(np.eye(N + 1)) - P).max() < 1e-14


def test_a_long_binomial_split_keeps_number_load_and_variance():
    n = np.arange(60_001.0)
    number, load, square = SPLITS["binomial"]().expected(np.array([n**0, n, n * n]))
    assert np.allclose([number, 2 * load, 4 * square], [n**0, n, n * n + n], rtol=1e-13, atol=0)


@pytest.mark.parametrize("split, jumps", KINDS)
def test_in_time_and_at_steady_state_against_a_dense_matrix(split, jumps):
    N, times = 90, [0.01, 0.3, 2.0, 40.0, 3000.0]
    A, case = paper_matrix(N, split, jumps), paper_case(N, split, jumps)
    steady = np.linalg.solve(-A, N / 2 * np.eye(N + 1)[0])
    assert_close(chain(case, times), [steady + expm(A * t) @ (1 - steady) for t in times])
    assert_close(chain(case, [STEADY]), steady, 1e-9)


@pytest.mark.parametrize("split, jumps", [("binomial", None), (None, "product"), ("half", "bound")])
@pytest.mark.slow_after(1)
def test_a_chain_that_is_stepped_on_a_window(split, jumps):
    N, t = 900, 0.15
    case = paper_case(N, split, jumps, left="0", density="0.5 < s < 0.52")
    s = np.arange(N + 1) / N
    exact = expm(paper_matrix(N, split, jumps) * t) @ ((s > 0.5) & (s < 0.52))
    assert_close(chain(case, [t]), exact)


@pytest.mark.parametrize("split, jumps", KINDS[:-2] + KINDS[-1:])
@pytest.mark.parametrize("factor", ["1 + sin(3*t)/2 + (t > 1)", "2/(1 + total(s)) + y"])
def test_rates_in_time_and_feedback(split, jumps, factor):
    N, times, fed = 30, [0.4, 1.0, 2.5], "total" in factor
    local = paper_matrix(N)
    rest, s = paper_matrix(N, split, jumps) - local, np.arange(N + 1) / N

    def change(t, state):
        rho, y = state[:-1], state[-1]
        scale = 2 / (1 + s @ rho / N) + y if fed else 1 + np.sin(3 * t) / 2 + (t > 1)
        return np.append((local + scale * rest) @ rho + N / 2 * (s == 0), rho.sum() / N - y)

    start = np.append(np.ones(N + 1), 0)
    exact = solve_ivp(change, (0, 2.5), start, "DOP853", times, rtol=1e-10, atol=1e-12).y[:-1].T
    variables = {"y": {"initial": "0", "rate": "total(1) - y"}} if fed else None
    case = paper_case(N, split, jumps, factor, factor, variables=variables)
    assert_close(chain(case, times), exact)


def test_a_kernel_whose_shape_changes_in_time():
    N, lengths = 25, [j for j in range(-4, 5) if j]
    case = model(N, jumps={"rate": "exp(-(j - t)^2)*(t < abs(j))", "reach": 4}, **EMPTY)

    def change(t, rho):
        rates = {j: N * np.exp(-((j - t) ** 2)) * (t < abs(j)) for j in lengths}
        return generator(N, jumps=rates) @ rho

    exact = solve_ivp(change, (0, 2.5), np.ones(N + 1), "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert_close(chain(case, [2.5]), exact)


@pytest.mark.parametrize("split", SPLITS)
@pytest.mark.parametrize("N", [60, 3000])
def test_division_keeps_the_load(split, N):
    case = model(N, division={"rate": "0.5 + 3*s", "split": split}, density="s^2", **EMPTY)
    load = chain(case, [0, 0.1, 1, 4]) @ np.arange(N + 1)
    assert np.abs(load / load[0] - 1).max() < 1e-11


@pytest.mark.parametrize("jumps", JUMPS)
def test_jumps_keep_the_number(jumps):
    number = chain(paper_case(400, None, jumps, removal="0", left="0"), [0, 1, 1e6]).sum(axis=1)
    assert np.abs(number / number[0] - 1).max() < 1e-11


@pytest.mark.parametrize(
    "split, variance", [("binomial", 460 / 3), ("half", 881 / 6), ("uniform", 220)]
)
@pytest.mark.parametrize("removal, time", [("0", 40), ("0.5", STEADY)])
def test_the_stable_distribution_of_constant_growth(split, variance, removal, time):
    terms = EMPTY | {"forward": "10", "removal": removal, "density": "3*(n == 5)"}
    case = model(700, scale="counts", division={"rate": "0.5", "split": split}, **terms)
    moments = curve(case, [time * 1.5]).moments.stretched(case.N)
    assert moments.total[0] == pytest.approx(3 if time == STEADY else 3 * np.exp(30), rel=1e-6)
    assert moments.mean[0] == pytest.approx(20, rel=1e-6)
    assert moments.variance[0] == pytest.approx(variance, rel=1e-6)


@pytest.mark.parametrize("time", [30, STEADY])
def test_geometric_bursts_settle_to_the_negative_binomial(time):
    terms = EMPTY | {"backward": "n", "density": "n == 0"}
    bursts = {"rate": "2.5*(8/9)^j/9*(j > 0)", "reach": 300}
    solution = solved(model(500, scale="counts", jumps=bursts, **terms), [time], ["discrete"])
    assert_close(solution.density["discrete"], nbinom.pmf(np.arange(501), 2.5, 1 / 9))


def test_even_jumps_keep_the_odd_and_even_classes_apart():
    jumps = {"rate": "(1 - s)*(j == 2) + s*(j == -2)", "reach": 2}
    case = model(41, jumps=jumps, density="1 + 2*mod(n, 2)", **EMPTY)
    late, steady = chain(case, [200])[0], chain(case, [STEADY])[0]
    assert_close(steady, late)
    assert steady[1::2].sum() == pytest.approx(3 * steady[::2].sum())


def test_basins_are_weighed_rightly_however_slow_the_switching():
    N = 4000
    up, down = "(1 + 0.9*sin(4*pi*s) + s/500)", "1"
    as_hops = model(N, **EMPTY | {"forward": up, "backward": down})
    as_jumps = model(N, jumps={"rate": f"{up}*(j == 1) + (j == -1)", "reach": 1}, **EMPTY)
    hops, jumps = (chain(case, [STEADY])[0] for case in (as_hops, as_jumps))
    assert np.allclose(jumps, hops, rtol=1e-7, atol=1e-280)


@pytest.mark.slow
def test_steady_states_of_random_sparse_chains():
    """Traps, separate parts, and removal, growth and division in some classes only."""
    random, N, verdicts = np.random.default_rng(19), 11, set()

    def sometimes(chance, size=1.0):
        values = size * random.uniform(0.5, 1.5, N + 1).round(2) * (random.random(N + 1) < chance)
        return values, " + ".join(f"{x}*(n == {n})" for n, x in enumerate(values))

    for _ in range(60):
        (up, down, start), (removal, growth, B, source) = (
            [sometimes(0.6) for _ in range(3)],
            [
                sometimes(random.choice([0, chance]), size)
                for chance, size in [(0.6, 1), (0.1, 0.3), (0.3, 0.5), (0.2, 1)]
            ],
        )
        split, (a, b) = random.choice(list(SPLITS)), random.integers(1, 4, 2)
        case = model(
            N,
            scale="counts",
            jumps={"rate": f"({up[1]})*(j == {a}) + ({down[1]})*(j == -{b})", "reach": 3},
            division={"rate": B[1] if B[0].any() else "0", "split": str(split)},
            **EMPTY | {"removal": removal[1], "proliferation": growth[1]},
            density=start[1],
            distributed=source[1],
        )
        A = generator(N, 0, 0, removal[0] - growth[0], {a: up[0], -b: down[0]}, B[0], split)
        A = np.block([[A, source[0][:, None]], [np.zeros(N + 2)]])
        state = np.append(start[0], 1)
        alive = np.linalg.matrix_power(np.abs(A) + np.eye(N + 2), N + 2) @ state > 0
        with np.errstate(all="ignore"):
            late, later = (expm(A * np.outer(alive, alive) * t) @ state for t in (2e4, 4e4))
        found = chain(case, [STEADY])
        settles = bool(np.allclose(late, later, atol=1e-7)) and np.isfinite(later).all()
        assert settles == bool(found.size)
        assert not settles or np.allclose(found[0], later[:-1], atol=1e-6)
        verdicts.add(settles)
    assert verdicts == {True, False}


def test_fast_division_that_removal_balances():
    N, rate = 60, 300.0
    A = generator(N, 3000.0, 0, rate, None, rate, "binomial")
    terms = EMPTY | {"forward": "3000", "removal": "300"}
    case = model(N, scale="counts", division={"rate": "300"}, **terms)
    stable = null_space(A)[:, 0]
    assert_close(chain(case, [1000])[0], stable * (N + 1) / stable.sum())


def test_crowding_sets_the_steady_size_of_a_dividing_population():
    terms = EMPTY | {"forward": "1 - s", "removal": "total(1)/2"}
    found = curve(model(200, division={"rate": "1.5"}, **terms), [STEADY])
    assert found.moments.total[0] == pytest.approx(3, rel=1e-6)


def test_growth_without_bound_has_no_steady_state():
    assert "no-steady-state" in codes(curve(paper_case(100, "binomial", removal="0.3"), [STEADY]))


@pytest.mark.parametrize(
    "tables, field, words",
    [
        ({"jumps": {"rate": "j", "reach": 3}}, "jumps.rate", "negative (-1) for j = -1 in class 1"),
        ({"jumps": {"rate": "1/(j - 2)^2", "reach": 3}}, "jumps.rate", "not finite for j = 2"),
        (
            {"jumps": {"rate": "(j == 2)*(0.7 - total(s))", "reach": 3}, "left": "3"},
            "jumps.rate",
            "negative",
        ),
        ({"division": {"rate": "1 - t"}}, "division.rate", "negative"),
    ],
)
def test_a_bad_rate_is_named(tables, field, words):
    with pytest.raises(ModelError) as refusal:
        chain(model(20, **tables), [3])
    assert refusal.value.field == field and words in refusal.value.message


def test_a_jump_out_of_the_chain_need_have_no_rate():
    case = model(12, scale="counts", jumps={"rate": "sqrt(n + j)", "reach": 3}, **EMPTY)
    n = np.arange(13)
    rates = {j: np.sqrt(np.maximum(n + j, 0)) for j in (-3, -2, -1, 1, 2, 3)}
    assert_close(chain(case, [1]), expm(generator(12, jumps=rates)).sum(axis=1))


@pytest.mark.parametrize(
    "tables, field",
    [
        ({"division": {"rate": "1"}}, "division.split"),
        ({"jumps": {"rate": "1", "reach": 9}}, "jumps.reach"),
    ],
)
def test_a_chain_past_its_limit_is_left_out(tables, field):
    solution = solved(model(400_000, **tables), [1], ["discrete"], [0])
    (notice,) = (x for x in solution.notices if x.code == "chain-limit")
    assert notice.message.startswith(field) and notice.kind == "left-out"


@pytest.mark.parametrize("split", ["binomial", "half"])
def test_a_rare_loss_of_all_plasmids_takes_over_in_time(split):
    """Cells with none divide faster, and arise at a rate far below the error of the peak."""
    N, n = 150, np.arange(151.0)
    B = 1 + 0.5 * (n == 0)
    A = generator(N, 40 * n * (1 - n / N), 0, 1.0, None, B, split)
    terms = EMPTY | {"forward": "40*n*(1 - n/N)", "removal": "1", "density": "n == 140"}
    case = model(N, scale="counts", division={"rate": "1 + (n == 0)/2", "split": split}, **terms)
    # Uniformization adds only what is positive, so it keeps the digits of every tail.
    rate, tiny = -A.diagonal().min(), 2.0**-15
    term = step = np.eye(N + 1)
    for k in range(1, 12):
        term = term @ (A + rate * np.eye(N + 1)) * tiny / k
        step = step + term
    step = np.linalg.matrix_power(step * np.exp(-rate * tiny), 2**15)
    times = [10, 40, 60, 80]
    exact = [np.linalg.matrix_power(step, t)[:, 140] for t in times]
    assert exact[0][0] < 1e-5 * exact[0].max() and exact[-1].argmax() == 0
    assert_close(chain(case, times), exact)
