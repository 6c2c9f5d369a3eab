"""Precedence: which of a table's rows speaks for each series and period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR, clock
from pjm_settle_transforms.columns import UNREADABLE, comparable, numbers, value_columns
from pjm_settle_transforms.findings import bad_rows, describe_bad_rows, place
from pjm_settle_transforms.inputs.tables import VERIFIED_FEED
from pjm_settle_transforms.phrases import EXAMPLES
from pjm_settle_transforms.terms import row_minutes

# A row whose version cannot be read might be the latest.
_LATEST = 2**31 - 1
_NOT_VALUES = ("interval", "minutes", "use")


@dataclass(frozen=True)
class Series:
    """The things that a grid has a line for: nodes, resources, units."""

    count: int
    label: Callable[[int], str]
    # The series of each row: its number, NOT_LISTED or UNREADABLE.
    of_rows: Callable[[pa.Table], np.ndarray]


class Grid:
    """Series by period. A fault, which is a bad row or a conflict, matters only where its cell is used."""

    def __init__(self, table: str, rows: pa.Table, series: Series, start: int, end: int, step: int) -> None:
        self.table, self.rows, self.series, self.start, self.step = table, rows, series, start, step
        shape = (series.count, (end - start) // step)
        self.source = np.full(shape, -1, np.int32)
        self.faulty = np.zeros(shape, bool)
        self.used = np.zeros(shape, bool)
        self._rivals: np.ndarray | None = None
        self._orphan_periods = self._orphans = np.zeros(0, np.intp)
        # Bad rows that rank with a cell's own row, so that a message counts them all.
        self._equal_cells = self._equal_rows = np.zeros(0, np.intp)
        if rows.num_rows:
            self._place_rows(end)

    @cached_property
    def given(self) -> np.ndarray:
        """Cells that have a row, sound or not."""
        return self.source >= 0

    @cached_property
    def sound(self) -> np.ndarray:
        return self.given & ~self.faulty

    def values(self, name: str, absent: int | bool = 0) -> np.ndarray:
        return self.spread(numbers(self.rows, name, absent), absent)

    def spread(self, by_row: np.ndarray, absent: int | bool = 0) -> np.ndarray:
        return np.append(by_row, np.array(absent, by_row.dtype))[self.source]

    def used_rows(self) -> pa.Table:
        """In order of series and time, whatever the order of the files."""
        picked = self.source[self.used]
        if self._has_hourly_rows:
            picked = picked[np.diff(picked, prepend=-1) != 0]
            picked = picked[np.sort(np.unique(picked, return_index=True)[1])]
        return self.rows.take(picked)

    def faults(self, mask: np.ndarray) -> list[str]:
        """A message for each kind of fault among the cells of `mask`."""
        bad = self._orphans[mask[:, self._orphan_periods].any(axis=0)]
        hit = mask & self.faulty
        conflicts = []
        if hit.any():
            sources = np.append(self.source[hit], self._equal_rows[hit.reshape(-1)[self._equal_cells]])
            bad = np.append(bad, sources[bad_rows(self.rows)[sources]])
            conflicts = self._describe_conflicts(hit)
        return (describe_bad_rows(self.rows, np.flatnonzero(np.bincount(bad))) if len(bad) else []) + conflicts

    @property
    def orphaned(self) -> np.ndarray:
        """The periods that have a row whose series cannot be read, and so might be anyone's."""
        return np.isin(np.arange(self.source.shape[1]), self._orphan_periods)

    @cached_property
    def _hourly(self) -> np.ndarray:
        if "minutes" not in self.rows.column_names:
            return np.full(self.rows.num_rows, row_minutes(self.table) == 60)
        return numbers(self.rows, "minutes", 5) == 60

    @cached_property
    def _has_hourly_rows(self) -> bool:
        return self.step == 1 and bool(self._hourly.any())

    def _cells(self, rows: np.ndarray, series: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        cells = series * self.source.shape[1] + (numbers(self.rows, "interval")[rows] - self.start) // self.step
        if not self._has_hourly_rows:
            return cells, rows
        hourly = self._hourly[rows]
        # A bad hourly row may stand off the hour.
        spread = (cells[hourly, None] // PER_HOUR * PER_HOUR + np.arange(PER_HOUR)).ravel()
        return np.concatenate([cells[~hourly], spread]), np.concatenate([rows[~hourly], rows[hourly].repeat(PER_HOUR)])

    def _place_rows(self, end: int) -> None:
        series, intervals = self.series.of_rows(self.rows), numbers(self.rows, "interval")
        inside = (intervals >= self.start) & (intervals < end)
        self._orphan_periods, self._orphans = self._cells(np.flatnonzero(inside & (series == UNREADABLE)), 0)
        listed = np.flatnonzero(inside & (series >= 0))
        cells, rows = self._cells(listed, series[listed].astype(np.int64))
        source = self.source.reshape(-1)
        source[cells] = rows
        if np.count_nonzero(source >= 0) < len(cells):
            self._choose(cells, rows)
        if self.rows.column("problem").null_count < self.rows.num_rows:
            self.faulty |= self.spread(bad_rows(self.rows), False)

    def _choose(self, cells: np.ndarray, rows: np.ndarray) -> None:
        rank, bad = _rank(self.table, self.rows), bad_rows(self.rows)
        # Among equals a bad row comes first, so that it is reported, and then a five-minute one.
        order = np.lexsort((~bad[rows], -rank[rows], cells))
        cells, rows = cells[order], rows[order]
        first = np.diff(cells, prepend=-1) > 0
        self.source.reshape(-1)[cells[first]] = rows[first]
        winners = self.source.reshape(-1)[cells]
        equal = ~first & (rank[rows] == rank[winners])
        self._equal_cells, self._equal_rows = cells[equal & bad[rows]], rows[equal & bad[rows]]
        tied = equal & ~bad[winners]
        cells, rows, winners = cells[tied], rows[tied], winners[tied]
        differs = np.zeros(len(rows), bool)
        for name in value_columns(self.rows):
            if name not in _NOT_VALUES:
                values = comparable(self.rows, name)
                differs |= values[rows] != values[winners]
        self._rivals = np.full(self.source.shape, -1, np.int32)
        self._rivals.reshape(-1)[cells[differs]] = rows[differs]
        self.faulty |= self._rivals >= 0

    def _describe_conflicts(self, hit: np.ndarray) -> list[str]:
        if self._rivals is None:
            return []
        series, periods = np.nonzero(hit & (self._rivals >= 0))
        _, first = np.unique(self._rivals[series, periods], return_index=True)
        examples = [
            conflict(self.rows, self.source[n, p], self.rows, self._rivals[n, p], self.describe(n, p))
            for n, p in zip(series[first[:EXAMPLES]], periods[first[:EXAMPLES]], strict=True)
        ]
        if not examples:
            return []
        more = f"; and {len(first) - EXAMPLES:,} more rows do likewise" if len(first) > EXAMPLES else ""
        can_correct = "version" in self.rows.column_names and "feed" not in self.rows.column_names
        cure = "Remove the wrong row" + (", or give the correction a higher version." if can_correct else ".")
        return [f"{'; '.join(examples)}{more}. {cure}"]

    def describe(self, series: int, period: int) -> str:
        return f"{self.series.label(series)} at {clock(self.start + period * self.step, with_day=True)}"


def conflict(rows: pa.Table, n: int, other_rows: pa.Table, other: int, subject: str) -> str:
    return f"{place(rows, n)} and {place(other_rows, other)} give different values for {subject}"


def _rank(table: str, rows: pa.Table) -> np.ndarray:
    """The higher rank wins."""
    rank = np.zeros(rows.num_rows, np.int64)
    if table.endswith(("_lmps", "_reserve_prices")):
        rank += numbers(rows, "minutes", 5) == 5
    if table.endswith("_lmps"):
        rank = (rank * 4 + numbers(rows, "feed", VERIFIED_FEED)) * 2 + numbers(rows, "is_current", True)
    if table == "metered_load":
        rank += numbers(rows, "is_verified", True)
    if "version" in rows.column_names:
        rank = (rank << 32) + numbers(rows, "version", _LATEST)
    return rank
