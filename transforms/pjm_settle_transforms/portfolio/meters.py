"""Gives each resource's meter readings: the user's own, added over its meters, or PJM's for a load area."""

from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.days.precedence import Grid, Series, conflict
from pjm_settle_transforms.days.reader import DayReader
from pjm_settle_transforms.portfolio.channels import ReadingsGrid, doubt_lone_channels, own_readings
from pjm_settle_transforms.portfolio.shaping import Shaping, has_series
from pjm_settle_transforms.tables.columns import any_in_hour, any_in_line, distinct, has_value, numbered, positions_in
from pjm_settle_transforms.tables.market_tables import METERED_LOAD


class _OwnReadings:
    """The user's own readings. The grid has a line for each meter, and most resources have one meter."""

    def __init__(self, day: DayReader, when: date) -> None:
        self._day, resources = day, day.resources
        rows, channels = own_readings(day.inputs, when, resources)
        self.has_meter_ids = bool(has_value(rows, "meter_id").any())
        series, self.resource_of = resources.series, np.arange(len(resources.ids))
        if self.has_meter_ids:
            series, self.resource_of = self._meters(rows)
        self.grid = ReadingsGrid(rows, channels, series, when)
        self.mw = self.by_resource(self.grid.values("mw"))
        self.has_any = self.by_resource(self.grid.given.sum(axis=1)) > 0
        # A resource has a reading only where each of its meters does.
        self.given = self.grid.given
        if self.has_meter_ids:
            self.given = (self.by_resource(~self.grid.given) == 0) & self.has_any[:, None]

    def _meters(self, rows: pa.Table) -> tuple[Series, np.ndarray]:
        resources, names = self._day.resources, distinct(rows, "meter_id")
        resource = resources.of_rows(rows)
        # A row without a meter_id counts as meter 0.
        meter = np.maximum(positions_in(rows, "meter_id", numbered(names)), -1) + 1
        listed = resource >= 0
        pairs, pair_of_row = np.unique(np.column_stack([resource, meter])[listed], axis=0, return_inverse=True)
        line_of_row = resource.copy()
        line_of_row[listed] = pair_of_row.ravel()
        labels = [resources.ids[r] + (f" meter {names[m - 1]}" if m else "") for r, m in pairs.tolist()]
        has_no_id = pairs[:, 1] == 0
        if mixed := sorted(set(pairs[has_no_id, 0]) & set(pairs[~has_no_id, 0])):
            self._day.refuse_bad_rows(
                f"{some([resources.ids[n] for n in mixed])} has readings both with a meter_id and without one, which "
                "may count the same power twice.\nGive every reading its meter_id, or remove the total."
            )
        return Series(len(pairs), labels.__getitem__, lambda _: line_of_row), pairs[:, 0]

    def hourly(self) -> np.ndarray:
        """Marks, by resource and hour, where each of the resource's meters has one reading for the whole hour."""
        is_shorter = any_in_hour(~self.grid.spread(self.grid.minutes == 60, False))
        return np.asarray((self.by_resource(is_shorter) == 0) & self.has_any[:, None])

    def by_resource(self, by_meter: np.ndarray) -> np.ndarray:
        if not self.has_meter_ids:
            return by_meter
        totals = np.zeros((len(self._day.resources.ids), *by_meter.shape[1:]), np.int64)
        np.add.at(totals, self.resource_of, by_meter)
        return totals

    def by_meter(self, by_resource: np.ndarray) -> np.ndarray:
        return by_resource[self.resource_of] if self.has_meter_ids else by_resource


