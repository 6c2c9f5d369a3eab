"""Each doubt fires on a small broken input, and is silent on its sound twin. inputs/ has those that reading finds."""

import pytest

from tests.market import DAY, Market, at

YESTERDAY = "2024-07-15"
LOAD, GENERATOR = ("L", "Retail", "load", 1), ("G", "Power", "generator", 1)
HOUR = range(at("12:00"), at("13:00"))


def today(market):
    return [hour for hour in market.hours if at("00:00") <= hour < at("00:00", "2024-07-17")]


def only_yesterday(mw):
    return lambda t: mw if t < at("00:00") else ""


def with_generator(market, **quantities):
    market.resources(LOAD, GENERATOR)
    market.quantities("G", **({"da_mw": 100, "meter_mw": 100} | quantities))


def with_awards(market, rows):
    market.timed("awards", "resource_id,locale,service,da_reserve_mw,rt_reserve_mw", rows)
    market.reserve_prices([(t, "PJM_RTO", "SR", 5, 5) for t in market.intervals])
    day_ahead = [(t, "PJM RTO Reserve Zone", "Synchronized Reserve", 4) for t in market.hours]
    market.timed("da_reserve_market_results", "locale,service,mcp", day_ahead)


def with_assessment(market, year="2024/2025", net_cone=290, bonus_rate=240):
    with_generator(market)
    market.write("commitments", "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day", [("G", year, 100, net_cone)])
    market.timed("assessed", "balancing_ratio,bonus_rate", [(at("17:00"), 0.8, bonus_rate)])


def with_rates(market, *rows):
    market.write("rates", "line_item,zone,first_day,last_day,rate,per", rows)


def with_ftr(market, hedge_type="obligation", price=31):
    header = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,hedge_type,auction_price"
    market.write("ftrs", header, [("F", "Desk", 1, 2, 10, "24H", DAY, DAY, hedge_type, price)])


def typed_lmps(market, name, market_code, periods, node, kind):
    header = f"pnode_id,type,total_lmp_{market_code},congestion_price_{market_code},marginal_loss_price_{market_code}"
    market.timed(name, header, [(t, node, kind, 30, 1, 1) for t in periods])


def on_the_supply_curve(market, fuels):
    market.declare(("rt", at("00:00"), at("00:00", "2024-07-17")), ("da", at("00:00"), at("00:00", "2024-07-17")))
    market.timed("offers", "unit_code,bid_slope_flag,mw1,bid1", [(t, "U", False, 500, 20) for t in today(market)])
    market.timed("gen_by_fuel", "fuel_type,mw", fuels)
    market.changes = ('suspension.tiers=[{methods=["supply_curve"]}]',)


def a_portfolio_without_its_schedule(market, broken):
    market.resources(GENERATOR)
    (market.inputs / "quantities_1_L.csv").unlink()
    market.quantities("G", da_mw=only_yesterday(100) if broken else 0, meter_mw=100)


def one_load_without_its_schedule(market, broken):
    with_generator(market, da_mw=100 if broken else only_yesterday(100))
    market.quantities("L", da_mw=only_yesterday(10) if broken else 10, meter_mw=12)


def a_schedule_lacks_one_hour(market, broken):
    absent = [at("12:00")] if broken else [at("12:00"), at("13:00")]
    with_generator(market, da_mw=lambda t: "" if t in absent else 100)


def a_loads_schedule_is_cut_at_noon(market, broken):
    market.quantities("L", da_mw=lambda t: 10 if t < at("12:00") else "" if broken else 0, meter_mw=12)


def a_generators_schedule_is_cut_at_noon(market, broken):
    with_generator(
        market, da_mw=lambda t: 100 if t < at("12:00") else "", meter_mw=lambda t: 100 * (broken or t < at("13:00"))
    )


def a_bilateral_lacks_one_hour(market, broken):
    rows = [(t, "B", "Power", "Retail", 1, "da", 5) for t in today(market)[int(broken) :]]
    market.timed("bilaterals", "contract_id,seller,buyer,pnode_id,market,mw", rows)


def an_award_has_no_real_time_row(market, broken):
    with_awards(market, [(t, "L", "PJM_RTO", "SR", 5, "" if broken else 0) for t in today(market)[:3]])


def regulation_lacks_one_hour(market, broken):
    rows = [(t, "L", 0, 0.9, 3) for t in today(market)[int(broken) :]]
    market.timed("regulation", "resource_id,regulation_mw,performance_score,mileage_ratio", rows)


def a_generator_has_no_rows(market, broken):
    rows = [(*LOAD, ""), (*GENERATOR, "" if broken else YESTERDAY)]
    market.write("resources", "resource_id,account,kind,pnode_id,last_day", rows)


def a_commitment_is_for_last_year(market, broken):
    with_assessment(market, year="2023/2024" if broken else "2024/2025")


