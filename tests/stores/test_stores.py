"""A store of each released format still opens whole. The stores here are never written again."""

import csv
import shutil
from pathlib import Path

import pytest

from pjm_settle_engine.store.layout import FORMAT
from tests.support import SCENARIOS, amounts, export, lines, pjm_settle

HERE = Path(__file__).parent
CASE = SCENARIOS / "everything-at-once"
# Between them these days have a row in every table.
DAYS = ("2024-11-02", "2024-11-04")


@pytest.fixture(params=range(1, FORMAT + 1))
def store(request, tmp_path):
    return Path(shutil.copytree(HERE / f"format-{request.param}", tmp_path / "store"))


def test_it_verifies_and_gives_its_lines(store):
    assert "Verified 2 versions" in pjm_settle("verify", "--store", store).stdout
    with (CASE / "expected" / "2022.csv").open(newline="") as file:
        assert lines(store) == amounts(row for row in csv.DictReader(file) if row["operating_day"] in DAYS)


def test_every_released_table_and_column_is_still_there(store):
    for line in (HERE / "released-columns.txt").read_text().splitlines():
        table, columns = line.split(": ")
        assert export(store, table)[0].keys() >= set(columns.split(","))


def test_running_its_days_again_adds_no_version(store):
    result = pjm_settle("run", CASE / "inputs", "--from", DAYS[1], "--whole-market", "--store", store)
    assert "1, unchanged" in result.stdout
