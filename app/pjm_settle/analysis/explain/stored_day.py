"""Reads one version's published tables and input rows for the explainers.

A `Row` has an attribute for each column, and `table` for its table's name. Times are interval numbers, and the column
interval_start_utc is called `start`.
"""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cached_property
from types import SimpleNamespace as Row
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.line_items import line_items_in
from pjm_settle.analysis.common.names import node_label
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.calendar import day_bounds, interval_at
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.families.declarations import LineItem

__all__ = ["Row", "RowsByInterval", "StoredDay", "input_rows"]

# The columns that name a position, a node or the like. Rows are fetched by these, and then filtered in memory.
_SUBJECTS = ("position_id", "resource_id", "contract_id", "ftr_id", "unit_code", "pnode_id", "service", "load_area")


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return [_cell(item) for item in value]
    return interval_at(value) if isinstance(value, datetime) else value


def _intervals(row: Row) -> int:
    """Counts the five-minute intervals that an input row covers."""
    if hasattr(row, "minutes"):
        return row.minutes // 5
    return INPUT_TABLES[row.table].row_minutes // 5


def _later_columns(table: str) -> dict[str, Any]:
    """Gives the value to assume for each column that older versions lack."""
    return {column.name: column.default for column in INPUT_TABLES[table].columns if column.added_later}


