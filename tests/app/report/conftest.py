from contextlib import ExitStack

import pytest

from tests.app.browser import chromium, watched_page
from tests.support import pjm_settle


@pytest.fixture(scope="module")
def browser():
    """One Chromium for a module's tests. Playwright holds the event loop while it runs, so it must not last longer."""
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser):
    """Opens a report in a page of its own."""
    with ExitStack() as opened:

        def open_page(path, scripts=True):
            page = opened.enter_context(
                watched_page(browser, path.as_uri().__eq__, offline=True, java_script_enabled=scripts)
            )
            page.goto(path.as_uri())
            if scripts:
                page.wait_for_selector("body.ready")
            return page

        yield open_page


@pytest.fixture(scope="package")
def report(everything_at_once, tmp_path_factory):
    """Of `everything-at-once`, and one more day that is not settled."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    days = ("--from", "2024-11-01", "--to", "2024-11-06")
    assert "no version of 2024-11-06" in pjm_settle("report", *days, "-o", path, "--store", everything_at_once).stderr
    return path
