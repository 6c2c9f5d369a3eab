"""PJM's own statement, as downloaded and as spreadsheets save it again."""

import csv
import gzip
import io
import zipfile
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.files import read_files
from pjm_settle_transforms.reading.settings.entries import FileSettings
from pjm_settle_transforms.reading.statements.any_layout import read_any_statement

HEADING = """Report Name:,Monthly Billing Statement
Customer Account:,Acme, LLC
Customer Code:,ACME
Customer ID:,99999
Issued:,03/07/2025 10:00:00
Billing Period Start Date:,02/01/2025
Billing Period End Date:,02/28/2025
Invoice Number:,77
Invoice Due Date:,03/14/2025

"""
MONTHLY = f"""{HEADING}CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
1200,,Day-ahead Energy,,1814400.00
1205,A,Balancing Energy,12/01/2024,-412.18
1301,,Schedule 9-1, Control Area, Administration,,16800.50
,,Total Charges,,1830788.32

CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
2220,,"Losses, Transmission",,32928.00
,,Total Credits,,32928.00

,,Monthly Billing Net Total,,1797860.32
,,Previous Weekly Billing Net Total,,5.00
,,Total Due,,1797855.32
End of Report
"""


def read(tmp_path, content, name="bill.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    (statement,) = read_any_statement(path, FileSettings(name)).pjms
    return replace(statement, source="", rows=[replace(row, row=0) for row in statement.rows])


def resaved(change=str, delimiter=",", margin=0):
    """As Excel writes it: every row as wide as the widest."""
    rows = list(csv.reader(io.StringIO(MONTHLY)))
    text = io.StringIO()
    cells = ([""] * margin + [change(cell) for cell in row] + [""] * (7 - len(row)) for row in rows)
    csv.writer(text, delimiter=delimiter).writerows(cells)
    return text.getvalue()


def amounts_as(write):
    return lambda cell: write(Decimal(cell)) if cell[-3:-2] == "." else cell


def typed(cell):
    for kind in (float, lambda text: datetime.strptime(text, "%m/%d/%Y")):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell or None


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Our notes"])
    sheet = book.create_sheet("February")
    for row in csv.reader(io.StringIO(MONTHLY)):
        sheet.append([typed(cell) for cell in row])
    book.save(saved)
    return saved.getvalue()


def zipped():
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("bill.pdf", b"%PDF-1.4\0")
        archive.writestr("logo.png", b"\x89PNG\0\0")
        archive.writestr("bill.csv", MONTHLY)
    return saved.getvalue()


def test_a_monthly_statement_is_read_by_position(tmp_path):
    statement = read(tmp_path, MONTHLY)
    assert (statement.account, statement.customer_code, statement.invoice) == ("Acme, LLC", "ACME", "77")
    assert (statement.first_day, statement.last_day) == (date(2025, 2, 1), date(2025, 2, 28))
    assert [(row.number, row.name, row.adjusts, str(row.amount), row.is_credit) for row in statement.rows] == [
        ("1200", "Day-ahead Energy", None, "1814400.00", False),
        ("1205", "Balancing Energy", date(2024, 12, 1), "-412.18", False),
        ("1301", "Schedule 9-1, Control Area, Administration", None, "16800.50", False),
        ("2220", "Losses, Transmission", None, "32928.00", True),
    ]


FORMS = {
    "other labels": MONTHLY.replace("Billing Period", "Bill").replace("Total Charges", "Sum of charges"),
    "padded": resaved(),
    "pasted at C1": resaved(margin=2),
    "short dates and numbers": resaved(lambda cell: cell.replace("/01/", "/1/").lstrip("0").removesuffix(".00")),
    "accounting": resaved(amounts_as(lambda n: f" $({-n:,})" if n < 0 else f" ${n:,} ")),
    "decimal commas": resaved(amounts_as(lambda n: str(n).replace(".", ",")), ";"),
    "unicode text": resaved(delimiter="\t").encode("utf-16"),
    "a title": "Checked,yes\n\n" + MONTHLY,
    "xlsx": workbook(),
    "gzip": gzip.compress(MONTHLY.encode()),
    "zip": zipped(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_statement_saved_another_way_reads_the_same(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == read(tmp_path, MONTHLY)


@pytest.mark.parametrize("totals", [("", ""), (",Total Charges,7.50\n", ",,Total Credits,,2.00\n,Net Total,5.50\n")])
def test_a_weekly_statement_has_three_cells_and_its_own_period(tmp_path, totals):
    text = HEADING.replace("02/28", "02/12") + "CHARGES,NAME,AMOUNT\n1200,Energy,5.00\n1301,9-1, Control, Admin,2.50\n"
    statement = read(tmp_path, f"{text}{totals[0]}CREDITS,NAME,AMOUNT\n2220,Losses,2.00\n{totals[1]}")
    assert statement.last_day == date(2025, 2, 12)
    assert [(row.number, str(row.amount), row.is_credit) for row in statement.rows] == [
        ("1200", "5.00", False),
        ("1301", "2.50", False),
        ("2220", "2.00", True),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1814400.00", "1814400.01", "row 15: Total Charges is 1,830,788.32, but the charges above it add up to"),
        ('2220,,"Losses, Transmission",,32928.00\n', "", "Total Credits is 32,928.00, but the credits above it add"),
        ("1797860.32", "1797860.33", "row 21: Monthly Billing Net Total is 1,797,860.33, but the charges less the"),
        (MONTHLY[MONTHLY.index(",,Total Charges") :], "", "its charges have no total, so it is cut off"),
        (MONTHLY[MONTHLY.index("CREDITS") :], "", "it ends after its charges"),
        ("End of Report", MONTHLY, "CHARGES comes a second time"),
        ("End of Report", "1100,,Network,,5.00", "line 1100 stands below a total"),
        ("12/01/2024", "", "row 13: this adjustment does not name the period"),
        ("12/01/2024", "03/01/2025", "row 13: it adjusts 2025-03-01, which is after"),
        ("1205,A", "1205,X", "row 13: the second cell is 'X'"),
        (",,1814400.00", ",,1814400.00,checked", "row 12: the last cell but one"),
        (",,1814400.00", ",,", "row 12: line 1200 has no amount"),
        ("16800.50", "16.800", "row 14: the amount '16.800' is not in dollars and cents"),
        ("02/28/2025", "28/02/2025", "row 6: the billing period"),
        ("Start Date:,02/01/2025", "Start Date:,2025-01-02", "A spreadsheet may have changed the dates"),
        ("Customer ID:,99999\n", "", "nine rows of label and value above CHARGES, not 8"),
        ("CHARGES,ADJ,BILLING", "ADJ,CHARGES,BILLING", "row 11: CHARGES is not the first cell"),
    ],
)
def test_a_statement_that_is_not_whole_is_refused(tmp_path, old, new, message):
    with pytest.raises(SettleError, match=r"^bill\.csv") as refusal:
        read(tmp_path, MONTHLY.replace(old, new, 1))
    assert message in str(refusal.value)


def test_our_layout_may_name_the_month_that_a_row_adjusts(tmp_path):
    path = tmp_path / "bill.csv"
    path.write_text("account,month,line_item,amount,adjusts\nCharges,2025-03,1200,5\nAcme,2025-03,1200,6,Jan-25\n")
    found = read_any_statement(path, FileSettings(path.name))
    assert ([row.adjusts for row in found.rows], found.pjms) == ([None, date(2025, 1, 1)], [])
    path.write_text("month,account,line_item,amount,adjusts\n2025-03,Acme,1200,6,yes\n")
    with pytest.raises(SettleError, match=r"row 2 .*adjusts is not a month"):
        read_any_statement(path, FileSettings(path.name))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (MONTHLY, True),
        ("month,account,line_item,amount\n2025-03,A,1200,5\n", True),
        ("datetime_beginning_ept,account,line_item,mw,price,amount\n2025-03-01 00:00,A,1200,1,5,5\n", True),
        ("operating_day,account,1200,da_loss\n2025-03-01,A,5,1\n", True),
        ("account,line_item,3/1/2025,3/2/2025\nA,1200,5,1\n", True),
        ("resource_id,account\n", False),
        ("date,account,2024,2025\n2025-03-01,A,5,1\n", False),
    ],
)
def test_a_statement_is_told_from_an_input(tmp_path, text, expected):
    (tmp_path / "file.csv").write_text(text)
    (file,) = read_files([(tmp_path / "file.csv", "file.csv")])
    assert [passed.message for passed in file.passed_over] == ["a statement, which is for `reconcile`"] * expected
    assert bool(file.problems) is not expected


PADDED = (MONTHLY + ",,,,\n" * 900_000).encode()


def zip_of(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def with_a_far_cell():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(MONTHLY)):
        book.active.append(row)
    book.active["A10000"] = "checked"
    book.save(saved)
    return saved.getvalue()


PAST_THE_LIMIT = {
    "long.csv": lambda: PADDED,
    "semicolons.csv": lambda: PADDED.replace(b",", b";"),
    "long.csv.gz": lambda: gzip.compress(PADDED),
    "with-a-pdf.zip": lambda: zip_of({"bill.csv": MONTHLY, "bill.pdf": b"%PDF" + bytes(5 << 20)}),
    "many.zip": lambda: zip_of({"bill.csv": MONTHLY} | {f"{n}.pdf": "%PDF" for n in range(200)}),
    "layers.csv.gz": lambda: gzip.compress(gzip.compress(gzip.compress(MONTHLY.encode()))),
    "far.xlsx": with_a_far_cell,
}


@pytest.mark.parametrize("name", PAST_THE_LIMIT)
def test_a_statement_past_its_limit_says_so(tmp_path, name):
    with pytest.raises(SettleError, match=f"^{name}.*PJM's statement, but the file is over the limit for one: 4 MiB"):
        read(tmp_path, PAST_THE_LIMIT[name](), name)


def test_a_damaged_archive_is_not_said_to_be_past_the_limit(tmp_path):
    damaged = zip_of({"bill.csv": MONTHLY, "other.csv": "a,b\nwhole,1\n"}).replace(b"whole", b"WHOLE")
    with pytest.raises(SettleError, match=r"other\.csv: this is cut off or damaged"):
        read(tmp_path, damaged, "bill.zip")
