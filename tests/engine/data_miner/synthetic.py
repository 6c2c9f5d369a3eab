"""Made-up rows for each Data Miner feed. Every value follows from its time and node."""

from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
LOAD_AREAS = ("NORTH", "SOUTH", "RTO")
FUELS = ("Gas", "Wind")
# Each price feed is a little off the others, so that a test can tell which one was used.
OFFSETS = {
    "da_hrl_lmps": Decimal(0),
    "rt_fivemin_hrl_lmps": Decimal(1),
    "rt_fivemin_mnt_lmps": Decimal(2),
    "rt_unverified_fivemin_lmps": Decimal(3),
    "rt_hrl_lmps": Decimal(4),
    "rt_da_monthly_lmps": Decimal(5),
}
# The one node that is a zone. The settlement feeds have no other.
ZONE = 3
SETTLEMENT_FEEDS = ("rt_fivemin_mnt_lmps", "rt_da_monthly_lmps")
FIVE_MINUTE_RESERVES_FROM = datetime(2022, 10, 1, 4, tzinfo=UTC)


def lmp(feed: str, node: int, moment: datetime) -> Decimal:
    return 20 + OFFSETS[feed] + moment.hour + Decimal(moment.minute) / 100 + Decimal(node % 1000) * Decimal("0.000010")


@lru_cache(maxsize=20_000)
def rows_at(feed: str, moment: datetime, nodes: tuple[int, ...]) -> list[dict]:
    hourly = "fivemin" not in feed and not (feed == "reserve_market_results" and moment >= FIVE_MINUTE_RESERVES_FROM)
    if hourly and moment.minute:
        return []
    if feed == "prelim_or_rates":
        return _uplift_rates(moment.astimezone(EASTERN))
    if feed in SETTLEMENT_FEEDS:
        nodes = (ZONE,) if ZONE in nodes else ()
    times = {
        "datetime_beginning_utc": f"{moment:%Y-%m-%dT%H:%M:%S}",
        "datetime_beginning_ept": f"{moment.astimezone(EASTERN):%Y-%m-%dT%H:%M:%S}",
    }
    rows = [_price(feed, node, moment) for node in nodes] if feed in OFFSETS else _others(feed, moment)
    return [times | row for row in rows]


def _price(feed: str, node: int, moment: datetime) -> dict:
    market, total = feed[:2], lmp(feed, node, moment)
    names = {"pnode_id": node, "pnode_name": f"NODE {node}"}
    prices = {
        f"total_lmp_{market}": total,
        f"congestion_price_{market}": Decimal("0.50"),
        f"marginal_loss_price_{market}": Decimal("-0.25"),
    }
    kind = "ZONE" if node == ZONE else "GEN"
    if "unverified" in feed:
        return names | {"type": kind} | prices | {"occ_check": None}
    place = {"voltage": "138 KV", "equipment": None, "type": kind, "zone": "NORTH"}
    prices = {f"system_energy_price_{market}": total - Decimal("0.25")} | prices
    if feed == "rt_da_monthly_lmps":
        prices |= {name.replace("_rt", "_da"): price for name, price in prices.items()}
    versions = {} if feed in SETTLEMENT_FEEDS else {"row_is_current": True, "version_nbr": 1}
    return names | place | prices | versions


def _uplift_rates(eastern: datetime) -> list[dict]:
    if eastern.hour:
        return []
    rates = {"da_operating_reserve_rate": Decimal("0.10"), "rto_bal_op_res_dev_rate": Decimal("0.20")}
    rates |= {"east_bal_op_res_dev_rate": Decimal("0.03"), "west_bal_op_res_dev_rate": Decimal("0.04")}
    return [{"operating_reserve_date": f"{eastern:%Y-%m-%dT00:00:00}"} | rates]


def _others(feed: str, moment: datetime) -> list[dict]:
    mw = Decimal("100.125") + moment.hour
    if feed == "hrl_load_metered":
        region = {"nerc_region": "RFC", "mkt_region": "WEST"}
        return [region | {"zone": area, "load_area": area, "mw": mw, "is_verified": True} for area in LOAD_AREAS]
    if feed == "gen_by_fuel":
        if moment.astimezone(EASTERN).fold:
            return []
        share = {"fuel_percentage_of_total": Decimal("0.5")}
        return [{"fuel_type": fuel, "mw": mw} | share | {"is_renewable": fuel == "Wind"} for fuel in FUELS]
    if feed == "reg_zone_prelim_bill":
        credits = {"total_pjm_loc_credit": 1000, "total_pjm_rmccp_cr": 20_000, "total_pjm_rmpcp_cr": 4000}
        return [{"rmccp": Decimal("31.5"), "rmpcp": Decimal("2.5"), "total_pjm_rt_load_mwh": 100_000} | credits]
    prices = {"mcp": Decimal("5.25"), "mcp_capped": Decimal("5.25")}
    if feed == "reserve_market_results":
        prices |= {"reg_ccp": None, "reg_pcp": None}
        regulation = {"locale": "PJM_RTO", "service": "REG"} | prices | {"reg_ccp": Decimal(30), "reg_pcp": Decimal(2)}
        rows = [regulation, *({"locale": locale, "service": "SR"} | prices for locale in ("PJM_RTO", "MAD"))]
    else:
        locales = ("PJM RTO Reserve Zone", "Mid-Atlantic/Dominion Reserve Subzone")
        rows = [{"locale": locale, "service": "Synchronized Reserve"} | prices for locale in locales]
    return [row | {"total_mw": mw} for row in rows]
