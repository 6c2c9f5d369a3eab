"""`demo`, `run`, `check`, `init` and `pull`, as a user meets them."""

import re
import shlex
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from pjm_settle_transforms.basics.calendar import today
from tests.app.analysis.retailer import copy_store
from tests.engine.data_miner.stand_in import StandIn
from tests.market import DAY, Market, at
from tests.support import export, pjm_settle

ROOT = Path(__file__).parents[3]


def test_the_demo_prints_what_the_readme_shows_and_its_suggestions_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = pjm_settle("demo").stdout
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert shown in printed
    suggestions = [shlex.split(line)[1:] for line in printed.splitlines() if line.startswith("  pjm-settle ")]
    assert {"explain", "compare", "report", "serve"} < {command[0] for command in suggestions}
    said = [pjm_settle(*command).stdout for command in suggestions if command[0] not in ("ui", "serve")]
    assert any("on the PJM bill, but its contracts reverse that." in text for text in said)
    assert export("settlement-store", "suspensions")
    assert export("settlement-store", "breaker_events")


def test_the_demo_leaves_real_files_and_stores_alone(revised, market, tmp_path):
    copy_store(revised, market.store)
    assert "your own settlements" in pjm_settle("demo", tmp_path / "d", "--store", market.store, status=1).stderr
    assert "did not write" in pjm_settle("demo", tmp_path, "--store", tmp_path / "other", status=1).stderr


def test_a_refusal_names_what_is_missing_and_where_to_add_it(market):
    market.quantities("L", [t for t in market.hours if t != at("12:00")], meter_mw=12)
    assert (
        "2024-07-16 was not settled: no meter data for L from 12:00 to 13:00 EDT (12 intervals).\n"
        "  Its other readings that day are in quantities_1_L.csv. Add the missing rows, with 0 if it was offline.\n"
    ) in market.run(status=1).stderr
    assert export(market.store, "versions") == []


def test_an_unrecognised_file_stops_the_run(market):
    market.write("mystery", "resource_id,account,sort,pnode_id", [("G", "A", "generator", 1)])
    assert re.search("mystery.csv.*kind", market.run(status=1).stderr)
    assert export(market.store, "versions") == []


def test_contracts_settle_with_no_resources_table(market):
    for name in ("resources", "quantities_1_L"):
        (market.inputs / f"{name}.csv").unlink()
    assert "nothing to settle" in market.run(status=1).stderr
    market.timed("deals", "contract_id,seller,buyer,pnode_id,market,mw", [(at("12:00"), "B", "S", "P", 1, "da", 5)])
    market.run()
    assert {(row["account"], row["amount"]) for row in export(market.store, "settlement_lines")} == {
        ("S", "100.00"),
        ("P", "-100.00"),
    }


def test_a_dagster_home_that_cannot_be_used_is_named(market, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(market.inputs / "nowhere"))
    assert "DAGSTER_HOME cannot be used" in market.run(status=1).stderr


def test_logs_go_to_a_file_unless_verbose(market):
    assert "STEP_START" not in market.run().output
    (log,) = (market.store / ".work" / "logs").iterdir()
    assert "STEP_START" in log.read_text()
    assert "settlement_lines" in market.run("--verbose", "--rules", "no-breaker").stderr


@pytest.mark.parametrize(
    "arguments",
    [
        ["--from", "16/07/2024"],
        ["--from", DAY, "--to", "2024-07-15"],
        ["--from", "2000-01-01", "--to", "2090-01-01"],
        ["--to", DAY],
    ],
)
def test_a_wrong_call_has_status_2(market, arguments):
    pjm_settle("run", market.inputs, *arguments, "--store", market.store, status=2)
    assert not market.store.exists()


def test_check_shows_each_file_and_what_is_missing(three_days):
    three_days.lmps("da", dict.fromkeys(three_days.hours[:-1], 20))
    report = pjm_settle("check", three_days.inputs, "--store", three_days.store).stdout
    assert re.search(r"rt_1.csv +rt_lmps +864 +2024-07-15 to 2024-07-17", report)
    assert "Ready to settle, as firm: 2024-07-15 to 2024-07-16." in report
    assert "2024-07-17 cannot be settled: no day-ahead price for node 1 from 23:00 to 24:00 EDT" in report
    pjm_settle("check", three_days.inputs, "--from", "2024-07-17", status=1)
    assert not three_days.store.exists()


def test_check_fails_on_a_conflict(market):
    market.timed("again", "resource_id,meter_mw", [(at("12:00"), "L", 1)])
    assert "again.csv row 2" in pjm_settle("check", market.inputs, status=1).output


def test_init_writes_templates_that_read_and_keeps_what_exists(tmp_path):
    (tmp_path / "resources.csv").write_text("resource_id,account,kind,pnode_id\nL,A,load,1\n")
    pjm_settle("init", tmp_path)
    assert "L,A,load,1" in (tmp_path / "resources.csv").read_text()
    assert "hedges.csv" in pjm_settle("check", tmp_path).stdout


def test_pull_then_run_and_the_key_is_nowhere(tmp_path, monkeypatch):
    day = str(today() - timedelta(10))
    market = Market(tmp_path, day)
    for name in ("da_1", "rt_1"):
        (market.inputs / f"{name}.csv").unlink()
    assert "PJM_API_KEY is not set" in pjm_settle("pull", market.inputs, "--from", day, status=1).stderr
    with StandIn(nodes=(1, 2)) as stand_in:
        for name, value in stand_in.environment().items():
            monkeypatch.setenv(name, value)
        pjm_settle("pull", market.inputs, "--from", day)
    assert not stand_in.violations
    market.run()
    assert {row["reason"] for row in export(market.store, "prices")} == {"published"}
    key = stand_in.environment()["PJM_API_KEY"].encode()
    assert not any(key in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_pull_asks_again_for_an_old_day_only_with_refresh(tmp_path, monkeypatch):
    market = Market(tmp_path, str(today() - timedelta(100)))
    with StandIn(nodes=(1,)) as stand_in:
        for name, value in stand_in.environment().items():
            monkeypatch.setenv(name, value)
        first, again, refreshed = (
            pjm_settle("pull", market.inputs, "--from", market.first, *flags).stdout.split()[0]
            for flags in ((), (), ("--refresh",))
        )
    assert first == refreshed != again == "0"


def test_the_quick_commands_import_nothing_heavy(everything_at_once):
    script = f"""
import sys
from pjm_settle.commands import cli
for command in (["--help"], ["export", "prices", "--from", "2024-11-01"], ["explain", "2024-11-01", "G1", "da_energy"]):
    cli.main(["--store", {str(everything_at_once)!r}, *command], standalone_mode=False)
sys.exit(", ".join({{"pandas", "pyarrow", "numba", "dagster", "dbt", "pydantic"}} & sys.modules.keys()) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
