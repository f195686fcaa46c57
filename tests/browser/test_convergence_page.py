import re

import numpy as np
import pytest
from playwright.sync_api import expect

from service.files import load_model
from service.solving import solve
from tests.browser.audits import assert_accessible
from tests.browser.studies import box, expect_text, idle, pick
from tests.exact import exact_density, peak_error


def composite_error(N, t):
    composite = solve(load_model("atherosclerosis").with_values(N=N), [t]).density["composite"]
    return peak_error(composite[0], exact_density(N, t))


def test_the_errors_slopes_and_verdict_are_right(dashboard):
    page = dashboard.open("convergence", view={"convergence": {"largest": "1600"}}).page
    expect_text(page, "#convergence-verdict", "At 6 times from t = 0.1 to 25 the composite has not")
    early = f"{100 * composite_error(1600, 0.1):.1f} %"
    expect(page.locator("#convergence-verdict")).to_contain_text(f"still {early} at N = 1,600")
    expect(page.get_by_role("row", name="t = 0.1")).to_contain_text(early)
    expect(page.get_by_role("row", name="t = 25")).to_contain_text("from N ≈ 59")
    eps, widths = dashboard.curve("Chain", "convergence-widths")
    assert widths[eps == 1 / 100] == pytest.approx(2.2)
    assert "Steady limit, 2.0987" in dashboard.names("convergence-widths")

    box(page, "Time t").fill("0.5")
    expect_text(page, "#convergence-verdict", "At t = 0.5 the composite is within 1 %")
    sizes, errors = dashboard.curve("Composite", "convergence-errors")
    assert sizes.tolist() == [25, 50, 100, 200, 400, 800, 1600]
    assert errors[4] == pytest.approx(composite_error(400, 0.5), rel=1e-3)
    cells = page.get_by_role("row", name=re.compile("^Corrected")).locator("td").all_inner_texts()
    assert [float(x.replace("−", "-")) for x in cells[:2]] == pytest.approx([-1, -1], abs=0.1)
    named = re.search(r"N\s≈\s([\d,]+)\.", page.locator("#convergence-verdict").inner_text())[1]
    crossing = 1600 * (errors[-1] / 0.01) ** 2
    assert crossing <= int(named.replace(",", "")) <= 1.1 * crossing

    assert_accessible(page)
    box(page, "Tolerance, %").fill("0.1")
    expect(page.locator("#convergence-verdict")).to_contain_text("by extrapolation")
    page.get_by_text("Mean", exact=True).click()
    expect_text(page, "#convergence-verdict", "in the mean")
    sizes, errors = dashboard.curve("Composite", "convergence-errors")
    assert np.log2(errors[-1] / errors[-2]) == pytest.approx(-1, abs=0.1)


def test_a_study_can_be_cancelled_and_a_missing_steady_state_is_explained(dashboard):
    view = {"convergence": {"largest": "102400"}}
    page = dashboard.open("convergence", "periodic-meals", view).page
    expect(page.locator("#convergence-errors")).to_contain_text("Composite")
    page.locator(".study").get_by_role("button", name="Cancel").click()
    expect(page.locator("#convergence-status")).to_contain_text("Cancelled")
    expect(page.get_by_role("button", name="Run again")).to_be_visible()

    page.get_by_text("At steady state", exact=True).click()
    pick(page, "Largest N", "1,600")
    expect(page.locator("#convergence-errors")).to_contain_text("There is no steady state")
    idle(page)
