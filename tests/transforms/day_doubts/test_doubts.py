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


def regulation_has_no_mw_in_some_rows(market, broken):
    rows = [(t, "L", "" if broken else 0, 0.9, 3) for t in today(market)[:3]]
    market.timed("regulation", "resource_id,regulation_mw,performance_score,mileage_ratio", rows)


def a_bilateral_has_a_price_in_some_hours(market, broken):
    rows = [(t, "B", "Power", "Retail", 1, "da", 5, "" if broken and t in HOUR else 40) for t in today(market)]
    market.timed("bilaterals", "contract_id,seller,buyer,pnode_id,market,mw,contract_price", rows)


def a_rate_is_empty(market, broken):
    with_rates(market, ("control_area_admin", "", DAY, DAY, "" if broken else 0, ""))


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
    market.write("ftrs", header, [("F", "Desk", 1, 2, 10, "24H", *term) for term in terms])
    market.lmps("da", dict.fromkeys(market.hours, 20), node=2)


def a_rate_has_ended(market, broken):
    days = (YESTERDAY, YESTERDAY) if broken else ("2024-07-17", "2024-07-17")
    with_rates(market, ("market_support", "", *days, 0.05, ""))


def no_rate_uses_a_daily_mw(market, broken):
    market.write("daily_mw", "resource_id,operating_day,peak_load_mw", [("L", DAY, 12)])
    with_rates(market, ("locational_reliability" if broken else "black_start", "", DAY, DAY, 1, "mw_day"))


def a_load_is_in_no_zone(market, broken):
    market.write("resources", "resource_id,account,kind,pnode_id,zone", [(*LOAD, "" if broken else "COMED")])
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


def a_peak_load_has_lapsed(market, broken):
    market.write("daily_mw", "resource_id,operating_day,peak_load_mw", [("L", YESTERDAY if broken else DAY, 12)])
    with_rates(market, ("network_transmission", "", DAY, DAY, 100, "mw_day"))


def a_ucap_obligation_was_never_given(market, broken):
    market.write("daily_mw", "resource_id,operating_day,ucap_obligation_mw", [("L", DAY, 0)][int(broken) :])
    with_rates(market, ("locational_reliability", "", DAY, DAY, 30, "mw_day"))


def in_zones(market, *zones, region=""):
    loads = [(name, "Retail", "load", 1, zone, region) for name, zone in zip("LM", zones, strict=False)]
    market.write("resources", "resource_id,account,kind,pnode_id,zone,region", loads)
    for name, *_ in loads:
        market.quantities(name, da_mw=10, meter_mw=12)


def a_zone_is_spelt_another_way(market, broken):
    in_zones(market, "PSEG", "BGE")
    with_rates(
        market, *(("owner_scheduling", zone, DAY, DAY, 0.1, "") for zone in ("BGE", "PSE&G" if broken else "pseg"))
    )


def a_zone_has_no_rate(market, broken):
    in_zones(market, "PSEG", "BGE")
    rates = [("owner_scheduling", "PSEG", DAY, DAY, 0, ""), ("owner_scheduling", "BGE", DAY, DAY, 0.1, "")]
    with_rates(market, *rates[int(broken) :])


def a_states_fee_fits_no_zone(market, broken):
    in_zones(market, "COMED", "BGE")
    row = ("state_fee", "CE" if broken else "COMED", DAY, DAY, 1, "load_mwh")
    market.write("rates", "line_item,zone,first_day,last_day,rate,determinant", [row])


def a_load_has_a_zone_and_no_region(market, broken):
    in_zones(market, "COMED", region="" if broken else "west")
    with_rates(market, *(("deviation_uplift_charge", zone, DAY, DAY, 0.3, "") for zone in ("", "east")))


def a_load_has_a_region_and_no_zone(market, broken):
    in_zones(market, "" if broken else "BGE", region="east")
    with_rates(market, ("owner_scheduling", "BGE", DAY, DAY, 0.1, ""))


def with_offers(market, broken):
    points = ("", "") if broken else (100, 0)
    market.timed("offers", "unit_code,bid_slope_flag,mw1,bid1", [(t, "G", False, *points) for t in market.hours])


def a_scheduled_offer_has_no_points(market, broken):
    with_generator(market)
    market.write("resources", "resource_id,account,kind,pnode_id,pool_scheduled", [(*LOAD, ""), (*GENERATOR, True)])
    with_offers(market, broken)


def an_offer_has_no_points_in_a_suspension(market, broken):
    with_generator(market, dispatch_mw=100, meter_mw=lambda t: 100 * (broken or t not in HOUR))
    with_offers(market, broken=True)
    market.declare(("rt", HOUR.start, HOUR.stop))
    market.write("verified", "operating_day,resource_id,verified_cost", [(DAY, "G", 900)])
    market.changes = ('suspension.tiers=[{methods=["zero"]}]',)


