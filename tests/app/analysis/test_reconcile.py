import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from tests.app.analysis.portfolio import AWKWARD, flowing, words, write
from tests.support import pjm_settle

HEADER = "month,operating_day,account,position_id,line_item,amount"
ACME_15 = (",2024-07-15,Acme,,1200,7200", ",2024-07-15,Acme,,1210,480", ",2024-07-15,Acme,,1205,960")
ACME_JULY = ("2024-07,,Acme,,1200,21600", "2024-07,,Acme,,1210,1440", "2024-07,,Acme,,1205,3080")


@pytest.fixture
def reconcile(revised, tmp_path):
    def run(rows, *options, status=0):
        statement = write(tmp_path / "statement.csv", HEADER, *rows)
        return pjm_settle("reconcile", statement, *options, "--store", revised, status=status)

    return run


@pytest.fixture
def problems(reconcile, tmp_path):
    """Each problem's result, period, position, line item, difference and leads."""

    def run(rows, *options):
        reconcile(rows, *options, "--output", tmp_path / "problems.csv", status=1)
        found = csv.DictReader((tmp_path / "problems.csv").read_text().splitlines())
        names = ("position_id", "line_item", "difference", "leads")
        return [(row["result"], row["operating_day"] or row["month"], *(row[name] for name in names)) for row in found]

    return run


def test_our_own_export_reconciles_exactly(everything_at_once, tmp_path):
    pjm_settle("export", "settlement_lines", "--store", everything_at_once, "--output", tmp_path / "lines.xlsx")
    text = pjm_settle("reconcile", tmp_path / "lines.xlsx", "--tolerance", 0, "--store", everything_at_once).stdout
    assert text == "No difference in the 374 amounts compared: each agrees exactly.\n"


def test_reconcile_counts_what_it_did_not_compare(reconcile):
    text = words(reconcile([*ACME_15, ",2024-07-15,Acme,,1100 Transmission,55.5"]).stdout)
    assert "No difference in the 3 amounts compared: each agrees within 0.01." in text
    assert "1100 Transmission 1 55.50 a rate for network_transmission, and each resource's peak_load_mw" in text
    assert "account is not on the statement 22 -8,682.00 <b>x</b>, =1+1, Bolt, O'Neil and 2 more" in text
    assert "settled outside PJM 1 72.00 hedge" in text
    assert text[-1].startswith("Not compared: 1 row of the statement and ")


def test_problems_of_each_kind_come_largest_first(problems):
    rows = [
        ",2024-07-15,Acme,,da_energy,7190",
        ",2024-07-15,Acme,,da_loss,999",
        ",2024-07-15,Acme,,Balancing Energy,960",
    ]
    assert problems(rows) == [
        ("only theirs", "2024-07-15", "", "da_loss", "999.00", ""),
        ("only ours", "2024-07-15", "", "da_congestion", "-480.00", ""),
        ("differs", "2024-07-15", "", "da_energy", "-10.00", ""),
    ]


def test_an_extract_passes_only_when_it_is_called_one(reconcile):
    assert "--partial" in reconcile(ACME_15[:1], status=1).stdout
    assert "not listed (--partial) 2 1,440.00" in flowing(reconcile(ACME_15[:1], "--partial").stdout)


def test_a_day_missing_from_the_middle_of_a_statement_is_only_ours(problems):
    found = problems([*ACME_15, *(row.replace("-15", "-17") for row in ACME_15)])
    assert {problem[:2] for problem in found} == {("only ours", "2024-07-16")}


@pytest.mark.parametrize(
    ("amount", "options", "status"),
    [("7200.01", (), 0), ("7200.011", (), 1), ("7199.99", ("--tolerance", 0), 1), ("7205", ("--tolerance", 5), 0)],
)
def test_the_tolerance_is_inclusive(reconcile, amount, options, status):
    text = reconcile([f",2024-07-15,Acme,,1200,{amount}"], "--partial", *options, status=status).stdout
    assert ("Inside the tolerance" in text) == (status == 0)


def test_pjms_credits_are_positive_and_ours_negative(reconcile, problems):
    reconcile([",2024-07-17,Bolt,,2667 Bonus Performance,50"], "--partial")
    reconcile([",2024-07-17,Bolt,,bonus_performance,-50"], "--partial")
    (problem,) = problems([",2024-07-17,Bolt,,2667,-50"], "--partial")
    assert problem[4:] == ("100.00", "same amount, opposite sign; the mapping of 2667 is unconfirmed")


@pytest.mark.parametrize("label", ["1,200", "1200 - Day-ahead Spot Market Energy", "DA Energy"])
def test_a_line_item_is_known_however_it_is_spelt(reconcile, label):
    reconcile([["", "2024-07-15", "Acme", "", label, "7200"]], "--partial")


def test_a_month_with_unsettled_days_is_never_simply_right(reconcile, problems):
    assert "Incomplete: the store lacks 28 days" in reconcile(ACME_JULY).stdout
    assert problems([*ACME_JULY[1:], "2024-07,,Acme,,1200,223200"])[0][:2] == ("part settled", "2024-07")
    assert problems([",2024-07-18,Acme,,1200,0"])[0][:2] == ("not settled", "2024-07-18")
    assert problems(["2024-08,,Acme,,1200,5"])[0][:2] == ("not settled", "2024-08")


def test_a_month_to_date_statement_ends_where_it_is_told_to(reconcile):
    rows = [row.replace(",2024-07-15", "2024-07,") for row in ACME_15]
    reconcile(rows, status=1)
    assert "lacks 14 days" in reconcile(rows, "--through", "2024-07-15").stdout
    assert "none is for 2024-08" in reconcile(rows, "--through", "2024-08-15", status=1).stderr


