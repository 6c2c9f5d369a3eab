"""Meter readings: the user's own, and PJM's metered load for the loads that name an area."""

from datetime import date

import numpy as np

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.columns import distinct, numbered, positions_in
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families.resources import Resources
from pjm_settle_transforms.phrases import some
from pjm_settle_transforms.precedence import Series, conflict


class Meters:
    """One day's readings, by resource and interval."""

    def __init__(self, day: Day, resources: Resources, when: date | None = None) -> None:
        self._day, self._resources = day, resources
        self.own = day.grid("meters", resources.series, 1, when)
        self.mw, self.given = self.own.values("mw"), self.own.given.copy()
        self._loads = np.array([n for n, area in enumerate(resources.areas) if area], np.intp)
        if len(self._loads):
            names = sorted({resources.areas[n] for n in self._loads})
            keys = numbered(names)
            series = Series(len(names), names.__getitem__, lambda rows: positions_in(rows, "load_area", keys))
            self._areas = day.grid("metered_load", series, 1, when)
            self._area_of = np.array([keys[resources.areas[n]] for n in self._loads])
            self._area_mw = self._areas.values("mw")[self._area_of]
            # PJM's row counts as version 1, so a correction of the user's own replaces it.
            self._from_area = self._areas.given[self._area_of] & (self.own.values("version")[self._loads] <= 1)
            self.mw[self._loads] = np.where(self._from_area, self._area_mw, self.mw[self._loads])
            self.given[self._loads] |= self._from_area

    def rely_on(self, mask: np.ndarray) -> None:
        self._day.use(self.own, mask)
        if len(self._loads):
            self._rely_on_areas(mask[self._loads] & self._from_area)

    def require(self, mask: np.ndarray, why: str = "") -> None:
        self.rely_on(mask)
        missing = mask & ~self.given
        if missing.any():
            day, first = self._day, int(np.flatnonzero(missing.any(axis=1))[0])
            files = self._files_of(first)
            whose = "Its" if missing.any(axis=1).sum() == 1 else f"{self._resources.ids[first]}'s"
            hint = f"{whose} other readings that day are in {some(files)}. " if files else ""
            day.refuse(
                f"no meter data for {day.describe(missing, self.own.series.label, start=self.own.start)}{why}.\n"
                f"{hint}Add the missing rows, with 0 if it was offline."
            )

    def _files_of(self, resource: int) -> list[str]:
        sources = [(self.own, resource)]
        if resource in self._loads:
            sources.append((self._areas, int(self._area_of[np.searchsorted(self._loads, resource)])))
        return [f for grid, n in sources for f in distinct(grid.rows.take(grid.source[n, grid.given[n]]), "file")]

    def _rely_on_areas(self, mask: np.ndarray) -> None:
        day, areas = self._day, self._areas
        used = np.zeros(areas.source.shape, bool)
        np.logical_or.at(used, self._area_of, mask)
        day.use(areas, used)
        unverified = used & ~areas.values("is_verified", True)
        if unverified.any():
            where = day.describe(unverified[:, ::PER_HOUR], areas.series.label, PER_HOUR, areas.start)
            day.warn(f"PJM has not verified the metered load of {where}.", provisional=True)
        both = mask & self.own.sound[self._loads] & areas.sound[self._area_of]
        for n, interval in np.argwhere(both & (self.own.values("mw")[self._loads] != self._area_mw))[:1]:
            load = self._loads[n]
            mine, theirs = self.own.source[load, interval], areas.source[self._area_of[n], interval]
            clash = conflict(self.own.rows, mine, areas.rows, theirs, self.own.describe(load, interval))
            day.reject(f"{clash}. Remove your own row, or give it version 2 to correct PJM's.")
