"""Dagster's SQLite event log for a store, which names this module in its dagster.yaml.

Dagster's own inspects the schema and composes its statements anew for every event, and a backfill writes thousands.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
from dagster import EventLogEntry
from dagster._core.events import ASSET_EVENTS
from dagster._core.storage.event_log import AssetKeyTable, ConsolidatedSqliteEventLogStorage, SqlEventLogStorageTable
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher

from pjm_settle_orchestration.databases import engine_for

_ADD_EVENT, _ADD_ASSET = SqlEventLogStorageTable.insert(), AssetKeyTable.insert()
_UPDATE_ASSET = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == sqlalchemy.bindparam("key"))


class EventLog(ConsolidatedSqliteEventLogStorage):
    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with engine_for(self.get_db_path()).begin() as connection:
            yield connection

    def store_event(self, event: EventLogEntry) -> None:
        if event.dagster_event_type not in ASSET_EVENTS or not event.get_dagster_event().asset_key:
            super().store_event(event)
            return
        row = self._event_to_row(event)
        with self._connect() as connection:
            event_id = connection.execute(_ADD_EVENT, row).lastrowid
            self._store_asset_event_tags(connection, [event], [event_id])
            latest = self._get_asset_entry_values(event, event_id, has_asset_key_index_cols=True)
            if latest and not connection.execute(_UPDATE_ASSET, latest | {"key": row["asset_key"]}).rowcount:
                connection.execute(_ADD_ASSET, latest | {"asset_key": row["asset_key"]})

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
        self._watcher.close()
        engine_for(self.get_db_path()).dispose()
