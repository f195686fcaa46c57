"""The examples in the README and docs/ work, and the manual leaves nothing out."""

import re
import shlex
from pathlib import Path

import pytest

import structpop
from service.files import read_model
from service.settings import Settings, variable
from structpop._cli import main
from tests.servers import ROOT

PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
}
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"^(?:\$ )?(?:structpop|\./run) ((?:solve|sweep|presets|equations|fate|fit)\b.*)", re.MULTILINE
)


def examples(page):
    """A toml block is an example if it is a whole model, and a command if it is not a synopsis."""
    for language, text in BLOCK.findall(PAGES[page]):
        if language == "python" or (language == "toml" and re.search(r"^N = ", text, re.M)):
            yield language, text
        else:
            lines = COMMAND.findall(text.replace("\\\n", " "))
            yield from (("command", line) for line in lines if "MODEL" not in line)


def run_command(line, capsys):
    line, _, redirected = line.partition(" > ")
    status = main(shlex.split(line, comments=True))
    out, err = capsys.readouterr()
    assert status == 0, f"{line}: {err}"
    if redirected:
        Path(redirected.split()[0]).write_text(out, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))])
@pytest.mark.slow_after(1)
def test_examples_run(page, tmp_path, monkeypatch, capsys, configured):
    """In the page's order and in one folder, where model.toml is the last model shown."""
    monkeypatch.chdir(tmp_path)
    scope = {}
    for kind, text in examples(page):
        if kind == "toml":
            assert structpop.solve(read_model(text.encode(), page), [0.5], points=5).density
            Path("model.toml").write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page, "exec"), scope)  # noqa: S102
        else:
            run_command(text, capsys)


@pytest.mark.parametrize("page", PAGES)
def test_links_and_pictures_exist(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", BLOCK.sub("", PAGES[page]))
    assert [target for target in targets if not (folder / target).exists()] == []


def test_every_setting_and_public_name_is_documented():
    assert [n for n in Settings.model_fields if variable(n) not in PAGES["deploying.md"]] == []
    assert [name for name in structpop.__all__ if f"`{name}" not in PAGES["reference.md"]] == []


def test_every_notice_code_is_documented():
    source = [*(ROOT / "solvers").rglob("*.py"), *(ROOT / "service").rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in source)
    codes = set(re.findall(r'(?:Notice|NotApplicable)\(\s*"([a-z-]+)"', text))
    assert "chain-limit" in codes
    assert sorted(code for code in codes if f"`{code}`" not in "".join(PAGES.values())) == []
