"""A method that is one record and one line is known everywhere."""

import csv
import re
import sys

import numpy as np
import requests

from solvers.methods import METHODS
from tests.browser.driver import Dashboard
from tests.models import model
from tests.servers import ROOT, free_port, serve


def test_a_toy_method_is_on_the_page_in_the_api_and_in_an_export(page):
    port, ramp = free_port(), model(50, density="1 + s")
    command = [sys.executable, "-m", "tests.browser.toy_method", "serve", "--port", str(port)]
    with serve(port=port, command=command) as server:
        dashboard = Dashboard(page, server.url).open(model=ramp)
        dashboard.toggle("Frozen")
        s, density = dashboard.curve("Frozen")
        np.testing.assert_allclose(density, 1 + s, rtol=1e-6)

        dashboard.click("Export")
        with open(dashboard.download("CSV").path(), encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert [float(row["frozen"]) for row in rows] == [1 + float(row["s"]) for row in rows]

        api, order = server.url + "api/v1/", {"model": ramp.to_dict(), "methods": ["frozen"]}
        answer = requests.post(api + "solve", json=order | {"times": [1], "points": 2}).json()
        assert answer["density"] == {"frozen": [[1, 2]]}
        refusal = requests.post(api + "solve", json=order | {"times": "steady"}).json()["error"]
        assert refusal["field"] == "methods"
        assert "`frozen` is the start" in requests.get(api + "openapi.json").text


def test_no_script_names_a_method():
    name = re.compile(rf"""["'`.]({"|".join(METHODS)})\b""")
    scripts = (ROOT / "assets").rglob("*.mjs")
    assert [path.name for path in scripts if name.search(path.read_text(encoding="utf-8"))] == []
