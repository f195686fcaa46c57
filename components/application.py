"""Puts the Dash app together."""

import mimetypes

from dash import Dash, _dash_renderer

# Importing a module offers its calls, and the shell imports those of the other pages.
from components import calls, shell, workspace  # noqa: F401
from components.document import ASSETS, Document
from components.explore import exports, reel  # noqa: F401
from components.fit import upload
from components.panel import review, scales  # noqa: F401
from service.settings import settings
from service.web import configure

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


def create_app() -> Dash:
    # Mantine needs React 19, which Dash ships but offers no public way to choose.
    shipped = _dash_renderer._available_react_versions
    _dash_renderer._set_react_version(max(v for v in shipped if v.startswith("19.")))
    for ending, kind in MIME_TYPES.items():
        mimetypes.add_type(kind, ending)
    prefix = settings().url_prefix
    document = Document(prefix)
    app = Dash(
        __name__,
        title="structpop",
        update_title=None,
        url_base_pathname=prefix,
        assets_folder=str(ASSETS),
        include_assets_files=False,  # the document names them
        index_string=document.template,
    )
    app.layout = shell.layout(prefix)
    shell.register(app)
    app.server.post(f"{prefix}_page/read_data")(upload.read_data)
    app.server.post(f"{prefix}_page/<name>")(calls.serve)
    configure(app.server, script_hashes=[*app.csp_hashes(), *document.script_hashes])
    return app
