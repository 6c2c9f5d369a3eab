"""When a day gets a new version, and that old ones stay as they were."""

import dataclasses
import os
import shutil
import subprocess
from datetime import date
from pathlib import Path

import duckdb
import pytest

from pjm_settle_engine.catalog import scanning
from pjm_settle_engine.dbt.warehouse import BuildFailed, Warehouse
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.run import planning, verifying
from pjm_settle_engine.store.layout import Store
from tests.market import DAY, Market, at
from tests.support import COMMAND, SCENARIOS, export, lines, pjm_settle

NOON = at("12:00")


def versions(market):
    return [(row["operating_day"], row["version"]) for row in export(market.store, "versions")]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_renaming_and_reordering_files_gives_no_new_version(market):
    market.run()
    for n, path in enumerate(sorted(market.inputs.iterdir())):
        header, *rows = path.read_text().splitlines()
        path.unlink()
        (market.inputs / f"{n}.csv").write_text("\n".join([header, *reversed(rows), ""]))
    assert "1, unchanged" in market.run().stdout


def test_adding_tomorrows_rows_gives_today_no_new_version(tmp_path):
    last = at("23:55")
    market = Market(tmp_path)
    market.real_time(node=2)
    market.real_time(missing=[last])
    market.run()
    shutil.rmtree(market.inputs)
    market = Market(tmp_path, DAY, "2024-07-17")
    market.real_time(node=2)
    market.real_time(missing=[last])
    market.declare(("rt", last + 13, last + 37))
    market.run()
    assert versions(market) == [(DAY, "1"), ("2024-07-17", "1")]


def test_a_correction_gives_its_day_a_version_and_leaves_the_old_one(three_days):
    three_days.run()
    before = contents(three_days.store / "days")
    three_days.timed("correction", "resource_id,meter_mw,version", [(NOON, "L", 13, 2)])
    three_days.run()
    assert versions(three_days) == [("2024-07-15", "1"), (DAY, "1"), (DAY, "2"), ("2024-07-17", "1")]
    assert before.items() <= contents(three_days.store / "days").items()
    line = (DAY, "Retail", "L", "balancing_energy")
    assert (lines(three_days.store, "--version", 1)[line], lines(three_days.store)[line]) == (1440, 1470)

    (three_days.inputs / "correction.csv").unlink()
    three_days.run()
    assert lines(three_days.store, "--version", 3)[line] == 1440


def test_another_rulebook_gives_a_version_even_with_the_same_lines(market):
    market.run()
    market.run("--set", "breaker.trigger_price=9000")
    assert versions(market) == [(DAY, "1"), (DAY, "2")]


def test_an_upgrade_that_changes_no_result_gives_no_version(market, monkeypatch):
    market.run()
    monkeypatch.setattr(planning, "results_code", lambda: "another")
    assert "1, unchanged" in market.run().stdout


def test_a_refusal_says_that_the_earlier_version_still_stands(market):
    market.run()
    market.quantities("L", market.hours[1:], meter_mw=12)
    assert "none new; 1 still stands" in market.run(status=1).stdout


def test_an_edit_that_keeps_a_files_size_and_time_is_seen(market, monkeypatch):
    market.run()
    path = market.inputs / "rt_1.csv"
    signature = scanning._signature(path)
    path.write_text(path.read_text().replace(",30,", ",31,"), newline="\r\n")
    real = scanning._signature
    monkeypatch.setattr(scanning, "_signature", lambda file: signature if file == path else real(file))
    # As on a file system with coarse times, when the edit follows the reading closely.
    for entry in (market.store / ".work" / "cache").glob("*/*"):
        os.utime(entry, ns=(signature[0], signature[0]))
    assert market.settle()["L", "balancing_energy"] == 24 * 2 * 31


