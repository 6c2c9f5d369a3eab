"""Chromium, for the tests of the report and the workbench."""

import os
import shutil
from contextlib import closing, contextmanager

import pytest

# Chromium's own calls home are not the page's.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def find_chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("PJM_SETTLE_TEST_BROWSER") == "required" else pytest.skip
        stop("Chromium is not on PATH, so the pages cannot be tested in a browser.")
    return path


@contextmanager
def chromium():
    path = find_chromium()
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=path, args=QUIET)) as browser,
    ):
        yield browser


@contextmanager
def watched_page(browser, is_ours, **options):
    """A page far from Eastern time. Any console message, error, or request that is not ours fails the test."""
    faults = []
    with closing(browser.new_page(timezone_id="Asia/Kolkata", **options)) as page:
        page.set_default_timeout(180_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: is_ours(request.url) or faults.append(request.url))
        yield page
    assert faults == []
