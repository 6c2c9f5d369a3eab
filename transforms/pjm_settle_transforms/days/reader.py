"""Reads one operating day's rows for the rules, and keeps track of the rows that the day's result rests on."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.acceptance import AcceptedOnDay
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.days import rate_sizes, row_doubts
from pjm_settle_transforms.days.findings import Findings, describe_bad_rows, describe_cells
from pjm_settle_transforms.days.inputs import Inputs
from pjm_settle_transforms.days.precedence import Grid, Series, latest_of_each
from pjm_settle_transforms.days.resources import Resources
from pjm_settle_transforms.days.staged import Staged
from pjm_settle_transforms.rulebook import Rulebook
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
from pjm_settle_transforms.tables.market_tables import OFFERS


class DayReader(Findings):
    """Reads one operating day's rows, and records which of them the day's result rests on.

    Whatever reads a row calls `depend_on` or `depend_on_rows`. Only then can that row refuse the day or raise a doubt.
    """

    def __init__(self, day: date, inputs: Inputs, rules: Rulebook, resources: Resources) -> None:
        super().__init__(accepted=AcceptedOnDay(inputs.accepted_doubts(), day))
        self.date, self.inputs, self.rules, self.resources = day, inputs, rules, resources
        self.start, self.end = day_bounds(day)
        self.intervals = self.end - self.start
        self.hours = self.intervals // PER_HOUR
        self.hour_starts = np.arange(self.start, self.end, PER_HOUR)
        self.day_ahead_suspended = bool(mask_of(self.inputs.declared("da"), self.start, self.end).any())
        self.staged = Staged(day)
        self._grids: list[Grid] = []
        self._kept: dict[str, list[pa.Table]] = defaultdict(list)

    def grid(self, table: InputTable, series: Series, step: int, day: date | None = None) -> Grid:
        """Lays a timed table out over this day, or over another day that the rules read."""
        day = day or self.date
        return Grid(table, self.inputs.rows(table.name, day), series, *day_bounds(day), step)

    def grid_by(self, table: InputTable, names: Sequence[str], step: int) -> Grid:
        """Lays a timed table out with a line for each of `names`, which are values of the table's one key column."""
        return self.grid(table, Series.named(table.key[0], names), step)

    def resource_grid(self, table: InputTable, step: int, day: date | None = None) -> Grid:
        """Lays a timed table out with a line for each resource in force."""
        return self.grid(table, self.resources.series, step, day)

    def offers(self, units: Sequence[str], leaving_out: str) -> Grid:
        """Lays the units' offers out by hour, without the offers whose `use` is `leaving_out`."""
        keys = numbered(units)

        def unit_of(rows: pa.Table) -> np.ndarray:
            return np.where(is_one_of(rows, "use", leaving_out), NOT_LISTED, positions_in(rows, "unit_code", keys))

        return self.grid(OFFERS, Series(len(units), lambda n: f"the offer of {units[n]}", unit_of), PER_HOUR)

    def rows(self, table: InputTable) -> pa.Table:
        """Gives a table's rows for this day, the bad rows too."""
        if table.step:
            return self.inputs.rows(table.name, self.date)
        rows = self.inputs.rows(table.name)
        return spanning(rows, table.days[0], table.days[-1], self.date) if rows.num_rows else rows

    def require_sound(self, rows: pa.Table) -> pa.Table:
        """Refuses the day if any of the rows is bad, and gives the sound rows."""
        bad = bad_rows(rows)
        if not bad.any():
            return rows
        self.refuse_bad_rows(*describe_bad_rows(rows, np.flatnonzero(bad)))
        return rows.filter(~bad)

    def pick_latest(self, rows: pa.Table, key: Sequence[str]) -> pa.Table:
        """Gives the winning row for each key, in order of key. A bad row, or a tie of unequal rows, refuses the day."""
        latest, conflicts = latest_of_each(self.require_sound(rows), key)
        self.refuse_bad_rows(*conflicts)
        return latest

    def depend_on(self, grid: Grid, mask: np.ndarray | None = None) -> None:
        """Records that the result rests on the cells of `mask`. A fault there refuses the day; a guess is a doubt."""
        if not grid.rows.num_rows:
            return
        mask = np.ones(grid.source.shape, bool) if mask is None else mask
        self.refuse_bad_rows(*grid.faults(mask))
        self.keep_cells(grid, mask)
        if marked := row_doubts.marked_rows_of(grid, mask):
            self._doubt_marked_rows(grid.table, marked)
        row_doubts.doubt_beaten_rows(self, grid, mask)

    def depend_on_rows(self, table: InputTable, rows: pa.Table) -> None:
        """Records that the result rests on some sound rows of a table that has no grid."""
        if rows.num_rows:
            self._kept[table.name].append(rows)
            self._doubt_marked_rows(table, rows)

    def _doubt_marked_rows(self, table: InputTable, rows: pa.Table) -> None:
        row_doubts.doubt_marked_rows(self, self.inputs, self.resources, table, rows)

    def keep_cells(self, grid: Grid, mask: np.ndarray) -> None:
        """Has the version keep the sound rows of some cells for the record, although no amount rests on them."""
        grid.used |= mask & grid.sound
        if grid not in self._grids:
            self._grids.append(grid)

    def refuse_missing(self, table: InputTable, problem: str) -> None:
        """Refuses the day for rows that are missing from one of PJM's tables. The day waits if they are not out yet."""
        feed, days = table.feed, self.inputs.days(table.name)
        rows = self.inputs.rows(table.name, self.date)
        has_last_hour = numbers(rows, "interval") >= self.end - PER_HOUR
        if feed and not has_last_hour.any() and not (days and days[-1] > self.date):
            self.wait_for(feed, problem)
        else:
            self.refuse(problem)

    def doubt_one_missing_hour(self, what: str, grid: Grid, ids: Sequence[str]) -> None:
        """Doubts each line of a grid that has every hour but one. `ids` gives each line's position."""
        given = grid.given if grid.step == PER_HOUR else any_in_hour(grid.given)
        self.doubt_missing_hours(what, grid, ids, lacks_one_hour(given)[:, None] & ~given)

    def doubt_missing_hours(self, what: str, grid: Grid, ids: Sequence[str], missing: np.ndarray) -> None:
        """Doubts the hours of the mask `missing`, which have no row in the grid and were taken as 0 MW."""

        def say(part: np.ndarray) -> str:
            where, files = self.describe(part, grid.series.label, PER_HOUR), self.files(grid, any_in_line(part))
            return f"The {what} in {files} has no row for {where}, which was taken as 0 MW."

        self.doubt_each(doubts.MISSING_HOURS, ids, missing, say)

    def doubt_sizes(self, table: InputTable, rows: pa.Table, *names: str, owners: Sequence[str] | None = None) -> None:
        """Doubts each rate in the named columns that is far larger or smaller than its usual size."""
        for name in names:
            rate_sizes.doubt_column(self, table, rows, name, owners)

    def doubt_ignored_column(self, table: InputTable, rows: pa.Table, name: str) -> None:
        """Doubts rows that earn nothing because column `name` is empty, if an ignored column may be that column."""
        sources = [source for source in distinct(rows, "file") if name in self.inputs.note(source, "IGNORED_COLUMN")]
        if sources:
            self._doubt_marked_rows(table, rows.filter(is_one_of(rows, "file", *sources)))

    def describe(self, mask: np.ndarray, label: Callable[[int], str], step: int = 1, start: int | None = None) -> str:
        """Names the series and times of a mask, for a message."""
        return describe_cells(mask, label, self.start if start is None else start, step, self.date)

    def files(self, grid: Grid, lines: np.ndarray | list[int]) -> str:
        """Names the files that give some lines of a grid. `lines` is a mask, or the lines' numbers."""
        sources = grid.source[lines]
        return some(distinct(grid.rows.select(["file"]).take(np.unique(sources[sources >= 0])), "file"))

    def used_rows(self) -> dict[str, pa.Table]:
        """Gives the input rows that the day rests on, by table, in an order that depends on their values alone."""
        gridded: dict[str, list[pa.Table]] = defaultdict(list)
        for grid in self._grids:
            if grid.used.any():
                for table, rows in grid.used_rows().items():
                    gridded[table].append(rows)
        used = {}
        for table in sorted(gridded.keys() | self._kept.keys()):
            parts, kept = gridded.get(table, []), self._kept.get(table, [])
            used[table] = parts[0] if len(parts) == 1 and not kept else distinct_rows(joined(parts + kept))
        return used
