"""Time for the reference. `t` is a count of five-minute intervals since 1970, UTC; an hour is its first `t`."""

from datetime import UTC, date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")
DAY = timedelta(days=1)


@cache
def parse(text):
    if "/" in text:
        moment = datetime.strptime(text, "%m/%d/%Y %I:%M:%S %p" if text.endswith("M") else "%m/%d/%Y %H:%M")
    else:
        moment = datetime.fromisoformat(text)
    return int(moment.replace(tzinfo=UTC).timestamp()) // 300


def utc(t):
    return datetime.fromtimestamp(t * 300, UTC)


@cache
def local(t):
    return utc(t).astimezone(EASTERN)


@cache
def day_of(t):
    return local(t).date()


@cache
def midnight(day):
    return int(datetime(day.year, day.month, day.day, tzinfo=EASTERN).timestamp()) // 300


def intervals_of(day):
    return range(midnight(day), midnight(day + DAY))


def hour_of(t):
    return t - t % 12


def twelve(t):
    """The intervals of the clock hour that holds `t`."""
    return range(hour_of(t), hour_of(t) + 12)


def delivery_year(day):
    first = day.year if day >= date(day.year, 6, 1) else day.year - 1
    return f"{first}/{first + 1}"


def is_holiday(day):
    fixed = {(1, 1), (7, 4), (12, 25)}
    monday, thursday = day.weekday() == 0, day.weekday() == 3
    return (
        (day.month, day.day) in fixed
        or (monday and (day.month, day.day - 1) in fixed)
        or (monday and day.month == 5 and (day + 7 * DAY).month == 6)
        or (monday and day.month == 9 and day.day <= 7)
        or (thursday and day.month == 11 and (day.day - 1) // 7 == 3)
    )


def is_on_peak(t):
    hour_ending = local(t).hour + 1
    return 8 <= hour_ending <= 23 and day_of(t).weekday() < 5 and not is_holiday(day_of(t))


def is_in_class(t, name):
    """Whether an interval is in one of an FTR class's hours."""
    is_daytime = 8 <= local(t).hour + 1 <= 23
    return {
        "24H": True,
        "OnPeak": is_on_peak(t),
        "OffPeak": not is_on_peak(t),
        "WkndOnPeak": is_daytime and (day_of(t).weekday() >= 5 or is_holiday(day_of(t))),
        "DailyOffPeak": not is_daytime,
    }[name]


def days_from(first, last):
    return [first + n * DAY for n in range((last - first).days + 1)]
