"""Random formulas with every function, word and sign, against what must hold of any formula."""

import random
import re
from xml.etree import ElementTree

import numpy as np

from solvers.errors import ModelError
from solvers.formulas import parse
from solvers.formulas.derivatives import derivative
from solvers.formulas.functions import compiled
from solvers.formulas.latex import latex
from solvers.formulas.rewriting import times_n
from solvers.formulas.safe.repairs import Careful
from solvers.formulas.tree import spell
from solvers.formulas.vocabulary import ARGUMENTS

N, DECLARED = 3.0, frozenset({"a"})
S = np.linspace(0.0317, 0.9713, 23)
SHAPES = [
    *(f"({{}}) {sign} ({{}})" for sign in ("+", "-", "*", "/", "^", "<", ">=", "and", "or")),
    *("{} + {}", "{} - {}", "{}*{}", "{}/({})") * 4,
    *("-({})", "(not {})", "({})!", "({})^2", "(({}) if ({}) > 0.4 else {})", "log({}, {})"),
    "interp({}, 0.1, {}, 0.5, 2, 1 + s, {})",
    "interp({}, 0.1, a, 0.5, 2, 1.5, 0)",
    "binomial({}, 3 + {}, s)",
    *(
        f"{name}({', '.join(['{}'] * least)})"
        for name, (least, _) in ARGUMENTS.items()
        if name not in ("total", "interp")
    ),
]


def random_text(choose, depth):
    if not depth:
        return choose(["s", "s", "n", "t", "a", "N", "0.7", "2"])
    shape = choose(SHAPES)
    return shape.format(*(random_text(choose, choose(range(depth))) for _ in range(3)))


def formulas(count, depth=3):
    choose = random.Random(count).choice
    for _ in range(count):
        try:
            yield parse(random_text(choose, depth), DECLARED)
        except ModelError as error:
            assert "not finite" in error.message


def values(s):
    numbers = {"N": N, "a": 1.3, "t": 0.6}
    return {"s": s, "n": N * s} | {name: np.float64(x) for name, x in numbers.items()}


@np.errstate(all="ignore")
def at(tree, s=S):
    return compiled(tree)(values(s)) + 0 * s


@np.errstate(all="ignore")
def test_derivatives_agree_with_differences():
    compared, functions = 0, set()
    for formula in formulas(1200):
        for order in 1, 2:
            f, exact = derivative(formula.tree, order - 1), at(derivative(formula.tree, order))
            fine, coarse = ((at(f, S + h) - at(f, S - h)) / (2 * h) for h in (1e-6, 1e-5))
            size = 1e-6 * (1 + abs(at(f)) + abs(fine))
            smooth = (abs(fine - coarse) < size) & (abs(fine) < 1e6) & np.isfinite(exact + size)
            assert np.all((abs(exact - fine) < size)[smooth]), (spell(formula.tree), order)
            compared += np.count_nonzero(exact[smooth])
            if exact[smooth].any():
                functions.update(re.findall(r"\w+", spell(formula.tree)))
    assert compared > 15_000
    assert functions >= ARGUMENTS.keys() - {"total", "ln", "pow", "ifelse", "factorial"}


def test_the_spelling_reads_back_and_the_markup_is_well_formed():
    for formula in formulas(600):
        again = parse(spell(formula.tree), DECLARED).tree
        np.testing.assert_allclose(at(again), at(formula.tree), rtol=1e-9, atol=1e-12)
        assert parse(spell(again), DECLARED).tree == again
        assert ElementTree.fromstring(formula.mathml).tag == "math"
        typeset = latex(derivative(formula.tree))
        assert typeset.count("{") == typeset.count("}")
        assert typeset.count(r"\left") == typeset.count(r"\right")


@np.errstate(all="ignore")
def test_wide_numbers_agree_with_floats_where_those_hold():
    for formula in formulas(400, depth=2):
        plain = at(formula.tree)
        wide = Careful(values(S), frozenset(), limits=False).value(formula.tree) + 0 * S
        holds = np.isfinite(plain)
        np.testing.assert_allclose(wide[holds], plain[holds], rtol=1e-12, atol=1e-14)


def test_a_formula_in_the_other_scale_is_the_same_to_rounding():
    for formula in formulas(500, depth=2):
        for power in 1, -1:
            rewritten = parse(times_n(spell(formula.tree), DECLARED, power), DECLARED).tree
            expected = at(formula.tree) * N**power
            np.testing.assert_allclose(at(rewritten), expected, rtol=1e-9, atol=1e-12)
