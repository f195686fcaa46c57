"""Text to tree: what a parse means, and the refusal of what has two readings."""

import math
import unicodedata
from dataclasses import dataclass, field
from itertools import pairwise

from solvers.formulas.grammar import MAX_DEPTH, Part, Phrase, parse_text, too_deep
from solvers.formulas.names import canonical
from solvers.formulas.tokens import FormulaError, Token, decimal_comma, unpasted
from solvers.formulas.tree import CONDITIONS, Apply, Name, Node, Number, apply, product
from solvers.formulas.vocabulary import (
    ARGUMENTS,
    USAGE,
    function_named,
    instead_of,
    is_missing_function,
)

_COMPARE = {"≤": "<=", "≥": ">=", "≠": "!="}
_OPERATORS = {"ln": "log", "pow": "^"}
_COUNTS = {1: "one argument", 2: "two arguments", 3: "three arguments"}


def read(text: str, declared: frozenset[str]) -> tuple[Node, frozenset[str]]:
    """The tree of `text`, and the names in it that stand straight before a bracket."""
    builder = _Builder(unpasted(text), declared)
    return builder.build(parse_text(builder.text, declared), 0), frozenset(builder.before_bracket)


def _edge(part: Part, side: int) -> Token:
    """The first (side 0) or last (side −1) token of a part."""
    while isinstance(part, Phrase):
        part = part.parts[side]
    return part


@dataclass
class _Builder:
    """Turns the parse into our tree."""

    text: str
    declared: frozenset[str]
    before_bracket: set[str] = field(default_factory=set)

    def build(self, part: Part, depth: int) -> Node:
        if isinstance(part, Token):
            return self._leaf(part)
        # Each division in a row is one more level of the tree.
        depth += 1 + sum(child.kind == "over" for child in part.parts)
        if depth > MAX_DEPTH:
            raise too_deep()
        operands = [
            self.build(child, depth)
            for child in part.parts
            if isinstance(child, Phrase) or child.kind in ("number", "fraction", "name", "raised")
        ]
        return self._join(part, operands)

    def _join(self, phrase: Phrase, operands: list[Node]) -> Node:
        signs = [sign.text for sign in phrase.parts[1::2] if isinstance(sign, Token)]
        match phrase.kind:
            case "choice":
                return apply("ifelse", _condition(operands[1]), operands[0], operands[2])
            case "or" | "and" | "not":
                return apply(phrase.kind, *map(_condition, operands))
            case "comparison":
                pairs = zip(signs, operands, operands[1:], strict=False)
                links = [apply(_COMPARE.get(sign, sign), a, b) for sign, a, b in pairs]
                return links[0] if len(links) == 1 else apply("chain", *links)
            case "sum":
                terms = zip(["+", *signs], operands, strict=True)
                return apply("+", *(x if sign == "+" else apply("neg", x) for sign, x in terms))
            case "product":
                self._check_divisors(phrase)
                return _product(operands, signs)
            case "signed":
                return apply("neg", *operands) if _edge(phrase, 0).text == "-" else operands[0]
            case "run":
                self._check_run(phrase.parts)
                return _product(operands, ["*"] * (len(operands) - 1))
            case "power":
                return apply("^", *operands)
            case "factorial":
                if inside := self._bare_root(phrase.parts[0]):
                    raise _two_readings(f"sqrt({inside}!)", f"sqrt({inside})!")
                return apply("factorial", *operands)
            case "call":
                return self._call(phrase, operands)
            case "root":
                return apply("sqrt", *operands)
        return operands[0]

    def _leaf(self, token: Token) -> Node:
        if token.kind == "name":
            return Name(self._name(token))
        digits = unicodedata.normalize("NFKC", token.text)
        if token.kind == "fraction":
            top, bottom = digits.split("⁄")
            return apply("/", Number(float(top)), Number(float(bottom)))
        value = float(digits.replace("−", "-"))
        if not math.isfinite(value):
            raise FormulaError(f"{token.text[:20]} is not finite: numbers end near 1e308.")
        return apply("neg", Number(-value)) if value < 0 else Number(abs(value))

    def _name(self, token: Token) -> str:
        long_epsilon = token.text == "ε" and "epsilon" in self.declared
        return "epsilon" if long_epsilon else canonical(token.text)

    def _call(self, call: Phrase, operands: list[Node]) -> Node:
        typed = _edge(call, 0).text.lower()
        function = str(function_named(typed))
        commas = [c for c in call.parts if isinstance(c, Token) and c.kind == "comma"]
        self._check_commas(function, commas)
        least, most = ARGUMENTS[function]
        if function == "interp":
            _check_table(operands[1:])
        elif not least <= len(operands) <= most:
            count = _COUNTS[least]
            if most > least:
                count += " or two" if most == 2 else " or more"
            usage = f" Write {USAGE[function]}." if function in USAGE else ""
            raise FormulaError(f"{typed} takes {count}, and has {len(operands)} here.{usage}")
        if function == "ifelse":
            operands[0] = _condition(operands[0])
        return Apply(_OPERATORS.get(function, function), tuple(operands))

    def _check_commas(self, function: str, commas: list[Token]) -> None:
        decimal = next(filter(None, (decimal_comma(self.text, c) for c in commas)), None)
        spaced = [self.text[comma.end].isspace() for comma in commas]
        if function == "log" and len(commas) == 1:
            around = self.text[commas[0].start - 1] + self.text[commas[0].end]
            if around.isdecimal():
                fault = decimal or f"{commas[0].place} looks like a decimal comma."
                raise FormulaError(f"{fault} Before a base, put a space after the comma.")
        # A table may be set in pairs: interp(t, 0,1, 2,5).
        if function == "interp" and all(spaced[2::2]) and not any(spaced[1::2]):
            return
        # In max(0, 1,5) one comma is spaced like a list's and the other like a number's.
        if decimal and (len(commas) >= ARGUMENTS[function][1] or any(spaced)):
            raise FormulaError(decimal)

    def _source(self, *parts: Part) -> str:
        """The text of each part, as the factors of a product."""
        return "*".join(self.text[part.start : part.end] for part in parts)

    def _bare_root(self, part: Part) -> str | None:
        """What stands under a root sign with no bracket, if the part is one."""
        bare = isinstance(part, Phrase) and part.kind == "root" and part.parts[1].kind != "group"
        return self._source(_edge(part, -1)) if bare else None

    def _check_divisors(self, phrase: Phrase) -> None:
        for index, sign in enumerate(phrase.parts[:-1]):
            if sign.kind != "over":
                continue
            divisor = run = phrase.parts[index + 1]
            while isinstance(run, Phrase) and run.kind == "signed":
                run = run.parts[1]
            if isinstance(run, Phrase) and run.kind == "run":
                top = self._source(phrase.parts[index - 1])
                first = self.text[divisor.start : run.parts[0].end]
                rest = self._source(*run.parts[1:])
                raise _two_readings(f"{top}/({first}*{rest})", f"({top}/{first})*{rest}")

    def _check_run(self, factors: list[Part]) -> None:
        for index, (left, right) in enumerate(pairwise(factors)):
            last, first = _edge(left, -1), _edge(right, 0)
            if last.kind == "number" and first.kind in ("number", "fraction"):
                both = self.text[last.start : first.end]
                raise FormulaError(
                    f"“{both}” is two numbers side by side. Join them, or put * between them."
                )
            bracket = first.kind == "open"
            if left.kind == "name" and bracket:
                name = self._name(last)
                prefixed = self._source(last) != last.text
                if (prefixed or is_missing_function(name)) and name not in self.declared:
                    cure = instead_of(name) or "Write it out."
                    raise FormulaError(f"{name} is not a function. {cure} A factor needs a *.")
                self.before_bracket.add(name)
            if inside := self._bare_root(left):
                rest = self._source(*factors[index + 1 :])
                raise _two_readings(f"sqrt({inside}*{rest})", f"sqrt({inside})*{rest}")
            if isinstance(left, Phrase) and left.kind == "power":
                kind, apart = left.parts[1].kind, bracket or first.start > last.end
                if not (kind == "raised" or (kind == "number" and apart)):
                    base, exponent = map(self._source, left.parts)
                    whole = exponent if kind == "group" else f"({exponent})"
                    rest = self._source(*factors[index + 1 :])
                    raise _two_readings(f"{base}^({exponent}*{rest})", f"{base}^{whole}*{rest}")