def with_hedges(market, *rows, account="Retail"):
    header = "contract_id,account,side,index,pnode_id,mw,first_day,last_day,hours,strike_price,version"
    market.write("hedges", header, [("H", account, "buy", "da", 1, 10, DAY, DAY, *row) for row in rows])


def with_bilateral(market, name="B", buyer="Retail", price=lambda _: 40):
    rows = [(t, name, "Power", buyer, 1, "da", 5, price(t)) for t in today(market)]
    market.timed("bilaterals", "contract_id,seller,buyer,pnode_id,market,mw,contract_price", rows)


def a_hedges_correction_gives_one_block(market, broken):
    rows = [("off_peak", 30, 2), ("on_peak", 55, 2), ("on_peak", 50, 1), ("off_peak", 30, 1)]
    with_hedges(market, *rows[int(broken) :])


def a_hedges_account_is_in_another_case(market, broken):
    with_hedges(market, ("all", 50, 1), account="RETAIL" if broken else "Retail 2")


def a_buyer_is_spaced_another_way(market, broken):
    with_bilateral(market, buyer="Re tail" if broken else "Retail")


def a_bilateral_has_a_resources_id(market, broken):
    with_bilateral(market, name="L", buyer="Retail" if broken else "Desk")


def with_corrected_ftr(market, first_day, price):
    header = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,auction_price,version"
    terms = [(10, "24H", "2024-07-01", "2024-07-31", 310, 1), (5, "24H", first_day, "2024-07-31", price, 2)]
    market.write("ftrs", header, [("F", "Desk", 1, 2, *term) for term in terms])
    market.lmps("da", dict.fromkeys(market.hours, 20), node=2)


def part_of_a_term_keeps_the_whole_price(market, broken):
    with_corrected_ftr(market, DAY, 310 if broken else 160)


def an_ftrs_correction_has_no_price(market, broken):
    with_corrected_ftr(market, "2024-07-01", "" if broken else 310)


def an_ftr_ends_where_it_starts(market, broken):
    header = "ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day"
    market.write("ftrs", header, [("F", "Desk", 1, 1, 10 if broken else 0, "24H", DAY, DAY)])


def a_wheel_ends_where_it_starts(market, broken):
    market.write(
        "resources", "resource_id,account,kind,pnode_id,sink_pnode_id", [("L", "Desk", "wheel", 1, 2 - broken)]
    )
    market.lmps("da", dict.fromkeys(market.hours, 20), node=2)
    market.real_time(node=2)


def assessment_rows_are_an_hour_apart(market, broken):
    with_assessment(market)
    rows = [(t, 0.8, 240) for t in range(at("16:00"), at("18:00"), 12 if broken else 1)]
    market.timed("assessed", "balancing_ratio,bonus_rate", rows)


def assessment_rows_do_not_say_that_they_are_short(market, broken):
    with_assessment(market)
    rows = [(t, 0.8, 240, "" if broken else 5) for t in range(at("16:00"), at("17:00"), 3)]
    market.timed("assessed", "balancing_ratio,bonus_rate,minutes", rows)


def a_strike_is_per_kwh(market, broken):
    with_hedges(market, ("all", 0.62 if broken else 0, 1))


def a_contract_price_is_small_all_day(market, broken):
    with_bilateral(market, price=lambda t: 0.04 if broken or t in HOUR else 40)


def net_cone_is_per_kw(market, broken):
    with_assessment(market, net_cone=0.29 if broken else 290)


def with_peak_load(market, mw=12):
    market.write("daily_mw", "resource_id,operating_day,peak_load_mw", [("L", DAY, mw)])


def a_small_yearly_rate_is_given_for_a_day(market, broken):
    with_peak_load(market)
    with_rates(market, ("black_start", "", DAY, DAY, 366, "mw_day" if broken else "mw_year"))


def a_rate_is_per_kw_year(market, broken):
    with_peak_load(market)
    with_rates(market, ("network_transmission", "", DAY, DAY, 36.6 if broken else 5200, "mw_year"))


def an_hourly_rate_is_small_all_day(market, broken):
    rows = [(t, "loss_credit", 0.0004 if broken or t in HOUR else 0.4) for t in market.hours]
    market.timed("hourly_rates", "line_item,rate", rows)


def a_fixed_rate_is_small_where_a_shared_cost_may_be(market, broken):
    with_rates(market, ("control_area_admin" if broken else "da_uplift_charge", "", DAY, DAY, 0.0003, ""))


def a_peak_load_is_in_kw(market, broken):
    with_peak_load(market, 1200 if broken else 1199)
    with_rates(market, ("black_start", "", DAY, DAY, 1, "mw_day"))


def a_peak_load_dwarfs_every_day_and_not_only_a_holiday(market, broken):
    market.quantities("L", meter_mw=lambda t: 0.1 if broken or t >= at("00:00") else 12)
    with_peak_load(market)
    with_rates(market, ("black_start", "", DAY, DAY, 1, "mw_day"))


