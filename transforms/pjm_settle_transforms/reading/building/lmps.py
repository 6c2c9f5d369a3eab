"""LMP files, which say which market, feed and node a price is for in many ways."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.terms import FEED_RANKS, MARKETS
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.building.declared_tables import Built
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_names import SHARED_BY_MARKETS
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times.cross_checks import check_times
from pjm_settle_transforms.reading.times.row_times import RowTimes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows, with_lengths, without_fillers
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import Mark
from pjm_settle_transforms.tables.market_tables import SETTLEMENT_FEED, UNVERIFIED_FEED, VERIFIED_FEED


class _Feed(NamedTuple):
    rank: int
    five_minute: bool = False


# Data Miner's names, then gridstatus's.
_FEEDS = {
    "rt": {
        "rt_fivemin_mnt_lmps": _Feed(SETTLEMENT_FEED, True),
        "rt_da_monthly_lmps": _Feed(SETTLEMENT_FEED),
        "rt_fivemin_hrl_lmps": _Feed(VERIFIED_FEED, True),
        "rt_hrl_lmps": _Feed(VERIFIED_FEED),
        "rt_unverified_fivemin_lmps": _Feed(UNVERIFIED_FEED, True),
        "rt_unverified_hrl_lmps": _Feed(UNVERIFIED_FEED),
        "settlements_verified_lmp_5_min": _Feed(SETTLEMENT_FEED, True),
        "settlements_verified_lmp_hourly": _Feed(SETTLEMENT_FEED),
        "lmp_real_time_unverified_hourly": _Feed(UNVERIFIED_FEED),
    },
    "da": {
        "rt_da_monthly_lmps": _Feed(SETTLEMENT_FEED),
        "da_hrl_lmps": _Feed(VERIFIED_FEED),
        "settlements_verified_lmp_hourly": _Feed(SETTLEMENT_FEED),
    },
}
_MERGED = {f"{name}_rt": name for name in SHARED_BY_MARKETS}
# Each word of a Market column, with its market and its rows' length, if it gives one.
_MARKET_WORDS = {
    "dayaheadhourly": ("da", 60),
    "realtimehourly": ("rt", 60),
    "realtime5min": ("rt", 5),
    **dict.fromkeys(("da", "dayahead"), ("da", 0)),
    **dict.fromkeys(("rt", "realtime"), ("rt", 0)),
}


def named_feed(frame: Frame, feeds: list[str]) -> str | None:
    """The feed that the sheet's, member's or file's name holds."""
    pattern = "|".join(feed.replace("_", r"[\W_]*") for feed in feeds)
    for name in frame.sheet.names:
        held = {squeeze(text) for text in re.findall(rf"(?<![a-z])(?:{pattern})", name.lower())}
        if len(held) == 1:
            return next(feed for feed in feeds if squeeze(feed) in held)
    return None


def named_market(frame: Frame) -> str | None:
    """The market that the title or a name speaks of."""
    for text in (frame.sheet.heading.title, *frame.sheet.names):
        words = re.sub("[^a-z]+", " ", text.lower())
        patterns = {"da": r"\b(dam?|day ?ahead)\b", "rt": r"\b(rt|real ?time)\b"}
        if len(markets := [market for market, pattern in patterns.items() if re.search(pattern, words)]) == 1:
            return markets[0]
    return None


def _rank_by_columns(market: str, rows: TimedRows) -> int:
    present = rows.frame.sheet.heading.present
    versioned = "row_is_current" in present or "version_nbr" in present
    # The monthly feed has both markets, and so has a merge of two feeds, which has some columns twice.
    if {"total_lmp_da", "total_lmp_rt"} <= present and present.isdisjoint(_MERGED):
        return SETTLEMENT_FEED
    if market == "rt" and "occ_check" in present:
        return UNVERIFIED_FEED
    if "lmp" in present:
        return VERIFIED_FEED
    if market == "rt" and not (versioned or "system_energy_price_rt" in present):
        return UNVERIFIED_FEED
    # The five-minute settlement feed is the verified one without its version fields.
    is_whole = "pnode_name" in present and present.isdisjoint(_MERGED)
    if market == "rt" and not versioned and is_whole and (rows.minutes == 5).any():
        return SETTLEMENT_FEED
    return VERIFIED_FEED


def _nodes(frame: Frame, total: str) -> pa.Array:
    nodes = frame.node("pnode_id", are_prices=True)
    if frame.ragged.any():
        # A row that stops before its price may have lost digits of its node too, so it could be any node's.
        nodes = nodes.take(pa.array(np.arange(len(frame)), mask=frame.ragged & frame.numeric[total].blank))
    return nodes


