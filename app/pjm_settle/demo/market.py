"""Makes up the demo's market: three days, two nodes, and the files that PJM would publish for them."""

import math
from collections.abc import Iterable
from datetime import date

from pjm_settle_engine.data_miner.layout import time_columns
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds, day_start, days_between

# A row of a file, with its cells by heading.
Row = dict[str, object]

DAYS = days_between(date(2024, 7, 15), date(2024, 7, 17))
INTERVALS = range(day_start(DAYS[0]), day_bounds(DAYS[-1])[1])
HOURS = INTERVALS[::PER_HOUR]
HUB, CITY = 900001, 900002


def hours_of(day: date, first: int, last: int) -> range:
    """Gives the intervals of a day from one hour on the clock up to another."""
    return range(day_start(day) + first * PER_HOUR, day_start(day) + last * PER_HOUR)


SUSPENDED = hours_of(DAYS[1], 13, 16)
# Fifteen hours of scarcity: the breaker trips after twelve, and caps the last three.
SCARCE = hours_of(DAYS[2], 7, 22)
ASSESSED = hours_of(DAYS[2], 17, 19)


def shape(interval: int) -> float:
    """Gives the daily shape of load and prices: 0 at 05:00, rising to 1 at 17:00."""
    return (1 - math.cos(2 * math.pi * (interval - INTERVALS.start - 5 * PER_HOUR) / 288)) / 2


def wobble(interval: int, salt: int) -> float:
    """Gives noise between -1 and 1 that is the same on every run. Each `salt` gives another series."""
    return ((interval * 7919 + salt * 104729) ** 2 % 2003) / 1001 - 1


def _energy_price(market: str, t: int) -> float:
    usual = 22 + 40 * shape(t)
    if market == "da":
        return round(usual + (90 if t in SCARCE else 0), 2)
    return round(usual + 6 * wobble(t, 1), 2) + (8500 if t in SCARCE else 0)


def _lmps(market: str, intervals: Iterable[int]) -> list[Row]:
    rows = []
    for t in intervals:
        energy = _energy_price(market, t)
        for node, name, sign in ((HUB, "DEMO HUB", -1), (CITY, "DEMO CITY", 1)):
            congestion, loss = round(sign * 4 * shape(t), 2), round(sign * (0.3 + 0.6 * shape(t)), 2)
            row: Row = {
                **time_columns(t),
                "pnode_id": node,
                "pnode_name": name,
                f"system_energy_price_{market}": f"{energy:.2f}",
                f"total_lmp_{market}": f"{energy + congestion + loss:.2f}",
                f"congestion_price_{market}": f"{congestion:z.2f}",
                f"marginal_loss_price_{market}": f"{loss:.2f}",
                "row_is_current": True,
                "version_nbr": 1,
            }
            rows.append(row)
    return rows


def _day_ahead_reserve_price(t: int) -> Row:
    price = f"{2 + 9 * shape(t):.2f}"
    product = {"locale": "PJM RTO Reserve Zone", "service": "Synchronized Reserve"}
    return {**time_columns(t), **product, "mcp": price, "mcp_capped": price}


def _real_time_reserve_price(t: int) -> Row:
    price = f"{8200 if t in SCARCE else 2 + 9 * shape(t):.2f}"
    return {**time_columns(t), "locale": "PJM_RTO", "service": "SR", "mcp": price, "mcp_capped": price, "reg_ccp": ""}


def _regulation_bill(t: int) -> Row:
    """Gives an hour's regulation prices, and what 600 MW of regulation cost the market's load."""
    capability, performance = round(14 + 25 * shape(t), 2), round(1 + shape(t), 2)
    return {
        **time_columns(t),
        "rmccp": capability,
        "rmpcp": performance,
        "total_pjm_rt_load_mwh": round(85_000 + 55_000 * shape(t)),
        "total_pjm_loc_credit": 900,
        "total_pjm_rmccp_cr": round(600 * capability),
        "total_pjm_rmpcp_cr": round(600 * performance),
    }


def _uplift_rates(day: date) -> Row:
    return {
        "operating_reserve_date": day,
        "da_operating_reserve_rate": 0.03,
        "rto_bal_op_res_dev_rate": 2.4 if day == DAYS[2] else 0.35,
        "east_bal_op_res_dev_rate": 0.1,
        "west_bal_op_res_dev_rate": 0.02,
    }


def files() -> dict[str, list[Row]]:
    """Gives the rows of each of PJM's files, by the name of its feed."""
    published = [t for t in INTERVALS if t not in SUSPENDED]
    return {
        "da_hrl_lmps": _lmps("da", HOURS),
        "rt_fivemin_hrl_lmps": _lmps("rt", published),
        "da_reserve_market_results": [_day_ahead_reserve_price(t) for t in HOURS],
        "reserve_market_results": [_real_time_reserve_price(t) for t in published],
        "reg_zone_prelim_bill": [_regulation_bill(t) for t in HOURS],
        "prelim_or_rates": [_uplift_rates(day) for day in DAYS],
    }
