"""Applies a table's pandera schema to its rows, and gives each bad row its cause, its cure and what was found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS
from pjm_settle_transforms.input_rows import SCHEMAS
from pjm_settle_transforms.reading.outcome.faults import Faults, decimal_text
from pjm_settle_transforms.reading.validating.schemas import as_frame, row_rules, schema
from pjm_settle_transforms.tables.columns import replace_column
from pjm_settle_transforms.tables.declarations import PRICE_PLACES

__all__ = ["BATCH_ROWS", "schema", "validate"]

BATCH_ROWS = 500_000


@dataclass(frozen=True, order=True)
class _Failure:
    """A check that some rows fail. Failures sort by column, with the row rules last, and a row keeps only the first."""

    place: int
    message: str
    # The columns that the message quotes.
    shown: tuple[str, ...]
    # The column that is made null in the failing rows, if any.
    voids: str = ""


def _failure(table: str, error: SchemaError) -> _Failure:
    names = list(schema(table).columns)
    if error.schema.name == table:
        rule = row_rules(table)[error.check_index]
        return _Failure(len(names) + error.check_index, rule.message, rule.shown, rule.voids or "")
    name = error.schema.name
    return _Failure(names.index(name), error.check.error, (name,), voids=name)


def _failures(table: str, rows: pa.Table) -> Iterator[tuple[_Failure, np.ndarray]]:
    """Yields each check that fails, with the positions of the rows that fail it."""
    checked = schema(table)
    # Pandera would take seconds to list a million empty cells, so a column that has any is excused once they are found.
    for place, (name, column) in enumerate(schema(table).columns.items()):
        if not column.nullable and rows[name].null_count:
            message = f"{column.title} is empty. Fill it, or remove the row."
            yield _Failure(place, message, (name,)), np.flatnonzero(rows[name].is_null())
            checked = checked.update_column(name, nullable=True)
    try:
        # The environment can switch pandera off, and results must not depend on it.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            checked.validate(as_frame(rows), lazy=True, inplace=True)
    except SchemaErrors as report:
        for error in report.schema_errors:
            # A missing column, a wrong type or a check that crashes is the reader's fault, and not a row's.
            if error.reason_code != SchemaErrorReason.DATAFRAME_CHECK:
                raise
            passed = error.check_output
            yield _failure(table, error), passed.index.to_numpy()[~passed.to_numpy(bool)]


def _as_text(rows: pa.Table, name: str, at: np.ndarray) -> pa.Array:
    """Writes a column's values at these positions as a person would read them."""
    values, metadata = rows[name].take(at).combine_chunks(), rows.field(name).metadata or {}
    if b"places" in metadata or name == "energy":
        text = decimal_text(values.fill_null(0).to_numpy(), int(metadata.get(b"places", PRICE_PLACES)))
        return pc.if_else(values.is_valid(), text, "")
    if b"time" in metadata:
        moments = pc.multiply(values.cast(pa.int64()), INTERVAL_SECONDS).cast(pa.timestamp("s"))
        return pc.binary_join_element_wise(moments.cast(pa.string()), "UTC", " ")
    return values.cast(pa.string())


def _quoted(rows: pa.Table, names: tuple[str, ...], at: np.ndarray) -> pa.Array:
    texts = [_as_text(rows, name, at) for name in names]
    return pc.binary_join_element_wise(*texts, " / ", null_handling="replace")


def _with_faults(given: pa.Table, failures: dict[_Failure, np.ndarray]) -> pa.Table:
    """Writes the failures into the rows' `problem` and `found`. A row that had a fault already keeps it."""
    rows, count = given, len(given)
    was_read = given["problem"].is_null().to_numpy()
    faults = Faults(count)
    for failure in sorted(failures):
        fails = failures[failure]
        faults.add(fails & was_read, failure.message, partial(_quoted, given, failure.shown))
        if failure.voids:
            rows = replace_column(rows, failure.voids, rows[failure.voids].take(pa.array(np.arange(count), mask=fails)))
    if faults.groups:
        # Arrow cannot choose between two dictionary columns quickly, so the new texts are put after the old ones.
        chosen = np.where(was_read, np.arange(count) + count, np.arange(count))
        for name, new in zip(("problem", "found"), faults.columns(), strict=True):
            old_then_new = pa.chunked_array([*rows[name].chunks, new]).combine_chunks()
            rows = replace_column(rows, name, old_then_new.take(chosen))
    return rows


def validate(table: str, pieces: Sequence[pa.Table]) -> list[pa.Table]:
    """Returns each piece of a table with its bad rows marked, and with only the table's own columns.

    Pandera costs milliseconds a call, so small pieces are checked together. Large pieces are checked in slices.
    """
    whole = pa.concat_tables(pieces).drop_columns(["row", "problem", "found"])
    failures: dict[_Failure, np.ndarray] = {}
    for start in range(0, len(whole), BATCH_ROWS):
        for failure, at in _failures(table, whole.slice(start, BATCH_ROWS).combine_chunks()):
            failures.setdefault(failure, np.zeros(len(whole), bool))[start + at] = True

    results, start = [], 0
    for rows in pieces:
        end = start + len(rows)
        own = {failure: fails[start:end] for failure, fails in failures.items() if fails[start:end].any()}
        results.append((_with_faults(rows, own) if own else rows).select(SCHEMAS[table].names))
        start = end
    return results
