import gzip
import re

from components.application import create_app

GZIP = {"Accept-Encoding": "gzip"}


def test_files_go_compressed_and_are_kept_only_under_their_own_version(configured):
    client = create_app().server.test_client()
    page = client.get("/")
    assert gzip.decompress(client.get("/", headers=GZIP).data).endswith(b"</html>")
    assert "max-age" not in page.headers.get("Cache-Control", "")
    addresses = set(re.findall(r'"(/assets/[^"]+\?v=\w+)"', page.text))
    assert {address.split("?")[0].split(".")[-1] for address in addresses} == {"css", "mjs", "svg"}
    for address in addresses:
        kept = client.get(address).headers["Cache-Control"]
        assert kept == "max-age=31536000, immutable", address
        assert client.get(address + "0").cache_control.no_cache, address

    renderer = "/_dash-component-suites/dash/dash-renderer/build/dash_renderer.min.js"
    for address in "/_dash-layout", "/assets/main.mjs", renderer:
        plain, packed = client.get(address), client.get(address, headers=GZIP)
        assert (plain.content_encoding, packed.content_encoding) == (None, "gzip")
        assert gzip.decompress(packed.data) == plain.data
        assert "Accept-Encoding" in plain.vary and "Accept-Encoding" in packed.vary
        if tag := packed.headers.get("ETag"):
            assert client.get(address, headers=GZIP | {"If-None-Match": tag}).status_code == 304
    assert client.get(addresses.pop(), headers=GZIP | {"Range": "bytes=0-9"}).content_length == 10


def test_behind_a_password_only_the_browser_keeps_a_file(configured):
    configured(password="open sesame")
    client, signed = create_app().server.test_client(), {"Authorization": "Bearer open sesame"}
    address = re.findall(r'src="(/assets/[^"]+)"', client.get("/", headers=signed).text)[0]
    assert client.get(address, headers=signed).cache_control.private
    refused = client.get(address, headers=GZIP)
    assert (refused.status_code, refused.cache_control.no_store) == (401, True)
