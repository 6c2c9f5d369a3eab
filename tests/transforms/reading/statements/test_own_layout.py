"""A statement in our own layout."""

from datetime import date
from decimal import Decimal

import pytest

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.settings.entries import FileSettings
from pjm_settle_transforms.reading.statements.any_layout import read_any_statement
from pjm_settle_transforms.reading.statements.billed_rows import StatementRow
from tests.transforms.reading.support import workbook


def read_statement(path):
    return read_any_statement(path, FileSettings(path.name)).rows


def test_statements(tmp_path):
    path = tmp_path / "bill.xlsx"
    rows = [
        [date(2024, 7, 16), None, "A", 1200.0, 0.1 + 0.2, "007"],
        [None, "Jul-24", "B", "hedge", "($1,200.50)", None],
    ]
    path.write_bytes(
        workbook(Bill=[["Operating Day", "Month", "Account", "Line Item", "Amount", "Position ID"], *rows])
    )
    assert read_statement(path) == [
        StatementRow(2, date(2024, 7, 16), None, "A", "1200", "007", Decimal("0.30"), "bill.xlsx"),
        StatementRow(3, None, date(2024, 7, 1), "B", "hedge", None, Decimal("-1200.50"), "bill.xlsx"),
    ]
    months = ["2024-07", "7/2024", "202407", "July 2024", "7/1/2024", "45474"]
    path.write_text("month,account,line_item,amount\n" + "".join(f"{month},A,1200.0,1\n" for month in months))
    assert {(row.month, row.line_item) for row in read_statement(path)} == {(date(2024, 7, 1), "1200")}


def test_a_statements_problems_are_reported_together(tmp_path):
    path = tmp_path / "bill.csv"
    path.write_text("month,account,line_item,amount\n2024-13,A,1200,1\n2024-07,A,1200,TBD\n2024-07,,1200,1\n")
    with pytest.raises(SettleError, match=r"(?s)row 2 \('2024-13'\).*row 3 \('TBD'\).*row 4: account is empty"):
        read_statement(path)
