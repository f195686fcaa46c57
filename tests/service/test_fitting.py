"""Whole fits, against closed forms and a published one, and by each way in."""

import json

import numpy as np
import pytest
from scipy import optimize, stats

import structpop
from benchmarks.fit import CRYPTS, SMALL, by_expm
from components.fit.example import MITES, MITES_MODEL
from service.web.shapes import FitResult
from solvers.errors import ModelError
from solvers.fit.estimation import estimate
from structpop._cli import main

DROP = stats.chi2.ppf(0.95, 1) / 2
MITE_COUNTS = {"value": list(range(8)), "count": [70, 38, 17, 10, 9, 3, 2, 1]}


def chain(forward, backward="n", N=60, start="n == 0", tables=None, **parameters):
    rates = {"forward": f"({forward})*(n < N)", "backward": backward}
    model = {"N": N, "t_end": 5, "scale": "counts", "rates": rates, "initial": {"density": start}}
    return model | {"parameters": parameters} | (tables or {})


def poisson_data(means, size=200, seed=0):
    """`means` by time."""
    rng = np.random.default_rng(seed)
    values = np.concatenate([rng.poisson(mean, size) for mean in means.values()])
    return {"time": np.repeat([*means], size), "value": values}


def codes(result):
    return [notice.code for notice in result.notices]


def test_the_mites_give_the_published_fit():
    data = structpop.load_data(MITE_COUNTS, time="steady")
    result = structpop.fit(MITES_MODEL | {"N": 100}, data, free={"k": None, "b": (0.1, 200)})
    k, b = result.parameters.values()
    assert (k.value, b.value) == pytest.approx((1.024592, 1.119144), abs=5e-7)
    assert (k.low, k.high) == pytest.approx((0.62542, 1.83624), abs=5e-6)
    assert result.log_likelihood == pytest.approx(-222.437154, abs=5e-7)
    assert result.aic == pytest.approx(448.874307, abs=1e-6)
    assert result.p_value == pytest.approx(0.477, abs=5e-4)
    assert (result.individuals, result.notices) == (150, ())
    assert result.model.parameters["k"].value == k.value
    assert [trace.type for trace in structpop.plot(result).data] == ["bar", "scatter"]


@pytest.mark.parametrize("outlier", [[], [45]])
@pytest.mark.parametrize("time", [2.0, np.inf])
def test_a_poisson_mean_is_exact_from_a_far_start_and_with_an_outlier(time, outlier):
    values = np.append(np.random.default_rng(0).poisson(5, 200), outlier)
    data = structpop.load_data({"value": values}, at=time)
    result = structpop.fit(chain("a", N=400, a=250), data, ["a"])
    grown, mean = -np.expm1(-time), values.mean()

    def height(mean):
        return stats.poisson.logpmf(values, mean).sum()

    high = optimize.brentq(lambda m: height(m) - height(mean) + DROP, mean, 2 * mean)
    found = result.parameters["a"]
    assert (found.value, found.high) == pytest.approx((mean / grown, high / grown), rel=1e-6)
    assert result.log_likelihood == pytest.approx(height(mean), abs=1e-5)


@pytest.mark.slow
def test_a_delay_and_a_whole_number_against_the_matrix_exponential():
    counts = CRYPTS.counts(seed=1)
    result = CRYPTS.plan(counts).run()
    rate, delay, size = result.parameters.values()

    def depth(x, N):
        return -np.sum(counts * np.log(CRYPTS.chances(by_expm, CRYPTS.times, *x, N)))

    assert result.log_likelihood == pytest.approx(
        -depth([rate.value, delay.value], size.value), abs=1e-7
    )
    best = optimize.minimize(
        depth, [0.1, 0.5], (size.value,), "L-BFGS-B", bounds=[(0.05, 1), (0, 3)]
    )
    assert result.log_likelihood >= -best.fun - 1e-7
    at_end = min(
        optimize.minimize_scalar(lambda tau, N=N: depth([rate.high, tau], N), bounds=(0, 3)).fun
        for N in range(size.low, size.high + 1)
    )
    assert result.log_likelihood + at_end == pytest.approx(DROP, abs=2e-3)


