"""x"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import kind_of


class _Stamp(NamedTuple):
    day: int
    seconds: float
    # It has a time of day, or its row has one or holds a whole day's values.
    is_timed: bool


def _stamps_beside_numbers(rows: Sequence[Sequence[str]]) -> list[list[_Stamp]]:
    """Column by column."""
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
    """If some rows look like a table of times and numbers, the days that they have times on."""
    days: set[int] = set()
    for column in _stamps_beside_numbers(rows):
        counts = Counter(stamp.day for stamp in column)
        timed = {stamp.day for stamp in column if stamp.is_timed}
        past_midnight = {stamp.day for stamp in column if stamp.seconds > 0}
        # A list of dates is no table of times, unless each comes again for every hour.
        days.update(day for day, count in counts.items() if count >= 12)
        days.update(day for day in timed if day in past_midnight or day - 1 not in past_midnight)
    return [str(stamps.as_date(day)) for day in sorted(days)]
