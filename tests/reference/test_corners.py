"""Corners of the rules that random markets seldom reach. Each has its own day of one market, which is settled once."""

from datetime import date

import pytest

from tests.reference import clock
from tests.reference import random_prices as pjm
from tests.reference.pipeline import run_pipeline
from tests.reference.prices import Refused
from tests.reference.random_bill import add_hourly, add_quantity
from tests.reference.random_market import add_offer, save
from tests.reference.rulebooks import rulebook
from tests.reference.settlement import differences, settle_days

HERE, THERE = pjm.NODES[:2]
REFUSED = None
# Each corner, with a line item that its day must have.
CORNERS = {}
# The corners that need a particular day.
OWN_DAYS = {}


def corner(shows, on=None):
    def register(write):
        CORNERS[write] = shows
        if on:
            OWN_DAYS[write] = on
        return write

    return register


def resource(d, name, kind, **more):
    d.add("resources", **{"resource_id": name, "account": "Alder", "kind": kind, "pnode_id": HERE} | more)


def hours(day):
    return clock.intervals_of(day)[::12]


def all_day(d, day, name, step=12, file="quantities", **values):
    for t in clock.intervals_of(day)[::step]:
        add_quantity(d, file, t, name, **values)


def ftr(d, name, first, last, **more):
    path = {"source_pnode_id": HERE, "sink_pnode_id": THERE, "mw": 10, "class": "24H"}
    d.add("ftrs", **{"ftr_id": name, "account": "Alder", **path, "first_day": first, "last_day": last} | more)


def rate(d, day, item, dollars, **more):
    d.add("rates", line_item=item, first_day=day, last_day=day, rate=dollars, **more)


def regulate(d, t, name, score=1, ratio=2):
    add_quantity(d, "regulation", t, name, regulation_mw=10, performance_score=score, mileage_ratio=ratio)


def assess(d, day):
    add_hourly(d, "assessments", hours(day)[17], balancing_ratio=1)


def commit(d, name, day, **more):
    terms = {"ucap_mw": 100, "net_cone_per_mw_day": 1, "charge_rate": 400}
    d.add("commitments", resource_id=name, delivery_year=clock.delivery_year(day), **terms | more)


@corner("da_energy")
def a_load_area_meters_a_load_only_while_its_row_is_in_force(d, day):
    resource(d, "AREA", "load", load_area="CE", zone="comed", includes_losses=True, first_day=day, last_day=day)
    all_day(d, day, "AREA", da_mw=90)
    for t in hours(day):
        add_hourly(d, "loss_factors", t, zone="COMED", loss_factor="0.025")
    for t in (*hours(day), *hours(day + clock.DAY)):
        d.add("hrl_load_metered", **pjm.pjm_times(t), load_area="CE", mw="100.02", is_verified=True)


@corner("owner_scheduling")
def a_zone_and_a_region_add_up_whatever_their_case(d, day):
    resource(d, "TOWN", "load", zone="Bge", region="east")
    all_day(d, day, "TOWN", da_mw=9, meter_mw=10)
    for zone in ("bge", "EAST", "", "west"):
        rate(d, day, "owner_scheduling", "0.1" + "1" * len(zone), zone=zone)


@corner("regulation_charge")
def the_users_rate_beats_the_feeds_even_at_zero(d, day):
    all_day(d, day, "TOWN", da_mw=9, meter_mw=10)
    for n, t in enumerate(hours(day)):
        costs = {"total_pjm_rmccp_cr": 1, "total_pjm_rmpcp_cr": 0, "total_pjm_loc_credit": 0}
        d.add("reg_zone_prelim_bill", **pjm.pjm_times(t), rmccp=7, rmpcp=1, **costs, total_pjm_rt_load_mwh=3 * (n % 9))
        if n % 2:
            add_hourly(d, "hourly_rates", t, line_item="regulation_charge", rate=0)


@corner("regulation_capability")
def regulation_needs_no_price_where_nothing_is_paid(d, day):
    resource(d, "BATTERY", "generator")
    d.add("reg_zone_prelim_bill", **pjm.pjm_times(hours(day)[3]), rmccp=7, rmpcp=1)
    regulate(d, hours(day)[3], "BATTERY")
    regulate(d, hours(day)[12], "BATTERY", score="0.249")


