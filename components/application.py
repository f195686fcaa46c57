"""Puts the Dash app together."""

import mimetypes
from pathlib import Path

import plotly
from dash import Dash, _dash_renderer
from dash.fingerprint import build_fingerprint

from components import calls, shell, theme, workspace
from components.explore import exports, reel
from components.panel import review
from components.registry import PAGES
from service.settings import settings
from service.web import configure

ASSETS = Path(__file__).parents[1] / "assets"
CALLS = (*calls.JOB_CALLS, *workspace.CALLS, *review.CALLS, *reel.CALLS, *exports.CALLS)

INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<title>{%title%}</title>
<link rel="icon" href="PREFIXassets/favicon.svg">
{%css%}
<style>DARK_PLOTS</style>
<script defer src="PREFIX_dash-component-suites/plotly/PLOTLY"></script>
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
    _dash_renderer._set_react_version("19.2.4")
    # Browsers run a module only under this type, which not every system knows.
    mimetypes.add_type("text/javascript", ".mjs")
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
    """Plotly is loaded with the page, under a name that lets the browser keep it."""
    script = build_fingerprint("package_data/plotly.min.js", plotly.__version__, 0)
    filled = INDEX.replace("PLOTLY", script).replace("DARK_PLOTS", theme.stylesheet())
    return filled.replace("PREFIX", prefix)
