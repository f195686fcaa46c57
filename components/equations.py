"""Equations of the theory, written in LaTeX in the source and shown as MathML."""

from functools import lru_cache

from dash import html
from dash.development.base_component import Component
from latex2mathml.converter import convert

from components import widgets

FIGURES = 4


@lru_cache(maxsize=256)
def _markup(latex: str) -> str:
    return convert(latex).replace('display="inline"', 'displaystyle="true"')


def equations(*parts: str) -> Component:
    """A row of equations that wraps between them. The LaTeX is ours, never a user's."""
    return html.Div([widgets.maths(_markup(part)) for part in parts], className="equations")


def number(value: float) -> str:
    mantissa, _, exponent = f"{value + 0.0:.{FIGURES}g}".partition("e")
    return rf"{mantissa}\times 10^{{{int(exponent)}}}" if exponent else mantissa


def terms(*pairs: tuple[float, str]) -> str:
    """A sum of coefficients times symbols, without its zero terms and its factors of 1."""
    written = ""
    for coefficient, symbol in pairs:
        if abs(coefficient) < 1e-9:
            continue
        size = number(abs(coefficient))
        sign = "-" if coefficient < 0 else "+" if written else ""
        written += sign + (symbol if size == "1" and symbol else rf"{size}\,{symbol}")
    return written or "0"
