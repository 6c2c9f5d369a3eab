"""PJM's layouts, and gridstatus's, as tables."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs import building, keywords, market_tables
from pjm_settle_transforms.inputs.building import Built, read_columns, row_times, timed_rows
from pjm_settle_transforms.inputs.faults import joined
from pjm_settle_transforms.inputs.frames import Frame, nullable
from pjm_settle_transforms.inputs.layouts import Layout, squeeze
from pjm_settle_transforms.inputs.results import Unreadable
from pjm_settle_transforms.inputs.tables import TEXT
from pjm_settle_transforms.inputs.times import RowTimes, TimedRows
from pjm_settle_transforms.terms import FEED_RANKS, LOCALES, REGULATION_SERVICES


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
    for name in frame.sheet.names:
        held = {squeeze(text) for text in re.findall(rf"(?<![a-z])(?:{pattern})", name.lower())}
        if len(held) == 1:
            return next(feed for feed in feeds if squeeze(feed) in held)
    return None


def _rank_by_columns(frame: Frame, market: str, rows: TimedRows) -> int:
    present = frame.sheet.heading.present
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
        "pnode_id": frame.node(node),
        "lmp": frame.number(total),
        "congestion": frame.number(congestion, default=0),
        "loss": frame.number(loss, default=0),
        "feed": np.full(len(frame), rank, np.int8),
        "is_current": frame.flag("row_is_current", True),
        "version": frame.whole("version_nbr", 1),
    }
    # A component that was left out of a download cannot be added up; one that may have been renamed must be.
    checked = (congestion in frame and loss in frame) or frame.sheet.heading.unknown
    columns["energy"] = frame.number(energy) if checked else pa.nulls(len(frame), pa.int64())
    return rows.table(INPUT_TABLES[table], columns)


def lmps(frame: Frame, layout: Layout) -> Iterator[Built]:
    times = RowTimes(frame, ["pnode_id"]).read()
    for market, feeds in (("da", _DAY_AHEAD_FEEDS), ("rt", _REAL_TIME_FEEDS)):
        parts = ("total_lmp", "system_energy_price", "congestion_price", "marginal_loss_price")
        prices = tuple(f"{part}_{market}" for part in parts)
        if prices[0] not in frame:
            if lone := [name for name in prices if name in frame]:
                raise Unreadable(f"the file has {lone[0]} but lacks the column {prices[0]}. Add it, or remove both.")
            continue
        name = _named(frame, list(feeds))
        rows = times.rows(frame.filled(*prices), INPUT_TABLES[f"{market}_lmps"], bool(name and feeds[name].five_minute))
        rank = feeds[name].rank if name else _rank_by_columns(frame, market, rows)
        table = _lmp_table(f"{market}_lmps", rows, "pnode_id", prices, rank)
        yield Built(f"{market}_lmps", table, name or f"{FEED_RANKS[rank]} LMPs, told by the columns")


def gridstatus_lmps(frame: Frame, layout: Layout) -> Iterator[Built]:
    markets = frame.cells("market").recode(squeeze)
    times = RowTimes(frame, ["location_id", markets.codes]).read()
    minutes = markets.spread([_GRIDSTATUS_MINUTES.get(market, 0) for market in markets.values], np.int8)
    message = "Market is not DAY_AHEAD_HOURLY, REAL_TIME_HOURLY or REAL_TIME_5_MIN. Write one of them."
    frame.faults.mark(minutes == 0, message, frame.cells("market").found)
    disagree = (times.length > 0) & (times.length != minutes)
    frame.faults.mark(disagree, "Market disagrees with Interval End. Correct one.", frame.cells("market").found)
    times.length = minutes
    prices = ("lmp", "energy", "congestion", "loss")
    day_ahead = markets.where("dayaheadhourly".__eq__)
    for table, wanted in (("da_lmps", day_ahead | (minutes == 0)), ("rt_lmps", ~day_ahead)):
        if wanted.any() or (table == "rt_lmps" and not len(frame)):
            rows = times.rows(wanted & frame.filled(*prices), INPUT_TABLES[table])
            yield Built(table, _lmp_table(table, rows, "location_id", prices, market_tables.VERIFIED_FEED), layout.name)


def _reserve_market(frame: Frame) -> str:
    spelt = frame.cells("service").where(lambda text: "reserve" in text.lower() or text.lower() == "regulation")
    has_regulation_price = "reg_ccp" in frame.sheet.heading.present
    told = "da" if spelt.any() and not has_regulation_price else "rt"
    name = _named(frame, ["da_reserve_market_results", "reserve_market_results"])
    named = name and ("da" if name.startswith("da") else "rt")
    if named and named != told and (told == "da" or (has_regulation_price and len(frame) and not spelt.any())):
        right = "da_reserve_market_results" if told == "da" else "reserve_market_results"
        raise Unreadable(f"the name says {name}, but the columns and services are those of {right}. Rename the file.")
    return named or told


def _is_other_zone(text: str) -> bool:
    """PJM has had other reserve sub-zones, in which nobody here holds an award. A slip of the pen is not one."""
    key = squeeze(text)
    is_a_name = text[:1].isalpha() and len(key) > 1
    return is_a_name and not keywords.locale(key) and not get_close_matches(key, map(squeeze, LOCALES), 1, 0.65)


def reserve_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    market = _reserve_market(frame)
    table = INPUT_TABLES[f"{market}_reserve_prices"]
    regulation = frame.cells("service").where(lambda text: text.lower().startswith("reg")) & ~frame.ragged
    if regulation.any() and "reg_ccp" not in frame:
        frame.note(f"{int(regulation.sum()):,} regulation rows ignored")
    elsewhere = frame.cells("locale").where(_is_other_zone) & ~frame.ragged & ~regulation
    if elsewhere.any():
        frame.note(f"{int(elsewhere.sum()):,} rows of other reserve sub-zones ignored")
    frame = frame.only(~regulation & ~elsewhere)
    rows = timed_rows(row_times(frame, table), frame.filled("mcp", "mcp_capped"), table)
    frame = rows.frame
    capped = ~frame.numeric["mcp_capped"].blank if "mcp_capped" in frame else np.zeros(len(frame), bool)
    (first, no_first), (second, no_second) = frame.scaled("mcp_capped"), frame.scaled("mcp")
    price = nullable(np.where(capped, first, second), np.where(capped, no_first, no_second))
    yield Built(table.name, rows.table(table, read_columns(frame, table, {"price": price})), str(table.feed))


def _regulation_prices(frame: Frame, prices: tuple[str, str], feed: int, label: str) -> Iterator[Built]:
    """Each row gives a capability price and a performance price."""
    table = market_tables.REGULATION_PRICES
    times = RowTimes(frame, ["locale"]).read()
    pieces = []
    for name, service in zip(prices, REGULATION_SERVICES, strict=True):
        rows = times.rows(frame.filled(name), table)
        columns = {
            "service": pa.repeat(service, len(rows.frame)).cast(TEXT),
            "price": rows.frame.number(name),
            "feed": np.full(len(rows.frame), feed, np.int8),
        }
        pieces.append(rows.table(table, columns))
    rows = pa.concat_tables(pieces).combine_chunks()
    if len(rows):
        yield Built(table.name, rows, label)


def regulation_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    if _reserve_market(frame) == "da":
        return
    services = frame.cells("service").recode(squeeze)
    is_regulation = services.where({"reg", "regulation"}.__contains__)
    # Such a row may be regulation's, and must not give way to the hourly feed unseen.
    unknown = services.where(lambda key: not key.startswith("reg") and not keywords.service(key))
    unknown &= frame.filled("reg_ccp", "reg_pcp")
    message = "service is not REG, but the row has regulation's prices. Correct it."
    frame.faults.mark(unknown, message, frame.cells("service").found)
    yield from _regulation_prices(
        frame.only(is_regulation | unknown), ("reg_ccp", "reg_pcp"), 1, "reserve_market_results"
    )


def regulation_bill(frame: Frame, layout: Layout) -> Iterator[Built]:
    yield from _regulation_prices(frame.only(np.ones(len(frame), bool)), ("rmccp", "rmpcp"), 0, layout.name)
    yield from building.declared(frame, layout)


def metered_load(frame: Frame, layout: Layout) -> Iterator[Built]:
    if "is_verified" in frame:
        # Where the file says which rows are verified, the others are not.
        frame.coded = {**frame.coded, "is_verified": frame.coded["is_verified"].recode(lambda text: text or "false")}
    yield from building.declared(frame, layout)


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


def offers(frame: Frame, layout: Layout) -> Iterator[Built]:
    table = market_tables.OFFERS
    rows = timed_rows(row_times(frame, table), np.ones(len(frame), bool), table)
    frame = rows.frame
    points = _points(frame)
    flags = frame.cells("bid_slope_flag")
    message = "bid_slope_flag is empty. Write true for a sloped offer, or false for steps."
    frame.faults.mark(flags.blank & (points["points"] > 1), message, flags.found)
    columns = read_columns(frame, table, {"sloped": frame.flag("bid_slope_flag", False), **points})
    yield Built(table.name, rows.table(table, columns), layout.name)


# Every other layout is built from its declaration alone.
BUILDERS = {
    "LMPs": lmps,
    "gridstatus LMPs": gridstatus_lmps,
    "reserve prices": reserve_prices,
    "regulation prices": regulation_prices,
    "reg_zone_prelim_bill": regulation_bill,
    "hrl_load_metered": metered_load,
    "energy_market_offers": offers,
}
