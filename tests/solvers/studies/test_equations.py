import re

import pytest

from solvers.formulas import parse
from solvers.formulas.latex import latex
from solvers.studies.equations import equations
from tests.models import model


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("γ(1 - s)^2/(K_m + s)", r"\frac{\gamma\,(1 - s)^{2}}{K_{m} + s}"),
        ("2*3^s - (t - 1e-7)", r"2 \cdot 3^{s} - (t - 10^{-7})"),
        ("(1 < t <= 2)*choose(n, 2)/n!", r"\frac{{[1 < t \le 2]}\,\binom{n}{2}}{n!}"),
        (
            "1 if t > 1 else 0",
            r"\begin{cases} 1 & \text{if } t > 1 \\ 0 & \text{otherwise} \end{cases}",
        ),
        ("log(s, 3)*total(s)", r"\log_{3}(s)\,\langle s\rangle "),
        ("input + k_on_2 + _x", r"\mathit{input} + k_{\mathrm{on\_2}} + \mathit{\_x}"),
        (
            "λ0 + Δt + é + Α + ð",
            r"\lambda_{0} + \mathit{\Delta t} + \acute{e} + A + \text{[U+00F0]}",
        ),
    ],
)
def test_a_formula_in_latex(text, typeset):
    assert latex(parse(text).tree) == typeset


def test_the_papers_case():
    text = equations(model(parameters={"a": 2}, forward="a*(1 - s)"))
    for part in (
        r"\frac{du_n}{dt} &= N\bigl(",
        r"v(s, t) &= a\,(1 - s) - \frac{s}{2}",
        r"\frac{\partial (v \rho)}{\partial s} &= - 1.25\,\rho",
        r"v(0, t)\,\rho(0, t) &= \frac{1}{2}",
        "c &= 0.8 & v'(c) &= -2.5 & D(c) &= 0.8",
    ):
        assert part in text


def test_counts_feedback_division_and_jumps():
    text = equations(
        model(
            scale="counts",
            forward="40X",
            backward="n",
            division={"rate": "s", "split": "uniform"},
            jumps={"rate": "geometric(j, 2)", "reach": 30},
            variables={"X": {"initial": 1, "rate": "total(s) - X"}},
        )
    )
    for part in (
        r"\frac{du_n}{dt} &= k^+",
        r"\frac{dX}{dt} &= \langle s\rangle  - X & X(0) &= 1",
        r"D(s, t) &= \frac{40\,X}{N} + s + \sum_{j \ne 0} j^{2}",
        r"P(n \mid m) &= \frac{1}{m + 1}",
        r"2 \int_s^1",
        r"\frac{dc}{dt}",
    ):
        assert part in text


def test_a_letter_that_the_model_takes_is_not_used_twice():
    text = equations(model(removal="beta*c", parameters={"β": 1, "c": 2}))
    assert r"\tilde{\beta}_n &= \beta\,c" in text
    assert r"\tilde{c} &= 0.666667" in text


def test_no_name_becomes_a_command():
    names = "input", "write18", "x_end", "βinput", "Ŋ_def"
    text = equations(model(removal=" + ".join(names), parameters=dict.fromkeys(names, 1)))
    commands = set(re.findall(r"\\([A-Za-z]+)", text))
    plain = set(re.findall(r"\\([A-Za-z]+)", equations(model())))
    assert commands - plain == {"mathit", "mathrm"}
    assert text.isascii()
