"""dbt's unit tests, and each of its data tests shown to fail on a broken table."""

from datetime import date

import pytest

from pjm_settle_engine import dbt
from pjm_settle_engine.batch import Batch, batches
from pjm_settle_engine.catalog import Catalog
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_engine.warehouse import BuildFailed, Warehouse
from pjm_settle_transforms.history import History
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.rulebook import load_rulebook
from tests.support import SCENARIOS

# What is broken, how, and the test that must notice.
BREAKAGES = [
    ("prices", "update {} set lmp = lmp + 0.000001 where reason = 'published'", "published_prices_are_unchanged"),
    ("staged.service_prices", "update {} set price = 1 where not capped", "published_prices_are_unchanged"),
    ("prices", "insert into {0} select * from {0} limit 1", "each_node_is_priced_once"),
    ("price_audit", "delete from {} where reason = 'carried'", "other_prices_are_audited"),
    ("price_audit", "delete from {} where product = 'reserve' and capped", "other_prices_are_audited"),
    ("price_audit", "update {} set source_loss = [99] where reason = 'day_ahead'", "audit_rows_give_their_price"),
    ("price_audit", "update {} set energy = energy + 0.01 where curve_to_mw > 0", "audit_rows_give_their_price"),
    ("price_audit", "update {} set cap = cap - 1 where capped", "audit_rows_give_their_price"),
    (
        "settlement_lines",
        "update {} set amount = amount + 0.01 where line_item = 'reserve_charge'",
        "pools_net_to_zero",
    ),
    ("settlement_lines", "delete from {} where line_item = 'make_whole_charge'", "pools_net_to_zero"),
    ("settlement_lines", "update {} set on_pjm_bill = null", "each_line_has_one_amount"),
    ("settlement_lines", "update {} set amount = null where position_id = 'G1'", "each_line_has_one_amount"),
    ("settlement_lines", "insert into {0} select * from {0} limit 1", "each_line_has_one_amount"),
    ("contract_intervals", "delete from {} where side = 'buy'", "contract_payments_net_to_zero"),
    ("contract_intervals", "update {} set index_lmp = null", "a_contract_period_has_its_index_price"),
    ("ftr_days", "update {} set path_value = -1", "only_an_obligation_can_lose_and_an_arr_has_only_its_credit"),
    ("ftr_days", "update {} set arr_credit = 1", "only_an_obligation_can_lose_and_an_arr_has_only_its_credit"),
    ("regulation_intervals", "update {} set performance_score = 0.2", "a_low_score_earns_nothing"),
    ("uplift_amounts", "update {} set dividend = dividend - 0.01", "uplift_covers_the_offer_cost"),
    ("rate_periods", "update {} set quantity = -1", "only_a_sold_ftr_has_a_negative_determinant"),
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("dbt")
    catalog = Catalog(SCENARIOS / "everything-at-once" / "inputs", scratch)
    prepare = Preparer(History(catalog, load_rulebook(whole_market=True)))
    (batch,) = batches([prepare(date(2024, 11, day)).staged for day in range(1, 6)], scratch)
    with Warehouse(batch) as opened:
        opened.build()
        for name in ("price_audit", "settlement_lines", "prices"):
            opened.db.execute(f"create table copy as from {name}; drop view {name}; alter table copy rename to {name}")
        yield opened


def test_unit_tests_pass(tmp_path):
    with Warehouse(Batch(tmp_path)) as empty:
        empty.run_dbt("run")
        empty.run_dbt("test", "--select", "test_type:unit")
        assert len(empty.test_events) == len(dbt.manifest_json()["unit_tests"]) > 0


@pytest.mark.parametrize(("table", "breakage", "check"), BREAKAGES)
def test_a_check_fails_on_a_broken_table(built, table, breakage, check):
    built.db.execute(f"create or replace table whole as from {table}; {breakage.format(table)}")
    try:
        with pytest.raises(BuildFailed, match=rf"{check}: Got \d+ result"):
            built.run_dbt("test", "--select", check)
    finally:
        built.db.execute(f"create or replace table {table} as from whole")


def test_every_check_has_a_breakage():
    checks = {node["name"] for node in dbt.manifest_json()["nodes"].values() if node["resource_type"] == "test"}
    assert checks == {check for *_, check in BREAKAGES}


def test_every_column_of_a_model_is_published(built):
    for name, table in TABLES.items():
        assert set(built.db.table(name).columns) == {"operating_day", *table.columns}