def a_day_has_nothing_to_settle(market, broken):
    market.resources(("L", "Desk", "decrement", 1))
    market.quantities("L", da_mw=only_yesterday(10) if broken else 0)


def an_arr_has_no_price(market, broken):
    with_ftr(market, "arr", "" if broken else 31)


def a_bonus_is_earned_with_no_rate(market, broken):
    with_assessment(market, bonus_rate="")
    market.quantities("G", da_mw=100, meter_mw=100 if broken else 80)


def an_hour_lacks_a_fuel(market, broken):
    fuels = [(t, fuel, 100) for t in today(market) for fuel in ("Gas", "Coal")]
    on_the_supply_curve(market, fuels[int(broken) :])


def an_ftr_ends_at_a_zone(market, broken):
    with_ftr(market)
    typed_lmps(market, "da_hrl_lmps", "da", market.hours, 2, "ZONE")
    market.timed("ftr_prices", "pnode_id,ftr_congestion_price", [(t, 2, 3) for t in today(market)[int(broken) :]])


def a_correction_shortens_an_ftr(market, broken):
    header = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,version"
    terms = [("2024-07-01", DAY, 1), ("2024-07-01" if broken else YESTERDAY, YESTERDAY, 2)]
    market.write("ftrs", header, [("F", "Desk", 1, 1, 10, "24H", *term) for term in terms])


def a_rate_has_ended(market, broken):
    days = (YESTERDAY, YESTERDAY) if broken else ("2024-07-17", "2024-07-17")
    with_rates(market, ("market_support", "", *days, 0.05, ""))


def no_rate_uses_a_daily_mw(market, broken):
    market.write("daily_mw", "resource_id,operating_day,peak_load_mw", [("L", DAY, 12)])
    with_rates(market, ("locational_reliability" if broken else "black_start", "", DAY, DAY, 1, "mw_day"))


def a_load_is_in_no_zone(market, broken):
    market.write("resources", "resource_id,account,kind,pnode_id,zone", [(*LOAD, "" if broken else "BGE")])
    with_rates(market, ("owner_scheduling", "COMED", DAY, DAY, 0.1, ""))


def an_hourly_price_meets_varying_mw(market, broken):
    market.lmps("rt", dict.fromkeys(market.hours, 30))
    market.quantities("L", market.intervals, da_mw=10, meter_mw=lambda t: 12 + (broken and t == at("12:05")))


def an_hour_has_prices_of_both_lengths(market, broken):
    market.real_time(missing=HOUR[1:] if broken else HOUR)
    market.lmps("rt", dict.fromkeys(market.hours, 31), name="rt_hrl_lmps")


def a_zone_has_an_estimated_price(market, broken):
    market.resources(("L", "Retail", "load", 2))
    market.lmps("da", dict.fromkeys(market.hours, 20), node=2)
    typed_lmps(market, "rt_fivemin_hrl_lmps" if broken else "rt_fivemin_mnt_lmps", "rt", market.intervals, 2, "ZONE")


def a_meter_is_in_kw(market, broken):
    market.quantities("L", da_mw=10, meter_mw=1000 if broken else 999)


def a_generator_is_too_large(market, broken):
    with_generator(market, da_mw=5000, meter_mw=5000.001 if broken else 5000)


def a_load_is_too_large(market, broken):
    market.quantities("L", da_mw=200_001 if broken else 150_000, meter_mw=150_000)


def a_meter_is_dead(market, broken):
    market.quantities(
        "L", da_mw=10, meter_mw=lambda t: 12 * (not at("06:00") <= t < at("12:00" if broken else "11:00"))
    )


def a_load_has_the_wrong_sign(market, broken):
    market.quantities("L", da_mw=10, meter_mw=lambda t: -12 if broken or t in HOUR else 12)


def a_generator_has_the_wrong_sign(market, broken):
    with_generator(market, da_mw=100 if broken else -100, meter_mw=-100)


def a_virtual_has_the_wrong_sign(market, broken):
    market.resources(("L", "Desk", "increment", 1))
    market.quantities("L", da_mw=-10 if broken else 10)


def a_reading_is_an_error_code(market, broken):
    usual = 1200 if broken else 16_700
    market.quantities("L", da_mw=usual, meter_mw=lambda t: 16777.215 if t in HOUR else usual)


def net_cone_is_for_a_year(market, broken):
    with_assessment(market, net_cone=290 * 365 if broken else 290)


def a_yearly_rate_is_given_for_a_day(market, broken):
    market.write("daily_mw", "resource_id,operating_day,peak_load_mw", [("L", DAY, 12)])
    with_rates(market, ("network_transmission", "", DAY, DAY, 36_500, "mw_day" if broken else "mw_year"))


def an_event_is_not_declared(market, broken):
    market.real_time(missing=HOUR)
    if not broken:
        market.declare(("rt", HOUR.start, HOUR.stop))


def a_price_is_carried(market, broken):
    market.real_time(missing=[at("12:00", DAY if broken else YESTERDAY)])


