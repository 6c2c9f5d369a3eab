"""Writes a priced day's staged rows as Parquet, and gives dbt a run of such days a few at a time.

Prices and MW are not written twice: dbt reads them from the very files that the day's version will keep.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import pyarrow as pa

from pjm_settle_engine.dbt import batch
from pjm_settle_engine.store import format_2
from pjm_settle_engine.store.format_2 import reading
from pjm_settle_engine.store.format_2.encoding import write_table
from pjm_settle_engine.store.queries import parquet
from pjm_settle_transforms.basics.terms import COMPONENTS
from pjm_settle_transforms.days.staged import Staged, schema_of
from pjm_settle_transforms.families import STAGED_TABLES

STAGED_FOLDER = "staged"
_KEPT_BY_THE_VERSION = ("node_prices", *format_2.STAGED)
# DuckDB adds decimals of 18 digits in 128 bits, which is several times slower on the two long tables. The limits on
# inputs leave these shorter types room, and a value that did not fit would be an error.
_SHORTER_TYPES = {
    "node_prices": dict.fromkeys(COMPONENTS, "decimal(15, 6)"),
    "position_intervals": dict.fromkeys(("da_mw", "rt_mw"), "decimal(13, 3)"),
}


def write_staged_rows(staged: Staged, folder: Path) -> None:
    """Writes the staged tables that a version does not keep, beside the files of `write_kept_rows`."""
    (folder / STAGED_FOLDER).mkdir()
    for table, pieces in staged.items():
        if table not in _KEPT_BY_THE_VERSION:
            write_table(pa.concat_tables(pieces), folder / STAGED_FOLDER / f"{table}.parquet")


def folder_for(scratch: Path, day: date) -> Path:
    """Says where a day's files must be for dbt to read them. Format 2's SQL takes the day from the path."""
    return scratch / "days" / str(day) / "v0"


@dataclass(frozen=True)
class DayOnDisk:
    """A priced day whose files are in `folder_for` that day."""

    day: date
    files: frozenset[str]
    # The staged tables that have rows.
    tables: frozenset[str]
    is_whole_market: bool
    bytes_needed: int


class BatchOnDisk:
    """Any number of priced days, in parts that each fit in memory. dbt's macros go through the parts in turn."""

    def __init__(self, scratch: Path, days: Sequence[DayOnDisk]) -> None:
        self.scratch, self._days = scratch, days
        self._parts: list[list[DayOnDisk]] = []
        for day in days:
            if not self._parts or batch.is_full([one.bytes_needed for one in self._parts[-1]]):
                self._parts.append([])
            self._parts[-1].append(day)

    @property
    def parts(self) -> list[list[date]]:
        return [[one.day for one in part] for part in self._parts]

    @property
    def bytes_needed(self) -> int:
        return max(sum(one.bytes_needed for one in part) for part in self._parts)

    @property
    def is_whole_market(self) -> bool:
        return any(one.is_whole_market for one in self._days)

    def tables_of(self, day: date) -> frozenset[str]:
        return next(one.tables for one in self._days if one.day == day)

    def has_rows(self, table: str) -> bool:
        return any(table in one.tables for one in self._days)

    def rows_of_part(self, db: duckdb.DuckDBPyConnection, table: str, part: int) -> duckdb.DuckDBPyRelation:
        days = [one for one in self._parts[part] if table in one.tables]
        no_rows = db.from_arrow(schema_of(STAGED_TABLES[table]).empty_table())
        if not days:
            return no_rows

        def files(name: str) -> list[Path]:
            return [folder_for(self.scratch, one.day) / name for one in days if name in one.files]

        if table == "node_prices":
            rows = f"({reading.node_prices(files)})"
        else:
            rows = parquet(
                files(f"{table}.parquet" if table in format_2.STAGED else f"{STAGED_FOLDER}/{table}.parquet")
            )
        types = dict(zip(no_rows.columns, map(str, no_rows.types), strict=True)) | _SHORTER_TYPES.get(table, {})
        columns = (f'cast("{name}" as {kind}) as "{name}"' for name, kind in types.items())
        return db.sql(f"select {', '.join(columns)} from {rows}")