class RowsByInterval:
    """Looks up the input row of one meter, node or contract that applies in an interval."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows: dict[int, Row] = {}
        # Shorter rows overwrite longer ones. A version keeps only the rows that were used, so a five-minute row inside
        # an hourly row must have outranked it.
        for row in sorted(rows, key=_intervals, reverse=True):
            self._rows |= dict.fromkeys(range(row.start, row.start + _intervals(row)), row)

    def at(self, interval: int) -> list[Row]:
        """Gives a list of the one row that applies, or an empty list."""
        return [self._rows[interval]] if interval in self._rows else []


class StoredDay:
    """Reads one version, and remembers the rows that it has read.

    To explain many positions, name them in `positions`. One query then fetches a table's rows for them all.
    """

    def __init__(self, db: DuckDBPyConnection, store: Store, version: Version, positions: Sequence[str] = ()) -> None:
        self._positions = list(positions)
        self._db, self._views = db, Views(store, [version])
        self.version, self.day, self.manifest = version, version.day, self._views.manifests[0]
        self.start, self.end = day_bounds(version.day)
        self._input_tables = set(self._views.input_tables())
        self._fetched: dict[tuple, list[Row]] = {}
        self._series: dict[tuple, RowsByInterval] = {}
        self._meters: dict[str, list[RowsByInterval]] = {}
        self._resources: dict[str, Row | None] = {}

    def rows(self, table: str, **equal: object) -> list[Row]:
        """Gives the rows of a published table whose columns have the values in `equal`, in order of time."""
        return self._matching(table, False, equal)

    def inputs(self, table: str, **equal: object) -> list[Row]:
        """Does what `rows` does, for an input table that the version keeps."""
        return self._matching(table, True, equal) if table in self._input_tables else []

    def has_rows(self, table: str) -> bool:
        """Tells, without a query, whether a published table has any row in this version."""
        return table in self.manifest.rows

    def _matching(self, table: str, is_input: bool, equal: dict[str, object]) -> list[Row]:
        key = (table, is_input, *equal.items())
        if key not in self._fetched:
            # A query costs far more than a few extra rows, so one query fetches all the rows of a position or a node.
            subject = {name: value for name, value in equal.items() if name in _SUBJECTS}
            if subject != equal:
                rows = self._matching(table, is_input, subject)
                self._fetched[key] = [row for row in rows if equal.items() <= vars(row).items()]
            elif len(subject) == 1 and next(iter(subject.values())) in self._positions:
                self._fetch_every_position(table, is_input, column=next(iter(subject)))
            else:
                self._fetched[key] = self._fetch(table, is_input, {name: [value] for name, value in subject.items()})
        return self._fetched[key]

    def _fetch_every_position(self, table: str, is_input: bool, column: str) -> None:
        for position in self._positions:
            self._fetched[table, is_input, (column, position)] = []
        for row in self._fetch(table, is_input, {column: self._positions}):
            self._fetched[table, is_input, (column, getattr(row, column))].append(row)

    def _fetch(self, table: str, is_input: bool, among: dict[str, list[Any]]) -> list[Row]:
        select = self._views.input_table(table) if is_input else self._views.table(table)
        defaults = {"table": table} | (_later_columns(table) if is_input else {})
        where = " and ".join(f'"{name}" in ({", ".join("?" for _ in values)})' for name, values in among.items())
        parameters = [value for values in among.values() for value in values]
        result = self._db.execute(f"select * from ({select}) where {where or 'true'}", parameters)
        names = ["start" if name == "interval_start_utc" else name for name, *_ in result.description]
        rows = [Row(**defaults | dict(zip(names, map(_cell, row), strict=True))) for row in result.fetchall()]
        return sorted(rows, key=lambda row: getattr(row, "start", 0))

    def series(self, table: str, **equal: object) -> RowsByInterval:
        """Does what `inputs` does, and indexes the rows by interval."""
        key = (table, *equal.items())
        if key not in self._series:
            self._series[key] = RowsByInterval(self.inputs(table, **equal))
        return self._series[key]

    @cached_property
    def line_items(self) -> dict[str, LineItem]:
        return line_items_in(self._views)

    @cached_property
    def day_ahead_suspended(self) -> bool:
        return bool(self.rows("suspensions", market="da"))

    @cached_property
    def _node_names(self) -> dict[int, str]:
        return self._views.node_names()

    def node(self, pnode_id: int) -> str:
        return node_label(pnode_id, self._node_names)

    def in_force(self, rows: Iterable[Row]) -> list[Row]:
        """Keeps the rows whose first_day and last_day include this day. An empty date sets no limit."""

        def holds(row: Row) -> bool:
            first, last = getattr(row, "first_day", None), getattr(row, "last_day", None)
            return (first or self.day) <= self.day <= (last or self.day)

        return [row for row in rows if holds(row)]

    def resource(self, resource_id: str) -> Row | None:
        if resource_id not in self._resources:
            rows = self.in_force(self.inputs("resources", resource_id=resource_id))
            self._resources[resource_id] = rows[0] if rows else None
        return self._resources[resource_id]

    def readings(self, resource_id: str) -> list[Row]:
        """Gives the user's own readings of a resource. A row of two channels gains `mw`, which is their net."""
        channels = self.inputs("meter_channels", resource_id=resource_id)
        if channels and (resource := self.resource(resource_id)):
            for row in channels:
                injected = (row.injection_mw or 0) - (row.withdrawal_mw or 0)
                row.mw = -injected if resource.kind == "load" else injected
        return self.inputs("meters", resource_id=resource_id) + channels

    def meter(self, resource_id: str, interval: int) -> list[Row]:
        """Finds the readings that give a resource's MW: a row for each of its meters, or PJM's row for its load area.

        PJM's row wins, unless the user's own row is a correction with a version above 1.
        """
        if resource_id not in self._meters:
            rows = self.readings(resource_id)
            meters = dict.fromkeys(row.meter_id for row in rows)
            self._meters[resource_id] = [RowsByInterval(r for r in rows if r.meter_id == meter) for meter in meters]
        own = [row for meter in self._meters[resource_id] for row in meter.at(interval)]
        resource = self.resource(resource_id)
        if not resource or not resource.load_area or any(row.row_version > 1 for row in own):
            return own
        return self.series("metered_load", load_area=resource.load_area).at(interval) or own

    def loss_factor(self, resource_id: str, interval: int) -> list[Row]:
        """Finds the zone's loss factor, if the resource is a load whose meter includes losses."""
        resource = self.resource(resource_id)
        if resource and resource.kind == "load" and resource.includes_losses:
            return self.series("loss_factors", zone=resource.zone).at(interval)
        return []

    def day_ahead(self, table: str, interval: int, **equal: object) -> list[Row]:
        """Finds a day-ahead quantity's row. In a day-ahead suspension the quantity is 0, so no row applies."""
        return [] if self.day_ahead_suspended else self.series(table, **equal).at(interval)


def input_rows(
    store: Store, day: date, version: int, table: str, file: str, rows: Sequence[int]
) -> list[dict[str, Any]]:
    """Reads the input rows that a citation names, as the version keeps them."""
    views = Views(store, [store.version(day, version)])
    if table not in views.input_tables() or not rows:
        return []
    numbers = ", ".join(str(int(row)) for row in rows)
    with connection() as db:
        found = db.sql(
            f"""select * exclude (operating_day, version) from ({views.input_table(table)})
            where source_file = {quoted(file)} and source_row in ({numbers}) order by source_row"""
        )
        return [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]
