"""A batch is the prepared days that share one start of dbt. It is built in parts, so that its memory stays bounded.

One rule sizes a part: days join it until they need MAX_BYTES, or there are MAX_DAYS of them. A run's days wait on
disk, and are one batch of many parts (see `staged_files`). `verify` and `compare` keep theirs in memory, one part to a
batch.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Protocol

import duckdb
import pyarrow as pa

from pjm_settle_transforms.days.staged import Staged, schema_of
from pjm_settle_transforms.families import STAGED_TABLES

MAX_BYTES = 50_000_000
MAX_DAYS = 125
# dbt makes lines, with their text, from each row that names a position.
_BYTES_OF_LINES = 200
_NAME_POSITIONS = [name for name, table in STAGED_TABLES.items() if "position_id" in schema_of(table).names]


class StagedDays(Protocol):
    """What a warehouse needs of a batch, wherever its rows are."""

    # Where dbt and DuckDB may write.
    scratch: Path

    @property
    def parts(self) -> list[list[date]]: ...

    @property
    def bytes_needed(self) -> int:
        """Estimates the memory that the largest part needs."""

    @property
    def is_whole_market(self) -> bool: ...

    def tables_of(self, day: date) -> Collection[str]:
        """Names the staged tables in which a day has rows."""

    def has_rows(self, table: str) -> bool: ...

    def rows_of_part(self, db: duckdb.DuckDBPyConnection, table: str, part: int) -> duckdb.DuckDBPyRelation: ...


@dataclass
class Batch:
    """Prepared days whose staged rows are in memory. They make one part."""

    scratch: Path
    staged: list[Staged] = field(default_factory=list)

    @property
    def days(self) -> list[date]:
        return [staged.day for staged in self.staged]

    @property
    def parts(self) -> list[list[date]]:
        return [self.days]

    @property
    def bytes_needed(self) -> int:
        return sum(map(bytes_needed, self.staged))

    @property
    def is_whole_market(self) -> bool:
        return any(self.rows("settings").column("whole_market").to_pylist())

    def tables_of(self, day: date) -> Collection[str]:
        return self.staged[self.days.index(day)].keys()

    def rows_of_part(self, db: duckdb.DuckDBPyConnection, table: str, part: int) -> duckdb.DuckDBPyRelation:
        return db.from_arrow(self.rows(table))

    def has_rows(self, table: str) -> bool:
        return any(table in staged for staged in self.staged)

    def rows(self, table: str) -> pa.Table:
        parts = [part for staged in self.staged for part in staged.get(table, [])]
        return pa.concat_tables(parts) if parts else schema_of(STAGED_TABLES[table]).empty_table()


def bytes_needed(day: Staged) -> int:
    return day.bytes + _BYTES_OF_LINES * sum(day.count(table) for table in _NAME_POSITIONS)


def is_full(sizes: Sequence[int]) -> bool:
    """Tells whether days that need so many bytes each fill a part."""
    return len(sizes) >= MAX_DAYS or sum(sizes) >= MAX_BYTES


def batches(days: Iterable[Staged], scratch: Path) -> Iterator[Batch]:
    batch = Batch(scratch)
    for staged in days:
        batch.staged.append(staged)
        if is_full(list(map(bytes_needed, batch.staged))):
            yield batch
            batch = Batch(scratch)
    if batch.staged:
        yield batch