def test_a_damaged_cache_is_read_again(market):
    market.run()
    for entry in (market.store / ".work" / "cache").glob("*/*"):
        damaged = bytearray(entry.read_bytes())
        damaged[len(damaged) // 3] ^= 0xFF
        entry.write_bytes(damaged)
    assert "1, unchanged" in market.run().stdout


def test_a_store_inside_the_inputs_folder_is_not_read_as_input(market):
    market.store = market.inputs / "store"
    market.run()
    assert "1, unchanged" in market.run().stdout


def test_a_day_that_fails_its_checks_does_not_hold_up_the_batch(three_days, monkeypatch):
    build = Warehouse.build

    def failing(self):
        if self.db.sql(f"from staged.settings where operating_day = '{DAY}'").fetchall():
            raise BuildFailed("a check")
        build(self)

    monkeypatch.setattr(Warehouse, "build", failing)
    assert "2024-07-16 was not settled: the settlement failed its own checks" in three_days.run(status=1).stderr
    assert versions(three_days) == [("2024-07-15", "1"), ("2024-07-17", "1")]


def test_results_are_the_same_under_any_time_zone_and_locale(everything_at_once, tmp_path):
    elsewhere = os.environ | {"TZ": "Asia/Kathmandu", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    elsewhere["PJM_SETTLE_STORE"] = str(tmp_path)

    def there(*arguments):
        return subprocess.run([COMMAND, *arguments], env=elsewhere, capture_output=True, check=True).stdout

    there(
        "run", SCENARIOS / "everything-at-once/inputs", "--from", "2024-11-01", "--to", "2024-11-05", "--whole-market"
    )
    for table in ("settlement_lines", "settlement_intervals", "price_audit", "suspensions", "breaker_events"):
        assert there("export", table) == pjm_settle("export", table, "--store", everything_at_once).stdout_bytes


class TestVerify:
    @pytest.fixture
    def store(self, everything_at_once, tmp_path):
        return Path(shutil.copytree(everything_at_once, tmp_path / "copy", ignore=shutil.ignore_patterns(".work")))

    def test_a_moved_store_verifies_without_its_inputs(self, store):
        assert "Verified 5 versions" in pjm_settle("verify", "--store", store).stdout

    def test_a_changed_byte_in_any_file_fails(self, store):
        for path in (path for path in (store / "days" / "2024-11-03").rglob("*") if path.is_file()):
            whole = path.read_bytes()
            path.write_bytes(whole[:-1] + b" ")
            assert str(path) in pjm_settle("verify", "--from", "2024-11-03", "--store", store, status=1).stdout
            path.write_bytes(whole)

    def test_a_missing_file_or_version_fails(self, market):
        market.run()
        market.run("--rules", "no-breaker")
        shutil.rmtree(market.store / "days" / DAY / "v1")
        (market.store / "days" / DAY / "v2" / "positions.parquet").unlink()
        report = pjm_settle("verify", "--store", market.store, status=1).stdout
        assert "version 1 is missing" in report
        assert "positions.parquet is missing" in report

    @pytest.mark.parametrize(
        ("file", "column", "where", "table"),
        [
            ("settlement_lines", "amount", "position_id = 'H2'", "settlement_lines"),
            (
                "position_intervals",
                "da_mw",
                "position_key = 0 and interval_start_utc = '2024-11-02 16:00Z'",
                "settlement_intervals",
            ),
        ],
    )
    def test_a_forged_result_with_matching_hashes_fails(self, store, monkeypatch, file, column, where, table):
        monkeypatch.setattr(verifying, "_ROWS_COMPARED_AT_ONCE", 1)
        version = Store(store).version(date(2024, 11, 2))
        path, manifest = version.path / f"{file}.parquet", version.manifest()
        rows = duckdb.sql(f"select * replace (if({where}, 1, {column}) as {column}) from '{path}'").to_arrow_table()
        duckdb.from_arrow(rows).write_parquet(str(path))
        forged = dataclasses.replace(manifest, files=manifest.files | {path.name: sha256_of(path)})
        (version.path / "manifest.json").write_bytes(forged.to_bytes())
        report = pjm_settle("verify", "--from", "2024-11-01", "--to", "2024-11-02", "--store", store, status=1)
        (found,) = report.stdout.splitlines()
        assert found.startswith(f"2024-11-02 version 1: {table} does not follow from its inputs (1 stored")