CASES = {
    "no_schedule": [a_portfolio_without_its_schedule, one_load_without_its_schedule],
    "missing_hours": [
        a_schedule_lacks_one_hour,
        a_loads_schedule_is_cut_at_noon,
        a_generators_schedule_is_cut_at_noon,
        a_bilateral_lacks_one_hour,
        an_award_has_no_real_time_row,
        regulation_lacks_one_hour,
    ],
    "left_out": [
        a_generator_has_no_rows,
        a_commitment_is_for_last_year,
        a_day_has_nothing_to_settle,
        an_arr_has_no_price,
    ],
    "no_bonus_rate": [a_bonus_is_earned_with_no_rate],
    "missing_fuel": [an_hour_lacks_a_fuel],
    "ftr_zone_price": [an_ftr_ends_at_a_zone],
    "shortened_term": [a_correction_shortens_an_ftr],
    "missing_rate": [a_rate_has_ended, no_rate_uses_a_daily_mw],
    "no_zone": [a_load_is_in_no_zone],
    "hourly_prices": [an_hourly_price_meets_varying_mw, an_hour_has_prices_of_both_lengths],
    "estimated_zone_price": [a_zone_has_an_estimated_price],
    "implausible_mw": [
        a_meter_is_in_kw,
        a_generator_is_too_large,
        a_load_is_too_large,
        a_meter_is_dead,
        a_load_has_the_wrong_sign,
        a_generator_has_the_wrong_sign,
        a_virtual_has_the_wrong_sign,
        a_reading_is_an_error_code,
    ],
    "implausible_rate": [net_cone_is_for_a_year, a_yearly_rate_is_given_for_a_day],
    "undeclared_event": [an_event_is_not_declared],
    "carried_price": [a_price_is_carried],
}


@pytest.mark.parametrize("broken", [True, False], ids=["broken", "sound"])
@pytest.mark.parametrize(
    ("code", "arrange"), [pytest.param(code, case, id=case.__name__) for code, cases in CASES.items() for case in cases]
)
def test_a_doubt_and_its_twin(tmp_path, code, arrange, broken):
    market = Market(tmp_path, YESTERDAY, DAY)
    market.changes = ()
    arrange(market, broken)
    prepared = market.prepared("2022", *market.changes)
    assert {doubt.code for doubt in prepared.doubts} == ({code} if broken else set())
    assert prepared.status == ("provisional" if broken else "firm")


def test_a_schedule_is_missed_for_seven_days_and_never_for_a_later_one(tmp_path):
    market = Market(tmp_path, "2024-07-15", "2024-07-24")
    market.quantities("L", da_mw=lambda t: 10 if at("00:00") <= t < at("00:00", "2024-07-17") else "", meter_mw=12)
    doubted = {day: bool(market.prepared(day=f"2024-07-{day}").doubts) for day in (15, 23, 24)}
    assert doubted == {15: False, 23: True, 24: False}


def test_no_schedule_is_missed_when_day_ahead_is_suspended(tmp_path):
    market = Market(tmp_path, YESTERDAY, DAY)
    market.quantities("L", da_mw=only_yesterday(10), meter_mw=12)
    market.declare(("da", at("00:00"), at("00:00", "2024-07-17")))
    assert market.prepared().status == "firm"


def test_an_accepted_doubt_warns_and_leaves_the_day_firm(market):
    a_meter_is_in_kw(market, broken=True)
    doubted = market.prepared()
    (market.inputs / "pjm-settle.toml").write_text('accept = ["implausible_mw"]')
    accepted = market.prepared()
    assert (doubted.status, accepted.status) == ("provisional", "firm")
    assert accepted.warnings[0].startswith("implausible_mw (accepted): Meter and schedule differ")
    assert accepted.basis != doubted.basis


class TestWaiting:
    def test_for_reserve_prices_that_are_not_out(self, three_days):
        with_awards(three_days, [(t, "L", "PJM_RTO", "SR", 5, 6) for t in today(three_days)])
        three_days.reserve_prices([(t, "PJM_RTO", "SR", 5, 5) for t in three_days.intervals if t < at("00:00")])
        assert three_days.refused().waits_for == ["reserve_market_results"]

    def test_not_for_a_hole_in_them(self, three_days):
        with_awards(three_days, [(t, "L", "PJM_RTO", "SR", 5, 6) for t in today(three_days)])
        three_days.reserve_prices([(t, "PJM_RTO", "SR", 5, 5) for t in three_days.intervals if t not in HOUR])
        assert three_days.refused().waits_for == []

    def test_for_metered_load_unless_something_else_is_wrong(self, market):
        market.write("resources", "resource_id,account,kind,pnode_id,load_area", [(*LOAD, "DOM")])
        market.quantities("L", da_mw=10)
        assert market.refused().waits_for == ["hrl_load_metered"]
        market.quantities("X", da_mw=10)
        assert market.refused().waits_for == []
