"""dbt's unit tests, and each of its data tests shown to fail on a broken table."""

import subprocess
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest

from pjm_settle.demo import write_inputs
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.dbt import project
from pjm_settle_engine.dbt.batch import Batch
from pjm_settle_engine.dbt.selection import select_nodes
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse
from pjm_settle_engine.store.tables import TABLES
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.pricing.history import History
from pjm_settle_transforms.rulebook import load_rulebook
from tests.market import at
from tests.support import COMMAND, SCENARIOS, pjm_settle

DOUBLE_A_ROW = "insert into {0} select * from {0} limit 1"
LOSE_A_ROW = "delete from {0} where rowid = (select max(rowid) from {0})"
REGULATION, UPLIFT = "regulation_follows_from_the_market_prices", "uplift_follows_from_the_offer_points"
KEEP_THEIR_ROWS = {
    "energy": ("staged.positions", "staged.position_intervals", "energy_amounts", "shaped_hours"),
    "reserves": ("reserve_intervals", "reserves_amounts"),
    "make_whole": ("make_whole_intervals", "cost_verification", "make_whole_amounts"),
    "capacity": ("performance_intervals", "capacity_credits", "capacity_amounts"),
    "ftrs": ("staged.ftr_class_hours", "ftr_days", "ftrs_amounts"),
    "regulation": ("regulation_intervals", "regulation_amounts"),
    "uplift": ("uplift_hours", "uplift_amounts"),
    "rates": ("rate_periods", "own_line_items", "rates_amounts"),
    "load_reconciliation": ("reconciliation_hours", "load_reconciliation_amounts"),
    "contracts": ("contract_intervals", "contracts_amounts"),
    "price_audit": ("price_audit",),
    "bill": ("staged.settings", "position_lines", "pool_shares", "settlement_lines"),
}
# Between them, these days of these scenarios give every model some rows.
WITH_EVERY_MODEL = {
    "every-meter": [date(2024, 3, 10)],
    "the-whole-bill": [date(2024, 11, day) for day in range(1, 5)],
}
# A contract may have two rows that are alike.
KEY_TESTED_OTHERWISE = ("prices", "settlement_lines", "settlement_intervals", "contract_intervals")
# What is broken, how, and the test that must notice.
BREAKAGES = [
    ("prices", "update {} set lmp = lmp + 0.000001 where reason = 'published'", "published_prices_are_unchanged"),
    ("staged.service_prices", "update {} set price = 1 where not capped", "published_prices_are_unchanged"),
    ("prices", DOUBLE_A_ROW, "each_node_is_priced_once"),
    ("price_audit", "delete from {} where reason = 'carried'", "other_prices_are_audited"),
    ("price_audit", "delete from {} where product = 'reserve' and capped", "other_prices_are_audited"),
    ("price_audit", "update {} set source_loss = [99] where loss != 0", "audit_rows_give_their_price"),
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
    ("settlement_lines", DOUBLE_A_ROW, "each_line_has_one_amount"),
    ("contract_intervals", "delete from {} where side = 'buy'", "contract_payments_net_to_zero"),
    ("contract_intervals", "update {} set index_lmp = null", "a_contract_period_has_its_index_price"),
    ("ftr_days", "update {} set path_value = -1", "only_an_obligation_can_lose_and_an_arr_has_only_its_credit"),
    ("ftr_days", "update {} set arr_credit = 1", "only_an_obligation_can_lose_and_an_arr_has_only_its_credit"),
    ("regulation_amounts", "update {} set dividend = dividend - 0.12", REGULATION),
    ("staged.regulation_awards", "update {} set performance_score = 0.2", REGULATION),
    ("staged.service_prices", "update {} set interval_start_utc = interval_start_utc + interval 5 minute", REGULATION),
    ("uplift_amounts", "update {} set dividend = dividend - 0.01", UPLIFT),
    ("staged.uplift_offer_points", "delete from {} where point = 1", UPLIFT),
    ("staged.uplift_offers", "update {} set sloped = not sloped", UPLIFT),
    ("staged.uplift_schedules", "update {} set is_start = true", UPLIFT),
    *((table, LOSE_A_ROW, f"{part}_keeps_every_row") for part, tables in KEEP_THEIR_ROWS.items() for table in tables),
    ("energy_amounts", "update {} set intervals = intervals - 1", "energy_keeps_every_row"),
    ("ftr_days", "update {} set hours = 0", "ftrs_keeps_every_row"),
    ("cost_verification", "update {} set verified_cost = null", "make_whole_keeps_every_row"),
    ("rate_periods", "update {} set quantity = -1", "only_a_sold_ftr_has_a_negative_determinant"),
    ("shaped_hours", "update {} set reading_mw = reading_mw + 0.001", "shaping_keeps_each_hours_energy"),
    ("staged.position_intervals", DOUBLE_A_ROW, "settlement_intervals_has_its_key"),
    ("staged.positions", DOUBLE_A_ROW, "settlement_intervals_has_its_key"),
    (
        "staged.positions",
        "insert into {0} select * replace (-1 as position_key) from {0} limit 1",
        "settlement_intervals_has_its_key",
    ),
    *((table, DOUBLE_A_ROW, f"{table}_has_its_key") for table in TABLES if table not in KEY_TESTED_OTHERWISE),
]


