"""The doubts about a charge that is not made, because a rate, a zone, a region or a daily MW is missing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import likewise, some
from pjm_settle_transforms.families.lazy import columns, np
from pjm_settle_transforms.families.rates.determinants import Determinant
from pjm_settle_transforms.families.rates.in_force import Key, Rate, describe
from pjm_settle_transforms.families.rates.tables import DAILY_MW, RATE_ITEMS

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

_REGIONS = ("EAST", "WEST")


class MissingCharges:
    """For each line item and zone, `first` has its earliest rate in all the inputs, and `in_force` its rate by hour."""

    def __init__(
        self,
        day: Day,
        first: dict[Key, Rate],
        in_force: dict[Key, list[Rate | None]],
        determinants: Callable[[str], Determinant],
    ) -> None:
        self._day, self._in_force, self._determinants = day, in_force, determinants
        self._begun = {key: rate for key, rate in first.items() if rate.start < day.end}
        # By line item and then by zone, a rate of this day that is not 0.
        self._charged: dict[str, dict[str, Rate]] = defaultdict(dict)
        for (name, zone), by_hour in sorted(in_force.items()):
            if rate := next((rate for rate in by_hour if rate and rate.value), None):
                self._charged[name][zone] = rate

    def doubt(self) -> None:
        """Raises missing_rate and no_zone for the positions that escape a charge."""
        for key in sorted(self._begun):
            self._doubt_lapsed_rate(key)
        for name in DAILY_MW:
            self._doubt_unused_daily_mw(name)
            self._doubt_missing_daily_mw(name)
        for name, by_zone in self._charged.items():
            self._doubt_loads_outside_the_zones(name, by_zone)

    def _doubt_lapsed_rate(self, key: Key) -> None:
        day, first = self._day, self._begun[key]
        has_no_rate = np.array([rate is None for rate in self._in_force.get(key, [None] * day.hours)])
        lapsed = has_no_rate & (day.hour_starts > first.start)
        if not lapsed.any():
            return
        quantity = self._determinants(first.item.determinant)
        uncharged = lapsed & (quantity.mw != 0) & quantity.in_zone(key[1])[:, None]
        ids = quantity.ids.to_pylist()

        def say(part: np.ndarray) -> str:
            when = day.describe(part.sum(axis=0)[None] > 0, lambda _: describe(key), PER_HOUR)
            names = some([ids[n] for n in np.flatnonzero(part.any(axis=1))], most=5)
            return (
                f"There is no rate for {when}, so {names} is not charged it. "
                f"{columns.place(first.rows, first.row)} gives that rate for an earlier time."
            )

        cure = f"Download {first.table.feed} for this day, or add the rate to your own." if first.table.feed else ""
        day.doubt_each(doubts.MISSING_RATE, ids, uncharged, say, cure)

    def _doubt_unused_daily_mw(self, name: str) -> None:
        day, quantity = self._day, self._determinants(name)
        unused = quantity.mw[:, 0] != 0
        for (_, zone), by_hour in self._in_force.items():
            if any(rate and rate.item.determinant == name for rate in by_hour):
                unused &= ~quantity.in_zone(zone)

        def say(part: np.ndarray) -> str:
            rows = day.rows(DAILY_MW[name])
            row = columns.place(rows, int((day.resources.of_rows(rows) == part.argmax()).argmax()))
            return f"No rate uses the {name} of {day.resources.names(part)} ({row}), so nothing is charged on it."

        usual = next(line for line, item in RATE_ITEMS.items() if item.determinant == name)
        cure = f"Add this day's rate for its zone, such as {usual}, or a rate of 0 if nothing is owed."
        day.doubt_each(doubts.MISSING_RATE, day.resources.ids, unused, say, cure)

    def _doubt_missing_daily_mw(self, name: str) -> None:
        day, resources, table = self._day, self._day.resources, DAILY_MW[name]
        rates = [rate for by_zone in self._charged.values() for rate in by_zone.values()]
        rates = [rate for rate in rates if rate.item.determinant == name]
        if not rates:
            return
        every = day.inputs.rows(table.name)
        ended = every.filter(columns.day_numbers(every, "last_day") < columns.day_number(day.date))
        ended = ended.filter(~columns.bad_rows(ended))
        applies = [self._determinants(name).in_zone(rate.key[1]) for rate in rates]
        lacking = resources.are("load") & ~resources.named_in(day.rows(table)) & np.any(applies, axis=0)

        def say(part: np.ndarray) -> str:
            first, *others = np.flatnonzero(part).tolist()
            items = some(sorted({rate.key[0] for rate, mask in zip(rates, applies, strict=True) if mask[first]}))
            evidence = f"{resources.ids[first]} has no {name} for this day, so it is not charged {items}."
            own = ended.filter(resources.of_rows(ended) == first)
            if own.num_rows:
                last = int(columns.day_numbers(own, "last_day").argmax())
                evidence += f" Its last one, in {columns.place(own, last)}, ended on {own.column('last_day')[last]}."
            return evidence + likewise([resources.ids[n] for n in others])

        cure = f"Add a row of resource_id, first_day, last_day and {name}, with 0 if the load owes none."
        day.doubt_each(doubts.MISSING_RATE, resources.ids, lacking, say, cure)

    def _doubt_loads_outside_the_zones(self, name: str, by_zone: dict[str, Rate]) -> None:
        day, resources = self._day, self._day.resources
        counted = next(iter(by_zone.values())).item.determinant
        zonal = [rate for zone, rate in by_zone.items() if zone and zone not in _REGIONS]
        regional = [rate for zone, rate in by_zone.items() if zone in _REGIONS]
        if counted == "ftr_mwh" or not (zonal or regional):
            return
        quantity = self._determinants(counted)
        loads = resources.are("load") & quantity.mw.any(axis=1)
        if regional:
            self._doubt_unplaced(loads & ~quantity.in_zone("EAST") & ~quantity.in_zone("WEST"), "region", regional)
        if not zonal:
            return
        self._doubt_unplaced(loads & (quantity.zones == ""), "zone", zonal)
        # A state's fee, or an adder to a rate for everywhere, may honestly leave zones out. Then the only sign of a
        # slip is a rate whose zone fits no resource.
        is_for_every_zone = name in RATE_ITEMS and (name, "") not in self._in_force and not regional
        strays = [rate for rate in zonal if rate.key[1] not in resources.zones]
        if not is_for_every_zone and not strays:
            return
        unrated = loads & ~np.isin(quantity.zones, ["", *(zone for item, zone in self._begun if item == name)])
        if regional:
            unrated &= ~np.isin(quantity.zones, _REGIONS)

        def say(part: np.ndarray) -> str:
            zones = some(sorted(set(quantity.zones[part].tolist())))
            return (
                f"{name} has no rate for {zones}, the zone of {resources.names(part)}, although it has one for "
                f"{_zones_of(strays or zonal)}."
            )

        cure = "Spell the zone the same way in both tables, or add the zone's rate, with 0 if nothing is owed there."
        day.doubt_each(doubts.MISSING_RATE, resources.ids, unrated, say, cure)

    def _doubt_unplaced(self, loads: np.ndarray, column: str, rates: list[Rate]) -> None:
        resources = self._day.resources

        def say(part: np.ndarray) -> str:
            return (
                f"{resources.names(part)} has no {column} ({columns.place(resources.rows, int(part.argmax()))}), so "
                f"it is not charged the {rates[0].key[0]} that is given for {_zones_of(rates)}."
            )

        choices = ", east or west," if column == "region" else ""
        cure = f"Give the load its {column}{choices} in the resources table."
        self._day.doubt_each(doubts.NO_ZONE, resources.ids, loads, say, cure)


def _zones_of(rates: list[Rate]) -> str:
    return f"{some([rate.key[1] for rate in rates])} ({columns.place(rates[0].rows, rates[0].row)})"
