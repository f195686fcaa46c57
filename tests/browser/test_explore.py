"""Explore, on the numbers that it plots."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from plotly.colors import hex_to_rgb
from scipy.special import erfc

from components.theme import MARKERS
from service.files import load_model
from solvers.system import Problem
from tests.exact import dense_density, exact_density, exact_fronts, peak_error

PAPER = load_model("atherosclerosis")
SMALL = PAPER.with_values(N=60)


def chain_error(dashboard, reference):
    return peak_error(dashboard.curve("Chain")[1][None], reference)


def changed(model, **tables):
    data = model.to_dict()
    return load_model(data | {name: data.get(name, {}) | table for name, table in tables.items()})


def test_it_opens_on_the_papers_case_and_follows_the_sliders(dashboard):
    page = dashboard.open().page
    assert chain_error(dashboard, exact_density(500, [0.5])) < 2e-6
    marks = [dashboard.curve(name)[0][0] for name in "ℓcr"]
    assert marks == pytest.approx([0.351756, 2 / 3, 0.824122], abs=1e-6)
    gap = abs(dashboard.curve("Chain − Composite")[1]).max()
    assert gap == pytest.approx(1.6, abs=0.05)
    expect(page.locator("#verdict")).to_contain_text("Composite: within 1.6 % now, and within")
    expect(page.locator("#theory summary")).to_contain_text(re.compile(r"(\d+) of \1 hold"))
    for control in page.get_by_role("button", name="Play"), dashboard.box("t_end"):
        expect(control).to_be_in_viewport(ratio=1)
    heat = np.array(dashboard.traces("heatmap")[0]["z"])
    late = np.interp(np.linspace(0, 500, heat.shape[1]), range(501), exact_density(500, [25])[0])
    assert heat[-1] == pytest.approx(late, abs=1e-5)
    t, total = dashboard.curve("total", "moments")
    assert total == pytest.approx(0.4 + (501 / 500 - 0.4) * np.exp(-1.25 * t), rel=1e-5)

    dashboard.box("kf").evaluate("box => box.dataset.same = 'yes'")
    with dashboard.editing():
        page.get_by_role("slider", name="kf slider").press("End")
    expect(dashboard.box("kf")).to_have_value("4")
    expect(dashboard.box("kf")).to_have_attribute("data-same", "yes")
    assert chain_error(dashboard, exact_density(500, [0.5], kf=4)) < 2e-6
    s, forward = dashboard.curve("k⁺", "rates")
    assert forward == pytest.approx(4 * (1 - s), abs=1e-6)

    dashboard.type("kb", "1e-4")
    dashboard.go_to_time("1/3")
    assert chain_error(dashboard, exact_density(500, [1 / 3], kf=4, kb=1e-4)) < 2e-6


def test_a_drag_is_followed_with_one_request_in_flight(dashboard):
    page = dashboard.open(model=SMALL).page
    held = []
    page.route("**/_page/frame", lambda route: held.append(route))
    thumb = page.get_by_role("slider", name="kf slider").bounding_box()
    x, y = thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    for step in range(1, 6):
        with dashboard.editing("solving"):
            page.mouse.move(x + 12 * step, y)
    assert len(held) == 1
    first = held[0].request.post_data_json["model"]["parameters"]["kf"]["value"]
    with page.expect_request("**/_page/frame"):
        held[0].continue_()
    dashboard.settle("solving")
    assert chain_error(dashboard, exact_density(60, [0.5], kf=first)) < 2e-6
    held[1].continue_()
    page.mouse.up()
    dashboard.settle()
    last = float(dashboard.box("kf").input_value())
    assert last > first + 0.5
    assert len(held) == 2
    assert chain_error(dashboard, exact_density(60, [0.5], kf=last)) < 2e-6


def test_forms_formulas_and_faults(dashboard):
    page = dashboard.open(model=SMALL).page
    assert {t["name"]: t["mode"] for t in dashboard.traces()}["Chain"] == "markers"
    dashboard.page.get_by_label("Form of k⁺").first.click()
    dashboard.page.get_by_role("option", name="Custom").click()
    expect(dashboard.box("Forward rate")).to_be_focused()
    dashboard.choose("Form of k⁻", "Power")
    expect(dashboard.box("Backward rate")).to_have_value("kb*s^p_b")
    expect(dashboard.box("p_b")).to_have_value("2")
    power = changed(SMALL, rates={"backward": "0.5*s^2"})
    assert chain_error(dashboard, dense_density(Problem.of(power), [0.5])) < 2e-6

    dashboard.type("Backward rate", "α s(1 + sin(t))")
    expect(page.get_by_label("Form of k⁻").first).to_have_value("Custom")
    expect(page.locator(".term").nth(1).locator("math")).to_contain_text("sin")
    expect(dashboard.box("p_b")).to_have_count(0)
    dashboard.type("α", "0.3")
    typed = changed(SMALL, rates={"backward": "0.3*s*(1 + sin(t))"})
    good = dense_density(Problem.of(typed), [0.5])
    assert chain_error(dashboard, good) < 2e-6

    for label, bad, cause, mended in [
        ("Forward rate", "kf*(1 - s", "bracket", "kf*(1 - s)"),
        ("Removal", "gamma - 9s", "negative", "gamma"),
        ("kf", "0,5", "comma", "1"),
        ("N", "2.5", "whole number", "60"),
    ]:
        dashboard.type(label, bad, "failed")
        expect(dashboard.box(label)).to_have_value(bad)
        expect(dashboard.box(label)).to_have_attribute("aria-invalid", "true")
        expect(page.locator(".panel .mantine-TextInput-error")).to_contain_text(cause)
        expect(page.locator("#distribution")).to_have_css("opacity", "0.35")
        assert chain_error(dashboard, good) < 2e-6
        dashboard.type(label, mended)
        expect(page.locator(".panel .mantine-TextInput-error")).to_have_count(0)

    dashboard.type("Removal", "sgm(s)")
    expect(page.locator(".panel")).to_contain_text("sgm is no function here")


# Where on the canvas each marker's colour is painted, as s.
PAINTED = """colours => {
    const canvas = document.querySelector("#distribution canvas");
    const { xaxis } = document.querySelector("#distribution .js-plotly-plot")._fullLayout;
    const { data } = canvas.getContext("2d").getImageData(0, 50, canvas.width, 20);
    const at = (rgb) => {
        for (let i = 0; i < data.length; i += 4) {
            const same = rgb.every((value, k) => Math.abs(data[i + k] - value) < 6);
            if (same && data[i + 3] > 128) return xaxis.p2c((i / 4) % canvas.width - xaxis._offset);
        }
    };
    return [Number(document.querySelector(".time input").value), ...colours.map(at)];
}"""


def test_play_moves_the_curves_and_markers_without_the_server(dashboard):
    page = dashboard.open(view={"explore": {"time": 0, "speed": 0.5}}).page
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    axis = dashboard.layout()["yaxis"]["range"]
    page.keyboard.press("Space")
    page.wait_for_function("() => Number(document.querySelector('.time input').value) > 0.1")
    colours = [hex_to_rgb(MARKERS[name].colour) for name in ("left", "stagnation", "right")]
    t, *painted = page.evaluate(PAINTED, colours)
    left, right = exact_fronts(t)
    assert painted == pytest.approx([left, 2 / 3, right], abs=0.004)
    assert dashboard.layout()["yaxis"]["range"] == axis

    page.keyboard.press("Space")
    dashboard.settle()
    times = dashboard.curve("total", "moments")[0]
    frame = int(page.get_by_label("Frame", exact=True).input_value())
    assert chain_error(dashboard, exact_density(500, [times[frame]])) < 2e-6
    page.keyboard.press("ArrowRight")
    dashboard.settle()
    assert chain_error(dashboard, exact_density(500, [times[frame + 1]])) < 2e-6
    page.get_by_label("Frame", exact=True).press("End")
    dashboard.settle()
    assert chain_error(dashboard, exact_density(500, [25])) < 2e-6
    labels = [trace["x"][0] for trace in dashboard.traces() if trace["mode"] == "text"]
    assert np.diff(labels).min() > 0.015
    assert requests == []

    page.keyboard.press("Space")
    with dashboard.editing():
        page.get_by_role("slider", name="kb slider").press("ArrowRight")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    page.get_by_role("button", name="Loop").click()
    dashboard.type("Removal", "gamma - t", "failed")
    expect(page.locator("#distribution")).to_have_css("opacity", "0.35")


def test_curves_axes_and_the_steady_state(dashboard):
    page = dashboard.open(model=PAPER.with_values(N=200)).page
    for label in "Corrected", "Taylor", "Regions", "Outer":
        dashboard.toggle(label)
    assert {"Corrected", "Taylor", "B1", "IN2", "IN4"} <= set(dashboard.names())
    assert "Outer" not in dashboard.names()
    exact = exact_density(200, [0.5])
    assert peak_error(dashboard.curve("Corrected")[1][None], exact) < 2.5e-3
    assert dashboard.curve("IN2")[0].mean() == pytest.approx(0.351756, abs=1e-5)

    dashboard.toggle("Steady state")
    steady = exact_density(200, [np.inf])
    assert chain_error(dashboard, steady) < 1e-6
    assert peak_error(dashboard.curve("Composite")[1][None], steady) < 0.02

    dashboard.click("Axes")
    dashboard.toggle("Show uₙ against n")
    dashboard.toggle("Logarithmic axis")
    n, u = dashboard.curve("Chain")
    assert n.tolist() == list(range(201))
    assert u == pytest.approx(steady[0] / 200, abs=1e-8)
    assert dashboard.layout()["yaxis"]["type"] == "log"

    dashboard.type("γ", "0")
    assert "Chain" not in dashboard.names()
    expect(page.locator("#notices")).to_contain_text("steady state")


def test_zooming_into_a_front_at_a_billion_classes_shows_the_erfc(dashboard):
    page = dashboard.open(model=PAPER.with_values(N=1e9)).page
    assert "Chain" not in dashboard.names()
    expect(page.locator("#notices")).to_contain_text("The chain is left out")
    page.locator("#readouts button").last.click()
    dashboard.settle()
    wide = dashboard.layout()["xaxis"]["range"]
    plot = page.locator("#distribution").bounding_box()
    page.mouse.move(plot["x"] + 0.25 * plot["width"], plot["y"] + 100)
    page.mouse.down()
    page.mouse.move(plot["x"] + 0.8 * plot["width"], plot["y"] + 100, steps=4)
    page.mouse.up()
    dashboard.settle()
    low, high = dashboard.layout()["xaxis"]["range"]
    assert wide[0] < low < high < wide[1]

    s, density = dashboard.curve("Composite")
    inside = (low <= s) & (s <= high)
    left, right = exact_fronts(0.5)
    spread = np.sqrt(right * (1 - right) / 1e9)
    front = np.exp(-1.25 * 0.5) / (right - left) * erfc((s - right) / (spread * np.sqrt(2))) / 2
    assert inside.sum() > 200
    assert density[inside] == pytest.approx(front[inside], abs=3e-4)

    dashboard.type("γ", "1")
    assert dashboard.layout()["xaxis"]["range"] == [low, high]
    dashboard.click("Reset zoom")
    dashboard.settle()
    assert np.ptp(dashboard.layout()["xaxis"]["range"]) > 1


def test_models_beyond_the_paper(dashboard):
    page = dashboard.open(model="bistable").page
    assert [name for name in dashboard.names() if name[0] == "c"] == ["c", "c°", "c"]
    assert {"c", "c°"} <= set(dashboard.names("heatmap"))
    expect(dashboard.box("Proliferation")).to_be_hidden()

    dashboard.choose("Preset", load_model("proliferation").name)
    expect(dashboard.box("Proliferation")).to_be_visible()

    sis = load_model("sis-extinction")
    dashboard.choose("Preset", sis.name)
    page.get_by_label("Frame", exact=True).press("End")
    dashboard.settle()
    density = dashboard.curve("Chain")[1]
    share = 100 * density[0] / density.sum()
    text = page.locator("#readouts").inner_text().split("Class 0 holds ")[1]
    assert float(text.split()[0]) == pytest.approx(share, rel=0.05)
    assert dashboard.layout()["yaxis"]["range"][1] < density[0]

    dashboard.choose("Preset", load_model("alternating-rates").name)
    dashboard.go_to_time("0.5")
    single = dashboard.curve("Chain")[1]
    dashboard.toggle("Cell average")
    averaged = dashboard.curve("Chain")[1]
    assert abs(np.diff(averaged)).sum() < 0.1 * abs(np.diff(single)).sum()
    assert averaged.sum() == pytest.approx(single.sum(), rel=0.01)


def test_an_environment_variable_is_added_plotted_and_removed(dashboard):
    page = dashboard.open(model=SMALL.with_values(t_end=3)).page
    expect(page.locator("#environment")).to_be_hidden()
    page.get_by_text("Environment", exact=True).click()
    page.get_by_label("Name of a new variable").fill("s")
    dashboard.click("Add variable")
    expect(page.locator(".adding")).to_contain_text("Choose another name")
    page.get_by_label("Name of a new variable").fill("L")
    with dashboard.editing():
        page.keyboard.press("Enter")
    dashboard.type("dL/dt", "total(1)")
    for name, start in ("L", 61 / 60), ("L, continuum", 1):
        t, value = dashboard.curve(name, "environment")
        integral = 0.4 * t + (start - 0.4) * (1 - np.exp(-1.25 * t)) / 1.25
        assert value == pytest.approx(1 + integral, rel=1e-3)
    expect(page.locator("#environment .cursor")).to_be_attached()
    with dashboard.editing():
        dashboard.click("Remove L")
    expect(page.locator("#environment")).to_be_hidden()
