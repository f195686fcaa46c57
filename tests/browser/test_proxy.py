"""The page under a prefix and a password, behind the nginx block that the manual gives."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard, fragment
from tests.exact import exact_density, peak_error
from tests.servers import ROOT, Service, free_port, listens, serve
from tests.service.models import paper

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {}
http {
    access_log access.log;
    TEMPORARY
    server { listen 127.0.0.1:PORT; LOCATION }
}
"""


def nginx(folder, upstream):
    manual = (ROOT / "docs" / "deploying.md").read_text(encoding="utf-8")
    location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1].replace("8050", str(upstream))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    port = free_port()
    text = CONFIGURATION.replace("PORT", str(port)).replace("LOCATION", location)
    text = text.replace("TEMPORARY", " ".join(f"{kind}_temp_path {kind};" for kind in kinds))
    (folder / "nginx.conf").write_text(text)
    command = [NGINX, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]
    url = f"http://127.0.0.1:{port}/structpop/"
    return Service(command, folder, lambda _: listens(port), url).running()


@pytest.mark.skipif(not NGINX, reason="no nginx")
def test_a_link_opens_through_nginx_after_signing_in(page, complaints, tmp_path):
    port = free_port()
    settings = {"url_prefix": "/structpop/", "proxies": 1, "password": "open sesame"}
    with serve(port=port, **settings), nginx(tmp_path, port) as proxy:
        page.goto(f"{proxy.url}#{fragment(paper(N=80, kf=2))}")
        for password in ("open barley", "open sesame"):
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
            if password == "open barley":
                expect(page.get_by_role("alert")).to_have_text("That is not the password.")
        dashboard = Dashboard(page, proxy.url)
        dashboard.settle()
        assert peak_error(dashboard.curve("Chain")[1], exact_density(80, 0.5, kf=2)) < 1e-5
        dashboard.type("kb", "1")
        assert peak_error(dashboard.curve("Chain")[1], exact_density(80, 0.5, kf=2, kb=1)) < 1e-5
        page.get_by_role("link", name="Sweep", exact=True).click()
        expect(page).to_have_url(re.compile(re.escape(proxy.url + "sweep")))
        page.reload()
        expect(dashboard.box("kb")).to_have_value("1")
        page.close()
    paths = re.findall(r'"[A-Z]+ (\S+)', (tmp_path / "access.log").read_text())
    assert [path for path in paths if not path.startswith("/structpop/")] == []
    complaints[:] = [line for line in complaints if "status of 401" not in line]