def _built(times: RowTimes, keep: np.ndarray, market: str, prices: tuple[str, ...]) -> Built:
    total, energy, congestion, loss = prices
    table, name = INPUT_TABLES[f"{market}_lmps"], named_feed(times.frame, list(_FEEDS[market]))
    keep = without_fillers(times, keep & times.frame.filled(*prices), total)
    rows = with_lengths(times, keep, table, five_minute_feed=bool(name and _FEEDS[market][name].five_minute))
    frame, everywhere = rows.frame, np.ones(len(rows.frame), bool)
    rank = _FEEDS[market][name].rank if name else _rank_by_columns(market, rows)
    if not name:
        frame.assume(everywhere, Mark.FEED_GUESSED)
    elif market == "rt" and rank != UNVERIFIED_FEED and "occ_check" in frame.sheet.heading.present:
        note = f"is named for {name}, but has the unverified feed's column occ_check"
        frame.assume(everywhere, Mark.FEED_MISNAMED, note)
    for part in (congestion, loss):
        frame.assume(frame.numeric[part].blank if part in frame else everywhere, Mark.NO_COMPONENTS)
    columns = {
        "pnode_id": _nodes(frame, total),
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
    check_times(rows)
    label = name or f"{FEED_RANKS[rank]} LMPs, told by the columns"
    return Built(table.name, rows.with_columns(columns), label, frame)


def lmps_of_data_miner(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Data Miner's layout, whose columns name their market."""
    unread = frame.copy()
    times = RowTimes(frame, ["pnode_id"]).read()
    for market in MARKETS:
        if market == "rt" and any(name in frame for name in _MERGED):
            real_time = unread.copy()
            real_time.coded |= {plain: unread.coded[name] for name, plain in _MERGED.items() if name in unread}
            times = RowTimes(real_time, ["pnode_id"]).read()
        parts = ("total_lmp", "system_energy_price", "congestion_price", "marginal_loss_price")
        prices = tuple(f"{part}_{market}" for part in parts)
        if prices[0] in frame:
            yield _built(times, np.ones(len(frame), bool), market, prices)
        elif lone := [name for name in prices if name in frame]:
            raise Unreadable(f"the file has {lone[0]} but lacks the column {prices[0]}. Add it, or remove both.")


def _told_market(times: RowTimes) -> str:
    frame = times.frame
    if any("sced" in name.lower() or "forecast" in name.lower() for name in frame.sheet.names):
        raise Unreadable("its name says that these prices are a forecast. Move it away.", suggested={"skip": True})
    if market := named_market(frame):
        return market
    if (times.length == 5).any() or (times.stamps.early[times.sound] % 12).any():
        return "rt"
    raise Unreadable(
        "nothing says whether its LMPs are day-ahead or real-time. Add a column `market` with da or rt.",
        suggested={"add": {"market": TO_FILL}},
    )


def lmps_of_one_market(frame: Frame, layout: Layout) -> Iterator[Built]:
    """gridstatus's and EIA's layouts. A column gives the market, or else the file's title or name, or its step."""
    prices = ("lmp", "energy", "congestion", "loss")
    words = frame.cells("market").recode(squeeze)
    times = RowTimes(frame, ["pnode_id", words.codes]).read()
    if "market" not in frame:
        yield _built(times, np.ones(len(frame), bool), _told_market(times), prices)
        return
    markets = words.recode(lambda word: _MARKET_WORDS.get(word, ("", 0))[0])
    minutes = words.spread([_MARKET_WORDS.get(word, ("", 0))[1] for word in words.values], np.int8)
    message = "Market is not DAY_AHEAD_HOURLY, REAL_TIME_HOURLY, REAL_TIME_5_MIN, da or rt. Write one of them."
    frame.faults.mark(markets.blank, message, frame.cells("market").found)
    disagree = (times.length > 0) & (minutes > 0) & (times.length != minutes)
    frame.faults.mark(disagree, "Market disagrees with Interval End. Correct one.", frame.cells("market").found)
    times.length = np.where(disagree, np.int8(5), np.where(minutes > 0, minutes, times.length))
    for market in MARKETS:
        # A row of no known market is a bad row of each.
        wanted = markets.where({market, ""}.__contains__)
        if wanted.any() or (market == "rt" and not len(frame)):
            yield _built(times, wanted, market, prices)
