"""The layouts of PJM's that need more than their declarations: reserve and regulation prices, offers and auctions."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import LOCALES, REGULATION_SERVICES
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import keywords, layouts
from pjm_settle_transforms.reading.building import declared_tables, lmps
from pjm_settle_transforms.reading.building.declared_tables import Built, build, times_for_table
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.frame import Frame, nullable
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.faults import joined
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times import cross_checks
from pjm_settle_transforms.reading.times.row_times import RowTimes
from pjm_settle_transforms.reading.times.timed_rows import with_lengths, without_fillers
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables import market_tables
from pjm_settle_transforms.tables.columns import TEXT

# Data Miner's names, then gridstatus's.
_RESERVE_FEEDS = {
    "da_reserve_market_results": "da",
    "reserve_market_results": "rt",
    "dam_as_market_results": "da",
    "real_time_as_market_results": "rt",
}
_REGULATION = ("reg", "regulation")


def _reserve_market(frame: Frame) -> str:
    heading = frame.sheet.heading
    name = lmps.named_feed(frame, list(_RESERVE_FEEDS))
    has_regulation_price = "reg_ccp" in heading.present
    if "interval_start" in heading.present or "servicetype" in heading.named.keys:
        # gridstatus spells out the services of both markets.
        return "rt" if has_regulation_price else lmps.named_market(frame) or _RESERVE_FEEDS.get(name or "", "da")
    spelt = frame.cells("service").where(lambda text: "reserve" in text.lower() or text.lower() == "regulation")
    told = "da" if spelt.any() and not has_regulation_price else "rt"
    named = name and _RESERVE_FEEDS[name]
    if named and named != told and (told == "da" or (has_regulation_price and len(frame) and not spelt.any())):
        right = "da_reserve_market_results" if told == "da" else "reserve_market_results"
        raise Unreadable(f"the name says {name}, but the columns and services are those of {right}. Rename the file.")
    return named or told


def _is_other_zone(text: str) -> bool:
    """PJM has had other reserve sub-zones, in which nobody here holds an award. A slip of the pen is not one."""
    key = squeeze(text)
    is_a_name = text[:1].isalpha() and len(key) > 1
    return is_a_name and not keywords.locale(key) and not get_close_matches(key, map(squeeze, LOCALES), 1, 0.65)


def _note_unknown_services(frame: Frame) -> None:
    """Says so where rows are passed over because they price a kind of regulation that no rule here settles."""
    services = frame.cells("service")
    unknown = services.where(lambda text: text.lower().startswith("reg") and squeeze(text) not in _REGULATION)
    if (unknown & ~frame.ragged).any():
        names = some(sorted({services.values[code] for code in np.unique(services.codes[unknown])}))
        frame.note(f"{counted(int(unknown.sum()), 'row')} of {names} ignored")
        frame.warnings.append(
            f"{frame.sheet.source} has prices for the service {names}, from row {frame.rows[unknown][0]}. They are not "
            "used, because only REG, SR, PR and 30MIN are settled."
        )


def reserve_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    market = _reserve_market(frame)
    table = INPUT_TABLES[f"{market}_reserve_prices"]
    regulation = frame.cells("service").where(lambda text: text.lower().startswith("reg")) & ~frame.ragged
    if regulation.any() and "reg_ccp" not in frame:
        frame.note(f"{int(regulation.sum()):,} regulation rows ignored")
    _note_unknown_services(frame)
    elsewhere = frame.cells("locale").where(_is_other_zone) & ~frame.ragged & ~regulation
    if elsewhere.any():
        frame.note(f"{int(elsewhere.sum()):,} rows of other reserve sub-zones ignored")
    frame = frame.only(~regulation & ~elsewhere)
    times = times_for_table(frame, table)
    rows = with_lengths(times, without_fillers(times, frame.filled("mcp", "mcp_capped"), "mcp", "mcp_capped"), table)
    frame = rows.frame
    capped = ~frame.numeric["mcp_capped"].blank if "mcp_capped" in frame else np.zeros(len(frame), bool)
    (first, no_first), (second, no_second) = frame.scaled("mcp_capped"), frame.scaled("mcp")
    price = nullable(np.where(capped, first, second), np.where(capped, no_first, no_second))
    yield build(frame, table, str(table.feed), rows, price=price)


def _regulation_prices(frame: Frame, prices: tuple[str, str], feed: int, label: str) -> Iterator[Built]:
    """Each row gives a capability price and a performance price."""
    table = market_tables.REGULATION_PRICES
    times = RowTimes(frame, ["locale"]).read()
    pieces = []
    for name, service in zip(prices, REGULATION_SERVICES, strict=True):
        rows = with_lengths(times, without_fillers(times, frame.filled(name), name), table)
        columns = {
            "service": pa.repeat(service, len(rows.frame)).cast(TEXT),
            "price": rows.frame.number(name),
            "feed": np.full(len(rows.frame), feed, np.int8),
        }
        cross_checks.check_times(rows)
        pieces.append(rows.with_columns(columns))
    if any(map(len, pieces)) or frame.warnings:
        yield Built(table.name, pa.concat_tables(pieces).combine_chunks(), label, rows.frame)


def regulation_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    if "service" not in frame:
        # PJM posts reg_prices as it goes, so reserve_market_results beats it.
        yield from _regulation_prices(frame, ("reg_ccp", "reg_pcp"), 0, "reg_prices")
        return
    if _reserve_market(frame) == "da":
        return
    _note_unknown_services(frame)
    services = frame.cells("service").recode(squeeze)
    is_regulation = services.where(_REGULATION.__contains__)
    # Such a row may be regulation's, and must not give way to the hourly feed unseen.
    unknown = services.where(lambda key: not key.startswith("reg") and not keywords.service(key))
    unknown &= frame.filled("reg_ccp", "reg_pcp")
    message = "service is not REG, but the row has regulation's prices. Correct it."
    frame.faults.mark(unknown, message, frame.cells("service").found)
    yield from _regulation_prices(
        frame.only(is_regulation | unknown), ("reg_ccp", "reg_pcp"), 1, "reserve_market_results"
    )


def regulation_bill(frame: Frame, layout: Layout) -> Iterator[Built]:
    yield from _regulation_prices(frame.copy(), ("rmccp", "rmpcp"), 0, layout.name)
    yield from declared_tables.declared(frame, layout)


def metered_load(frame: Frame, layout: Layout) -> Iterator[Built]:
    if "is_verified" in frame:
        # Where the file says which rows are verified, the others are not.
        frame.coded["is_verified"] = frame.coded["is_verified"].recode(lambda text: text or "false")
    yield from declared_tables.declared(frame, layout)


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
    rows = with_lengths(times_for_table(frame, table), np.ones(len(frame), bool), table)
    frame = rows.frame
    points = _points(frame)
    flags = frame.cells("bid_slope_flag")
    message = "bid_slope_flag is empty. Write true for a sloped offer, or false for steps."
    frame.faults.mark(flags.blank & (points["points"] > 1), message, flags.found)
    yield build(frame, table, layout.name, rows, sloped=frame.flag("bid_slope_flag", False), **points)


def auction_results(frame: Frame, layout: Layout) -> Iterator[Built]:
    """PJM lists every participant's FTRs, for every period of the auction."""
    for name, heading in (("participant", "Participant"), ("period_type", "Period Type")):
        cells = frame.cells(name)
        held = sorted({cells.values[code] for code in np.unique(cells.codes[~frame.ragged])})
        is_chosen = frame.sheet.heading.places.get(name) in map(
            frame.sheet.heading.places.get, frame.sheet.heading.kept
        )
        if len(held) > 1 and not (is_chosen and name == "participant"):
            raise Unreadable(
                f"these auction results are for more than one {heading.lower()}: {some(held, 6)}. Keep one.",
                suggested={"keep": {heading: TO_FILL}},
            )
    frame.coded["class"] = frame.coded.pop("class_type")
    frame.coded.setdefault("account", frame.coded["participant"])
    frame.unit_columns = []
    mw = power_units.megawatts(frame, "cleared_mw", None)
    is_option = frame.cells("hedge_type").where(lambda text: squeeze(text) == "option")
    (option, no_option), (obligation, no_obligation) = frame.scaled("option_mcp"), frame.scaled("obligation_mcp")
    no_price = np.where(is_option, no_option, no_obligation)
    message = "the auction's price for this hedge type is empty. Give Obligation MCP or Option MCP."
    frame.faults.mark(no_price, message, frame.cells("hedge_type").found)
    price = nullable(np.where(is_option, option, obligation), no_price)
    yield build(frame, INPUT_TABLES["ftrs"], layout.name, mw=mw, auction_price=price)


# Every other layout is built from its declaration alone.
BUILDERS = {
    "LMPs": lmps.lmps_of_data_miner,
    layouts.ONE_MARKET.name: lmps.lmps_of_one_market,
    layouts.AUCTION_RESULTS.name: auction_results,
    "reserve prices": reserve_prices,
    "regulation prices": regulation_prices,
    "reg_zone_prelim_bill": regulation_bill,
    "hrl_load_metered": metered_load,
    "energy_market_offers": offers,
}
