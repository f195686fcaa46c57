"""For every test: one BLAS thread, a cache of its own, the mark `slow`, and no skipping in CI."""

import os
import signal
from collections import Counter

import pytest

from service.processes import ONE_THREAD
from service.settings import settings

for name in [name for name in os.environ if name.startswith("STRUCTPOP_")]:
    del os.environ[name]
os.environ.update(ONE_THREAD)
signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that fixtures stop their servers


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["STRUCTPOP_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["STRUCTPOP_JOB_NICENESS"] = "0"  # or a busy test machine would starve the jobs
    settings.cache_clear()


@pytest.fixture
def configured(monkeypatch):
    """`configured(max_chain_n=5)` changes this process's settings until the test ends.

    The test starts with no cache, whatever an earlier one has set up.
    """
    monkeypatch.setattr("service.cache._active", None)

    def configure(**values):
        for name, value in values.items():
            monkeypatch.setenv(f"STRUCTPOP_{name.upper()}", str(value))
        settings.cache_clear()

    yield configure
    settings.cache_clear()


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    cases = Counter()
    for item in items:
        function = item.nodeid.partition("[")[0]
        cases[function] += 1
        limit = item.get_closest_marker("slow_after")
        if "browser" in item.fixturenames or (limit and cases[function] > limit.args[0]):
            item.add_marker("slow")


def _forbid_skipping(report):
    if os.environ.get("CI") and report.skipped:
        report.outcome = "failed"
        report.longrepr = f"Nothing may be skipped in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skipping((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skipping((yield))
