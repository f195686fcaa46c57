"""The chain's fate, against closed forms, exact fractions, dense algebra and a simulation."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import eig, expm
from scipy.stats import gamma, nbinom

from service.fate import fate
from service.solving import solve
from solvers.errors import ModelError
from tests.fates import SWITCH, closed, codes, counted, generator, sis

D = "discrete"
NO_JUMP = {"rate": "1e-300*(j == 2)*(n == 1)", "reach": 2}  # sends a chain the way of long moves


@pytest.mark.parametrize("jumps", [None, NO_JUMP])
@pytest.mark.parametrize(
    ("R", "printed"),
    [
        (0.5, [1.37656294, 7.73967145, 1.94504247, 1.92849988]),
        (1.5, [737.089607, 2382.79975, 2371.44012, 30.8972030]),
    ],
)
def test_sis_to_its_printed_digits(R, printed, jumps):
    found = fate(sis(100, R, jumps=jumps))
    mean = found.distribution[D] @ found.n
    figures = [*found.mean_time[D][[1, 100]], -1 / found.growth_rate[D], mean]
    assert [float(f"{x:.9g}") for x in figures] == printed
    assert found.target == "n == 0" and (found.probability[D] == 1).all()


@pytest.mark.parametrize("jumps", [None, NO_JUMP])
@pytest.mark.slow_after(1)
def test_times_beyond_a_float(jumps):
    large, huge = fate(sis(1000, 2, jumps=jumps)), fate(sis(10_000, 2, jumps=jumps))
    assert large.mean_time[D][[1, -1]] == approx([6.06394964e82, 1.21523517e83], rel=5e-9)
    assert large.growth_rate[D] * large.mean_time[D][-1] == approx(-1, rel=1e-11)
    assert huge.log10_mean_time[D][[1, -1]] == approx([837.2267276, 837.5278445], abs=5e-8)
    assert huge.log10_abs_growth_rate[D] == approx(-837.5278445, abs=5e-8)
    assert huge.mean_time[D][1] == np.inf and huge.mean_time[D][0] == 0


def test_against_exact_fractions():
    N, down = 300, [Fraction(0)]
    for n in range(N, 0, -1):
        down.append((1 + Fraction(3 * n * (N - n), N) * down[-1]) / n)
    exact = [float(x) for x in np.cumsum(down[:0:-1])]
    assert fate(sis(N, 3)).mean_time[D][1:] == approx(exact, rel=1e-12)


@pytest.mark.parametrize(("p", "N"), [(0.4, 60), (0.7, 60), (0.1, 2000)])
def test_gamblers_ruin(p, N):
    game, n = counted(f"{p}*(n > 0)", f"{1 - p}*(n < N)", N), np.arange(1, N)
    odds = np.log((1 - p) / p)
    wins = np.log(np.expm1(-n * odds) / np.expm1(-N * odds)) - (N - n) * odds
    won, over = fate(game, "n == N"), fate(game)
    assert won.log10_probability[D][1:-1] * np.log(10) == approx(wins, abs=1e-11)
    conditional = (N / np.tanh(N * odds / 2) - n / np.tanh(n * odds / 2)) / (1 - 2 * p)
    assert won.mean_time[D][1:-1] == approx(conditional, rel=1e-10)
    assert won.probability[D][0] == 0 and np.isnan(won.mean_time[D][0])
    assert over.target == "n == 0 or n == N"
    assert over.mean_time[D][1:-1] == approx((n - N * np.exp(wins)) / (1 - 2 * p), rel=1e-10)
    slowest = 2 * np.sqrt(p * (1 - p)) * np.cos(np.pi / N) - 1
    assert over.growth_rate[D] == approx(slowest, rel=1e-12)
    shape = np.log(np.sin(np.pi * n / N)) - n * odds / 2
    assert np.ptp(over.log10_distribution[D][1:-1] * np.log(10) - shape) < 1e-7


def _random_model(seed):
    rng = np.random.default_rng(seed)

    def rate(size=1.0):
        a, b, c = rng.uniform(0.2, 3, 3)
        return f"{size * a}*(1.1 + sin({7 * b}*s + {c}))"

    terms = {"removal": rate(0.3), "proliferation": rate(0.5)} if seed % 3 else {}
    if seed % 2:
        terms["jumps"] = {
            "rate": f"{rate(0.1)}*exp(-abs(j - 1))",
            "reach": int(rng.integers(2, 30)),
        }
    if seed % 4 > 1:
        terms["division"] = {"rate": rate(), "split": ["binomial", "half", "uniform"][seed % 3]}
    target = ["n == 0", "s >= 0.7", "n == 2", "mod(n, 5) == 1", "n == 0 or n == N"][seed % 5]
    return closed(rate(), rate(), int(rng.integers(4, 20)), rate(), **terms), target


@pytest.mark.parametrize("seed", range(1, 24))
def test_against_dense_algebra(seed):
    m, target = _random_model(seed)
    times = [3, 0, 0.01, 0.4]
    found, Q = fate(m, target, times), generator(m)
    on, off = found.on_target, ~found.on_target
    chance = np.linalg.solve(Q[off][:, off], -Q[off][:, on].sum(axis=1))
    time = np.linalg.solve(Q[off][:, off], -chance) / chance
    assert found.probability[D][off] == approx(chance, rel=1e-7)
    assert found.mean_time[D][off] == approx(time, rel=1e-7)
    start = solve(m, [0], [D]).density[D][0]
    start /= start.sum()
    arrivals = start[off] @ chance + start[on].sum()
    assert found.from_start[D]["probability"] == approx(arrivals, rel=1e-7)
    assert found.from_start[D].mean_time == approx(start[off] @ (chance * time) / arrivals, 1e-7)
    Q[on] = 0
    assert found.arrived[D] == approx([(start @ expm(Q * t))[on].sum() for t in times], abs=1e-9)
    values, left, right = eig(generator(m, lineage=True)[off][:, off], left=True)
    k = values.real.argmax()
    shape = np.abs(left[:, k]) / np.abs(left[:, k]).sum()
    assert found.growth_rate[D] == approx(values[k].real, abs=1e-10)
    assert found.distribution[D][off] / m.N == approx(shape, abs=1e-9)
    value = np.abs(right[:, k]) / (shape @ np.abs(right[:, k]))
    assert found.reproductive_value[D][off] == approx(value, rel=1e-6, abs=1e-9)
    assert not found.distribution[D][on].any() and not found.reproductive_value[D][on].any()


def test_arrived_is_solve_with_the_target_absorbing():
    times, terms = [0.1, 0.5, 2, 9], {"density": "1 + s", "N": 300}
    off = "*(s < 0.6)"
    stopped = closed(f"(1 - s){off}", f"s/2{off}", removal=f"(1 + s){off}", **terms)
    density = solve(stopped, times, [D]).density[D]
    expected = density[:, 180:].sum(axis=1) / (1.5 * 301)
    free = closed("1 - s", "s/2", removal="1 + s", proliferation="3", left="1", **terms)
    assert fate(free, "s >= 0.6", times).arrived[D] == approx(expected, abs=1e-6)


def test_a_small_share_keeps_its_digits():
    times = np.array([0.3, 1, 5, 66, 70, 200])
    found = fate(counted("3", "0", 200, "n == 0"), times=times * [30, 20, 8, 1, 1, 1])
    assert found.arrived[D] == approx(gamma.cdf(3 * found.times, 200), rel=1e-7, abs=0)
    slow = fate(sis(1000, 2), times=[1e12, 1e60, 1e83, 1e90])
    expected = -np.expm1(-slow.times / slow.from_start[D].mean_time)
    assert slow.arrived[D] == approx(expected, rel=1e-8, abs=0)


def test_against_a_simulation():
    N, count, rng = 30, 20_000, np.random.default_rng(1)
    n, t = np.full(count, 5), np.zeros(count)
    while (moving := np.flatnonzero((n > 0) & (n < 12))).size:
        k = n[moving]
        rates = np.cumsum([1.4 * k * (1 - k / N), k, np.full(len(k), 0.1)], axis=0)
        t[moving] += rng.exponential(1 / rates[2])
        event = (rng.random(len(k)) * rates[2] > rates).sum(axis=0)
        n[moving] = np.choose(event, [k + 1, k - 1, 0 * k])
    found, waits = fate(sis(N, 1.4, "n == 5", removal="0.1"), "n >= 12", [1]), t[n == 12]
    error = 4 * np.sqrt(0.25 / count)
    assert found.from_start[D].probability == approx(len(waits) / count, abs=error)
    assert found.arrived[D][0] == approx((waits <= 1).sum() / count, abs=error)
    assert found.from_start[D].mean_time == approx(waits.mean(), abs=4 * waits.std() / 70)


@pytest.mark.parametrize(
    ("split", "variance"), [("binomial", 153.3333), ("half", 146.8333), ("uniform", 220)]
)
def test_a_dividing_population(split, variance):
    found = fate(counted("40", "0", 500, division={"rate": "2", "split": split}))
    u = found.distribution[D]
    assert found.target is None and not found.probability and found.growth_rate[D] == 2
    assert [u @ found.n, u @ (found.n - 20) ** 2] == approx([20, variance], abs=5e-5)
    assert found.reproductive_value[D] == approx(1)


@pytest.mark.parametrize("split", ["binomial", "half", "uniform"])
def test_generations_agree_with_elimination(split, monkeypatch):
    m = closed("1 - s", "s/2", 200, removal="1 + s", division={"rate": "3*s^2", "split": split})
    direct = fate(m, "s > 0.7")
    monkeypatch.setattr("solvers.fate.exact.too_many_mothers", lambda _: True)
    iterated = fate(m, "s > 0.7")
    assert codes(iterated) == {"lasting-iterated"}
    for table in "growth_rate", "distribution", "reproductive_value":
        assert getattr(iterated, table)[D] == approx(getattr(direct, table)[D], abs=1e-8)


def test_a_long_dividing_chain_has_a_growth_rate_and_no_passage():
    """The mean load obeys 1 − 1.5·s = λ·s, and λ is that mean."""
    m = closed("1 - s", "s/2", 30_000, division={"rate": "s", "split": "half"})
    found = fate(m, "n == N", points=3)
    assert found.growth_rate[D] == approx(0.5, abs=1e-9)
    assert not found.probability and "fate-too-large" in codes(found)


def test_bursts_settle_to_the_negative_binomial():
    bursts = {"rate": "3*geometric(j, 4)*(j > 0)", "reach": 400}
    found = fate(counted("0", "n", 400, jumps=bursts))
    assert found.growth_rate[D] == 0 and np.isnan(found.log10_abs_growth_rate[D])
    assert found.distribution[D][:250] == approx(nbinom.pmf(range(250), 3, 0.2), rel=1e-9, abs=0)


def test_shared_removal_does_not_hide_the_weights_of_two_peaks():
    plain, removed = (fate(closed(*SWITCH, 3000, removal=x)) for x in ("0", "0.7"))
    assert removed.growth_rate[D] == -0.7
    assert removed.log10_distribution[D] == approx(plain.log10_distribution[D], abs=1e-9)


def test_pure_death_and_pure_birth():
    death = fate(counted("0", "n", 50))
    assert death.mean_time[D][1:] == approx(np.cumsum(1 / death.n[1:]))
    assert death.growth_rate[D] == approx(-1) and death.distribution[D][1] == 1
    assert death.reproductive_value[D] == approx(death.n)
    birth = fate(counted("3", "0", 50))
    assert birth.target == "n == N" and birth.mean_time[D] == approx((50 - birth.n) / 3)
    assert birth.growth_rate[D] == approx(-3) and birth.distribution[D][49] == 1
    assert not birth.reproductive_value and codes(birth) == {"shared-eigenvalue"}


def test_the_start_chooses_between_equal_modes():
    for start, held in ("n == 3", slice(0, 10)), ("n == 18", slice(11, 21)):
        found = fate(counted("1", "1", 20, start), "n == 10")
        assert found.distribution[D][held].sum() == approx(1)
        assert codes(found) == {"shared-eigenvalue"}


def test_classes_that_never_arrive():
    found = fate(counted("n", "0", 9, "n <= 1"), "n == N", [1e9])
    assert found.probability[D].tolist() == [0] + [1] * 9 and np.isnan(found.mean_time[D][0])
    assert found.from_start[D].probability == approx(0.5) == found.arrived[D][0]
    nobody = fate(counted("n", "0", 9, "n == 0"), "n == N", [1]).from_start[D]
    assert nobody.probability == 0 and np.isnan(nobody.mean_time)
    assert "lasting-out-of-reach" in codes(fate(counted("n", "0", 9), "n == N"))


def test_two_classes():
    found = fate(counted("1", "2", 1, removal="1"), "n == 0", [1])
    assert found.from_start[D] == approx(
        {"probability": 2 / 3, "mean_time": 1 / 3, "log10_mean_time": np.log10(1 / 3)}
    )
    assert found.arrived[D] == approx(2 / 3 * -np.expm1(-3)) and found.growth_rate[D] == approx(-3)


def test_a_growth_rate_that_is_small_and_positive():
    """Only the last class proliferates, and it holds 2⁻ᴺ of a binomial."""
    found = fate(counted("N - n", "n", 200, proliferation="1e-9*(n == N)"))
    assert found.growth_rate[D] == approx(1e-9 / 2**200, rel=1e-10, abs=0)
    assert found.distribution[D][30] == approx(comb(200, 30) / 2**200, rel=1e-10, abs=0)


def test_rates_that_depend_on_t_give_only_the_share_that_has_arrived():
    m = counted("0", "(1 + sin(t))*n", 20, "n == 7", removal="0", proliferation="1")
    found = fate(m, None, [2, 0, 0.5], ["discrete", "wkb", "taylor"])
    expected = (-np.expm1(np.cos(found.times) - found.times - 1)) ** 7
    assert found.arrived[D] == approx(expected, abs=1e-6) and list(found.arrived) == [D]
    assert not (found.growth_rate or found.probability) and "rates-change" in codes(found, "wkb")


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_stepping_agrees_with_the_transform(seed):
    m, target = _random_model(seed)
    data = m.to_dict()
    data["rates"]["forward"] += " + 0*t"
    stepped, constant = fate(data, target, [0.2, 2]), fate(m, target, [0.2, 2])
    assert "arrival-stepped" in codes(stepped)
    assert stepped.arrived[D] == approx(constant.arrived[D], abs=2e-6)


def test_feedback_is_frozen_at_the_steady_state():
    terms = {"left": "4", "N": 40}
    found = fate(closed("1 - s", "s", removal="total(1)", **terms), "s >= 0.6")
    same = fate(closed("1 - s", "s", removal="2", **terms), "s >= 0.6")
    assert found.probability[D] == approx(same.probability[D], rel=1e-5)
    assert "total(1) = 2" in found.notices[0].message


def test_feedback_that_never_settles_is_followed():
    clock = {"X": {"initial": "0", "rate": "1"}}
    found = fate(counted("0", "X*n", 5, "n == 2", variables=clock), None, [1, 2])
    assert found.arrived[D] == approx(np.expm1(-(found.times**2) / 2) ** 2, abs=1e-6)
    assert {"rates-change", "feedback-followed"} <= codes(found) and not found.mean_time


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (" ", "empty"),
        ("n > 100", "no class"),
        ("n >= 0", "every class"),
        ("n > t", "uses t"),
        ("n > total(1)", "uses total"),
        ("m == 0", "not declared"),
        ("1/n", "not finite"),
        (3, "formula"),
    ],
)
def test_a_bad_target_is_named(target, cause):
    with pytest.raises(ModelError, match=cause) as caught:
        fate(sis(100, 2), target)
    assert caught.value.field == "target"


def test_an_empty_start_has_no_passage_from_it():
    found = fate(sis(20, 2, "0"), times=[1])
    assert found.probability and not (found.from_start or found.arrived)
    assert codes(found) == {"empty-start"}
