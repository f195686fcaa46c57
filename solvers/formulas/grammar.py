"""The grammar of a formula, and what it says about text that does not fit it.

    choice      or ["if" or "else" choice]
    or          and {"or" and}
    and         not {"and" not}
    not         "not" not | comparison
    comparison  sum {COMPARE sum}
    sum         product {SIGN product}
    product     signed {("*" | "/") signed}
    signed      SIGN signed | run
    run         power {power}
    power       atom ["!"] ["^" exponent | RAISED]
    exponent    SIGN exponent | power
    atom        NUMBER | FRACTION | NAME | group | FUNCTION group | "√" (NUMBER | NAME | group)

It is read by precedence climbing, since a parser generator takes longer to load than a solve takes.
"""

from typing import NamedTuple

from solvers.formulas.tokens import FormulaError, Token, decimal_comma, tokens
from solvers.formulas.vocabulary import USAGE, WORDS, function_named, instead_of

# Every walk of the tree is recursive. No model comes near this, and Python's stack is far above it.
MAX_DEPTH = 100

# The rule and the level of each sign or word that stands between operands.
_JOINTS = {
    "if": ("choice", 0),
    "or": ("or", 1),
    "and": ("and", 2),
    "compare": ("comparison", 4),
    "sign": ("sum", 5),
    "times": ("product", 6),
    "over": ("product", 6),
}
_NOT = 3
_LEAVES = ("number", "fraction", "name")
_ATOMS = (*_LEAVES, "open", "function", "root")


class Phrase(NamedTuple):
    """A rule of the grammar, with all of its tokens and phrases in order."""

    kind: str
    parts: list["Phrase | Token"]

    @property
    def start(self) -> int:
        return self.parts[0].start

    @property
    def end(self) -> int:
        return self.parts[-1].end


Part = Phrase | Token


def too_deep() -> FormulaError:
    return FormulaError(f"The formula is nested more than {MAX_DEPTH} deep. Simplify it.")


def parse_text(text: str, declared: frozenset[str]) -> Part:
    if not text.strip():
        raise FormulaError("The formula is empty. Write 0 for no such term.")
    parser = _Parser(text, declared)
    whole = parser.expression(0, 0)
    if parser.next.kind != "end":
        raise parser.refusal()
    return whole


class _Parser:
    def __init__(self, text: str, declared: frozenset[str]) -> None:
        self.text = text
        self.seen: list[Token] = []
        self._rest = tokens(text, declared)
        self.next = next(self._rest)

    def take(self, *kinds: str) -> Token:
        if kinds and self.next.kind not in kinds:
            raise self.refusal()
        self.seen.append(self.next)
        self.next = next(self._rest)
        return self.seen[-1]

    def expression(self, least: int, depth: int) -> Part:
        """The longest phrase whose signs are all of level `least` or tighter."""
        if depth > MAX_DEPTH:
            raise too_deep()
        left: Part
        if self.next.kind == "not" and least <= _NOT:
            left = Phrase("not", [self.take(), self.expression(_NOT, depth + 1)])
        else:
            left = self.signed(depth, in_exponent=False)
        while (joint := _JOINTS.get(self.next.kind)) and joint[1] >= least:
            left = Phrase(joint[0], [left])
            while _JOINTS.get(self.next.kind) == joint:
                left.parts.extend([self.take(), self.expression(joint[1] + 1, depth + 1)])
                if left.kind == "choice":
                    left.parts.extend([self.take("else"), self.expression(0, depth + 1)])
        return left

    def signed(self, depth: int, in_exponent: bool) -> Part:
        if depth > MAX_DEPTH:
            raise too_deep()
        if self.next.kind == "sign":
            return Phrase("signed", [self.take(), self.signed(depth + 1, in_exponent)])
        run = [self.power(depth)]
        while self.next.kind in _ATOMS and not in_exponent:
            run.append(self.power(depth))
        return run[0] if len(run) == 1 else Phrase("run", run)

    def power(self, depth: int) -> Part:
        base: Part
        if self.next.kind == "function":
            base = Phrase("call", [self.take(), *self.bracket(depth, listed=True)])
        elif self.next.kind == "root":
            base = Phrase("root", [self.take(), self.operand(depth, "number", "name")])
        else:
            base = self.operand(depth, *_LEAVES)
        if self.next.kind == "bang":
            base = Phrase("factorial", [base, self.take()])
        if self.next.kind == "raised":
            return Phrase("power", [base, self.take()])
        if self.next.kind == "caret":
            self.take()
            return Phrase("power", [base, self.signed(depth + 1, in_exponent=True)])
        return base

    def operand(self, depth: int, *leaves: str) -> Part:
        if self.next.kind == "open":
            return Phrase("group", self.bracket(depth, listed=False))
        return self.take(*leaves)

    def bracket(self, depth: int, listed: bool) -> list[Part]:
        opening = self.take("open")
        parts = [opening, self.expression(0, depth + 1)]
        while listed and self.next.kind == "comma":
            parts += [self.take(), self.expression(0, depth + 1)]
        if opening.text + self.next.text not in ("()", "[]"):
            raise self.refusal()
        return [*parts, self.take()]

    def refusal(self) -> FormulaError:
        return FormulaError(_explain(self.text, self.seen, self.next))


