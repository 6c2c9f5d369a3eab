"""Writes query results as CSV, Parquet or xlsx. Users' text stays text, and a file is whole or absent."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyRelation

from pjm_settle_engine.files import replacing
from pjm_settle_engine.month_end.records import INDEX
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import is_store
from pjm_settle_transforms.basics.errors import SettleError

_SHEET_ROWS = 1_048_575
_STORE_FOLDERS = ("days", "register", "closes", "disputes", INDEX)
_UTC = "'%Y-%m-%dT%H:%M:%SZ'"


def check_target(path: Path, *suffixes: str) -> None:
    if path.suffix.lower() not in suffixes:
        raise SettleError(f"Cannot tell the format of {path}. End its name with {' or '.join(suffixes)}.")
    if not path.parent.is_dir():
        raise SettleError(f"Cannot write {path}: there is no folder {path.parent}. Create it first.")
    if any(folder.name in _STORE_FOLDERS and is_store(folder.parent) for folder in path.resolve().parents):
        raise SettleError(f"Cannot write {path} among a store's published days and records. Choose another place.")


@contextmanager
def writing(path: Path, *suffixes: str) -> Iterator[Path]:
    """A draft that becomes the user's `--output` file."""
    check_target(path, *suffixes)
    with replacing(path.resolve()) as draft:
        yield draft


def _columns(rows: DuckDBPyRelation) -> list[tuple[str, str, str]]:
    """Each column's place, quoted name and type. A query may use one name twice."""
    named = enumerate(zip(rows.columns, rows.types, strict=True), 1)
    return [(f"#{n}", '"' + name.replace('"', '""') + '"', str(kind)) for n, (name, kind) in named]


def as_text(rows: DuckDBPyRelation, for_spreadsheets: bool = False) -> DuckDBPyRelation:
    """The rows as CSV shows them: times in UTC, and long decimals without their trailing zeros."""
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
    with tempfile.TemporaryDirectory(prefix="pjm-settle-", dir=folder) as scratch:
        path = Path(scratch) / "rows.csv"
        as_text(rows).write_csv(str(path), header=True)
        sys.stdout.flush()
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def save(rows: DuckDBPyRelation, path: Path, name: str, folder: Path | None = None) -> None:
    """Write a .csv, .parquet or .xlsx file. DuckDB writes in `folder` first, if that is all it may touch."""
    with writing(path, ".csv", ".parquet", ".xlsx") as draft:
        if path.suffix.lower() == ".xlsx":
            write_workbook(draft, {name: rows})
            return
        first = folder / "rows" if folder else draft
        if path.suffix.lower() == ".csv":
            as_text(rows, for_spreadsheets=True).write_csv(str(first), header=True, use_tmp_file=False)
        else:
            rows.write_parquet(str(first), compression="zstd", use_tmp_file=False)
        if folder:
            shutil.move(first, draft)


def save_rows(names: Sequence[str], rows: Sequence[Mapping[str, Any]], path: Path, sheet: str) -> None:
    from pjm_settle.presentation.arrow_tables import arrow_table

    with connection() as db:
        save(db.from_arrow(arrow_table(names, rows)), path, sheet)


def write_workbook(path: Path, sheets: Mapping[str, DuckDBPyRelation]) -> None:
    """One sheet for each relation, with real numbers and dates. Times are UTC, as their columns' names say."""
    import xlsxwriter

    for name, rows in sheets.items():
        if (count := len(rows)) > _SHEET_ROWS:
            raise SettleError(f"{name} has {count:,} rows, more than a sheet holds. Ask for fewer days, or for .csv.")
    try:
        with xlsxwriter.Workbook(
            path, {"constant_memory": True, "remove_timezone": True, "nan_inf_to_errors": True}
        ) as book:
            for name, rows in sheets.items():
                _write_sheet(book, name, rows)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _write_sheet(book: Any, name: str, rows: DuckDBPyRelation) -> None:
    sheet, columns = book.add_worksheet(name[:31]), _columns(rows)
    formats = {"DATE": "yyyy-mm-dd", "TIMESTAMP": "yyyy-mm-dd hh:mm", ",2)": "#,##0.00"}
    styles = [
        next((book.add_format({"num_format": f}) for k, f in formats.items() if k in kind), None)
        for *_, kind in columns
    ]
    bold = book.add_format({"bold": True})
    for n, heading in enumerate(rows.columns):
        sheet.set_column(n, n, max(len(heading) + 3, 18 if styles[n] or columns[n][2] == "VARCHAR" else 12))
        sheet.write_string(0, n, heading, bold)
    sheet.freeze_panes(1, 0)
    lists_as_text = (f"{column}::varchar" if kind.endswith("]") else column for column, _, kind in columns)
    cells, row = rows.select(", ".join(lists_as_text)).fetchall(), 0
    for row, values in enumerate(cells, 1):
        for n, value in enumerate(values):
            if isinstance(value, bool):
                sheet.write_boolean(row, n, value)
            elif isinstance(value, int | float | Decimal):
                sheet.write_number(row, n, float(value), styles[n])
            elif isinstance(value, date | datetime):
                sheet.write_datetime(row, n, value, styles[n])
            elif value is not None:
                sheet.write_string(row, n, str(value))
    sheet.autofilter(0, 0, row, len(columns) - 1)
