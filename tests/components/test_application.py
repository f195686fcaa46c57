import mimetypes

from components.application import ASSETS, MIME_TYPES, create_app


def test_files_have_their_types_whatever_the_system_says(configured):
    """As on a Windows whose registry has them all as text."""
    files = {path.suffix: path for path in ASSETS.rglob("*.*")}
    for ending in (*files, ".js"):
        mimetypes.add_type("text/plain", ending)
    client = create_app().server.test_client()
    for ending, path in files.items():
        with client.get(f"/assets/{path.relative_to(ASSETS).as_posix()}") as answer:
            assert answer.mimetype == MIME_TYPES[ending]
    script = client.get("/_dash-component-suites/dash/dash-renderer/build/dash_renderer.min.js")
    assert script.mimetype.endswith("/javascript")
