"""The first frame of a visit, which is painted before the libraries load."""

import io
import json

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from components.panel.draft import Draft
from service.files import load_model
from tests.browser.driver import PHONE, Dashboard, fragment
from tests.exact import exact_fronts

SMALL = load_model("atherosclerosis").with_values(N=60)
MARKS = "performance.getEntriesByName('structpop-drawn').length"
# So that a slow machine never gives up waiting for the first frame or its axes.
PATIENT = """const wait = setTimeout;
    window.setTimeout = (work, ms) =>
        wait(work, document.getElementById("sketch") && ms >= 250 ? 60000 : ms);"""


def open_without_libraries(page, address):
    """Gives a function that lets them come."""
    held = []
    page.add_init_script(PATIENT)
    page.route("**/_dash-component-suites/**", lambda route: held.append(route))
    page.goto(address, wait_until="commit")
    expect(page.locator("#sketch #distribution.painted")).to_be_visible()
    return lambda: page.unroute_all(behavior="ignoreErrors")


def grey(page):
    box = page.locator("#distribution").bounding_box()
    return box, np.asarray(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("L"), float)


def test_plotly_takes_over_from_the_first_frame_and_nothing_moves(new_page, server):
    page = new_page(viewport=PHONE, color_scheme="dark")
    release = open_without_libraries(page, f"{server.url}#{fragment(SMALL)}")
    assert page.evaluate(f"[{MARKS}, typeof Plotly, typeof React]") == [1, *["undefined"] * 2]
    place, first = grey(page)
    release()
    dashboard = Dashboard(page, server.url)
    dashboard.settle()
    expect(page.locator("#sketch")).to_have_count(0)
    dashboard.traces()
    later_place, later = grey(page)
    assert later_place == place
    ink = (abs(later - np.median(later)) > 60).sum()
    assert (abs(first - later) > 90).sum() < 0.05 * ink


@pytest.mark.parametrize(("linked", "kf"), [(True, 3), (False, 2)])
def test_the_first_frame_is_of_the_link_or_else_of_the_autosave(page, server, linked, kf):
    saved = {"version": 1, "model": Draft.of(SMALL.with_values(kf=2)).model_dump()}
    page.add_init_script(f"localStorage.setItem('structpop:/', {json.dumps(json.dumps(saved))})")
    open_without_libraries(page, server.url + linked * f"#{fragment(SMALL.with_values(kf=3))}")
    left = page.locator("#readouts button").first.get_attribute("value")
    assert float(left) == pytest.approx(exact_fronts(0.5, kf=kf)[0], abs=1e-5)
    assert page.evaluate(MARKS) == 1


TICKS = """async (axes) => {
    const { ticksOf } = await import("/assets/explore/ticks.mjs");
    const plot = document.body.appendChild(document.createElement("div"));
    const margin = { l: 50, r: 50, t: 50, b: 50, autoexpand: false };
    const found = [];
    for (const [x, y, width, height] of axes) {
        const [xaxis, yaxis] = [x, y].map((axis) => ({ ...axis, exponentformat: "power" }));
        await Plotly.react(plot, [], { xaxis, yaxis, width, height, margin });
        for (const [name, axis, length, room] of [["x", x, width, 80], ["y", y, height, 40]])
            found.push([
                ticksOf(axis, length - 100, room).map(({ label }) => label).sort(),
                plot._fullLayout[`${name}axis`]._vals.map(({ text }) => text).sort(),
            ]);
    }
    return found;
}"""


def test_the_canvas_has_plotlys_ticks_and_a_slider_can_go_back_unaided(dashboard):
    page, random = dashboard.open(model=SMALL).page, np.random.default_rng(0)

    def axis():
        top, kind = 10 ** random.uniform(-7, 9), random.integers(4)
        if kind == 3:
            return {"type": "log", "range": [np.log10(top) - random.uniform(8, 60), np.log10(top)]}
        return {"type": "linear", "range": [top * (-0.015, 0.999, 1.7)[kind], top]}

    sizes = random.integers(300, 1100, (30, 2)).tolist()
    for ours, plotlys in page.evaluate(TICKS, [[axis(), axis(), *size] for size in sizes]):
        assert ours == plotlys

    before, slider = dashboard.curve("Chain")[1], page.get_by_role("slider", name="kf slider")
    with dashboard.editing():
        slider.press("ArrowRight")
    assert dashboard.curve("Chain")[1].tolist() != before.tolist()
    asked, marks = [], page.evaluate(MARKS)
    page.on("request", lambda request: asked.append(request.url.split("/")[-1]))
    with dashboard.editing():
        slider.press("ArrowLeft")
    assert dashboard.curve("Chain")[1].tolist() == before.tolist()
    assert page.evaluate(MARKS) > marks
    assert "frame" not in asked
    expect(dashboard.box("kf")).to_have_value("1")

    dashboard.type("t_end", "0.01")  # below its track
    with dashboard.editing():
        page.get_by_role("slider", name="t_end slider").press("Home")
    expect(dashboard.box("t_end")).to_have_value("0.1")
