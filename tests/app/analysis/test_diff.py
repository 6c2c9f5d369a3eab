import csv
import re
from datetime import date

import pytest

import pjm_settle as api
from pjm_settle.analysis.diff import VersionPair, causes_of
from pjm_settle_engine.store.layout import Store
from tests.app.analysis.portfolio import DAYS, flowing, words
from tests.support import copy_of, lines, pjm_settle


def diff(store, *arguments, status=0):
    return pjm_settle("diff", *arguments, "--store", store, status=status)


def test_diff_compares_the_latest_two_versions_and_ignores_a_renamed_file(revised):
    text = words(diff(revised, "2024-07-16").stdout)
    assert "Acme LOAD balancing_energy 1,360.00 1,160.00 -200.00" in text
    assert "breaker.energy_cap 4000 3000" in text
    assert "LOAD 2024-07-16 17:00 EDT (60 min) mw 21 -> 16 fix.csv row 2" in text
    assert [line for line in text if line.startswith("Input")] == ["Input meters: 1 row changed."]


def test_diff_names_a_row_that_one_version_lacks(revised):
    forwards, backwards = (diff(revised, "2024-07-16", "--versions", *pair).stdout for pair in ((1, 2), (2, 1)))
    assert "node 1 2024-07-16 09:00 EDT (5 min) only before: lmp 40 rt_fivemin_hrl_lmps.csv row 794" in words(forwards)
    assert re.search(r"Warning new: \w+: A real-time price was carried", forwards)
    assert "only after: lmp 40" in backwards
    assert "Acme LOAD balancing_energy 1,360.00 960.00 -400.00" in words(backwards)


def test_diff_shows_the_cause_when_no_line_changed(revised):
    text = words(diff(revised, "2024-07-15").stdout)
    assert {"No line changed.", "breaker.energy_cap 4000 3000"} <= set(text)


def test_diff_of_a_day_with_one_version_is_no_error(everything_at_once):
    assert "only one version" in diff(everything_at_once, "2024-11-01").stdout
    assert "no adjustment" in diff(everything_at_once, "--from", "2024-11-01", "--to", "2024-11-05").stdout


@pytest.mark.parametrize(
    ("since", "row"),
    [
        ((), "Acme 25,920.00 26,120.00 200.00 0.00 200.00"),
        (("--since", "previous"), "Acme 26,320.00 26,120.00 -200.00 0.00 -200.00"),
        (("--since", "2020-01-01"), "Acme 0.00 26,120.00 26,120.00 216.00 26,336.00"),
        (("--since", "2999-01-01"), "No day has been revised, so there is no adjustment."),
    ],
)
def test_a_range_gives_each_accounts_adjustment_since_the_baseline(revised, since, row):
    assert row in words(diff(revised, *DAYS, *since).stdout)


def test_a_baseline_can_be_a_moment_between_two_runs(revised):
    moment = Store(revised).version(date(2024, 7, 16), 3).manifest().inputs_read_at_utc
    text = words(diff(revised, *DAYS, "--since", moment).stdout)
    assert "2024-07-16 2 -> 3 1 -200.00 breaker.energy_cap, meters (1 row)" in text


def test_a_range_warns_of_days_that_are_not_settled(revised):
    assert "no version of 2024-07-18" in diff(revised, "--from", "2024-07-17", "--to", "2024-07-18").stderr
    assert "has been settled" in diff(revised, "--from", "2024-08-01", status=1).stderr


def test_diff_writes_names_so_that_they_cannot_run(revised, tmp_path):
    text = diff(revised, "2024-07-16", "--since", "2020-01-01", "--all", "--output", tmp_path / "changes.csv").stdout
    assert "=1+1 =1+1 da_energy 0.00 30.00 30.00" in words(text)
    assert ",'=1+1,'=1+1,da_energy," in (tmp_path / "changes.csv").read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        ("2024-07-16", *DAYS),
        (*DAYS, "--versions", 1, 2),
        ("2024-07-16", "--versions", 2, 2),
        (*DAYS, "--since", "x"),
    ],
)
def test_diff_rejects_a_wrong_call(revised, arguments):
    diff(revised, *arguments, status=2)


def test_diff_of_two_rulebooks_lists_every_changed_line_largest_first(tmp_path):
    inputs, store, day = copy_of("everything-at-once", tmp_path), tmp_path / "store", "2024-11-04"
    pjm_settle("run", inputs, "--from", day, "--store", store, "--whole-market")
    hedges = inputs / "hedges.csv"
    hedges.write_text(hedges.read_text().replace("39.06", "40.06"))
    pjm_settle("run", inputs, "--from", day, "--store", store, "--rules", "2021-06")
    old, new = lines(store, "--version", 1), lines(store, "--version", 2)
    expected = {line: new.get(line, 0) - old.get(line, 0) for line in old | new if old.get(line) != new.get(line)}

    text = diff(store, day, "--output", tmp_path / "changes.csv").stdout
    rows = list(csv.DictReader((tmp_path / "changes.csv").read_text().splitlines()))
    written = {(day, row["account"], row["position_id"], row["line_item"]): row["change"] for row in rows}
    assert written == {line: str(change) for line, change in expected.items()}
    sizes = [abs(expected[line]) for line in written]
    assert sizes == sorted(sizes, reverse=True)
    assert f"... and {len(expected) - 20} more. --all shows them." in text
    assert "--all shows" not in diff(store, day, "--all").stdout
    for cause in ("whole_market true false", "strike_price 39.06 -> 40.06", "method supply_curve -> zero"):
        assert cause in flowing(text)


def test_diff_shows_the_days_doubts(revised):
    assert "2024-07-16: carried_price" in diff(revised, *DAYS).stderr


def test_the_python_api_gives_the_changed_lines(revised):
    def changes(*days, **baseline):
        return list(api.diff(*days, **baseline, store=revised)["change"])

    assert changes("2024-07-16") == [-200]
    assert changes("2024-07-16", versions=(1, 2)) == [400]
    assert changes("2024-07-15", "2024-07-17") == [200]
    assert changes("2024-07-15") == []


def test_the_rows_of_every_familys_inputs_are_compared_by_their_declared_keys(the_whole_bill):
    store = Store(the_whole_bill)
    two_days = VersionPair(store.version(date(2024, 11, 1)), store.version(date(2024, 11, 2)))
    changes = {
        table.table: [(row.subject, row.change(), row.place) for row in table.shown]
        for table in causes_of(store, two_days, limit=None).rows
    }
    assert {"regulation", "regulation_prices", "hourly_rates", "loss_factors", "ftr_prices"} <= set(changes)
    assert ("F3", "only after: mw 50.7", "ftrs.csv row 5") in changes["ftrs"]
    assert any(
        about == "L2" and "account Alder Power -> Elm Energy" in change for about, change, _ in changes["resources"]
    )
    assert all(re.match(r"node \d+ \(NODE \d+\) 2024-11-0", about) for about, _, _ in changes["ftr_prices"])
