"""What each layout gives, and what its schema refuses."""

import json
import re
from datetime import date

import pytest

from pjm_settle_transforms.reading.templates import TEMPLATES
from pjm_settle_transforms.tables.market_tables import SETTLEMENT_FEED, UNVERIFIED_FEED, VERIFIED_FEED
from tests.transforms.reading.support import (
    START,
    TIME,
    T,
    utc,
)

LMPS = f"{TIME},pnode_id,system_energy_price_rt,total_lmp_rt,congestion_price_rt,marginal_loss_price_rt"
OFFERS = f"bid_{TIME},unit_code,bid_slope_flag,mw1,mw2,mw3,bid1,bid2,bid3,no_load_cost,avg_ecomax,status"
HEDGES = "contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day"
COMMITMENTS = "resource_id,delivery_year,ucap_mw,net_cone_per_mw_day"
AWARDS = f"{TIME},resource_id,locale,service,rt_reserve_mw"
BILATERALS = f"{TIME},contract_id,seller,buyer,pnode_id,market,mw"


def test_lmps(read):
    text = f"{LMPS},row_is_current,version_nbr\n{T},1,20.00,21.504,1,0.5,FALSE,2\n{T},2,,9,,,,\n{T},3,,,,,,\n"
    assert read(text, "rt_lmps", "pnode_id", "lmp", "congestion", "loss", "is_current", "version") == [
        (1, 21_504_000, 1_000_000, 500_000, False, 2),
        (2, 9_000_000, 0, 0, True, 1),
    ]


@pytest.mark.parametrize(
    ("name", "columns", "feed"),
    [
        ("x.csv", "system_energy_price_rt,pnode_name,version_nbr", VERIFIED_FEED),
        ("x.csv", "system_energy_price_rt,pnode_name", SETTLEMENT_FEED),
        ("x.csv", "system_energy_price_rt", VERIFIED_FEED),
        ("x.csv", "pnode_name", UNVERIFIED_FEED),
        ("x.csv", "system_energy_price_rt,occ_check", UNVERIFIED_FEED),
        ("da_hrl_lmps.csv", "version_nbr", VERIFIED_FEED),
        ("RT Fivemin MNT LMPs (2).csv", "version_nbr", SETTLEMENT_FEED),
        ("2024_rt_unverified_fivemin_lmps.csv", "version_nbr", UNVERIFIED_FEED),
    ],
)
def test_the_feed_is_told_by_name_and_then_by_columns(read, name, columns, feed):
    text = f"{TIME},pnode_id,total_lmp_rt,{columns}\n2024-07-16 04:05,1,1{',1' * len(columns.split(','))}\n"
    assert read(text, "rt_lmps", "feed", name=name) == [feed]


def test_a_lone_stamp_of_a_five_minute_feed_is_five_minutes(read):
    text = f"{TIME},pnode_id,total_lmp_rt\n{T},1,5\n{T},2,5\n2024-07-16 05:00,2,5\n"
    assert read(text, "rt_lmps", "minutes", name="rt_fivemin_hrl_lmps.csv") == [5, 60, 60]
    assert read(text, "rt_lmps", "minutes") == [60, 60, 60]
    links = [{"rel": "self", "href": "https://example.invalid/api/v1/rt_fivemin_mnt_lmps?startRow=1"}]
    reply = json.dumps({"links": links, "items": [{TIME: T, "pnode_id": 1, "total_lmp_rt": 5}]})
    assert read(reply, "rt_lmps", "minutes", "feed") == [(5, SETTLEMENT_FEED)]


def test_the_monthly_feed_gives_both_markets(read):
    text = f"{TIME},pnode_id,total_lmp_rt,total_lmp_da\n{T},1,5,6\n"
    assert read(text, "rt_lmps", "lmp", "feed") == [(5_000_000, SETTLEMENT_FEED)]
    assert read(text, "da_lmps", "lmp", "feed") == [(6_000_000, SETTLEMENT_FEED)]


def test_gridstatus_frames(read):
    at = "2024-07-16 00:00:00-04:00"
    text = (
        ",Time,Interval Start,Interval End,Market,Location Id,Location Name,LMP,Energy,Congestion,Loss\n"
        f"0,{at},{at},2024-07-16 00:05:00-04:00,REAL_TIME_5_MIN,51288,HUB,23,20,2,1\n"
        f"1,{at},{at},2024-07-16 01:00:00-04:00,DAY_AHEAD_HOURLY,51288,HUB,33,30,2,1\n"
    )
    columns = ("interval", "minutes", "pnode_id", "lmp", "congestion", "feed")
    assert read(text, "rt_lmps", *columns) == [(START, 5, 51288, 23_000_000, 2_000_000, VERIFIED_FEED)]
    assert read(text, "da_lmps", *columns) == [(START, 60, 51288, 33_000_000, 2_000_000, VERIFIED_FEED)]