def test_a_difference_points_to_an_earlier_version_and_to_doubtful_prices(problems):
    for amount, version in ((960, 1), (1360, 2)):
        (problem,) = problems([f",2024-07-16,Acme,LOAD,1205,{amount}"], "--partial")
        assert problem[5] == f"matches version {version}; substituted prices (carried); provisional day"
    assert "matches version 1 of 2024-07-16;" in problems(["2024-07,,Acme,,1205,2880"], "--partial")[0][5]
    assert problems([",2024-07-16,Acme,,1200,1"], "--partial")[0][5] == "provisional day"


def test_rows_for_one_amount_are_added_and_repeats_are_pointed_out(reconcile, problems):
    assert (
        "added together"
        in reconcile([",2024-07-15,Acme,,1200,7000", ",2024-07-15,Acme,,1200,200", *ACME_15[1:]]).stdout
    )
    assert problems([*ACME_15, ACME_15[0]]) == [
        ("differs", "2024-07-15", "", "da_energy", "7200.00", "matches without repeats: rows 2, 5")
    ]


def test_totals_and_their_parts_are_each_compared(reconcile, problems):
    assert "both totals and their parts" in reconcile([*ACME_JULY, *ACME_15, ",2024-07-15,Acme,LOAD,1200,7200"]).stdout
    assert [p[:5] for p in problems([*ACME_JULY, ",2024-07-15,Acme,LOAD,1200,7201"])] == [
        ("differs", "2024-07-15", "LOAD", "da_energy", "1.00")
    ]


def test_a_contract_is_compared_only_if_the_statement_lists_it(reconcile, problems):
    reconcile([*ACME_15, ",2024-07-15,Acme,,hedge,72"])
    assert problems([*ACME_15, ",2024-07-15,Acme,,hedge,70"])[0][3:5] == ("hedge", "-2.00")


def test_a_misspelt_account_is_a_problem(problems):
    assert problems([",2024-07-15,ACME,,1200,7200"])[0][::5] == (
        "only theirs",
        "we have no lines for this account; is it Acme?",
    )


@pytest.mark.parametrize("rows", [[], [",2024-07-15,Acme,,9999,1"]])
def test_a_statement_with_nothing_to_compare_fails(reconcile, rows):
    result = reconcile(rows, status=1)
    assert "No difference" not in result.stdout
    assert result.stderr


def test_a_users_mapping_replaces_ours(reconcile, tmp_path):
    mapping = tmp_path / "mapping.csv"
    mapping.write_text("PJM Number;Line Item;Sign\n7;da_energy;-1\n7;da_congestion;-1\n", encoding="utf-16")
    text = words(reconcile([",2024-07-15,Acme,,7,-7680", ACME_15[2]], "--mapping", mapping).stdout)
    assert {
        "1205 1 960.00 a row for 1205 in --mapping",
        "no PJM number in the mapping 1 960.00 balancing_energy",
    } <= set(text)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["pjm_number,line_item"], "lacks the column sign"),
        (["pjm_number,line_item,sign", "1,energy,1"], "row 2: 'energy' is not a line item"),
        (["pjm_number,line_item,sign", "1,hedge,2"], "row 2: sign is '2'"),
        (["pjm_number,line_item,sign", "1,hedge,1", "1,da_loss,-1"], "row 3: 1 has another sign"),
    ],
)
def test_a_bad_mapping_is_named_by_its_row(reconcile, tmp_path, rows, message):
    assert message in reconcile(ACME_15, "--mapping", write(tmp_path / "mapping.csv", *rows), status=1).stderr


def test_the_manual_shows_the_built_in_mapping():
    manual = (Path(__file__).parents[3] / "docs" / "reference" / "statements.md").read_text(encoding="utf-8")
    assert f"```csv\n{pjm_settle('reconcile', '--show-mapping').stdout}```" in manual


def test_the_dispute_workbook_has_real_numbers_and_names_as_text(reconcile, tmp_path):
    rows = [f",2024-07-16,{name},,da_energy,31.5" for name in AWKWARD]
    text = reconcile(rows, "--partial", "--output", tmp_path / "dispute.xlsx", status=1).stdout
    book = openpyxl.load_workbook(tmp_path / "dispute.xlsx")
    _, *found = book["problems"].iter_rows()
    assert {(row[3].value, row[3].data_type) for row in found} == {(name, "s") for name in AWKWARD}
    assert [found[0][n].value for n in (2, 7, 8, 9)] == [datetime(2024, 7, 16), 31.5, 30, 1.5]
    assert book["our lines behind them"].max_row == 5
    assert all(name in text for name in AWKWARD)


def test_reconcile_rejects_a_wrong_call(reconcile, tmp_path):
    for tolerance in ("-1", "nan", "cheap"):
        reconcile(ACME_15, "--tolerance", tolerance, status=2)
    assert "would overwrite" in reconcile(ACME_15, "--output", tmp_path / "statement.csv", status=2).stderr
    assert ".xlsx or .csv" in reconcile(ACME_15, "--output", tmp_path / "out.pdf", status=1).stderr


@pytest.mark.parametrize("row", ["Total,,,,,8640", ",,Grand Total,,,8640", ",2024-07-15,Acme,,Subtotal:,8640"])
def test_a_row_of_totals_changes_nothing(reconcile, row):
    assert reconcile([*ACME_15, row]).stdout == reconcile(ACME_15).stdout


def test_an_account_may_be_called_total(problems):
    assert [found[0] for found in problems([*ACME_15, ",2024-07-15,Total,,1200,5"])] == ["only theirs"]