@pytest.mark.parametrize("name", ["a", "g"])
def test_intervals_cover_the_truth_in_92_to_98_per_cent_of_experiments(name):
    """Counting would take hundreds of fits. So the experiments are ranked, in closed form, by how
    far each puts the name from the truth, and only those that bound the cover are fitted."""
    truth, times, size = {"a": 4.0, "g": 1.0}, np.array([0.5, 3]), 50

    def means(a, g):
        return np.multiply.outer(a / g, [1, 1]) * -np.expm1(-np.multiply.outer(g, times))

    experiments = np.random.default_rng(0).poisson(means(**truth), (4000, size, len(times)))
    totals = experiments.sum(axis=1)

    def heights(means):
        return totals @ np.log(means).T - size * means.sum(axis=1)

    # Two names can meet both sample means, which gives the top of ln L.
    top = (totals * np.log(totals / size) - totals).sum(axis=1)
    others = {key: x * np.geomspace(0.2, 5, 1000) for key, x in truth.items() if key != name}

    def profile(value):
        return heights(means(**others, **{name: np.full(1000, value)})).max(axis=1)

    side = np.sign(profile(1.001 * truth[name]) - profile(truth[name]))
    ranked = experiments[np.argsort(side * (top - profile(truth[name])))]

    def place_of_truth(share):
        values = ranked[round(share * len(ranked))]
        data = {"time": np.tile(times, size), "value": values.ravel()}
        found = structpop.fit(chain("a", "g*n", N=25, a=3, g=1.2), data, "a,g").parameters[name]
        return ["below", "inside", "above"][np.searchsorted([found.low, found.high], truth[name])]

    places = [place_of_truth(share) for share in (0.01, 0.04, 0.96, 0.99)]
    assert places == ["above", "inside", "inside", "below"]


@pytest.mark.slow
def test_the_right_one_of_many_peaks_is_found():
    def mean(t):
        return 10 * (
            1 - np.exp(-t) + (np.sin(5.5 * t) - 5.5 * (np.cos(5.5 * t) - np.exp(-t))) / 31.25
        )

    data = poisson_data({t: mean(t) for t in (1, 2, 3.3, 4, 5.5)})
    found = structpop.fit(chain("10*(1 + sin(w*t))", N=40, w=1), data, {"w": (0.2, 6)}).parameters
    assert 5.3 < found["w"].low < 5.5 < found["w"].high < 5.7


@pytest.mark.parametrize("free", ["a,g", "a=1:30,g"])
@pytest.mark.slow_after(1)
def test_names_that_the_data_cannot_tell_apart_get_no_interval(free):
    result = structpop.fit(chain("a", "g*n", a=2, g=1), poisson_data({np.inf: 20}), free)
    assert [(x.low, x.high) for x in result.parameters.values()] == [(None, None)] * 2
    assert "cannot tell a and g apart" in result.notices[0].message


def test_an_idle_name_and_a_bound_are_named():
    result = structpop.fit(chain("a", a=2, idle=1), poisson_data({np.inf: 9}), "a=1:8,idle")
    a, idle = result.parameters.values()
    assert (a.value, a.high, idle.low, idle.high) == (8, None, None, None)
    assert 7.5 < a.low < 8
    assert codes(result) == ["not-identifiable", "at-bound", "poor-fit"]


def test_a_search_that_is_short_of_time_says_so():
    plan = SMALL.plan(SMALL.counts(seed=0))
    assert codes(estimate(plan.model, plan.data, plan.names, "discrete", seconds=0)) == [
        "few-starts"
    ]


def test_bursts_are_fitted_as_the_negative_binomial_that_they_settle_to():
    jumps = {"jumps": {"rate": "k*geometric(j, b)*(j > 0)", "reach": 40}}
    data = structpop.load_data(MITE_COUNTS, time="steady")
    k, b = structpop.fit(chain("0", tables=jumps, k=2, b=2), data, ["k", "b"]).parameters.values()
    assert (k.value, b.value) == pytest.approx((1.024592, 1.119144), abs=2e-6)


def test_invalid_points_do_not_end_the_search():
    model = chain("a - b*n", N=30, a=2, b=1)  # negative from class 3 on
    data = poisson_data({np.inf: 6})
    a = structpop.fit(model, data, ["a"]).parameters["a"]
    assert a.value == pytest.approx(29, rel=1e-3)  # the least that keeps the last rate from < 0
    assert a.low is None
    with pytest.raises(ModelError, match=r"rates\.forward: This is negative"):
        structpop.fit(model, data, {"a": (1, 3)})


