"""Reads the timed rows of a statement in detail, and adds them up for each day, account, position and line item."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.reading.cells import power_units
from pjm_settle_transforms.reading.cells.arrays import scaled_numbers
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.statement_columns import pjm_number_in
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.statements.billed_rows import (
    Detail,
    StatementRow,
    TimedSheet,
    as_dollars,
    labels_and_amounts,
    months_in,
    require_in_month,
    texts_of,
)
from pjm_settle_transforms.reading.times.cross_checks import check_times
from pjm_settle_transforms.reading.times.date_cells import DateReader
from pjm_settle_transforms.reading.times.row_times import read_row_times, series_codes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows, with_lengths, without_fillers
from pjm_settle_transforms.reading.times.zones import time_zone
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.unit_words import EXPONENTS
from pjm_settle_transforms.tables.declarations import MINUTES, InputTable, Mark, Step

# A statement's rows last as long as a meter's do.
_LIKE_A_METER = InputTable("statement", "statement in detail", (MINUTES,), Step.SERIES)
_SERIES = ("account", "line_item", "position_id", "adjusts")
_MILLION = 1_000_000


def place_in_time(frame: Frame) -> TimedRows:
    """Gives each row its start and length. The result's frame has the faults, and lacks a template's fillers."""
    times = read_row_times(frame, _SERIES)
    keep = without_fillers(times, np.ones(len(frame), bool), "amount")
    rows = with_lengths(times, keep, _LIKE_A_METER)
    message = "the times of its day do not show how long the row lasts. Add a column minutes, with 5 or 60."
    rows.frame.remarks.fault(rows.uncertain, message, rows.frame.cells("line_item").quote)
    check_times(rows)
    # An input would be doubted for this. A statement has no doubts, and a wrong time would give false findings.
    for mark in (Mark.CONTRADICTED, Mark.ODD_OFFSET, Mark.IGNORED_COLUMN):
        if (notes := rows.frame.remarks.mark_notes.get(str(mark.name))) and not rows.frame.remarks.faults.groups:
            raise Unreadable(f"the file {notes[0]}. Correct whichever is wrong, or say how to read it in an entry.")
    return rows


def without_shared_figures(frame: Frame) -> tuple[Frame, list[str]]:
    """Drops a `price` or `mwh` that stands beside the columns of several line items, and cannot be right for all.

    Returns the frame, and the headings that were dropped. One market's energy, congestion and loss share their MWh.
    """
    header = frame.header
    labels = list(header.named.series) if header.named.series_of == "line_item" else []
    items = {
        item.name
        for item in LINE_ITEMS.values()
        for label in labels
        if item.detail == "settlement_intervals"
        and (squeeze(label) == squeeze(item.name) or pjm_number_in(label) in item.pjm_numbers)
    }
    shared = ["price"] if len(items) > 1 or header.periods else []
    if len({name.partition("_")[0] for name in items}) > 1 or header.periods:
        shared += ["mwh", "mw"]
    dropped = [name for name in shared if name in frame]
    return frame.without_columns(*dropped), [header.quoted(name) for name in dropped]


def _figures(frame: Frame, name: str) -> tuple[np.ndarray, float]:
    """Returns a column as floats, with NaN for a blank, and half a unit in the last decimal place that it uses."""
    values, is_blank = scaled_numbers(frame, name)
    places = frame.numbers[name].places
    unused = next((n for n in range(places) if (values % 10 ** (n + 1))[~is_blank].any()), places)
    return np.where(is_blank, np.nan, values / 10**places), 10.0 ** (unused - places) / 2


def _timed_sheet(rows: TimedRows, day_sums: np.ndarray, amounts: np.ndarray) -> TimedSheet:
    frame = rows.frame
    columns = {"day_sum": day_sums, "row": frame.row_numbers, "start": rows.start, "minutes": rows.minutes}
    figures: dict[str, pa.Array] = dict.fromkeys(("mwh", "price"), pa.nulls(len(frame), pa.float64()))
    mwh_rounding = price_rounding = 0.0
    is_in_mw = False
    if "price" in frame:
        prices, price_rounding = _figures(frame, "price")
        figures["price"] = pa.array(prices, from_pandas=True)
    if name := next((name for name in ("mwh", "mw") if name in frame), None):
        unit = power_units.stated_unit(frame.header, name) or ("MWh" if name == "mwh" else "MW")
        sizes, mwh_rounding = _figures(frame, name)
        is_in_mw, scale = not unit.endswith("h"), 10.0 ** EXPONENTS[unit]
        sizes *= (-scale if frame.header.entry.negate else scale) * (rows.minutes / 60 if is_in_mw else 1)
        figures["mwh"], mwh_rounding = pa.array(sizes, from_pandas=True), mwh_rounding * scale
    table = pa.table(columns | {"amount": amounts} | figures)
    return TimedSheet(frame.sheet.source, table, mwh_rounding, price_rounding, is_in_mw)


def _require_one_length(rows: TimedRows, day_sums: np.ndarray) -> None:
    """Gives a fault to an hour's row among five-minute rows, because it may be their total."""
    if len(day_sums) and rows.minutes.min() < rows.minutes.max():
        shortest = np.full(day_sums.max() + 1, 60, rows.minutes.dtype)
        np.minimum.at(shortest, day_sums, rows.minutes)
        message = "the row is longer than others for its day and line item. Give either the hours or their parts."
        rows.frame.remarks.fault(rows.minutes > shortest[day_sums], message, rows.frame.cells("line_item").quote)


