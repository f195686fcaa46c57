"""A model's equations as LaTeX: the chain, the outer equation, c and the inner equations.

In the text here, @rho stands for a letter of the theory. It is set last, with a tilde if the model
has taken that letter for a name of its own. No typeset formula has an @.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from solvers.errors import NotApplicable
from solvers.flow.coefficients import coefficients_of
from solvers.flow.periodic import period_of
from solvers.formulas.derivatives import ONE, ZERO, derivative
from solvers.formulas.latex import latex, summand
from solvers.formulas.rewriting import rescaled, substituted
from solvers.formulas.tree import Name, Node, Number, apply
from solvers.model import Model
from solvers.model.scale import power_of
from solvers.system import Problem
from solvers.system.switches import changes
from solvers.tolerances import JUMP

_GRID = np.linspace(0, 1, 1025)
_MAX_POINTS = 12  # of stagnation: more are not listed
_VALUES_IN_A_ROW = 4
_LINE = 120  # characters of LaTeX, with a command as one, that seldom overrun a line of print
_SHORT = 60  # characters of LaTeX: a longer formula is named in an equation, and not written out
_LETTERS = {
    "rates.forward": "k^+",
    "rates.backward": "k^-",
    "rates.removal": "@beta",
    "rates.proliferation": "@p",
    "division.rate": "@B",
    "recruitment.distributed": "@h",
}
_SPLITS = {
    "binomial": r"2^{-@m} \binom{@m}{n}",
    "half": r"\tfrac12 [n = \lfloor @m/2 \rfloor] + \tfrac12 [n = \lceil @m/2 \rceil]",
    "uniform": r"\frac{1}{@m + 1}",
}
_BREAK = " \\\\\n  "
_IN_TIME = r"\frac{\partial @rho}{\partial t}"


def equations(model: Model) -> str:
    """Paragraphs and displays for the body of a document that loads amsmath."""
    taken = {latex(Name(name)) for name in (*model.parameters, *model.variables)}

    def letter(match: re.Match[str]) -> str:
        plain = latex(Name(match[1]))
        return rf"\tilde{{{plain}}}" if plain in taken else plain

    parts = ("\n".join(part(model)) for part in (_chain, _outer, _stagnation, _inner))
    return (
        re.sub("@([A-Za-z]+)", letter, "\n\n".join(["% Needs the package amsmath.", *parts])) + "\n"
    )


def _display(*rows: str) -> str:
    return "\\begin{align*}\n  " + _BREAK.join(rows) + "\n\\end{align*}"


def _wrapped(start: str, terms: Iterable[str]) -> str:
    """`start` and the sum of the terms, each with its sign, on as many lines as it needs."""
    first, *later = [*terms] or ["0"]
    lines = [f"{start} {first.removeprefix('+ ')}"]
    for term in later:
        if len(re.sub(r"\\[a-z]+", "_", lines[-1] + term)) > _LINE:
            lines.append(r"&\quad")
        lines[-1] += f" {term}"
    return _BREAK.join(lines)


def _typed(model: Model, field: str) -> Node:
    return model.formulas[field].tree if field in model.formulas else ZERO


def _has(model: Model, field: str) -> bool:
    return _typed(model, field) != ZERO


def _scaled(model: Model, field: str) -> Node:
    """A term of the continuum, as a formula in s."""
    tree, power = _typed(model, field), power_of(model, field)
    if power and tree != ZERO:
        tree = rescaled(tree, power, model.formulas[field].declared)
    return substituted(tree, {"n": apply("*", Name("N"), Name("s"))})


def _recruits(model: Model, side: str) -> str:
    s, n = (ZERO, ZERO) if side == "left" else (ONE, Name("N"))
    return latex(substituted(_typed(model, f"recruitment.{side}"), {"s": s, "n": n}))


def _chain(model: Model) -> Iterator[str]:
    yield r"\noindent\textbf{The chain.} For the classes $n = 0, \dots, N$, with $s = n/N$,"
    yield _display(*_chain_equation(model))
    yield "where a step out of the chain has the rate 0, and otherwise"
    yield _display(*_definitions(model))
    if model.variables:
        yield "The variables follow"
        yield _display(*(_variable(model, name) for name in model.variables))
    yield "Square brackets are 1 where their condition holds, and else 0."
    if any(formula.totals for formula in model.formulas.values()):
        yield r"Angle brackets are totals: $\langle \cdot \rangle = \sum_n (\cdot)\,@u_n$,"
        yield r"which is $\int_0^1 (\cdot)\,@rho\,ds$ in the continuum."
    values = {"N": model.N} | {name: p.value for name, p in model.parameters.items()}
    pairs = [f"{latex(Name(name))} &= {latex(Number(x))}" for name, x in values.items()]
    rows = range(0, len(pairs), _VALUES_IN_A_ROW)
    yield "The values are"
    yield _display(*(" & ".join(pairs[row : row + _VALUES_IN_A_ROW]) for row in rows))


def _chain_equation(model: Model) -> Iterator[str]:
    N = "" if model.in_counts else "N"
    hops = r"k^+_{n-1} @u_{n-1} + k^-_{n+1} @u_{n+1} - (k^+_n + k^-_n)\,@u_n"
    yield r"\frac{d@u_n}{dt} &= " + (rf"N\bigl({hops}\bigr)" if N else hops)
    local = {
        "rates.removal": "- @beta_n @u_n",
        "rates.proliferation": "+ @p_n @u_n",
        "recruitment.distributed": "+ @h_n/N" if N else "+ @h_n",
        "recruitment.left": r"+ @f\,[n = 0]",
        "recruitment.right": r"+ @g\,[n = N]",
    }
    distant = {
        "jumps.rate": f"+ {N}" + r"\sum_{j \ne 0} (@w_{j,n-j}\,@u_{n-j} - @w_{j,n}\,@u_n)",
        "division.rate": r"- @B_n @u_n + 2 \sum_{@m = n}^N @P(n \mid @m)\,@B_{@m} @u_{@m}",
    }
    for terms in local, distant:
        if present := [term for field, term in terms.items() if _has(model, field)]:
            yield r"&\quad " + " ".join(present)


def _definitions(model: Model) -> Iterator[str]:
    for field, letter in _LETTERS.items():
        if _has(model, field) or letter.startswith("k"):
            yield f"{letter}_n &= {latex(_typed(model, field))}"
    for side, letter in ("left", "@f"), ("right", "@g"):
        if _has(model, f"recruitment.{side}"):
            yield f"{letter} &= {_recruits(model, side)}"
    if model.jumps and _has(model, "jumps.rate"):
        rate = latex(_typed(model, "jumps.rate"))
        yield rf"@w_{{j,n}} &= {rate} \qquad \text{{for }} \lvert j \rvert \le {model.jumps.reach}"
    if model.division and _has(model, "division.rate"):
        yield r"@P(n \mid @m) &= " + _SPLITS[model.division.split]
    start = latex(_typed(model, "initial.density"))
    yield f"@u_n(0) &= {start}" if model.in_counts else rf"N\,@u_n(0) &= {start}"


def _variable(model: Model, name: str) -> str:
    rate, start = (latex(_typed(model, f"variables.{name}.{key}")) for key in ("rate", "initial"))
    letter = latex(Name(name))
    return rf"\frac{{d{letter}}}{{dt}} &= {rate} & {letter}(0) &= {start}"


def _moment(model: Model, power: int, order: int = 0) -> Iterator[str]:
    """The terms of Σ jᵖ·wⱼ over the hops and the jumps, which is v or D, or of its slope."""
    fields = "rates.forward", "rates.backward", "jumps.rate"
    forward, backward, jumps = (derivative(_scaled(model, field), order) for field in fields)
    if forward != ZERO:
        yield summand(forward)
    if backward != ZERO:
        yield summand(apply("neg", backward) if power == 1 else backward)
    if jumps != ZERO:
        weight = Name("j") if power == 1 else apply("^", Name("j"), Number(power))
        yield r"+ \sum_{j \ne 0} " + latex(apply("*", weight, jumps))


def _gains(model: Model) -> Iterator[str]:
    """What the continuum gains and loses at a place: by its own terms, and from mothers."""
    shapes = {
        "rates.removal": r"- {}\,@rho",
        "rates.proliferation": r"+ {}\,@rho",
        "division.rate": r"- {}\,@rho",
        "recruitment.distributed": "+ {}",
    }
    for field, shape in shapes.items():
        if _has(model, field):
            yield shape.format(_factor(model, field))
    if model.division and _has(model, "division.rate"):
        if model.division.split == "uniform":
            yield r"+ 2 \int_s^1 \frac{@B(@z, t)\,@rho(@z, t)}{@z}\,d@z"
        else:
            yield r"+ 4\,@B(2s, t)\,@rho(2s, t)\,[2s < 1]"


def _factor(model: Model, field: str) -> str:
    """A term's formula if that is short, or else its letter."""
    formula = latex(_scaled(model, field), 2)
    if len(formula) <= _SHORT and not formula.startswith("-"):
        return formula
    letter = f"{_LETTERS[field]}(s, t)"
    return rf"N\,{letter}" if power_of(model, field) else letter


