"""`journal`, and the table `position_results`, on the retailer's February and on a market with everything in it."""

import csv
import io
from collections import defaultdict
from decimal import Decimal

import pytest

from tests.app.analysis.portfolio import write
from tests.support import export, lines, pjm_settle


def posted(store, *arguments, month="2025-02"):
    return list(csv.DictReader(io.StringIO(pjm_settle("journal", month, *arguments, "--store", store).stdout)))


def by_ledger_account(entries):
    sums = defaultdict(Decimal)
    for entry in entries:
        sums[entry["ledger_account"]] += Decimal(entry["debit"]) - Decimal(entry["credit"])
    return {name: str(amount) for name, amount in sums.items()}


def test_a_month_is_posted_on_its_last_day_against_the_two_payables(retail):
    entries = posted(retail / "clean")
    assert list(entries[0]) == ["date", "account", "ledger_account", "debit", "credit", "memo"]
    assert {entry["date"] for entry in entries} == {"2025-02-28"}
    amounts = by_ledger_account(entries)
    assert (amounts["Day-ahead energy"], amounts["Contracts payable"]) == ("1814400.00", "-65856.00")
    assert amounts["PJM payable"] == "-2587081.60"


def test_adjustments_since_the_close_are_posted_after_the_month(retail):
    entries = posted(retail / "corrected", "--since", "close")
    amounts = by_ledger_account(entries)
    assert (amounts["Balancing energy"], amounts["Balancing congestion"]) == ("1960.00", "98.00")
    assert "Day-ahead energy" not in amounts
    assert min(entry["date"] for entry in entries) > "2025-02-28"
    assert "include its later changes" in pjm_settle("journal", "2025-02", "--store", retail / "corrected").stderr


def test_each_account_balances_and_owes_the_sum_of_its_lines(everything_at_once):
    balance, owed, expected = defaultdict(Decimal), defaultdict(Decimal), defaultdict(Decimal)
    for entry in posted(everything_at_once, month="2024-11"):
        debit, credit = Decimal(entry["debit"]), Decimal(entry["credit"])
        assert min(debit, credit) == 0 < max(debit, credit)
        balance[entry["account"]] += debit - credit
        owed[entry["account"]] += (credit - debit) * entry["ledger_account"].endswith("payable")
    for (_, account, *_), amount in lines(everything_at_once).items():
        expected[account] += amount
    assert set(balance.values()) == {0}
    assert owed == expected
    assert "lack 2024-11-06 to 2024-11-30" in pjm_settle("journal", "2024-11", "--store", everything_at_once).stderr


def test_a_ledger_file_names_the_accounts(retail, tmp_path):
    ledger = tmp_path / "ledger.csv"
    ledger.write_text("Our chart\n\nLine Item;Ledger Account\nDA Energy;5100\n1205;5100\n*;2010\n", encoding="utf-16")
    amounts = by_ledger_account(posted(retail / "clean", "--ledger", ledger))
    assert (amounts["5100"], amounts["2010"], amounts["Day-ahead loss"]) == ("2029440.00", "-2652937.60", "30240.00")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["line_item,ledger_account", "da_enrgy,5100"], "ledger.csv row 2: 'da_enrgy' is not a line item"),
        (["line_item,ledger_account", "da_energy,1", "1200,2"], "row 3: da_energy has another ledger account"),
        (["line_item,ledger_account", "da_energy,"], "row 2: give one line_item and one ledger_account"),
        (["line_item,ledger_account", "da_energy,Power, bought"], "row 2: give one line_item and one ledger_account"),
        (["item,account", "da_energy,1"], "with the columns line_item and ledger_account"),
    ],
)
def test_a_bad_ledger_file_is_refused(retail, tmp_path, rows, message):
    ledger = write(tmp_path / "ledger.csv", *rows)
    result = pjm_settle("journal", "2025-02", "--ledger", ledger, "--store", retail / "clean", status=1)
    assert message in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"), [(["2025-03"], "nothing to post"), (["2025-02", "--since", "close"], "not been closed")]
)
def test_a_month_with_nothing_to_go_by_is_refused(retail, arguments, message):
    assert message in pjm_settle("journal", *arguments, "--store", retail / "clean", status=1).stderr


def test_a_positions_result_has_its_mwh_its_prices_and_what_its_schedule_gained(retail):
    (row,) = export(retail / "clean", "position_results", "--from", "2025-02-03")
    figures = ("da_mwh", "rt_mwh", "average_da_lmp", "average_rt_lmp", "schedule_gain", "contracts")
    assert [Decimal(row[name]) for name in figures] == [2160, 2352, Decimal("31.5"), 43, 24840, 2352]
    assert (row["kind"], row["pnode_id"]) == ("load", "101")


def test_every_line_and_interval_is_in_its_positions_result(everything_at_once):
    expected = defaultdict(lambda: defaultdict(Decimal))
    for row in export(everything_at_once, "settlement_lines"):
        sums = expected[row["operating_day"], row["account"], row["position_id"]]
        sums["pjm_bill" if row["on_pjm_bill"] == "true" else "contracts"] += Decimal(row["amount"])
        sums["net"] += Decimal(row["amount"])
    for row in export(everything_at_once, "settlement_intervals"):
        sums = expected[row["operating_day"], row["account"], row["position_id"]]
        for market in ("da", "rt"):
            sums[f"{market}_mwh"] += int(row["direction"]) * Decimal(row[f"{market}_mw"]) / 12
    rows = export(everything_at_once, "position_results")
    assert len(rows) == len(expected)
    for row in rows:
        sums = expected[row["operating_day"], row["account"], row["position_id"]]
        for name in ("da_mwh", "rt_mwh", "pjm_bill", "contracts", "net"):
            assert Decimal(row[name]) == round(sums[name], 6)
    assert {"generator", "load", "buyer", "seller", "hedge"} <= {row["kind"] for row in rows}
    assert all(row["kind"] for row in rows)
