"""Load reconciliation on PJM's later statements, and the leads that point to a meter's missing inputs.

February's final load is 50 MW higher in one hour. With 2% of losses that is 49 MWh, at 40, 2 and 1 $/MWh.
"""

import pytest

from tests.app.analysis.portfolio import UTC, flowing, write
from tests.app.analysis.retailer import STATEMENT, bill, copy_store
from tests.support import copy_of, export, pjm_settle

RECONCILIATION = [("1400", "1960.00"), ("1410", "98.00"), ("1420", "49.00")]


@pytest.fixture(scope="module")
def reconciled(retail, tmp_path_factory):
    """February, closed, and then settled again with its final load. Read only."""
    folder = tmp_path_factory.mktemp("reconciled")
    store, inputs = copy_store(retail / "clean", folder / "store"), copy_of("a-retailers-month", folder)
    pjm_settle("close", "2025-02", "--store", store)
    rows = [f"2025-02-{12 + hour // 24}T{hour % 24:02}:00Z,city,{150 if hour == 22 else 100}" for hour in range(5, 29)]
    write(inputs / "final.csv", f"{UTC},resource_id,reconciled_mw", *rows)
    pjm_settle("run", inputs, "--from", "2025-02-12", "--store", store)
    return store


def april(folder, rows=RECONCILIATION):
    return bill(folder / "april.csv", rows, "04/01/2025", "04/30/2025")


def reconcile(store, *arguments, status=0):
    return flowing(pjm_settle("reconcile", *arguments, "--store", store, status=status).stdout)


def test_februarys_own_statement_does_not_miss_its_reconciliation(reconciled):
    text = reconcile(reconciled, STATEMENT)
    assert "No difference in the 14 amounts compared" in text
    assert "billed about two months later 3 2,107.00" in text


@pytest.mark.parametrize("month_named", [(), ("02/01/2025",)])
def test_aprils_statement_bills_februarys_reconciliation(reconciled, tmp_path, month_named):
    statement = april(tmp_path, [(*row, *month_named) for row in RECONCILIATION])
    text = reconcile(reconciled, statement)
    assert "agrees 2025-02 Retail reconciliation_energy 1400 1,960.00 1,960.00 0.00" in text
    assert "No difference in the 3 amounts compared" in text
    assert "No difference in the 17 amounts compared" in reconcile(reconciled, statement, STATEMENT)


@pytest.mark.parametrize(
    "cells", ["2025-04,,1400,", "2025-06,,1400,2025-02", "2025-02,,reconciliation_energy,", ",2025-02-12,1400,"]
)
def test_our_layout_places_a_reconciliation_in_february(reconciled, tmp_path, cells):
    statement = write(
        tmp_path / "own.csv", "month,operating_day,line_item,adjusts,account,amount", f"{cells},Retail,1960"
    )
    assert "No difference in the 1 amount compared" in reconcile(reconciled, statement, "--partial")


def test_a_line_that_april_omits_beside_the_others_is_only_ours(reconciled, tmp_path):
    text = reconcile(reconciled, april(tmp_path, RECONCILIATION[:2]), status=1)
    assert "only ours 2025-02 Retail reconciliation_loss 1420 49.00 -49.00" in text


def test_nothing_is_outstanding_of_a_reconciliation_until_pjm_bills_it(reconciled, tmp_path):
    store = copy_store(reconciled, tmp_path / "store")

    def outstanding():
        rows = export(store, "balances")
        return {row["pjm_number"]: row["outstanding"] for row in rows if row["pjm_number"].startswith("14")}

    pjm_settle("statements", "add", STATEMENT, "--store", store)
    assert outstanding() == {}
    pjm_settle("statements", "add", april(tmp_path, [("1400", "2000.00"), *RECONCILIATION[1:]]), "--store", store)
    assert outstanding() == {"1400": "40.00", "1410": "0.00", "1420": "0.00"}


def test_a_reconciliation_of_a_month_that_is_not_settled_is_listed_and_is_no_problem(retail, tmp_path):
    statement = write(
        tmp_path / "own.csv", "month,account,line_item,amount", "2025-02,Retail,1205,215040", "2025-02,Retail,1400,5"
    )
    assert "settling 2024-12, with each load's final MW as reconciled_mw" in reconcile(
        retail / "clean", statement, "--partial"
    )


def test_a_meter_corrected_after_the_close_points_to_reconciled_mw(retail, reconciled, tmp_path):
    advice = "the meter of city was corrected after that month was closed"
    assert advice in reconcile(retail / "corrected", april(tmp_path), status=1)
    text = reconcile(retail / "corrected", april(tmp_path), STATEMENT, status=1)
    assert advice in text
    assert "final load may belong in reconciled_mw" in text
    assert "reconciled_mw" not in reconcile(retail / "corrected", STATEMENT, status=1)
    assert advice not in reconcile(reconciled, april(tmp_path))


def test_telemetry_is_a_lead_only_for_a_generator_that_has_none(tmp_path):
    inputs, store = copy_of("a-shaped-meter", tmp_path), tmp_path / "store"

    def printout():
        pjm_settle("run", inputs, "--from", "2024-07-16", "--store", store)
        line = next(row for row in export(store, "settlement_lines") if row["line_item"] == "balancing_energy")
        row = f"2024-07-16,{line['account']},{line['position_id']},1205,1"
        statement = write(tmp_path / "day.csv", "operating_day,account,position_id,line_item,amount", row)
        return line["position_id"], reconcile(store, statement, "--partial", status=1)

    assert "telemetry" not in printout()[1]
    (inputs / "telemetry.csv").unlink()
    generator, text = printout()
    assert f"PJM shapes an hourly meter: give telemetry_mw for {generator}" in text
