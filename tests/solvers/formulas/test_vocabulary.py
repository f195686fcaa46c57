import math
import re
from dataclasses import replace

import numpy as np
import pytest

from solvers.errors import ModelError
from solvers.formulas import parse
from solvers.formulas.vocabulary import ARGUMENTS, WORDS
from solvers.system import Problem
from solvers.system.timeline import timeline
from tests.models import model

S, T = 0.04, 3.0  # n = 4


def term(text, **parameters):
    return Problem.of(model(100, removal=text, parameters=parameters)).removal


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("n!", 24),
        ("2n!", 48),
        ("2^t!", 64),
        ("t!^2", 36),
        ("(n + 1)!/n!", 5),
        ("n!=3", 1),
        ("n! == 24", 1),
        ("factorial(n) + factorial(0.5)", 24 + math.sqrt(math.pi) / 2),
        ("lgamma(n + 1)", math.log(24)),
        ("choose(n, 2) + choose(1, 2) + choose(3, -1)", 6),
        ("choose(n - 0.5, n)", 3.5 * 2.5 * 1.5 * 0.5 / 24),
        ("log(n + 4, 2) + log2(n) + floor(log(1000, 10))", 8),
        ("pow(t, 2)", 9),
        ("ceil(t + s) + ceil(t)", 7),
        ("round(2.5) + 10round(-0.5) + round(0.49999999999999994)", -7),
        ("sign(s - 0.5) + sign(0)", -1),
        ("Heaviside(t - 3) + heaviside(-s)", 1),
        ("asin(s) + acos(s) + atan(1) + np.arctan(1)", math.pi),
        ("sinh(asinh(t)) + expm1(log1p(s))", 3.04),
        ("np.exp(-s) + 2math.pi", math.exp(-S) + 2 * math.pi),
        ("1 if t > 2 else 0", 1),
        ("ifelse(t < 2, 1, 5)", 5),
        ("1 if t < 1 else 2 if t < 4 else 3", 2),
        ("2t if s else 3s", 6),
        ("1 + 1 if t < 1 else 2 + 2", 4),
        ("t > 1 and t < 2", 0),
        ("t > 1 or t < 2 and s > 1", 1),
        ("not t > 1 or s < 1", 1),
        ("not not t", 1),
        ("2 and 3", 1),
        ("1/(n - 4) if n > 4 else 7", 7),
        ("ifelse(n < 5, 7, sqrt(n - 5))", 7),
        ("n > 5 and log(n - 5) > 1", 0),
        ("n < 5 or log(n - 5) > 1", 1),
        ("interp(t, 0, 1, 2, 5, 6, 1)", 4),
        ("interp(t, 0,1, 2,5)", 5),
        ("interp(-t, -2, 1, 2, 5)", 1),
        ("interp(t, 0, s, n, 4 + s)", 3.04),
        ("binomial(n, 10,0.5)", 210 / 1024),
    ],
)
def test_functions_words_and_signs(text, value):
    f = term(text)
    assert f(S, T) == pytest.approx(value, rel=1e-14, abs=0)
    np.testing.assert_allclose(f(np.full(3, S), np.full((2, 1), T)), value, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("n!!", "no double factorial"),
        ("√n!", "sqrt(n!) or sqrt(n)!"),
        ("1/2n!", "two readings"),
        ("log(n + 1,2)", "decimal comma"),
        ("log(0.5,2)", "decimal comma"),
        ("ln(n, 2)", "takes one argument"),
        ("poisson(3)", "poisson(n, mean)"),
        ("poisson(n, 2,5)", "Write 2.5"),
        ("1 if t > 2", "has no else"),
        ("(1 if t > 2) else 0", "has no else"),
        ("1 else 2", "has no if"),
        ("if(t > 2, 1, 0)", "ifelse(test, a, b)"),
        ("IF(t > 2, 1, 0)", "ifelse(test, a, b)"),
        ("t > 1 AND t < 2", "Write and, in lower case"),
        ("t > 1 && t < 2", "the word and"),
        ("2*not t", "(not …)"),
        ("t and", "after it"),
        ("interp(t, 0, 1)", "two or more points"),
        ("interp(t, 0, 1, 2, 3, 4)", "two or more points"),
        ("interp(t, 0, 1, 2, 3, 1, 5)", "must rise: 1 follows 2"),
        ("interp(t, 0, 0,5, 1, 2)", "Write 0.5"),
        ("exp(-time)", "write t"),
        ("DiracDelta(t - 1)", "a short window"),
        ("δ(t - 1)", "a short window"),
        ("1 + sech(t)", "1/cosh(x)"),
        ("gamma(n + 1)", "factorial(x - 1)"),
        ("np.nan_to_num(t)", "not a function"),
        ("np.where(t > 1, 1, 0)", "a if test else b"),
    ],
)
def test_a_refusal_says_what_to_write_and_not_to_declare_it(text, advice):
    with pytest.raises(ModelError, match=re.escape(advice)) as caught:
        term(text)
    assert "declare" not in caught.value.message.lower()


@pytest.mark.parametrize("name", [*ARGUMENTS, *WORDS, "heaviside", "np", "math", "time", "sech"])
def test_a_declared_name_wins(name):
    assert term(f"2 {name}(1 + t) + {name} t", **{name: 5})(S, T) == 55


def test_the_function_is_still_at_hand_when_its_name_is_declared():
    assert term("sign*np.sign(-s)", sign=5, np=2)(S, T) == -5
    with pytest.raises(ModelError, match="a product is written with"):
        term("np.k", np=2, k=3)


def test_a_slider_that_hides_a_function_gets_a_hint():
    as_on_the_page = replace(parse("1 + atan(t)", frozenset({"atan"})), declared=frozenset())
    assert "np.atan(…)" in as_on_the_page.hints["atan"]


def test_sides_within_four_ulp_are_equal():
    n = np.arange(101.0)
    assert np.flatnonzero(term("n == 0.07*100").at_classes(n, 0)).tolist() == [7]
    for x in 1.0, 0.3, -2.0, 1e-200:
        ulps = np.arange(-6, 7)
        near = (np.float64(x).view(np.int64) + int(np.sign(x)) * ulps).view(float)
        gap = np.where(abs(ulps) <= 4, 0, ulps)
        for op, test in {"<": gap < 0, "<=": gap <= 0, "==": gap == 0, "!=": gap != 0}.items():
            for text, expected in (f"t {op} x", test), (f"x {op} t", test[::-1]):
                assert term(text, x=x)(0, near).tolist() == expected.tolist()
                assert [term(text, x=x)(0, t) for t in near] == expected.tolist()


@pytest.mark.parametrize(
    ("text", "corners"),
    [
        ("interp(t, 0.5, 1, 1.25, 0, 2, 3)", [0.5, 1.25, 2]),
        ("1 if t > 2 or t < 0.3 else t", [0.3, 2]),
        ("ceil(t)", [1, 2]),
        ("round(t)", [0.5, 1.5, 2.5]),
        ("1 + sign(t - 1.1) + heaviside(t - 2.2)", [1.1, 2.2]),
        ("poisson(t - 1, 2) + binomial(t, 2, 0.5)", [1, 2]),
    ],
)
def test_corners_are_known_to_the_solvers(text, corners):
    line = timeline(Problem.of(model(10, removal=text)), 2.9)
    np.testing.assert_allclose(line.switches, corners, rtol=1e-14)


def test_a_narrow_distribution_is_not_stepped_over():
    line = timeline(Problem.of(model(10, left="normal(t, 370.1, 0.001)")), 1000.0)
    assert np.abs(line.knots - 370.1).min() < 0.002
