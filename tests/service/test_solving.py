import logging
import tracemalloc

import numpy as np
import pytest

from service import limits
from service.files import load_model
from service.settings import settings
from service.solving import estimate_seconds, is_long, solve
from solvers.errors import ModelError
from tests.exact import exact_density, peak_error
from tests.service.models import exact_at, paper, pool_model, slow, with_rate

MODEL = load_model(paper())


def test_defaults():
    result = solve(MODEL)
    assert list(result.density) == ["discrete", "outer", "composite"]
    assert np.array_equal(result.times, np.linspace(0, 2, 101))
    assert np.array_equal(result.s, np.arange(51) / 50)
    assert peak_error(result.density["discrete"], exact_density(50, result.times)) < 1e-6


def test_times_come_back_as_given_even_repeated_zero_or_late():
    times = np.array([3, 0, 0.5, 3, 0.1])
    result = solve(MODEL, times)
    assert np.array_equal(result.times, times)
    assert peak_error(result.density["discrete"], exact_at(50, times)) < 1e-6
    assert result.trajectories.left == pytest.approx(2 / 3 * (1 - np.exp(-1.5 * times)), abs=1e-6)
    assert result.moments.total == pytest.approx(result.density["discrete"].sum(axis=1) / 50)
    variables = solve(load_model(pool_model()), times, "discrete").variables
    assert variables["L"] == pytest.approx(2 - np.exp(-times), abs=1e-5)


@pytest.mark.parametrize("times", ["steady", ["steady"], np.array([np.inf])])
def test_steady(times):
    result = solve(MODEL, times, ["discrete"])
    assert result.steady
    assert peak_error(result.density["discrete"], exact_density(50, [np.inf])) < 1e-8


@pytest.mark.parametrize(
    ("N", "window", "points", "classes"),
    [
        (100, (0.07, 0.1), None, [7, 8, 9, 10]),  # 0.07·100 is a little over 7
        (100, (0.27, 0.29), None, [27, 28, 29]),  # 0.29·100 is a little under 29
        (10, (0.25, 0.75), 3, [3, 5, 7]),
        (10, None, 4, [0, 3, 7, 10]),
        (3, None, 1000, [0, 1, 2, 3]),
        (3, (1 / 3, 1 / 3), None, [1]),
        (10**12, (0.5, 1), 3, [5 * 10**11, 75 * 10**10, 10**12]),
    ],
)
def test_window_and_points(N, window, points, classes):
    assert solve(MODEL.with_values(N=N), [1], ["outer"], window, points).n.tolist() == classes


def test_a_window_holds_the_same_numbers_and_the_whole_moments():
    whole, part = solve(MODEL, [1]), solve(MODEL, [1], window=(0.2, 0.4))
    for method, density in part.density.items():
        assert density == pytest.approx(whole.density[method][:, 10:21], rel=1e-9)
    assert part.moments.total == whole.moments.total


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[
            ("times", x)
            for x in ([], [-1], [np.nan], [1, np.inf], "soon", [[1]], [True], [10**400])
        ],
        *[("methods", x) for x in ([], ["exact"], [None], 5, [["outer"]])],
        *[("window", x) for x in ((0.9, 0.1), (0, 2), (0.5,), "0:1", (0.501, 0.502), (0, np.nan))],
        *[("points", x) for x in (1, 0, -3, 2.5, "7", True, np.nan)],
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_names_its_field(field, value):
    with pytest.raises(ModelError) as caught:
        solve(MODEL, **{field: value})
    assert caught.value.field == field


def test_past_the_chain_limit_the_default_goes_on_without_it():
    result = solve(MODEL.with_values(N=1e9), [0.5], points=11)
    assert list(result.density) == ["outer", "composite"]
    assert result.moments is None
    assert result.notices[0].code == "chain-limit"


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (paper(N=1e9), {"methods": ["discrete"], "points": 5}, "STRUCTPOP_MAX_CHAIN_N"),
        (paper(N=1e9), {}, "--points"),
        (paper(N=1e12), {"points": 1e11}, "STRUCTPOP_MAX_OUTPUT_VALUES"),
        (paper(), {"times": range(20_001)}, "STRUCTPOP_MAX_TIMES"),
        (
            with_rate(paper(N=1e6, t_end=50), forward="(2 + sin(20t))*(1 - s)"),
            {"points": 5},
            "STRUCTPOP_MAX_SOLVE_SECONDS",
        ),
    ],
)
def test_limits_refuse_before_the_work_is_done(model, options, words):
    tracemalloc.start()
    with pytest.raises(ModelError, match=words):
        solve(load_model(model), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6


def test_a_rate_that_blows_up_in_time_is_refused_at_its_field():
    with pytest.raises(ModelError) as caught:
        solve(load_model(with_rate(paper(), forward="(1 - s)/(t - 1.2345)^2")))
    assert caught.value.field == "rates.forward"


def test_a_solve_that_beats_its_estimate_is_stopped(configured, monkeypatch):
    configured(max_solve_seconds=0.2)
    monkeypatch.setattr("service.solving.chain_seconds", lambda *_: 0.0)
    with pytest.raises(ModelError, match=r"stopped at the limit of 0\.2 s"):
        solve(load_model(slow()), points=2)


def test_estimates_sort_short_from_long():
    times, methods = np.linspace(0, 25, 101), ["discrete", "outer", "composite"]
    assert not is_long(estimate_seconds(MODEL.with_values(N=500), times, methods))
    assert not is_long(estimate_seconds(MODEL.with_values(N=1e12), times, methods[1:]))
    assert is_long(estimate_seconds(MODEL.with_values(N=1e6), times, methods))


def test_a_request_gives_up_on_work_that_proves_long(monkeypatch):
    assert limits.quickly(lambda: solve(MODEL, [1])).times == [1]
    monkeypatch.setattr(limits, "REQUEST_SECONDS", 0.05)
    assert limits.quickly(lambda: solve(load_model(slow()), points=2)) is None


def test_each_solve_logs_one_line(caplog):
    with caplog.at_level(logging.INFO, "structpop"):
        solve(MODEL, [1, 2], ["discrete"])
        with pytest.raises(ModelError):
            solve(MODEL.with_values(kf=-1))
    first, second = caplog.messages
    assert first.startswith("solve N=50 times=2 points=51 methods=discrete ")
    assert second.endswith("refused field='rates.forward'")


def test_settings_are_read_as_people_write_them(configured):
    configured(max_chain_n="2e6", cache_bytes="2GB", url_prefix="lab/tool", password="")
    assert (settings().max_chain_n, settings().cache_bytes) == (2_000_000, 2_000_000_000)
    assert (settings().url_prefix, settings().password) == ("/lab/tool/", None)
    configured(max_jobs="many")
    with pytest.raises(ModelError, match="STRUCTPOP_MAX_JOBS"):
        settings()
