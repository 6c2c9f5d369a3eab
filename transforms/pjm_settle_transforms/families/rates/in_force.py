"""Finds the rate for each line item, zone and hour of a day: the user's own, or else one from PJM's feeds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics.calendar import PER_HOUR, clock, day_start
from pjm_settle_transforms.families.lazy import columns, pa, precedence
from pjm_settle_transforms.families.rates.tables import (
    HOURLY_RATES,
    RATE_ITEMS,
    RATES,
    REGULATION_COSTS,
    REGULATION_CREDITS,
    UPLIFT_RATE_KEYS,
    UPLIFT_RATES,
    RateItem,
)
from pjm_settle_transforms.tables.declarations import PRICE_PLACES, InputTable, Mark

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.days.inputs import Inputs

# A line item, and a zone or "" for everywhere.
Key = tuple[str, str]
RATE_TABLES = (RATES, HOURLY_RATES, REGULATION_COSTS, UPLIFT_RATES)


@dataclass(frozen=True)
class Rate:
    """One rate that one row gives."""

    key: Key
    item: RateItem
    value: int
    per: str
    # The first interval that the rate applies to, and whether it applies to that hour alone.
    start: int
    is_hourly: bool
    # A filled row beats an empty one. Then the user's row beats a feed's, a higher version a lower, and a preferred
    # file another.
    rank: tuple[bool, bool, int, bool]
    table: InputTable
    rows: pa.Table
    row: int


def rates_in(table: InputTable, rows: pa.Table) -> Iterator[Rate]:
    """Gives each rate that the sound rows of a table hold."""
    for n, row in enumerate(rows.to_pylist()):
        is_own, marks = table.feed is None, Mark(row["marks"] or 0)
        rank = (Mark.EMPTY_VALUE not in marks, is_own, row.get("version") or 1, Mark.PREFERRED in marks)
        start = row["interval"] if table.step else day_start(row[table.days[0]])
        for (name, zone), value in _values(table, row).items():
            item = RATE_ITEMS.get(name) or RateItem(name, row["determinant"], row["pjm_number"])
            yield Rate((name, zone), item, value, row.get("per", "mwh"), start, bool(table.step), rank, table, rows, n)


def _values(table: InputTable, row: dict) -> dict[Key, int]:
    if table is UPLIFT_RATES:
        return {key: row[column] for column, key in UPLIFT_RATE_KEYS.items() if row[column] is not None}
    if table is REGULATION_COSTS:
        credits, load_mwh = [row[column] for column in REGULATION_CREDITS], row["total_pjm_rt_load_mwh"]
        if None in credits or not load_mwh:
            return {}
        # Half away from zero, in integers that cannot overflow.
        size = (2 * abs(sum(credits)) * 10**PRICE_PLACES + load_mwh) // (2 * load_mwh)
        return {("regulation_charge", ""): size if sum(credits) >= 0 else -size}
    return {(row["line_item"], row["zone"] or ""): row["rate"]}


def first_rates(inputs: Inputs) -> dict[Key, Rate]:
    """Gives the earliest rate of each line item and zone in all the inputs."""
    first: dict[Key, Rate] = {}
    for table in RATE_TABLES:
        days: list[date | None] = [*inputs.days(table.name)] if table.step else [None]
        for day in days:
            rows = inputs.rows(table.name, day)
            is_empty = columns.numbers(rows, "marks") & int(Mark.EMPTY_VALUE) != 0
            for rate in rates_in(table, rows.filter(~columns.bad_rows(rows) & ~is_empty)):
                if rate.key not in first or rate.start < first[rate.key].start:
                    first[rate.key] = rate
    return first


def rates_in_force(day: Day) -> dict[Key, list[Rate | None]]:
    """Gives each line item's and zone's rate by hour. A bad row, or a tie between unequal rates, refuses the day."""
    rates = [rate for table in RATE_TABLES for rate in rates_in(table, day.require_sound(day.rows(table)))]
    by_hour: dict[Key, list[Rate | None]] = {}
    first_of_item: dict[str, Rate] = {}
    clashes: dict[Key, str] = {}
    for rate in sorted(rates, key=lambda rate: rate.rank, reverse=True):
        held = by_hour.setdefault(rate.key, [None] * day.hours)
        hours = [(rate.start - day.start) // PER_HOUR] if rate.is_hourly else range(day.hours)
        for hour in hours:
            winner = held[hour]
            if winner is None:
                held[hour] = rate
                other = first_of_item.setdefault(rate.key[0], rate)
                if other.item != rate.item:
                    clashes.setdefault(rate.key, _clash(other, rate, f"the determinant or pjm_number of {rate.key[0]}"))
            elif winner.rank == rate.rank and (winner.value, winner.per, winner.item) != (
                rate.value,
                rate.per,
                rate.item,
            ):
                when = clock(day.hour_starts[hour], with_day=True)
                clashes.setdefault(rate.key, _clash(winner, rate, f"{describe(rate.key)} at {when}"))
    day.refuse_bad_rows(*clashes.values())
    return by_hour


def _clash(one: Rate, other: Rate, subject: str) -> str:
    conflict = precedence.conflict(one.rows, one.row, other.rows, other.row, subject)
    return f"{conflict}. Remove the wrong row, or give the correction a higher version."


def describe(key: Key) -> str:
    name, zone = key
    return f"{name} in {zone}" if zone else name
