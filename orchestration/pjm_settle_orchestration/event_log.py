"""Dagster's SQLite event log, over a connection that stays open.

Dagster's own builds an engine, inspects the schema and composes its statements anew for every event, and a year's
backfill writes thousands.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property

import sqlalchemy
from dagster import EventLogEntry
from dagster._core.events import ASSET_EVENTS
from dagster._core.storage.event_log import AssetKeyTable, ConsolidatedSqliteEventLogStorage, SqlEventLogStorageTable

_ADD_EVENT, _ADD_ASSET = SqlEventLogStorageTable.insert(), AssetKeyTable.insert()
_UPDATE_ASSET = AssetKeyTable.update().where(AssetKeyTable.c.asset_key == sqlalchemy.bindparam("key"))


@cache
def _engine(address: str) -> sqlalchemy.Engine:
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": 120}, max_overflow=-1)
    # With a write-ahead log, a power cut can then lose the last events but cannot damage the file.
    sqlalchemy.event.listen(engine, "connect", lambda connection, _: connection.execute("pragma synchronous = normal"))
    return engine


class EventLog(ConsolidatedSqliteEventLogStorage):
    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with _engine(self._conn_string).begin() as connection:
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
        return sqlalchemy.inspect(_engine(self._conn_string)).get_table_names()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables
