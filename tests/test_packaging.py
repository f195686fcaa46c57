"""structpop installed from a wheel, from a git URL, and by the Dockerfile's own steps."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
import requests
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import structpop
from hatch_build import rewritten
from tests.servers import ROOT, environment, free_port, serve
from tests.service.models import paper

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses a POSIX shell and layout")

PIP = [sys.executable, "-m", "pip"]
USERS_OWN = ("app", "solvers", "service", "components")
SCRIPT = """
import solvers, structpop
assert solvers.MINE
print(structpop.sweep(structpop.load_model("atherosclerosis"), {"N": [10]})[0]["total"])
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def users_folder(tmp_path):
    folder = tmp_path / "work"
    folder.mkdir()
    for name in USERS_OWN:
        (folder / f"{name}.py").write_text("MINE = True\n")
    (folder / "script.py").write_text(SCRIPT)
    return folder


@pytest.fixture
def source(tmp_path):
    litter = shutil.ignore_patterns(".*", "__pycache__", "docs", "tests", "build", "dist")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=litter)


def install(target, tmp_path):
    """Into a new environment that borrows this one's libraries. Gives its folder of commands."""
    venv.create(tmp_path / "venv")
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    commands = tmp_path / "venv" / "bin"
    options = ["--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(*PIP, "--python", commands / "python", "install", *options, target)
    assert {path.name.split("-")[0] for path in packages.glob("*/")} == {"structpop"}
    return commands


def assert_serves_the_page(server):
    page = requests.get(server.url, timeout=60).text
    assert "assets/main.mjs" in page
    for path in (ROOT / "assets").rglob("*.*"):
        address = server.url + path.relative_to(ROOT).as_posix()
        assert requests.get(address, timeout=60).content == path.read_bytes(), path
    assert requests.get(server.url + "_dash-layout", timeout=60).json()["props"]
    for name, preset in structpop.presets().items():
        opened = requests.post(server.url + "_page/open_preset", json={"text": name}, timeout=60)
        assert json.dumps(preset.rates.forward).encode() in opened.content, name


def assert_answers(commands, folder):
    """`solve`, `fate` and `fit`, each against a closed form: Poisson, and a pure death."""

    def answer(*words):
        return json.loads(run(commands / "structpop", *words, cwd=folder, env=environment()))

    rates = {"forward": "k", "backward": "n"}
    model = {"N": 40, "t_end": 1, "scale": "counts", "rates": rates, "parameters": {"k": 2}}
    (folder / "m.json").write_text(json.dumps(model | {"initial": {"density": "n == 2"}}))
    (folder / "d.csv").write_text("value\n1\n2\n2\n7\n")
    assert answer("solve", "m.json", "--steady")["moments"]["mean"] == [pytest.approx(2)]
    dying = answer("fate", "m.json", "--set", "k=0")["from_start"]["discrete"]
    assert dying["mean_time"] == pytest.approx(1.5)
    fitted = answer("fit", "m.json", "d.csv", "--steady", "--free", "k")
    assert fitted["parameters"]["k"]["value"] == pytest.approx(3, rel=1e-5)


@pytest.mark.slow
def test_from_a_wheel(source, users_folder, tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    commands = install(*(source / "dist").glob("*.whl"), tmp_path)
    assert_answers(commands, users_folder)
    port = free_port()
    command = [commands / "python", "-m", "structpop", "serve", "--port", str(port)]
    with serve(port=port, command=command, cwd=users_folder) as server:
        assert_serves_the_page(server)
        long = {"model": paper(N=30_000, t_end=5), "times": [5], "points": 2}  # runs as a job
        answer = requests.post(server.url + "api/v1/solve", json=long, timeout=120)
        assert answer.json()["moments"]["total"] == [pytest.approx(0.40116, abs=1e-5)]
    total = run(commands / "python", "script.py", cwd=users_folder, env=environment())
    assert float(total) == pytest.approx(0.4)


@pytest.mark.skipif(not shutil.which("git"), reason="no git")
@pytest.mark.slow
def test_from_a_git_url(source, users_folder, tmp_path):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run(*git, *words, cwd=source)
    commands = install(f"git+{source.as_uri()}", tmp_path)
    assert_answers(commands, users_folder)
    port = free_port()
    command = [commands / "structpop", "serve", "--port", str(port)]
    with serve(port=port, command=command, cwd=users_folder) as server:
        assert_serves_the_page(server)


def test_the_build_rewrites_our_imports_and_refuses_those_it_cannot():
    source = b"from solvers.a import b\nfrom services import c\nx = 'from service import d'\n"
    assert rewritten(source, "m.py") == source.replace(b"solvers", b"structpop._internal.solvers")
    with pytest.raises(ValueError, match=r"m\.py:1"):
        rewritten(b"import solvers.a\n", "m.py")


def test_the_pins_satisfy_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]

    def pins(name):
        lines = (ROOT / name).read_text().splitlines()
        return {pin.name: pin for pin in (Requirement(x) for x in lines if not x.startswith("#"))}

    running, testing = pins("requirements.txt"), pins("requirements-test.txt")
    assert running.items() <= testing.items()
    extras = project["optional-dependencies"]["test"]
    for wanted, pinned in ((project["dependencies"], running), (extras, testing)):
        for requirement in map(Requirement, wanted):
            pin = pinned.get(canonicalize_name(requirement.name))
            assert pin, f"run scripts/pin for {requirement}"
            assert next(iter(pin.specifier)).version in requirement.specifier
            assert pin.marker == requirement.marker


def dockerfile_steps():
    text = re.sub(r"\\\n\s*", "", (ROOT / "Dockerfile").read_text())
    return re.findall(r"^([A-Z]+) (.*)", text, re.MULTILINE)


def test_the_dockerfile_passes_hadolint_and_is_not_root():
    assert run(Path(sysconfig.get_path("scripts"), "hadolint"), ROOT / "Dockerfile") == ""
    assert dict(dockerfile_steps())["USER"] not in ("0", "root")


@pytest.mark.slow
def test_the_dockerfile_steps_give_a_healthy_server(tmp_path, users_folder):
    """Its COPY and pip steps, in an empty folder and environment; then its CMD and HEALTHCHECK."""
    venv.create(tmp_path / "venv", with_pip=True)
    commands, folder = tmp_path / "venv" / "bin", tmp_path / "src"
    folder.mkdir()
    path = f"{commands}{os.pathsep}{os.environ['PATH']}"
    env = environment() | {"PATH": path, "PIP_NO_COMPILE": "0"}  # to pip, 0 means "do not compile"
    for step, text in dockerfile_steps():
        if step == "COPY":
            run(
                "cp",
                "-r",
                *(ROOT / name for name in text.split()[:-1]),
                text.split()[-1],
                cwd=folder,
            )
        elif step == "RUN" and text.startswith("pip "):
            run("sh", "-c", text, cwd=folder, env=env)
    run("pip", "check", env=env)
    shutil.rmtree(folder)

    port, last = free_port(), dict(dockerfile_steps())

    def on_loopback(text):
        program, *rest = json.loads(text.replace("8050", str(port)).replace("0.0.0.0", "127.0.0.1"))
        return [commands / program, *rest]

    health_check = on_loopback(last["HEALTHCHECK"].partition("CMD ")[2])
    with serve(port=port, command=on_loopback(last["CMD"]), cwd=users_folder) as server:
        assert_serves_the_page(server)
        run(*health_check)
    assert subprocess.run(health_check, capture_output=True).returncode == 1


def test_all_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {canonicalize_name(Requirement(line).name) for line in project["dependencies"]}
    ours = "components", "service", "solvers", "structpop"
    imported = set()
    for path in (path for folder in ours for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if hasattr(node, "module") else [x.name for x in node.names]
                imported |= {name.partition(".")[0] for name in names}
    assert set(map(canonicalize_name, imported - sys.stdlib_module_names - {*ours})) == declared


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="needs docker-compose")
@pytest.mark.slow
def test_compose_reads_its_file():
    read = run("docker-compose", "--file", ROOT / "compose.yaml", "config", "--services")
    assert set(read.split()) == {"redis", "web", "worker"}
