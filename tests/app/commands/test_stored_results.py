"""`export`, `sql` and the Python API, and users' text on its way through them."""

import asyncio
import csv
import json
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow.parquet as pq
import pytest

import pjm_settle as api
from pjm_settle_engine.querying.exports import ORDER
from tests.market import DAY, Market
from tests.support import export, pjm_settle

OF_METERS = ("shaped_hours", "reconciliation_hours")
NOT_BY_DAY = ("line_items", "closes", "disputes", "balances")
NAMES = ["=1+1", "<b>x</b>", "{{ x }}", "O'Neil", "-2+3", "@a", 'Zoë, "the" \x1b[31m']


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Accounts with awkward names, in folders with awkward names."""
    folder = tmp_path_factory.mktemp("odd") / "it's {{ a }} [1]* day=x"
    folder.mkdir()
    market = Market(folder)
    market.resources(*((f"{n}", name, "load", 1) for n, name in enumerate(NAMES)))
    (market.inputs / "quantities_1_L.csv").unlink()
    for n in range(len(NAMES)):
        market.quantities(f"{n}", meter_mw=-1)
    market.summary = market.run().stdout
    return market


def test_names_stay_text_in_the_summary_and_on_standard_output(odd):
    assert all(name in odd.summary for name in NAMES[:-1])
    assert "\x1b" not in odd.summary
    assert {(r["account"], r["amount"]) for r in export(odd.store, "settlement_lines")} == {
        (n, "-720.00") for n in NAMES
    }
    assert "Verified 1 version:" in pjm_settle("verify", "--store", odd.store).stdout


def test_a_csv_file_cannot_run_a_formula(odd, tmp_path):
    pjm_settle("export", "settlement_lines", "--store", odd.store, "--output", tmp_path / "lines.csv")
    with (tmp_path / "lines.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["account"] for row in rows} == {"'" * (name[0] in "=-@") + name for name in NAMES}
    assert {row["amount"] for row in rows} == {"-720.00"}


def test_a_workbook_has_real_numbers_and_dates_and_no_formula(odd, tmp_path):
    pjm_settle("export", "settlement_intervals", "--store", odd.store, "--output", tmp_path / "intervals.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "intervals.xlsx").active.iter_rows()
    row = dict(zip((cell.value for cell in header), next(r for r in rows if r[2].value == "=1+1"), strict=True))
    assert row["account"].data_type == "s"
    assert [row[name].value for name in ("operating_day", "interval_start_utc", "balancing_energy")] == [
        datetime(2024, 7, 16),
        datetime(2024, 7, 16, 4),
        -2.5,
    ]


@pytest.mark.parametrize("table", ORDER)
def test_every_table_exports_in_every_format(the_whole_bill, every_meter, odd, table, tmp_path):
    full, day = (the_whole_bill, "2024-11-04") if table not in OF_METERS else (every_meter, "2024-03-10")
    for store in (odd.store, full):
        pjm_settle("export", table, "--store", store, "--output", tmp_path / "rows.parquet")
        rows, as_csv = pq.read_table(tmp_path / "rows.parquet"), export(store, table)
        assert (rows.column_names[:2] == ["operating_day", "version"]) is (table not in NOT_BY_DAY)
        assert rows.num_rows == len(as_csv)
        assert not any(field.type in ("double", "float") for field in rows.schema)
    assert rows.num_rows or table in ("nodes", "closes", "disputes", "balances")
    pjm_settle("export", table, "--from", day, "--store", store, "--output", tmp_path / "rows.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "rows.xlsx", read_only=True).active
    if table in (*NOT_BY_DAY, "invoice"):
        assert sheet.max_row == 1 + len(export(store, table, "--from", day))
    else:
        assert sheet.max_row == 1 + sum(row["operating_day"] == day for row in as_csv)


def test_export_takes_a_month_and_an_account(odd):
    rows = export(odd.store, "settlement_lines", "--month", "2024-07", "--account", "O'Neil")
    assert [(row["account"], row["amount"]) for row in rows] == [("O'Neil", "-720.00")]
    assert not export(odd.store, "settlement_lines", "--month", "2024-08")

    def refusal(*arguments, status=1):
        return pjm_settle("export", *arguments, "--store", odd.store, status=status).stderr

    assert 'Did you mean "O\'Neil"?' in refusal("invoice", "--account", "ONeil")
    assert "the same for every account" in refusal("prices", "--account", "O'Neil")
    assert "either --month" in refusal("invoice", "--month", "2024-07", "--from", DAY, status=2)


def test_the_invoice_adds_up_the_latest_versions(three_days):
    three_days.run()
    three_days.quantities("L", da_mw=10, meter_mw=13)
    three_days.run(days=(DAY, DAY))
    invoice = {row["line_item"]: row for row in export(three_days.store, "invoice")}["balancing_energy"]
    assert [invoice[name] for name in ("month", "amount", "days_settled", "days_in_month")] == [
        "2024-07",
        "5040.00",
        "3",
        "31",
    ]


def test_sql_reads_latest_versions_history_and_inputs(odd):
    query = """select (select sum(amount) from settlement_lines where account = 'O''Neil') as latest,
        (select count(*) from history.prices) as prices, (select min(source_file) from inputs.rt_lmps) as file"""
    assert pjm_settle("sql", query, "--store", odd.store).stdout == "latest,prices,file\n-720.00,312,rt_1.csv\n"
    assert "price_audit" in pjm_settle("sql", "show tables", "--store", odd.store).stdout


@pytest.mark.parametrize(
    "query",
    [
        "delete from settlement_lines",
        "copy (select 1) to '{file}'",
        "select 1; copy (select 1) to '{file}'",
        "explain analyze copy (select 1) to '{file}'",
        "attach '{file}.db'",
        "from enable_logging(storage = 'file', storage_path = '{file}.csv')",
        "select * from nowhere",
        "",
    ],
)
def test_sql_cannot_change_the_store(everything_at_once, query):
    before = {path: path.stat().st_mtime_ns for path in (everything_at_once / "days").rglob("*")}
    file = everything_at_once / "days/2024-11-01/v1/prices.parquet"
    pjm_settle("sql", query.format(file=file), "--store", everything_at_once, status=1)
    assert before == {path: path.stat().st_mtime_ns for path in (everything_at_once / "days").rglob("*")}


def test_output_cannot_replace_a_published_file(odd):
    target = odd.store / "days" / DAY / "v1" / "prices.parquet"
    assert "published days" in pjm_settle("sql", "select 1", "--store", odd.store, "-o", target, status=1).stderr


def test_a_store_of_a_newer_format_is_refused(market):
    market.store.mkdir()
    (market.store / "pjm-settle-store.json").write_text(json.dumps({"format": 99}))
    assert "Upgrade pjm-settle" in market.run(status=1).stderr
    assert "Upgrade pjm-settle" in pjm_settle("export", "prices", "--store", market.store, status=1).stderr


def test_the_python_api_settles_and_gives_exact_money(market):
    (result,) = api.settle(market.inputs, DAY, store=market.store, changes={"breaker.enabled": False})
    assert result == api.DayResult(date(2024, 7, 16), "firm", 1, True, (), ())
    amounts = api.table("settlement_lines", store=market.store).set_index("line_item")["amount"]
    assert [repr(amounts["da_energy"]), repr(amounts.sum())] == [repr(Decimal("4800.00")), repr(Decimal("6240.00"))]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::pytest.PytestUnraisableExceptionWarning")
def test_the_python_api_works_inside_a_notebooks_event_loop(market):
    async def cell():
        return api.settle(market.inputs, DAY, store=market.store)

    assert asyncio.run(cell())[0].status == "firm"


def test_the_python_api_does_not_pass_over_a_refused_day(market):
    with pytest.raises(api.SettleError, match="2024-07-17 was not settled"):
        api.settle(market.inputs, DAY, "2024-07-17", store=market.store)
    results = api.settle(market.inputs, DAY, "2024-07-17", store=market.store, allow_refused=True)
    assert [(result.status, result.is_new) for result in results] == [("firm", False), ("refused", False)]
