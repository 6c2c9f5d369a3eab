"""The doubts about the size of a resource's MW, which is mostly wrong because kW were typed as MW.

A meter is compared with what its kind can reach, with its schedule, and with its earlier days. Every other MW column
of a table that is keyed by resource is compared with the meter.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.terms import METERED_KINDS
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.day_doubts.earlier_days import earlier_days
from pjm_settle_transforms.day_doubts.mw_evidence import MW, doubt_mw, in_mw, meter_of
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import any_in_line, numbers, place
from pjm_settle_transforms.tables.declarations import MW_PLACES, Column, InputTable
from pjm_settle_transforms.tables.portfolio_tables import METER_CHANNELS, METERS, SCHEDULES

_LARGEST_MW = {"generator": 5_000, "storage": 5_000, "load": 200_000}
_FAR = 100
# A wrong unit is a thousandfold. A mill may honestly run at a hundred times what it draws while shut down.
_FAR_FROM_EARLIER_DAYS = 300
# A generator that gives no more than this is at rest, and its meter says nothing of its size.
_RESTING_MW = MW // 10
_CODES = (-999, -999.9, -999.99, -999.999, -9999, -99999, -999999, 9999, 9999.9, 9999.99, 9999.999, 99999, 999999)
# Registers of 16 and 24 bits, all ones.
_OVERFLOWS = (32767, -32768, 65535, 16777.215)
_ERROR_CODES = np.round(np.array(_CODES + _OVERFLOWS) * MW).astype(np.int64)
_NAME_THE_UNIT = "Check the unit. If the readings are in kW or kWh, name their column meter_kw or meter_kwh."


@dataclass(frozen=True)
class _OtherMw:
    """One MW column of the rows that a day uses, and each resource's largest value in that column."""

    table: InputTable
    column: Column
    rows: pa.Table
    largest: np.ndarray

    @property
    def is_whole_size(self) -> bool:
        """A schedule, a UCAP or a peak load is about as large as its resource. An award may be any small part."""
        return self.table is SCHEDULES or self.table.step is None

    def describe(self, day: Day, resource: int) -> str:
        own = np.flatnonzero(day.resources.of_rows(self.rows) == resource)
        row = own[np.abs(numbers(self.rows, self.column.name)[own]).argmax()]
        name, value = day.resources.ids[resource], in_mw(self.largest[resource])
        return f"{place(self.rows, row)} gives the {self.column.heading} of {name} as {value}"


def doubt_sizes(day: Day, used: Mapping[str, pa.Table]) -> None:
    """Raises implausible_mw for MW of the wrong size. `used` holds the rows that the day rests on, by table."""
    mw = day.quantities.gross_mw
    highest, lowest = mw.max(axis=1), mw.min(axis=1)
    peak = np.maximum(highest, -lowest)
    working_peak = _working_peak(day.resources.generating, highest, lowest)
    # One cause is enough for a meter. The later checks would only repeat it in other words.
    unjudged = day.resources.are(*METERED_KINDS) & ~_doubt_error_codes(day, peak)
    unjudged &= ~_doubt_far_from_schedule(day, unjudged & _has_run(day, highest, peak))
    unjudged &= ~_doubt_too_large(day, peak, unjudged)
    unjudged &= ~_doubt_far_from_earlier_days(day, working_peak, unjudged)
    _doubt_other_mw(day, list(_other_mw(day, used)), working_peak, unjudged)


