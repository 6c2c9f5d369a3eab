"""Reserves, the breaker, Capacity Performance and hedges, each with an answer worked out from the rules."""

from datetime import date

import pytest

from pjm_settle_transforms.basics.calendar import is_on_peak
from tests.market import DAY, Market, at, price, utc
from tests.support import export, pjm_settle

NOON = at("12:00")
QUICK = ("breaker.trigger_hours=1", "breaker.release_hours=1", "breaker.energy_cap=25")
HEDGES = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day,hours"


def flags(*changes):
    return [part for change in changes for part in ("--set", change)]


def scarce(market, intervals, more=()):
    rows = [(t, "PJM_RTO", "SR", 9000 if t in intervals else 5, "") for t in market.intervals]
    market.reserve_prices([*rows, *more])


def capped(prepared, intervals):
    return [t for t in intervals if price(prepared, t)[0] == 25]


def test_explain_cites_the_rows_that_tripped_the_breaker(market):
    # The RTO qualifies in rows 147 to 157, and the sub-zone at noon, in row 290.
    scarce(market, range(NOON + 1, NOON + 12), more=[(NOON, "MAD", "SR", 9000, ""), (NOON - 1, "MAD", "SR", 5, "")])
    market.run(*flags(*QUICK))
    text = " ".join(pjm_settle("explain", DAY, "L", "balancing_energy", "--store", market.store).stdout.split())
    assert "after 12 intervals at 8,000.00 or more (reserve_market_results.csv:147..290)." in text


def test_the_count_starts_afresh_after_a_release(market):
    scarce(market, [*range(NOON, NOON + 12), *range(NOON + 36, NOON + 47), NOON + 60])
    assert capped(market.prepared("2022", *QUICK), range(NOON, NOON + 80)) == [
        *range(NOON + 12, NOON + 24),
        *range(NOON + 61, NOON + 73),
    ]


def test_a_missing_price_restarts_the_release_count(market):
    rows = [(t, "PJM_RTO", "SR", 9000 if NOON <= t < NOON + 12 else 5, "") for t in market.intervals if t != NOON + 20]
    market.reserve_prices(rows)
    assert capped(market.prepared("2022", *QUICK), range(NOON, NOON + 40)) == list(range(NOON + 12, NOON + 33))


def test_the_subzone_price_decides_the_trigger_where_there_is_one(market):
    scarce(market, range(NOON, NOON + 12), more=[(t, "MAD", "SR", 10, "") for t in (NOON, NOON + 1)])
    assert "activations" not in market.prepared("2022", *QUICK).staged


def test_a_bad_test_price_refuses_later_days_only_while_it_could_matter(three_days):
    day_before = at("23:00", "2024-07-15")
    rows = {t: 9000 if day_before <= t < day_before + 11 else 5 for t in three_days.intervals} | {day_before + 11: "?"}
    three_days.reserve_prices([(t, "PJM_RTO", "SR", value, "") for t, value in rows.items()])
    assert "the circuit breaker's state depends on a bad row" in three_days.refusal("2022", *QUICK)
    assert three_days.prepared("2022", *QUICK, day="2024-07-17").status == "firm"


def test_a_stray_price_years_away_changes_nothing(market):
    scarce(market, range(NOON, NOON + 12), more=[(at("12:00", "2040-01-01"), "PJM_RTO", "SR", 9000, "")])
    assert capped(market.prepared("2022", *QUICK), range(NOON, NOON + 40)) == list(range(NOON + 12, NOON + 24))


def test_a_release_tomorrow_gives_today_no_new_version(three_days):
    evening = at("22:00")
    rows = [(t, "PJM_RTO", "SR", 9000 if evening <= t < evening + 30 else 5, "") for t in three_days.intervals]
    three_days.reserve_prices([row for row in rows if row[0] < evening + 24])
    before = three_days.prepared("2022", *QUICK).basis
    three_days.reserve_prices(rows)
    assert three_days.prepared("2022", *QUICK).basis == before


def test_while_active_reserves_take_the_capped_rto_price_or_zero(market):
    awards = [
        (t, "L", locale, service, 12)
        for t in (NOON + 12, NOON + 13)
        for locale, service in (("MAD", "SR"), ("PJM_RTO", "PR"))
    ]
    market.timed("awards", "resource_id,locale,service,rt_reserve_mw", awards)
    scarce(market, range(NOON, NOON + 13))
    assert market.settle(*flags(*QUICK))["L", "balancing_reserve"] == -(2000 + 5)
    (event,) = export(market.store, "breaker_events")
    assert (event["start_utc"], event["end_utc"]) == (utc(NOON + 12), utc(NOON + 25))
    assert {row["breaker_qualifying_periods"] for row in export(market.store, "price_audit")} == {"12"}
    pjm_settle("verify", "--store", market.store)


