"""PJM's layouts, and gridstatus's, as tables."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.inputs import keywords, market_tables
from pjm_settle_transforms.inputs.faults import joined
from pjm_settle_transforms.inputs.frames import Frame, nullable
from pjm_settle_transforms.inputs.layouts import COSTS, squeeze
from pjm_settle_transforms.inputs.results import Unreadable
from pjm_settle_transforms.inputs.times import Grain, TimedRows, Timeline
from pjm_settle_transforms.terms import FEED_RANKS

# A table's name, its rows, and what they were read as.
Built = Iterator[tuple[str, pa.Table, str]]


class _Feed(NamedTuple):
    rank: int
    five_minute: bool = False


_REAL_TIME_FEEDS = {
    "rt_fivemin_mnt_lmps": _Feed(market_tables.SETTLEMENT_FEED, True),
    "rt_da_monthly_lmps": _Feed(market_tables.SETTLEMENT_FEED),
    "rt_fivemin_hrl_lmps": _Feed(market_tables.VERIFIED_FEED, True),
    "rt_hrl_lmps": _Feed(market_tables.VERIFIED_FEED),
    "rt_unverified_fivemin_lmps": _Feed(market_tables.UNVERIFIED_FEED, True),
    "rt_unverified_hrl_lmps": _Feed(market_tables.UNVERIFIED_FEED),
}
_DAY_AHEAD_FEEDS = {
    "rt_da_monthly_lmps": _Feed(market_tables.SETTLEMENT_FEED),
    "da_hrl_lmps": _Feed(market_tables.VERIFIED_FEED),
}
_GRIDSTATUS_MINUTES = {"dayaheadhourly": 60, "realtimehourly": 60, "realtime5min": 5}


def _named(frame: Frame, feeds: list[str]) -> str | None:
    """The feed that the sheet's, member's or file's name holds."""
    pattern = "|".join(feed.replace("_", r"[\W_]*") for feed in feeds)
    for name in frame.grid.names:
        held = {squeeze(text) for text in re.findall(rf"(?<![a-z])(?:{pattern})", name.lower())}
        if len(held) == 1:
            return next(feed for feed in feeds if squeeze(feed) in held)
    return None


def _rank_by_columns(frame: Frame, market: str, rows: TimedRows) -> int:
    present = frame.grid.heading.present
    versioned = "row_is_current" in present or "version_nbr" in present
    if {"total_lmp_da", "total_lmp_rt"} <= present:
        return market_tables.SETTLEMENT_FEED
    if market == "rt" and ("occ_check" in present or not (versioned or "system_energy_price_rt" in present)):
        return market_tables.UNVERIFIED_FEED
    # The five-minute settlement feed is the verified one without its version fields.
    if not versioned and "pnode_name" in present and (rows.minutes == 5).any():
        return market_tables.SETTLEMENT_FEED
    return market_tables.VERIFIED_FEED


def _lmp_table(table: str, rows: TimedRows, node: str, prices: tuple[str, ...], rank: int) -> pa.Table:
    frame = rows.frame
    total, energy, congestion, loss = prices
    columns = {
        "minutes": rows.minutes,
        "pnode_id": frame.node(node),
        "lmp": frame.number(total),
        "congestion": frame.number(congestion, blank_is_zero=True),
        "loss": frame.number(loss, blank_is_zero=True),
        "feed": np.full(len(frame), rank, np.int8),
        "is_current": frame.flag("row_is_current", True),
        "version": frame.version("version_nbr"),
    }
    # A component that was left out of a download cannot be added up; one that may have been renamed must be.
    checked = (congestion in frame and loss in frame) or frame.grid.heading.unknown
    columns["energy"] = frame.number(energy) if checked else pa.nulls(len(frame), pa.int64())
    return rows.table(table, columns)


