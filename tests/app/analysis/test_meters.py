"""A shaped meter, a battery and a final load, as `check`, `explain`, `diff`, `verify` and the report show them."""

import re
import shutil
from datetime import date

import pytest

from pjm_settle.analysis.explain.meters import is_flat_without_telemetry
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from tests.app.analysis.portfolio import flowing
from tests.app.analysis.test_explain import printed_rows
from tests.market import DAY
from tests.support import SCENARIOS, export, pjm_settle

CASES = ("a-shaped-meter", "a-battery-and-a-solar-roof", "load-reconciled")


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """The three scenarios as one portfolio, at the first one's prices. Version 2 corrects a row of each."""
    folder = tmp_path_factory.mktemp("meters")
    inputs, store = folder / "inputs", folder / "store"
    for case in CASES:
        prices = None if case == CASES[0] else shutil.ignore_patterns("*_lmps.csv")
        shutil.copytree(SCENARIOS / case / "inputs", inputs / case, ignore=prices)
    pjm_settle("run", inputs, "--store", store)
    (inputs / "corrections.csv").write_text(
        "datetime_beginning_utc,resource_id,telemetry_mw,injection_mw,withdrawal_mw,reconciled_mw,version\n"
        "2024-07-16T05:00:00Z,unit,62,,,,2\n2024-07-16T06:00:00Z,battery,,,21,,2\n2024-07-16T04:00:00Z,homes,,,,106,2\n"
    )
    pjm_settle("run", inputs, "--store", store)
    return store


def explain(store, *arguments):
    return pjm_settle("explain", DAY, *arguments, "--version", 1, "--store", store).stdout


@pytest.mark.parametrize("case", CASES)
def test_each_scenario_is_firm(case):
    assert f"Ready to settle, as firm: {DAY}" in pjm_settle("check", SCENARIOS / case / "inputs").stdout


def test_check_adds_up_each_channel():
    text = pjm_settle("check", SCENARIOS / CASES[1] / "inputs").stdout
    assert "battery injection: 64 MWh" in text
    assert "battery withdrawal: 80 MWh" in text


def test_explain_says_why_each_hour_was_shaped_or_flat_and_that_the_rule_is_unconfirmed(store):
    text = flowing(explain(store, "unit", "balancing_energy"))
    assert "The shaping of its hourly meter is [unconfirmed]" in text
    assert "04:00 EDT: reading 100, telemetry mean 90, state estimator mean 110. Shaped by the telemetry" in text
    assert "Flat, because the telemetry's gap of 25 MW is over both 10 MW and 20% of the reading" in text
    assert "09:00 EDT: reading 5, telemetry mean 0. Flat, because the telemetry is all 0" in text
    assert "telemetry.csv (state_estimator)" in text


def test_explain_shows_the_reading_and_the_series_of_each_interval(store):
    rows = printed_rows(explain(store, "unit", "balancing_energy", "--intervals"))
    assert [rows[12][name] for name in ("From", "Reading", "Telemetry", "RT MW")] == ["02:00 EDT", "110", "50", "55"]


def test_explain_shows_both_channels(store):
    text = explain(store, "shop", "balancing_energy")
    assert [printed_rows(text)[0][name] for name in ("Injection", "Withdrawal", "RT MW")] == ["0", "0.5", "0.5"]
    assert "its MW are withdrawal less injection" in text
    assert "unconfirmed" not in text


def test_explain_finds_reconciliation_by_pjms_number(store):
    text = explain(store, "homes", "1400")
    first = printed_rows(text)[0]
    shown = [first[name] for name in ("Given MW", "Loss factor", "Final MW", "RT MW", "Final - RT", "Price", "Amount")]
    assert shown == ["105", "0.02", "102.9", "98", "4.9", "60", "294.00"]
    assert "That step's mark is [unconfirmed]" in flowing(text)


def test_a_version_tells_which_meters_were_flat_for_want_of_telemetry(store):
    with connection() as db:
        stored = StoredDay(db, Store(store), Store(store).version(date.fromisoformat(DAY)))
        flat = [name for name in ("unit", "battery", "shop", "homes") if is_flat_without_telemetry(stored, name)]
    assert flat == ["battery"]
    assert "it has no telemetry, so each such hour is flat" in flowing(explain(store, "battery", "balancing_energy"))


def test_diff_names_each_corrected_row(store):
    text = flowing(pjm_settle("diff", DAY, "--store", store).stdout)
    for change in ("mw 50 -> 62", "withdrawal_mw 20 -> 21", "mw 105 -> 106"):
        assert change in text


def test_both_versions_verify(store):
    assert "Verified 2 versions" in pjm_settle("verify", "--store", store).stdout


def test_the_report_counts_the_shaped_hours_and_has_the_family(store, tmp_path):
    pjm_settle("report", "--from", DAY, "--store", store, "--output", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    section = page.partition('<section id="shaped">')[2].partition("</section>")[0]
    assert re.findall(r"<td>(\d+)</td>", section) == ["7", "15", "1", "1"]
    assert "unconfirmed" in section
    assert "Load reconciliation" in page
    assert len(export(store, "shaped_hours")) == 24