def test_reserve_prices(read):
    header = f"{TIME},locale,service,mcp,mcp_capped"
    text = f"{header},reg_ccp\n{T},PJM_RTO,REG,9,9,9\n{T},mad,sr,900,850,\n{T},PJM_RTO,30MIN,3,,\n"
    expected = [("MAD", "SR", 850_000_000), ("PJM_RTO", "30MIN", 3_000_000)]
    assert read(text, "rt_reserve_prices", "locale", "service", "price") == expected
    spelt = (
        f"{header}\n{T},Mid-Atlantic/Dominion Reserve Subzone,Synchronized Reserve,900,850\n"
        f"{T},PJM RTO Reserve Zone,Thirty Minutes Reserve,3,\n"
    )
    assert read(spelt, "da_reserve_prices", "locale", "service", "price") == expected
    assert "Rename the file" in read.stop(spelt, "reserve_market_results.csv")
    assert read(text, "regulation_prices", "service", "price", "feed") == [("REG_CCP", 9_000_000, 1)]


def test_load_is_verified_unless_its_column_says_otherwise(read):
    assert read(f"{TIME},load_area,mw\n{T},DOM,5\n", "metered_load", "mw", "is_verified") == [(5000, True)]
    text = f"{TIME},load_area,mw,is_verified\n{T},A,5,TRUE\n{T},B,5,False\n{T},C,5,\n"
    assert read(text, "metered_load", "is_verified") == [True, False, False]


def test_load_areas_and_fuels_match_in_any_case(read):
    assert read(f"{TIME},load_area,mw\n{T},Dom,5\n", "metered_load", "load_area") == ["DOM"]
    assert read("resource_id,account,kind,pnode_id,load_area\nL,A,load,1,dom\n", "resources", "load_area") == ["DOM"]
    assert read(f"{TIME},fuel_type,mw\n{T},MULTIPLE FUELS,5\n", "gen_by_fuel", "fuel_type") == ["Multiple Fuels"]


def test_offers_skip_blanks_and_fill_defaults(read):
    text = f"{OFFERS}\n{T},U,TRUE,10,,30,-5,,7,,,\n{T},V,false,1,,,2,,,3,0,Self-Scheduled\n"
    points = ("sloped", "points", "mw1", "mw2", "mw3", "bid1", "bid2")
    assert read(text, "offers", *points)[0] == (True, 2, 10_000, 30_000, 0, -5_000_000, 7_000_000)
    assert read(text, "offers", "no_load_cost", "hot_start_cost", "avg_ecomax", "status", "start_state", "use") == [
        (0, 0, None, "economic", "hot", "both"),
        (3_000_000, 0, 0, "self_scheduled", "hot", "both"),
    ]


