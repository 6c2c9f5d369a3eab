"""The terminal, the pages and the files take a table's columns from one declaration."""

import pytest

from pjm_settle.presentation.columns import names_of
from pjm_settle.presentation.tables import ChangedLineTable, ComparisonTable
from tests.app.analysis.portfolio import words, write
from tests.app.analysis.retailer import copy_store
from tests.app.workbench.visiting import Visitor
from tests.support import pjm_settle


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (
            ComparisonTable,
            "result month operating_day account position_id line_item pjm_number theirs ours difference statement_rows "
            "leads period compared_with tolerance evidence disputes findings would_explain_it",
        ),
        (
            ChangedLineTable,
            "operating_day version_before version_after account position_id line_item on_pjm_bill amount_before "
            "amount_after change",
        ),
    ],
    ids=["reconcile", "diff"],
)
def test_files_and_frames_keep_their_released_columns(table, names):
    assert names_of(table.columns()) == names.split()


def test_the_terminal_and_the_page_show_the_same_amounts_under_the_same_titles(revised, tmp_path):
    store = copy_store(revised, tmp_path / "store")
    (tmp_path / "inputs").mkdir()
    # The 15th is billed with a fraction of a cent, and the 18th is not settled, so it has no difference to show.
    rows = ("2024-07-15,Acme,1200,7300.125", "2024-07-18,Acme,1200,7200")
    bill = write(tmp_path / "inputs" / "bill.csv", "operating_day,account,line_item,amount", *rows)

    printed = words(pjm_settle("reconcile", bill, "--partial", "--store", store, status=1).stdout)
    assert "Billed Ours Difference" in printed[0]
    assert any("7,300.125 7,200.00 100.125" in line for line in printed)

    visitor = Visitor(tmp_path / "inputs", store)
    page = visitor.get("/reconcile", statement="bill.csv", partial="on")
    titles, *rows = page.tables["differences"]
    first = titles.index("Billed")
    assert [row[first : first + 3] for row in (titles, *rows)] == [
        ["Billed", "Ours", "Difference"],
        ["7,300.125", "7,200.00", "100.125"],
    ]
    assert page.column("incomplete", "Billed") == {"Day-ahead energy": "7,200.00"}
    assert "Billed 7,200.00 Ours not settled" in visitor.get(page.link("Day-ahead energy")).text