@corner(REFUSED)
def regulation_that_is_paid_needs_a_price(d, day):
    regulate(d, hours(day)[12], "BATTERY", score="0.25")


@corner("balancing_reserve")
def awards_come_by_the_quarter_hour_too(d, day):
    all_day(d, day, "BATTERY", 3, "awards", locale="PJM_RTO", service="SR", rt_reserve_mw=4)
    for t in hours(day):
        d.add("reserve_market_results", **pjm.pjm_times(t), locale="PJM_RTO", service="SR", mcp=3, reg_ccp="")


@corner(REFUSED)
def half_hours_that_fill_no_day_are_five_minutes_each(d, day):
    resource(d, "SHOP", "load")
    for t in clock.intervals_of(day)[6::6]:
        add_quantity(d, "shop", t, "SHOP", meter_mw=1)


@corner(REFUSED)
def a_scheduled_import_needs_a_real_time_row(d, day):
    resource(d, "IMPORT", "import")
    add_quantity(d, "quantities", hours(day)[9], "IMPORT", da_mw=50)


@corner("ftr_credit")
def a_suspended_day_has_no_schedules_and_no_ftr_prices(d, day):
    pjm.declare(d, "da", clock.intervals_of(day))
    add_quantity(d, "quantities", hours(day)[9], "IMPORT", da_mw=50)
    ftr(d, "SUSPENDED", day, day)
    for t in hours(day):
        add_hourly(d, "ftr_prices", t, pnode_id=THERE, ftr_congestion_price=99)
    resource(d, "PEAKER", "generator", pool_scheduled=True)
    all_day(d, day, "PEAKER", da_mw=50, meter_mw=50)


@corner("da_uplift_credit")
def a_schedule_submitted_for_a_suspended_day_means_no_start_on_the_next(d, day):
    all_day(d, day, "PEAKER", meter_mw=50)
    for t in (hours(day)[0], hours(day)[5]):
        add_quantity(d, "schedules", t, "PEAKER", da_mw=50)
        add_offer(d, t, "PEAKER", "cost", "economic")


@corner(REFUSED)
def uplift_cannot_use_an_offer_that_is_only_for_the_curve(d, day):
    all_day(d, day, "PEAKER", meter_mw=50)
    add_quantity(d, "schedules", hours(day)[5], "PEAKER", da_mw=50)
    add_offer(d, hours(day)[5], "PEAKER", "curve", "economic")


@corner("arr_credit")
def an_arr_and_hours_outside_a_class_need_no_prices(d, day):
    ftr(d, "ARR", day, day, sink_pnode_id=777, hedge_type="arr", auction_price=310)
    ftr(d, "NIGHTS", day, day, sink_pnode_id=777, **{"class": "DailyOffPeak"})
    for t in (*hours(day)[:7], hours(day)[-1]):
        add_hourly(d, "ftr_prices", t, pnode_id=777, ftr_congestion_price=2)
    rate(d, day, "ftr_admin", "0.01")
    rate(d, day, "ftr_admin", 1, zone="BGE")


@corner("ftr_auction")
def a_higher_version_corrects_only_its_own_days(d, day):
    ftr(d, "CORRECTED", day - clock.DAY, day + clock.DAY, auction_price=300)
    ftr(d, "CORRECTED", day, day, mw=4, auction_price=100, version=2)
    d.add(
        "resources",
        resource_id="TOWN",
        account="Cedar",
        kind="load",
        pnode_id=THERE,
        first_day=day,
        last_day=day,
        version=2,
    )
    all_day(d, day, "TOWN", meter_mw=10)


@corner("non_performance")
def a_generator_is_charged_toward_its_stop_loss(d, day):
    resource(d, "SOLD", "generator", first_day=day, last_day=day)
    resource(d, "SOLD", "generator", account="Birch", first_day=day + clock.DAY, last_day=day + clock.DAY)
    commit(d, "SOLD", day, clearing_price=30)
    all_day(d, day, "SOLD", meter_mw=0)
    assess(d, day)


