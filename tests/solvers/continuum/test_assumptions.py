import re

import numpy as np
import pytest

from solvers.continuum.assumptions import check
from solvers.system import Problem
from tests.models import codes, model, solved

BISTABLE = {
    "forward": "(0.12 + 4*s^4/(0.55^4 + s^4))*(1 - s)",
    "backward": "s",
    "removal": 0,
    "left": 0,
}


def broken(**terms):
    return {a.code: a for a in check(Problem.of(model(**terms)), 10.0) if not a.holds}


def test_the_papers_case_meets_them_all():
    assert broken() == {}
    assert solved(model(), [1], ["discrete", "outer", "composite", "corrected"]).notices == ()


@pytest.mark.parametrize(
    ("terms", "code", "doubted"),
    [
        ({"forward": "1.2 - s"}, "open-ends", "corrected"),
        ({"backward": 0}, "end-holds-mass", "outer"),
        ({"removal": 1e4}, "end-holds-mass", "composite"),
        ({"forward": "(1/N + s)*(1 - s)"}, "end-holds-mass", "composite"),
        ({"forward": "(1 - s)*(1 + 2s)"}, "not-monotone", None),
        (BISTABLE, "unstable-stagnation", "composite"),
        ({"forward": "(1 - s)*(1 + sin(t)/2)"}, "fast-stagnation", "composite"),
        ({"removal": "1 + (s > 0.5)"}, "uneven-rates", "corrected"),
        ({"removal": "1 + N*(n == 7)"}, "uneven-rates", "composite"),
        ({"forward": "(1 - s)*(1 + (s > 0.3))"}, "uneven-rates", "composite"),
        ({"forward": "(1 - s)*(2 + sin(n))"}, "rough-rates", None),
        ({"density": "N*(n == 7)"}, "rough-start", "outer"),
        ({"proliferation": "s"}, "further-terms", None),
    ],
)
def test_a_broken_one_is_named_and_reaches_the_curves_that_it_puts_in_doubt(terms, code, doubted):
    assert code in broken(**terms)
    if doubted:
        notices = solved(model(**terms), [3], [doubted], classes=[5]).notices
        assert any(n.code == code and doubted in n.methods for n in notices)


def test_a_slowly_moving_point_is_within_the_theory():
    assert broken(forward="(1 - s)*(1 + sin(t/50)/2)") == {}


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"forward": "(1 - s)*(2 + sin(n))"}, "rough-rates"),
        ({"density": "1 + sin(n^2)"}, "rough-start"),
    ],
)
def test_a_model_with_no_continuum_gets_its_chain_and_the_reason(terms, code):
    solution = solved(model(100, **terms), [1], ["discrete", "outer", "composite"])
    assert list(solution.density) == ["discrete"]
    assert code in codes(solution)


def test_the_switching_time_is_the_chains_mean_first_passage_time():
    N = 2000
    problem = Problem.of(model(N, **BISTABLE))
    finding = broken(N=N, **BISTABLE)["unstable-stagnation"].finding
    stated = float(re.search(r"t = (\S+) on", finding)[1])
    n = np.arange(N // 2)
    up, down = N * problem.forward.at_classes(n, 0), N * problem.backward.at_classes(n + 1, 0)
    weight = np.append(1, np.cumprod(up / down))[:-1]
    passage = (np.cumsum(weight) / (up * weight))[N // 8 :].sum()
    assert stated == pytest.approx(passage, rel=0.25)
