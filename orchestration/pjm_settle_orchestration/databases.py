"""Dagster's SQLite databases for a store: made from blank copies, and used over connections that stay open.

Dagster's own classes check every migration on each start, build an engine for each statement, and put the path into
a URL, where `%` and `?` mean something else.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.schedules import SqliteScheduleStorage

from pjm_settle_engine.files import replacing
from pjm_settle_engine.installation import user_cache

# Where Dagster itself keeps them in its home.
EVENTS, RUNS, TICKS = Path("event_log.db"), Path("history/runs.db"), Path("schedules/schedules.db")


@lru_cache(maxsize=16)
def engine_for(database: str) -> sqlalchemy.Engine:
    """Gives one SQLAlchemy engine for each database, because an engine keeps the statements that it has compiled."""
    address = sqlalchemy.URL.create("sqlite", database=database)
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": 120}, max_overflow=-1)
    # With a write-ahead log, a power cut can then lose the last events but cannot damage the file.
    sqlalchemy.event.listen(engine, "connect", lambda connection, _: connection.execute("pragma synchronous = normal"))
    return engine


class RunStorage(SqliteRunStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(str(Path(config_value["base_dir"]) / RUNS), inst_data)

    @contextmanager
    def connect(self) -> Iterator[sqlalchemy.Connection]:
        with engine_for(self._conn_string).begin() as connection:
            yield connection

    def upgrade(self) -> None:
        self._alembic_upgrade()

    def dispose(self) -> None:
        engine_for(self._conn_string).dispose()


class ScheduleStorage(SqliteScheduleStorage):
    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        return cls(str(Path(config_value["base_dir"]) / TICKS), inst_data)

    @contextmanager
    def connect(self) -> Iterator[sqlalchemy.Connection]:
        engine = engine_for(self._conn_string)
        try:
            with engine.begin() as connection:
                yield connection
        finally:
            # An instance that closes does not close this storage.
            engine.dispose()


def create_databases(home: Path) -> None:
    """Copies blank databases into `home`. Creating them takes a second, so the blanks are kept for each Dagster
    version.
    """
    blanks = user_cache() / f"dagster-{dg.__version__}"
    if all(_is_sqlite(blanks / name) for name in (EVENTS, RUNS, TICKS)):
        _copy(blanks, home)
        return
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as scratch:
        ConsolidatedSqliteEventLogStorage(scratch)
        SqliteRunStorage.from_local(str(Path(scratch) / RUNS.parent))
        SqliteScheduleStorage.from_local(str(Path(scratch) / TICKS.parent))
        _copy(Path(scratch), home)
        # The cache may be read-only.
        with suppress(OSError):
            _copy(Path(scratch), blanks)


def _is_sqlite(path: Path) -> bool:
    """Tells whether a file is as long as its SQLite header says, which is the page size times the number of pages."""
    try:
        content = path.read_bytes()
    except OSError:
        return False
    return 0 < len(content) == int.from_bytes(content[16:18]) * int.from_bytes(content[28:32])


def _copy(source: Path, target: Path) -> None:
    for name in (EVENTS, RUNS, TICKS):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        with replacing(target / name) as draft:
            shutil.copyfile(source / name, draft)
