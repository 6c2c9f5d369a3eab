"""One operating day being prepared: what it has read, what it has found, and what it will hand to dbt."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.acceptance import AcceptedOnDay
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.days import rate_sizes, row_doubts
from pjm_settle_transforms.days.findings import Findings, describe_bad_rows, describe_cells
from pjm_settle_transforms.days.precedence import Grid, Series, latest_of_each
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import (
    NOT_LISTED,
    any_in_hour,
    any_in_line,
    bad_rows,
    distinct,
    distinct_rows,
    is_one_of,
    joined,
    lacks_one_hour,
    mask_of,
    numbered,
    numbers,
    positions_in,
    spanning,
)
from pjm_settle_transforms.tables.declarations import InputTable

if TYPE_CHECKING:
    from pjm_settle_transforms.days.resources import Resources
    from pjm_settle_transforms.portfolio.bilaterals import Bilaterals
    from pjm_settle_transforms.portfolio.quantities import Quantities
    from pjm_settle_transforms.pricing.day_prices import DayPrices
    from pjm_settle_transforms.pricing.history import History
    from pjm_settle_transforms.pricing.market import Market


class Day(Findings):
    # `prepare` fills these in, in this order, before any family reads the day.
    resources: Resources
    quantities: Quantities
    bilaterals: Bilaterals
    market: Market
    prices: DayPrices

    def __init__(self, day: date, history: History) -> None:
        super().__init__(accepted=AcceptedOnDay(history.inputs.accepted_doubts(), day))
        self.date, self.history, self.inputs, self.rules = day, history, history.inputs, history.rules
        self.start, self.end = day_bounds(day)
        self.intervals = self.end - self.start
        self.hours = self.intervals // PER_HOUR
        self.hour_starts = np.arange(self.start, self.end, PER_HOUR)
        self.day_ahead_suspended = bool(mask_of(self.inputs.declared("da"), self.start, self.end).any())
        self.staged = Staged(day)
        # What each family found to settle, by its name.
        self.holdings: dict[str, Any] = {}
        self._grids: list[Grid] = []
        self._kept: dict[str, list[pa.Table]] = defaultdict(list)

    def grid(self, table: str, series: Series, step: int, day: date | None = None) -> Grid:
        """A timed table laid out over this day, or over another that the rules read."""
        day = day or self.date
        return Grid(table, self.inputs.rows(table, day), series, *day_bounds(day), step)

    def grid_by(self, table: InputTable, names: Sequence[str], step: int) -> Grid:
        """A timed table laid out with a line for each of `names`, which are values of its one key column."""
        return self.grid(table.name, Series.named(table.key[0], names), step)

    def resource_grid(self, table: InputTable, step: int, day: date | None = None) -> Grid:
        return self.grid(table.name, self.resources.series, step, day)

    def offers(self, units: Sequence[str], leaving_out: str) -> Grid:
        """The units' offers by hour, without those whose `use` is only `leaving_out`."""
        keys = numbered(units)

        def unit_of(rows: pa.Table) -> np.ndarray:
            return np.where(is_one_of(rows, "use", leaving_out), NOT_LISTED, positions_in(rows, "unit_code", keys))

        return self.grid("offers", Series(len(units), lambda n: f"the offer of {units[n]}", unit_of), PER_HOUR)

    def rows(self, table: InputTable) -> pa.Table:
        """A table's rows for this day, bad ones too."""
        if table.step:
            return self.inputs.rows(table.name, self.date)
        rows = self.inputs.rows(table.name)
        return spanning(rows, table.days[0], table.days[-1], self.date) if rows.num_rows else rows

    def sound(self, rows: pa.Table) -> pa.Table:
        """The sound rows. A bad one refuses the day."""
        bad = bad_rows(rows)
        if not bad.any():
            return rows
        self.refuse_bad_rows(*describe_bad_rows(rows, np.flatnonzero(bad)))
        return rows.filter(~bad)

    def latest(self, rows: pa.Table, key: Sequence[str]) -> pa.Table:
        """The row that speaks for each key, in order of key. A bad row or a conflict refuses the day."""
        latest, conflicts = latest_of_each(self.sound(rows), key)
        self.refuse_bad_rows(*conflicts)
        return latest

    def depend_on(self, grid: Grid, mask: np.ndarray | None = None) -> None:
        """The result rests on these cells: a fault in one refuses the day, and a guess in one is a doubt."""
        if not grid.rows.num_rows:
            return
        mask = np.ones(grid.source.shape, bool) if mask is None else mask
        self.refuse_bad_rows(*grid.faults(mask))
        self.keep_cells(grid, mask)
        row_doubts.doubt_cells(self, grid, mask)

    def depend_on_rows(self, table: InputTable, rows: pa.Table) -> None:
        """The result rests on these sound rows of a table that has no grid."""
        if rows.num_rows:
            self._kept[table.name].append(rows)
            row_doubts.doubt_rows(self, table.name, rows)

    def keep_cells(self, grid: Grid, mask: np.ndarray) -> None:
        """The version keeps the rows of these cells for the record, where they are sound."""
        grid.used |= mask & grid.sound
        if grid not in self._grids:
            self._grids.append(grid)

    def lack(self, table: str, problem: str) -> None:
        """Refuse the day for rows that are missing from one of PJM's tables. It waits if they are not out yet."""
        feed, days = INPUT_TABLES[table].feed, self.inputs.days(table)
        rows = self.inputs.rows(table, self.date)
        has_last_hour = numbers(rows, "interval") >= self.end - PER_HOUR
        if feed and not has_last_hour.any() and not (days and days[-1] > self.date):
            self.wait_for(feed, problem)
        else:
            self.refuse(problem)

    def doubt_one_missing_hour(self, what: str, grid: Grid, ids: Sequence[str]) -> None:
        """Doubt each line of a grid that has every hour but one. `ids` gives each line's position."""
        given = grid.given if grid.step == PER_HOUR else any_in_hour(grid.given)
        self.doubt_missing_hours(what, grid, ids, lacks_one_hour(given)[:, None] & ~given)

    def doubt_missing_hours(self, what: str, grid: Grid, ids: Sequence[str], missing: np.ndarray) -> None:
        """Doubt the hours of the mask `missing`, which have no row in the grid and were taken as 0 MW."""

        def say(part: np.ndarray) -> str:
            where, files = self.describe(part, grid.series.label, PER_HOUR), self.files(grid, any_in_line(part))
            return f"The {what} in {files} has no row for {where}, which was taken as 0 MW."

        self.doubt_each(doubts.MISSING_HOURS, ids, missing, say)

    def doubt_sizes(self, table: InputTable, rows: pa.Table, *names: str, owners: Sequence[str] | None = None) -> None:
        """Doubt a rate in these columns that is far larger or smaller than its usual size."""
        for name in names:
            rate_sizes.doubt_column(self, table, rows, name, owners)

    def doubt_ignored_column(self, table: InputTable, rows: pa.Table, name: str) -> None:
        """Doubt rows that give no line for want of an optional column, if an ignored one may be it."""
        sources = [source for source in distinct(rows, "file") if name in self.inputs.note(source, "IGNORED_COLUMN")]
        if sources:
            row_doubts.doubt_rows(self, table.name, rows.filter(is_one_of(rows, "file", *sources)))

    def describe(self, mask: np.ndarray, label: Callable[[int], str], step: int = 1, start: int | None = None) -> str:
        return describe_cells(mask, label, self.start if start is None else start, step, self.date)

    def files(self, grid: Grid, lines: np.ndarray | list[int]) -> str:
        """Names the files that give some lines of a grid. `lines` is a mask, or the lines' numbers."""
        sources = grid.source[lines]
        return some(distinct(grid.rows.select(["file"]).take(np.unique(sources[sources >= 0])), "file"))

    def used_rows(self) -> dict[str, pa.Table]:
        """The input rows that the day rests on, in an order that depends on their values alone."""
        gridded: dict[str, list[pa.Table]] = defaultdict(list)
        for grid in self._grids:
            if grid.used.any():
                gridded[grid.table].append(grid.used_rows())
        used = {}
        for table in sorted(gridded.keys() | self._kept.keys()):
            parts, kept = gridded.get(table, []), self._kept.get(table, [])
            used[table] = parts[0] if len(parts) == 1 and not kept else distinct_rows(joined(parts + kept))
        return used
