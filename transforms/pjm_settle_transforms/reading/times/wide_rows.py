"""Layouts that hold several values in a row, as one row for each: a day's periods, or a price for each node."""

import re

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.cells.columns import Coded, Numbers
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.periods import Periods
from pjm_settle_transforms.reading.layouts import ONE_VALUE, Layout
from pjm_settle_transforms.reading.outcome.faults import joined
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.times.date_cells import NONE, Dates
from pjm_settle_transforms.reading.times.zones import PER_DAY, TimeZone
from pjm_settle_transforms.reading.words.cell_words import squeeze

_WORDS = {
    "da_mw": r"da|day ?ahead",
    "meter_mw": r"meters?|metered|usage|consumption",
    "dispatch_mw": r"dispatch(ed)?",
    "excused_mw": r"excused",
    "da_reserve_mw": r"da|day ?ahead",
    "rt_reserve_mw": r"rt|real ?time",
}


def _quantity_in(text: str, choices: tuple[str, ...]) -> str:
    words = re.sub(r"[^a-z]+", " ", text.lower())
    if re.search(r"\b(prices?|lmps?|forecast|costs?)\b", words) or ("reserve" in words and "da_mw" in choices):
        return ""
    key = re.sub("[km]wh?$", "mw", squeeze(text))
    named = [name for name in choices if key == squeeze(name) or re.search(rf"\b({_WORDS.get(name, name)})\b", words)]
    return named[0] if len(named) == 1 else ""


def _quantities(frame: Frame, choices: tuple[str, ...]) -> Coded:
    """What each row holds: by its `quantity` column, else by the sheet's or file's name, or its title."""
    if len(choices) == 1:
        return Coded.constant(choices[0], len(frame))
    if "quantity" in frame:
        said = frame.cells("quantity").recode(lambda text: _quantity_in(text, choices))
        # A column such as `Type` may hold only the unit.
        if any(said.values) or "quantity" not in frame.unit_columns:
            return said
    for name in (*frame.sheet.names, frame.sheet.heading.title):
        if quantity := _quantity_in(name, choices):
            frame.note(f"{quantity}, told by the name or title")
            return Coded.constant(quantity, len(frame))
    raise Unreadable(
        f"nothing says what its values are. Add a column `quantity` with {' or '.join(choices)} in each row.",
        suggested={"add": {"quantity": TO_FILL}},
    )


def _stacked(columns: list[Numbers]) -> Numbers:
    """Row by row, and within a row column by column."""
    values = np.stack([column.values for column in columns], 1).ravel()
    states = np.stack([column.states for column in columns], 1).ravel()
    if not any(column.texts for column in columns):
        return Numbers(values, states, columns[0].places)
    codes: list[np.ndarray] = []
    texts: list[str] = []
    for column in columns:
        coded = column.texts or Coded.constant("", len(column.values))
        codes.append(coded.codes + len(texts))
        texts += coded.values
    return Numbers(values, states, columns[0].places, Coded(np.stack(codes, 1).ravel(), texts))


