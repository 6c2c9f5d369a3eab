"""Reads a statement in our own layout: a table of billed amounts by time, day or month, account and line item."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.cells.loading import load_frame
from pjm_settle_transforms.reading.opening.containers import open_sheets
from pjm_settle_transforms.reading.opening.sheets import OpeningLog, Sheet
from pjm_settle_transforms.reading.outcome.faults import problems_of
from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem, Unreadable, as_problem
from pjm_settle_transforms.reading.settings.entries import TO_FILL, FileSettings
from pjm_settle_transforms.reading.statements import detail
from pjm_settle_transforms.reading.statements.billed_rows import StatementRow, month_in, read_billed_rows
from pjm_settle_transforms.reading.times import wide_rows
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import TOTAL, squeeze

# Nobody expects a column of totals, or pandas's index, to be read.
_NO_DATA = re.compile("(grand|sub)?totals?$|unnamed")


@dataclass
class OwnStatement:
    """What a file in our layout gives. It can be used only if it has no problems."""

    rows: list[StatementRow] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    # Sentences that name the columns that were not read.
    notes: list[str] = field(default_factory=list)
    # The first rows of each member and sheet, as they were found.
    log: OpeningLog = field(default_factory=lambda: OpeningLog(keeps_first_rows=True))


def read_statement(
    path: Path, settings: FileSettings, own_line_items: Collection[str] = (), most_blocks: int | None = None
) -> OwnStatement:
    """Reads a statement in our own layout. `most_blocks` reads only the start of each sheet."""
    found, known = OwnStatement(), layouts.statement_layouts(own_line_items)
    for turn in settings.each_turn():
        for sheet in open_sheets(path, known, turn, found.log):
            try:
                if isinstance(sheet, Sheet):
                    _read_sheet(replace(sheet, blocks=islice(sheet.blocks, most_blocks)), found)
                elif not isinstance(sheet, PassedOver) and sheet not in found.problems:
                    found.problems.append(sheet)
            except BaseException as error:
                found.problems.append(as_problem(error, sheet.source))
    return found


def _read_sheet(sheet: Sheet, found: OwnStatement) -> None:
    """Adds a sheet's rows, problems and notes to `found`."""
    frame, unread = detail.without_shared_figures(_without_totals(load_frame(sheet)[0]))
    frame = _with_one_amount_a_row(frame)
    is_timed = _has_a_time(frame)
    frames = []
    if not is_timed.all():
        frames.append(frame.only(~is_timed))
        found.rows += read_billed_rows(frames[-1])
    if is_timed.any():
        rows = detail.place_in_time(frame.only(is_timed))
        frames.append(rows.frame)
        found.rows += detail.read_day_sums(rows)
    for faults, numbers in ((each.remarks.faults, each.row_numbers) for each in frames if each.remarks.faults.groups):
        problem, text = faults.columns()
        bad = pa.table({"row": numbers, "problem": problem, "found": text}).filter(faults.bad)
        found.problems += problems_of(sheet.source, bad)

    if unread:
        found.notes.append(
            f"In {sheet.source}, {some(unread)} cannot be right for every amount in a row, and was not used. To have "
            "the causes, give each amount a row of its own."
        )
    header = frame.header
    ignored = [header.quoted(key) for key, text in header.ignored.items() if not _NO_DATA.match(squeeze(text))]
    if ignored and (is_timed.any() or header.named.series):
        found.notes.append(f"These columns of {sheet.source} were not read: {some(ignored, 12)}.")


def _without_totals(frame: Frame) -> Frame:
    """Drops the rows of totals. An account may be called Total, so that counts only in a row with no line item."""
    totals = frame.cells("account").where(TOTAL.fullmatch) & frame.cells("line_item").blank
    for name in ("month", "line_item", *frame.header.time_columns):
        totals |= frame.cells(name).where(TOTAL.fullmatch)
    return frame.only(~totals)


def _with_one_amount_a_row(frame: Frame) -> Frame:
    """Makes a row for each filled cell under the columns of line items, days or hours."""
    header = frame.header
    if not header.named.series and not header.periods:
        return frame
    if header.periods and len(set(frame.cells("quantity").values) - {""}) > 1:
        heading = header.cells[header.places["quantity"]].strip()
        raise Unreadable(
            f"the column {heading!r} shows that some rows are not amounts. Keep only the rows of dollars.",
            suggested={"keep": {heading: TO_FILL}},
        )
    frame = wide_rows.with_one_value_a_row(frame, header.layouts[0])
    frame = frame.only(frame.filled("amount"))
    return _with_whole_dates(frame) if header.named.series_of == "operating_day" and "month" in frame else frame


def _with_whole_dates(frame: Frame) -> Frame:
    """Turns the headings that count a month's days, such as `Day 7`, into dates in each row's month."""
    days, months = frame.cells("operating_day"), frame.cells("month")
    dates = []
    for month in (month_in(text, stamps.DateOrder.MONTH_FIRST) for text in months.values):
        for heading in days.values:
            number = squeeze(heading).removeprefix("day")
            dates.append(heading if len(number) > 2 else f"{month:%Y-%m}-{number:0>2}" if month else "")
    column = TextColumn(months.codes * len(days.values) + days.codes, dates)
    # A template has 31 days, and fills those that the month lacks with 0.
    is_filler = column.where(lambda text: text and not any(stamps.parse_stamp(text)[0][:2]))
    is_filler &= (frame.numbers["amount"].values == 0) & (frame.numbers["amount"].unparsed is None)
    return frame.with_column("operating_day", column).only(~is_filler)


def _has_a_time(frame: Frame) -> np.ndarray:
    """Finds the timed rows. Among them, a row that gives only its day or its month is an amount for that period."""
    if not frame.header.layouts[0].timed or frame.period_times:
        return np.full(len(frame), frame.period_times is not None)
    has_a_time = frame.cells("operating_day").blank & frame.cells("month").blank
    for name in set(frame.header.time_columns) - {"operating_day"}:
        has_a_time |= ~frame.cells(name).blank
    return has_a_time
