"""The HTML of every page. Its libraries wait in a template, until assets/main.mjs runs them."""

import base64
import hashlib
import json
import posixpath
import re
from html import escape
from pathlib import Path

import plotly
from dash.fingerprint import build_fingerprint

from components import shell, theme
from components.registry import declarations
from components.sketch import sketch
from service.web.static import version_of

ASSETS = Path(__file__).parents[1] / "assets"
FIRST, LATER = "main.mjs", "shell/start.mjs"  # the modules that run before and after the libraries

# These two are in the page itself, since any of its files may be the one that fails to load.
ON_FAILURE = """
addEventListener("error", ({ target }) => {
  if ((target.src ?? target.href)?.startsWith(location.origin))
    document.documentElement.classList.add("unloaded");
}, true);
addEventListener("click", ({ target }) => target.id === "reload" && location.reload());
"""
FAILURE_STYLE = """
#unloaded { display: none; position: fixed; z-index: 900; inset: 0; background: #0008; }
#unloaded p { margin: auto; padding: 16px; border: 1px solid gray; background: Canvas; }
#reload { margin-left: 12px; padding: 4px 14px; font: inherit; }
.unloaded #unloaded { display: flex; }
"""
TEMPLATE = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
{%head%}
</head>
<body data-declared="{%declared%}">
<noscript>structpop needs JavaScript.</noscript>
{%app_entry%}
{%sketch%}
<div id="unloaded" role="alert">
<p>The page did not load. <button id="reload">Reload</button></p>
</div>
{%config%}
<template id="libraries">
{%scripts%}
{%later%}
{%renderer%}
</template>
</body>
</html>"""


class Document:
    """Each file's address names its content, so that a browser may keep it for good.

    The modules import each other by plain names, which the import map turns into such addresses.
    """

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        plain = {f"{prefix}assets/{name}": self._address(name) for name in _files("mjs")}
        self.import_map = json.dumps({"imports": plain})

    @property
    def script_hashes(self) -> list[str]:
        digests = (hashlib.sha256(x.encode()).digest() for x in (self.import_map, ON_FAILURE))
        return [f"sha256-{base64.b64encode(digest).decode()}" for digest in digests]

    @property
    def template(self) -> str:
        """For Dash to fill. Modules are asked for all at once, and not each by its importer."""
        first = _imported(FIRST)
        head = [
            f"<script>{ON_FAILURE}</script>",
            f'<link rel="icon" href="{self._address("favicon.svg")}">',
            *(self._link("stylesheet", name) for name in _files("css")),
            f"<style>{theme.stylesheet()}{FAILURE_STYLE}</style>",
            f'<script type="importmap">{self.import_map}</script>',
            f'<script type="module" src="{self._address(FIRST)}"></script>',
            *(self._link("modulepreload", name) for name in sorted(first - {FIRST})),
        ]
        script = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
        later = [
            f'<script src="{self.prefix}_dash-component-suites/plotly/{script}"></script>',
            *(self._link("modulepreload", name) for name in sorted(_imported(LATER) - first)),
        ]
        filled = TEMPLATE.replace("{%head%}", "\n".join(head))
        filled = filled.replace("{%declared%}", escape(json.dumps(declarations())))
        filled = filled.replace("{%later%}", "\n".join(later))
        return filled.replace("{%sketch%}", sketch(shell.outline(self.prefix)))

    def _address(self, name: str) -> str:
        return f"{self.prefix}assets/{name}?v={version_of((ASSETS / name).read_bytes())}"

    def _link(self, kind: str, name: str) -> str:
        return f'<link rel="{kind}" href="{self._address(name)}">'


def _files(ending: str) -> list[str]:
    """Those of the top folder and of study/ first, so that a page's own styles win over them."""
    patterns = f"*.{ending}", f"study/*.{ending}", f"*/*.{ending}"
    paths = dict.fromkeys(path for pattern in patterns for path in sorted(ASSETS.glob(pattern)))
    return [path.relative_to(ASSETS).as_posix() for path in paths]


def _imported(module: str) -> set[str]:
    """A module and all that it needs before it can run."""
    found, waiting = set(), {module}
    while waiting:
        found.add(name := waiting.pop())
        code = (ASSETS / name).read_text(encoding="utf-8")
        paths = re.findall(r'(?:from|import) "(\.[^"]+)"', code)
        waiting |= {posixpath.normpath(f"{name}/../{path}") for path in paths} - found
    return found