def test_mcp_capped_is_the_price_where_the_file_has_it(market):
    market.timed(
        "awards", "resource_id,locale,service,rt_reserve_mw", [(t, "L", "MAD", "PR", 12) for t in (NOON, NOON + 1)]
    )
    assert "no real-time reserve price for MAD PR" in market.refusal()
    market.reserve_prices([(t, "MAD", "PR", 900, 850 if t == NOON else "") for t in market.intervals])
    assert market.settle()["L", "balancing_reserve"] == -(850 + 900)


def test_the_summary_says_when_the_breaker_had_nothing_to_test(market):
    assert market.prepared().untested_breakers == []
    market.real_time({at("12:00"): 4000.01})
    assert "circuit breaker was not evaluated on 2024-07-16" in market.run().stdout
    assert "not evaluated" not in market.run("--rules", "no-breaker").output


class TestCapacityPerformance:
    """G is committed to 100 MW at $360 Net CONE, so $365 a MW and interval, and makes 60 MW."""

    @pytest.fixture(autouse=True)
    def _generator(self, three_days):
        three_days.resources(("L", "Retail", "load", 1), ("G", "Power", "generator", 1))
        three_days.quantities("G", meter_mw=60)
        self.commit(three_days, prior=0)
        three_days.timed("assessed", "balancing_ratio", [(NOON - 288, 0.8), (NOON, 0.8), (NOON + 1, 0.8)])

    def commit(self, market, prior):
        header = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,prior_charges"
        market.write("commitments", header, [("G", "2024/2025", 100, 360, prior)])

    def test_excused_mw_covers_one_interval_even_on_the_hour(self, three_days):
        three_days.timed("excused", "resource_id,excused_mw", [(NOON, "G", 15)])
        assert three_days.settle()["G", "non_performance"] == (5 + 20) * 365

    def test_the_stop_loss_counts_prior_charges_and_earlier_days(self, three_days):
        self.commit(three_days, prior=19_710_000 - 7300 - 10_000)
        assert three_days.settle()["G", "non_performance"] == 10_000
        rows = export(three_days.store, "performance_intervals")
        assert [(row["charge"], row["stop_loss_left"]) for row in rows] == [("7300.00", "2700.00"), ("2700.00", "0.00")]

    def test_an_earlier_assessment_needs_its_meter_data(self, three_days):
        three_days.quantities("G", three_days.hours[24:], meter_mw=60)
        assert "no meter data for G from 2024-07-15 12:00 EDT" in three_days.refusal()
        assert three_days.prepared(day="2024-07-17").status == "firm"

    def test_no_rate_means_no_bonus_and_a_warning(self, three_days):
        three_days.quantities("G", meter_mw=90)
        assert ("G", "bonus_performance") not in three_days.settle()
        assert "No bonus is paid" in export(three_days.store, "versions")[0]["warnings"]


@pytest.mark.parametrize(
    ("day", "on_peak"),
    [
        *((day, False) for day in ("2024-01-01", "2024-05-27", "2024-07-04", "2024-09-02", "2024-11-28", "2024-12-25")),
        ("2021-05-31", False),
        ("2021-05-24", True),
        ("2018-11-22", False),
        ("2018-11-29", True),
        ("2022-12-26", False),  # Christmas fell on the Sunday.
        ("2021-12-24", True),  # A Saturday holiday does not move.
        ("2024-07-13", False),
    ],
)
def test_on_peak_is_hours_ending_8_to_23_of_working_days(day, on_peak):
    hours = [hour + 1 for hour in range(24) if is_on_peak(at(f"{hour:02}:00", date.fromisoformat(day)))]
    assert hours == (list(range(8, 24)) if on_peak else [])


def test_on_a_holiday_every_hour_is_off_peak(tmp_path):
    day = "2024-07-04"
    market = Market(tmp_path, day)
    rows = [(hours, "Desk", "sell", 1, "rt", 35, 2, day, day, hours) for hours in ("on_peak", "off_peak")]
    market.write("hedges", HEDGES, rows)
    assert {line: amount for line, amount in market.settle(day=day).items() if line[1] == "hedge"} == {
        ("off_peak", "hedge"): -24 * 2 * 5
    }


def test_two_different_rows_for_one_hedge_are_an_error(market):
    market.write(
        "hedges",
        HEDGES,
        [("H", "Desk", "buy", 1, "da", strike, 2, "2024-07-01", "2024-07-31", "all") for strike in (35, 36)],
    )
    assert "hedges.csv row 2 and hedges.csv row 3" in market.refusal()


def test_rows_of_one_hedge_count_each_hour_once(market):
    rows = [("H", "Desk", "buy", 1, "da", 35, 2, DAY, DAY, hours) for hours in ("on_peak", "all", "all")]
    rows += [("K", "Desk", "buy", 1, "rt", 35, mw, DAY, DAY, hours) for mw, hours in ((3, "on_peak"), (0, "off_peak"))]
    market.write("hedges", HEDGES, rows)
    lines = market.settle()
    assert (lines["H", "hedge"], lines["K", "hedge"]) == (24 * 2 * (35 - 20), 16 * 3 * (35 - 30))
