import os
import shutil
from contextlib import ExitStack

import pytest

from tests.support import pjm_settle

# Chromium's own calls home are not the page's.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def visit():
    """Opens a report, far from Eastern time. Any console message, error or request fails the test."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        stop = pytest.fail if os.environ.get("PJM_SETTLE_TEST_BROWSER") == "required" else pytest.skip
        stop("Chromium is not on PATH, so the report cannot be tested in a browser.")
    from playwright.sync_api import sync_playwright

    faults, opened = [], ExitStack()

    def open_page(path, scripts=True):
        # Started only now, because Playwright holds the thread's event loop, which a Dagster run also wants.
        browser = opened.enter_context(sync_playwright()).chromium.launch(executable_path=chromium, args=QUIET)
        opened.callback(browser.close)
        page = browser.new_page(offline=True, timezone_id="Asia/Kolkata", java_script_enabled=scripts)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri(), timeout=120_000)
        if scripts:
            page.wait_for_selector("body.ready", timeout=120_000)
        return page

    with opened:
        yield open_page
    assert faults == []


@pytest.fixture(scope="package")
def report(everything_at_once, tmp_path_factory):
    """Of `everything-at-once`, and one more day that is not settled."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    days = ("--from", "2024-11-01", "--to", "2024-11-06")
    assert "no version of 2024-11-06" in pjm_settle("report", *days, "-o", path, "--store", everything_at_once).stderr
    return path
