"""Each curve's error, against the formula worked out here from the chain at the same N."""

import io
import json

import numpy as np
import pytest

import structpop
from service import judging, solving
from solvers.studies.estimates import carried
from tests.models import model

TIMES = [0.3, 1, 4]
CLOSED = {"removal": 0, "left": 0}


def true_error(case, times, method="composite"):
    density = structpop.solve(case, times, ["discrete", method]).density
    chain, gap = density["discrete"], np.abs(density[method] - density["discrete"])
    return np.maximum(gap.max(axis=1) / chain.max(axis=1), gap.sum(axis=1) / chain.sum(axis=1))


def doubts(result):
    return {(n.code, method) for n in result.notices if n.kind == "doubt" for method in n.methods}


@pytest.mark.parametrize("methods", [["composite"], ["discrete", "composite"]])
@pytest.mark.parametrize("asked", [{}, {"window": (0.1, 0.2)}, {"points": 3}])
def test_it_is_over_all_classes_whatever_is_asked(methods, asked):
    result = structpop.solve(model(300), TIMES[::-1], methods, **asked)
    np.testing.assert_allclose(result.errors["composite"], true_error(model(300), TIMES)[::-1])
    assert result.errors_measured
    assert (result.moments is None) == ("discrete" not in methods)


def test_a_long_film_is_judged_on_a_sample_to_two_digits():
    times = np.linspace(0.1, 3, 60)
    result = structpop.solve(model(8000), times, points=5)
    np.testing.assert_allclose(result.errors["composite"], true_error(model(8000), times), 0.01)


def test_the_outer_solution_answers_only_for_the_outer_regions():
    result = structpop.solve(model(2000), [0.5])
    assert result.errors["outer"] < 0.01 < 0.1 < true_error(model(2000), [0.5], "outer")
    assert not doubts(result)


def test_a_doubt_follows_from_the_error_and_splits_a_notice():
    coarse = structpop.solve(model(10, backward="s/2 + 0.01"), [0.5], ["composite", "corrected"])
    for method, error in coarse.errors.items():
        assert any(name == method for _, name in doubts(coarse)) == (error[0] > 0.05)
    assert doubts(structpop.solve(model(10), [0.5], ["composite"]))
    fine = structpop.solve(model(1000, backward="s/2 + 0.01"), [0.5], ["corrected"])
    assert {notice.kind for notice in fine.notices} == {"note"}


def test_an_empty_population_has_no_error_and_no_doubt():
    result = structpop.solve(model(50, density=0, left="t > 1"), [0, 0.5], ["composite"])
    assert json.loads(structpop.export(result, "json"))["errors"] == {"composite": [None, None]}
    assert not doubts(result)


def counts(forward, backward, density):
    return CLOSED | {
        "scale": "counts",
        "forward": forward,
        "backward": backward,
        "density": density,
    }


@pytest.mark.parametrize(
    "terms",
    [
        {},
        counts("20", "n", "n == 0"),
        counts("9000", "n", "n == 0"),
        counts("n*(1.5 - n/24000)", "n/2", "n == 1500"),
        counts("12000/(1 + total(n)/6000)", "n", "n == 0"),
    ],
)
@pytest.mark.slow_after(1)
def test_an_estimate_is_within_a_factor_of_three(terms, configured):
    case = model(30_000, **terms)
    truth = true_error(case, TIMES)
    configured(max_chain_n=10_000)
    result = structpop.solve(case, TIMES, ["composite"], points=2)
    found = result.errors["composite"]
    assert not result.errors_measured
    assert np.all((np.abs(np.log(found / truth)) < np.log(3)) | (np.maximum(found, truth) < 0.002))


def test_at_the_largest_N_the_papers_case_is_not_doubted():
    result = structpop.solve(model(10**12), [0.5, 2], points=2)
    assert np.all(result.errors["composite"] < 1e-5)
    assert not doubts(result)


def test_an_error_that_cannot_be_had_is_a_doubt(monkeypatch):
    monkeypatch.setattr(judging, "ESTIMATE_SECONDS", -1)
    result = structpop.solve(model(10**9), [1], ["composite"], points=2)
    assert np.isnan(result.errors["composite"]).all()
    assert doubts(result) == {("unchecked", "composite")}


@pytest.mark.parametrize(
    ("small", "large", "onwards"),
    [(0.04, 0.02, 0.01), (0.16, 0.01, 0.005), (0.21, 0.2, 0.2), (0.1, 0.2, 0.4), (0.4, 0.8, 1)],
)
def test_a_trend_is_no_better_than_seen_or_than_the_methods_order(small, large, onwards):
    found = carried(np.array([small]), np.array([large]), (100, 400, 1600), "composite")
    assert found == pytest.approx([onwards])


def test_exports_carry_the_errors():
    result = structpop.solve(model(50), TIMES)
    arrays = np.load(io.BytesIO(structpop.export(result, "npz")))
    np.testing.assert_array_equal(arrays["errors.composite"], result.errors["composite"])
    assert list(arrays["notice_kinds"]) == [notice.kind for notice in result.notices]


def test_a_continuum_method_that_is_stuck_lets_the_chain_through(monkeypatch):
    monkeypatch.setattr(solving, "GIVE_UP_SECONDS", -1)
    result = structpop.solve(model(77), [1], ["discrete", "composite"])
    assert list(result.density) == ["discrete"]
    assert [(notice.code, notice.kind) for notice in result.notices] == [("gave-up", "left-out")]
