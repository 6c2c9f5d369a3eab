"""The Reconcile, Disputes and Close pages over a running balance."""

import shutil
from decimal import Decimal

import pytest

from tests.app.analysis.retailer import bill, copy_store, february, later_bill
from tests.app.workbench.visiting import STALE, TWICE, Visitor
from tests.support import export


@pytest.fixture
def visitor(retail, tmp_path):
    (tmp_path / "inputs").mkdir()
    return Visitor(tmp_path / "inputs", copy_store(retail / "clean", tmp_path / "store"))


@pytest.fixture
def drop(visitor):
    return lambda path: visitor.drop({path.name: path.read_bytes()}, "/reconcile")


@pytest.fixture
def wrong(tmp_path):
    return bill(tmp_path / "february.csv", february(_1200="1817100.00"))


def states(visitor):
    return visitor.get("/reconcile").column("statements", "State")


def set_aside(visitor, number):
    return visitor.send(visitor.get("/reconcile"), "/reconcile/set-aside", number=number)


def open_dispute(visitor, page):
    return visitor.send(visitor.get(page.link("Day-ahead energy")), "/reconcile/dispute")


def test_a_customer_is_shown_chosen_once_and_remembered(visitor, drop, tmp_path):
    asking = drop(bill(tmp_path / "elm.csv", february(), account="Elm <b>LLC"))
    assert "elm.csv is for Elm <b>LLC" in asking.text and "<b>LLC" not in asking.html
    assert not [tag for tag, attributes in asking.tags if "selected" in attributes]
    assert "Choose which of our accounts" in visitor.send(asking, "/reconcile/keep", 400, account="").text
    assert "Kept statement 1" in visitor.send(asking, "/reconcile/keep", account="Retail").text
    assert TWICE in visitor.send(asking, "/reconcile/keep", account="Retail").text

    march = bill(tmp_path / "march.csv", [("1200", "2000000.00")], "03/01/2025", "03/31/2025", "Elm <b>LLC")
    page = drop(march)
    assert "to Elm <b>LLC, which is our account Retail" in page.text
    assert "differences" not in page.tables and "Difference" not in page.tables["incomplete"][0]
    assert "Open a dispute" not in visitor.get(page.link("Day-ahead energy")).text

    assert "Set aside statement 1" in set_aside(visitor, 1).text
    assert "was already set aside" in set_aside(visitor, 1).text
    assert TWICE in visitor.send(asking, "/reconcile/keep", account="Retail").text
    assert states(visitor) == {"Statement 2": "kept", "Statement 1": "set aside"}


def test_a_reissued_statement_replaces_only_the_one_that_was_shown(visitor, drop, wrong, tmp_path):
    drop(wrong)
    assert "Nothing changed" in drop(wrong).text
    older_tab = drop(bill(tmp_path / "second.csv", february(_1200="1815400.00")))
    page = drop(bill(tmp_path / "third.csv", february(_1200="1814900.00")))
    before = visitor.get("/reconcile")
    assert before.column("balances", "Outstanding") == {"Day-ahead energy": "2,700.00"}
    assert "It replaces statement 1" in visitor.send(page, "/reconcile/keep").text
    assert TWICE in visitor.send(page, "/reconcile/keep").text
    assert STALE in visitor.send(older_tab, "/reconcile/keep", 400).text
    assert STALE in visitor.send(before, "/reconcile/set-aside", 400, number=1).text
    page = visitor.get(visitor.get("/reconcile").link("Statement 2"))
    assert page.column("differences", "Difference") == {"Day-ahead energy": "500.00"}


def test_a_statement_dropped_with_an_earlier_release_can_be_kept_or_taken_out(visitor, drop, wrong, tmp_path):
    (visitor.inputs / ".statements").mkdir()
    shutil.copy(wrong, visitor.inputs / ".statements")
    listing, older_tab = visitor.get("/reconcile"), visitor.get("/reconcile")
    page = visitor.get(listing.link("february.csv"))
    assert page.column("differences", "Difference") == {"Day-ahead energy": "2,700.00"}
    second_tab = visitor.get(page.address)
    assert "Kept statement 1" in visitor.send(page, "/reconcile/keep").text
    set_aside(visitor, 1)

    assert "Took out february.csv" in visitor.send(listing, "/reconcile/take-out").text
    assert TWICE in visitor.send(listing, "/reconcile/take-out").text
    drop(bill(wrong, february()))
    assert STALE in visitor.send(older_tab, "/reconcile/take-out", 400).text
    assert STALE in visitor.send(second_tab, "/reconcile/keep", 400).text
    assert (visitor.inputs / ".statements" / "february.csv").exists()


