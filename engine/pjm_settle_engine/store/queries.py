"""Opens a private DuckDB, and writes paths and rows as SQL. Imports DuckDB, and nothing else heavy."""

import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.errors import SettleError

# These expressions give the day and the version of a row that `parquet` has read from a version's folder.
DAY_OF_FILE = r"cast(regexp_extract(filename, '.*days[/\\]([0-9-]+)[/\\]v[0-9]+[/\\]', 1) as date)"
VERSION_OF_FILE = r"cast(regexp_extract(filename, '.*days[/\\][0-9-]+[/\\]v([0-9]+)[/\\]', 1) as integer)"


def literal_path(path: Path) -> str:
    """Escapes a path, so that DuckDB does not take it for a pattern."""
    # In a pattern it takes a backslash for a separator on any system. It tries a path that fits no file as it stands.
    if os.sep == "/" and "\\" in str(path):
        return str(path)
    return re.sub(r"([*?\[])", r"[\1]", str(path))


def parquet(paths: Sequence[Path], may_differ: bool = False) -> str:
    """Gives the SQL that reads Parquet files. Set `may_differ` if older files lack a column or have other types."""
    listed = ", ".join(quoted(literal_path(path)) for path in paths)
    by_name = ", union_by_name = true" if may_differ else ""
    return f"read_parquet([{listed}], filename = true, hive_partitioning = false{by_name})"


def rows_as_sql(columns: dict[str, str], rows: Iterable[dict[str, Any]]) -> str:
    """Gives a SELECT that yields these rows, with these columns and types. A value that is left out is null."""
    listed, shape = json.dumps(list(rows), default=str), json.dumps([columns])
    return f"select unnest(from_json({quoted(listed)}, {quoted(shape)}), max_depth := 2)"


@contextmanager
def connection() -> Iterator[duckdb.DuckDBPyConnection]:
    """Opens a private DuckDB in memory, which works in UTC and downloads nothing."""
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as spill:
        config = {"autoinstall_known_extensions": "false", "temp_directory": spill}
        with duckdb.connect(config=dict(config)) as db:
            db.execute("set TimeZone = 'UTC'; set enable_progress_bar = false; set python_enable_replacements = false")
            try:
                yield db
            except (duckdb.IOException, duckdb.InvalidInputException) as error:
                raise SettleError(f"{error}\nIf the store's files are at fault, `verify` will name them.") from None
