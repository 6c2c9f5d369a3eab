"""Recognises a header that has a column for each period of the day, so that each row holds a whole day.

The headings may be hours ending (HE1), clock times (00:15) or numbers (Interval 1). Imports nothing heavy.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words import stamps

_DAY_MINUTES = 1440
_STEPS = (60, 30, 15, 5)
_UNIT = re.compile(r"(?<![a-z])(?:[km]wh?|wh)(?![a-z])")
# pandas writes the second of two columns of one name as `name.1`.
_SECOND_PASS = re.compile(r"\s*(\*|x|(?<=\d{4})d|\(?dst\)?|\.1|\(2\))$")
_HOUR_ENDING = re.compile(r"(?:ept )?(?:he|hour ?ending) ?(\d\d?)(?::?00)?")
# As in `Interval Ending 0100` and `Start 00:15`.
_EDGE = re.compile(r"^(?:interval|period|time|hour|hr|int)? ?(end|begin|start)(?:ing|ning|s)?(?: at| time)? ?(?=\d)")
_NUMBER = re.compile(r"(?:interval hr|hour ?beginning|hour|hr|hb|h|interval|int|period)? ?(\d{1,4})(?: energy qty)?")


class Period(NamedTuple):
    """One period's column, by its place in the header."""

    place: int
    # The period's number by the clock, with 0 for the period that starts at midnight.
    slot: int
    # Whether the column is for the second pass of the hour that autumn repeats.
    repeats: bool = False


@dataclass(frozen=True)
class Periods:
    """A header's columns of periods, each of which is `minutes` long."""

    minutes: int
    columns: tuple[Period, ...]
    # The headings that an ordinary day needs and the header lacks.
    lacking: tuple[str, ...] = ()
    unit: str = ""
    # Whether the headings count the periods, rather than give clock times.
    are_numbered: bool = False

    @property
    def in_a_day(self) -> int:
        return _DAY_MINUTES // self.minutes

    @property
    def has_surplus(self) -> bool:
        """Whether there are more periods than an ordinary day has, as with HE25 for autumn's long day."""
        return any(period.slot >= self.in_a_day for period in self.columns)


class _Label(NamedTuple):
    """A heading that may name a period, and the hour, number or minutes after midnight that it gives."""

    place: int
    value: int
    repeats: bool


def _labels(cells: Sequence[str]) -> tuple[list[_Label], list[_Label], list[_Label]]:
    """Sorts the headings that may name periods into hours ending, clock times and plain numbers."""
    hours, clocks, numbers = [], [], []
    for place, cell in enumerate(cells):
        if len(cell) > 40 or not any(map(str.isdigit, cell)):
            continue
        text = " ".join(_UNIT.sub("", cell.lower().replace("_", " ")).replace("()", "").split())
        text, repeats = _SECOND_PASS.subn("", text)
        if hour := _HOUR_ENDING.fullmatch(re.sub(r"(?<=[a-z])[-.]", "", text)):
            hours.append(_Label(place, int(hour[1]), bool(repeats)))
            continue
        text = _EDGE.sub("", text)
        if number := _NUMBER.fullmatch(text):
            numbers.append(_Label(place, int(number[1]), bool(repeats)))
        elif (seconds := stamps.time_of_day(re.sub(r"(?<=:\d\d)( ?[ap]m)? ?(-|to) ?\d.*", r"\1", text))) is not None:
            # 00:14 and 23:59 include their minute.
            minutes = int(seconds) // 60
            clocks.append(_Label(place, minutes + (minutes % 5 == 4), bool(repeats)))
    return hours, clocks, numbers


def _columns(labels: Sequence[_Label], slots: Sequence[int], cells: Sequence[str]) -> tuple[Period, ...]:
    """Pairs each heading with its slot. A heading that comes again is for the second pass of the repeated hour."""
    columns: dict[tuple[int, bool], Period] = {}
    for label, slot in zip(labels, slots, strict=True):
        repeats = label.repeats or (slot, False) in columns
        if (slot, repeats) in columns:
            raise Unreadable(f"the column {cells[label.place].strip()} appears too often. Remove the copy.")
        columns[slot, repeats] = Period(label.place, slot, repeats)
    return tuple(columns.values())


