"""One operating day being prepared: what it has read, and what it has found."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.columns import comparable, joined, value_columns
from pjm_settle_transforms.findings import Findings, describe_cells
from pjm_settle_transforms.precedence import Grid, Series
from pjm_settle_transforms.rulebook import Rulebook
from pjm_settle_transforms.source import Inputs


class Day(Findings):
    def __init__(self, day: date, inputs: Inputs, rules: Rulebook) -> None:
        super().__init__()
        self.date, self.inputs, self.rules = day, inputs, rules
        self.start, self.end = day_bounds(day)
        self.intervals = self.end - self.start
        self.hours = self.intervals // PER_HOUR
        self._grids: list[Grid] = []
        self._kept: dict[str, list[pa.Table]] = defaultdict(list)

    def grid(self, table: str, series: Series, step: int, day: date | None = None) -> Grid:
        """A table laid out over this day, or over another that the rules read."""
        day = day or self.date
        return Grid(table, self.inputs.rows(table, day), series, *day_bounds(day), step)

    def use(self, grid: Grid, mask: np.ndarray | None = None) -> None:
        """The result rests on these cells: a fault in one refuses the day."""
        mask = np.ones(grid.source.shape, bool) if mask is None else mask
        if grid.rows.num_rows:
            self.reject(*grid.faults(mask))
            self.show(grid, mask)

    def show(self, grid: Grid, mask: np.ndarray) -> None:
        """The version keeps the rows of these cells, where they are sound."""
        grid.used |= mask & grid.sound
        if grid not in self._grids:
            self._grids.append(grid)

    def keep(self, table: str, rows: pa.Table) -> None:
        if rows.num_rows:
            self._kept[table].append(rows)

    def describe(self, mask: np.ndarray, label: Callable[[int], str], step: int = 1, start: int | None = None) -> str:
        return describe_cells(mask, label, self.start if start is None else start, step, self.date)

    def used_rows(self) -> dict[str, pa.Table]:
        """The input rows that the day rests on, in an order that depends on their values alone."""
        gridded: dict[str, list[pa.Table]] = defaultdict(list)
        for grid in self._grids:
            if grid.used.any():
                gridded[grid.table].append(grid.used_rows())
        used = {}
        for table in sorted(gridded.keys() | self._kept.keys()):
            parts, kept = gridded.get(table, []), self._kept.get(table, [])
            used[table] = parts[0] if len(parts) == 1 and not kept else _distinct_rows(joined(parts + kept))
        return used


def _distinct_rows(rows: pa.Table) -> pa.Table:
    values = np.array([comparable(rows, name) for name in value_columns(rows)], np.int64)
    order = np.lexsort(values[::-1])
    first = np.ones(len(order), bool)
    first[1:] = (values[:, order[1:]] != values[:, order[:-1]]).any(axis=0)
    return rows.take(order[first])
