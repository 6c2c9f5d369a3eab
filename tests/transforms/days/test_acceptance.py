"""`accept` in pjm-settle.toml: a code, or an entry that narrows a code to one resource and some days."""

import pytest

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.settings.entries import Settings
from pjm_settle_transforms.reading.settings.toml_file import parse_settings
from tests.market import DAY


def accept(market, *entries):
    (market.inputs / "pjm-settle.toml").write_text(f"accept = [{', '.join(entries)}]")


def with_meters_in_kw(market, *names):
    market.resources(*((name, "Retail", "load", 1) for name in names))
    (market.inputs / "quantities_1_L.csv").unlink()
    rows = [(t, name, 10, 12_000) for name in names for t in market.hours]
    market.timed("quantities", "resource_id,da_mw,meter_mw", rows)


def test_a_doubt_is_about_every_resource_although_its_message_names_a_few(market):
    names = [f"L{n}" for n in range(9)]
    with_meters_in_kw(market, *names)
    (doubt,) = market.prepared().doubts
    assert doubt.about == tuple(names)
    assert "and 3 more" in doubt.message


def test_accepting_one_resource_leaves_the_day_provisional_for_the_other(market):
    with_meters_in_kw(market, "MILL", "SHOP")
    mill = '{ code = "implausible_mw", resource = "MILL", reason = "New furnace" }'
    accept(market, mill)
    prepared = market.prepared()
    assert prepared.status == "provisional"
    found = [(doubt.accepted, doubt.about, doubt.reason, "MILL" in doubt.message) for doubt in prepared.doubts]
    assert found == [(False, ("SHOP",), None, False), (True, ("MILL",), "New furnace", True)]
    accept(market, mill, '{ code = "implausible_mw", resource = "SHOP" }')
    assert market.prepared().status == "firm"


def test_a_doubt_that_cannot_be_split_names_the_resource_that_is_not_accepted(market):
    market.resources(("L", "Retail", "load", 1), ("M", "RETAIL", "load", 1))
    market.quantities("M", da_mw=10, meter_mw=12)
    accept(market, '{ code = "split_account", resource = "L" }')
    (doubt,) = market.prepared().doubts
    assert (doubt.accepted, doubt.about) == (False, ("L", "M"))
    assert "does not accept this for M." in doubt.message


def test_an_entry_holds_from_its_first_day_to_its_last(three_days):
    with_meters_in_kw(three_days, "MILL")
    accept(three_days, f'{{ code = "implausible_mw", first_day = {DAY}, last_day = "{DAY}" }}')
    statuses = [three_days.prepared(day=f"2024-07-{day}").status for day in (15, 16, 17)]
    assert statuses == ["provisional", "firm", "provisional"]


def test_an_entry_for_a_resource_does_not_accept_a_doubt_about_a_price(market):
    market.real_time(missing=[market.intervals[100]])
    accept(market, '{ code = "carried_price", resource = "L" }')
    assert market.prepared().status == "provisional"


def test_a_version_keeps_the_entry_that_made_it_firm(market):
    market.write("resources", "resource_id,account,kind,pnode_id,load_area", [("L", "Retail", "load", 1, "DOM")])
    market.quantities("L", da_mw=10)
    market.timed("hrl_load_metered", "load_area,mw,is_verified", [(t, "DOM", 12, False) for t in market.hours])
    accept(market, f'{{ code = "unverified_load", resource = "L", last_day = {DAY} }}')
    market.run("--require-firm")
    assert [row["accepted"] for row in market.export("doubts")] == ["true"]
    market.verify()


def test_an_empty_file_has_no_settings():
    assert parse_settings(" \n") == Settings()


@pytest.mark.parametrize(
    ("entry", "cure"),
    [
        ("3", "a doubt's code in quotes, or a table"),
        ('{ resource = "MILL" }', "Give it a code"),
        ('{ code = "implausible" }', "Did you mean implausible_mw?"),
        ('{ code = "left_out", resource_id = "MILL" }', "Did you mean resource?"),
        ('{ code = "left_out", resource = ["A", "B"] }', "write an entry for each"),
        ('{ code = "left_out", resource = " " }', "remove the key to accept every resource"),
        ('{ code = "left_out", first_day = "7/4/2025" }', "Write it like first_day = 2025-07-04"),
        ('{ code = "left_out", last_day = 2025-07-04T12:00:00 }', "last_day is not a day"),
        ('{ code = "left_out", first_day = 2025-07-04, last_day = 2025-07-03 }', "last_day is before first_day"),
    ],
)
def test_a_bad_entry_is_an_error_with_its_cure(entry, cure):
    with pytest.raises(SettleError, match="accept entry 2") as error:
        parse_settings(f'accept = ["left_out", {entry}]')
    assert cure in str(error.value)
