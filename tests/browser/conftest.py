"""One server and one Chromium for all browser tests, and clean, watched pages for each."""

import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.environment import find_chromium
from tests.browser.driver import Dashboard
from tests.browser.tabs import PATIENCE_MS, Tab
from tests.servers import serve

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


@pytest.fixture(scope="session")
def idle_tabs():
    return []


@pytest.fixture
def complaints():
    """Console errors and requests to other hosts. A test that expects some removes them."""
    found = []
    yield found
    assert found == []


@pytest.fixture
def new_page(browser, server, idle_tabs, complaints):
    """Makes pages that share nothing, as if in different browsers. Each is warm if it can be."""
    in_use = []

    def make(**options):
        tab = next((tab for tab in idle_tabs if tab.options == options), None)
        if tab:
            idle_tabs.remove(tab)
        else:
            tab = Tab(browser, server.url, options)
        tab.complaints = complaints
        in_use.append(tab)
        return tab.page

    yield make
    idle_tabs[:0] = [tab for tab in in_use if tab.wipe()]


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def dashboard(page, server):
    return Dashboard(page, server.url)