def _outer(model: Model) -> Iterator[str]:
    yield r"\noindent\textbf{The outer equation.} With $@eps = 1/N$ and $@rho(s, t) = N\,@u_n$,"
    if (period := period_of(Problem.of(model))) > 1:
        yield f"the drift $@v$ and the spread $@D$ are those of the walk through the {period}"
        yield "classes after which the rates repeat. Every other term is its mean over such a walk."
    else:
        yield "the drift, its slope and the spread are"
        yield _display(
            _wrapped("@v(s, t) &=", _moment(model, 1)),
            _wrapped("@v'(s, t) &=", _moment(model, 1, order=1)),
            _wrapped("@D(s, t) &=", _moment(model, 2)),
        )
    yield "Outside the layers, to leading order,"
    yield _display(
        _wrapped(_IN_TIME + r" + \frac{\partial (@v @rho)}{\partial s} &=", _gains(model)),
        f"@rho(s, 0) &= {latex(_scaled(model, 'initial.density'))}",
        rf"@v(0, t)\,@rho(0, t) &= {_recruits(model, 'left')} \qquad \text{{if }} @v(0, t) > 0",
        rf"-@v(1, t)\,@rho(1, t) &= {_recruits(model, 'right')} \qquad \text{{if }} @v(1, t) < 0",
    )


