import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.audits import assert_accessible
from tests.browser.studies import expect_text, idle
from tests.exact import exact_density, exact_fronts


def test_the_paper_page_recomputes_exports_and_opens_its_figures(dashboard):
    page = dashboard.open("paper", "bistable").page
    expect_text(page, "#paradigm-rates", "2.3979")
    expect(page.locator("#paradigm-rates")).to_contain_text("a/b = 1.6667")
    n, chain = dashboard.curve("Chain", "paradigm-layer")
    assert chain == pytest.approx(1 - 11.0**-n)

    page.get_by_role("slider", name="Spread b").press("Home")
    expect_text(page, "#paradigm-status", "zigzags")
    assert dashboard.curve("Chain", "paradigm-layer")[1][1] == pytest.approx(1 + 9 / 11, rel=1e-3)

    times, traces = [0.1, 0.5, 2, 25], dashboard.traces("paper-fronts")
    chains = [trace["y"] for trace in traces if trace["name"] == "Chain"]
    assert np.array(chains) == pytest.approx(exact_density(500, times), abs=2e-6)
    for name, expected in zip("ℓr", exact_fronts(times), strict=True):
        assert [t["x"][0] for t in traces if t["name"] == name] == pytest.approx(expected, abs=1e-6)
    assert dashboard.traces("paper-sharpening")[5]["y"] == pytest.approx(
        exact_density(50, 0.5), abs=2e-6
    )
    eps, widths = dashboard.curve("Chain", "paper-layer-width")
    assert widths[eps == 1 / 500] == pytest.approx(2.147, abs=5e-4)
    assert [t["x"][0] for t in dashboard.traces("paper-layer-bounds")[7:9]] == [0.618, 0.714]
    expect(page.locator("#paper-erfc")).to_contain_text("N = 500, error 0.75 %")

    assert_accessible(page)
    page.get_by_role("button", name="Save picture: Two fronts").click()
    picture = dashboard.download("Save as SVG").path().read_text()
    assert all(f"t = {t}<" in picture for t in times)

    idle(page)
    page.get_by_role("button", name="Open in Explore: The chain against the erfc").click()
    expect(dashboard.explore).to_be_visible()
    expect(page.locator("#distribution")).to_be_in_viewport(ratio=1)
    expect(dashboard.box("γ")).to_have_value("1.5")
