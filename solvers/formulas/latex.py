"""Tree to LaTeX that needs only amsmath. It is all ASCII, and no name can become a command."""

import unicodedata

from solvers.formulas.names import display, split_index
from solvers.formulas.tree import (
    ATOM,
    LOOSEST,
    Apply,
    Name,
    Node,
    Number,
    apply,
    binding,
    branches,
    comparison_links,
    product,
    spell_number,
)
from solvers.formulas.typeset import PRINTED, starts_with_number

_SIGNS = {"<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_FENCES = {
    "abs": (r"\lvert ", r"\rvert "),
    "floor": (r"\lfloor ", r"\rfloor "),
    "ceil": (r"\lceil ", r"\rceil "),
    "total": (r"\langle ", r"\rangle "),
}
_TALL = (r"\frac", r"\binom", r"\begin", r"\sum")
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c"  # combining accents
_COMMANDS = "grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "mathring", "check"
_ACCENTS = dict(zip(_MARKS, _COMMANDS, strict=True))
_FOREIGN = dict(zip("ßæÆøØœŒłŁ", ("ss", "ae", "AE", "o", "O", "oe", "OE", "l", "L"), strict=True))
_LETTERS = {
    # TeX has no commands for the Greek letters that look like Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{letter: rf"\text{{\{command}}}" for letter, command in _FOREIGN.items()},
    "ε": r"\varepsilon ",
    "λ": r"\lambda ",
    "Λ": r"\Lambda ",
    "ς": r"\varsigma ",
    "_": r"\_",
}


def latex(node: Node, least: int = LOOSEST) -> str:
    """The tree in maths mode, bracketed if it binds less than `least`.

    A condition that stands for 0 or 1 is in square brackets, and a total in angle brackets.
    """
    node = _signed(node)
    if LOOSEST < binding(node) <= 0:
        return _fenced(_condition(node), "[", "]")
    if binding(node) < least:
        return _fenced(latex(node))
    match node:
        case Number(value):
            digits, _, power = spell_number(value).partition("e")
            if not power:
                return digits
            ten = f"10^{{{int(power)}}}"
            return ten if digits == "1" else rf"{digits} \times {ten}"
        case Name(name):
            return _name(name)
        case Apply("+", (first, *rest)):
            return " ".join([latex(first, 1), *map(summand, rest)])
        case Apply("*", (first, *rest)):
            return latex(first, 2) + "".join(map(_factor, rest))
        case Apply("/", (top, bottom)):
            return rf"\frac{{{latex(top)}}}{{{latex(bottom)}}}"
        case Apply("neg", (inner,)):
            return "-" + _after_sign(inner)
        case Apply("^", (base, exponent)):
            return f"{_base(base, 4)}^{{{latex(exponent)}}}"
        case Apply("factorial", (inner,)):
            return _base(inner, ATOM) + "!"
        case Apply("sqrt", (inner,)):
            return rf"\sqrt{{{latex(inner)}}}"
        case Apply("choose", (top, bottom)):
            return rf"\binom{{{latex(top)}}}{{{latex(bottom)}}}"
        case Apply(op, (inner,)) if op in _FENCES:
            return _fenced(latex(inner), *_FENCES[op])
        case Apply("ifelse"):
            rows = r" \\ ".join(_case(value, test) for value, test in branches(node))
            return rf"\begin{{cases}} {rows} \end{{cases}}"
    return _call(node)


def _fenced(inner: str, opening: str = "(", closing: str = ")") -> str:
    if any(tall in inner for tall in _TALL):
        return rf"\left{opening}{inner}\right{closing}"
    # In braces, a [ is never taken for an option of the command before it.
    return f"{{[{inner}]}}" if opening == "[" else opening + inner + closing


