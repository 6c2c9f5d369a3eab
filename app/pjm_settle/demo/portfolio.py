"""Makes up the files of the demo's three members: a generator, a retailer and a trading desk."""

import csv
from collections.abc import Iterable

from pjm_settle.demo.market import (
    ASSESSED,
    CITY,
    DAYS,
    HOURS,
    HUB,
    INTERVALS,
    SCARCE,
    SUSPENDED,
    Row,
    hours_of,
    shape,
    wobble,
)
from pjm_settle_transforms.basics.calendar import PER_HOUR, moment_of

ACCOUNTS = ("Demo Generation", "Demo Retail", "Demo Trading")

_RESOURCES = f"""\
resource_id,account,kind,pnode_id,sink_pnode_id,zone,region,includes_losses,pool_scheduled
RIVER-CC,Demo Generation,generator,{HUB},,,,,
HILL-CT,Demo Generation,generator,{HUB},,,,,true
CITY-LOAD,Demo Retail,load,{CITY},,DEMO,east,,
TOWN-LOAD,Demo Retail,load,{CITY},,DEMO,east,true,
HUB-DEC,Demo Trading,decrement,{HUB},,,,,
HUB-TO-CITY,Demo Trading,up_to_congestion,{HUB},{CITY},,,,
"""
_COMMITMENTS = """\
resource_id,delivery_year,ucap_mw,net_cone_per_mw_day,clearing_price
RIVER-CC,2024/2025,200,290,30
HILL-CT,2024/2025,45,290,30
"""
_HEDGES = f"""\
contract_id,account,side,pnode_id,index,strike_price,mw,first_day,last_day,hours
JULY-PEAK,Demo Retail,buy,{HUB},rt,60,15,2024-07-01,2024-07-31,on_peak
"""
_FTRS = f"""\
ftr_id,account,source_pnode_id,sink_pnode_id,mw,class,first_day,last_day,hedge_type,trade_type,auction_price
FTR-PEAK,Demo Trading,{HUB},{CITY},25,OnPeak,2024-07-01,2024-07-31,obligation,buy,1650
FTR-NIGHT,Demo Trading,{HUB},{CITY},10,DailyOffPeak,2024-07-01,2024-07-31,option,sell,380
CITY-ARR,Demo Retail,{HUB},{CITY},60,24H,2024-06-01,2025-05-31,arr,buy,21900
"""
_DAILY_MW = """\
resource_id,first_day,last_day,peak_load_mw,ucap_obligation_mw
CITY-LOAD,2024-06-01,2025-05-31,185,200
TOWN-LOAD,2024-06-01,2025-05-31,21,23
"""
_RATES = """\
line_item,zone,first_day,last_day,rate,per
network_transmission,DEMO,2024-06-01,2025-05-31,40000,mw_year
transmission_enhancement,DEMO,2024-07-01,2024-07-31,12,mw_day
reactive_supply,DEMO,2024-07-01,2024-07-31,5,mw_day
black_start,DEMO,2024-07-01,2024-07-31,1,mw_day
locational_reliability,DEMO,2024-06-01,2025-05-31,30,mw_day
owner_scheduling,DEMO,2024-07-01,2024-07-31,0.08,
control_area_admin,,2024-07-01,2024-07-31,0.25,
market_support,,2024-07-01,2024-07-31,0.05,
ftr_admin,,2024-07-01,2024-07-31,0.01,
synchronized_reserve_charge,,2024-07-01,2024-07-31,0.12,
reliability_uplift_charge,,2024-07-01,2024-07-31,0.06,
balancing_congestion_credit,,2024-07-01,2024-07-31,-0.2,
loss_credit,,2024-07-01,2024-07-31,0.35,
"""

_LOSS_FACTOR = 0.02
# The peaker runs at a loss on the first day, and so earns uplift. On the scarce day it runs at a profit.
_PEAKER_RUNS = (*hours_of(DAYS[0], 16, 19), *hours_of(DAYS[2], 12, 21))
_QUARTER_HOURS = INTERVALS[::3]


