"""Settles the charges that are a published rate times a quantity, which PJM calls the charge's determinant.

tables        declares the built-in line items, and the input tables
in_force      finds the rate of each line item, zone and hour
determinants  works out the quantities
missing       doubts a charge that is not made
"""

from __future__ import annotations

from calendar import isleap
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import number, some
from pjm_settle_transforms.families.declarations import Family, LineItem
from pjm_settle_transforms.families.ftrs import FTRS
from pjm_settle_transforms.families.lazy import columns, np
from pjm_settle_transforms.families.rates.determinants import Determinant, determinant
from pjm_settle_transforms.families.rates.in_force import RATE_TABLES, Key, Rate, describe, first_rates, rates_in_force
from pjm_settle_transforms.families.rates.missing import MissingCharges
from pjm_settle_transforms.families.rates.tables import (
    DAILY_MW,
    DETERMINANTS,
    FAMILY_DETERMINANTS,
    RATE_ITEMS,
    RateItem,
)
from pjm_settle_transforms.tables.declarations import PRICE_PLACES, TOO_LARGE, Flag, Mw, Price, Text, Time, Whole
from pjm_settle_transforms.tables.portfolio_tables import MW_TABLES
from pjm_settle_transforms.tables.staged_tables import DAY_LINE_ITEMS, OWNER, StagedTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day
    from pjm_settle_transforms.pricing.day_prices import DayPrices

RATED_QUANTITIES = StagedTable(
    "rated_quantities",
    (
        *OWNER,
        Text("line_item"),
        Text("determinant"),
        Text("zone"),
        Time("interval_start_utc"),
        Whole("minutes"),
        Mw("summed_mw"),
        Price("rate"),
        Text("per"),
        Whole("days_in_year"),
        Flag("is_credit"),
    ),
)
OWN_LINE_ITEMS = StagedTable("own_line_items", (Text("line_item"), Text("determinant"), Whole("pjm_number")))
_UNITS = {"mwh": "MWh", "mw_day": "MW-day", "mw_year": "MW-year"}


@dataclass(frozen=True)
class Charge:
    """One line item in one zone, and the positions that it falls on."""

    key: Key
    item: RateItem
    by_hour: list[Rate | None]
    determinant: Determinant
    positions: np.ndarray


def read(day: Day) -> list[Charge] | None:
    first = day.history.once(first_rates)
    has_rows = any(day.rows(table).num_rows for table in (*RATE_TABLES, *DAILY_MW.values()))
    if not first and not has_rows:
        return None
    determinants = cache(partial(determinant, day))
    in_force = rates_in_force(day)
    charges = []
    for key, by_hour in sorted(in_force.items()):
        item = next(rate.item for rate in by_hour if rate)
        quantity = determinants(item.determinant)
        positions = np.flatnonzero(quantity.in_zone(key[1]) & quantity.mw.any(axis=1))
        if len(positions):
            charges.append(Charge(key, item, by_hour, quantity, positions))
    _depend_on_rates(day, charges)
    for charge in charges:
        _doubt_size(day, charge)
    MissingCharges(day, first, in_force, determinants).doubt()
    _warn_of_unknown_zones(day, in_force)
    return charges or None


def _depend_on_rates(day: Day, charges: list[Charge]) -> None:
    used: dict[str, dict[int, Rate]] = defaultdict(dict)
    for charge in charges:
        for rate in filter(None, charge.by_hour):
            used[rate.table.name][rate.row] = rate
    for rates in used.values():
        some_rate = next(iter(rates.values()))
        day.depend_on_rows(some_rate.table, some_rate.rows.take(sorted(rates)))


def _doubt_size(day: Day, charge: Charge) -> None:
    """Doubts a rate of the user's own that is far larger or smaller than its line item's rates usually are."""
    usual, own = charge.item.usual, [rate for rate in charge.by_hour if rate and not rate.table.feed]
    if usual is None or not own:
        return
    # An hourly rate may pass near 0 in some hours, so the day's largest is judged.
    rate = max(own, key=lambda rate: abs(rate.value))
    dollars, days = rate.value / 10**PRICE_PLACES, 365 if rate.per == "mw_year" else 1
    is_large = abs(dollars) >= TOO_LARGE * usual * days
    is_for_whole_day = len(own) == day.hours
    if not is_large and not (0 < abs(dollars) <= charge.item.least * days and is_for_whole_day):
        return
    unit = _UNITS[rate.per]
    cure = f"Give the rate in dollars per {unit}, not {'in cents' if is_large else 'per ' + unit.replace('MW', 'kW')}."
    if rate.per == ("mw_day" if is_large else "mw_year"):
        other, span = ("mw_year", "year") if is_large else ("mw_day", "day")
        cure = f"{cure} If it is a {span}'s rate, write {other} in the column per."
    ids = charge.determinant.ids.take(charge.positions).to_pylist()

    def say(part: np.ndarray) -> str:
        return (
            f"{columns.place(rate.rows, rate.row)} gives {describe(rate.key)} as ${number(dollars)} per {unit}, which "
            f"is far too {'large' if is_large else 'small'} for a rate that is usually about ${number(usual * days)}. "
            f"It applies to {some([ids[n] for n in np.flatnonzero(part)], most=5)}."
        )

    day.doubt_each(doubts.IMPLAUSIBLE_RATE, ids, np.ones(len(ids), bool), say, cure)


