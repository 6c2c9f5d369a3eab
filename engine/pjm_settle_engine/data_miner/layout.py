"""Writes and reads rows as the CSV file that Data Miner's web page gives."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from pjm_settle_engine.data_miner.feeds import EASTERN_TIME, UTC_TIME, Feed
from pjm_settle_transforms.basics.calendar import EASTERN, day_start, interval_at, moment_of

Row = dict[str, str]


@lru_cache(maxsize=4096)
def _interval_of_utc(text: str) -> int:
    """Reads a UTC time from a reply or a file. It does not use strptime, which reads AM and PM by the locale."""
    if "/" not in text:
        moment = datetime.fromisoformat(text)
        return interval_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    day_text, time_text, half = text.split()
    month, day, year = map(int, day_text.split("/"))
    hour, minute, _ = map(int, time_text.split(":"))
    return interval_at(datetime(year, month, day, hour % 12 + 12 * ("AM", "PM").index(half), minute, tzinfo=UTC))


def interval_of(feed: Feed, row: dict[str, Any]) -> int:
    """Gives the interval in which a row begins. A row that has only a date begins with that operating day."""
    if not feed.date_column:
        return _interval_of_utc(row[UTC_TIME])
    return day_start(moment_of(_interval_of_utc(row[feed.date_column])).date())


def _time_text(t: datetime) -> str:
    return f"{t.month}/{t.day}/{t.year} {t.hour % 12 or 12}:{t.minute:02}:00 {'AM' if t.hour < 12 else 'PM'}"


@lru_cache(maxsize=4096)
def time_columns(interval: int) -> Row:
    moment = moment_of(interval)
    return {UTC_TIME: _time_text(moment), EASTERN_TIME: _time_text(moment.astimezone(EASTERN))}


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return format(value, "f") if isinstance(value, Decimal) else str(value)


def as_row(feed: Feed, item: dict[str, Any], interval: int) -> Row:
    if missing := [column for column in feed.needed_columns if column not in item]:
        raise KeyError(missing)
    times = time_columns(interval)
    if feed.date_column:
        times = {feed.date_column: times[EASTERN_TIME]}
    return {column: _cell(value) for column, value in item.items()} | times


def write_csv(feed: Feed, rows: list[Row]) -> bytes:
    """Writes rows as CSV. A column that PJM did not send is left out, and a column that PJM has added goes last."""
    present = set().union(*rows)
    documented = [column for column in (*feed.time_columns, *feed.columns) if column in present]
    text = io.StringIO()
    writer = csv.DictWriter(text, documented + sorted(present.difference(documented)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def read_csv(content: bytes) -> list[Row]:
    """Reads the whole lines of a file. A last line that has no line end was cut short, and is dropped."""
    text = content[: content.rfind(b"\n") + 1].decode("utf-8-sig")
    header, *lines = [line for line in csv.reader(io.StringIO(text, newline="")) if line] or [[]]
    return [dict(zip(header, line, strict=True)) for line in lines]
