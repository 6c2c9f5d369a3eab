"""Builds the PJM feeds that need more than their declarations: reserve and regulation prices, offers and auctions."""

from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.basics.terms import LOCALES, REGULATION_SERVICES
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import keywords, layouts
from pjm_settle_transforms.reading.building import channels, declared_tables, lmps
from pjm_settle_transforms.reading.building.declared_tables import Built, build, times_for_table
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.arrays import flag_array, nullable, number_array, scaled_numbers
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.outcome.faults import quote_together
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times import cross_checks
from pjm_settle_transforms.reading.times.row_times import read_row_times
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
    """Tells whether reserve prices are day-ahead or real-time, and refuses a file whose name says otherwise."""
    header = frame.header
    name = lmps.named_feed(frame, list(_RESERVE_FEEDS))
    has_regulation_price = "reg_ccp" in header.present
    if "interval_start" in header.present or "servicetype" in header.named.keys:
        # gridstatus spells out the services of both markets.
        return "rt" if has_regulation_price else lmps.named_market(frame) or _RESERVE_FEEDS.get(name or "", "da")
    is_spelt_out = frame.cells("service").where(lambda text: "reserve" in text.lower() or text.lower() == "regulation")
    by_columns = "da" if is_spelt_out.any() and not has_regulation_price else "rt"
    named = name and _RESERVE_FEEDS[name]
    if (
        named
        and named != by_columns
        and (by_columns == "da" or (has_regulation_price and len(frame) and not is_spelt_out.any()))
    ):
        right = "da_reserve_market_results" if by_columns == "da" else "reserve_market_results"
        raise Unreadable(f"the name says {name}, but the columns and services are those of {right}. Rename the file.")
    return named or by_columns


def _is_other_zone(text: str) -> bool:
    """Whether a locale is one of the other reserve sub-zones that PJM has had, and not a misspelling of ours."""
    key = squeeze(text)
    is_a_name = text[:1].isalpha() and len(key) > 1
    return is_a_name and not keywords.locale(key) and not get_close_matches(key, map(squeeze, LOCALES), 1, 0.65)


def _note_unknown_services(frame: Frame) -> None:
    """Warns about the rows that are passed over because they price a kind of regulation that is not settled here."""
    services = frame.cells("service")
    unknown = services.where(lambda text: text.lower().startswith("reg") and squeeze(text) not in _REGULATION)
    if (unknown & ~frame.ragged).any():
        names = some(sorted({services.values[code] for code in np.unique(services.codes[unknown])}))
        frame.remarks.note(f"{counted(int(unknown.sum()), 'row')} of {names} ignored")
        frame.remarks.warnings.append(
            f"{frame.sheet.source} has prices for the service {names}, from row {frame.row_numbers[unknown][0]}. "
            "They are not used, because only REG, SR, PR and 30MIN are settled."
        )


def reserve_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds the reserve prices of one market. A row uses its capped price where it has one."""
    market = _reserve_market(frame)
    table = INPUT_TABLES[f"{market}_reserve_prices"]
    regulation = frame.cells("service").where(lambda text: text.lower().startswith("reg")) & ~frame.ragged
    if regulation.any() and "reg_ccp" not in frame:
        frame.remarks.note(f"{int(regulation.sum()):,} regulation rows ignored")
    _note_unknown_services(frame)
    elsewhere = frame.cells("locale").where(_is_other_zone) & ~frame.ragged & ~regulation
    if elsewhere.any():
        frame.remarks.note(f"{int(elsewhere.sum()):,} rows of other reserve sub-zones ignored")
    frame = frame.only(~regulation & ~elsewhere)
    times = times_for_table(frame, table)
    rows = with_lengths(times, without_fillers(times, frame.filled("mcp", "mcp_capped"), "mcp", "mcp_capped"), table)
    frame = rows.frame
    capped = ~frame.numbers["mcp_capped"].blank if "mcp_capped" in frame else np.zeros(len(frame), bool)
    capped_price, no_capped_price = scaled_numbers(frame, "mcp_capped")
    plain_price, no_plain_price = scaled_numbers(frame, "mcp")
    price = nullable(np.where(capped, capped_price, plain_price), np.where(capped, no_capped_price, no_plain_price))
    yield build(frame, table, str(table.feed), rows, price=price)


def _regulation_prices(frame: Frame, prices: tuple[str, str], feed: int, label: str) -> Iterator[Built]:
    """Builds two rows from each row of the frame: its capability price and its performance price.

    `prices` names those two columns, and `feed` is the rank by which the rows beat those of another feed.
    """
    table = market_tables.REGULATION_PRICES
    times = read_row_times(frame, ["locale"])
    pieces = []
    for name, service in zip(prices, REGULATION_SERVICES, strict=True):
        rows = with_lengths(times, without_fillers(times, frame.filled(name), name), table)
        columns = {
            "service": pa.repeat(service, len(rows.frame)).cast(TEXT),
            "price": number_array(rows.frame, name),
            "feed": np.full(len(rows.frame), feed, np.int8),
        }
        cross_checks.check_times(rows)
        pieces.append(rows.as_table(columns))
    if any(map(len, pieces)) or frame.remarks.warnings:
        yield Built(table.name, pa.concat_tables(pieces).combine_chunks(), label, rows.frame, rows)


def regulation_prices(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds regulation prices from the feed reg_prices, or from the REG rows of the real-time reserve feed."""
    if "service" not in frame:
        # PJM posts reg_prices as it goes, so reserve_market_results beats it.
        yield from _regulation_prices(frame, ("reg_ccp", "reg_pcp"), 0, "reg_prices")
        return
    if _reserve_market(frame) == "da":
        return
    _note_unknown_services(frame)
    services = frame.cells("service").recode(squeeze)
    is_regulation = services.is_in(_REGULATION)
    # A row of an unknown service may be regulation's. It is kept as a bad row, so that the hourly feed does not
    # silently take its place.
    unknown = services.where(lambda key: not key.startswith("reg") and not keywords.service(key))
    unknown &= frame.filled("reg_ccp", "reg_pcp")
    message = "service is not REG, but the row has regulation's prices. Correct it."
    frame.remarks.fault(unknown, message, frame.cells("service").quote)
    yield from _regulation_prices(
        frame.only(is_regulation | unknown), ("reg_ccp", "reg_pcp"), 1, "reserve_market_results"
    )