def lmps(frame: Frame) -> Built:
    timeline = Timeline(frame, ["pnode_id"]).read()
    for market, feeds, grain in (("da", _DAY_AHEAD_FEEDS, Grain.DAY_AHEAD), ("rt", _REAL_TIME_FEEDS, Grain.SERIES)):
        parts = ("total_lmp", "system_energy_price", "congestion_price", "marginal_loss_price")
        prices = tuple(f"{part}_{market}" for part in parts)
        if prices[0] not in frame:
            if lone := [name for name in prices if name in frame]:
                raise Unreadable(f"the file has {lone[0]} but lacks the column {prices[0]}. Add it, or remove both.")
            continue
        name = _named(frame, list(feeds))
        rows = timeline.rows(frame.filled(*prices), grain, lone_is_five=bool(name and feeds[name].five_minute))
        rank = feeds[name].rank if name else _rank_by_columns(frame, market, rows)
        table = _lmp_table(f"{market}_lmps", rows, "pnode_id", prices, rank)
        yield f"{market}_lmps", table, name or f"{FEED_RANKS[rank]} LMPs, told by the columns"


def gridstatus_lmps(frame: Frame) -> Built:
    markets = frame.cells("market").recode(squeeze)
    timeline = Timeline(frame, ["location_id", markets.codes]).read()
    minutes = markets.spread([_GRIDSTATUS_MINUTES.get(market, 0) for market in markets.values], np.int8)
    message = "Market is not DAY_AHEAD_HOURLY, REAL_TIME_HOURLY or REAL_TIME_5_MIN. Write one of them."
    frame.faults.mark(minutes == 0, message, frame.cells("market").found)
    disagree = (timeline.length > 0) & (timeline.length != minutes)
    frame.faults.mark(disagree, "Market disagrees with Interval End. Correct one.", frame.cells("market").found)
    timeline.length = minutes
    prices = ("lmp", "energy", "congestion", "loss")
    day_ahead = markets.where("dayaheadhourly".__eq__)
    for table, wanted in (("da_lmps", day_ahead | (minutes == 0)), ("rt_lmps", ~day_ahead)):
        if wanted.any() or (table == "rt_lmps" and not len(frame)):
            grain = Grain.DAY_AHEAD if table == "da_lmps" else Grain.SERIES
            rows = timeline.rows(wanted & frame.filled(*prices), grain)
            yield table, _lmp_table(table, rows, "location_id", prices, market_tables.VERIFIED_FEED), "gridstatus LMPs"


def _reserve_market(frame: Frame) -> str:
    spelt = frame.cells("service").where(lambda text: "reserve" in text.lower() or text.lower() == "regulation")
    has_regulation_price = "reg_ccp" in frame.grid.heading.present
    told = "da" if spelt.any() and not has_regulation_price else "rt"
    name = _named(frame, ["da_reserve_market_results", "reserve_market_results"])
    named = name and ("da" if name.startswith("da") else "rt")
    if named and named != told and (told == "da" or (has_regulation_price and len(frame) and not spelt.any())):
        right = "da_reserve_market_results" if told == "da" else "reserve_market_results"
        raise Unreadable(f"the name says {name}, but the columns and services are those of {right}. Rename the file.")
    return named or told


def reserve_prices(frame: Frame) -> Built:
    market = _reserve_market(frame)
    regulation = frame.cells("service").where(lambda text: text.lower().startswith("reg")) & ~frame.ragged
    if regulation.any():
        frame.note(f"{int(regulation.sum()):,} regulation rows ignored")
    frame = frame.only(~regulation)
    keys = [frame.keywords("locale", keywords.locale).codes, frame.keywords("service", keywords.service).codes]
    grain = Grain.DAY_AHEAD if market == "da" else Grain.SERIES
    rows = Timeline(frame, keys).read().rows(frame.filled("mcp", "mcp_capped"), grain)
    frame = rows.frame
    capped = ~frame.numeric["mcp_capped"].blank if "mcp_capped" in frame else np.zeros(len(frame), bool)
    (first, no_first), (second, no_second) = frame.scaled("mcp_capped"), frame.scaled("mcp")
    columns = {
        "minutes": rows.minutes,
        "locale": frame.keywords("locale", keywords.locale).arrow(),
        "service": frame.keywords("service", keywords.service).arrow(),
        "price": nullable(np.where(capped, first, second), np.where(capped, no_first, no_second)),
    }
    table = f"{market}_reserve_prices"
    yield table, rows.table(table, columns), f"{'da_' if market == 'da' else ''}reserve_market_results"


