"""The WKB times against the chain's and their formulas, and Taylor's against its own equation."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

from service.fate import fate
from tests.fates import EVERY, SWITCH, closed, codes, counted, ratio, sis

LOW, RIDGE, HIGH = 0.11272442509534278, 0.29085824829298795, 0.7664436613022284


@pytest.mark.parametrize(("N", "printed"), [(100, "0.957"), (1000, "0.996"), (10_000, "0.9996")])
def test_wkb_time_to_extinction(N, printed):
    assert f"{ratio(sis(N, 2), None, 'wkb', N):.{len(printed) - 2}f}" == printed


@pytest.mark.parametrize("N", [1000, 10**6, 10**12])
def test_wkb_is_its_formula_at_any_n(N):
    found = fate(sis(N, 2), methods=["wkb"], window=(0, 3.5 / N))
    tau = N * (np.log(2) - 0.5) + np.log(np.sqrt(4 * np.pi) / (0.5 * np.sqrt(2 * N)))
    expected = (tau + np.log1p(-(2.0 ** -found.n[1:]))) / np.log(10)
    assert found.log10_mean_time["wkb"][1:] == approx(expected, rel=1e-9)
    assert found.from_start["wkb"].log10_mean_time == approx(tau / np.log(10), rel=1e-9)
    assert found.log10_abs_growth_rate["wkb"] == approx(-tau / np.log(10), rel=1e-9)


@pytest.mark.parametrize(
    ("rates", "target", "start"),
    [
        (SWITCH, f"s >= {HIGH}", LOW),
        (SWITCH, f"s <= {LOW}", HIGH),
        (("8*s^2*(1 - s)", "s"), None, 0.85),  # an Allee effect
        (("1 - s", "2*s*(1 - s)"), None, 0.5),  # fixation at the top
        (("(2 - s)*s*(1 - s)", "(1 + s)*s*(1 - s)"), None, 0.5),  # at either end
        (("s*exp(9*(0.2 - s)*(s - 0.45)*(s - 0.8))", "s"), None, 0.8),  # through two wells
        (("0.5 + 3*s^2", "1"), "s >= 0.9", 0),  # from a well against an end
    ],
)
def test_wkb_error_falls_as_one_over_n(rates, target, start):
    small, large = (
        abs(ratio(closed(*rates, N), target, "wkb", round(start * N)) - 1) for N in (3200, 12800)
    )
    assert small < 0.05 and np.log(small / large) / np.log(4) == approx(1, abs=0.15)


def test_a_target_at_the_ridge_takes_half_the_time():
    m = closed(*SWITCH, 6400)
    at, past = (fate(m, f"s >= {x}", methods="wkb").mean_time["wkb"][0] for x in (RIDGE, HIGH))
    assert at / past == approx(0.5, rel=1e-9)
    assert ratio(m, f"s >= {RIDGE}", "wkb", 0) == approx(1, abs=0.02)
    before = fate(m, "s >= 0.2", methods=EVERY)
    assert "wkb" not in before.mean_time and "wkb-uphill" in codes(before, "wkb")


@pytest.mark.parametrize("N", [2000, 60_000])
@pytest.mark.slow_after(1)
def test_wkb_in_every_class(N):
    rates = "(2.01 - s)*s*(1 - s)", "(1 + s)*s*(1 - s)"
    for target, tables in [
        ("n == 0", ["log10_probability", "log10_mean_time"]),
        (None, ["log10_distribution", "log10_reproductive_value"]),
    ]:
        found = fate(closed(*rates, N), target, methods=["discrete", "wkb"])
        for table in (getattr(found, name) for name in tables):
            assert table["wkb"] == approx(table["discrete"], abs=0.005, nan_ok=True)
        time = found.from_start["discrete"].log10_mean_time
        assert found.from_start["wkb"].log10_mean_time == approx(time, abs=0.005)


def test_wkb_has_no_time_for_those_who_arrive_without_waiting():
    """Most go to the well and from there to 0. The few who get to N go straight."""
    m = closed("s*exp(9*(s - 0.1)*(s - 0.5))", "s", 3000, "n == 1450")
    found = fate(m, "n == N", methods="wkb")
    assert 0 < found.from_start["wkb"].probability < 0.25 and "wkb-partial" in codes(found)
    assert np.isnan([found.from_start["wkb"].mean_time, found.mean_time["wkb"][1450]]).all()


def test_wkb_does_not_depend_on_the_classes_asked_for():
    m = sis(50_000, 2)
    whole, few = (fate(m, methods="wkb", points=points) for points in (None, 7))
    assert few.log10_distribution["wkb"] == approx(whole.log10_distribution["wkb"][few.n])


@pytest.mark.parametrize(
    ("model", "code"),
    [
        (sis(200, 0.5), "wkb-no-barrier"),
        (sis(200, 2, removal="s"), "wkb-not-closed"),
        (counted("0", "n"), "wkb-one-way"),
        (counted("n*(2 + mod(n, 2))*(1 - s)", "n", 400), "wkb-not-smooth"),
        (sis(200, 2, jumps={"rate": "0.1*n", "reach": 2}), "non-local"),
    ],
)
def test_wkb_is_left_out_with_the_reason(model, code):
    found = fate(model, methods=["discrete", "wkb"])
    assert list(found.mean_time) == ["discrete"] and code in codes(found, "wkb")


def test_a_wrong_time_is_in_doubt():
    def doubts(N, methods):
        notices = fate(sis(N, 2), methods=methods).notices
        return {(n.code, *n.methods) for n in notices if n.kind == "doubt"}

    assert doubts(30, ["wkb"]) == {("wkb-shallow", "wkb")}
    assert doubts(30, ["discrete", "wkb"]) == {("inaccurate", "wkb")}
    assert doubts(1000, ["wkb", "taylor"]) == {("unchecked", "taylor")}
    assert doubts(1000, EVERY) == {("inaccurate", "taylor")}


def test_taylor_solves_its_own_equation():
    """½εD·T″ + v·T′ = −1 by quadrature. For this SIS, 2v/D is 2(1 − 2s)/(3 − 2s)."""
    N = 1000

    def climb(s):
        return N * (2 * s + 2 * np.log(1 - 2 * s / 3))

    def slope(x):
        def inner(y):
            return 2 * N * np.exp(climb(y) - climb(x)) / (y * (3 - 2 * y))

        return quad(inner, x, 1, points=[max(x, 0.5)])[0]

    expected = quad(slope, 0, 0.5, points=[0.001, 0.01, 0.1], limit=200)[0]
    found = fate(sis(N, 2), times=[expected], methods=["taylor"])
    assert found.mean_time["taylor"][N // 2] == approx(expected, rel=1e-3)
    assert -1 / found.growth_rate["taylor"] == approx(expected, rel=1e-3)
    assert found.arrived["taylor"] == approx(1 - 1 / np.e, rel=1e-3)
    assert climb(0.5) / N == approx(0.18907, abs=5e-6)


def test_taylor_is_right_where_nothing_is_rare():
    m = closed("1 - s", "s/2", 800, removal="1 + s", proliferation="2*s^2")
    found = fate(m, "s >= 0.6", [0.3, 1], ["discrete", "taylor"])
    for table in found.probability, found.mean_time, found.arrived:
        assert table["taylor"] == approx(table["discrete"], abs=2e-3)
    free = fate(m, methods=["discrete", "taylor"])
    assert free.growth_rate["taylor"] == approx(free.growth_rate["discrete"], rel=1e-4)
    assert free.distribution["taylor"] == approx(free.distribution["discrete"], abs=0.02)