def _numbered(labels: Sequence[_Label], minutes: int, cells: Sequence[str], prefix: str) -> Periods:
    """Reads headings that count the periods from 1. `prefix` is used to name the headings that are missing."""
    count = _DAY_MINUTES // minutes
    if strays := [label for label in labels if not 1 <= label.value <= count + 60 // minutes]:
        raise Unreadable(f"the column {cells[strays[0].place].strip()} is not a period of a day. Count from 1.")
    given = {label.value for label in labels if not label.repeats}
    lacking = tuple(f"{prefix}{n}" for n in range(1, count + 1) if n not in given)
    return Periods(minutes, _columns(labels, [label.value - 1 for label in labels], cells), lacking, are_numbered=True)


def _by_the_clock(labels: Sequence[_Label], cells: Sequence[str]) -> Periods | None:
    """Reads clock times. They begin their periods if midnight comes first, and end them if midnight comes last."""
    times = list(dict.fromkeys(label.value for label in labels if not label.repeats))
    minutes = next((step for step in _STEPS if not any(label.value % step for label in labels)), None)
    if minutes is None or len(times) < 12:
        return None
    if _DAY_MINUTES in times and 0 not in times and times[:2] != [_DAY_MINUTES, minutes]:
        ends = True
    elif _DAY_MINUTES not in times and times[0] == 0 and times[1] < times[-1]:
        ends = False
    elif _DAY_MINUTES not in times and times[-1] == 0 and times[0] < times[-2]:
        ends = True
    else:
        raise Unreadable(
            "the clock times in the header neither start nor finish at midnight, so they could begin or end their "
            "intervals. Give a column for each period of the day, in order."
        )
    first = cells[labels[0].place].strip()
    if (edge := _EDGE.match(first.lower().replace("_", " "))) and (edge[1] == "end") != ends:
        raise Unreadable(
            f"the heading {first!r} says that the times {edge[1]} their intervals, but they "
            f"{'finish' if ends else 'start'} at midnight, as a day's {'ends' if ends else 'beginnings'} do. "
            "Correct the headings."
        )
    slots = [(label.value - minutes * ends) % _DAY_MINUTES // minutes for label in labels]
    absent = [(slot + ends) * minutes for slot in range(_DAY_MINUTES // minutes) if slot not in slots]
    return Periods(minutes, _columns(labels, slots, cells), tuple(f"{at // 60:02}:{at % 60:02}" for at in absent))


def _by_number(labels: Sequence[_Label], cells: Sequence[str]) -> Periods | None:
    """Reads plain numbers, which may be hours from 0, periods from 1, or clock times such as 0015."""
    values = {label.value for label in labels}
    if values == set(range(24)):
        return _by_the_clock([label._replace(value=label.value * 60) for label in labels], cells)
    for minutes in _STEPS:
        count = _DAY_MINUTES // minutes
        if values in (set(range(1, count + 1)), set(range(1, count + 60 // minutes + 1))):
            return _numbered(labels, minutes, cells, "")
    if 2300 in values and all(value % 100 < 60 and value <= 2400 for value in values):
        # As 0015, 0030 and so on to 2400.
        clocks = [label._replace(value=label.value // 100 * 60 + label.value % 100) for label in labels]
        return _by_the_clock([label._replace(value=label.value + (label.value % 5 == 4)) for label in clocks], cells)
    return None


def find_periods(cells: Sequence[str]) -> Periods | None:
    """Returns the header's columns of periods, or None if it has none."""
    hours, clocks, numbers = _labels(cells)
    if len(hours) > 1:
        found: Periods | None = _numbered(hours, 60, cells, "HE")
    else:
        found = _by_the_clock(clocks, cells) if clocks else _by_number(numbers, cells)
    if not found:
        return None
    units = {unit for period in found.columns for unit in _UNIT.findall(cells[period.place].lower())}
    if len(units) > 1:
        raise Unreadable("the columns of the day's periods are in more than one unit. Give them all one unit.")
    return replace(found, unit=units.pop() if units else "")
