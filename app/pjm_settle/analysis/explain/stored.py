"""One version's rows as plain objects, with times as intervals, and the input rows that stand behind them."""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property
from types import SimpleNamespace as Row
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.views import Views
from pjm_settle_transforms.calendar import interval_at
from pjm_settle_transforms.terms import row_minutes

__all__ = ["Row", "Series", "StoredDay"]


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return [_cell(item) for item in value]
    return interval_at(value) if isinstance(value, datetime) else value


def _minutes(row: Row) -> int:
    return getattr(row, "minutes", row_minutes(row.table))


class Series:
    """The input rows of one resource, node or contract, by the interval that each speaks for."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows: dict[int, Row] = {}
        # A version keeps only rows that won somewhere, so a five-minute row has beaten the hourly one around it.
        for row in sorted(rows, key=_minutes, reverse=True):
            self._rows |= dict.fromkeys(range(row.start, row.start + _minutes(row) // 5), row)

    def at(self, interval: int) -> list[Row]:
        return [self._rows[interval]] if interval in self._rows else []


class StoredDay:
    def __init__(self, db: DuckDBPyConnection, store: Store, version: Version) -> None:
        self._db, self._views = db, Views(store, [version])
        self.version, self.day, self.manifest = version, version.day, self._views.manifests[0]
        self._fetched: dict[tuple, list[Row]] = {}
        self._series: dict[tuple, Series] = {}

    def rows(self, table: str, **equal: object) -> list[Row]:
        """A published table's rows with those values. `start` is `interval_start_utc`."""
        if f"{table}.parquet" not in self.manifest.files:
            return []
        return self._fetch(table, self._views.table(table), equal)

    def inputs(self, table: str, **equal: object) -> list[Row]:
        if table not in self._views.input_tables():
            return []
        return self._fetch(table, self._views.input_table(table), equal)

    def series(self, table: str, **equal: object) -> Series:
        if (key := (table, *equal.items())) not in self._series:
            self._series[key] = Series(self.inputs(table, **equal))
        return self._series[key]

    def _fetch(self, table: str, select: str, equal: dict[str, object]) -> list[Row]:
        if (key := (table, *equal.items())) not in self._fetched:
            where = " and ".join(f'"{name}" = ?' for name in equal) or "true"
            result = self._db.execute(f"select * from ({select}) where {where}", list(equal.values()))
            names = ["start" if name == "interval_start_utc" else name for name, *_ in result.description]
            rows = [Row(table=table, **dict(zip(names, map(_cell, row), strict=True))) for row in result.fetchall()]
            self._fetched[key] = sorted(rows, key=lambda row: getattr(row, "start", 0))
        return self._fetched[key]

    @cached_property
    def day_ahead_suspended(self) -> bool:
        return bool(self.rows("suspensions", market="da"))

    def meter(self, resource: str, interval: int) -> list[Row]:
        own = self.series("meters", resource_id=resource).at(interval)
        areas = [row.load_area for row in self.inputs("resources", resource_id=resource) if row.load_area]
        if not areas or (own and own[0].row_version > 1):
            return own
        return self.series("metered_load", load_area=areas[0]).at(interval) or own

    def day_ahead(self, table: str, interval: int, **equal: object) -> list[Row]:
        """A day-ahead quantity's row. A suspension sets the quantity to 0, whatever the row says."""
        return [] if self.day_ahead_suspended else self.series(table, **equal).at(interval)
