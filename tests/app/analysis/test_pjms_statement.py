"""`reconcile` on PJM's own layout, with adjustments."""

from decimal import Decimal

import pytest

import pjm_settle as api
from pjm_settle.analysis.reconcile import reconcile
from pjm_settle_engine.store.layout import Store
from tests.app.analysis.portfolio import flowing, words, write
from tests.app.analysis.retailer import STATEMENT, bill, copy_store, february, later_bill
from tests.support import pjm_settle

OUR_HEADER = "month,operating_day,account,line_item,amount,adjusts"


def problems(store, *statements, **options):
    return {one.numbers: one for one in reconcile(Store(store), statements, **options).problems}


def test_the_retailers_statement_reconciles_as_it_is(retail):
    text = words(pjm_settle("reconcile", STATEMENT, "--store", retail / "clean").stdout)
    assert "No difference in the 14 amounts compared: each agrees within PJM's rounding." in text
    assert "Checked 99.98% of the billed dollars: 2,652,937.60 of 2,653,349.78, by absolute value." in text
    assert "agrees 2025-02 Retail loss_credit 2220 -32,928.00 -32,928.00 0.00 third party" in text
    assert any(line.startswith("1230 Inadvertent Interchange 1 -412.18 no rule here") for line in text)


@pytest.mark.parametrize(
    ("amount", "options", "status"),
    [
        ("1814403.36", (), 0),
        ("1814396.64", (), 0),
        ("1814403.37", (), 1),
        ("1814400.02", ("--tolerance", "0.01"), 1),
    ],
)
def test_rounding_is_half_a_cent_for_each_of_672_hours(retail, tmp_path, amount, options, status):
    statement = bill(tmp_path / "bill.csv", february(_1200=amount))
    pjm_settle("reconcile", statement, *options, "--store", retail / "clean", status=status)


def test_our_layout_takes_rounding_only_when_asked(retail, tmp_path):
    statement = write(tmp_path / "day.csv", OUR_HEADER, ",2025-02-03,Retail,1200,64800.12,")
    assert problems(retail / "clean", statement, partial=True)
    assert not problems(retail / "clean", statement, partial=True, tolerance="rounding")


def test_a_number_that_the_inputs_do_not_switch_on_is_listed_apart(retail, tmp_path):
    statement = bill(tmp_path / "bill.csv", february(_2211="7.00", _1667="8.00", _1330="9.00"))
    found = reconcile(Store(retail / "clean"), [statement])
    assert not found.problems
    needs = {one.label: one.needs for one in found.unchecked}
    assert (needs["2211"], needs["1667"]) == ("FTRs", "capacity commitments and assessment intervals")
    assert needs["1330"].startswith("a rate for reactive_supply")


def test_a_line_that_the_statement_omits_is_only_ours(retail, tmp_path):
    found = problems(retail / "clean", bill(tmp_path / "bill.csv", february(_2220=None)))
    assert {number: (one.result, one.difference) for number, one in found.items()} == {
        "2220": ("only ours", Decimal("32928.00"))
    }


def test_another_name_for_the_account_must_be_given(retail, tmp_path):
    def run(customer, *options, status):
        statement = bill(tmp_path / "bill.csv", february(), account=customer)
        return pjm_settle("reconcile", statement, *options, "--store", retail / "clean", status=status).stderr

    run("RETAIL", status=0)
    assert "--account NAME. Our accounts on those days are Retail." in run("Example Power", status=1)
    run("Example Power", "--account", "Retail", status=0)
    assert "Did you mean 'Retail'?" in run("Example Power", "--account", "Retial", status=1)


def test_a_weekly_statement_covers_its_own_days_and_narrows_down_the_months_difference(retail, tmp_path):
    week = bill(tmp_path / "week.csv", [("1200", "453700.00")], end="02/07/2025")
    month = bill(tmp_path / "month.csv", february(_1200="1814500.00"))
    found = reconcile(Store(retail / "clean"), [week, month], partial=True).problems
    assert [(str(one.cell.period), one.difference) for one in found] == [
        ("2025-02", 100),
        ("2025-02-01 to 2025-02-07", 100),
    ]
    assert found[0].findings == [
        "The finer amounts that were given differ in 2025-02-01 to 2025-02-07 by 100.00, which is the whole difference."
    ]
    assert problems(retail / "clean", week, month)["1100"].cell.period.last.day == 7


