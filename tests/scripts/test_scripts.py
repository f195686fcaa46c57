"""The page's scripts: ESLint, TypeScript's check, and the unit tests beside this file."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.servers import ROOT

HERE = Path(__file__).parent
CHECKS = HERE / "checks"
DEBIANS = Path("/usr/share/nodejs")  # where Debian's Node looks for packages, but no other does
ESLINT = DEBIANS / "eslint/bin/eslint.js"

pytestmark = pytest.mark.skipif(
    not shutil.which("node"), reason="the page's scripts are not checked: install Node.js"
)
needs_eslint = pytest.mark.skipif(
    not ESLINT.exists(), reason="the page's scripts are not linted: apt install eslint"
)
needs_typescript = pytest.mark.skipif(
    not (DEBIANS / "typescript").exists(),
    reason="the page's scripts are not type-checked: apt install node-typescript",
)


def node(*arguments, cwd=ROOT):
    env = os.environ | {"NODE_PATH": str(DEBIANS)}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.run(["node", *arguments], cwd=cwd, env=env, timeout=300, **output)


def lint(*folders, cwd=ROOT):
    options = "--no-eslintrc", "--config", CHECKS / "eslint.json", "--ext", ".mjs"
    return node(ESLINT, *options, "--format", "unix", *folders, cwd=cwd)


def check_types(folder):
    return node(CHECKS / "types.cjs", folder)


def assert_passes(run):
    if run.returncode:
        pytest.fail(run.stdout, pytrace=False)


@pytest.mark.parametrize("name", sorted(path.name for path in HERE.glob("*.test.mjs")))
def test_units(name):
    run = node(HERE / name)
    assert_passes(run)
    assert re.search(r"pass [1-9]", run.stdout), run.stdout
    assert "skipped 0" in run.stdout


@needs_eslint
def test_lint():
    assert_passes(lint("assets", "tests/scripts"))


@needs_typescript
def test_types():
    assert_passes(check_types(ROOT / "assets"))


def faulty_modules(folder, faults):
    """Writes a sound module, and one for each fault. Gives the names of the latter."""
    (folder / "sound.mjs").write_text("export const add = (a, b, c = 0) => a + b + c;\n")
    for name, code in faults.items():
        (folder / f"{name}.mjs").write_text(f'import {{ add }} from "./sound.mjs";\n{code}\n')
    return {f"{name}.mjs" for name in faults}


def blamed(run):
    assert run.returncode == 1, run.stdout
    return set(re.findall(r"(\w+\.mjs)[:(]\d", run.stdout))


@needs_eslint
@pytest.mark.slow
def test_the_linter_finds_faults(tmp_path):
    faults = {
        "unused": "",
        "undeclared": "add(1, two);",
        "windows_own": "add(1, length);",
        "run_text": "eval(add(1, 2));",
    }
    expected = faulty_modules(tmp_path, faults)
    assert blamed(lint(".", cwd=tmp_path)) == expected


@needs_typescript
@pytest.mark.slow
def test_the_type_check_finds_faults(tmp_path):
    faults = {
        "misspelt_name": "ad(1, 2);",
        "misspelt_member": 'document.querySelector("input").vaule = 1;',
        "no_such_module": 'import { subtract } from "./absent.mjs";',
        "no_such_export": 'import { subtract } from "./sound.mjs";',
        "too_many": "add(1, 2, 3, 4);",
        "too_few": "add(1);",
        "wrong_type": 'add(1, 2, "3");',
    }
    expected = faulty_modules(tmp_path, faults)
    assert blamed(check_types(tmp_path)) == expected
