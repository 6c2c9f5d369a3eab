"""Finds the days that a file or sheet has times on, although it was passed over. Imports nothing heavy.

Such a table may be a schedule or a meter file that was not recognised, so those days get a doubt.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import kind_of


class _Stamp(NamedTuple):
    day: int
    seconds: float
    # Whether the cell or its row gives a time of day, or the row holds a whole day's values.
    is_timed: bool


def _stamps_beside_numbers(rows: Sequence[Sequence[str]]) -> list[list[_Stamp]]:
    """Collects, column by column, the dates and stamps in rows that also hold a number."""
    columns: dict[int, list[_Stamp]] = defaultdict(list)
    for row in rows:
        kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
        numbers = kinds.count("number")
        for place, kind in enumerate(kinds):
            if numbers and kind in ("stamp", "date"):
                day, clock = stamps.parse_stamp(row[place].strip())
                is_timed = kind == "stamp" or "clock" in kinds or numbers >= 23
                # Only a whole stamp at midnight may be the end of the day before.
                seconds = clock.seconds if "clock" not in kinds and numbers < 23 else 1
                columns[place].append(_Stamp(day.month_first or day.day_first or 0, seconds, is_timed))
    return list(columns.values())


def days_with_times(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lists the days that the rows have times on, if the rows look like a table of times and numbers."""
    days: set[int] = set()
    for column in _stamps_beside_numbers(rows):
        counts = Counter(stamp.day for stamp in column)
        timed = {stamp.day for stamp in column if stamp.is_timed}
        past_midnight = {stamp.day for stamp in column if stamp.seconds > 0}
        # Dates without times count only if each date is repeated, as it would be for every hour.
        days.update(day for day, count in counts.items() if count >= 12)
        days.update(day for day in timed if day in past_midnight or day - 1 not in past_midnight)
    return [str(stamps.as_date(day)) for day in sorted(days)]