def read_day_sums(rows: TimedRows) -> list[StatementRow]:
    """Returns a row for each day's sum. If any row is bad, it returns none, and the frame's remarks have the faults."""
    frame = rows.frame
    labels, amounts = labels_and_amounts(frame)
    order, days = DateReader(frame.without_columns(*frame.header.time_columns)).order, time_zone().days_of(rows.start)
    adjusted = months_in(frame, "adjusts", order)
    if "month" in frame:
        require_in_month(frame, days, months_in(frame, "month", order))
    keys = [days - days.min(initial=0), *(column.codes for column in labels), "adjusts"]
    day_sums = series_codes(frame, keys).astype(np.int32)
    sheet = _timed_sheet(rows, day_sums, amounts)
    _require_one_length(rows, day_sums)
    if frame.remarks.faults.groups or not len(frame):
        return []

    # Whole dollars and their millionths are added apart, so that no sum can overflow.
    dollars, millionths = np.divmod(amounts, _MILLION)
    parts = {"at": np.arange(len(frame)), "start": rows.start, "dollars": dollars, "millionths": millionths}
    wanted = [("at", "min"), ("at", "count"), ("start", "min"), ("start", "max")]
    wanted += [("dollars", "sum"), ("millionths", "sum")]
    sums = pa.table(parts | {"number": day_sums}).group_by("number").aggregate(wanted).sort_by("at_min")
    firsts = sums["at_min"].to_numpy()
    accounts, items, positions = (texts_of(column.take(firsts)) for column in labels)
    return [
        StatementRow(
            row=int(frame.row_numbers[first]),
            day=stamps.as_date(int(days[first])),
            month=None,
            account=accounts[n],
            line_item=items[n],
            position_id=positions[n] or None,
            amount=as_dollars(each["dollars_sum"] * _MILLION + each["millionths_sum"]),
            source=sheet.source,
            adjusts=adjusted[first].item(),
            detail=Detail(
                sheet,
                each["number"],
                each["at_count"],
                range(each["start_min"], each["start_max"] + int(rows.minutes[first]) // 5),
                int(rows.minutes[first]),
            ),
        )
        for n, (first, each) in enumerate(zip(firsts, sums.to_pylist(), strict=True))
    ]
