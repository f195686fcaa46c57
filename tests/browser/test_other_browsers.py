"""What other browsers do differently, acted out in Chromium."""

import pytest
from playwright.sync_api import expect

from service.files import load_model

FAILING_RECORDER = """window.MediaRecorder = class {
    static isTypeSupported = () => true;
    start() {}
    stop() { %s; }
}"""


@pytest.mark.parametrize(
    "ending", ["this.ondataavailable({ data: new Blob() })", "this.onerror(new Event('error'))"]
)
def test_a_recording_that_fails_is_refused_and_not_saved(dashboard, ending):
    page, saved = dashboard.page, []
    page.add_init_script(FAILING_RECORDER % ending)
    page.on("download", lambda file: saved.append(file))
    model = load_model("atherosclerosis").with_values(N=20, t_end=1)
    dashboard.open(model=model, view={"explore": {"speed": 4}}).click("Export")
    dashboard.click("Video")
    expect(page.locator("#export-status")).to_contain_text("This browser cannot record")
    assert not saved


def test_the_file_picker_is_in_the_document_as_ios_needs(dashboard):
    page = dashboard.open().page
    for _ in range(2):
        with page.expect_file_chooser() as picker:
            dashboard.click("Open")
        assert picker.value.element.evaluate("input => input.isConnected")
    expect(page.locator("input[type=file]")).to_have_count(1)
    expect(page.locator("input[type=file]")).to_be_hidden()