@pytest.mark.parametrize(
    ("table", "header", "row", "cause", "found"),
    [
        ("rt_lmps", LMPS, f"{T},1,20,30,1,0.5", "sum of its energy", "30 / 20 / 1 / 0.5"),
        ("rt_lmps", LMPS, f"{T},1,20,,1,0.5", "(total_lmp_rt) is empty", ""),
        ("rt_lmps", LMPS, f"{T},,20,20,0,0", "pnode_id is empty", ""),
        ("rt_lmps", f"{LMPS},row_is_current", f"{T},1,20,20,0,0,maybe", "not true or false", "maybe"),
        ("rt_lmps", LMPS.replace("marginal_loss", "l"), f"{T},1,20,22,0,2", "sum of its energy", "22 / 20 / 0 / 0"),
        ("offers", OFFERS, f"{T},U,true,10,,5,1,,2,,,", "goes backwards", "10 / 5"),
        ("offers", OFFERS, f"{T},U,true,10,20,,9,8.5,,,,", "goes backwards", "9 / 8.5"),
        ("offers", OFFERS, f"{T},U,true,10,20,,9,,,,,", "only one of mw2 and bid2", "20 / "),
        ("offers", OFFERS, f"{T},U,true,10,,,9,,,,,off", "status is not one of", "off"),
        ("rt_reserve_awards", AWARDS, f"{T},G,WEST,SR,1", "locale is not one of", "WEST"),
        ("rt_reserve_awards", AWARDS, f"{T},G,MAD,SR,-1", "rt_reserve_mw is not between 0", "-1"),
        ("meters", f"{TIME},resource_id,meter_mw", f"{T},#N/A,1", "spreadsheet error", "#N/A"),
        ("meters", f"{TIME},resource_id,meter_mw,version", f"{T},G,1,1.5", "version is not a whole", "1.5"),
        ("gen_by_fuel", f"{TIME},fuel_type,mw", "2024-07-16 04:05,Gas,1", "whole hour", "2024-07-16 04:05"),
        ("bilaterals", BILATERALS, "2024-07-16 04:05,B,S,T,1,rt,1", "whole hour", "2024-07-16 04:05"),
        ("bilaterals", BILATERALS, f"{T},B,S,,1,da,1", "buyer is empty", ""),
        ("hedges", HEDGES, "H,A,long,1,da,50,5,2024-07-01,2024-07-31", "side is not one of", "long"),
        ("capacity_commitments", COMMITMENTS, "G,2024/25,-1,300", "ucap_mw is not between", "-1"),
        ("verified_costs", "operating_day,resource_id,verified_cost", "7/16/24,G,(5)", "not between", "-5"),
        ("assessment_intervals", f"{TIME},balancing_ratio", f"{T},87.5", "between 0 and 2", "87.5"),
    ],
)
def test_bad_rows_stay_in_their_table(read, table, header, row, cause, found):
    (bad,) = read.bad(f"{header}\n{row}\n", table)
    assert cause in bad["problem"]
    assert (bad["row"], bad["found"]) == (2, found)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("resource_id,account,kind,pnode_id", "G,A,battery,1", "('battery'): kind is not one of"),
        ("resource_id,account,kind,pnode_id,load_area", "G,A,generator,1,DOM", "not a load"),
        ("market,start_utc,end_utc", f"rt,{T},{T}", "not after the start"),
        ("market,start_utc,end_utc", f"rt,{T},", "end is empty"),
        ("market,start_utc,end_utc", f"rt,{T},2042-07-16 04:00", "limit of 366 days"),
        ("market,start_utc,end_utc", "da,2024-07-16,2024-07-17", "whole operating days"),
        ("market,start_ept,end_ept", "rt,2024-11-03 01:00,2024-11-03 05:00", "autumn repeats"),
        (HEDGES, "H,A,buy,1,da,50,5,2024-07-31,2024-07-01", "('2024-07-31 / 2024-07-01'): last_day is before"),
        (HEDGES, "H,A,buy,1,da,50,5,,2024-07-01", "first_day is not a date"),
        (COMMITMENTS, "G,2024/2026,1,300", "like 2022/2023"),
        ("operating_day,resource_id,verified_cost", "2024-07-16 04:00,G,5", "no time of day"),
    ],
)
def test_bad_rows_that_stop_the_run(read, header, row, cause):
    message = read.stop(f"{header}\n{row}\n")
    assert message.startswith("data.csv, row 2")
    assert cause in message


def test_the_users_small_tables(read):
    text = "market,start_ept,end_ept\nDA,11/3/2024,11/3/2024 24:00\n"
    expected = [("da", utc("2024-11-03 04:00"), utc("2024-11-04 05:00"))]
    assert read(text, "declared_suspensions", "market", "start", "end") == expected
    text = f"{HEDGES},hours\nH,A,Buy,1,RT,$50,5,7/1/2024,7/31/2024,On-Peak\nI,A,sell,1,da,1,1,45474,45474,\n"
    assert read(text, "hedges", "side", "index", "hours", "first_day") == [
        ("buy", "rt", "on_peak", date(2024, 7, 1)),
        ("sell", "da", "all", date(2024, 7, 1)),
    ]
    text = f"{COMMITMENTS}\nG,2022/2023,10,290.5\n"
    assert read(text, "capacity_commitments", "delivery_year", "charge_rate") == [(2022, None)]
    text = f"{TIME},balancing_ratio\n{T},0.8333333333335\n"
    assert read(text, "assessment_intervals", "balancing_ratio", "bonus_rate") == [(833_333_333_334, None)]


def test_validation_cannot_be_switched_off(read):
    from pandera.config import config_context

    with config_context(validation_enabled=False):
        assert read.bad(f"{AWARDS}\n{T},G,MAD,SR,-1\n", "rt_reserve_awards")


def test_templates_and_their_examples_are_read(read):
    examples = dict(re.findall(r"## (\S+)\n\n```\n(.*?)```", TEMPLATES["README.md"], re.S))
    assert examples.keys() == TEMPLATES.keys() - {"README.md"}
    for name, example in examples.items():
        empty, filled = read.file(TEMPLATES[name]), read.file(example)
        assert (empty.problems, filled.problems) == ([], [])
        assert {len(part.rows) for part in empty.parts} == {0}
        assert filled.parts[0].rows["problem"].to_pylist() == [None]
