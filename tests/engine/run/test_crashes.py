"""Runs that race, die or find the disk full never leave a half day, and the next run finishes the job."""

import errno
import json
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

import dagster as dg
import pytest

from pjm_settle_engine.store import publishing
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.instance import open_instance
from tests.support import COMMAND, SCENARIOS, export, lines, pjm_settle

pytestmark = pytest.mark.own_history

INPUTS = SCENARIOS / "breaker-trips-and-releases" / "inputs"
DAYS = ["2024-07-16", "2024-07-17", "2024-07-18"]


def run(store, first=DAYS[0], last=DAYS[-1]):
    return ["run", str(INPUTS), "--from", first, "--to", last, "--store", str(store)]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    store = tmp_path_factory.mktemp("whole")
    pjm_settle(*run(store))
    return lines(store)


def assert_whole_days_only(store, whole):
    seen = lines(store) if is_store(store) else {}
    assert seen == {line: amount for line, amount in whole.items() if line[0] in {day for day, *_ in seen}}
    return {day for day, *_ in seen}


def assert_next_run_finishes(store, whole):
    pjm_settle(*run(store))
    assert lines(store) == whole
    assert [row["version"] for row in export(store, "versions")] == ["1"] * 3
    assert not list((store / ".work" / "scratch").iterdir())
    assert not list((store / ".work" / "staged").iterdir())
    assert not list(store.rglob("*.tmp"))
    with open_instance(Store(store)) as instance:
        assert not instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED]))


def test_runs_at_once_on_a_new_store_with_a_reader(whole, tmp_path):
    store = tmp_path / "store"
    ranges = [(DAYS[0], DAYS[2]), (DAYS[0], DAYS[0]), (DAYS[0], DAYS[0]), (DAYS[1], DAYS[2])]
    # A cache of their own makes them race to parse the dbt project too.
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    runs = [subprocess.Popen([COMMAND, *run(store, *days)], env=environment) for days in ranges]
    while any(process.poll() is None for process in runs):
        assert_whole_days_only(store, whole)
        time.sleep(0.2)
    assert [process.returncode for process in runs] == [0] * len(runs)
    assert_next_run_finishes(store, whole)


@pytest.fixture
def crash():
    script, pipe = Path(__file__).with_name("crash.py"), subprocess.PIPE
    with subprocess.Popen([sys.executable, "-P", script, *run("")[:-2]], stdin=pipe, stdout=pipe, text=True) as forker:

        def run_until(fatal, store):
            print(json.dumps([fatal, run(store)]), file=forker.stdin, flush=True)
            return json.loads(forker.stdout.readline())

        yield run_until


def test_kill_9_at_points_all_through_a_run(whole, tmp_path, crash):
    code, changes = crash(0, tmp_path / "count")
    assert code == 0

    def nth(pattern, n):
        return [number for number, change in enumerate(changes, 1) if re.search(pattern, change)][n]

    points = [
        # While the store is made, and while the files are read.
        2,
        12,
        # Between two days of the price step, and between that step and dbt's.
        nth(r"rename .*/staged/[^/]+/[^/]+$", 1),
        nth("link ", 0),
        # Between two days' tables from dbt, and between that step and publishing.
        nth("rename .*/built-", 1),
        nth("link .*settlement_lines", 0),
        # Just before a day is published, before its version is noted, and before its staged rows are cleared.
        nth("rename .*/days/.*/v1$", 1),
        nth("rename .*/register/.*/v1$", 1),
        nth("rmtree .*/staged/", -1),
    ]
    # PJM_SETTLE_TEST_KILLS=all tries every point.
    for point in range(1, len(changes)) if os.environ.get("PJM_SETTLE_TEST_KILLS") == "all" else points:
        store = tmp_path / str(point)
        assert crash(point, store)[0] == -9
        assert_whole_days_only(store, whole)
        assert_next_run_finishes(store, whole)


@pytest.mark.parametrize("largest_file", [1_000, 400_000])
def test_a_disk_that_takes_no_more(whole, tmp_path, largest_file):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    result = subprocess.run([COMMAND, *run(tmp_path)], preexec_fn=limit, capture_output=True, text=True)
    assert result.returncode == 1
    assert "Free some space" in result.stderr
    assert "Traceback" not in result.stderr
    assert_whole_days_only(tmp_path, whole)
    assert_next_run_finishes(tmp_path, whole)


def test_a_disk_that_fills_between_two_days(whole, tmp_path, monkeypatch):
    def flush(path):
        if DAYS[1] in str(path):
            raise OSError(errno.ENOSPC, "full", str(path))

    with monkeypatch.context() as patch:
        patch.setattr(publishing, "flush", flush)
        assert "No space left on device" in pjm_settle(*run(tmp_path), status=1).stderr
    assert DAYS[0] in assert_whole_days_only(tmp_path, whole) - {DAYS[1]}
    assert_next_run_finishes(tmp_path, whole)
