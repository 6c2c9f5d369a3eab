"""`close`, `dispute`, and the workbook that is sent. The tutorial's test walks three months through them."""

import shutil
from decimal import Decimal

import openpyxl
import pytest

import pjm_settle as api
from tests.app.analysis.portfolio import flowing, words, write
from tests.app.analysis.retailer import STATEMENT, bill, copy_store, february, later_bill
from tests.app.workbench.visiting import Visitor
from tests.support import export, pjm_settle


@pytest.fixture
def on(retail, tmp_path):
    """Runs commands on a copy of one of the retailer's stores."""

    def opened(name):
        store = copy_store(retail / name, tmp_path / "store")
        return lambda *arguments, status=0: pjm_settle(*arguments, "--store", store, status=status)

    return opened


def test_a_close_is_recorded_once(on, tmp_path):
    run = on("clean")
    assert "has not been closed" in run("diff", "--month", "2025-02", "--since", "close", status=1).stderr
    assert "Closed 2025-02" in run("close", "2025-02", "--note", "booked").stdout
    assert "nothing was recorded" in run("close", "2025-02").stdout
    (row,) = export(tmp_path / "store", "closes")
    assert [row[name] for name in ("month", "days_closed", "anyway", "note")] == ["2025-02", "28", "false", "booked"]
    assert "nothing to close" in run("close", "2025-03", "--anyway", status=1).stderr
    run("close", "February", status=2)


def test_a_month_with_an_unsettled_or_provisional_day_is_closed_only_anyway(revised, tmp_path):
    store = copy_store(revised, tmp_path / "store")
    refusal = pjm_settle("close", "2024-07", "--store", store, status=1).stderr
    assert "2024-07-01 to 2024-07-14, 2024-07-18 to 2024-07-31: not settled" in refusal
    assert "2024-07-16: provisional (carried_price" in refusal
    assert not export(store, "closes")
    assert "Closed anyway" in pjm_settle("close", "2024-07", "--anyway", "--store", store).stdout
    assert export(store, "closes")[0]["anyway"] == "true"


def test_every_command_says_that_a_day_is_stale(on):
    run = on("stale")
    assert "2025-02-13: stale" in run("close", "2025-02", status=1).stderr
    stale = "The latest version of 2025-02-13 is stale. The last attempt was refused"
    assert stale in run("explain", "2025-02-13", "city", "1200").stdout
    assert stale in run("diff", "2025-02-13").stdout
    assert stale in run("diff", "--month", "2025-02").stdout
    assert stale in run("reconcile", STATEMENT, status=1).stdout
    assert "stale" in run("export", "invoice").stderr
    assert "stale" not in run("explain", "2025-02-14", "city", "1200").output


def test_the_python_api_warns_of_a_stale_day(retail):
    with pytest.warns(UserWarning, match="2025-02-13 is stale"):
        api.explain("2025-02-13", "city", 1200, store=retail / "stale")


def test_later_versions_are_adjustments(retail):
    store = retail / "corrected"
    changes = api.diff("2025-02-01", "2025-02-28", since="close", store=store).set_index("line_item")["change"]
    assert list(changes[["balancing_energy", "balancing_congestion", "balancing_loss"]]) == [1960, 98, 49]
    row = {row["line_item"]: row for row in export(store, "invoice", "--month", "2025-02")}["balancing_energy"]
    assert [row[name] for name in ("amount", "closed_amount", "adjustment")] == ["217000.00", "215040.00", "1960.00"]
    text = pjm_settle("diff", "2025-02-12", "--since", "close", "--all", "--store", store).stdout
    assert "city north 2025-02-12 17:00 EST (15 min) only after: mw 85 meters.csv row 138" in words(text)


def test_verify_covers_closes(on, tmp_path):
    run = on("corrected")
    shutil.rmtree(tmp_path / "store" / "closes" / "000001")
    assert "000001" in run("verify", "--from", "2025-03-01", status=1).stdout


