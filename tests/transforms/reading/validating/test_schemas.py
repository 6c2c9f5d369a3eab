"""Every declared limit of every table is held by its pandera schema."""

import pyarrow as pa
import pytest
from pandera.errors import SchemaError, SchemaErrors

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.input_rows import SCHEMAS
from pjm_settle_transforms.reading.validating import validation
from pjm_settle_transforms.reading.validating.schemas import as_frame, schema
from pjm_settle_transforms.tables.columns import TEXT


def rows_of(table, changes):
    """One row for each dictionary of changes. Other cells are their column's first choice, or `x`, or 0."""
    choices = {column.name: column.choices for column in INPUT_TABLES[table].columns}
    columns = []
    for field in SCHEMAS[table]:
        if field.name in ("problem", "found"):
            columns.append(pa.nulls(len(changes), TEXT))
        elif field.type == TEXT:
            usual = (choices[field.name] or ["x"])[0]
            columns.append(pa.array([row.get(field.name, usual) for row in changes], pa.string()).dictionary_encode())
        else:
            storage = pa.int32() if field.type == pa.date32() else pa.int64()
            columns.append(pa.array([row.get(field.name, 0) for row in changes], storage).cast(field.type))
    return pa.table(columns, schema=SCHEMAS[table])


def trials(column):
    """Values, each with the words of its problem, or None if it is sound."""
    yield None, None if column.optional or column.added_later else "is empty"
    if column.kind == "choice":
        yield column.choices[-1], None
        yield "other", "is not one of"
    if column.kind == "decimal":
        low, high = (round(limit * 10**column.places) for limit in (column.low, column.high))
        yield from ((low, None), (high, None), (low - 1, "is not between"), (high + 1, "is not between"))


@pytest.mark.parametrize("table", INPUT_TABLES)
def test_each_column_takes_what_it_declares_and_no_more(table):
    columns = INPUT_TABLES[table].columns
    cases = [(column, value, words) for column in columns for value, words in trials(column)]
    (rows,) = validation.validate(table, [rows_of(table, [{column.name: value} for column, value, _ in cases])])
    for (column, value, words), row in zip(cases, rows.to_pylist(), strict=True):
        if words:
            assert column.heading in row["problem"]
            assert words in row["problem"]
            assert row[column.name] is None
        elif row["problem"]:
            # Only a rule across columns may object to a sound value.
            assert row["problem"] in [check.error for check in schema(table).checks], (column.name, value)


@pytest.mark.parametrize("mw", [-1, 10**9 + 1])
def test_bad_rows_are_found_across_pieces_and_slices(mw, monkeypatch):
    monkeypatch.setattr(validation, "BATCH_ROWS", 2)
    pieces = [rows_of("excused", changes) for changes in ([{}, {"mw": None}, {}], [], [{}, {"mw": None}, {"mw": mw}])]
    first, empty, last = (piece["problem"].to_pylist() for piece in validation.validate("excused", pieces))
    assert ([bool(problem) for problem in first], empty) == ([False, True, False], [])
    assert last[0] is None
    assert last[1].startswith("excused_mw is empty")
    assert last[2].startswith("excused_mw is not between 0 and 1,000,000")


def test_a_schema_works_as_any_other_of_panderas():
    schema("ftrs").validate(as_frame(rows_of("ftrs", [{}])))
    with pytest.raises(SchemaError, match="class is not one of"):
        schema("ftrs").validate(as_frame(rows_of("ftrs", [{"class": "Weekends"}])))


def test_a_column_of_the_wrong_type_is_never_passed():
    rows = rows_of("meters", [{}])
    with pytest.raises(SchemaErrors, match="int64"):
        validation.validate("meters", [rows.drop_columns("mw").append_column("mw", pa.array([1.5]))])
