"""A system rewritten so that its formulas are smooth within a step.

A switch on the feedback, such as X > 1, or one that sweeps over s, such as s > t/5, comes at a time
that cannot be known beforehand. Its argument is replaced by a name, whose value says on which side
of the threshold the argument is held to be. A root is continued past 0, so that a step can reach
the time at which a store runs out.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

from solvers.formulas.tree import COMPARISONS, Apply, Name, Node, Number, apply, symbols, walk
from solvers.model.tables import JUMP
from solvers.system import System, Term
from solvers.system.switches import indicators

_ZERO, _HALF = Number(0.0), Number(0.5)
_MILD_POWER = 4  # a higher power of a sum can make a pulse


@dataclass(frozen=True)
class Subformula:
    """A part of a held `term`. It is `local` if it differs between classes."""

    term: Term
    node: Node
    local: bool

    @property
    def timed(self) -> bool:
        """Whether it is a function of s and t alone, which the timeline watches too."""
        return not symbols(self.node) & self.term.feedback_names


@dataclass(frozen=True)
class Switch:
    """Its `argument` has a threshold at 0, or at every whole number. `name` stands in for it."""

    name: str
    argument: Subformula
    whole: bool


@dataclass(frozen=True)
class Held:
    """`switches` come inner ones first. `roots` pairs each base that must not be negative with the
    term as it was typed. `hints` have whole values, which change where a kink or a pulse may be.
    A system is `kinked` if one of them is at a kink, and `swept` if that moves over the classes.
    """

    system: System
    switches: tuple[Switch, ...]
    roots: tuple[tuple[Subformula, Term], ...]
    hints: tuple[Subformula, ...]
    kinked: bool
    swept: bool


@lru_cache(maxsize=64)
def hold(system: System) -> Held:
    holder = _Holder()
    terms = {term: holder.held(term) for term in system.dynamics}
    if any(old is not new for old, new in terms.items()):
        system = system.with_dynamics(terms.__getitem__)
    switches = tuple(holder.switches.values())
    return Held(
        system, switches, tuple(holder.roots), tuple(holder.hints), holder.kinked, holder.swept
    )


class _Holder:
    def __init__(self) -> None:
        self.switches: dict[tuple[Node, bool, float | None], Switch] = {}
        self.roots: list[tuple[Subformula, Term]] = []
        self.hints: list[Subformula] = []
        self.kinked = self.swept = False
        self._local = {"s", "n"}

    def held(self, term: Term) -> Term:
        if not (term.uses_feedback or (term.uses_time and term.uses_position)):
            return term
        self._typed = self._term = term
        if term.signals is None:  # else its feedback is a known function of t
            self._arguments: list[Node] = []
            tree = self._rewritten(term.formula.tree)
            if tree != term.formula.tree:
                self._term = replace(self._term, formula=replace(term.formula, tree=tree))
            for node in dict.fromkeys(self._arguments):
                self._add_hints(node)
        self._add_hints(self._term.formula.tree)
        return self._term

    def _rewritten(self, node: Node) -> Node:
        if not isinstance(node, Apply) or node.op == "total":
            return node
        node = Apply(node.op, tuple(map(self._rewritten, node.args)))
        if not self._moves(node) or JUMP in symbols(node):
            return node
        match node.op, node.args:
            case op, (a, b) if op in COMPARISONS:
                return apply(op, self._name(apply("+", a, apply("neg", b)), False), _ZERO)
            case "step" | "sign" | "floor" | "ceil" as op, (a,):
                return apply(op, self._name(a, op in ("floor", "ceil")))
            case "round", (a,):
                above = self._name(apply("+", a, _HALF), True)
                return apply("round", apply("+", above, apply("neg", _HALF)))
            case "mod", (a, b):
                turns = apply("floor", self._name(apply("/", a, b), True))
                return apply("+", a, apply("neg", apply("*", b, turns)))
            case "sqrt", (a,) if symbols(a) & self._typed.feedback_names:
                return apply("sqrt", self._base(a))
            case "^", (a, b) if symbols(a) & self._typed.feedback_names and self._is_root(b):
                return apply("^", self._base(a), b)
        return node

    def _moves(self, node: Node) -> bool:
        """Whether it changes at times that the timeline does not have."""
        names = symbols(node)
        sweeps = self._term.uses_time and "t" in names and self._is_local(node)
        return sweeps or bool(names & self._term.feedback_names)

    def _is_local(self, node: Node) -> bool:
        return self._typed.uses_position and bool(symbols(node) & {JUMP, *self._local})

    def _is_root(self, exponent: Node) -> bool:
        if not symbols(exponent) <= self._term.constants.keys():
            return False
        power = float(self._term.part(exponent, 0.0, 0.0, self._term.typical_feedback))
        return power > 0 and not power.is_integer()

    def _part(self, node: Node) -> Subformula:
        return Subformula(self._term, node, self._is_local(node))

    def _name(self, argument: Node, whole: bool) -> Name:
        key = argument, whole, self._term.home if symbols(argument) & {"s", "n"} else None
        fresh = Switch(f"@{len(self.switches)}", self._part(argument), whole)
        switch = self.switches.setdefault(key, fresh)
        if switch.argument.local:
            self._local.add(switch.name)
        self._term = replace(self._term, feedback_names=self._term.feedback_names | {switch.name})
        self._arguments.append(argument)
        return Name(switch.name)

    def _base(self, node: Node) -> Node:
        self.roots.append((self._part(node), self._typed))
        return apply("max", node, _ZERO)

    def _add_hints(self, tree: Node) -> None:
        """Sums and products make no pulse, so only what stands inside anything else is watched."""
        clocks = self._typed.feedback_names | {"t"}
        known = {(hint.node, hint.term.home) for hint in self.hints}
        for outer in filter(None, map(_sudden_part, walk(tree))):
            for node, breaks in indicators(outer, clocks):
                if not self._moves(node) or (node, self._term.home) in known:
                    continue
                known.add((node, self._term.home))
                self.kinked |= breaks
                self.swept |= breaks and self._is_local(node)
                self.hints.append(self._part(node))


def _sudden_part(node: Node) -> Node | None:
    match node:
        case Apply("^", (_, Number(power))) if 0 < power <= _MILD_POWER:
            return None
        case Apply("/", (_, divisor)):
            return divisor
        case Apply(op) if op not in ("+", "neg", "*", "total"):
            return node
    return None


@lru_cache(maxsize=1024)
def magnitude(node: Node) -> Node:
    """The size of the numbers from which a tree's value is left: its rounding error, in ulps."""
    match node:
        case Apply("+" | "*" as op, args):
            return Apply(op, tuple(map(magnitude, args)))
        case Apply("neg", (a,)):
            return magnitude(a)
        case Apply("/", (a, b)):
            return apply("/", magnitude(a), apply("abs", b))
        case Apply("^", (a, Number(power))) if power >= 1:
            return apply("*", magnitude(a), apply("^", apply("abs", a), Number(power - 1)))
        case Apply("log", (_,)):
            return apply("+", apply("abs", node), Number(1.0))
    return apply("abs", node)
