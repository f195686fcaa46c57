import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.errors import ModelError
from solvers.formulas import canonical, display, parse, parse_number
from solvers.formulas.tree import spell
from solvers.system import Problem
from tests.models import model

PARAMETERS = {"a": 2, "E": 5, "I": 3, "gamma": 1.5, "lambda": 7, "beta0": 4, "Ksin": 6}
S, T = 0.4, 3.0


def term(text, **parameters):
    return Problem.of(model(50, forward=text, parameters=PARAMETERS | parameters)).forward


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a(1+s)", 2.8),
        ("a[1+s](1-s)", 1.68),
        ("3s t", 3.6),
        ("5s^2(1-s)^2", 0.288),
        ("s^2 t", 0.48),
        ("s²t", 0.48),
        ("a(1-s)^2", 0.72),
        ("sin(s)^2 + COS(s)**2", 1),
        ("a·s − s×½ ÷ 2", 0.7),
        ("𝑠⁻¹", 2.5),
        ("√(s + 0.6)", 1),
        ("-a^2", -4),
        ("-a s", -0.8),
        ("a*-s", -0.8),
        ("a^-1", 0.5),
        ("a^a^3", 256),
        ("6/3/2", 1),
        ("6/3*2", 4),
        ("2s/4", 0.2),
        ("1 - s - s", 0.2),
        ("3E-1 + 3E", 15.3),
        ("2e", 2 * math.e),
        ("π I", 3 * math.pi),
        ("γ lambda + λ", 17.5),
        ("β₀", 4),
        ("Ksin*sin(0)", 0),
        ("ε n", 0.4),
        ("ln(e) + log10(100)", 3),
        ("2 < t ≤ 3", 1),
        ("4 > t > 3", 0),
        ("n == 20", 1),
        ("1 + 1 != 2", 0),
        ("step(0) + step(-1e-9)", 1),
        ("mod(-1, 3) + floor(2.5)", 4),
        ("min(3, s, 1) + max(0,2*s)", 1.2),
        ("erf(s) + erfc(s)", 1),
    ],
)
def test_a_formula_means_what_a_mathematician_means(text, value):
    assert term(text)(S, T) == pytest.approx(value, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("3/4t", "3/(4*t) or (3/4)*t"),
        ("1/-2s", "two readings"),
        ("a/(1+s)(1-s)", "two readings"),
        ("e^-3s", "e^(-3*s) or e^(-3)*s"),
        ("s^2t", "two readings"),
        ("s^a(1-s)", "two readings"),
        ("√2s", "sqrt(2*s) or sqrt(2)*s"),
        ("1,25*s", "Write 1.25"),
        ("exp(0,5)", "Write 0.5"),
        ("max(0, 1 - 0,5*s)", "Write 0.5"),
        ("2 500", "two numbers side by side"),
        ("1.2.3", "two numbers side by side"),
        ("a*(1 + (s)", "“(” at character 3 is never closed"),
        ("(s]", "closed by “]”"),
        ("s)", "never opened"),
        ("s +", "“+” at character 3 needs"),
        ("* s", "before it"),
        ("sin s", "sin(s)"),
        ("mod(n)", "takes two arguments"),
        ("", "empty"),
        ("k = s", "right-hand side"),
        ("s.__class__", "no attributes"),
        ("__import__('os')", "no meaning"),
        ("sᵗ", "no meaning"),
        ("1 - y", "structure variable is s"),
        ("γs", "γ*s"),
        ("f(s)", "no function here"),
        ("hill(1 - s, 0.5, 2)", "hill is not a function"),
        ("gama", "Did you mean gamma?"),
        ("8^8^8^8", "not finite"),
        ("1e400*s", "not finite"),
        ("total(total(s))", "inside a total"),
        ("(" * 500 + "s" + ")" * 500, "nested"),
        ("s" + "/a" * 500, "nested"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(text, advice):
    with pytest.raises(ModelError, match=re.escape(advice)) as caught:
        term(text)
    assert caught.value.field == "rates.forward"


def test_a_declared_name_wins_over_a_function_or_a_constant():
    assert term("exp(s) + e + eps + pi", exp=10, e=1, ε=2, pi=3)(S, T) == 10
    assert term("ε", epsilon=9)(S, T) == 9


def test_names_leave_out_the_constants_and_look_inside_totals():
    assert parse("pi*e*ε*k + total(w*s)").names == {"N", "k", "w", "s"}
    assert canonical("µ_max") == "mu_max"
    assert display("gamma2") == "γ2"


@pytest.mark.parametrize(
    ("text", "value"), [("1e-4", 1e-4), ("−2", -2), ("1/4", 0.25), (" .5 ", 0.5)]
)
def test_a_box_reads_numbers_as_people_type_them(text, value):
    assert parse_number(text, "box") == value


@pytest.mark.parametrize("text", ["0,5", "", "nan", "inf", "s", "1/0", "1 000", "ε"])
def test_a_box_refuses_what_it_could_misread(text):
    with pytest.raises(ModelError, match=r"^box: "):
        parse_number(text, "box")


@pytest.mark.parametrize(
    "text",
    [
        "s^a/(0.3^a + s^a)",
        "sqrt(1 + s)*exp(-t*s) + log10(2 + n)",
        "tan(s) + tanh(3s) - sinh(s)cosh(s) + erf(s)erfc(s^2)",
        "abs(s - 0.55)^3 + min(s^2, 0.2, 1 - s) + max(0, s - 0.3)^2",
        "mod(3s^2, 0.7)*(s > 0.2) + floor(3s)*s + a^s",
    ],
)
def test_derivatives_agree_with_differences(text):
    f, s, h = term(text), np.array([0.11, 0.37, 0.62, 0.9]), 1e-6
    for order in 1, 2:
        difference = (f.derivative(s + h, T, order - 1) - f.derivative(s - h, T, order - 1)) / (
            2 * h
        )
        np.testing.assert_allclose(f.derivative(s, T, order), difference, rtol=1e-6, atol=1e-7)


def test_a_power_has_its_derivatives_at_zero():
    assert term("s^a").derivative(0.0, 0.0, 1) == 0
    assert term("s^a").derivative(0.0, 0.0, 2) == 2
    assert term("s^a", a=1).derivative(0.0, 0.0, 2) == 0


def test_the_typeset_form_keeps_the_structure():
    root = ElementTree.fromstring(parse("γ(1 - s)^2/(K_m + s) < 1").mathml)
    top, bottom = ("".join(part.itertext()) for part in root.find(".//mfrac"))
    assert (top, bottom) == ("γ(1−s)2", "Km+s")


FORMULAS = st.recursive(
    st.sampled_from(["s", "t", "a", "2", "0.5", "1e-3"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*/^<"), inner).map("({0[0]}){0[1]}({0[2]})".format)
        | st.tuples(st.sampled_from(["-", "sin", "exp", "abs"]), inner).map("{0[0]}({0[1]})".format)
    ),
    max_leaves=10,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(FORMULAS)
def test_the_standard_spelling_has_the_same_value_and_the_markup_is_well_formed(text):
    try:
        first = term(text)
    except ModelError as error:
        assert "not finite" in error.message
        return
    np.testing.assert_allclose(term(spell(first.formula.tree))(S, T), first(S, T), rtol=1e-12)
    assert ElementTree.fromstring(first.formula.mathml).tag == "math"
