"""Builds the wheel as one package, so that nobody's own solvers.py or app.py can shadow ours.

A checkout has the folders side by side. The wheel has them under structpop/_internal/, and each
`from solvers.x import y` is rewritten to match. Line numbers stay the same.
"""

import ast
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("components", "service", "solvers")
MOVED = (*PACKAGES, "assets")
NEW_PARENT = "structpop._internal"


def rewritten(source: bytes, name: str) -> bytes:
    lines = source.splitlines(keepends=True)
    for node in ast.walk(ast.parse(source, name)):
        if isinstance(node, ast.Import) and any(_is_ours(alias.name) for alias in node.names):
            raise ValueError(f"{name}:{node.lineno}: write this as `from package.x import y`.")
        if isinstance(node, ast.ImportFrom) and not node.level and _is_ours(node.module or ""):
            old, new = f"from {node.module}", f"from {NEW_PARENT}.{node.module}"
            lines[node.lineno - 1] = lines[node.lineno - 1].replace(old.encode(), new.encode(), 1)
    return b"".join(lines)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in PACKAGES


class OnePackage(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        self.staging = Path(tempfile.mkdtemp())
        package = self.staging / "structpop"
        internal = self.staging.joinpath(*NEW_PARENT.split("."))
        litter = shutil.ignore_patterns("__pycache__", ".*")
        shutil.copytree(Path(self.root, "structpop"), package, ignore=litter)
        for folder in MOVED:
            shutil.copytree(Path(self.root, folder), internal / folder, ignore=litter)
        (internal / "__init__.py").touch()
        for path in package.rglob("*.py"):
            path.write_bytes(rewritten(path.read_bytes(), str(path.relative_to(package))))
        build_data["force_include"][str(package)] = "structpop"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version != "editable":
            shutil.rmtree(self.staging)
