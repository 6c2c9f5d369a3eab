"""Writes a table as a Parquet file, encoded so that it is small and quick to write."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pjm_settle_transforms.tables.columns import TEXT


def _is_stored_as_integer(kind: pa.DataType) -> bool:
    if pa.types.is_decimal(kind):
        return bool(kind.precision <= 18)
    return bool(pa.types.is_integer(kind) or pa.types.is_temporal(kind))


def write_table(rows: pa.Table, path: Path) -> None:
    text = [field.name for field in rows.schema if field.type in (TEXT, pa.string())]
    numeric = [field.name for field in rows.schema if _is_stored_as_integer(field.type)]
    # A column that is declared to have no empty cell is a quarter quicker to write.
    schema = pa.schema(field.with_nullable(rows.column(field.name).null_count > 0) for field in rows.schema)
    # By an open file, since Arrow would take some paths for URLs.
    with path.open("wb") as file:
        pq.write_table(
            pa.Table.from_arrays(rows.columns, schema=schema),
            file,
            compression="zstd",
            compression_level=1,
            use_dictionary=text,
            column_encoding=dict.fromkeys(numeric, "DELTA_BINARY_PACKED"),
            # DuckDB shares a file out among its threads by row groups.
            row_group_size=100_000,
            write_statistics=False,
            store_decimal_as_integer=True,
            store_schema=False,
        )
