"""The Arrow form of each declared input table, which every reader produces and every rule consumes.

Numbers are scaled integers, with their decimal places in the field's metadata. Times are intervals (see
`calendar`). A bad row stays in its table, because only the days that would use it are refused: `problem`
holds its cause and cure, `found` the offending text, and the cells that could not be read are null.
"""

import pyarrow as pa

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs.declarations import Column, InputTable, Time

TEXT = pa.dictionary(pa.int32(), pa.string())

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
    """Whether each row belongs to one operating day, by its interval."""
    return INPUT_TABLES[table].step is not None
