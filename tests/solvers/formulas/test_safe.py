import math

import numpy as np
import pytest
from scipy import special, stats

from solvers.errors import ModelError
from solvers.system import Problem
from solvers.system.validity import check_terms, limit_notices
from tests.models import model

N = 100


def problem(text, size=N, **parameters):
    variables = {"X": {"initial": 0, "rate": 1}} if "X" in text else {}
    return Problem.of(model(size, removal=text, parameters=parameters, variables=variables))


def term(text, size=N, **parameters):
    return problem(text, size, **parameters).removal


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("exp(t)/(1 + exp(t))", special.expit),
        ("exp(t)/(1 + 2exp(t))", lambda t: 1 / (2 + np.exp(-t))),
        ("1/(1 + exp(t + 5))*exp(t)", lambda t: special.expit(t + 5) / math.exp(5)),
        ("exp(t)/sqrt(1 + exp(2t))", lambda t: np.sqrt(special.expit(2 * t))),
        ("exp(-t)/(exp(-t) + exp(-t - 1))", lambda t: special.expit(1) + 0 * t),
        ("log(1 + exp(t))", lambda t: np.logaddexp(0, t)),
        (
            "log1p(expm1(t)) + log10(cosh(t)/exp(t))",
            lambda t: t + np.log10((1 + np.exp(-2 * t)) / 2),
        ),
        ("sinh(t)/cosh(t)", np.tanh),
        ("t^400/(2^400 + t^400)", lambda t: special.expit(400 * np.log(t / 2))),
        ("exp(t)*exp(-exp(t))", lambda t: np.exp(t - np.exp(np.minimum(t, 700)) - t * (t > 700))),
        ("exp(t^2)*erfc(t)", special.erfcx),
        ("min(exp(t), exp(2t))/max(2exp(t), 1) + (exp(2t) > exp(t))", lambda t: 1.5 + 0 * t),
    ],
)
def test_a_finite_value_is_not_lost_to_an_overflow_on_the_way(text, exact):
    t = np.array([0.5, 30, 301, 400, 706, 709.5, 744, 1000, 1e5, 1e9])
    np.testing.assert_allclose(term(text)(0.0, t), exact(t), rtol=1e-12)
    np.testing.assert_allclose([term(text)(0.0, x) for x in t], exact(t), rtol=1e-12)


def test_textbook_distributions_hold_past_the_largest_factorial():
    n = np.arange(3001.0)
    for text, exact in {
        "exp(-900)*900^n/n!": stats.poisson.pmf(n, 900),
        "60^n/n!*exp(-60)": stats.poisson.pmf(n, 60),
        "choose(N, n)*0.3^n*0.7^(N - n)": stats.binom.pmf(n, 3000, 0.3),
        "poisson(n + 1, 3)/poisson(n, 3)": 3 / (n + 1),
    }.items():
        np.testing.assert_allclose(
            term(text, 3000).at_classes(n, 0), exact, rtol=1e-10, atol=1e-290
        )


def test_a_derivative_is_not_lost_to_an_overflow():
    s = np.array([0.0, 0.499, 0.9, 1.0])
    p, q = special.expit(4000 * (s - 0.5)), special.expit(-4000 * (s - 0.5))
    for text in "exp(4000(s - 0.5))/(1 + exp(4000(s - 0.5)))", "1/(1 + exp(4000(0.5 - s)))":
        np.testing.assert_allclose(term(text).derivative(s, 0.0), 4000 * p * q, atol=1e-11)
        np.testing.assert_allclose(
            term(text).derivative(s, 0.0, 2), 16e6 * p * q * (q - p), atol=1e-7
        )