def _explain(text: str, seen: list[Token], token: Token) -> str:
    """Why `token` cannot follow the tokens `seen`."""
    last = seen[-1] if seen else Token("start", "", 0, 0)
    if last.kind == "function":
        usage = USAGE.get(str(function_named(last.text)), f"{last.text}(s)")
        return f"{last.text} is a function, and needs its argument in brackets: {usage}."
    unclosed: list[int] = []  # the places in `seen` of open brackets, and of each if with no else
    for index, earlier in enumerate(seen):
        if earlier.kind in ("open", "if"):
            unclosed.append(index)
        elif earlier.kind in ("close", "else"):
            unclosed.pop()
    opening = seen[unclosed[-1]] if unclosed else None
    wants_operand = last.kind in (*_JOINTS, *WORDS, "caret", "comma", "start", "open")
    if token.kind == "comma":
        caller = seen[unclosed[-1] - 1] if unclosed and unclosed[-1] else None
        return decimal_comma(text, token) or _stray_comma(token, caller)
    if token.kind == "bang":
        if last.kind == "bang":
            return "There is no double factorial. For the factorial of n!, write (n!)!."
        if wants_operand:
            return f"{token.place} needs a number, a name or a bracket before it. Or write not."
        return f"{token.place} needs brackets round what it applies to."
    if token.kind == "if" and wants_operand:
        return f"{token.place} needs a value before it. {instead_of('if')}"
    if token.kind == "not":
        return f"{token.place} needs brackets round it here: (not …)."
    if wants_operand and last.kind not in ("start", "open"):
        return f"{last.place} needs a number, a name or a bracket after it."
    if opening and opening.kind == "if":
        return f"{opening.place} has no else. Write a if test else b."
    if token.kind == "else" and not wants_operand:
        return f"{token.place} has no if. Write a if test else b."
    if token.kind == "end":
        if not opening:
            return "The formula ends too soon."
        return f"The bracket {opening.place} is never closed."
    if token.kind == "close":
        if not opening:
            return f"The bracket {token.place} was never opened."
        if last is opening:
            return f"The bracket {last.place} is empty."
        return f"The bracket {opening.place} is closed by {token.place}."
    return f"{token.place} needs a number, a name or a bracket before it."


def _stray_comma(comma: Token, caller: Token | None) -> str:
    if caller is None or caller.kind != "name":
        return f"{comma.place} is outside a function's brackets."
    name = caller.text[:40]
    if function_named(name):
        return f"{name} is a name of this model. Rename it, or write np.{name} for the function."
    advice = instead_of(name) or f"Write it out; only {', '.join(USAGE)} take a comma."
    return f"{name} is not a function. {advice}"