def test_two_statements_for_one_period_are_not_added_up(retail, tmp_path):
    again = bill(tmp_path / "again.csv", february())
    assert "both bill" in pjm_settle("reconcile", STATEMENT, again, "--store", retail / "clean", status=1).stderr
    pjm_settle("reconcile", STATEMENT, STATEMENT, "--store", retail / "clean")


def test_a_month_that_is_not_settled_is_a_problem_and_is_not_counted_as_checked(retail, tmp_path):
    statement = bill(tmp_path / "march.csv", [("1100", "5.00")], "03/01/2025", "03/31/2025")
    text = pjm_settle("reconcile", statement, "--store", retail / "clean", status=1).stdout
    assert "not settled: 1" in text
    assert "Checked 0.00%" in text


def test_an_adjustment_alone_stands_against_our_change_since_the_close(retail, tmp_path):
    found = reconcile(Store(retail / "corrected"), [later_bill(tmp_path, 3, ("1205", "1960.00"), ("1215", "90.00"))])
    assert [(one.numbers, one.result, one.ours, one.baseline.name) for one in found.comparisons] == [
        ("1215", "differs", Decimal("98.00"), "the close"),
        ("1205", "agrees", Decimal("1960.00"), "the close"),
    ]
    assert found.problems[0].findings == ["Our amount is our change since the close: 2025-02-12 city 98.00."]
    assert "balancing_loss" in {line.item for line in found.not_compared["changed, but not adjusted on the statement"]}


def test_a_month_that_was_never_closed_counts_from_version_1(revised, tmp_path):
    def run(amount):
        return problems(revised, write(tmp_path / "bill.csv", OUR_HEADER, f"2024-09,,Acme,1205,{amount},2024-07"))

    assert not run(200)
    assert "matches our change since version 2 of 2024-07-16" in run(-200)["1205"].leads


def test_closing_again_moves_the_baseline(retail, tmp_path):
    store = copy_store(retail / "corrected", tmp_path / "store")
    assert "closed before" in pjm_settle("close", "2025-02", "--store", store).stdout
    assert problems(store, later_bill(tmp_path, 3, ("1205", "1960.00")))["1205"].result == "only theirs"


def test_an_adjustment_is_added_to_its_periods_own_statement(retail, tmp_path):
    before = problems(retail / "corrected", STATEMENT)["1205"]
    assert before.findings[0].startswith(
        "The billed amount agrees with the month as it was closed. PJM has yet to bill"
    )
    after = problems(retail / "corrected", later_bill(tmp_path, 4, ("1205", "1960.00")), STATEMENT)
    assert "1205" not in after
    assert after["1215"].difference == Decimal("-98.00")


def test_an_adjustment_is_added_to_a_month_that_was_given_by_day(revised, tmp_path):
    days = [f",2024-07-{day},Acme,{row}," for day in (15, 16, 17) for row in ("1200,7200", "1210,480", "1205,960")]
    assert not problems(revised, write(tmp_path / "bill.csv", OUR_HEADER, *days, "2024-09,,Acme,1205,200,2024-07"))


