"""A batch's own DuckDB: the staged tables go in, dbt builds and tests the models, and the tables come out."""

import json
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from pjm_settle.orchestration import dbt
from pjm_settle.orchestration.store.tables import TABLES, quoted
from pjm_settle.transforms.columns import joined
from pjm_settle.transforms.prepare import PreparedDay
from pjm_settle.transforms.staged import SCHEMAS, Staged

# A batch is one dbt start. These bound its memory, whatever the length of the range.
BATCH_ROWS = 2_400_000
BATCH_DAYS = 125


class BuildFailed(Exception):
    """A model could not be built, or a test found rows."""


def batches(days: Iterable[PreparedDay]) -> Iterator[list[PreparedDay]]:
    batch: list[PreparedDay] = []
    rows = 0
    for day in days:
        batch.append(day)
        rows += (size := sum(part.num_rows for parts in day.staged.values() for part in parts))
        # The next day is likely to be as large as this one.
        if rows + size > BATCH_ROWS or len(batch) == BATCH_DAYS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


class Warehouse:
    def __init__(self, scratch: Path) -> None:
        self._name, self._scratch = uuid.uuid4().hex, scratch
        self.db = duckdb.connect(f":memory:{self._name}/memory")
        self.db.execute(f"set temp_directory = {quoted(scratch / self._name)}")
        self.db.execute("set TimeZone = 'UTC'; set preserve_insertion_order = false; set enable_progress_bar = false")
        # dbt's result for each test that ran, as its structured log gives it.
        self.test_events: list[dict[str, Any]] = []

    def load(self, days: Sequence[Staged]) -> None:
        self.db.execute("create schema staged")
        for name, schema in SCHEMAS.items():
            parts = [part for day in days for part in day.get(name, [])]
            self.db.from_arrow(_together(parts) if parts else schema.empty_table()).create(f"staged.{name}")

    def run_dbt(self, *arguments: str) -> None:
        from dbt_common.events.functions import msg_to_dict

        def on_event(event: Any) -> None:
            if event.info.name == "LogTestResult":
                self.test_events.append(msg_to_dict(event))

        flags = ["--vars", json.dumps({"database": self._name}), "--no-write-json", "--no-populate-cache"]
        result = dbt.invoke([*arguments, *flags], self._scratch, dbt.parsed_manifest(), on_event)
        if result.exception:
            raise BuildFailed(str(result.exception)) from result.exception
        if not result.success:
            failed = [node for node in result.result if node.status in ("error", "fail")]
            raise BuildFailed("; ".join(f"{node.node.name}: {node.message}" for node in failed))

    def build(self) -> None:
        self.run_dbt("build", "--exclude-resource-type", "unit_test")

    def write_tables(self, drafts: dict[date, Path]) -> dict[date, dict[str, int]]:
        """Write each day's rows of each published table into its folder. A table with no rows has no file."""
        counts: dict[date, dict[str, int]] = {day: {} for day in drafts}
        for name, table in TABLES.items():
            files = self.db.execute(
                f"""copy (select operating_day, {table.cast_columns()} from {name})
                to {quoted(self._scratch / f"{self._name}-{name}")} (
                    format parquet, partition_by (operating_day), write_partition_columns, return_stats,
                    compression zstd, compression_level 1, dictionary_size_limit 4000, row_group_size 61440
                )"""
            ).fetchall()
            for path, count, *_ in files:
                day = date.fromisoformat(Path(path).parent.name.removeprefix("operating_day="))
                if name in counts[day]:
                    raise BuildFailed(f"{name} was written twice for {day}")
                Path(path).rename(drafts[day] / f"{name}.parquet")
                counts[day][name] = count
        return counts


def _together(parts: list[pa.Table]) -> pa.Table:
    # DuckDB scans many tiny chunks slowly, and copying large ones gains nothing.
    return joined(parts) if parts[0].num_rows < 50_000 else pa.concat_tables(parts)


@contextmanager
def warehouse(days: Sequence[Staged], scratch: Path) -> Iterator[Warehouse]:
    opened = Warehouse(scratch)
    try:
        opened.db.execute(f"set partitioned_write_max_open_files = {BATCH_DAYS + 1}")
        opened.load(days)
        yield opened
    finally:
        opened.db.close()
