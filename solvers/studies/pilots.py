"""Smaller models that may stand for one whose chain is too long to solve."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from solvers.formulas.tree import Apply, Name, Node, Number, apply, spell
from solvers.model import Model
from solvers.model.scale import POWERS, scaled
from solvers.model.schema import acting_formulas

Shrink = Callable[[int], Model]  # the stand-in with a given N
_START = "initial.density"


def cut_off(model: Model, size: int) -> Model:
    """The same chain, class for class, but ending at `size`."""
    N = Number(float(model.N))
    names = _fixed(model) | {"s": apply("/", Name("n"), N)}
    trees = {}
    for field in acting_formulas(model):
        tree, power = _with(scaled(model, field).tree, names), POWERS.get(field, 0)
        trees[field] = apply("/" if power > 0 else "*", tree, N) if power else tree
    return _rebuilt(model, "counts", trees, size)


def families(model: Model, start: float | None) -> Iterator[Shrink]:
    """Ways to make the model smaller, the most natural first.

    The formulas are read afresh at the smaller N, which keeps what happens in single classes. Or
    they are kept as the same functions of s; the start too, or afresh, or, if it is narrow and at
    s = `start`, as one class.
    """
    yield lambda size: model.with_values(N=size)
    names = _fixed(model) | {"n": apply("*", Number(float(model.N)), Name("s"))}
    kept = {field: _with(scaled(model, field).tree, names) for field in acting_formulas(model)}
    starts = [kept[_START], scaled(model, _START).tree]
    if start is not None:
        place = apply("floor", apply("+", apply("*", Number(start), Name("N")), Number(0.5)))
        starts.append(apply("*", Name("N"), apply("==", Name("n"), place)))
    for tree in starts:
        yield partial(_rebuilt, model, "density", kept | {_START: tree})


def is_free_of_size(model: Model) -> bool:
    """Whether no formula knows of N or of single classes."""
    names = {name for field in acting_formulas(model) for name in scaled(model, field).names}
    return not names & {"n", "N"}


def _fixed(model: Model) -> dict[str, Node]:
    """N and ε as the numbers that they are in this model."""
    numbers = {"N": float(model.N), "eps": 1 / model.N}
    declared = {*model.parameters, *model.variables}
    return {name: Number(x) for name, x in numbers.items() if name not in declared}


def _with(node: Node, names: Mapping[str, Node]) -> Node:
    """Unlike `substituted`, this reaches inside totals."""
    if isinstance(node, Apply):
        return Apply(node.op, tuple(_with(arg, names) for arg in node.args))
    return names.get(node.name, node) if isinstance(node, Name) else node


def _rebuilt(model: Model, scale: str, trees: Mapping[str, Node], size: int) -> Model:
    data: dict[str, Any] = model.to_dict() | {"N": size, "scale": scale, "observation": {}}
    for field, tree in trees.items():
        *path, key = field.split(".")
        table = data
        for step in path:
            table = table[step]
        table[key] = spell(tree)
    return Model.from_dict(data)