def test_a_threshold_has_no_slope_and_is_still_found():
    rates = 20.0 * (np.arange(60) < 12) + 1
    p = np.cumprod(np.append(1, rates / np.arange(1, 61)))
    data = {"value": np.arange(61), "count": np.rint(2000 * p / p.sum()), "time": ["steady"] * 61}
    K = structpop.fit(chain("20*(n < K) + 1", K=4), data, ["K"]).parameters["K"]
    assert (K.low, K.high) == pytest.approx((11, 12), abs=1e-2)


@pytest.mark.slow
def test_groups_and_the_start_of_a_variable():
    tables = {"variables": {"X": {"initial": 3, "rate": "-X"}}}
    low, high = (poisson_data({1.0: dose * 12 / np.e}, seed=dose) for dose in (1, 3))
    columns = {key: np.append(low[key], high[key]) for key in low}
    columns["Dose (mg)"] = np.repeat([1, 3], 200)
    model = chain("dose*X", tables=tables, dose=1)
    result = structpop.fit(model, structpop.load_data(columns, by="dose"), ["X"])
    assert result.parameters["X"].value == pytest.approx(
        columns["value"].mean() * np.e / 2, rel=1e-5
    )
    assert "pooled-rows" in codes(structpop.fit(model, columns, []))


@pytest.mark.slow
def test_the_continuum_stands_in_at_a_huge_size_and_carries_its_doubt():
    rates = {"forward": "k*(1 - s)", "backward": "s"}
    model = {"N": 10**9, "t_end": 1, "rates": rates, "initial": {"density": 1}}
    model["parameters"] = {"k": 1}
    s = np.random.default_rng(0).binomial(10**9, 0.75, 100) / 1e9
    result = structpop.fit(model, structpop.load_data({"s": s}, steady=True), ["k"], "composite")
    k, mean = result.parameters["k"], s.mean()
    error = np.sqrt(mean * (1 - mean) / 1e11) / (1 - mean) ** 2
    assert k.value == pytest.approx(mean / (1 - mean), abs=0.05 * error)
    assert k.high - k.low == pytest.approx(2 * 1.96 * error, rel=0.02)
    few = structpop.load_data({"s": [0.5, 0.75, 1, 0.75]}, steady=True)
    crude = structpop.fit(model | {"N": 4}, few, ["k"], "composite")
    assert any(n.kind == "doubt" and n.methods == ("composite",) for n in crude.notices)


@pytest.mark.parametrize(
    ("values", "free", "tables", "field", "words"),
    [
        ([1, 70, 2], "a", {}, "data", "Row 2 has the value 70"),
        ([1, 2, 0], "a", {"observation": {"seen": "n > 0"}}, "data", "Row 3 has the value 0"),
        ([1, 30], "a,N=5:9", {}, "data", "Row 2 has the value 30"),
        ([1], "aa", {}, "free", "Did you mean a?"),
        ([1], "a=2:1", {}, "free", "below its upper"),
        ([1], "a=2", {}, "free", "two bounds"),
        ([1], "a,a", {}, "free", "twice"),
        ([1], "N=1:1e9", {}, "N", "STRUCTPOP_MAX_CHAIN_N"),
    ],
)
def test_refusals(values, free, tables, field, words):
    data = structpop.load_data({"value": values}, at=1)
    with pytest.raises(ModelError) as refusal:
        structpop.fit(chain("a", tables=tables, a=2), data, free)
    assert refusal.value.field == field
    assert words in refusal.value.message


def test_the_command_and_the_api_agree(tmp_path, monkeypatch, capsys, configured):
    from flask import Flask

    from service.web.api import api

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mites.csv").write_text(MITES)
    (tmp_path / "model.json").write_text(json.dumps(MITES_MODEL))
    command = ["fit", "model.json", "mites.csv", "--steady", "--free", "k,b=0.1:20"]
    assert main(command) == 0
    printed = json.loads(capsys.readouterr().out)
    FitResult.model_validate(printed)
    assert main([*command, "-o", "fitted.toml"]) == 0
    assert structpop.load_model("fitted.toml").to_dict() == printed["model"]
    assert main(command[:3] + command[4:]) == 2
    assert "--at, or --steady" in capsys.readouterr().err

    server = Flask(__name__)
    server.register_blueprint(api)
    request = {"model": MITES_MODEL, "data": MITE_COUNTS, "time": "steady"}
    client = server.test_client()
    body = json.dumps(request | {"free": {"k": None, "b": [0.1, 20]}})
    assert client.post("/fit", data=body).json == printed
    server.testing = True
    with pytest.raises(ModelError, match="Give columns"):
        client.post("/fit", json=request | {"free": ["k"], "data": "mites.csv"})
