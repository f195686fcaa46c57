"""Works the dashboard as a user does, and reads back what is plotted."""

import re
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect

from service import link
from service.files import load_model

LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844}

# A plot against time has the frames on its axis, and their times as its customdata.
TRACES = """id => document.querySelector(`#${id} .js-plotly-plot`).data.map(
    ({ name, mode, x, y, z, customdata }) => ({
        name, mode, x: [...x], y: y && [...y], z: z?.map((row) => [...row]),
        customdata: customdata && [...customdata],
    }))"""


def fragment(model, view=None):
    return link.encode({"model": load_model(model).to_dict(), "view": view or {}})


class Dashboard:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.explore = page.locator("#explore")

    def open(self, path="", model=None, view=None):
        """A page, on a model (a preset's name, a dict or a Model) and a view by page."""
        given = model is not None or view is not None
        tail = "#" + fragment(model or "atherosclerosis", view) if given else ""
        self.page.goto(self.url + path + tail)
        self.page.locator("body[data-reviewed]").wait_for(state="attached")
        if path in ("", "embed"):
            self.settle()
        return self

    def settle(self, state="ready"):
        """Wait until Explore has drawn the latest edit, and the panel has caught up with it."""
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        expect(self.explore).to_have_attribute("data-state", state)
        revision = self.explore.get_attribute("data-revision")
        expect(self.page.locator("body")).to_have_attribute("data-reviewed", revision)

    @contextmanager
    def editing(self, state="ready"):
        """Around an action that changes the model."""
        body = self.page.locator("body")
        before = body.get_attribute("data-reviewed")
        yield
        expect(body).not_to_have_attribute("data-reviewed", before)
        if self.explore.is_visible():
            self.settle(state)

    @contextmanager
    def viewing(self):
        """Around an action that changes Explore's view."""
        before = self.explore.get_attribute("data-view")
        yield
        expect(self.explore).not_to_have_attribute("data-view", before)
        self.settle()

    def box(self, label):
        """The panel's text box whose label is `label`, or ends in it."""
        name = re.compile(rf"(^| ){re.escape(label)}$".replace("/", r"\/"))
        return self.page.locator(".panel").get_by_role("textbox", name=name)

    def type(self, label, text, state="ready"):
        with self.editing(state):
            self.box(label).fill(text)

    def choose(self, menu, option):
        with self.editing():
            self.page.locator(f".panel input[aria-label='{menu}']").click()
            self.page.get_by_role("option", name=option, exact=True).click()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def toggle(self, label):
        """A chip, switch or box of Explore's view."""
        with self.viewing():
            self.page.get_by_text(label, exact=True).locator("visible=true").first.click(force=True)

    def go_to_time(self, text):
        box = self.page.get_by_label("Time", exact=True)
        with self.viewing():
            box.fill(text)
            box.blur()

    def traces(self, plot="distribution"):
        """What Plotly holds, once it has taken over from the canvas."""
        expect(self.page.locator(f"#{plot}.painted")).to_have_count(0)
        return self.page.evaluate(TRACES, plot)

    def curve(self, name, plot="distribution"):
        trace = next(trace for trace in self.traces(plot) if trace["name"] == name)
        # The plots over time have frame numbers along x, and the times as custom data.
        return np.array(trace.get("customdata") or trace["x"], float), np.array(trace["y"], float)

    def names(self, plot="distribution"):
        return [trace["name"] for trace in self.traces(plot) if trace["name"]]

    def layout(self, plot="distribution"):
        return self.page.locator(f"#{plot} .js-plotly-plot").evaluate("plot => plot.layout")

    def download(self, name):
        """The file that a click on the button or menu item of this name saves."""
        with self.page.expect_download() as saved:
            self.page.get_by_text(name, exact=True).locator("visible=true").click()
        return saved.value
