"""Which row counts, and which days a bad one refuses."""

import pytest

from pjm_settle_transforms.basics.errors import SettleError
from tests.market import TIME, at, price, utc

NOON = at("12:00")
TWO = {NOON: 50, NOON + 1: 50}


def test_five_minute_prices_beat_hourly_ones_which_fill_their_gaps(market):
    market.real_time(missing=[NOON + 3])
    market.lmps("rt", dict.fromkeys(market.hours, 99), name="rt_da_monthly_lmps")
    prepared = market.prepared()
    assert price(prepared, NOON) == (30, "published")
    assert price(prepared, NOON + 3) == (99, "published")


@pytest.mark.parametrize(("feed", "expected"), [("rt_fivemin_mnt_lmps", 50), ("rt_unverified_fivemin_lmps", 30)])
def test_settlement_beats_verified_which_beats_unverified(market, feed, expected):
    (market.inputs / "rt_1.csv").rename(market.inputs / "rt_fivemin_hrl_lmps.csv")
    market.lmps("rt", TWO, name=feed)
    prepared = market.prepared()
    assert (price(prepared, NOON)[0], prepared.status) == (expected, "firm")


def test_an_unverified_price_that_is_used_makes_the_day_provisional(market):
    market.real_time(missing=TWO)
    market.lmps("rt", TWO, name="rt_unverified_fivemin_lmps")
    prepared = market.prepared()
    assert (price(prepared, NOON)[0], prepared.status) == (50, "provisional")


def test_the_current_row_beats_a_higher_version(market):
    rows = [(t, 1, 50, False, 2) for t in TWO]
    market.timed("rt_fivemin_hrl_lmps", "pnode_id,total_lmp_rt,row_is_current,version_nbr", rows)
    assert price(market.prepared(), NOON)[0] == 30


def test_equal_duplicates_collapse(market):
    before = market.prepared().basis
    market.lmps("rt", dict.fromkeys(market.intervals, 30), name="copy")
    assert market.prepared().basis == before


def test_a_conflict_names_both_rows_and_refuses_only_its_day(three_days):
    three_days.lmps("rt", TWO, name="other")
    refusal = three_days.refusal()
    assert "other.csv row 2 and rt_1.csv row 434 give different values for node 1 at 2024-07-16 12:00 EDT" in refusal
    assert three_days.prepared(day="2024-07-17").status == "firm"


def test_a_bad_price_refuses_and_is_never_carried_over(market):
    market.real_time({NOON: "#VALUE!"})
    assert "rt_1.csv, row 146 ('#VALUE!')" in market.refusal()


def test_a_bad_price_that_nothing_uses_does_no_harm(market):
    market.real_time({NOON: "#VALUE!"}, node=2)
    market.quantities("L", da_mw=lambda t: 10 * (t != NOON), meter_mw=12)
    market.lmps("da", dict.fromkeys(market.hours, 20) | {NOON: "oops"})
    assert market.prepared().status == "firm"


def test_a_correction_replaces_a_bad_reading(market):
    market.quantities("L", da_mw=10, meter_mw=lambda t: "twelve" if t == NOON else 12)
    assert "'twelve'" in market.refusal()
    market.timed("correction", "resource_id,meter_mw,version", [(NOON, "L", 24, 2)])
    assert market.settle()["L", "balancing_energy"] == (23 * 2 + 14) * 30


def test_an_hourly_reading_conflicts_with_a_five_minute_one(market):
    market.timed("more", "resource_id,meter_mw", [(NOON + 1, "L", 13)])
    assert "give the correction a higher version" in market.refusal()


def test_day_ahead_values_must_agree_within_the_hour(market):
    market.quantities("L", market.intervals, da_mw=lambda t: 10 + (t == NOON + 5), meter_mw=12)
    assert "different values for L at 2024-07-16 12:00 EDT" in market.refusal()


@pytest.mark.parametrize("column", ["da_mw", "meter_mw", "dispatch_mw", "excused_mw"])
def test_a_row_for_an_unlisted_resource_is_an_error(market, column):
    market.timed("stray", f"resource_id,{column}", [(NOON, "l", 1)])
    assert "does not list 'l' (stray.csv row 2)" in market.refusal()


def test_a_resource_listed_twice_differently_stops_the_run(market):
    market.resources(("L", "Retail", "load", 1), ("L", "Retail", "load", 2))
    with pytest.raises(SettleError, match=r"resources\.csv row 2 and resources\.csv row 3"):
        market.prepared()


def test_a_resource_with_no_rows_is_left_out_with_a_warning(market):
    market.resources(("L", "Retail", "load", 1), ("G", "Power", "generator", 2))
    (warning,) = market.prepared().warnings
    assert warning.startswith("left_out: No day-ahead or meter row on this day names G, which resources.csv row 3")


class TestMeteredLoad:
    @pytest.fixture(autouse=True)
    def _area(self, market):
        market.write("resources", "resource_id,account,kind,pnode_id,load_area", [("L", "Retail", "load", 1, "DOM")])
        market.quantities("L", da_mw=10)
        market.timed("early", "load_area,mw,is_verified", [(t, "DOM", 11, False) for t in market.hours])

    def test_unverified_load_is_provisional_until_verified_rows_replace_it(self, market):
        assert market.prepared().status == "provisional"
        market.timed("later", "load_area,mw,is_verified", [(t, "DOM", 12, True) for t in market.hours])
        assert market.prepared().status == "firm"
        assert market.settle()["L", "balancing_energy"] == 24 * 2 * 30

    def test_own_reading_conflicts_unless_it_is_a_correction(self, market):
        market.write("mine", f"{TIME},resource_id,meter_mw", [(utc(NOON), "L", 15)])
        assert "mine.csv row 2 and early.csv row 14" in market.refusal()
        market.timed("mine", "resource_id,meter_mw,version", [(NOON, "L", 15, 2)])
        assert market.settle()["L", "balancing_energy"] == (23 * 1 + 5) * 30


def test_every_bad_row_is_counted_although_they_share_an_hour(market):
    rows = [(utc(t).replace(":00Z", ":30Z"), "L", 12) for t in market.intervals]
    market.write("quantities_1_L", f"{TIME},resource_id,meter_mw", rows)
    assert "row 4 ('2024-07-16T04:10:30Z') and 285 more" in market.refusal()


def test_a_bad_row_that_was_corrected_is_not_counted(market):
    market.quantities("L", meter_mw="none")
    market.timed("correction", "resource_id,meter_mw,version", [(t, "L", 12, 2) for t in market.hours[5:]])
    assert "row 4 ('none') and 2 more" in market.refusal()
