"""A model of one's own: from nothing, in counts, on its own axes, and with its errors."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from service.files import load_model
from service.solving import solve
from tests.browser.driver import Dashboard

FOCUSED = "document.activeElement.labels?.[0]?.textContent ?? document.activeElement.textContent"


def texts(dashboard):
    return dashboard.page.locator("#distribution .textpoint").all_text_contents()


def test_from_new_to_the_logistic_curve_by_keyboard_alone(dashboard):
    page = dashboard.open().page

    def tab_to(name):
        for _ in range(60):
            if name in page.evaluate(FOCUSED)[:40]:
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {name}")

    def enter(name, text):
        tab_to(name)
        with dashboard.editing():
            page.keyboard.type(text)
            page.keyboard.press("Enter")

    tab_to("New")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Events per unit time")).to_be_focused()
    with dashboard.editing():
        page.keyboard.press("Enter")
    expect(dashboard.box("Forward rate")).to_be_focused()
    enter("Forward rate", "0.5*n*(1 - n/N)")
    enter("Backward rate", "0.2*n")
    expect(page.get_by_label("Time", exact=True)).to_have_value("5")
    n, u = dashboard.curve("Chain")
    assert (u[0], n @ u) == pytest.approx((0.3438980, 3.9691792), abs=1e-5)
    assert dashboard.layout()["xaxis"]["title"]["text"] == "n"
    assert dashboard.layout()["yaxis"]["range"][1] < u[0]
    assert "n = 0: 34.4\N{NO-BREAK SPACE}%" in texts(dashboard)
    fraction = page.locator(".term .maths").first
    assert fraction.evaluate("box => box.scrollHeight <= box.clientHeight")


def test_the_scale_changes_with_or_without_the_formulas_and_is_undone(dashboard):
    page = dashboard.open(model="logistic", view={"explore": {"time": 5}}).page
    counts = dashboard.curve("Chain")[1]

    def rescale(answer):
        page.locator(".panel input[aria-label='Rates are']").click()
        page.get_by_role("option", name="Scaled").click()
        with dashboard.editing():
            page.get_by_role("button", name=answer).click()

    rescale("Rewrite the formulas")
    s, density = dashboard.curve("Chain")
    assert s[-1] == 1
    assert density == pytest.approx(100 * counts, abs=1e-4)
    with dashboard.editing():
        page.locator(".offer-undo").click()
    expect(page.locator(".panel input[aria-label='Rates are']")).to_have_value(re.compile("Events"))
    rescale("Keep them as typed")
    expect(dashboard.box("Backward rate")).to_have_value("d*n")
    assert dashboard.curve("Chain")[1].sum() == pytest.approx(1)


def test_the_axes_are_the_models_and_open_on_its_mass(dashboard):
    page = dashboard.open(model="gene-expression", view={"explore": {"time": 3}}).page
    assert 125 < dashboard.layout()["xaxis"]["range"][1] < 200
    assert dashboard.layout()["xaxis"]["title"]["text"] == "Protein molecules (per cell)"
    expect(page.locator("#player .unit")).to_have_text("h")
    with dashboard.viewing():
        dashboard.click("Show all classes")
    assert dashboard.layout()["xaxis"]["range"] == [0, 1000]
    with dashboard.viewing():
        dashboard.click("Reset zoom")

    page.get_by_text("Names and units").click()
    dashboard.type("Its unit", "nM")
    dashboard.type("Class N stands for", "50")
    expect(page.locator("#readouts")).to_contain_text("c 5 nM")
    x, u = dashboard.curve("Chain")
    assert x[u.argmax()] == pytest.approx(5, abs=0.1)
    assert dashboard.curve("c", "rates")[0] == pytest.approx([5, 5])
    assert dashboard.curve("Protein molecules, mean", "moments")[1][-1] == pytest.approx(
        5, rel=0.01
    )


def test_the_verdict_gives_the_measured_error_and_the_doubt_is_shown(dashboard, new_page, tmp_path):
    rates = {"forward": "0.05*(1 - s)", "backward": "0.05*s*(1 + 2000*(t > 4))"}
    model = {"N": 600, "t_end": 6, "rates": rates, "initial": {"density": "normal(s, 0.5, 0.05)"}}
    curves = ["discrete", "taylor"]
    page = dashboard.open(model=model, view={"explore": {"time": 2, "curves": curves}}).page
    errors = solve(load_model(model), [2, 6], curves).errors["taylor"]
    assert errors[0] < 0.05 < errors[1]

    def opacity(of):
        plot = of.page.locator("#distribution .js-plotly-plot")
        of.traces()
        return plot.evaluate("plot => plot.data.find((x) => x.name === 'Taylor').opacity")

    line = page.locator("#verdict .main")
    expect(line).to_contain_text(f"within {100 * errors[0]:.2g} % now")
    expect(line).to_contain_text(re.compile(r"out after t\s=\s4"))
    expect(page.locator("#notices")).to_be_hidden()
    assert "--doubt)" in page.locator(".scrub").get_attribute("style")
    assert opacity(dashboard) == 1
    page.get_by_label("Frame", exact=True).press("End")
    dashboard.settle()
    expect(line).to_contain_text(f"{float(f'{100 * errors[1]:.2g}'):g} % out now")
    assert opacity(dashboard) < 0.5

    dashboard.click("Export")
    dashboard.download("Offline page").save_as(tmp_path / "film.html")
    offline = Dashboard(new_page(offline=True), "")
    offline.page.goto((tmp_path / "film.html").as_uri())
    expect(offline.page.locator("#verdict .main")).to_have_text(line.text_content())
    assert opacity(offline) < 0.5


def test_division_and_jumps_are_entered_from_their_menus(dashboard):
    page = dashboard.open(model=load_model("queue").with_values(N=120, t_end=1)).page
    page.get_by_text("More terms").click()
    dashboard.choose("Form of B", "Constant")
    dashboard.choose("The load splits", "In halves")
    dashboard.choose("Form of w", "Fixed step")
    expect(page.locator(".kernel .bars")).to_have_count(2)
    assert dashboard.curve("total", "moments")[1][-1] == pytest.approx(np.e, rel=1e-5)
    forward, backward, drift = (
        dashboard.curve(name, "rates")[1][10] for name in ("k⁺", "k⁻", "drift, with the jumps")
    )
    assert drift == pytest.approx(forward - backward + 2 * 4, rel=1e-5)


def test_latex_is_copied_without_the_clipboard_of_a_secure_page(dashboard):
    page = dashboard.page
    page.add_init_script("Object.defineProperty(navigator, 'clipboard', { value: undefined })")
    dashboard.open(model="logistic").click("As LaTeX…")
    latex = page.get_by_role("textbox", name="Equations in LaTeX").input_value()
    assert "\\begin{" in latex
    dashboard.click("Copy: Equations in LaTeX")
    expect(page.get_by_role("dialog")).to_contain_text("Copied.")
    page.evaluate("() => { document.execCommand = () => false; }")
    dashboard.click("Copy: Equations in LaTeX")
    expect(page.get_by_role("dialog")).to_contain_text("The text is selected")
    page.keyboard.press("Escape")
    page.evaluate(
        "document.body.prepend(Object.assign(document.createElement('textarea'), {id: 'x'}))"
    )
    expect(page.get_by_role("dialog")).to_have_count(0)
    page.locator("#x").press("Control+v")
    expect(page.locator("#x")).to_have_value(latex)


def test_wkb_leads_to_the_steady_state_and_its_tails_part_from_taylors(dashboard):
    view = {"curves": ["discrete", "taylor"], "log": True}
    dashboard.open(model="bistable", view={"explore": view}).toggle("WKB")
    expect(dashboard.page.get_by_role("switch", name="Steady state")).to_be_checked()
    chain, wkb, taylor = (dashboard.curve(name)[1][-2] for name in ("Chain", "WKB", "Taylor"))
    assert 10 ** dashboard.layout()["yaxis"]["range"][0] <= max(chain, 1e-300) < 1e-100
    assert wkb == pytest.approx(chain, rel=0.2, abs=0)
    assert taylor > 1e10 * chain
    dashboard.toggle("Steady state")
    assert "WKB" not in dashboard.names()
    expect(dashboard.page.locator("#verdict")).not_to_contain_text("WKB")