@corner("non_performance")
def the_stop_loss_follows_it_to_its_buyer(d, day):
    all_day(d, day, "SOLD", meter_mw=0)
    assess(d, day)


@corner("balancing_energy")
def a_commitment_out_of_force_is_neither_charged_nor_paid(d, day):
    all_day(d, day, "TOWN", meter_mw=10)
    assess(d, day)


@corner(REFUSED)
def daily_mw_need_a_row_in_force(d, day):
    d.add("daily_mw", resource_id="SOLD", operating_day=day, peak_load_mw=5)


@corner(REFUSED)
def so_does_regulation_that_is_not_paid(d, day):
    regulate(d, hours(day)[3], "SOLD", score=0)


@corner("black_start")
def a_yearly_rate_is_divided_by_the_days_of_the_calendar_year(d, day):
    d.add("daily_mw", resource_id="TOWN", operating_day=day, peak_load_mw=100)
    rate(d, day, "black_start", 36500, per="mw_year")


@corner("hedge")
def a_hedges_correction_replaces_its_own_accounts_rows_whatever_their_hours(d, day):
    terms = {"contract_id": "H", "pnode_id": HERE, "index": "da", "mw": 10, "first_day": day, "last_day": day}
    d.add("hedges", **terms, account="Alder", side="buy", strike_price=50, hours="all", version=1)
    d.add("hedges", **terms, account="Alder", side="buy", strike_price=40, hours="off_peak", version=2)
    d.add("hedges", **terms, account="Cedar", side="sell", strike_price=50, hours="all", version=1)


def reach_the_stop_loss(d, day, **more):
    """An idle generator would be charged $40,000 an interval, and its stop-loss on Net CONE is $54,750."""
    name = f"IDLE {day}"
    resource(d, name, "generator", first_day=day, last_day=day)
    all_day(d, day, name, meter_mw=0)
    for t in clock.twelve(hours(day)[17]):
        add_hourly(d, "assessments", t, balancing_ratio=1)
    commit(d, name, day, **more)


@corner("non_performance", on=date(2024, 5, 31))
def the_auction_price_plays_no_part_before_june_2025(d, day):
    reach_the_stop_loss(d, day, base_auction_price="2.5")


@corner("non_performance", on=date(2025, 6, 1))
def then_the_stop_loss_follows_it(d, day):
    reach_the_stop_loss(d, day, base_auction_price="2.5", prior_charges=1000)


@corner("non_performance", on=date(2026, 7, 1))
def unless_it_is_not_given(d, day):
    reach_the_stop_loss(d, day)


@corner("non_performance", on=date(2027, 7, 1))
def a_delivery_year_with_a_leap_day_has_366_days_of_it(d, day):
    reach_the_stop_loss(d, day, base_auction_price="2.123456")


DAYS = {write: OWN_DAYS.get(write, date(2024, 12, 10) + n * clock.DAY) for n, write in enumerate(CORNERS)}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """The reference's and the product's."""
    folder, d = tmp_path_factory.mktemp("corners"), pjm.Draft(0)
    d.days = list(DAYS.values())
    for write, day in DAYS.items():
        for t in hours(day):
            for feed in ("da_hrl_lmps", "rt_hrl_lmps"):
                for node in (HERE, THERE):
                    pjm.add_lmp(d, feed, t, node, 20)
        write(d, day)
    market = save(d, folder / "inputs", {"extends": "2022"}, whole_market=False)
    expected = settle_days(folder / "inputs", d.days, rulebook(market.rules))
    return expected, run_pipeline(folder / "inputs", d.days, market, folder)


@pytest.mark.parametrize("write", CORNERS, ids=lambda write: write.__name__)
def test_corner(write, answers):
    expected, got = (answer[DAYS[write]] for answer in answers)
    if CORNERS[write] is REFUSED:
        assert isinstance(expected, Refused)
        assert isinstance(got, Refused)
    else:
        assert not isinstance(got, Refused), got
        assert CORNERS[write] in {item for _, _, item in expected}
        assert differences(expected, got) == {}
