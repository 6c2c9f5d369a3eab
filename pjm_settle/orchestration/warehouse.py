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
BATCH_ROWS = 650_000
# Large days still go two at a time, so that dbt's start is shared.
_FEW_DAYS, _FEW_DAYS_ROWS = 2, 2_500_000
BATCH_DAYS = 125
_BY_INTERVAL, _LARGE_DAY_ROWS = ("settlement_intervals", "prices"), 20_000
_PARQUET = """format parquet, compression zstd, compression_level -3, dictionary_size_limit 1100,
    write_bloom_filter false, row_group_size 61440"""


class BuildFailed(Exception):
    """A model could not be built, or a test found rows."""


def batches(days: Iterable[PreparedDay]) -> Iterator[list[PreparedDay]]:
    batch: list[PreparedDay] = []
    rows = 0
    for day in days:
        batch.append(day)
        rows += (size := sum(part.num_rows for parts in day.staged.values() for part in parts))
        del day
        # The next day is likely to be as large as this one.
        if rows + size > (_FEW_DAYS_ROWS if len(batch) < _FEW_DAYS else BATCH_ROWS) or len(batch) == BATCH_DAYS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


class Warehouse:
    def __init__(self, days: Sequence[Staged], scratch: Path) -> None:
        self._name, self._scratch = uuid.uuid4().hex, scratch
        self.db = duckdb.connect(f":memory:{self._name}/memory")
        self.db.execute(f"set temp_directory = {quoted(scratch / self._name)}")
        self.db.execute("set TimeZone = 'UTC'; set preserve_insertion_order = false; set enable_progress_bar = false")
        # dbt's result for each test that ran, as its structured log gives it.
        self.test_events: list[dict[str, Any]] = []
        self.db.execute(f"set partitioned_write_max_open_files = {BATCH_DAYS + 1}; create schema staged")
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
        (intervals,) = self.db.execute("select count(*) from staged.position_intervals").fetchall()[0]
        for name in TABLES:
            # A statement for each day streams, but costs more than a small day does. One for all buffers its rows.
            singly = name in _BY_INTERVAL and intervals > _LARGE_DAY_ROWS * len(drafts)
            for day, path, count in self._copy_each(name, drafts) if singly else self._copy_all(name):
                if name in counts[day]:
                    raise BuildFailed(f"{name} was written twice for {day}")
                if count:
                    path.rename(drafts[day] / f"{name}.parquet")
                    counts[day][name] = count
        return counts

    def _copy(self, name: str, where: str, target: Path, options: str = "") -> list[tuple]:
        rows = f"select operating_day, {TABLES[name].cast_columns()} from {name} where {where}"
        return self.db.execute(f"copy ({rows}) to {quoted(target)} ({_PARQUET}{options}, return_stats)").fetchall()

    def _copy_each(self, name: str, days: Iterable[date]) -> Iterator[tuple[date, Path, int]]:
        for day in days:
            target = self._scratch / f"{self._name}-{name}-{day}"
            yield day, target, self._copy(name, f"operating_day = '{day}'", target)[0][1]

    def _copy_all(self, name: str) -> Iterator[tuple[date, Path, int]]:
        by_day = ", partition_by (operating_day), write_partition_columns"
        for path, count, *_ in self._copy(name, "true", self._scratch / f"{self._name}-{name}", by_day):
            yield date.fromisoformat(Path(path).parent.name.removeprefix("operating_day=")), Path(path), count


def _together(parts: list[pa.Table]) -> pa.Table:
    # DuckDB scans many tiny chunks slowly, and copying large ones gains nothing.
    return joined(parts) if parts[0].num_rows < 50_000 else pa.concat_tables(parts)


@contextmanager
def warehouse(days: Sequence[Staged], scratch: Path) -> Iterator[Warehouse]:
    opened = Warehouse(days, scratch)
    with opened.db:
        yield opened
