"""Files that are not inputs, and small files that would take too much memory to read."""

import gzip
import io
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from tests.transforms.reading.support import (
    METER,
    TIME,
    T,
    workbook,
    zipped,
)


def test_what_is_passed_over_is_named(read):
    plan = [["Time", "Resource", "DA MW"], [datetime(2024, 7, 16), "G", 5], [datetime(2024, 7, 16, 1), "G", 5]]
    log = [["Changed", "Rows"], [datetime(2024, 7, 16), 24], [datetime(2024, 7, 17), 24]]
    book = workbook(Data=[METER.strip().split(","), [T, "G", 1]], Plan=plan, Log=log)
    bill = "Monthly Billing Statement\nCustomer Account:,Acme\nCHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE,AMOUNT\n"
    members = {"b.xlsx": book, "a.pdf": "", "ours.csv": "month,account,line_item,amount\n", "pjm.csv": bill}
    file = read.file(zipped(members), "z.zip")
    assert (file.problems, len(file.parts)) == ([], 1)
    assert [(passed.source, passed.message[:11], passed.days) for passed in file.passed_over] == [
        ("z.zip:a.pdf", "a document ", []),
        ("z.zip:b.xlsx:Plan", "it has no h", ["2024-07-16"]),
        ("z.zip:b.xlsx:Log", "it has no h", []),
        ("z.zip:ours.csv", "a statement", []),
        ("z.zip:pjm.csv", "a statement", []),
    ]


def book_with(cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, METER.strip().split(","))
        for row, column, value in cells:
            sheet.write(row, column, value)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: book_with((row, 1, "x" * 32_000) for row in range(1, 3000)), "64 MiB of long texts"),
        (lambda: book_with([(1_048_575, 27, 1)]), "stray cell"),
        (lambda: gzip.compress(b"[" + b"{}," * 500_000 + b"{}]"), "nearly all empty"),
        (lambda: '{"items": ' + "[" * 50_000, "nested too deeply"),
        (lambda: "title\n" * 70 + METER, "header is in row 71"),
        (lambda: workbook(Data=[["title"]] * 70 + [METER.strip().split(",")]), "header is in row 71"),
        (lambda: '<?xml version="1.0"?><feed/>', "skip = true"),
    ],
)
def test_small_files_that_would_be_costly_or_puzzling(read, make, cause):
    assert cause in read.stop(make())


def test_a_long_text_in_every_row_of_a_parquet_file_is_not_copied_whole(read):
    notes = pa.DictionaryArray.from_arrays([0] * 100, ["x" * 50_000])
    stream = io.BytesIO()
    pq.write_table(pa.table({TIME: [T] * 100, "resource_id": notes, "meter_mw": [1] * 100, "n": [[1]] * 100}), stream)
    assert {len(name) for name in read(stream.getvalue(), "meters", "resource_id")} == {500}
