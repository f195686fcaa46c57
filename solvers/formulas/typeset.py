"""Tree to MathML, so that the formula on display is the one that is computed."""

from html import escape

from solvers.formulas.names import display, split_index
from solvers.formulas.tree import (
    ATOM,
    LOOSEST,
    Apply,
    Name,
    Node,
    Number,
    binding,
    branches,
    comparison_links,
    spell_number,
)

_SIGNS = {"<": "&lt;", ">": "&gt;", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
# The functions that print under another name than they are typed.
PRINTED = {
    "log": "ln",
    "sign": "sgn",
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
    "asinh": "arsinh",
}
_FENCES = {"abs": ("|", "|"), "floor": ("⌊", "⌋"), "ceil": ("⌈", "⌉")}
_THIN_SPACE = '<mspace width="0.17em"></mspace>'


def mathml(node: Node) -> str:
    return f"<math>{_set(node)}</math>"


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _fenced(inner: str, opening: str = "(", closing: str = ")") -> str:
    """Brackets grow only where they must: in some fonts their next size is twice as tall."""
    mo = "<mo>" if "<mfrac" in inner or "<mtable" in inner else '<mo stretchy="false">'
    return _row(f"{mo}{opening}</mo>", inner, f"{mo}{closing}</mo>")


def _set(node: Node, least: int = LOOSEST) -> str:
    """One MathML element for the node, bracketed if it binds less than `least`."""
    if binding(node) < least:
        return _fenced(_set(node))
    match node:
        case Number(value):
            digits, _, power = spell_number(value).partition("e")
            if not power:
                return f"<mn>{digits}</mn>"
            ten = f"<msup><mn>10</mn><mn>{str(int(power)).replace('-', '−')}</mn></msup>"
            return _row(f"<mn>{digits}</mn><mo>×</mo>", ten)
        case Name(name):
            stem, index = split_index(display(name))
            if not (stem and index.strip("_")):
                return f"<mi>{escape(stem + index)}</mi>"
            return f"<msub><mi>{escape(stem)}</mi><mi>{escape(index.strip('_'))}</mi></msub>"
        case Apply("+", (first, *rest)):
            return _row(_set(first, 1), *map(_term, rest))
        case Apply("*", (first, *rest)):
            return _row(_set(first, 2), *map(_factor, rest))
        case Apply("/", (top, bottom)):
            return f"<mfrac>{_set(top)}{_set(bottom)}</mfrac>"
        case Apply("neg", (inner,)):
            return _row("<mo>−</mo>", _set(inner, 2))
        case Apply("^", (base, exponent)):
            scientific = isinstance(base, Number) and "e" in spell_number(base.value)
            return f"<msup>{_set(base, ATOM + 1 if scientific else ATOM)}{_set(exponent)}</msup>"
        case Apply("sqrt", (inner,)):
            return f"<msqrt>{_set(inner)}</msqrt>"
        case Apply(op, (inner,)) if op in _FENCES:
            return _fenced(_set(inner), *_FENCES[op])
        case Apply("factorial", (inner,)):
            return _row(_set(inner, ATOM), '<mo lspace="0" rspace="0">!</mo>')
        case Apply("choose", (top, bottom)):
            return _fenced(f'<mfrac linethickness="0">{_set(top)}{_set(bottom)}</mfrac>')
        case Apply("lgamma", (inner,)):
            gamma = '<mi mathvariant="normal">Γ</mi>'
            return _row("<mi>ln</mi>", _THIN_SPACE, gamma, _fenced(_set(inner)))
        case Apply("log", (inner, base)):
            return _row(f"<msub><mi>log</mi>{_set(base)}</msub>", _fenced(_set(inner)))
        case Apply("log2" | "log10" as op, (inner,)):
            return _set(Apply("log", (inner, Number(float(op[3:])))))
        case Apply("ifelse"):
            rows = "".join(_case(value, test) for value, test in branches(node))
            return _row("<mo>{</mo>", f"<mtable>{rows}</mtable>")
        case Apply("and" | "or" as word, args):
            return _row(_word(word).join(_set(arg, binding(node) + 1) for arg in args))
        case Apply("not", (inner,)):
            return _row("<mtext>not\u00a0</mtext>", _set(inner, 1))
    if binding(node) == 0:
        first, links = comparison_links(node)
        return _row(_set(first, 1), *(f"<mo>{_SIGNS[op]}</mo>{_set(b, 1)}" for op, b in links))
    arguments = "<mo>,</mo>".join(map(_set, node.args))
    return _row(f"<mi>{PRINTED.get(node.op, node.op)}</mi>", _fenced(arguments))


def _word(word: str) -> str:
    return f"<mtext>\u00a0{word}\u00a0</mtext>"


def _case(value: Node, test: Node | None) -> str:
    when = _word("otherwise") if test is None else _word("if") + _set(test)
    return f"<mtr><mtd>{_set(value)}</mtd><mtd>{when}</mtd></mtr>"


def _term(term: Node) -> str:
    if isinstance(term, Apply) and term.op == "neg":
        return "<mo>−</mo>" + _set(term.args[0], 2)
    return "<mo>+</mo>" + _set(term, 2)


def _factor(factor: Node) -> str:
    """A factor after the first: a dot before a number or a fraction, else a thin space."""
    fraction = isinstance(factor, Apply) and factor.op == "/"
    joint = "<mo>·</mo>" if fraction or starts_with_number(factor) else _THIN_SPACE
    return joint + _set(factor, 2 if fraction else 3)


def starts_with_number(node: Node) -> bool:
    if isinstance(node, Apply) and node.op in ("^", "factorial", "*"):
        return starts_with_number(node.args[0])
    return isinstance(node, Number)