class Meters:
    """One day's readings. `mw` and `given` are by resource and interval, and `has_any` is by resource.

    `mw` has the generators' hourly readings shaped, so every rule that uses a meter gets the same MW.
    """

    def __init__(self, day: DayReader, when: date | None = None) -> None:
        self._day, self._when = day, when or day.date
        self._own = own = _OwnReadings(day, self._when)
        self.rows, self.mw, self.given, self.has_any = own.grid.rows, own.mw, own.given, own.has_any
        self._loads = np.array([n for n, area in enumerate(day.resources.areas) if area], np.intp)
        if len(self._loads):
            self._add_load_areas()
        self.shaping = Shaping(day, self._when, self.mw, own.hourly()) if has_series(day, self._when) else None
        if self.shaping:
            self.mw = self.shaping.mw

    def check(self) -> None:
        """Judges the rows of the day that is being settled: whose they are, and what they leave out."""
        self._day.resources.check_listed(self._day, self.rows)
        doubt_lone_channels(self._day, self._own.grid, self._own.resource_of)
        if self.shaping:
            self.shaping.check()

    def _add_load_areas(self) -> None:
        day, own, loads = self._day, self._own, self._loads
        names = sorted({day.resources.areas[n] for n in loads})
        keys = numbered(names)
        self._areas = day.grid(METERED_LOAD, Series.named("load_area", names), 1, self._when)
        self._area_of = np.array([keys[day.resources.areas[n]] for n in loads])
        # PJM's row counts as version 1, so a correction of the user's own replaces it.
        is_corrected = own.by_resource(own.grid.values("version") > 1)[loads] > 0
        self._from_area = self._areas.given[self._area_of] & ~is_corrected
        self.mw, self.given, self.has_any = own.mw.copy(), own.given.copy(), own.has_any.copy()
        self.mw[loads] = np.where(self._from_area, self._areas.values("mw")[self._area_of], own.mw[loads])
        self.given[loads] |= self._from_area
        self.has_any[loads] |= self._from_area.any(axis=1)

    def depend_on(self, mask: np.ndarray) -> None:
        """Records that the result rests on whatever readings the cells of `mask` have."""
        self._day.depend_on(self._own.grid, self._own.by_meter(mask))
        if self.shaping:
            self.shaping.depend_on(mask)
        if len(self._loads):
            self._depend_on_areas(mask[self._loads] & self._from_area)

    def require(self, mask: np.ndarray, why: str = "") -> None:
        """Records that the result rests on the cells of `mask`, and refuses the day if any has no reading."""
        self.depend_on(mask)
        missing = mask & ~self.given
        if not missing.any():
            return
        lacking = np.flatnonzero(missing.any(axis=1))
        hint = ""
        if files := self.files_of(int(lacking[0])):
            whose = "Its" if len(lacking) == 1 else f"{self._day.resources.ids[lacking[0]]}'s"
            hint = f"{whose} other readings that day are in {some(files)}. "
        cause = f"no meter data for {self._describe(missing)}{why}.\n{hint}"
        if self._when == self._day.date and np.isin(lacking, self._loads).all():
            self._day.refuse_missing(
                METERED_LOAD, f"{cause}Download hrl_load_metered once PJM has it, or add your own readings."
            )
        else:
            self._day.refuse(f"{cause}Add the missing rows, with 0 if it was offline.")

    def _describe(self, missing: np.ndarray) -> str:
        own, day = self._own, self._day
        if own.has_meter_ids and own.has_any[missing.any(axis=1)].all():
            return day.describe(own.by_meter(missing) & ~own.grid.given, own.grid.series.label, start=own.grid.start)
        return day.describe(missing, day.resources.series.label, start=own.grid.start)

    def files_of(self, resource: int) -> list[str]:
        """Names the files that give the numbered resource's readings."""
        meters = np.flatnonzero(self._own.resource_of == resource)
        sources: list[tuple[Grid, np.integer]] = [(self._own.grid, n) for n in meters]
        if resource in self._loads:
            sources.append((self._areas, self._area_of[np.searchsorted(self._loads, resource)]))
        files: list[str] = []
        for grid, n in sources:
            files += distinct(grid.rows.take(grid.source[n, grid.given[n]]), "file")
        return list(dict.fromkeys(files))

    def _depend_on_areas(self, mask: np.ndarray) -> None:
        day, areas, own = self._day, self._areas, self._own
        used = np.zeros(areas.source.shape, bool)
        np.logical_or.at(used, self._area_of, mask)
        day.depend_on(areas, used)
        unverified = any_in_hour(used & ~areas.values("is_verified", True))

        def say(by_load: np.ndarray) -> str:
            by_area = np.zeros(unverified.shape, bool)
            np.logical_or.at(by_area, self._area_of, by_load)
            where = day.describe(by_area, areas.series.label, PER_HOUR, areas.start)
            files = day.files(areas, any_in_line(by_area))
            loads = some([day.resources.ids[n] for n in self._loads[by_load.any(axis=1)]], most=5)
            return f"PJM has not verified the metered load of {where}, in {files}, which is the meter of {loads}."

        ids = [day.resources.ids[n] for n in self._loads]
        day.doubt_each(doubts.UNVERIFIED_LOAD, ids, unverified[self._area_of] & any_in_hour(mask), say)

        own_is_sound = own.given & (own.by_resource(own.grid.faulty) == 0)
        both = mask & own_is_sound[self._loads] & areas.sound[self._area_of]
        clashes = np.argwhere(both & (own.mw[self._loads] != self.mw[self._loads]))
        if len(clashes):
            n, interval = clashes[0]
            meter = int(np.flatnonzero(own.resource_of == self._loads[n])[0])
            mine, theirs = own.grid.source[meter, interval], areas.source[self._area_of[n], interval]
            clash = conflict(own.grid.rows, mine, areas.rows, theirs, own.grid.describe(meter, interval))
            day.refuse_bad_rows(f"{clash}. Remove your own row, or give it version 2 to correct PJM's.")