def _are_in_order(periods: Periods, lengths: np.ndarray, skipped: np.ndarray, cells: Numbers) -> np.ndarray:
    """The rows for a day of a clock change whose periods are numbered in order, and not by the clock."""
    slots = np.array([period.slot for period in periods.columns])
    repeats = np.array([period.repeats for period in periods.columns])
    filled = (cells.states != decimals.BLANK).reshape(skipped.shape)
    not_zero = filled & ((cells.values != 0) | (cells.states > decimals.BLANK)).reshape(skipped.shape)
    surplus = slots >= periods.in_a_day
    last_hour = ~surplus & (slots >= periods.in_a_day - 60 // periods.minutes)

    # With both HE2* and HE25, the one that is used shows which is meant.
    long = ~not_zero[:, repeats].any(axis=1) & (not_zero[:, surplus].any(axis=1) | ~filled[:, repeats].any(axis=1))
    long &= periods.has_surplus
    ends_early = ~filled[:, last_hour].any(axis=1)
    if periods.has_surplus and not repeats.any():
        short = (not_zero & skipped).any(axis=1) & ~not_zero[:, last_hour].any(axis=1)
        short |= (filled & skipped).any(axis=1) & ends_early
    else:
        short = ends_early & filled[:, ~surplus & ~last_hour & ~repeats].all(axis=1)
    return np.where(lengths > PER_DAY, long, (lengths < PER_DAY) & short & periods.are_numbered)


def _starts(periods: Periods, days: np.ndarray, zone: TimeZone, cells: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """By row and column: when the period starts, and whether the day has it."""
    offsets = np.array([period.slot for period in periods.columns]) * (periods.minutes // 5)
    repeats = np.array([period.repeats for period in periods.columns])
    distinct, of_row = np.unique(days, return_inverse=True)
    early, late, skipped = zone.from_wall(distinct[:, None] * PER_DAY + offsets)
    exists = ~skipped & (offsets < PER_DAY) & (~repeats | (early != late))
    starts, exists = np.where(repeats, late, early)[of_row], exists[of_row]
    first, lengths = zone.day_starts(distinct)[of_row, None], zone.day_lengths(distinct)[of_row]
    in_order = _are_in_order(periods, lengths, skipped[of_row], cells)[:, None]
    exists = np.where(in_order, ~repeats & (offsets < lengths[:, None]), exists)
    starts = np.where(in_order, first + offsets, starts)
    # A bad row stands at noon of its day.
    return np.where(exists, starts, first + 12 * PER_HOUR), exists


def _one_row_a_period(frame: Frame, periods: Periods) -> Frame:
    frame.note("one row a day")
    dates, day_cells = Dates(frame), frame.cells("operating_day")
    days = dates.days("operating_day")
    cells = _stacked([frame.numeric.pop(f"period {period.place}") for period in periods.columns])
    starts, exists = _starts(periods, days, dates.zone, cells)
    message = (
        "the day has 25 hours, and the file has no column HE2* or HE25. Add one, or repeat the headings of the "
        "repeated hour."
    )
    too_few = exists.sum(axis=1) * (periods.minutes // 5) < dates.zone.day_lengths(days)
    frame.faults.mark(too_few & (days != NONE), message, day_cells.found)

    # Templates fill the periods that a day does not have with 0.
    is_filler = ~exists.ravel() & (cells.values == 0) & (cells.states < decimals.BLANK)
    kept = (~cells.blank & ~is_filler).reshape(exists.shape)
    kept[frame.ragged] = exists[frame.ragged]
    rows, columns = np.nonzero(kept)
    order = np.lexsort((starts[kept], rows))
    rows, columns = rows[order], columns[order]
    other_days = dates.swapped_days("operating_day")[rows]
    frame = frame.take(rows)
    frame.numeric[ONE_VALUE] = cells.take(rows * len(periods.columns) + columns)
    frame.placed = (np.where(days[rows] == NONE, NONE, starts[rows, columns]).astype(np.int32), other_days)
    headings = Coded(columns.astype(np.int32), [frame.sheet.heading.cells[period.place] for period in periods.columns])
    message = "the day has no such hour: the clocks skip one in spring, and repeat one only in autumn. Empty the cell."
    frame.faults.mark(~exists[rows, columns], message, joined(frame.cells("operating_day").found, headings.found))
    return frame


def one_row_a_value(frame: Frame, layout: Layout) -> Frame:
    """For a file whose values are all of one kind, which its `quantity` column or its name tells."""
    if periods := frame.sheet.heading.periods:
        frame = _one_row_a_period(frame, periods)
    quantities = _quantities(frame, layout.wide)
    message = f"quantity is not {' or '.join(layout.wide)}. Write one of them."
    frame.faults.mark(quantities.blank, message, frame.cells("quantity").found)
    cells = frame.numeric.pop(ONE_VALUE)
    for name in layout.wide:
        # A row of no known quantity is a bad row of each.
        wanted = quantities.where({name, ""}.__contains__)
        if wanted.any() or (name == layout.wide[0] and not len(frame)):
            states = np.where(wanted, cells.states, np.uint8(decimals.BLANK))
            frame.numeric[name] = Numbers(cells.values, states, cells.places, cells.texts)
    return frame


def one_row_a_series(frame: Frame) -> Frame:
    """For a file with columns for each node or fuel."""
    named = frame.sheet.heading.named
    frame.note(f"columns for each {'node' if named.series_of == 'pnode_id' else 'fuel'}")
    stacked = {}
    for name in {name for places in named.series.values() for name in places}:
        given = {series: frame.numeric.pop(f"series {at[name]}") for series, at in named.series.items() if name in at}
        places = next(iter(given.values())).places
        blank = Numbers(np.zeros(len(frame), np.int64), np.full(len(frame), decimals.BLANK, np.uint8), places)
        stacked[name] = _stacked([given.get(series, blank) for series in named.series])
    rows, series = np.divmod(np.arange(len(frame) * len(named.series)), len(named.series))
    frame = frame.take(rows)
    frame.numeric |= stacked
    frame.coded[named.series_of] = Coded(series.astype(np.int32), list(named.series))
    return frame
