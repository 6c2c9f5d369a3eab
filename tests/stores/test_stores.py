"""A store of each released format still opens whole. The stores here are never written again."""

import csv
import json
import shutil
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from pjm_settle_engine.store.layout import FORMAT, MARKER, Store
from tests.support import SCENARIOS, amounts, copy_of, export, lines, pjm_settle
from tools import freeze_format

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Origin:
    scenario: str
    expected: str
    rules: str
    # Between them these days have a row in every table of their format.
    days: tuple[str, str]

    def run(self, store, day, inputs=None):
        inputs = inputs or SCENARIOS / self.scenario / "inputs"
        return pjm_settle("run", inputs, "--from", day, "--rules", self.rules, "--whole-market", "--store", store)


ORIGINS = {
    1: Origin("everything-at-once", "2022", "2022", ("2024-11-02", "2024-11-04")),
    2: Origin("the-whole-bill", "whole-market", "three-tier", ("2024-11-02", "2024-11-03")),
}
EACH_FORMAT = pytest.mark.parametrize("number", range(1, FORMAT + 1))


def copy(number, folder):
    return Path(shutil.copytree(HERE / f"format-{number}", folder / "store"))


@EACH_FORMAT
def test_it_verifies_and_gives_its_lines(number):
    store, origin = HERE / f"format-{number}", ORIGINS[number]
    assert "Verified 2 versions" in pjm_settle("verify", "--store", store).stdout
    with (SCENARIOS / origin.scenario / "expected" / f"{origin.expected}.csv").open(newline="") as file:
        expected = amounts(row for row in csv.DictReader(file) if row["operating_day"] in origin.days)
    assert lines(store) == expected


@EACH_FORMAT
def test_every_released_table_and_column_is_still_there(number):
    for line in (HERE / "released-columns.txt").read_text().splitlines():
        table, columns = line.split(": ")
        assert export(HERE / f"format-{number}", table)[0].keys() >= set(columns.split(","))


@EACH_FORMAT
def test_its_days_have_each_positions_results(number):
    rows = export(HERE / f"format-{number}", "position_results")
    assert sum(Decimal(row["net"]) for row in rows) == sum(lines(HERE / f"format-{number}").values())
    assert all(row["kind"] for row in rows)
    assert all(Decimal(row["rt_mwh"]) > 0 for row in rows if row["kind"] == "load")


def test_running_a_day_of_format_1_again_adds_no_version(tmp_path):
    store = copy(1, tmp_path)
    assert "1, unchanged" in ORIGINS[1].run(store, ORIGINS[1].days[1]).stdout
    assert json.loads((store / MARKER).read_text()) == {"format": 1}


def test_running_a_day_of_format_2_again_adds_only_the_doubt_that_it_lacked(tmp_path):
    """Its black start and reactive rates are hundreds of dollars a MW-day, which was once no doubt."""
    store, day = copy(2, tmp_path), ORIGINS[2].days[1]
    ORIGINS[2].run(store, day)
    old, new = (Store(store).version(date.fromisoformat(day), number).manifest() for number in (1, 2))
    assert {doubt.code for doubt in new.doubts} - {doubt.code for doubt in old.doubts} == {"implausible_rate"}
    assert lines(store) == lines(HERE / "format-2")
    assert "2, unchanged" in ORIGINS[2].run(store, day).stdout
    assert json.loads((store / MARKER).read_text()) == {"format": 2}


def test_format_2_serves_the_very_rows_that_format_1_stored(everything_at_once):
    for table in ("prices", "settlement_intervals"):
        for day in ORIGINS[1].days:
            assert export(everything_at_once, table, "--from", day) == export(HERE / "format-1", table, "--from", day)


def test_a_store_may_hold_both_formats(tmp_path):
    store, inputs, day = copy(1, tmp_path), copy_of("everything-at-once", tmp_path), "2024-11-02"
    before = {path: path.read_bytes() for path in (store / "days").rglob("*") if path.is_file()}
    correction = "datetime_beginning_utc,resource_id,meter_mw,version,minutes\n2024-11-02T16:00:00Z,G1,1.5,2,5\n"
    (inputs / "correction.csv").write_text(correction)
    ORIGINS[1].run(store, day, inputs)

    assert [version.manifest().format for version in Store(store).history()] == [1, 2, 1]
    assert Store(store).format == 2
    assert all(path.read_bytes() == content for path, content in before.items())
    counts = f"select version, count(*) from history.settlement_intervals where operating_day = '{day}' group by 1"
    assert sorted(pjm_settle("sql", counts, "--store", store).stdout.split()[1:]) == ["1,3744", "2,3744"]
    assert {row["operating_day"] for row in export(store, "prices")} == set(ORIGINS[1].days)
    assert "correction.csv" in pjm_settle("diff", day, "--store", store).stdout
    assert "Verified 3 versions" in pjm_settle("verify", "--store", store).stdout
    assert Store(store).version(date.fromisoformat(day)).manifest().rows["settlement_intervals"] == 3744


def test_the_newest_formats_views_are_the_dbt_models():
    for model, compiled in freeze_format.compiled_models().items():
        frozen = (freeze_format.FOLDER / f"{model}.sql").read_text(encoding="utf-8")
        assert frozen == compiled, f"{model} has changed: see tools/freeze_format.py."