def _rows_of(text: str) -> list[Row]:
    return [dict(row) for row in csv.DictReader(text.splitlines())]


def _utc(interval: int) -> str:
    return f"{moment_of(interval):%Y-%m-%dT%H:%M:%SZ}"


def _at(interval: int, **cells: object) -> Row:
    return {"datetime_beginning_utc": _utc(interval), **cells}


def _schedule(interval: int) -> dict[str, int]:
    """Gives each resource's day-ahead MW."""
    level = shape(interval - interval % PER_HOUR)
    return {
        "RIVER-CC": round(140 + 50 * level),
        "CITY-LOAD": round(110 + 70 * level),
        "HUB-DEC": 5 if level > 0.7 else 0,
        "HILL-CT": 40 if interval in _PEAKER_RUNS else 0,
        "TOWN-LOAD": round(12 + 8 * level),
        "HUB-TO-CITY": 20 if level < 0.5 else 0,
    }


def _metered(resource: str, t: int) -> float:
    scheduled = _schedule(t)[resource]
    if resource == "HILL-CT":
        return scheduled
    if resource == "TOWN-LOAD":
        return round(scheduled / (1 - _LOSS_FACTOR) + 0.4 * wobble(t, 2), 3)
    # In the scarce hours the city and the plant both run over their schedules, until the plant loses a unit for an
    # hour.
    extra = 0
    if t in SCARCE:
        extra = 9 if resource == "CITY-LOAD" else 12
    if resource == "RIVER-CC" and t in ASSESSED[:PER_HOUR]:
        extra = -60
    return round(scheduled + extra + 3 * wobble(t, len(resource)), 3)


def _meter(resource: str, stamps: Iterable[int]) -> list[Row]:
    return [_at(t, resource_id=resource, meter_mw=_metered(resource, t)) for t in stamps]


def _award(t: int) -> Row:
    real_time = 6 if t in SCARCE else 5
    return _at(t, resource_id="RIVER-CC", locale="PJM_RTO", service="SR", da_reserve_mw=5, rt_reserve_mw=real_time)


def _regulation(t: int) -> Row:
    score = round(0.9 + 0.05 * wobble(t, 3), 3)
    return _at(t, resource_id="RIVER-CC", regulation_mw=10, performance_score=score, mileage_ratio=1)


def _peaker_offer(t: int) -> Row:
    return {
        "bid_datetime_beginning_utc": _utc(t),
        "unit_code": "HILL-CT",
        "use": "cost",
        "bid_slope_flag": False,
        "mw1": 30,
        "bid1": 58,
        "mw2": 50,
        "bid2": 66,
        "no_load_cost": 350,
        "hot_start_cost": 1200,
    }


def files() -> dict[str, list[Row]]:
    """Gives the rows of each of the members' files, by file name."""
    return {
        "resources": _rows_of(_RESOURCES),
        "schedules": [
            _at(t, resource_id=name, da_mw=_schedule(t)[name]) for name in _schedule(HOURS[0]) for t in HOURS
        ],
        "meters": [
            *_meter("RIVER-CC", INTERVALS),
            *_meter("CITY-LOAD", HOURS),
            *_meter("HILL-CT", HOURS),
            *_meter("TOWN-LOAD", _QUARTER_HOURS),
        ],
        "loss_factors": [_at(t, zone="DEMO", loss_factor=_LOSS_FACTOR) for t in HOURS],
        "reserve_awards": [_award(t) for t in HOURS],
        "regulation": [_regulation(t) for t in HOURS if shape(t) < 0.3],
        "offers": [_peaker_offer(t) for t in HOURS],
        "hedges": _rows_of(_HEDGES),
        "ftrs": _rows_of(_FTRS),
        "daily_mw": _rows_of(_DAILY_MW),
        "rates": _rows_of(_RATES),
        "suspensions": [{"market": "rt", "start_utc": _utc(SUSPENDED.start), "end_utc": _utc(SUSPENDED.stop)}],
        "capacity_commitments": _rows_of(_COMMITMENTS),
        "assessment_intervals": [_at(t, balancing_ratio=0.85, bonus_rate=240) for t in ASSESSED],
    }
