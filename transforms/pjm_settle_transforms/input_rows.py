"""The Arrow form of each declared input table, and how its rows are hashed and kept in a version.

Numbers are scaled integers, with their decimal places in the field's metadata. Times are intervals (see `calendar`). A
bad row stays in its table, because only the days that would use the row are refused. Its column `problem` holds the
cause and the cure, `found` holds the offending text, and the cells that could not be read are null.
"""

import hashlib
from functools import cache

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import (
    INTERVAL_MICROSECONDS,
    REMARKS,
    TEXT,
    UTC_TIME,
    array,
    comparable,
    distinct,
    utc_column,
    value_columns,
)
from pjm_settle_transforms.tables.declarations import Column, InputTable, Time

_TYPES = {
    "text": TEXT,
    "choice": TEXT,
    "node": pa.int64(),
    "decimal": pa.int64(),
    "day": pa.date32(),
    "time": pa.int32(),
    "flag": pa.bool_(),
    "whole": pa.int32(),
    "small": pa.int8(),
    # 2022 for 2022/2023.
    "delivery_year": pa.int32(),
}
# `row` is the number that the user's editor or spreadsheet shows, and `marks` holds `declarations.Mark`s.
_PROVENANCE = [("row", pa.int32()), ("marks", pa.int16()), ("problem", TEXT), ("found", TEXT)]


def _field(column: Column) -> pa.Field:
    metadata = {}
    if column.kind == "decimal":
        metadata["places"] = str(column.places)
    if column.kind == "time":
        metadata["time"] = "interval"
    return pa.field(column.name, _TYPES[column.kind], metadata=metadata or None)


def _schema(table: InputTable) -> pa.Schema:
    columns = (Time("interval"), *table.columns) if table.step else table.columns
    return pa.schema([*map(_field, columns), *_PROVENANCE])


SCHEMAS: dict[str, pa.Schema] = {name: _schema(table) for name, table in INPUT_TABLES.items()}


def is_timed(table: str) -> bool:
    """Tells whether each row of a table belongs to one operating day, by its interval."""
    return INPUT_TABLES[table].step is not None


@cache
def no_rows(table: str) -> pa.Table:
    """Gives an input table with all its columns and no rows."""
    return SCHEMAS[table].append(pa.field("file", TEXT)).empty_table()


def digest(table: str, rows: pa.Table) -> str:
    """Hashes the values of input rows. The files and row numbers that they came from play no part."""
    unused = [column.name for column in INPUT_TABLES[table].columns if column.added_later and _is_unused(rows, column)]
    hashed = hashlib.sha256()
    for name in value_columns(rows):
        if name not in unused:
            hashed.update(repr((name, rows.field(name).type == TEXT and distinct(rows, name))).encode())
            hashed.update(np.ascontiguousarray(comparable(rows, name)).data)
    return hashed.hexdigest()


def _is_unused(rows: pa.Table, column: Column) -> bool:
    cells = array(rows, column.name)
    return cells.null_count == len(cells) or cells.drop_null().unique().to_pylist() == [column.default]


def _stored_name(field: pa.Field) -> str:
    if b"time" in (field.metadata or {}):
        return "interval_start_utc" if field.name == "interval" else f"{field.name}_utc"
    # Every published table starts with the day's own `version`.
    return {"version": "row_version", "file": "source_file", "row": "source_row"}.get(field.name, field.name)


def as_stored(rows: pa.Table) -> pa.Table:
    """Converts sound input rows to the form that a version keeps, with decimals and times that any SQL engine reads."""
    columns = {}
    for field in rows.schema:
        column, metadata = array(rows, field.name), field.metadata or {}
        if b"places" in metadata:
            column = column.view(pa.decimal64(18, int(metadata[b"places"])))
        elif b"time" in metadata:
            column = utc_column(column)
        if field.name not in REMARKS:
            columns[_stored_name(field)] = column
    return pa.table(columns)


def from_stored(table: str, stored: pa.Table) -> pa.Table:
    """Converts the rows that a version keeps back to the form that the rules read."""
    columns, schema = [], no_rows(table).schema
    for field in schema:
        metadata = field.metadata or {}
        # A version may be older than a column.
        if field.name in REMARKS or _stored_name(field) not in stored.column_names:
            columns.append(pa.nulls(stored.num_rows, field.type))
            continue
        column = array(stored, _stored_name(field))
        if b"places" in metadata:
            column = column.cast(pa.decimal64(18, int(metadata[b"places"]))).view(pa.int64())
        elif b"time" in metadata:
            column = pa.array(column.cast(UTC_TIME).view(pa.int64()).to_numpy() // INTERVAL_MICROSECONDS)
        columns.append(column.cast(field.type))
    return pa.Table.from_arrays(columns, schema=schema)