def _warn_of_unknown_zones(day: Day, in_force: dict[Key, list[Rate | None]]) -> None:
    """A table of every zone's rates is normal. One with none of the user's may have a misspelt zone."""
    known = {"", *day.resources.zones, *day.resources.regions}
    for name in sorted({name for name, _ in in_force}):
        zones = sorted(zone for item, zone in in_force if item == name)
        if day.resources.ids and known.isdisjoint(zones):
            day.warn(f"{name} has rates only for {some(zones)}, where no resource is. An empty zone means everywhere.")


def stage(day: Day, charges: list[Charge], _prices: DayPrices) -> None:
    for charge in charges:
        _stage_charge(day, charge)
    own = {charge.key[0]: charge.item for charge in charges if charge.key[0] not in RATE_ITEMS}
    for name, item in own.items():
        day.staged.add(OWN_LINE_ITEMS, 1, line_item=name, determinant=item.determinant, pjm_number=item.pjm_number)
        day.staged.add(DAY_LINE_ITEMS, 1, line_item=name, on_pjm_bill=item.pjm_number is not None)


def _stage_charge(day: Day, charge: Charge) -> None:
    """Stages a row for each position and each stretch of hours that have the same rate."""
    rates = [(rate.value, rate.per) if rate else None for rate in charge.by_hour]
    firsts = [hour for hour in range(day.hours) if hour == 0 or rates[hour] != rates[hour - 1]]
    lengths = np.diff([*firsts, day.hours])
    summed = np.add.reduceat(charge.determinant.mw[charge.positions], firsts, axis=1)
    stretch_rates = [rates[hour] or (0, "") for hour in firsts]
    counts = (summed != 0) & np.array([rates[hour] is not None for hour in firsts])
    positions, stretches = np.nonzero(counts)
    day.staged.add(
        RATED_QUANTITIES,
        len(positions),
        account=charge.determinant.accounts.take(charge.positions[positions]),
        position_id=charge.determinant.ids.take(charge.positions[positions]),
        line_item=charge.key[0],
        determinant=charge.item.determinant,
        zone=charge.key[1] or None,
        interval_start_utc=day.hour_starts[firsts][stretches],
        minutes=lengths[stretches] * 60,
        summed_mw=summed[counts],
        rate=np.array([value for value, _ in stretch_rates])[stretches],
        per=next(rate.per for rate in charge.by_hour if rate),
        days_in_year=366 if isleap(day.date.year) else 365,
        is_credit=charge.item.is_credit,
    )


def line_item(name: str, item: RateItem) -> LineItem:
    """Declares a charge at a rate as a line item, whether it is built in or the user's own."""
    numbers = () if item.pjm_number is None else (item.pjm_number,)
    daily = (DAILY_MW[item.determinant].name,) if item.determinant in DAILY_MW else ()
    return LineItem(
        name,
        item.title,
        f"{'minus ' if item.is_credit else ''}the rate × {DETERMINANTS[item.determinant]}",
        item.evidence,
        "rate_periods",
        shows=("quantity", "rate"),
        cites=(*(table.name for table in RATE_TABLES), *daily),
        pjm_numbers=numbers,
        unconfirmed_numbers=numbers if item.number_is_unconfirmed else (),
        on_pjm_bill=bool(numbers),
        needs=f"a rate for {name}" + (f", and each resource's {item.determinant}" if daily else ""),
    )


FAMILY = Family(
    "rates",
    "Charges at a rate",
    inputs=(*RATE_TABLES, *DAILY_MW.values()),
    lines=tuple(line_item(name, item) for name, item in RATE_ITEMS.items()),
    staged=(RATED_QUANTITIES, OWN_LINE_ITEMS),
    read=read,
    stage=stage,
    also_reads=(*MW_TABLES, FTRS, *(table for declared in FAMILY_DETERMINANTS.values() for table in declared.reads)),
)
