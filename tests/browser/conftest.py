"""One server and one Chromium for all browser tests, and a fresh, watched page for each."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.environment import find_chromium
from tests.browser.driver import LAPTOP, Dashboard
from tests.servers import serve

PATIENCE_MS = 60_000  # for a slow machine; a test that passes never waits this long
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def server():
    with serve() as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_chromium())
        yield chromium
        chromium.close()


@pytest.fixture
def complaints():
    """Console errors and requests to other hosts. A test that expects some removes them."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def new_page(browser, complaints):
    """Makes pages that share nothing, as if in different browsers."""
    contexts = []

    def note_request(request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob", "file") and address.hostname != "127.0.0.1":
            complaints.append(f"request to {request.url}")

    def make(**options):
        context = browser.new_context(**{"viewport": LAPTOP} | options)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", note_request)
        context.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        context.on("weberror", lambda fault: complaints.append(str(fault.error)))
        return context.new_page()

    yield make
    for context in contexts:
        context.close()


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def dashboard(page, server):
    return Dashboard(page, server.url)