def test_a_dispute_is_opened_shown_and_settled_by_later_adjustments(on, tmp_path):
    run = on("clean")
    (tmp_path / "inputs").mkdir()
    wrong = bill(tmp_path / "february.csv", february(_1200="1815400.00", _2220="32900.00"))
    assert "2 differences fit" in run("dispute", "open", wrong, status=1).stderr
    assert "No difference fits" in run("dispute", "open", wrong, "--line", "1205", status=1).stderr
    assert "Dispute 1 (open)" in run("dispute", "open", wrong, "--line", "1200", "--note", "too high").stdout
    assert "already dispute 1" in run("dispute", "open", wrong, "--line", "da_energy", status=1).stderr
    run("dispute", "update", 1, "--state", "sent")
    text = words(run("reconcile", wrong, status=1).stdout)
    assert "differs 2025-02 Retail da_energy 1200 1,815,400.00 1,814,400.00 1,000.00 PJM 1 (sent)" in text
    assert "differs 2025-02 Retail loss_credit 2220 -32,900.00 -32,928.00 28.00 third party" in text

    march, april = later_bill(tmp_path, 3, ("1200", "-600.00")), later_bill(tmp_path, 4, ("1200", "-400.00"))
    assert "leave 400.00 of dispute 1 (sent)" in run("reconcile", march, status=1).stdout
    assert "settles dispute 1 (sent)" in flowing(run("reconcile", march, april).stdout)
    assert "settles dispute 1 (sent)" in flowing(run("reconcile", wrong, march, april, status=1).stdout)
    assert "To record that: pjm-settle dispute update 1" in run("reconcile", march, april).stdout
    page = Visitor(tmp_path / "inputs", tmp_path / "store").drop(
        {b.name: b.read_bytes() for b in (march, april)}, "/reconcile"
    )
    assert ("settles dispute 1" in page.text, "To record that" in page.text) == (True, False)
    run("dispute", "update", 1, "--state", "settled", "--note", "refunded")
    assert "1 settled 2025-02 Retail da_energy 1200 1,815,400.00 1,814,400.00 1,000.00" in flowing(
        run("dispute").stdout
    )
    assert "No dispute fits" in run("dispute", "list", "--state", "open").stdout
    assert [row["state"] for row in export(tmp_path / "store", "disputes")] == ["open", "sent", "settled"]
    assert "There is no dispute 2" in run("dispute", "show", 2, status=1).stderr


def test_the_adjustment_that_is_disputed_does_not_settle_itself(on, tmp_path):
    run, march = on("corrected"), later_bill(tmp_path, 3, ("1205", "980.00"))
    run("dispute", "open", march)
    assert "settles" not in run("reconcile", march, status=1).stdout
    assert "settles dispute 1" in run("reconcile", later_bill(tmp_path, 4, ("1205", "980.00"))).stdout


def test_an_incomplete_amount_or_a_contract_cannot_be_disputed(revised, tmp_path):
    store = copy_store(revised, tmp_path / "store")
    for row, message in (("2024-07,,Acme,1200,5", "not complete"), (",2024-07-15,Acme,hedge,5", "outside PJM")):
        statement = write(tmp_path / "bill.csv", "month,operating_day,account,line_item,amount", row)
        assert message in pjm_settle("dispute", "open", statement, "--partial", "--store", store, status=1).stderr


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def test_the_workbook_holds_only_the_disputed_accounts_pjm_lines(the_whole_bill, tmp_path):
    rows = [f"2024-11-04,Cedar Retail,{item},5" for item in ("1205", "2211", "hedge", "state_fee")]
    statement = write(
        tmp_path / "bill.csv", "operating_day,account,line_item,amount", *rows, "2024-11-04,Elm Energy,1200,5"
    )
    arguments = ("reconcile", statement, "--partial", "--output", tmp_path / "claim.xlsx", "--store", the_whole_bill)
    assert "holds Cedar Retail, Elm Energy" in pjm_settle(*arguments, status=1).stderr
    assert "holds" not in pjm_settle(*arguments, "--account", "Cedar Retail", status=1).stderr

    book = sheets(tmp_path / "claim.xlsx")
    every = str(book)
    lines = api.table("settlement_lines", "2024-11-04", store=the_whole_bill)
    is_sent = (lines["account"] == "Cedar Retail") & lines["on_pjm_bill"]
    private = {*lines["account"], *lines["position_id"]} - {"Cedar Retail", *lines[is_sent]["position_id"]}
    assert len(private) > 10
    assert [name for name in (*private, "hedge", "state_fee", "provisional day") if name in every] == []

    assert next(iter(book)) == "summary"
    ours = lines[is_sent & (lines["line_item"] == "balancing_energy")]["amount"].sum()
    assert ("Cedar Retail", "2024-11-04", "Balancing energy", "1205", 5, float(ours), float(5 - ours)) in book[
        "summary"
    ]
    hours = [row for row in records(book["hourly balancing_energy"]) if row["Amount"] is not None]
    assert sum(row["Amount"] for row in hours) == pytest.approx(float(ours), abs=0.011)
    assert all(None not in (row["RT MW"], row["Price"]) for row in hours)
    assert "Sink price" in book["hourly ftr_credit"][0]


@pytest.mark.parametrize(("number", "sheet", "totals"), [("1205", "balancing_energy", 2), ("1200", "da_energy", 28)])
def test_a_disputed_adjustment_is_worked_before_and_after_or_else_whole(on, tmp_path, number, sheet, totals):
    run, output = on("corrected"), tmp_path / "claim.xlsx"
    run("dispute", "open", later_bill(tmp_path, 3, (number, "5000.00")), "--note", "private", "--output", output)
    book = sheets(output)
    assert sum(row["Day's line"] is not None for row in records(book[f"hourly {sheet}"])) == totals
    assert "private" not in str(book)
    assert f"credit ${5000 - Decimal(1960 if number == '1205' else 0):,.2f}" in str(book["summary"])


def test_a_dispute_is_not_recorded_if_its_workbook_cannot_be_written(on, tmp_path):
    run = on("corrected")
    run("dispute", "open", STATEMENT, "--line", "1205", "--output", tmp_path / "claim.pdf", status=1)
    assert "There are no disputes" in run("dispute").stdout
