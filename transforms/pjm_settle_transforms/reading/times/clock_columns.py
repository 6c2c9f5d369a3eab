"""Joins a column of dates with the columns that hold only a time of day, to make whole stamps."""

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.layouts import BEGINNINGS, ENDINGS, STAMPS
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
from pjm_settle_transforms.reading.times.row_order import midnight_ends_its_date
from pjm_settle_transforms.reading.words import stamps

_MOST_TIMES_OF_DAY = 2_000


def _times_of_day(cells: TextColumn) -> list[float | None] | None:
    """Returns the seconds since midnight of each distinct value, or None if the column is not mostly times of day."""
    filled = [text for text in cells.values if text]
    if not filled or len(filled) > _MOST_TIMES_OF_DAY:
        return None
    texts = cells.values
    if all(text.isdecimal() and len(text) <= 4 for text in filled) and max(map(len, filled)) > 2:
        # As 15, 30, 45, 100 and so on to 2400.
        texts = [text and f"{int(text) // 100}:{int(text) % 100:02}" for text in texts]
    seconds = [stamps.time_of_day(text) for text in texts]
    return seconds if 2 * sum(time is not None for time in seconds) > len(filled) else None


def _stamp(day: int, text: str, seconds: float | None, midnight_ends: bool) -> str:
    """Writes a day and a time of day as one stamp. With `midnight_ends`, 0:00 is written as 24:00."""
    if day == NO_TIME or not text:
        return ""
    if seconds is not None:
        whole = round(seconds) % stamps.DAY_SECONDS
        if whole == 0 and midnight_ends:
            whole = stamps.DAY_SECONDS
        text = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{stamps.offset_text(text)}"
    return f"{stamps.as_date(day)} {text}"


def with_whole_stamps(frame: Frame) -> Frame:
    """Returns the frame with the date moved into each time column that lacks one. Most frames come back unchanged."""
    date_name = "operating_day" if "operating_day" in frame else "date_of_time"
    if date_name not in frame:
        return frame
    columns = {name: seconds for name in STAMPS if name in frame and (seconds := _times_of_day(frame.texts[name]))}
    if not columns:
        return frame
    days = DateReader(frame, with_dates_of_times=True).days(date_name)
    for name, seconds in columns.items():
        cells = frame.texts[name]
        by_row = cells.per_row([-1 if time is None else round(time) for time in seconds], np.int64)
        midnight_ends: bool | None = name in ENDINGS
        if midnight_ends and (by_row == 0).any() and not any(start in frame for start in BEGINNINGS):
            midnight_ends = midnight_ends_its_date(days, by_row)
            message = f"{name} is 0:00, which could end that date or the one before. Write 24:00 for a date's end."
            frame.remarks.fault((by_row == 0) & (midnight_ends is None), message, cells.quote)
        # A stamp is written once for each distinct pair of a day and a time.
        pairs = pa.array(days.astype(np.int64) << 32 | cells.codes).dictionary_encode()
        texts = []
        for pair in pairs.dictionary.to_pylist():
            day, code = divmod(pair, 1 << 32)
            ends = name in ENDINGS and (bool(midnight_ends) or seconds[code] == stamps.DAY_SECONDS)
            texts.append(_stamp(day, cells.values[code], seconds[code], ends))
        frame = frame.with_column(name, TextColumn(pairs.indices.to_numpy(), texts))
    return frame.without_columns(date_name)