def nodes(kind):
    return {node["name"]: node for node in project.manifest_json()["nodes"].values() if node["resource_type"] == kind}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Every model with rows, as tables that can be broken; and each test's SQL."""
    scratch = tmp_path_factory.mktemp("dbt")
    staged = []
    for scenario, days in WITH_EVERY_MODEL.items():
        catalog = Catalog(SCENARIOS / scenario / "inputs", scratch)
        prepare = Preparer(History(catalog, load_rulebook("three-tier", whole_market=True)))
        staged += [prepare(day).staged for day in days]
    batch = Batch(scratch, staged)
    with Warehouse(batch) as warehouse:
        warehouse.build()
        assert len(warehouse.test_events) == len(nodes("test"))
        db = warehouse.db
        for schema, name in db.execute(
            "select schema_name, view_name from duckdb_views() where not internal"
        ).fetchall():
            copy, view = f"{schema}.copy", f"{schema}.{name}"
            db.execute(f"create table {copy} as from {view}; drop view {view}; alter table {copy} rename to {name}")
        yield SimpleNamespace(warehouse=warehouse, db=db, tests=compiled_tests(scratch))


def compiled_tests(scratch):
    result = project.invoke(
        ["compile", "--select", "test_type:data", "--no-write-json"], scratch, project.parsed_manifest()
    )
    return {ran.node.name: ran.node.compiled_code for ran in result.result}


@contextmanager
def broken(db, table, breakage):
    db.execute(f"create or replace table whole as from {table}; {breakage.format(table)}")
    yield
    db.execute(f"create or replace table {table} as from whole")


@pytest.mark.parametrize(("table", "breakage", "check"), BREAKAGES)
def test_a_check_finds_rows_only_in_a_broken_table(built, table, breakage, check):
    before = built.db.execute(built.tests[check]).fetchall()
    with broken(built.db, table, breakage):
        after = built.db.execute(built.tests[check]).fetchall()
    assert after
    assert not before


def test_a_check_that_finds_rows_fails_the_build(built):
    with broken(built.db, "prices", DOUBLE_A_ROW), pytest.raises(BuildFailed, match="each_node_is_priced_once: Got 1"):
        built.warehouse.run_dbt("test", ["each_node_is_priced_once"])


def test_every_check_has_a_breakage():
    assert set(nodes("test")) == {check for *_, check in BREAKAGES}


def test_every_family_tests_that_its_rows_survive():
    assert {f"{family.name}_keeps_every_row" for family in FAMILIES} <= set(nodes("test"))


def test_a_join_that_loses_half_of_the_intervals_fails_the_build(market, tmp_path, monkeypatch):
    manifest = project.parsed_manifest()
    manifest.nodes[
        "model.pjm_settle.int_priced_intervals"
    ].raw_code += "\nwhere hour(rt_prices.interval_start_utc) < 12"
    monkeypatch.setattr(project, "parsed_manifest", lambda: manifest)
    with Warehouse(Batch(tmp_path, [market.prepared().staged])) as warehouse:
        with pytest.raises(BuildFailed, match=r"^energy_keeps_every_row: Got 1 "):
            warehouse.build()
        assert warehouse.db.sql("select sum(dividend) / 12 from energy_amounts").fetchall() == [(2400 + 720,)]


def test_the_yaml_gives_every_column_of_every_model(built):
    for name, model in nodes("model").items():
        assert set(built.db.table(name).columns) == set(model["columns"]), name


def test_storing_a_column_as_its_declared_type_loses_nothing(built):
    for name, table in TABLES.items():
        differs = " or ".join(f'"{column}" != cast("{column}" as {kind})' for column, kind in table.columns.items())
        assert not built.db.execute(f"from {name} where {differs} limit 1").fetchall(), name


def test_a_family_with_no_rows_starts_no_model_and_no_test(market, tmp_path):
    selection = select_nodes(Batch(tmp_path, [market.prepared().staged]))
    assert selection.families == ["energy"]
    assert set(selection.models) == {
        *("prices", "int_priced_intervals", "settlement_intervals", "energy_amounts"),
        *("position_lines", "settlement_lines"),
    }
    assert "other_prices_are_audited" in selection.tests
    assert "ftr_days_has_its_key" not in selection.tests


def test_plain_dbt_builds_the_staged_demo_and_passes_its_unit_tests(tmp_path):
    copy = tmp_path / "project"
    assert "Priced 2024-07-15 to 2024-07-17" in pjm_settle("stage", write_inputs(tmp_path / "demo"), copy).stdout
    result = subprocess.run([Path(COMMAND).with_name("dbt"), "build"], cwd=copy, capture_output=True, text=True)
    everything = len(nodes("model")) + len(nodes("test")) + len(project.manifest_json()["unit_tests"])
    assert f"PASS={everything} WARN=0 ERROR=0" in result.stdout, result.stdout
    with duckdb.connect(copy / "target" / "days.duckdb", read_only=True) as db:
        assert db.sql("select sum(amount) from settlement_lines").fetchall() == [(Decimal("-1783413.04"),)]


def test_staging_again_keeps_the_users_changes_and_names_the_days_that_are_refused(three_days, tmp_path):
    copy = tmp_path / "project"
    pjm_settle("stage", three_days.inputs, copy)
    (copy / "models" / "mine.sql").write_text("select 1")
    three_days.real_time({at("12:00"): "n/a?"})
    assert "2024-07-16 could not be priced" in pjm_settle("stage", three_days.inputs, copy, status=1).stderr
    assert (copy / "models" / "mine.sql").exists()
    with duckdb.connect(copy / "target" / "days.duckdb", read_only=True) as db:
        assert db.sql("select day(operating_day) from staged.positions order by 1").fetchall() == [(15,), (17,)]
    assert "is not empty" in pjm_settle("stage", three_days.inputs, tmp_path, status=1).stderr
    assert "is inside" in pjm_settle("stage", three_days.inputs, three_days.inputs / "dbt", status=1).stderr
