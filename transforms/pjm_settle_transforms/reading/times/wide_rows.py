"""Turns a wide row into a row for each value. A wide row holds a whole day's periods, or several nodes or fuels."""

import re
from dataclasses import replace

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.cells.columns import NumberColumn, TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame, PeriodTimes
from pjm_settle_transforms.reading.header.column_keys import PeriodColumn, SeriesColumn
from pjm_settle_transforms.reading.header.periods import Periods
from pjm_settle_transforms.reading.layouts import LATER_VALUES, ONE_VALUE, Layout
from pjm_settle_transforms.reading.outcome.faults import quote_together
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
from pjm_settle_transforms.reading.times.zones import PER_DAY, TimeZone
from pjm_settle_transforms.reading.words.cell_words import squeeze

_QUANTITY_WORDS = {
    **{table.values[0].heading: table.known_as for table in INPUT_TABLES.values() if table.known_as},
    "excused_mw": r"excused",
    "da_reserve_mw": r"da|day ?ahead",
    "rt_reserve_mw": r"rt|real ?time",
}


def _quantity_in(text: str, choices: tuple[str, ...]) -> str:
    """Returns the one quantity among `choices` that a cell, name or title speaks of, or "" if there is no such one."""
    words = re.sub(r"[^a-z]+", " ", text.lower())
    if re.search(r"\b(prices?|lmps?|forecast|costs?)\b", words) or ("reserve" in words and "da_mw" in choices):
        return ""
    key = re.sub("[km]wh?$", "mw", squeeze(text))
    named = [
        name
        for name in choices
        if key == squeeze(name) or re.search(rf"\b({_QUANTITY_WORDS.get(name, name)})\b", words)
    ]
    # A name such as `reconciled usage` fits two, and keeps the meaning that it had before the later quantity existed.
    named = [name for name in named if name not in LATER_VALUES] or named
    return named[0] if len(named) == 1 else ""


def _quantities(frame: Frame, choices: tuple[str, ...]) -> TextColumn:
    """Tells what quantity each row holds: by its `quantity` column, or else by the file's name or title."""
    if len(choices) == 1:
        return TextColumn.constant(choices[0], len(frame))
    if "quantity" in frame:
        said = frame.cells("quantity").recode(lambda text: _quantity_in(text, choices))
        # A column such as `Type` may hold only the unit.
        if any(said.values) or "quantity" not in frame.unit_columns:
            return said
    for name in (*frame.sheet.names, frame.header.title):
        if quantity := _quantity_in(name, choices):
            frame.remarks.note(f"{quantity}, told by the name or title")
            return TextColumn.constant(quantity, len(frame))
    raise Unreadable(
        f"nothing says what its values are. Add a column `quantity` with {' or '.join(choices)} in each row.",
        suggested={"add": {"quantity": TO_FILL}},
    )


def _stacked(columns: list[NumberColumn]) -> NumberColumn:
    """Interleaves columns into one: all the cells of the first row, then all the cells of the second, and so on."""
    values = np.stack([column.values for column in columns], 1).ravel()
    states = np.stack([column.states for column in columns], 1).ravel()
    if not any(column.unparsed for column in columns):
        return NumberColumn(values, states, columns[0].places)
    codes: list[np.ndarray] = []
    texts: list[str] = []
    for column in columns:
        coded = column.unparsed or TextColumn.constant("", len(column.values))
        codes.append(coded.codes + len(texts))
        texts += coded.values
    return NumberColumn(values, states, columns[0].places, TextColumn(np.stack(codes, 1).ravel(), texts))