@pytest.mark.parametrize(
    ("change", "lead"),
    [
        ({"_1301": "20160.00"}, "a rate of 0.3 $/MWh for control_area_admin, where ours is 0.25"),
        ({"_1301": "16825.00"}, "100 MWh more than our 67,200 (0.1488% higher)"),
        ({"_2220": "39513.60"}, "a rate of 0.6 $/MWh for loss_credit, where ours is 0.5"),
        ({"_1100": "367400.00"}, "a rate of 40,150 $/MW-year for network_transmission in COMED, where ours is 36,500"),
        ({"_1610": "117600.00"}, "10 MW more on each day than our 130"),
        ({"_1100": "324000.00"}, "2025-02-28 left out"),
        ({"_1200": "1874880.00"}, "the energy price 1 $/MWh higher on all 60,480 MWh"),
    ],
)
def test_a_difference_says_what_change_would_explain_it(retail, tmp_path, change, lead):
    (one,) = problems(retail / "clean", bill(tmp_path / "bill.csv", february(**change))).values()
    assert lead in one.possible_causes
    assert not one.findings


def test_energy_congestion_and_loss_together_name_the_hour(the_whole_bill, tmp_path):
    rows = []
    for item in ("balancing_energy", "balancing_congestion", "balancing_loss"):
        hours = api.explain("2024-11-04", "L1", item, store=the_whole_bill)
        billed = hours.attrs["lines"][0]["amount"] + Decimal("12.5") * hours["price"][10]
        rows.append(f"2024-11-04,Cedar Retail,L1,{item},{billed:.2f}")
    statement = write(tmp_path / "day.csv", "operating_day,account,position_id,line_item,amount", *rows)
    text = flowing(pjm_settle("reconcile", statement, "--partial", "--store", the_whole_bill, status=1).stdout)
    assert "12.5 real-time MW more for L1 in the hour from 2024-11-04 10:00 EST, which also fits" in text


def test_every_line_of_the_whole_bill_reconciles_by_pjms_numbers(the_whole_bill, tmp_path):
    numbers = api.table("line_items", store=the_whole_bill).set_index("line_item")["pjm_numbers"]
    lines = api.table("settlement_lines", store=the_whole_bill)
    statements = []
    for account, own in lines.groupby("account"):
        totals = {}
        for item, amount in zip(own["line_item"], own["amount"], strict=True):
            for number in list(numbers[item])[-1:]:
                totals[str(number)] = totals.get(str(number), 0) + (amount if number < 2000 else -amount)
        statements.append(bill(tmp_path / f"{account}.csv", totals.items(), "11/01/2024", "11/04/2024", account))
    found = api.reconcile(statements, tolerance=0, store=the_whole_bill)
    assert set(found["result"]) == {"agrees"}
    assert {"ftr_auction", "da_reserve+balancing_reserve", "da_uplift_credit"} <= set(found["line_item"])
    assert found.attrs["share_checked"] == 1


def test_a_statement_by_number_in_our_layout_need_not_list_reserves(everything_at_once, tmp_path):
    lines = api.table("settlement_lines", "2024-11-01", account="Alder Power", store=everything_at_once)
    totals = lines.groupby("line_item")["amount"].sum()
    numbers = {1200: "da_energy", 1210: "da_congestion", 1220: "da_loss", 1205: "balancing_energy"}
    numbers |= {1215: "balancing_congestion", 1225: "balancing_loss", 1667: "non_performance"}
    rows = [f",2024-11-01,Alder Power,{number},{totals.get(item, 0)}," for number, item in numbers.items()]
    rows += [f",2024-11-01,Alder Power,2667,{-totals.get('bonus_performance', 0)},"]
    rows += [",2024-11-01,Alder Power,Black Start,5,", ",2024-11-01,Alder Power,2340,5,"]
    found = reconcile(Store(everything_at_once), [write(tmp_path / "bill.csv", OUR_HEADER, *rows)])
    assert not found.problems
    assert "da_reserve" in {line.item for line in found.not_compared["the statement does not list its number"]}


def test_the_python_api_gives_every_billed_line(retail):
    frame = api.reconcile(STATEMENT, store=retail / "corrected").set_index("pjm_number")
    assert list(frame.loc["1205", ["result", "difference", "is_problem"]]) == ["differs", Decimal("-1960.00"), True]
    assert list(frame.loc["1230", ["result", "theirs", "is_problem"]]) == ["not recomputed", Decimal("-412.18"), False]
    assert frame.loc["1340", "evidence"] == "choice"
