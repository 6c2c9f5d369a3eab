"""Writes tables as CSV, Parquet or xlsx. Users' text stays text, and a file is written whole or not at all."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyRelation

from pjm_settle.presentation.columns import Column, names_of, records
from pjm_settle_engine.files import replacing
from pjm_settle_engine.month_end.records import INDEX
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import is_store
from pjm_settle_transforms.basics.errors import SettleError

_STORE_FOLDERS = ("days", "register", "closes", "statements", "disputes", INDEX)
_UTC = "'%Y-%m-%dT%H:%M:%SZ'"


def check_target(path: Path, *suffixes: str) -> None:
    """Refuses a path that has none of the suffixes, has no folder, or lies among a store's published files."""
    if path.suffix.lower() not in suffixes:
        raise SettleError(f"Cannot tell the format of {path}. End its name with {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise SettleError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if any(folder.name in _STORE_FOLDERS and is_store(folder.parent) for folder in path.resolve().parents):
        raise SettleError(f"Cannot write {path} among a store's published days and records. Choose another place.")


@contextmanager
def writing(path: Path, *suffixes: str) -> Iterator[Path]:
    """Gives a draft to write. The draft replaces the user's file in one step, unless the block raises an error."""
    check_target(path, *suffixes)
    with replacing(path.resolve()) as draft:
        yield draft


def _columns(rows: DuckDBPyRelation) -> list[tuple[str, str, str]]:
    """Gives each column's SQL position, quoted name and type. Positions are needed because a query
    may repeat a name.
    """
    named = enumerate(zip(rows.columns, rows.types, strict=True), 1)
    return [(f"#{n}", '"' + name.replace('"', '""') + '"', str(kind)) for n, (name, kind) in named]


def as_text(rows: DuckDBPyRelation, for_spreadsheets: bool = False) -> DuckDBPyRelation:
    """Formats the rows for CSV: times in UTC, and long decimals without their trailing zeros.

    `for_spreadsheets` puts an apostrophe before text that a spreadsheet would run as a formula.
    """
    columns = []
    for column, name, kind in _columns(rows):
        places = re.fullmatch(r"DECIMAL\(\d+, ?(\d+)\)", kind)
        if kind.startswith("TIMESTAMP WITH TIME ZONE") and kind.endswith("[]"):
            column = f"'[' || array_to_string([strftime(t, {_UTC}) for t in {column}], ', ') || ']'"
        elif kind == "TIMESTAMP WITH TIME ZONE":
            column = f"strftime(make_timestamp(epoch_us({column})), {_UTC})"
        elif places and int(places[1]) > 6:
            column = rf"regexp_replace({column}::varchar, '(\.\d\d\d*?)0+$', '\1')"
        elif kind == "VARCHAR":
            guarded = rf"regexp_replace({column}, '^(\s*[=+@-]|[\t\r])', '''\1')" if for_spreadsheets else column
            column = f"nullif({guarded}, '')"
        columns.append(f"{column} as {name}")
    return rows.select(", ".join(columns))


def print_csv(rows: DuckDBPyRelation, folder: Path | None = None) -> None:
    """Prints the rows as CSV. DuckDB writes them to a file first, inside `folder` if it may write only there."""
    with tempfile.TemporaryDirectory(prefix="pjm-settle-", dir=folder) as scratch:
        path = Path(scratch) / "rows.csv"
        as_text(rows).write_csv(str(path), header=True)
        sys.stdout.flush()
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def save(rows: DuckDBPyRelation, path: Path, name: str, folder: Path | None = None) -> None:
    """Writes a .csv, .parquet or .xlsx file, by the suffix of `path`. `name` names the sheet.

    The connection of the `sql` command may write only in one `folder`, so its file is written there and then copied.
    """
    with writing(path, ".csv", ".parquet", ".xlsx") as draft:
        if path.suffix.lower() == ".xlsx":
            _write_sheet(rows, draft, name)
            return
        written = folder / "rows" if folder else draft
        if path.suffix.lower() == ".csv":
            as_text(rows, for_spreadsheets=True).write_csv(str(written), header=True, use_tmp_file=False)
        else:
            rows.write_parquet(str(written), compression="zstd", use_tmp_file=False)
        if folder:
            shutil.copyfile(written, draft)


def save_rows(columns: Sequence[Column], rows: Iterable[Any], path: Path | None, sheet: str) -> None:
    """Does what `save` does, for the rows of a table that `tables.py` declares. With no `path`, it prints them."""
    from pjm_settle.presentation.arrow_tables import arrow_table

    with connection() as db:
        table = db.from_arrow(arrow_table(names_of(columns), records(columns, rows)))
        if path:
            save(table, path, sheet)
        else:
            print_csv(table)


def _write_sheet(rows: DuckDBPyRelation, path: Path, name: str) -> None:
    from pjm_settle.presentation.sheets import new_workbook, require_room

    # Counting first saves fetching millions of rows that would not fit.
    require_room(name, len(rows))
    cells = []
    for column, _, kind in _columns(rows):
        is_nested = kind.endswith("]") or kind.startswith(("STRUCT", "MAP", "UNION"))
        cells.append(f"{column}::varchar" if is_nested else column)
    with new_workbook(path) as book:
        book.add_table(name, rows.columns, rows.select(", ".join(cells)).fetchall())
