"""What the demo's inputs hold. `test_commands.py` runs the command."""

import re

import pytest

from pjm_settle import demo
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """Shared, so that each test reads only the file that it changes."""
    return tmp_path_factory.mktemp("cache")


def preparer(inputs, cache):
    return Preparer(History(Catalog(inputs, cache), load_rulebook()))


def test_it_has_no_doubt_and_shows_each_family_of_a_members_bill(tmp_path, cache):
    prepare = preparer(demo.write_inputs(tmp_path), cache)
    days = [prepare(day) for day in demo.DAYS]
    assert [day.doubts for day in days] == [[], [], []]
    # Its suspension is too short for make-whole.
    # Final load comes two months after the days that the demo shows.
    absent = {family.name for family in FAMILIES} - {name for day in days for name in day.families}
    assert absent == {"make_whole", "load_reconciliation"}


def cut_at_noon(text):
    afternoon = re.compile(r"2024-07-17T(1[6-9]|2)|2024-07-18")
    return "".join(line for line in text.splitlines(keepends=True) if not afternoon.match(line))


@pytest.mark.parametrize(
    ("file", "slip", "code"),
    [
        ("schedules.csv", cut_at_noon, "missing_hours"),
        ("reserve_awards.csv", lambda text: re.sub(r",[^,\n]*\n", "\n", text), "missing_hours"),
        ("capacity_commitments.csv", lambda text: text.replace("2024/2025", "2023/2024"), "left_out"),
        ("hedges.csv", lambda text: text.replace(",hours", ",block"), "ignored_column"),
    ],
    ids=["a schedule cut at noon", "no real-time awards", "last year's commitment", "a hedge's hours misnamed"],
)
def test_a_slip_casts_doubt_on_the_scarce_day(file, slip, code, tmp_path, cache):
    path = demo.write_inputs(tmp_path) / file
    path.write_text(slip(path.read_text()))
    assert code in [doubt.code for doubt in preparer(path.parent, cache)(demo.DAYS[2]).doubts]


def test_an_off_hour_award_on_one_day_leaves_the_others_hourly(tmp_path, cache):
    path = demo.write_inputs(tmp_path) / "reserve_awards.csv"
    path.write_text(path.read_text() + "2024-07-15T17:05:00Z,RIVER-CC,PJM_RTO,SR,,5\n")
    awards = preparer(path.parent, cache)(demo.DAYS[2]).used["rt_reserve_awards"]
    assert awards["minutes"].to_pylist() == [60] * 24