def metered_load(frame: Frame) -> Built:
    rows = (
        Timeline(frame, [frame.cells("load_area").recode(str.upper).codes]).read().rows(frame.filled("mw"), Grain.HOUR)
    )
    frame = rows.frame
    verified = frame.flag("is_verified", "is_verified" not in frame)
    columns = {"load_area": frame.text("load_area", str.upper), "mw": frame.number("mw"), "is_verified": verified}
    yield "metered_load", rows.table("metered_load", columns), "hrl_load_metered"


def gen_by_fuel(frame: Frame) -> Built:
    rows = (
        Timeline(frame, [frame.cells("fuel_type").recode(str.title).codes]).read().rows(frame.filled("mw"), Grain.HOUR)
    )
    columns = {"fuel_type": rows.frame.text("fuel_type", str.title), "mw": rows.frame.number("mw")}
    yield "gen_by_fuel", rows.table("gen_by_fuel", columns), "gen_by_fuel"


def _points(frame: Frame) -> dict[str, np.ndarray]:
    """Each offer's points, moved up over its blanks."""
    points = np.zeros(len(frame), np.int8)
    packed = np.zeros((2, market_tables.OFFER_POINTS, len(frame)), np.int64)
    for n in range(1, market_tables.OFFER_POINTS + 1):
        names = (f"mw{n}", f"bid{n}")
        if (names[0] in frame) != (names[1] in frame):
            has, lacks = names if names[0] in frame else names[::-1]
            raise Unreadable(f"the file has {has} but lacks the column {lacks}. Add it, or remove both.")
        if names[0] not in frame:
            continue
        (mw, no_mw), (bid, no_bid) = frame.scaled(names[0]), frame.scaled(names[1])
        message = f"only one of mw{n} and bid{n} is filled. Give the point both, or neither."
        frame.faults.mark(no_mw != no_bid, message, joined(*(frame.numeric[name].found for name in names)))
        at = np.flatnonzero(~no_mw & ~no_bid)
        packed[0, points[at], at], packed[1, points[at], at] = mw[at], bid[at]
        points[at] += 1
    kinds = enumerate(("mw", "bid"))
    return {"points": points} | {
        f"{k}{n + 1}": packed[i, n] for i, k in kinds for n in range(market_tables.OFFER_POINTS)
    }


def offers(frame: Frame) -> Built:
    uses = frame.keywords("use", keywords.among(keywords.USES), "both")
    rows = Timeline(frame, ["unit_code", uses.codes]).read().rows(np.ones(len(frame), bool), Grain.HOUR)
    frame = rows.frame
    points = _points(frame)
    flags = frame.cells("bid_slope_flag")
    message = "bid_slope_flag is empty. Write true for a sloped offer, or false for steps."
    frame.faults.mark(flags.blank & (points["points"] > 1), message, flags.found)
    columns = {
        "unit_code": frame.text("unit_code"),
        "status": frame.keywords("status", keywords.among(keywords.STATUSES), "economic").arrow(),
        "start_state": frame.keywords("start_state", keywords.among(keywords.START_STATES), "hot").arrow(),
        "use": uses.arrow(),
        "sloped": frame.flag("bid_slope_flag", False),
        **points,
        **{name: frame.number(name, blank_is_zero=True) for name in COSTS},
        "avg_ecomax": frame.number("avg_ecomax"),
    }
    yield "offers", rows.table("offers", columns), "energy_market_offers"
