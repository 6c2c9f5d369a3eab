"""Dagster's SQLite event log for a store, which names this module in its dagster.yaml.

Dagster's own class inspects the schema, composes its statements and commits anew for every event. A year's run reports
thousands of assets' days, so this class writes those in bulk.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
from dagster import DagsterEventType, EventLogEntry
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationPlanned
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS, AssetMaterializationPlannedData
from dagster._core.storage.event_log import AssetKeyTable, ConsolidatedSqliteEventLogStorage, SqlEventLogStorageTable
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher

from pjm_settle_orchestration.assets.keys import PUBLISHED
from pjm_settle_orchestration.databases import engine_for

_ADD_EVENT, _ADD_ASSET = SqlEventLogStorageTable.insert(), AssetKeyTable.insert()
_UPDATE_ASSET = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == sqlalchemy.bindparam("key"))
_MOST_HELD = 2_000


class EventLog(ConsolidatedSqliteEventLogStorage):
    """Holds back the events of assets and checks, and writes them in one transaction before any other use."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._held: list[EventLogEntry] = []
        self._writing = threading.RLock()
        self._transaction: sqlalchemy.Connection | None = None
        super().__init__(*arguments, **options)

    @property
    def supports_partition_subset_in_asset_materialization_planned_events(self) -> bool:
        """Has Dagster plan an asset's days in one event. It would otherwise write one for each asset and day."""
        return True

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._writing:
            if self._transaction:
                yield self._transaction
                return
            self._write_held_events()
        with engine_for(self.get_db_path()).begin() as connection:
            yield connection

    def store_event(self, event: EventLogEntry) -> None:
        is_about_an_asset = event.dagster_event_type in ASSET_EVENTS | ASSET_CHECK_EVENTS
        with self._writing:
            self._held += _as_planned(event)
            # An event of no step, such as a sensor's, may have no later event to write it.
            if not is_about_an_asset or not event.step_key or len(self._held) >= _MOST_HELD:
                self._write_held_events()

    def _write_held_events(self) -> None:
        events, self._held = self._held, []
        if not events:
            return
        with engine_for(self.get_db_path()).begin() as connection:
            self._transaction = connection
            try:
                self._write(connection, events)
            finally:
                self._transaction = None

    def _write(self, connection: sqlalchemy.Connection, events: list[EventLogEntry]) -> None:
        of_assets: list[tuple[EventLogEntry, int]] = []
        for event in events:
            event_id = connection.execute(_ADD_EVENT, self._event_to_row(event)).lastrowid
            if event.dagster_event_type in ASSET_CHECK_EVENTS:
                self.store_asset_check_event(event, event_id)
            elif event.dagster_event_type in ASSET_EVENTS and event.get_dagster_event().asset_key:
                of_assets.append((event, event_id))
        if of_assets:
            self._store_asset_event_tags(connection, *zip(*of_assets, strict=True))
        # An asset's own row holds only its latest event of each type.
        latest = {(event.get_dagster_event().asset_key, event.dagster_event_type): (event, n) for event, n in of_assets}
        for (asset, _), (event, event_id) in sorted(latest.items(), key=lambda item: item[1][1]):
            key = asset.to_string() if asset else None
            values = self._get_asset_entry_values(event, event_id, has_asset_key_index_cols=True)
            if values and not connection.execute(_UPDATE_ASSET, values | {"key": key}).rowcount:
                connection.execute(_ADD_ASSET, values | {"asset_key": key})

    @cached_property
    def _tables(self) -> list[str]:
        return sqlalchemy.inspect(engine_for(self.get_db_path())).get_table_names()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        """Polls for new events. Dagster's own watcher waits for the file to change, which an open
        connection prevents.
        """
        return SqlPollingEventWatcher(self)

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._watcher.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        with self._writing:
            self._write_held_events()
        self._watcher.close()
        engine_for(self.get_db_path()).dispose()


def _as_planned(event: EventLogEntry) -> list[EventLogEntry]:
    """Plans `published_days` day by day, so that the UI marks a refused day as failed, and plans each check once.

    Dagster would plan a check for every day of the run, although our checks have one result for all its days.
    """
    planned = event.dagster_event
    if planned and planned.event_type == DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
        check = planned.asset_check_planned_data
        plans: list[Any] = [AssetCheckEvaluationPlanned(asset_key=check.asset_key, check_name=check.check_name)]
    elif planned and planned.is_asset_materialization_planned and planned.asset_key == PUBLISHED:
        days = planned.asset_materialization_planned_data.partitions_subset
        plans = [AssetMaterializationPlannedData(PUBLISHED, day) for day in days.get_partition_keys()] if days else []
    else:
        return [event]
    return [event._replace(dagster_event=planned._replace(event_specific_data=plan)) for plan in plans] or [event]