def test_a_dispute_opens_and_changes_only_as_it_was_shown(visitor, drop, wrong, tmp_path):
    older_tab = visitor.get(drop(wrong).link("Day-ahead energy"))
    difference = visitor.get(drop(later_bill(tmp_path, 3, ("1200", "-1000.00"))).link("Day-ahead energy"))
    assert STALE in visitor.send(older_tab, "/reconcile/dispute", 400).text
    page = visitor.send(difference, "/reconcile/dispute")
    assert "Outstanding 1,700.00" in page.text
    assert "Dispute 1: Day-ahead energy" in visitor.send(difference, "/reconcile/dispute").text

    for _ in range(2):
        sent = visitor.send(page, "/disputes/1", state="sent", note="By\r\nmail")
    visitor.send(sent, "/disputes/1", state="settled")
    assert STALE in visitor.send(sent, "/disputes/1", 400, state="sent", note="Any news?").text
    assert "2025-02 settled" in visitor.send(page, "/disputes/1", state="sent", note="By\r\nmail").text
    assert STALE in visitor.send(difference, "/reconcile/dispute", 400, note="Again").text
    assert [row["state"] for row in export(visitor.store, "disputes")] == ["open", "sent", "settled"]


@pytest.mark.parametrize("action", ["/reconcile/settle/1", "/disputes/1/settle"])
def test_a_refund_has_a_button_that_settles_its_dispute(visitor, drop, wrong, tmp_path, action):
    assert "Mark dispute" not in open_dispute(visitor, drop(wrong)).text
    drop(later_bill(tmp_path, 3, ("1200", "-1000.00")))
    assert visitor.get("/disputes").column("disputes", "Outstanding") == {"Dispute 1": "1,700.00"}
    page = drop(later_bill(tmp_path, 4, ("1200", "-1700.00")))
    if action.startswith("/disputes"):
        page = visitor.get("/disputes/1")
    set_aside(visitor, 2)
    assert STALE in visitor.send(page, action, 400).text
    drop(tmp_path / "bill-3.csv")
    assert "Dispute 1 is settled" in visitor.send(page, action).text
    assert [row["state"] for row in export(visitor.store, "disputes")] == ["open", "settled"]


def test_a_month_closes_only_on_the_figures_shown_and_lists_what_was_booked(visitor, drop, wrong, retail):
    open_dispute(visitor, drop(wrong))
    page = visitor.get("/close?month=2025-02")
    assert page.column("disputes", "Outstanding") == {"Dispute 1": "2,700.00"}
    assert "February 2025 is closed" in visitor.send(page, "/close", note="Journal 812").text
    assert "on these versions already" in visitor.send(visitor.get(page.address), "/close", note="Journal 812").text

    shutil.copytree(retail / "corrected/days/2025-02-12/v2", visitor.store / "days/2025-02-12/v2")
    assert STALE in visitor.send(page, "/close", 400).text
    adjustment = sum(Decimal(row["adjustment"]) for row in export(visitor.store, "invoice"))
    month = visitor.send(visitor.get("/close?month=2025-02"), "/close")
    assert month.column("closes", "Change in the net") == {"2": f"{adjustment:,}", "1": ""}
    assert month.column("closes", "PJM bill")["2"] == month.column("accounts", "PJM bill")["Retail"]
    assert month.column("closes", "Note")["1"] == "Journal 812"


def test_a_table_of_our_own_is_kept_once_its_account_is_chosen(visitor):
    page = visitor.drop({"own.csv": b"month,account,line_item,amount\n2025-02,Elm,1200,1814500\n"}, "/reconcile")
    asking = visitor.send(page, "/reconcile/keep")
    assert "own.csv is for Elm" in asking.text
    visitor.send(asking, "/reconcile/keep", account="Retail")
    assert visitor.get("/reconcile").column("balances", "Outstanding")["Day-ahead energy"] == "100.00"