def a_reserve_award_is_in_kw(market, broken):
    with_awards(market, [(t, "L", "PJM_RTO", "SR", 5, 5000 if broken else 5) for t in today(market)])


def one_scheduled_hour_is_in_kw(market, broken):
    market.quantities("L", da_mw=lambda t: 10_000 if broken and t in HOUR else 10, meter_mw=12)


def with_cleared_capacity(market, ucap_mw):
    header = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,clearing_price"
    market.write("commitments", header, [("G", "2024/2025", ucap_mw, 290, 30)])


def a_commitments_correction_has_no_price(market, broken):
    with_generator(market)
    header = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,clearing_price,version"
    terms = [(100, 290, 30, 1), (90, 290, "" if broken else 0, 2)]
    market.write("commitments", header, [("G", "2024/2025", *term) for term in terms])


def ucap_dwarfs_a_generator_that_is_not_at_rest(market, broken):
    with_generator(market, da_mw=0, meter_mw=2 if broken else -0.4)
    with_cleared_capacity(market, 2000)


def ucap_is_too_large_even_at_rest(market, broken):
    with_generator(market, da_mw=0, meter_mw=0)
    with_cleared_capacity(market, 90_000 if broken else 90)


def an_unmetered_award_dwarfs_the_commitment(market, broken):
    market.resources(LOAD, GENERATOR)
    with_cleared_capacity(market, 2)
    rows = [(t, "G", 2000 if broken else 2, 0.1, 3) for t in today(market)]
    market.timed("regulation", "resource_id,regulation_mw,performance_score,mileage_ratio", rows)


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
        regulation_has_no_mw_in_some_rows,
    ],
    "left_out": [
        a_generator_has_no_rows,
        a_bilateral_has_a_price_in_some_hours,
        a_hedges_correction_gives_one_block,
        an_ftrs_correction_has_no_price,
        a_commitments_correction_has_no_price,
        a_commitment_is_for_last_year,
        a_day_has_nothing_to_settle,
        an_arr_has_no_price,
    ],
    "no_bonus_rate": [a_bonus_is_earned_with_no_rate],
    "missing_fuel": [an_hour_lacks_a_fuel],
    "ftr_zone_price": [an_ftr_ends_at_a_zone],
    "shortened_term": [a_correction_shortens_an_ftr, part_of_a_term_keeps_the_whole_price],
    "missing_rate": [
        a_rate_has_ended,
        a_rate_is_empty,
        no_rate_uses_a_daily_mw,
        a_peak_load_has_lapsed,
        a_ucap_obligation_was_never_given,
        a_zone_is_spelt_another_way,
        a_zone_has_no_rate,
        a_states_fee_fits_no_zone,
    ],
    "no_zone": [a_load_is_in_no_zone, a_load_has_a_zone_and_no_region, a_load_has_a_region_and_no_zone],
    "empty_offer": [a_scheduled_offer_has_no_points, an_offer_has_no_points_in_a_suspension],
    "split_account": [a_hedges_account_is_in_another_case, a_buyer_is_spaced_another_way],
    "shared_id": [a_bilateral_has_a_resources_id],
    "same_node": [an_ftr_ends_where_it_starts, a_wheel_ends_where_it_starts],
    "uncertain_step": [assessment_rows_are_an_hour_apart, assessment_rows_do_not_say_that_they_are_short],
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
        a_peak_load_is_in_kw,
        a_peak_load_dwarfs_every_day_and_not_only_a_holiday,
        a_reserve_award_is_in_kw,
        one_scheduled_hour_is_in_kw,
        ucap_dwarfs_a_generator_that_is_not_at_rest,
        ucap_is_too_large_even_at_rest,
        an_unmetered_award_dwarfs_the_commitment,
    ],
    "implausible_rate": [
        net_cone_is_for_a_year,
        a_yearly_rate_is_given_for_a_day,
        a_strike_is_per_kwh,
        a_contract_price_is_small_all_day,
        net_cone_is_per_kw,
        a_small_yearly_rate_is_given_for_a_day,
        a_rate_is_per_kw_year,
        an_hourly_rate_is_small_all_day,
        a_fixed_rate_is_small_where_a_shared_cost_may_be,
    ],
    "undeclared_event": [an_event_is_not_declared],
    "carried_price": [a_price_is_carried],
}

ABOUT_PRICES = ("missing_fuel", "estimated_zone_price", "undeclared_event", "carried_price")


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
    for doubt in prepared.doubts:
        is_about_nobody = code in ABOUT_PRICES or arrange in (a_day_has_nothing_to_settle, a_rate_is_empty)
        assert bool(doubt.about) != is_about_nobody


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
    assert accepted.warnings[0].startswith("implausible_mw (accepted): The meter of L (quantities_1_L.csv) shows")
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