@pytest.mark.parametrize(
    ("text", "n", "t", "limit"),
    [
        ("s/(exp(s) - 1)", 0, 0, 1),
        ("n/(1 - exp(-n/5))", 0, 0, 5),
        ("1 + sin(t)/t", 0, 0, 2),
        ("(1 - cos(t))/t^2", 0, 0, 0.5),
        ("(1 - exp(-1e6t))/t", 0, 0, 1e6),
        ("(t - 1.3)/(exp(t - 1.3) - 1)", 0, 1.3, 1),
        ("(s - 0.3)/(1 - exp(-10(s - 0.3)))", 30, 0, 0.1),
        ("sin(pi s)/(1 - s)", N, 0, math.pi),
        ("(1 - s^2.5)/(1 - s)", N, 0, 2.5),
        ("1/s - 1/(exp(s) - 1)", 0, 0, 0.5),
        ("-s*log(s)", 0, 0, 0),
        ("1 + (1 - s)log(1 - s)", N, 0, 1),
        ("1 + sqrt(s)*log(s)", 0, 0, 1),
        ("sqrt(s)/(2sqrt(s) + s)", 0, 0, 0.5),
        ("exp(-1/t)/t^2", 0, 0, 0),
        ("(1 - exp(-s*t))/s", 0, 3, 3),
        ("(1 - cos(n*t))/n^2", 0, 3, 4.5),
        ("s/(s + t)", 0, 0, 0),
        ("(n > 0)*s/(exp(s) - 1)", 0, 0, 0),
        ("(n > 5)/n", 0, 0, 0),
        ("2 + X*sin(t)/t", 0, 0, 2.5),
    ],
)
def test_a_limit_is_taken_with_a_note(text, n, t, limit):
    made = problem(text)
    assert made.removal.at_classes(n, t, {"X": 0.5}) == pytest.approx(limit, rel=1e-13, abs=0)
    check_terms(made, 4.0)
    (notice,) = limit_notices(made, 4.0)
    assert (notice.code, notice.kind) == ("limit-taken", "note")
    assert "rates.removal" in notice.message and f"(class {n})" in notice.message


@pytest.mark.parametrize("text", ["s/(1 + s)", "exp(t)/(1 + exp(t))", "1/n if n > 0 else 0"])
def test_no_note_without_a_limit(text):
    assert limit_notices(problem(text), 1000.0) == ()


@pytest.mark.parametrize(
    "text",
    [
        "(n > 0)/n",
        "-(n > 0)*log(s)",
        "s/s^2",
        "(1 - cos(s))/s^3",
        "(1 - cos(s*(1 + t)))/s^3",
        "2 + abs(s - 0.5)/(s - 0.5)",
        "sqrt(s - 1e-9)",
        "exp(1000 + s)",
    ],
)
def test_what_has_no_value_is_still_refused(text):
    with pytest.raises(ModelError, match="not finite") as caught:
        check_terms(problem(text), 1.0)
    assert ("1/n if n > 0 else 0" in caught.value.message) == (">" in text)


def test_a_model_with_jumps_has_its_notes_too():
    jumps = {"rate": "geometric(j, 2)", "reach": 5}
    assert len(limit_notices(Problem.of(model(20, left="sinh(t)/t", jumps=jumps)), 1.0)) == 1


def test_a_nought_over_nought_of_the_feedback_is_not_guessed():
    assert np.isnan(term("X/t")(0.5, 0.0, {"X": 0.0}))
    assert np.isnan(term("s*X/X")(0.5, 1.0, {"X": 0.0}))


def test_a_formula_and_its_slopes_keep_their_digits_beside_a_limit():
    s = np.append(0, np.geomspace(1e-30, 0.5, 200))
    bernoulli = np.polynomial.Polynomial(special.bernoulli(20) / special.factorial(np.arange(21)))
    f = term("(1 + t)*s/(exp(s) - 1)")
    for order, tolerance in enumerate([1e-13, 1e-11, 1e-8]):
        np.testing.assert_allclose(
            f.derivative(s, 1.0, order), 2 * bernoulli.deriv(order)(s), tolerance
        )


@pytest.mark.parametrize(
    ("text", "s", "value"),
    [
        ("sqrt(s)", -1e-17, 0),
        ("(2s)^1.5", -1e-15, 0),
        ("sqrt(n)", -1e-15, 0),
        ("sqrt(1 - s^2)", 1 + 2e-16, 0),
        ("sqrt(0.3 - 3s)", 0.1, 0),
        ("sqrt(sin(pi*t))", 0.0, 0),
        ("acos(s)", 1 + 2e-16, 0),
        ("s*log(s)", -1e-17, -1e-17 * math.log(1e-17)),
        ("1 + X^0.5", 0.5, 1),
        ("poisson(n, X)", 0.0, 1),
    ],
)
def test_rounding_does_not_take_an_argument_out_of_its_domain(text, s, value):
    assert term(text)(s, 2.0, {"X": -1e-16}) == value