def _has_run(day: Day, highest: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Marks all but the plants that gave nothing. Storage that took more than its schedule's peak was not at rest."""
    has_run, storage = (highest > 0) | ~day.resources.generating, day.resources.are("storage")
    has_run[storage] |= peak[storage] > np.abs(day.quantities.submitted_mw[storage]).max(axis=1)
    return np.asarray(has_run)


def _working_peak(is_generator: np.ndarray, highest: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """Each meter's peak in either direction, or 0 for a generator at rest and for a day without readings."""
    is_at_rest = is_generator & ((highest <= _RESTING_MW) | (5 * highest < -lowest))
    return np.where(is_at_rest, 0, np.nan_to_num(np.maximum(highest, -lowest)))


def _earlier_peaks(day: Day, resources: np.ndarray) -> np.ndarray:
    """The working peaks of the numbered resources, by resource and day of the week before."""
    is_generator = day.resources.generating[resources]
    week = earlier_days(day, METERS, resources)
    return np.column_stack([_working_peak(is_generator, one.highest, one.lowest) for one in week])


def _most_possible(day: Day) -> np.ndarray:
    return np.select(list(map(day.resources.are, _LARGEST_MW)), [mw * MW for mw in _LARGEST_MW.values()], np.inf)


def _doubt_error_codes(day: Day, peak: np.ndarray) -> np.ndarray:
    readings = day.quantities.gross_mw
    coded = np.zeros(readings.shape, bool)
    for n in np.flatnonzero(peak >= np.abs(_ERROR_CODES).min()):
        is_code = np.isin(readings[n], _ERROR_CODES)
        others = readings[n, ~is_code]
        # A large load passes through such a value honestly, between readings like it.
        for code in np.unique(readings[n, is_code]):
            if not (np.abs(others - code) < abs(code) // 4).any():
                coded[n] |= readings[n] == code

    def evidence(n: int) -> str:
        reads = f"{meter_of(day, n)} reads {in_mw(readings[n, coded[n]][0])}"
        return f"{day.describe(coded[n][None], lambda _: reads)}, which meters write as an error code."

    doubt_mw(day, any_in_line(coded), evidence, "Replace the code with the real reading.")
    return any_in_line(coded)


def _doubt_far_from_schedule(day: Day, judged: np.ndarray) -> np.ndarray:
    quantities = day.quantities
    # Storage nets to nearly nothing over a day, so what flows either way is compared.
    flowed, planned = np.abs(quantities.gross_mw).sum(axis=1), np.abs(quantities.submitted_mw).sum(axis=1) * PER_HOUR
    smaller, larger = np.minimum(flowed, planned), np.maximum(flowed, planned)
    far_apart = judged & (smaller > 0) & (larger >= _FAR * smaller)
    doubt_mw(
        day,
        far_apart,
        lambda n: (
            f"{meter_of(day, n)} shows {in_mw(flowed[n] / PER_HOUR)} MWh, and its schedule "
            f"({day.files(quantities.schedules, [n])}) {in_mw(planned[n] / PER_HOUR)} MWh. They differ a hundredfold."
        ),
        "Check both units. If a column is in kW, name it meter_kw or da_kw.",
    )
    return far_apart


def _doubt_too_large(day: Day, peak: np.ndarray, judged: np.ndarray) -> np.ndarray:
    too_large = judged & (peak > _most_possible(day))
    doubt_mw(
        day, too_large, lambda n: f"{meter_of(day, n)} reaches {in_mw(peak[n])} MW{_limit(day, n)}", _NAME_THE_UNIT
    )
    return too_large


def _limit(day: Day, resource: int) -> str:
    kind = day.resources.kinds[resource]
    return f", and no {kind} passes {_LARGEST_MW[kind]:,} MW."


def _doubt_far_from_earlier_days(day: Day, peak: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """Judges the meters that have no schedule to be compared with, by their usual peak in the week before."""
    usual = np.zeros(len(peak))
    suspects = np.flatnonzero(judged & (peak > 0) & ~day.quantities.submitted_mw.any(axis=1))
    if len(suspects):
        earlier, today = _earlier_peaks(day, suspects), peak[suspects, None]
        is_far = (earlier > 0) & (np.maximum(earlier, today) >= _FAR_FROM_EARLIER_DAYS * np.minimum(earlier, today))
        # A generator may honestly give very little on any day.
        is_far &= (today > earlier) | day.resources.are("load")[suspects, None]
        # One odd day in the week is that day's fault, and a mill that shuts at weekends has had a day like today.
        is_new = (2 * is_far.sum(axis=1) > (earlier > 0).sum(axis=1)) & _oldest(is_far, earlier > 0)
        usual[suspects] = np.where(is_new, (earlier * is_far).max(axis=1), 0)
    doubt_mw(
        day,
        usual > 0,
        lambda n: f"{meter_of(day, n)} peaks at {in_mw(peak[n])} MW, against {in_mw(usual[n])} MW on the days before.",
        _NAME_THE_UNIT,
    )
    return usual > 0


def _oldest(by_day: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each line's value on the first of its days that counts."""
    return by_day[np.arange(len(by_day)), counts.argmax(axis=1)]


def _other_mw(day: Day, used: Mapping[str, pa.Table]) -> Iterator[_OtherMw]:
    for name, rows in used.items():
        table = INPUT_TABLES[name]
        for column in table.columns:
            if column.places == MW_PLACES and "resource_id" in table.key and table not in (METERS, METER_CHANNELS):
                owners, largest = day.resources.of_rows(rows), np.zeros(len(day.resources.ids), np.int64)
                np.maximum.at(largest, owners[owners >= 0], np.abs(numbers(rows, column.name))[owners >= 0])
                yield _OtherMw(table, column, rows, largest)


def _doubt_other_mw(day: Day, others: list[_OtherMw], working_peak: np.ndarray, judged: np.ndarray) -> None:
    has_meter, peak = day.quantities.meters.has_any, working_peak.copy()
    largest = np.max([np.zeros(len(peak)), *(other.largest for other in others)], axis=0)
    # A holiday or a cloudy day may be a hundredth of the resource's size, so the week before has its say.
    suspects = np.flatnonzero(judged & (largest > 0) & (largest >= _FAR * peak))
    if len(suspects):
        peak[suspects] = np.maximum(peak[suspects], _earlier_peaks(day, suspects).max(axis=1))
    scheduled = np.abs(day.quantities.submitted_mw).max(axis=1)

    def against_the_meter(other: _OtherMw, n: int) -> str:
        return f"{other.describe(day, n)}, but its meter has peaked at {in_mw(peak[n])} MW over the last week."

    def against_the_limit(other: _OtherMw, n: int) -> str:
        return other.describe(day, n) + _limit(day, n)

    def against_the_rest(other: _OtherMw, rest: list[_OtherMw], n: int) -> str:
        return f"{other.describe(day, n)}, but {max(rest, key=lambda one: one.largest[n]).describe(day, n)}."

    for other in others:
        cure = f"Check the unit. If {other.column.heading} is in kW, divide it by 1,000."
        size = peak if other.table is SCHEDULES else np.maximum(peak, scheduled)
        far = judged & (peak > 0) & (other.largest >= _FAR * size)
        doubt_mw(day, far, partial(against_the_meter, other), cure)
        too_large = judged & ~far & (other.largest > _most_possible(day))
        doubt_mw(day, too_large, partial(against_the_limit, other), cure)
        if rest := [one for one in others if one is not other and one.is_whole_size]:
            size = np.max([one.largest for one in rest], axis=0)
            unmetered = judged & ~too_large & ~has_meter & (peak == 0) & (size > 0)
            doubt_mw(day, unmetered & (other.largest >= _FAR * size), partial(against_the_rest, other, rest), cure)
