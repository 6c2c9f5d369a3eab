"""Every folder beside this file is a case: inputs, the runs in case.toml, and each run's expected lines.

PJM_SETTLE_TEST_CASES names more folders of cases, for data that may not be kept here.
"""

import csv
import os
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support import SCENARIOS, amounts, export, lines, pjm_settle

# These involve a division other than by twelve, and the rules allow them a cent.
WITHIN_A_CENT = {"make_whole_credit", "make_whole_charge", "reserve_charge", "bonus_performance"}
WITHIN_A_CENT |= {"regulation_capability", "regulation_performance", "da_uplift_credit"}
FOLDERS = [SCENARIOS, *map(Path, filter(None, os.environ.get("PJM_SETTLE_TEST_CASES", "").split(os.pathsep)))]
RUNS = [
    pytest.param(case.parent, name, run, id=f"{case.parent.name}-{name}")
    for folder in FOLDERS
    for case in sorted(folder.glob("*/case.toml"))
    for name, run in tomllib.loads(case.read_text())["runs"].items()
]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_each_folder_holds_cases(folder):
    assert list(folder.glob("*/case.toml"))


@pytest.mark.parametrize(("case", "name", "run"), RUNS)
def test_scenario(case, name, run, tmp_path):
    refused = run["refused_days"]
    result = pjm_settle("run", case / "inputs", *run["args"], "--store", tmp_path, status=int(bool(refused)))

    with (case / "expected" / f"{name}.csv").open(newline="") as file:
        expected = amounts(csv.DictReader(file))
    published = lines(tmp_path)
    wrong = {
        line: (published.get(line, 0), expected.get(line, 0))
        for line in published.keys() | expected.keys()
        if abs(published.get(line, 0) - expected.get(line, 0)) > Decimal("0.01") * (line[3] in WITHIN_A_CENT)
    }
    assert not wrong
    assert not {row["operating_day"] for row in export(tmp_path, "versions")} & set(refused)
    assert all(day in result.stderr for day in refused)
