"""Puts the Dash app together."""

import mimetypes
from pathlib import Path

import plotly
from dash import Dash, _dash_renderer
from dash.fingerprint import build_fingerprint

from components import calls, shell, theme, workspace
from components.explore import exports, reel
from components.fit import page as fit
from components.panel import review
from components.registry import PAGES
from service.settings import settings
from service.web import configure

ASSETS = Path(__file__).parents[1] / "assets"
CALLS = (*calls.JOB_CALLS, *workspace.CALLS, *review.CALLS, *reel.CALLS, *exports.CALLS, *fit.CALLS)
# Under `nosniff` a browser takes a file only as its right type, which a system's own table may not
# give: Windows' registry often has .js as text/plain.
MIME_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".ico": "image/x-icon",
    ".js": "text/javascript",
    ".json": "application/json",
    ".map": "application/json",
    ".mjs": "text/javascript",
    ".svg": "image/svg+xml",
}

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
{%css%}
{%head%}
</head>
<body>
<noscript>structpop needs JavaScript.</noscript>
{%app_entry%}
{%config%}
{%scripts%}
{%renderer%}
</body>
</html>"""


def create_app() -> Dash:
    # Mantine needs React 19, which Dash ships but offers no public way to choose.
    shipped = _dash_renderer._available_react_versions
    _dash_renderer._set_react_version(max(v for v in shipped if v.startswith("19.")))
    for ending, kind in MIME_TYPES.items():
        mimetypes.add_type(kind, ending)
    prefix = settings().url_prefix
    app = Dash(
        __name__,
        title="structpop",
        update_title=None,
        url_base_pathname=prefix,
        assets_folder=str(ASSETS),
        assets_ignore=r"(?<!^main)\.mjs$",  # main.mjs imports the others
        index_string=_index(prefix),
        suppress_callback_exceptions=True,  # only the current page is in the layout
    )
    app.layout = shell.layout(prefix)
    shell.register(app)
    for page in PAGES:
        page.register(app)
    calls.serve(app.server, prefix, CALLS)
    configure(app.server, script_hashes=app.csp_hashes())
    return app


def _index(prefix: str) -> str:
    """Plotly and all the modules are asked for at once, Plotly under a name that can be cached."""
    script = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
    modules = [path.relative_to(ASSETS).as_posix() for path in sorted(ASSETS.glob("*/*.mjs"))]
    head = [
        f'<link rel="icon" href="{prefix}assets/favicon.svg">',
        f"<style>{theme.stylesheet()}</style>",
        f'<script defer src="{prefix}_dash-component-suites/plotly/{script}"></script>',
        *(f'<link rel="modulepreload" href="{prefix}assets/{path}">' for path in modules),
    ]
    return INDEX.replace("{%head%}", "\n".join(head))