def _drift_changes(model: Model) -> bool:
    return not all(term.is_constant for term in Problem.of(model).drift_rates)


def _stagnation(model: Model) -> Iterator[str]:
    yield r"\noindent\textbf{Stagnation points.} The drift vanishes at $s = @c$,"
    yield "which is stable if $@v'(@c, t) < 0$:"
    drift = ["@v(s, t)"] if period_of(Problem.of(model)) > 1 else _moment(model, 1)
    yield _display(_wrapped("0 &=", drift) + r" \qquad \text{at } s = @c")
    with suppress(NotApplicable):
        if not _drift_changes(model) and (rows := _points(Problem.of(model))):
            yield "With the values above,"
            yield _display(*rows)


def _points(problem: Problem) -> list[str]:
    """Each zero of a drift that does not change, with the coefficients of its layer."""
    coefficients = coefficients_of(problem)
    drift = coefficients.drift(_GRID, 0.0)
    if np.count_nonzero(drift[:-1] * drift[1:] <= 0) > _MAX_POINTS:
        return []
    _, inside = changes(lambda s: np.heaviside(coefficients.drift(s, 0.0), 1.0), _GRID[1:-1])
    c = np.sort(np.append(inside, _GRID[[0, -1]][drift[[0, -1]] == 0]))
    c = c[np.abs(coefficients.drift(c, 0.0)) <= JUMP * np.abs(drift).max()]
    columns = c, coefficients.drift(c, 0.0, 1), coefficients.spread(c, 0.0)
    rows = (
        [latex(Number(float(f"{x + 0.0:.6g}"))) for x in row] for row in zip(*columns, strict=True)
    )
    return ["@c &= {} & @v'(@c) &= {} & @D(@c) &= {}".format(*row) for row in rows]


def _inner(model: Model) -> Iterator[str]:
    layer = (
        r"\frac{@D}{2} \frac{\partial^2 @rho}{\partial @y^2}"
        r" - @v'\,\frac{\partial (@y @rho)}{\partial @y}"
    )
    lag = r" + \frac{1}{\sqrt{@eps}} \frac{d@c}{dt} \frac{\partial @rho}{\partial @y}"
    gains = list(_gains(model))
    yield r"\noindent\textbf{The inner equations.} In a layer $s = @x(t) + \sqrt{@eps}\,@y$,"
    yield "and every rate is taken at $s = @x$. About a stagnation point, $@x = @c$ and"
    yield _display(
        _wrapped(_IN_TIME + " &=", [layer + lag if _drift_changes(model) else layer, *gains])
    )
    yield "About a front, $d@x/dt = @v(@x, t)$ from $@x(0) = 0$ or 1, and"
    yield _display(_wrapped(_IN_TIME + " &=", [layer, *gains]))
    yield r"Each meets the outer solution as $@y \to \pm\infty$."