def _two_readings(one: str, other: str) -> FormulaError:
    return FormulaError(f"This has two readings. Write {one} or {other}.")


def _condition(node: Node) -> Node:
    """A test as 0 or 1. Written out, `x != 0` shows the solvers where a bare x switches."""
    return node if _is_condition(node) else apply("!=", node, Number(0.0))


def _is_condition(node: Node) -> bool:
    if not isinstance(node, Apply):
        return False
    return all(map(_is_condition, node.args)) if node.op == "*" else node.op in CONDITIONS


def _check_table(entries: list[Node]) -> None:
    if len(entries) < 4 or len(entries) % 2:
        raise FormulaError(
            f"interp takes x and then two or more points, each an x and a y: {USAGE['interp']}."
        )
    places = [x for x in map(_literal, entries[::2]) if x is not None]
    for before, after in pairwise(places):
        if after <= before:
            raise FormulaError(f"The x of interp's points must rise: {after:g} follows {before:g}.")


def _literal(node: Node) -> float | None:
    match node:
        case Number(value):
            return value
        case Apply("neg", (Number(value),)):
            return -value
    return None


def _product(operands: list[Node], signs: list[str]) -> Node:
    """Factors and divisors from left to right, with `2s*t` the same tree as `2*s*t`."""
    factors: list[Node] = []
    for sign, operand in zip(["*", *signs], operands, strict=True):
        if sign == "/":
            factors = [apply("/", product(factors), operand)]
        elif isinstance(operand, Apply) and operand.op == "*":
            factors.extend(operand.args)
        else:
            factors.append(operand)
    return product(factors)
