"""A batch's own DuckDB: the staged tables go in, dbt builds and tests the models, and the tables come out."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any, Self

import duckdb

from pjm_settle_engine import dbt
from pjm_settle_engine.batch import MAX_DAYS, Batch
from pjm_settle_engine.store.queries import parquet
from pjm_settle_engine.store.tables import TABLES, quoted
from pjm_settle_transforms.staged import SCHEMAS

_SETTINGS = {
    "TimeZone": "UTC",
    "preserve_insertion_order": False,
    # DuckDB would otherwise keep in memory every file that it reads.
    "enable_external_file_cache": False,
    "parquet_metadata_cache": True,
    "partitioned_write_max_open_files": MAX_DAYS + 1,
}
_LONG_TABLES = ("settlement_intervals", "prices")
_PARQUET = """format parquet, compression zstd, compression_level -3, dictionary_size_limit 1100,
    write_bloom_filter false, row_group_size 61440"""


class BuildFailed(Exception):
    """A model could not be built, or a test found rows."""


class Warehouse:
    """Closing it discards its batch."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self._name, self._scratch = batch, batch.folder.name, batch.folder
        self.db = duckdb.connect(f":memory:{self._name}/memory")
        for name, value in (_SETTINGS | {"temp_directory": str(self._scratch / "spill")}).items():
            self.db.execute(f"set global {name} = {quoted(str(value))}")
        self.db.execute("set enable_progress_bar = false; create schema staged")
        # dbt's result for each test that ran, as its structured log gives it.
        self.test_events: list[dict[str, Any]] = []
        self.models: list[str] = []
        for name, schema in SCHEMAS.items():
            if batch.files[name]:
                self.db.execute(f"create view staged.{name} as from {parquet(batch.files[name])}")
            else:
                rows = batch.take(name)
                self.db.from_arrow(schema.empty_table() if rows is None else rows).create(f"staged.{name}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.db.close()
        self.batch.discard()

    def run_dbt(self, *arguments: str) -> None:
        from dbt_common.events.functions import msg_to_dict

        def on_event(event: Any) -> None:
            if event.info.name == "LogTestResult":
                self.test_events.append(msg_to_dict(event))

        flags = ["--vars", json.dumps({"database": self._name}), "--no-write-json", "--no-populate-cache"]
        result = dbt.invoke([*arguments, *flags], self._scratch, dbt.parsed_manifest(), on_event)
        if result.exception:
            raise BuildFailed(str(result.exception)) from result.exception
        self.models = [ran.node.name for ran in result.result if ran.node.resource_type == "model"]
        if not result.success:
            failed = [node for node in result.result if node.status in ("error", "fail")]
            raise BuildFailed("; ".join(f"{node.node.name}: {node.message}" for node in failed))

    def build(self) -> None:
        self.run_dbt("build", "--exclude-resource-type", "unit_test")

    def pieces(self) -> list[tuple[str, list[date]]]:
        """Each published table, with days of it that fit in memory."""
        slices, whole = self.batch.slices(), [self.batch.days]
        return [(name, days) for name in TABLES for days in (slices if name in _LONG_TABLES else whole)]

    def write_tables(self, drafts: dict[date, Path]) -> dict[date, dict[str, int]]:
        """Write each day's rows of each published table into its folder. A table with no rows has no file."""
        jobs = self.pieces()
        counts: dict[date, dict[str, int]] = {day: {} for day in drafts}
        # Two at a time, because one statement leaves a core idle as it starts and ends.
        with ThreadPoolExecutor(2) as pool:
            for (name, _), files in zip(jobs, pool.map(lambda job: self._copy(*job), jobs), strict=True):
                for day, path, count in files:
                    if name in counts[day]:
                        raise BuildFailed(f"{name} was written twice for {day}")
                    path.rename(drafts[day] / f"{name}.parquet")
                    counts[day][name] = count
        return counts

    def _copy(self, name: str, days: list[date]) -> list[tuple[date, Path, int]]:
        """The day, file and row count of each day that has rows. One day streams; several are buffered."""
        alone = len(days) == 1
        options = _PARQUET if alone else f"{_PARQUET}, partition_by (operating_day), write_partition_columns"
        copy = f"copy ({piece_query(name, days)}) to {quoted(self._scratch / f'{name}-{days[0]}')}"
        with self.db.cursor() as cursor:
            cursor.execute("set enable_progress_bar = false")
            written = cursor.execute(f"{copy} ({options}, return_stats)").fetchall()
        return [(days[0] if alone else _day_of(Path(path)), Path(path), count) for path, count, *_ in written if count]


def piece_query(name: str, days: list[date]) -> str:
    """`days` are consecutive ones of a batch."""
    wanted = f"operating_day between '{days[0]}' and '{days[-1]}'"
    return f"select operating_day, {TABLES[name].cast_columns()} from {name} where {wanted}"


def _day_of(partition_file: Path) -> date:
    return date.fromisoformat(partition_file.parent.name.removeprefix("operating_day="))