def regulation_bill(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds regulation prices and PJM's regulation totals, both of which reg_zone_prelim_bill holds."""
    yield from _regulation_prices(frame.fork(), ("rmccp", "rmpcp"), 0, layout.name)
    yield from declared_tables.build_declared_tables(frame, layout)


def metered_load(frame: Frame, layout: Layout) -> Iterator[Built]:
    if "is_verified" in frame:
        # Where the file says which rows are verified, the others are not.
        frame = frame.with_column("is_verified", frame.texts["is_verified"].recode(lambda text: text or "false"))
    yield from declared_tables.build_declared_tables(frame, layout)


def _offer_points(frame: Frame) -> dict[str, np.ndarray]:
    """Returns each offer's number of points, and its columns mw1 to bid20 with the blank points closed up."""
    points = np.zeros(len(frame), np.int8)
    packed = np.zeros((2, market_tables.OFFER_POINTS, len(frame)), np.int64)
    for n in range(1, market_tables.OFFER_POINTS + 1):
        names = (f"mw{n}", f"bid{n}")
        if (names[0] in frame) != (names[1] in frame):
            has, lacks = names if names[0] in frame else names[::-1]
            raise Unreadable(f"the file has {has} but lacks the column {lacks}. Add it, or remove both.")
        if names[0] not in frame:
            continue
        (mw, no_mw), (bid, no_bid) = scaled_numbers(frame, names[0]), scaled_numbers(frame, names[1])
        message = f"only one of mw{n} and bid{n} is filled. Give the point both, or neither."
        frame.remarks.fault(no_mw != no_bid, message, quote_together(*(frame.numbers[name].quote for name in names)))
        at = np.flatnonzero(~no_mw & ~no_bid)
        packed[0, points[at], at], packed[1, points[at], at] = mw[at], bid[at]
        points[at] += 1
    columns = {"points": points}
    for prefix, by_point in zip(("mw", "bid"), packed, strict=True):
        columns |= {f"{prefix}{n}": values for n, values in enumerate(by_point, 1)}
    return columns


def offers(frame: Frame, layout: Layout) -> Iterator[Built]:
    table = market_tables.OFFERS
    rows = with_lengths(times_for_table(frame, table), np.ones(len(frame), bool), table)
    frame = rows.frame
    points = _offer_points(frame)
    flags = frame.cells("bid_slope_flag")
    message = "bid_slope_flag is empty. Write true for a sloped offer, or false for steps."
    frame.remarks.fault(flags.blank & (points["points"] > 1), message, flags.quote)
    yield build(frame, table, layout.name, rows, sloped=flag_array(frame, "bid_slope_flag", False), **points)


def auction_results(frame: Frame, layout: Layout) -> Iterator[Built]:
    """Builds FTRs from PJM's auction results. These list every participant and period, so an entry must keep one."""
    for name, heading in (("participant", "Participant"), ("period_type", "Period Type")):
        cells = frame.cells(name)
        held = sorted({cells.values[code] for code in np.unique(cells.codes[~frame.ragged])})
        is_chosen = any(column.place == frame.header.places.get(name) for column in frame.header.filters)
        if len(held) > 1 and not (is_chosen and name == "participant"):
            raise Unreadable(
                f"these auction results are for more than one {heading.lower()}: {some(held, 6)}. Keep one.",
                suggested={"keep": {heading: TO_FILL}},
            )
    frame = frame.with_column("class", frame.texts["class_type"]).without_columns("class_type")
    if "account" not in frame:
        frame = frame.with_column("account", frame.texts["participant"])
    frame = replace(frame, unit_columns=())
    mw = power_units.megawatts(frame, "cleared_mw", None)
    is_option = frame.cells("hedge_type").where(lambda text: squeeze(text) == "option")
    (option, no_option), (obligation, no_obligation) = (
        scaled_numbers(frame, "option_mcp"),
        scaled_numbers(frame, "obligation_mcp"),
    )
    no_price = np.where(is_option, no_option, no_obligation)
    message = "the auction's price for this hedge type is empty. Give Obligation MCP or Option MCP."
    frame.remarks.fault(no_price, message, frame.cells("hedge_type").quote)
    price = nullable(np.where(is_option, option, obligation), no_price)
    yield build(frame, INPUT_TABLES["ftrs"], layout.name, mw=mw, auction_price=price)


# The builder for each layout that needs one, by the layout's name. Any other layout goes to `build_declared_tables`.
BUILDERS = {
    "quantities": channels.quantities,
    "LMPs": lmps.lmps_of_data_miner,
    layouts.ONE_MARKET.name: lmps.lmps_of_one_market,
    layouts.AUCTION_RESULTS.name: auction_results,
    "reserve prices": reserve_prices,
    "regulation prices": regulation_prices,
    "reg_zone_prelim_bill": regulation_bill,
    "hrl_load_metered": metered_load,
    "energy_market_offers": offers,
}
