"""The grammar of a formula, and what it says about text that does not fit it."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from solvers.formulas.functions import ARGUMENTS
from solvers.formulas.names import NAME_PATTERN, plain

_GRAMMAR = rf"""
?comparison: sum (COMPARE sum)*
?sum: product (SIGN product)*
?product: signed ((TIMES | OVER) signed)*
?signed: SIGN signed | run
?run: power+
?power: atom | atom _CARET exponent | atom RAISED
?exponent: SIGN exponent -> signed | power
?atom: NUMBER | FRACTION | NAME | group | call | root
!group: "(" comparison ")" | "[" comparison "]"
!call: FUNCTION ("(" _arguments ")" | "[" _arguments "]")
_arguments: comparison (COMMA comparison)*
!root: "√" (NUMBER | NAME | group)

COMPARE: "<=" | ">=" | "==" | "!=" | "<" | ">" | "≤" | "≥" | "≠"
SIGN: "+" | "-"
_CARET.2: "^" | "**"
TIMES: "*"
OVER: "/"
COMMA: ","
RAISED: /[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/
FRACTION: /[¼½¾⅓⅔]/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
NAME: /{NAME_PATTERN}/
%declare FUNCTION
%ignore /[\s\u200b\u2061\u2062\ufeff]+/
"""

# What is pasted from a paper, one character for one so that positions hold.
_PASTED = str.maketrans("−–—‐‒×·⋅∗∙•÷∕⁄⩽⩾≦≧ˆ", "-----******///≤≥≤≥^")
_ADVICE = {
    "=": "Write only the right-hand side, or == to compare.",
    "|": "Write abs(…).",
    "¦": "It may be a Greek letter in a Chinese code page. Save the file as UTF-8.",
    "{": "Use round or square brackets.",
    "%": "Write mod(a, b) for a remainder, or 0.05 for 5 %.",
    "\\": "Write names without a backslash: gamma, or γ.",
    ".": "Names have no attributes, and a product is written with *.",
}


class FormulaError(ValueError):
    """The text is no formula. The message gives the cause and the cure."""


@cache
def _parser() -> Lark:
    return Lark(
        _GRAMMAR, start="comparison", parser="lalr", lexer="basic", propagate_positions=True
    )


def unpasted(text: str) -> str:
    """The text in the grammar's own characters."""
    return plain(text).translate(_PASTED)


def parse_text(text: str, declared: frozenset[str]) -> Tree | Token:
    if not text.strip():
        raise FormulaError("The formula is empty. Write 0 for no such term.")
    parser = _parser().parse_interactive(text)
    seen: list[Token] = []
    try:
        for token in _tokens(text, declared):
            parser.feed_token(token)
            seen.append(token)
        return parser.feed_eof(seen[-1] if seen else None)
    except UnexpectedCharacters as error:
        shown = error.char if error.char.isprintable() else ascii(error.char)
        where = f"“{shown}” at character {(error.pos_in_stream or 0) + 1}"
        advice = _ADVICE.get(error.char, "Remove it.")
        raise FormulaError(f"{where} has no meaning in a formula. {advice}") from None
    except UnexpectedToken as error:
        raise FormulaError(_explain(text, seen, error.token)) from None


def _tokens(text: str, declared: frozenset[str]) -> Iterator[Token]:
    """The lexer's tokens, with a function's name marked as one unless the model declares it."""
    for token in _parser().lex(text):
        if token.type == "NAME" and token.lower() in ARGUMENTS and token not in declared:
            token = token.update(type="FUNCTION")
        yield token


def _place(token: Token) -> str:
    return f"“{token}” at character {span(token)[0] + 1}"


def _explain(text: str, seen: list[Token], token: Token) -> str:
    """Why `token` cannot follow the tokens `seen`."""
    if seen and seen[-1].type == "FUNCTION":
        return f"{seen[-1]} is a function, and needs its argument in brackets: {seen[-1]}(s)."
    unclosed: list[Token] = []
    for earlier in seen:
        if earlier in ("(", "["):
            unclosed.append(earlier)
        elif earlier in (")", "]"):
            unclosed.pop()
    if token.type == "COMMA":
        return decimal_comma(text, token) or _stray_comma(token, seen, unclosed)
    if seen and seen[-1].type in ("SIGN", "TIMES", "OVER", "_CARET", "COMPARE", "COMMA"):
        return f"{_place(seen[-1])} needs a number, a name or a bracket after it."
    if token.type == "$END":
        if not unclosed:
            return "The formula ends too soon."
        return f"The bracket {_place(unclosed[-1])} is never closed."
    if token in (")", "]"):
        if not unclosed:
            return f"The bracket {_place(token)} was never opened."
        if seen[-1] is unclosed[-1]:
            return f"The bracket {_place(seen[-1])} is empty."
        return f"The bracket {_place(unclosed[-1])} is closed by {_place(token)}."
    return f"{_place(token)} needs a number, a name or a bracket before it."


def _stray_comma(comma: Token, seen: list[Token], unclosed: list[Token]) -> str:
    for name, bracket in pairwise(seen):
        if unclosed and bracket is unclosed[-1] and name.type == "NAME":
            several = ", ".join(f for f, (_, most) in ARGUMENTS.items() if most > 1)
            return f"{name[:40]} is not a function. Write it out; only {several} take a comma."
    return f"{_place(comma)} is outside a function's brackets."


def decimal_comma(text: str, comma: Token) -> str | None:
    start, end = span(comma)
    before, after = re.search(r"(?<![\w.])\d+$", text[:start]), re.match(r"\d+", text[end:])
    if not (before and after):
        return None
    advice = f"“{before[0]},{after[0]}” has a decimal comma. Write {before[0]}.{after[0]}"
    return advice + (f", or {before[0]}{after[0]} for thousands." if len(after[0]) == 3 else ".")


def span(part: Tree | Token) -> tuple[int, int]:
    if isinstance(part, Token):
        return part.start_pos or 0, part.end_pos or 0
    return span(part.children[0])[0], span(part.children[-1])[1]
