"""Makes .venv for `run` and `test`. It needs only the standard library, of any Python 3."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))
NEW_ENOUGH = "import sys; sys.exit(sys.version_info < (3, 11))"


def prepare(requirements: str) -> None:
    """Install the pinned packages, unless this very list is installed already."""
    # Modules are compiled when first used, which must then be kept or every start would be slow.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    usable = _succeeds(PYTHON, "-c", "import pip")
    if not usable and subprocess.call([_base_python(), "-m", "venv", "--clear", str(VENV)]):
        sys.exit("Python could not make .venv. On Debian or Ubuntu, install python3-venv.")
    pins = ROOT / requirements
    stamp = VENV / ("installed-" + hashlib.sha256(pins.read_bytes()).hexdigest()[:16])
    if not stamp.exists():
        print(f"Installing {requirements} into .venv. This takes a minute, once.", flush=True)
        # The pins are complete, and compiling every module of every package would double the wait.
        options = "--quiet", "--no-deps", "--no-compile"
        if subprocess.call([PYTHON, "-m", "pip", "install", *options, "-r", str(pins)]):
            sys.exit("The packages could not be installed; pip's message is above.")
        stamp.touch()


def find_chromium() -> str | None:
    """The browser for the tests, if one is on PATH. The headless shell is the quickest."""
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


def become(*command: str) -> None:
    """Hand this process over to the command, so that Ctrl-C and signals reach it."""
    if os.name != "nt":
        os.execv(command[0], command)
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def _base_python() -> str:
    for name in (sys.executable, "python3.13", "python3.12", "python3.11", "python3"):
        found = shutil.which(name)
        if found and _succeeds(found, "-c", NEW_ENOUGH):
            return found
    sys.exit("structpop needs Python 3.11 or later, and there is none on PATH.")


def _succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False
