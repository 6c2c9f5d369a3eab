"""Dagster's SQLite event log, over a connection that stays open.

Dagster's own builds an engine and inspects the schema for every event, and a year's backfill writes thousands.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage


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

    @cached_property
    def _tables(self) -> list[str]:
        return sqlalchemy.inspect(_engine(self._conn_string)).get_table_names()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables

    def _has_asset_key_index_cols_on_connection(self, conn: Any) -> bool:
        # Only databases from before Dagster 0.12 lack these columns, and this class never opens one.
        return True