def _signed(node: Node) -> Node:
    """With its sign outside. Only a derivative has negative numbers."""
    match node:
        case Number(value) if value < 0:
            return apply("neg", Number(-value))
        case Apply("*", (Number(value), *rest)) if value < 0:
            return apply("neg", product(rest if value == -1 else [Number(-value), *rest]))
        case Apply("neg", (inner,)) if (positive := _unsigned(_signed(inner))) is not None:
            return _signed(positive)
    return node


def _unsigned(node: Node) -> Node | None:
    return node.args[0] if isinstance(node, Apply) and node.op == "neg" else None


def _call(node: Apply) -> str:
    name, args = rf"\operatorname{{{PRINTED.get(node.op, node.op)}}}", node.args
    match node:
        case Apply("log", (inner, base)):
            name, args = rf"\log_{{{latex(base)}}}", (inner,)
        case Apply("log2" | "log10"):
            name = rf"\log_{{{node.op[3:]}}}"
        case Apply("lgamma"):
            name = r"\ln\Gamma"
        case Apply("polygamma", (order, inner)):
            name, args = rf"\psi^{{({latex(order)})}}", (inner,)
        case Apply("gradient"):
            name = r"\operatorname{interp}'"
    return name + _fenced(", ".join(map(latex, args)))


def _base(node: Node, least: int) -> str:
    scientific = isinstance(node, Number) and "e" in spell_number(node.value)
    return latex(node, ATOM + 1 if scientific else least)


def _condition(node: Node, least: int = LOOSEST) -> str:
    if not isinstance(node, Apply) or binding(node) > 0:
        return f"{latex(node)} = 1"
    if binding(node) < least:
        return _fenced(_condition(node))
    if node.op == "not":
        return r"\text{not }" + _fenced(_condition(node.args[0]))
    if node.op in ("and", "or"):
        return rf" \text{{ {node.op} }} ".join(_condition(x, binding(node) + 1) for x in node.args)
    first, links = comparison_links(node)
    return latex(first, 1) + "".join(f" {_SIGNS[op]} {latex(side, 1)}" for op, side in links)


def _case(value: Node, test: Node | None) -> str:
    when = r"\text{otherwise}" if test is None else r"\text{if } " + _condition(test)
    return f"{latex(value, LOOSEST + 1)} & {when}"


def summand(term: Node) -> str:
    """A term of a sum, with its sign."""
    term = _signed(term)
    if (positive := _unsigned(term)) is not None:
        return "- " + _after_sign(positive)
    text = latex(term, 1)
    return f"- {text[1:]}" if text.startswith("-") else f"+ {text}"


def _after_sign(node: Node) -> str:
    text = latex(node, 2)
    return _fenced(text) if text.startswith("-") else text


def _factor(factor: Node) -> str:
    fraction = isinstance(factor, Apply) and factor.op == "/"
    joint = r" \cdot " if fraction or starts_with_number(factor) else r"\,"
    return joint + (_after_sign(factor) if binding(_signed(factor)) == 2 else latex(factor, 3))


def _name(name: str) -> str:
    stem, index = split_index(display(name))
    if not (stem and index.strip("_")):
        return _word(stem + index, "mathit")
    return f"{_word(stem, 'mathit')}_{{{_word(index.strip('_'), 'mathrm')}}}"


def _word(text: str, font: str) -> str:
    letters = "".join(map(_letter, text)).strip()
    return letters if len(text) == 1 or text.isdigit() else rf"\{font}{{{letters}}}"


def _letter(letter: str) -> str:
    if letter in _LETTERS or letter.isascii():
        return _LETTERS.get(letter, letter)
    words = unicodedata.name(letter, "").split()
    if words[:1] == ["GREEK"]:
        return f"\\{words[-1].lower() if letter.islower() else words[-1].title()} "
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if len(accents) == 1 and accents[0] in _ACCENTS and base.isascii():
        return rf"\{_ACCENTS[accents[0]]}{{{base}}}"
    return rf"\text{{[U+{ord(letter):04X}]}}"
