"""Data that were put in a link, or kept by a browser, open whole. The samples are frozen."""

import json

from playwright.sync_api import expect

from components.fit.example import MITES_MODEL
from tests.servers import ROOT

SAMPLES = ROOT / "tests" / "components" / "samples"


def test_a_link_with_data(page, server):
    page.goto(f"{server.url}fit#{(SAMPLES / 'link-1-data.txt').read_text().strip()}")
    expect(page.locator("#fit-summary")).to_contain_text("150 individuals at steady state")
    expect(page.locator("#fit-score")).to_have_text("ln L = −241.22")


def test_kept_data_and_their_fit(dashboard):
    kept = json.dumps((SAMPLES / "fit-1.json").read_text(encoding="utf-8"))
    dashboard.page.add_init_script(f"localStorage.setItem('structpop:/:fit', {kept})")
    page = dashboard.open("fit", model=MITES_MODEL).page
    expect(page.locator("#fit-score")).to_have_text("ln L = −241.22")
    expect(page.locator("#fit-values")).to_contain_text("0.625 to 1.84")
    expect(page.locator("[data-study=fit]")).to_contain_text("this comes from an earlier visit")

    for name in "kb":
        page.get_by_label(f"Fit {name}", exact=True).check()
    page.locator("#fit-start").click()
    expect(page.get_by_role("button", name="Download JSON")).to_be_enabled()
    expect(page.locator("#fit-earlier tbody th")).to_have_text(["1"])  # it is the same fit
