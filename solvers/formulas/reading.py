"""Text to tree: what a parse means, and the refusal of what has two readings."""

import math
import unicodedata
from dataclasses import dataclass, field
from itertools import pairwise

from lark import Token, Tree

from solvers.formulas.functions import ARGUMENTS
from solvers.formulas.grammar import FormulaError, decimal_comma, parse_text, span, unpasted
from solvers.formulas.names import canonical
from solvers.formulas.tree import Apply, Name, Node, Number, apply

# Every walk of the tree is recursive. No model comes near this, and Python's stack is far above it.
MAX_DEPTH = 100

_COMPARE = {"≤": "<=", "≥": ">=", "≠": "!="}


def read(text: str, declared: frozenset[str]) -> tuple[Node, frozenset[str]]:
    """The tree of `text`, and the names in it that stand straight before a bracket."""
    builder = _Builder(unpasted(text), declared)
    return builder.build(parse_text(builder.text, declared), 0), frozenset(builder.before_bracket)


def _is(part: Tree | Token, kind: str) -> bool:
    return (part.type if isinstance(part, Token) else part.data) == kind


def _edge(part: Tree | Token, side: int) -> Token:
    """The first (side 0) or last (side −1) token of a part."""
    while isinstance(part, Tree):
        part = part.children[side]
    return part


@dataclass
class _Builder:
    """Turns lark's parse into our tree."""

    text: str
    declared: frozenset[str]
    before_bracket: set[str] = field(default_factory=set)

    def build(self, part: Tree | Token, depth: int) -> Node:
        if isinstance(part, Token):
            return self._leaf(part)
        # Each division in a row is one more level of the tree.
        depth += 1 + sum(_is(child, "OVER") for child in part.children)
        if depth > MAX_DEPTH:
            raise FormulaError(f"The formula is nested more than {MAX_DEPTH} deep. Simplify it.")
        operands = [
            self.build(child, depth)
            for child in part.children
            if isinstance(child, Tree) or child.type in ("NUMBER", "FRACTION", "NAME", "RAISED")
        ]
        return self._join(part, operands)

    def _join(self, part: Tree, operands: list[Node]) -> Node:
        signs = [str(sign) for sign in part.children[1::2] if isinstance(sign, Token)]
        match part.data:
            case "comparison":
                pairs = zip(signs, operands, operands[1:], strict=False)
                links = [apply(_COMPARE.get(sign, sign), a, b) for sign, a, b in pairs]
                return links[0] if len(links) == 1 else apply("chain", *links)
            case "sum":
                terms = zip(["+", *signs], operands, strict=True)
                return apply("+", *(x if sign == "+" else apply("neg", x) for sign, x in terms))
            case "product":
                self._check_divisors(part)
                return _product(operands, signs)
            case "signed":
                return apply("neg", *operands) if part.children[0] == "-" else operands[0]
            case "run":
                self._check_run(part.children)
                return _product(operands, ["*"] * (len(operands) - 1))
            case "power":
                return apply("^", *operands)
            case "call":
                return self._call(part, operands)
            case "root":
                return apply("sqrt", *operands)
        return operands[0]

    def _leaf(self, token: Token) -> Node:
        if token.type == "NAME":
            return Name(self._name(token))
        if token.type == "FRACTION":
            top, bottom = unicodedata.normalize("NFKC", token).split("⁄")
            return apply("/", Number(float(top)), Number(float(bottom)))
        value = float(unicodedata.normalize("NFKC", token).replace("−", "-"))
        if not math.isfinite(value):
            raise FormulaError(f"{token[:20]} is not finite: numbers end near 1e308.")
        return apply("neg", Number(-value)) if value < 0 else Number(abs(value))

    def _name(self, token: Token) -> str:
        return "epsilon" if token == "ε" and "epsilon" in self.declared else canonical(token)

    def _call(self, part: Tree, operands: list[Node]) -> Node:
        function = str(part.children[0]).lower()
        commas = [c for c in part.children if isinstance(c, Token) and c.type == "COMMA"]
        decimal = next(filter(None, (decimal_comma(self.text, c) for c in commas)), None)
        least, most = ARGUMENTS[function]
        # In max(0, 1,5) one comma is spaced like a list's and the other like a number's.
        spaced = any(self.text[span(comma)[1]].isspace() for comma in commas)
        if decimal and (len(operands) > most or spaced):
            raise FormulaError(decimal)
        if not least <= len(operands) <= most:
            count = "one argument" if most == 1 else "two arguments" + " or more" * (most > 2)
            raise FormulaError(f"{function} takes {count}, and has {len(operands)} here.")
        return Apply("log" if function == "ln" else function, tuple(operands))

    def _source(self, *parts: Tree | Token) -> str:
        """The text of each part, as the factors of a product."""
        return "*".join(self.text[slice(*span(part))] for part in parts)

    def _check_divisors(self, product: Tree) -> None:
        for index, sign in enumerate(product.children[:-1]):
            if not _is(sign, "OVER"):
                continue
            divisor = run = product.children[index + 1]
            while _is(run, "signed"):
                run = run.children[1]
            if _is(run, "run"):
                top = self._source(product.children[index - 1])
                first = self.text[span(divisor)[0] : span(run.children[0])[1]]
                rest = self._source(*run.children[1:])
                raise _two_readings(f"{top}/({first}*{rest})", f"({top}/{first})*{rest}")

    def _check_run(self, factors: list) -> None:
        for index, (left, right) in enumerate(pairwise(factors)):
            last, first = _edge(left, -1), _edge(right, 0)
            if last.type == "NUMBER" and first.type in ("NUMBER", "FRACTION"):
                both = self.text[span(last)[0] : span(first)[1]]
                raise FormulaError(
                    f"“{both}” is two numbers side by side. Join them, or put * between them."
                )
            bracket = first in ("(", "[")
            if _is(left, "NAME") and bracket:
                self.before_bracket.add(self._name(left))
            if _is(left, "root") and not _is(left.children[1], "group"):
                inside, rest = self._source(left.children[1]), self._source(*factors[index + 1 :])
                raise _two_readings(f"sqrt({inside}*{rest})", f"sqrt({inside})*{rest}")
            if _is(left, "power") and not _is(left.children[1], "RAISED"):
                apart = bracket or span(first)[0] > span(last)[1]
                if not (_is(left.children[1], "NUMBER") and apart):
                    base, exponent = map(self._source, left.children)
                    whole = exponent if _is(left.children[1], "group") else f"({exponent})"
                    rest = self._source(*factors[index + 1 :])
                    raise _two_readings(f"{base}^({exponent}*{rest})", f"{base}^{whole}*{rest}")


def _two_readings(one: str, other: str) -> FormulaError:
    return FormulaError(f"This has two readings. Write {one} or {other}.")


def _product(operands: list[Node], signs: list[str]) -> Node:
    """Factors and divisors from left to right, with `2s*t` the same tree as `2*s*t`."""
    factors: list[Node] = []
    for sign, operand in zip(["*", *signs], operands, strict=True):
        if sign == "/":
            top = factors[0] if len(factors) == 1 else apply("*", *factors)
            factors = [apply("/", top, operand)]
        elif isinstance(operand, Apply) and operand.op == "*":
            factors.extend(operand.args)
        else:
            factors.append(operand)
    return factors[0] if len(factors) == 1 else apply("*", *factors)
