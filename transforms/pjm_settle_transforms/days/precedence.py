"""Decides which row of a table counts for each series and period, where several rows give the same one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR, clock
from pjm_settle_transforms.basics.phrases import EXAMPLES, some
from pjm_settle_transforms.days.findings import describe_bad_rows
from pjm_settle_transforms.tables.columns import (
    NOT_LISTED,
    UNREADABLE,
    bad_rows,
    comparable,
    has_value,
    numbered,
    numbers,
    place,
    positions_in,
    value_columns,
)
from pjm_settle_transforms.tables.declarations import InputTable, Mark
from pjm_settle_transforms.tables.market_tables import SETTLEMENT_FEED, VERIFIED_FEED

# A row whose version cannot be read might be the latest.
_LATEST = 2**31 - 1
_NOT_VALUES = ("interval", "minutes", "use")
# Rows of 5, 15, 30 and 60 minutes.
_ROW_INTERVALS = (1, 3, 6, PER_HOUR)


@dataclass(frozen=True)
class Series:
    """The things that a grid has a line for, such as nodes, resources or units."""

    count: int
    label: Callable[[int], str]
    # Gives each row's line, or NOT_LISTED or UNREADABLE.
    of_rows: Callable[[pa.Table], np.ndarray]

    @classmethod
    def named(cls, column: str, names: Sequence[str]) -> "Series":
        """Makes a line for each of `names`, which are values of a text column."""
        keys = numbered(names)
        return cls(len(names), names.__getitem__, lambda rows: positions_in(rows, column, keys))

    @classmethod
    def of_nodes(cls, nodes: np.ndarray) -> "Series":
        """Makes a line for each node of a sorted array."""

        def of_rows(rows: pa.Table) -> np.ndarray:
            ids = numbers(rows, "pnode_id")
            nearest = np.searchsorted(nodes, ids)
            listed = np.where(np.append(nodes, -1)[nearest] == ids, nearest, NOT_LISTED)
            return np.where(has_value(rows, "pnode_id"), listed, UNREADABLE)

        return cls(len(nodes), lambda n: f"node {nodes[n]}", of_rows)

    @classmethod
    def single(cls, label: str) -> "Series":
        """Makes one line that takes all the rows."""
        return cls(1, lambda _: label, lambda rows: np.zeros(rows.num_rows, np.int32))


class Grid:
    """Lays a table's rows out by series and period. `source` holds the number of each cell's winning row, or -1.

    A cell is `faulty` if its row is bad, or ties with a row that has other values. A fault matters only in a cell that
    the day depends on.
    """

    def __init__(self, table: InputTable, rows: pa.Table, series: Series, start: int, end: int, step: int) -> None:
        self.table, self.rows, self.series, self.start, self.step = table, rows, series, start, step
        shape = (series.count, (end - start) // step)
        self.source = np.full(shape, -1, np.int32)
        self.faulty = np.zeros(shape, bool)
        self.used = np.zeros(shape, bool)
        self._rivals: np.ndarray | None = None
        self._orphan_periods = self._orphans = np.zeros(0, np.intp)
        # The bad rows that tie with a cell's winning row, so that a message can count them all.
        self._equal_cells = self._equal_rows = np.zeros(0, np.intp)
        # Each row that lost to a row of higher rank, and the cell in which it lost, as an index into the flattened
        # grid.
        self.beaten_cells = self.beaten_rows = np.zeros(0, np.intp)
        if rows.num_rows:
            self._place_rows(end)

    @cached_property
    def given(self) -> np.ndarray:
        """Marks the cells that have a row, whether it is sound or not."""
        return self.source >= 0

    @cached_property
    def sound(self) -> np.ndarray:
        return self.given & ~self.faulty

    def values(self, name: str, absent: int | bool = 0) -> np.ndarray:
        """Gives a column's value in each cell, with `absent` in the cells that have no row."""
        return self.spread(numbers(self.rows, name, absent), absent)

    def spread(self, by_row: np.ndarray, absent: int | bool = 0) -> np.ndarray:
        """Takes an array that has a value for each row, and gives each cell the value of its winning row."""
        return np.append(by_row, np.array(absent, by_row.dtype))[self.source]

    def used_rows(self) -> dict[str, pa.Table]:
        """Gives the rows of the used cells, under the name of the input table that they came from."""
        return {self.table.name: self.rows.take(self.used_row_numbers())}

    def used_row_numbers(self) -> np.ndarray:
        """Lists the rows of the used cells, in order of series and time, whatever the order of the files."""
        picked = self.source[self.used]
        if self.has_longer_rows:
            picked = picked[np.diff(picked, prepend=-1) != 0]
            picked = picked[np.sort(np.unique(picked, return_index=True)[1])]
        return picked

    def faults(self, mask: np.ndarray) -> list[str]:
        """Writes a message for each kind of fault among the cells of `mask`."""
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
        """Marks the periods that have a row whose series cannot be read. Such a row might belong to any line."""
        return np.isin(np.arange(self.source.shape[1]), self._orphan_periods)

    @cached_property
    def minutes(self) -> np.ndarray:
        """Gives the length of each row."""
        if "minutes" not in self.rows.column_names:
            return np.full(self.rows.num_rows, self.table.row_minutes, np.int8)
        return numbers(self.rows, "minutes", 5)

    @cached_property
    def has_longer_rows(self) -> bool:
        """Tells whether any row fills several cells."""
        return self.step == 1 and bool((self.minutes > 5).any())

    def differ(self, rows: np.ndarray, others: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """Marks the pairs of numbered rows that differ in any of the named columns."""
        return _differ(self.rows, rows, others, names)

    def _cells(self, rows: np.ndarray, series: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """Gives each cell that the numbered rows fill, and beside it the row that fills it. Shorter rows come first."""
        cells = series * self.source.shape[1] + (numbers(self.rows, "interval")[rows] - self.start) // self.step
        if not self.has_longer_rows:
            return cells, rows
        all_cells, all_rows = [], []
        lengths = self.minutes[rows] // 5
        for length in _ROW_INTERVALS:
            these = lengths == length
            # A bad row may start at a time that is no multiple of its length.
            first_cells = cells[these] // length * length
            all_cells.append((first_cells[:, None] + np.arange(length)).ravel())
            all_rows.append(rows[these].repeat(length))
        return np.concatenate(all_cells), np.concatenate(all_rows)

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
        """Picks the winner of each cell that several rows fill, and records the rows that lost or tied."""
        bad = bad_rows(self.rows)
        ranks = {name: rank[rows] for name, rank in _ranks(self.table.name, self.rows).items()}
        if self.table.name.endswith("_lmps") and bad.any():
            ranks["feed"] = _feed_ranks(cells, ranks["feed"], bad[rows])
        # Among rows of equal rank a bad row comes first, so that it is reported, and then the shortest row.
        order = _sorted_by(cells, *(-rank for rank in ranks.values()), ~bad[rows])
        cells, rows = cells[order], rows[order]
        first = np.diff(cells, prepend=-1) > 0
        self.source.reshape(-1)[cells[first]] = rows[first]
        cells, rows = cells[~first], rows[~first]
        winners = self.source.reshape(-1)[cells]
        winning, losing = order[first][np.cumsum(first) - 1][~first], order[~first]
        equal = np.logical_and.reduce([rank[losing] == rank[winning] for rank in ranks.values()])
        self.beaten_cells, self.beaten_rows = cells[~equal], rows[~equal]
        self._equal_cells, self._equal_rows = cells[equal & bad[rows]], rows[equal & bad[rows]]
        tied = equal & ~bad[winners]
        cells, rows, winners = cells[tied], rows[tied], winners[tied]
        differs = self.differ(rows, winners, [name for name in value_columns(self.rows) if name not in _NOT_VALUES])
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
        n, p = series[0], periods[0]
        cure = _cure(self.rows, self.source[n, p], self._rivals[n, p])
        return [f"{'; '.join(examples)}{more}. {cure}"]

    def describe(self, series: int, period: int) -> str:
        return f"{self.series.label(series)} at {clock(self.start + period * self.step, with_day=True)}"


def conflict(rows: pa.Table, n: int, other_rows: pa.Table, other: int, subject: str) -> str:
    return f"{place(rows, n)} and {place(other_rows, other)} give different values for {subject}"


def latest_of_each(rows: pa.Table, key: Sequence[str]) -> tuple[pa.Table, list[str]]:
    """Picks the winning row for each key of a table without times, in order of key, and describes any ties."""
    if rows.num_rows < 2:
        return rows, []
    keys, ranks = [comparable(rows, name) for name in key], _ranks("", rows).values()
    order = _sorted_by(*keys, *(-rank for rank in ranks))
    first = np.ones(len(order), bool)
    first[1:] = np.logical_or.reduce([np.diff(values[order]) != 0 for values in keys])
    winners, others = order[first][np.cumsum(first) - 1][~first], order[~first]
    tied = np.logical_and.reduce([rank[winners] == rank[others] for rank in ranks])
    winners, others = winners[tied], others[tied]
    clashes = np.flatnonzero(_differ(rows, winners, others, value_columns(rows)))
    messages = []
    if len(clashes):
        pairs = [(winners[n], others[n]) for n in clashes[:EXAMPLES]]
        examples = [conflict(rows, a, rows, b, str(rows.column(key[0])[a].as_py())) for a, b in pairs]
        messages.append(f"{some(examples, total=len(clashes))}. {_cure(rows, *pairs[0])}")
    return rows.take(order[first]), messages


def _cure(rows: pa.Table, n: int, other: int) -> str:
    cure = "Remove the wrong row"
    if "version" in rows.column_names and "feed" not in rows.column_names:
        cure += ", or give the correction a higher version"
    if rows.column("file")[n] == rows.column("file")[other]:
        return f"{cure}."
    return f'{cure}. Or name the right file in pjm-settle.toml: [[files]], with match = "ITS NAME" and prefer = true.'


def _differ(table: pa.Table, rows: np.ndarray, others: np.ndarray, names: Sequence[str]) -> np.ndarray:
    differs = np.zeros(len(rows), bool)
    if len(rows):
        for name in names:
            values = comparable(table, name)
            differs |= values[rows] != values[others]
    return differs


def _sorted_by(*keys: np.ndarray) -> np.ndarray:
    return np.lexsort(keys[::-1])


def _feed_ranks(cells: np.ndarray, feeds: np.ndarray, is_bad: np.ndarray) -> np.ndarray:
    """Ranks a settlement feed's bad price just below the verified feed, where that feed has no sound one for the cell.

    PJM has posted wrong totals in its monthly feed, and downloading that again cures nothing.
    """
    is_settlement = feeds == SETTLEMENT_FEED
    gives_way = is_settlement & is_bad & ~np.isin(cells, cells[is_settlement & ~is_bad])
    return np.where(gives_way, 2 * VERIFIED_FEED - 1, 2 * feeds)


def _ranks(table: str, rows: pa.Table) -> dict[str, np.ndarray]:
    """Gives the ranks that decide between two rows for one cell, the most important first. The higher rank wins."""
    ranks = {"has a value": numbers(rows, "marks") & Mark.EMPTY_VALUE.value == 0}
    if table.endswith(("_lmps", "_prices")) and "minutes" in rows.column_names:
        ranks["is five-minute"] = numbers(rows, "minutes", 5) == 5
    for name, if_unreadable in (("feed", VERIFIED_FEED), ("is_current", True), ("is_verified", True)):
        if name in rows.column_names:
            ranks[name] = numbers(rows, name, if_unreadable)
    if "version" in rows.column_names:
        # A stored row has no version if it was kept before its table had that column.
        ranks["version"] = np.where(bad_rows(rows), numbers(rows, "version", _LATEST), numbers(rows, "version", 1))
    ranks["is preferred"] = numbers(rows, "marks") & Mark.PREFERRED.value != 0
    return {name: rank.astype(np.int64) for name, rank in ranks.items()}
