import pytest

from solvers.formulas.rewriting import times_n


@pytest.mark.parametrize(
    ("scaled", "counts"),
    [
        ("kb*s", "kb*n"),
        ("kf*(1 - s)", "kf*(N - n)"),
        ("0.5*s*(1 - s)", "0.5*n*(1 - n/N)"),
        ("kb*s/(K + s)", "kb*n/(K + n/N)"),
        ("kf*(1 - s)/(K + 1 - s)", "N*kf*(1 - s)/(K + 1 - s)"),
        ("a*s + b*s*total(s)", "a*n + b*n*total(s)"),
        ("s if t > 1 else 0", "n if t > 1 else 0"),
        ("40/N", "40"),
        ("min(n, c)/N", "min(n, c)"),
        ("b*(k + n)/(N*(1 + b))", "b*(k + n)/(1 + b)"),
        ("n == 1", "N*(n == 1)"),
        ("1", "N"),
        ("0", "0"),
    ],
)
def test_a_formula_is_rewritten_as_its_author_would_and_back(scaled, counts):
    assert times_n(scaled, frozenset(), 1) == counts
    assert times_n(counts, frozenset(), -1) == scaled


def test_declared_names_keep_their_meaning():
    assert times_n("2ε", frozenset(), 1) == "2"
    assert times_n("2ε", frozenset({"eps"}), 1) == "2*N*eps"
    assert times_n("log*ln(1 + s)", frozenset({"log"}), 1) == "N*(log*ln(1 + s))"
    assert times_n("ifelse(t, if, 1)", frozenset({"if"}), -1) == "(ifelse(t, if, 1))/N"
