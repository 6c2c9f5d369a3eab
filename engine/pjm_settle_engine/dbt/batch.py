"""A batch is the prepared days that share one start of dbt.

One rule sizes it: days join a batch until they need MAX_BYTES, or there are MAX_DAYS of them.
A run prepares one batch while it builds and publishes the one before, so its memory does not grow with its days.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pyarrow as pa

from pjm_settle_transforms.days.staged import Staged, schema_of
from pjm_settle_transforms.families import STAGED_TABLES

MAX_BYTES = 80_000_000
# Small days would otherwise wait long to be published.
MAX_DAYS = 125
# dbt makes lines, with their text, from each row that names a position.
_BYTES_OF_LINES = 200
_NAME_POSITIONS = [name for name, table in STAGED_TABLES.items() if "position_id" in schema_of(table).names]


@dataclass
class Batch:
    # Where dbt and DuckDB may write.
    scratch: Path
    staged: list[Staged] = field(default_factory=list)

    @property
    def days(self) -> list[date]:
        return [staged.day for staged in self.staged]

    def has_rows(self, table: str) -> bool:
        return any(table in staged for staged in self.staged)

    def rows(self, table: str) -> pa.Table:
        parts = [part for staged in self.staged for part in staged.get(table, [])]
        return pa.concat_tables(parts) if parts else schema_of(STAGED_TABLES[table]).empty_table()


def bytes_needed(day: Staged) -> int:
    return day.bytes + _BYTES_OF_LINES * sum(day.count(table) for table in _NAME_POSITIONS)


def is_full(days: Sequence[Staged]) -> bool:
    return len(days) >= MAX_DAYS or sum(map(bytes_needed, days)) >= MAX_BYTES


def batches(days: Iterable[Staged], scratch: Path) -> Iterator[Batch]:
    batch = Batch(scratch)
    for staged in days:
        batch.staged.append(staged)
        if is_full(batch.staged):
            yield batch
            batch = Batch(scratch)
    if batch.staged:
        yield batch
