import math

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.special import erfc

from service.files import load_model
from tests.browser.audits import assert_accessible
from tests.browser.studies import box, click_at, expect_text, idle
from tests.exact import exact_density, exact_fronts


def test_the_map_and_the_close_ups_show_the_right_numbers(dashboard):
    page = dashboard.open("layers", view={"layers": {"t": "0.3"}}).page
    expect_text(page, "#layers-explanation", "At t = 0.3")
    s, t = dashboard.curve("ℓ", "layers-map")
    assert s == pytest.approx(exact_fronts(t)[0], abs=1e-6)
    labels = {note["text"].strip("</b>") for note in dashboard.layout("layers-map")["annotations"]}
    assert len(labels) == 13

    left = exact_fronts(0.3)[0]
    y, chain = dashboard.curve("400", "layers-close-up")
    n = np.round(400 * left + 20 * y).astype(int)
    assert chain == pytest.approx(exact_density(400, 0.3)[n], abs=1e-5)
    y, inner = dashboard.curve("Inner", "layers-close-up")
    step = erfc(y / math.sqrt(2 * left * (1 - left)))
    assert inner == pytest.approx(math.exp(0.075) * (1 - step / 4), abs=1e-5)
    equation = page.locator("#layers-explanation dd math").nth(2)
    expect(equation).to_contain_text(f"{(1 - left / 2) / 2:.4g}")
    assert "\\" not in page.locator("#layers-explanation").inner_text()

    page.get_by_text("B2", exact=True).first.click()
    page.keyboard.press("ArrowLeft")
    expect_text(page, "#layers-explanation", "B1: left end layer")
    n, chain = dashboard.curve("N = 100", "layers-close-up")
    assert n.tolist() == list(range(16))
    assert chain == pytest.approx(exact_density(100, 0.3)[:16], abs=1e-5)

    click_at(page, "layers-map", 2 / 3, 20)
    expect_text(page, "#layers-explanation", "IN5: merged layer")
    expect(page.locator("#layers-explanation")).to_contain_text("μ=0.8333")

    assert_accessible(page)
    box(page, "At time t").fill("0,5")
    expect(box(page, "At time t")).to_have_attribute("aria-invalid", "true")


def test_a_region_that_the_model_lacks_says_why(dashboard):
    page = dashboard.open("layers", "sis-extinction", {"layers": {"region": "IN2"}}).page
    idle(page)
    expect(page.locator("#layers-status")).to_contain_text("This model has no region IN2")
    expect(page.locator("#layers-explanation")).to_contain_text("P: patch")
    assert "Composite" in dashboard.names("layers-close-up")
    assert "IN3" in dashboard.names("layers-map")


def test_a_model_in_counts_has_its_own_axes_and_its_patch(dashboard):
    axes = {"label": "<b>Mice</b>", "time_unit": "d"}
    mice = load_model("logistic").to_dict() | {"axes": axes}
    page = dashboard.open("layers", mice, {"layers": {"t": "5"}}).page
    expect_text(page, "#layers-explanation", "P: patch")
    expect(page.locator("#layers-map .xtitle")).to_have_text("<b>Mice</b>")
    expect(page.locator("#layers-map .ytitle")).to_have_text("t (d)")
    expect(page.locator("#layers-patches")).to_contain_text("At an end")
    expect(page.locator("#layers-status")).not_to_contain_text("has no region")
    n, chain = dashboard.curve("N = 100", "layers-close-up")
    assert chain[n == 0] == pytest.approx(0.3438980, rel=1e-5)
    assert_accessible(page)
