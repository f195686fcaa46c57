"""Text to tokens: the signs, numbers, names and words that a formula is made of."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solvers.formulas.names import NAME_PATTERN, plain
from solvers.formulas.vocabulary import WORDS, function_named

_KINDS = {
    "space": r"[\s\u200b\u2061\u2062\ufeff]+",
    "number": r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?",
    "name": rf"(?:(?P<module>np|numpy|math)\.(?=[^\W\d_]))?(?P<bare>{NAME_PATTERN})",
    "compare": r"<=|>=|==|!=|[<>≤≥≠]",
    "sign": r"[+-]",
    "caret": r"\^|\*\*",
    "times": r"\*",
    "over": "/",
    "comma": ",",
    "raised": "[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "fraction": "[¼½¾⅓⅔]",
    "open": r"[(\[]",
    "close": r"[)\]]",
    "root": "√",
    "bang": "!",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()))

# What is pasted from a paper, one character for one so that positions hold.
_PASTED = str.maketrans("−–—‐‒×·⋅∗∙•÷∕⁄⩽⩾≦≧ˆ", "-----******///≤≥≤≥^")
_ADVICE = {
    "=": "Write only the right-hand side, or == to compare.",
    "|": "Write abs(…) for a size, or the word or between two conditions.",
    "&": "Write the word and between two conditions.",
    "?": "Write a if test else b.",
    "¦": "It may be a Greek letter in a Chinese code page. Save the file as UTF-8.",
    "{": "Use round or square brackets.",
    "%": "Write mod(a, b) for a remainder, or 0.05 for 5 %.",
    "\\": "Write names without a backslash: gamma, or γ.",
    ".": "Names have no attributes, and a product is written with *.",
}


class FormulaError(ValueError):
    """The text is no formula. The message gives the cause and the cure."""


class Token(NamedTuple):
    """`kind` is one of `_KINDS`, "function", one of the `WORDS`, or "end"."""

    kind: str
    text: str
    start: int
    end: int

    @property
    def place(self) -> str:
        return f"“{self.text}” at character {self.start + 1}"


def unpasted(text: str) -> str:
    """The text in the grammar's own characters."""
    return plain(text).translate(_PASTED)


def tokens(text: str, declared: frozenset[str]) -> Iterator[Token]:
    at = 0
    while at < len(text):
        match = _TOKEN.match(text, at)
        if match is None:
            raise _meaningless(text, at)
        if match.lastgroup == "name":
            yield Token(_kind_of_name(match, declared), match["bare"], *match.span())
        elif match.lastgroup != "space":
            yield Token(str(match.lastgroup), match[0], *match.span())
        at = match.end()
    yield Token("end", "", at, at)


def _kind_of_name(match: re.Match[str], declared: frozenset[str]) -> str:
    """A declared name wins over a function or a word, unless `np.` asks for the function."""
    module, name = match["module"], match["bare"]
    if function_named(name) and (module or name not in declared):
        return "function"
    if module in declared and name != "pi":
        raise _meaningless(match.string, match.end("module"))  # the dot may mean a product
    return name if name in WORDS and name not in declared else "name"


def _meaningless(text: str, at: int) -> FormulaError:
    shown = text[at] if text[at].isprintable() else ascii(text[at])
    advice = _ADVICE.get(text[at], "Remove it.")
    return FormulaError(f"“{shown}” at character {at + 1} has no meaning in a formula. {advice}")


def decimal_comma(text: str, comma: Token) -> str | None:
    before = re.search(r"(?<![\w.])\d+$", text[: comma.start])
    after = re.match(r"\d+(?![\d.])", text[comma.end :])
    if not (before and after):
        return None
    advice = f"“{before[0]},{after[0]}” has a decimal comma. Write {before[0]}.{after[0]}"
    return advice + (f", or {before[0]}{after[0]} for thousands." if len(after[0]) == 3 else ".")
