"""A batch is the prepared days that share one dbt start. Its two long tables wait on disk, so it can hold many."""

import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pjm_settle_engine.background import Background
from pjm_settle_transforms.columns import joined
from pjm_settle_transforms.inputs.tables import TEXT
from pjm_settle_transforms.staged import Staged

# The models only stream these, and never build a join on them.
ON_DISK = ("position_intervals", "node_prices")
# These bound a batch's memory and scratch space, whatever the length of the range.
MAX_ROWS_IN_MEMORY, MAX_ROWS_ON_DISK, MAX_DAYS = 400_000, 10_000_000, 125
_ROWS_PER_FILE, _ROWS_PER_GROUP = 100_000, 61_440
_LARGE_DAY_ROWS, _ROWS_PER_SLICE = 40_000, 120_000


class Batch:
    def __init__(self, scratch: Path) -> None:
        self.folder = scratch / uuid.uuid4().hex
        self.folder.mkdir()
        self.rows_on_disk: dict[date, int] = {}
        self.files: dict[str, list[Path]] = defaultdict(list)
        self._rows_in_memory = 0
        self._parts: dict[str, list[pa.Table]] = defaultdict(list)

    def add(self, staged: Staged, writer: Background) -> None:
        """Takes the day's tables, and leaves `staged` empty."""
        self.rows_on_disk[staged.day] = 0
        while staged:
            name, parts = staged.popitem()
            self._parts[name] += parts
            if name in ON_DISK:
                self.rows_on_disk[staged.day] += _rows(parts)
            else:
                self._rows_in_memory += _rows(parts)
        if any(_rows(self._parts[name]) >= _ROWS_PER_FILE for name in ON_DISK):
            self.spill(writer)

    @property
    def days(self) -> list[date]:
        return list(self.rows_on_disk)

    @property
    def is_full(self) -> bool:
        in_memory, on_disk, days = self._rows_in_memory, sum(self.rows_on_disk.values()), len(self.rows_on_disk)
        return in_memory >= MAX_ROWS_IN_MEMORY or on_disk >= MAX_ROWS_ON_DISK or days >= MAX_DAYS

    def slices(self) -> list[list[date]]:
        """The days in groups whose long tables fit in memory. A statement costs more than a small day does."""
        groups: list[list[date]] = []
        room = 0
        for day, rows in self.rows_on_disk.items():
            if not groups or rows > room or rows > _LARGE_DAY_ROWS:
                groups.append([])
                room = 0 if rows > _LARGE_DAY_ROWS else _ROWS_PER_SLICE
            groups[-1].append(day)
            room -= rows
        return groups

    def spill(self, writer: Background) -> None:
        tables = {}
        for name in ON_DISK:
            if (rows := self.take(name)) is not None:
                self.files[name].append(self.folder / f"{name}-{len(self.files[name])}.parquet")
                tables[self.files[name][-1]] = rows
        writer.start(_write, tables)

    def take(self, name: str) -> pa.Table | None:
        """A table's rows that are in memory, which the batch then lets go of."""
        parts = self._parts.pop(name, None)
        if not parts:
            return None
        # Many tiny chunks are slow to scan, and copying large ones gains nothing.
        return joined(parts) if len(parts) > 2 else pa.concat_tables(parts)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def batches(days: Iterable[Staged], scratch: Path) -> Iterator[Batch]:
    days = iter(days)
    while True:
        batch = Batch(scratch)
        with Background() as writer:
            for staged in days:
                batch.add(staged, writer)
                if batch.is_full:
                    break
            batch.spill(writer)
        if not batch.days:
            batch.discard()
            return
        yield batch


def _rows(parts: list[pa.Table]) -> int:
    return sum(part.num_rows for part in parts)


def _write(tables: dict[Path, pa.Table]) -> None:
    while tables:
        path, rows = tables.popitem()
        with path.open("wb") as file:
            pq.write_table(
                rows,
                file,
                row_group_size=_ROWS_PER_GROUP,
                compression="none",
                use_dictionary=["operating_day", *(field.name for field in rows.schema if field.type == TEXT)],
                # By these a query for one day skips the others.
                write_statistics=["operating_day"],
                store_decimal_as_integer=True,
                store_schema=False,
            )