def _are_numbered_in_order(
    periods: Periods, lengths: np.ndarray, skipped: np.ndarray, cells: NumberColumn
) -> np.ndarray:
    """Finds the rows for a day of a clock change whose periods are counted in order, and not by the clock.

    Counted in order, autumn's day runs from HE1 to HE25 and spring's from HE1 to HE23. By the clock, autumn's has HE2*
    and spring's has no HE3.
    """
    slots = np.array([period.slot for period in periods.columns])
    repeats = np.array([period.repeats for period in periods.columns])
    filled = (cells.states != decimals.BLANK).reshape(skipped.shape)
    not_zero = filled & ((cells.values != 0) | (cells.states > decimals.BLANK)).reshape(skipped.shape)
    surplus = slots >= periods.in_a_day
    last_hour = ~surplus & (slots >= periods.in_a_day - 60 // periods.minutes)

    # With both HE2* and HE25, the one that is used shows which is meant.
    long_day_in_order = ~not_zero[:, repeats].any(axis=1) & (
        not_zero[:, surplus].any(axis=1) | ~filled[:, repeats].any(axis=1)
    )
    long_day_in_order &= periods.has_surplus
    ends_early = ~filled[:, last_hour].any(axis=1)
    if periods.has_surplus and not repeats.any():
        short_day_in_order = (not_zero & skipped).any(axis=1) & ~not_zero[:, last_hour].any(axis=1)
        short_day_in_order |= (filled & skipped).any(axis=1) & ends_early
    else:
        short_day_in_order = ends_early & filled[:, ~surplus & ~last_hour & ~repeats].all(axis=1)
    return np.where(
        lengths > PER_DAY, long_day_in_order, (lengths < PER_DAY) & short_day_in_order & periods.are_numbered
    )


def _starts(periods: Periods, days: np.ndarray, zone: TimeZone, cells: NumberColumn) -> tuple[np.ndarray, np.ndarray]:
    """Returns, for each row and period, the interval at which the period starts, and whether the
    day has that period.
    """
    offsets = np.array([period.slot for period in periods.columns]) * (periods.minutes // 5)
    repeats = np.array([period.repeats for period in periods.columns])
    distinct, of_row = np.unique(days, return_inverse=True)
    early, late, skipped = zone.from_wall(distinct[:, None] * PER_DAY + offsets)
    exists = ~skipped & (offsets < PER_DAY) & (~repeats | (early != late))
    starts, exists = np.where(repeats, late, early)[of_row], exists[of_row]
    first, lengths = zone.day_starts(distinct)[of_row, None], zone.day_lengths(distinct)[of_row]
    in_order = _are_numbered_in_order(periods, lengths, skipped[of_row], cells)[:, None]
    exists = np.where(in_order, ~repeats & (offsets < lengths[:, None]), exists)
    starts = np.where(in_order, first + offsets, starts)
    # A period that does not exist is put at noon, so that its bad row refuses the right day.
    return np.where(exists, starts, first + 12 * PER_HOUR), exists


def _one_row_a_period(frame: Frame, periods: Periods) -> Frame:
    """Makes a row for each filled period of each day, with its value in the column `ONE_VALUE`."""
    frame.remarks.note("one row a day")
    dates, day_cells = DateReader(frame), frame.cells("operating_day")
    days = dates.days("operating_day")
    keys = [PeriodColumn(period.place) for period in periods.columns]
    cells = _stacked([frame.numbers[key] for key in keys])
    frame = frame.without_columns(*keys)
    starts, exists = _starts(periods, days, dates.zone, cells)
    message = (
        "the day has 25 hours, and the file has no column HE2* or HE25. Add one, or repeat the headings of the "
        "repeated hour."
    )
    too_few = exists.sum(axis=1) * (periods.minutes // 5) < dates.zone.day_lengths(days)
    frame.remarks.fault(too_few & (days != NO_TIME), message, day_cells.quote)

    # Templates fill the periods that a day does not have with 0.
    is_filler = ~exists.ravel() & (cells.values == 0) & (cells.states < decimals.BLANK)
    kept = (~cells.blank & ~is_filler).reshape(exists.shape)
    kept[frame.ragged] = exists[frame.ragged]
    rows, columns = np.nonzero(kept)
    order = np.lexsort((starts[kept], rows))
    rows, columns = rows[order], columns[order]
    other_days = dates.swapped_days("operating_day")[rows]
    row_starts = np.where(days[rows] == NO_TIME, NO_TIME, starts[rows, columns]).astype(np.int32)
    frame = frame.take(rows).with_column(ONE_VALUE, cells.take(rows * len(periods.columns) + columns))
    frame = replace(frame, period_times=PeriodTimes(row_starts, other_days))
    headings = TextColumn(columns.astype(np.int32), [frame.header.cells[period.place] for period in periods.columns])
    message = "the day has no such hour: the clocks skip one in spring, and repeat one only in autumn. Empty the cell."
    frame.remarks.fault(
        ~exists[rows, columns], message, quote_together(frame.cells("operating_day").quote, headings.quote)
    )
    return frame


def _with_quantities_named(frame: Frame, layout: Layout) -> Frame:
    """Moves each value from the column `ONE_VALUE` to the column for its quantity, such as meter_mw."""
    quantities = _quantities(frame, layout.wide)
    message = f"quantity is not {' or '.join(layout.wide)}. Write one of them."
    frame.remarks.fault(quantities.blank, message, frame.cells("quantity").quote)
    cells = frame.numbers[ONE_VALUE]
    frame = frame.without_columns(ONE_VALUE)
    for name in layout.wide:
        # A row whose quantity is unknown becomes a bad row of each of the first quantities, which refuses its day.
        wanted = quantities.is_in({name} if name in LATER_VALUES else {name, ""})
        if wanted.any() or (name == layout.wide[0] and not len(frame)):
            states = np.where(wanted, cells.states, np.uint8(decimals.BLANK))
            frame = frame.with_column(name, replace(cells, states=states))
    return frame


def _one_row_a_series(frame: Frame) -> Frame:
    """Makes a row for each node or fuel, from a file that has columns for each."""
    named = frame.header.named
    frame.remarks.note(f"columns for each {'node' if named.series_of == 'pnode_id' else 'fuel'}")
    stacked = {}
    for name in {name for places in named.series.values() for name in places}:
        given = {series: frame.numbers[SeriesColumn(at[name])] for series, at in named.series.items() if name in at}
        places = next(iter(given.values())).places
        blank = NumberColumn(np.zeros(len(frame), np.int64), np.full(len(frame), decimals.BLANK, np.uint8), places)
        stacked[name] = _stacked([given.get(series, blank) for series in named.series])
    rows, series = np.divmod(np.arange(len(frame) * len(named.series)), len(named.series))
    stacked_keys = [SeriesColumn(place) for places in named.series.values() for place in places.values()]
    frame = frame.without_columns(*stacked_keys).take(rows)
    for name, column in stacked.items():
        frame = frame.with_column(name, column)
    return frame.with_column(named.series_of, TextColumn(series.astype(np.int32), list(named.series)))


def with_one_value_a_row(frame: Frame, layout: Layout) -> Frame:
    """Reshapes a wide frame into the columns that its layout declares. Any other frame comes back unchanged."""
    header = frame.header
    if header.named.series:
        return _one_row_a_series(frame)
    if not layout.takes_unnamed_values(header.present, header.periods is not None):
        return frame
    if header.periods:
        frame = _one_row_a_period(frame, header.periods)
    return _with_quantities_named(frame, layout)
