"""One name means one thing."""

import ast
from collections import defaultdict

from tests.servers import ROOT

SOURCE = "components", "service", "solvers", "structpop"


def class_names(path):
    nodes = ast.walk(ast.parse(path.read_bytes()))
    return [node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef)]


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in (path for folder in SOURCE for path in (ROOT / folder).rglob("*.py")):
        for name in class_names(path):
            places[name].append(path.relative_to(ROOT).as_posix())
    assert "Model" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
