"""Builds the tables of day-ahead and real-time LMPs, and tells which market and feed a file's prices are from.

The feed matters because its rank decides between two files that price the same node and interval.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import FEED_RANKS, MARKETS
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.building.declared_tables import Built
from pjm_settle_transforms.reading.cells.arrays import flag_array, node_array, number_array, whole_number_array
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_names import SHARED_BY_MARKETS
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times.cross_checks import check_times
from pjm_settle_transforms.reading.times.row_times import RowTimes, read_row_times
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
# The real-time columns of a merge of the two feeds, and the plain name of each.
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
    """Finds which of these feeds the sheet, member or file is named for."""
    pattern = "|".join(feed.replace("_", r"[\W_]*") for feed in feeds)
    for name in frame.sheet.names:
        held = {squeeze(text) for text in re.findall(rf"(?<![a-z])(?:{pattern})", name.lower())}
        if len(held) == 1:
            return next(feed for feed in feeds if squeeze(feed) in held)
    return None


def named_market(frame: Frame) -> str | None:
    """Returns "da" or "rt" if the title or a name speaks of just that market."""
    for text in (frame.header.title, *frame.sheet.names):
        words = re.sub("[^a-z]+", " ", text.lower())
        patterns = {"da": r"\b(dam?|day ?ahead)\b", "rt": r"\b(rt|real ?time)\b"}
        if len(markets := [market for market, pattern in patterns.items() if re.search(pattern, words)]) == 1:
            return markets[0]
    return None


def _rank_by_columns(market: str, rows: TimedRows) -> int:
    """Guesses the feed's rank from the file's columns, for a file that is not named for its feed."""
    present = rows.frame.header.present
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
    nodes = node_array(frame, "pnode_id", are_prices=True)
    if frame.ragged.any():
        # A row that stops before its price may have lost digits of its node too, so it could be any node's.
        nodes = nodes.take(pa.array(np.arange(len(frame)), mask=frame.ragged & frame.numbers[total].blank))
    return nodes


def _build_market(times: RowTimes, keep: np.ndarray, market: str, prices: tuple[str, ...]) -> Built:
    """Builds one market's table from the rows in `keep`. `prices` names the total, energy, congestion and loss."""
    total, energy, congestion, loss = prices
    table, name = INPUT_TABLES[f"{market}_lmps"], named_feed(times.frame, list(_FEEDS[market]))
    keep = without_fillers(times, keep & times.frame.filled(*prices), total)
    rows = with_lengths(times, keep, table, five_minute_feed=bool(name and _FEEDS[market][name].five_minute))
    frame, everywhere = rows.frame, np.ones(len(rows.frame), bool)
    rank = _FEEDS[market][name].rank if name else _rank_by_columns(market, rows)
    if not name:
        frame.remarks.mark_all(Mark.FEED_GUESSED)
    elif market == "rt" and rank != UNVERIFIED_FEED and "occ_check" in frame.header.present:
        note = f"is named for {name}, but has the unverified feed's column occ_check"
        frame.remarks.mark_all(Mark.FEED_MISNAMED, note)
    for part in (congestion, loss):
        frame.remarks.mark(frame.numbers[part].blank if part in frame else everywhere, Mark.NO_COMPONENTS)
    columns = {
        "pnode_id": _nodes(frame, total),
        "lmp": number_array(frame, total),
        "congestion": number_array(frame, congestion, default=0),
        "loss": number_array(frame, loss, default=0),
        "feed": np.full(len(frame), rank, np.int8),
        "is_current": flag_array(frame, "row_is_current", True),
        "version": whole_number_array(frame, "version_nbr", 1),
    }
    # The components must add up to the total, unless one was left out of the download. If the file has an unknown
    # column, the absent component may have been renamed, so the sum is checked all the same.
    checked = (congestion in frame and loss in frame) or frame.header.unknown
    columns["energy"] = number_array(frame, energy) if checked else pa.nulls(len(frame), pa.int64())
    check_times(rows)
    label = name or f"{FEED_RANKS[rank]} LMPs, told by the columns"
    return Built(table.name, rows.as_table(columns), label, frame, rows)


def lmps_of_data_miner(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds LMPs from Data Miner's layout, whose columns name their market."""
    unread = frame.fork()
    times = read_row_times(frame, ["pnode_id"])
    for market in MARKETS:
        if market == "rt" and any(name in frame for name in _MERGED):
            # In a merge of the two feeds, the real-time prices have their own times, nodes and versions.
            real_time = unread
            for name, plain in _MERGED.items():
                if name in unread:
                    real_time = real_time.with_column(plain, unread.texts[name])
            times = read_row_times(real_time, ["pnode_id"])
        parts = ("total_lmp", "system_energy_price", "congestion_price", "marginal_loss_price")
        prices = tuple(f"{part}_{market}" for part in parts)
        if prices[0] in frame:
            yield _build_market(times, np.ones(len(frame), bool), market, prices)
        elif lone := [name for name in prices if name in frame]:
            raise Unreadable(f"the file has {lone[0]} but lacks the column {prices[0]}. Add it, or remove both.")


def _market_without_a_column(times: RowTimes) -> str:
    """Tells the market from the file's title or name, or from five-minute stamps, which only real time has."""
    frame = times.frame
    if any("sced" in name.lower() or "forecast" in name.lower() for name in frame.sheet.names):
        raise Unreadable("its name says that these prices are a forecast. Move it away.", suggested={"skip": True})
    if market := named_market(frame):
        return market
    if (times.stated_minutes == 5).any() or (times.stamps[times.is_sound] % PER_HOUR).any():
        return "rt"
    raise Unreadable(
        "nothing says whether its LMPs are day-ahead or real-time. Add a column `market` with da or rt.",
        suggested={"add": {"market": TO_FILL}},
    )


def lmps_of_one_market(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds LMPs from gridstatus's and EIA's layouts, whose price columns do not name their market."""
    prices = ("lmp", "energy", "congestion", "loss")
    words = frame.cells("market").recode(squeeze)
    times = read_row_times(frame, ["pnode_id", words.codes])
    if "market" not in frame:
        yield _build_market(times, np.ones(len(frame), bool), _market_without_a_column(times), prices)
        return
    markets = words.recode(lambda word: _MARKET_WORDS.get(word, ("", 0))[0])
    minutes = words.per_row([_MARKET_WORDS.get(word, ("", 0))[1] for word in words.values], np.int8)
    message = "Market is not DAY_AHEAD_HOURLY, REAL_TIME_HOURLY, REAL_TIME_5_MIN, da or rt. Write one of them."
    frame.remarks.fault(markets.blank, message, frame.cells("market").quote)
    disagree = (times.stated_minutes > 0) & (minutes > 0) & (times.stated_minutes != minutes)
    frame.remarks.fault(
        disagree, "Market disagrees with Interval End. Correct whichever is wrong.", frame.cells("market").quote
    )
    minutes = np.where(disagree, np.int8(5), np.where(minutes > 0, minutes, times.stated_minutes))
    times = replace(times, stated_minutes=minutes)
    for market in MARKETS:
        # A row whose market is unknown becomes a bad row of both markets.
        wanted = markets.is_in({market, ""})
        if wanted.any() or (market == "rt" and not len(frame)):
            yield _build_market(times, wanted, market, prices)
