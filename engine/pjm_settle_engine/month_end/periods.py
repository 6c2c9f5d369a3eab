"""The days that a bill, or one of its amounts, covers."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date

from pjm_settle_transforms.basics.calendar import FIRST_DAY, LAST_DAY, days_between, parse_day
from pjm_settle_transforms.basics.errors import SettleError


@dataclass(frozen=True, order=True)
class BillingPeriod:
    """A month, a day, or the stretch of a weekly statement. Both days are included."""

    first: date
    last: date

    def __str__(self) -> str:
        if self.is_day:
            return str(self.first)
        return f"{self.first:%Y-%m}" if self.is_month else f"{self.first} to {self.last}"

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    @property
    def is_day(self) -> bool:
        return self.first == self.last

    @property
    def is_month(self) -> bool:
        return self == month_of(self.first)

    def days(self) -> list[date]:
        return days_between(self.first, self.last)

    def holds(self, other: "BillingPeriod") -> bool:
        return self.first <= other.first and other.last <= self.last

    def overlaps(self, other: "BillingPeriod") -> bool:
        return self.first <= other.last and other.first <= self.last


def month_of(day: date) -> BillingPeriod:
    _, length = monthrange(day.year, day.month)
    return BillingPeriod(day.replace(day=1), day.replace(day=length))


def parse_month(text: str) -> BillingPeriod:
    written = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text.strip(), re.ASCII)
    if not written:
        raise SettleError(f"{text!r} is not a month. Write it like 2024-07.")
    if not FIRST_DAY.year <= int(written[1]) <= LAST_DAY.year:
        raise SettleError(f"{text} is not between {FIRST_DAY:%Y-%m} and {LAST_DAY:%Y-%m}.")
    return month_of(date(int(written[1]), int(written[2]), 1))


def parse_period(text: str) -> BillingPeriod:
    """Reads a period as `str` writes it: a month, a day, or two days with `to` between them."""
    if text.count("-") < 2:
        return parse_month(text)
    first, _, last = text.partition(" to ")
    return BillingPeriod(parse_day(first), parse_day(last or first))
