"""Settings, Dagster's databases, the names in files that users have copied, and `ui`'s children."""

import importlib
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest
import yaml
from filelock import FileLock, Timeout

from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import fail_abandoned_runs, open_instance, owning_runs
from pjm_settle_orchestration.ui.server import apply_settings
from pjm_settle_transforms.basics.errors import SettleError
from tests.orchestration.services import wait_for

pytestmark = pytest.mark.own_history

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())


def test_a_flag_beats_dot_env_which_gives_the_other_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".env").write_text("PJM_SETTLE_STORE=other\nPJM_SETTLE_RULES=2021-02\nPJM_SETTLE_PULL_RATES=true\n")
    deployment = apply_settings({"STORE": "mine"})
    assert (deployment.store, deployment.rules, deployment.pull_rates) == (tmp_path / "mine", "2021-02", True)


@pytest.mark.parametrize("name", ["PULL_RATES", "FIRST_DAY", "ALERT_AFTER_HOURS"])
def test_a_bad_setting_is_named(name):
    os.environ[f"PJM_SETTLE_{name}"] = "soon"
    with pytest.raises(SettleError, match=f"PJM_SETTLE_{name}"):
        Deployment.from_environment()


def start_a_run(instance, tags=None):
    return instance.add_run(dg.DagsterRun("settle", tags=tags, status=dg.DagsterRunStatus.STARTED)).run_id


def use_every_database(store):
    with open_instance(store) as instance:
        start_a_run(instance)
        instance.report_runless_asset_event(dg.AssetMaterialization("one"))
        assert instance.all_instigator_state() == []
        return instance.get_runs_count(), len(instance.fetch_materializations(dg.AssetKey("one"), 9).records)


@pytest.mark.parametrize("name", ["plain", "My%20Files", "what?", "Q3 [final]", "a#b", "Q3 [final] what?"])
def test_history_stays_inside_a_store_of_any_name_with_new_or_released_settings(tmp_path, name):
    store = Store(tmp_path / name / "store", create=True)
    assert use_every_database(store) == (1, 1)
    shutil.copy(RELEASED / "dagster.yaml", store.work / "dagster")
    assert use_every_database(store) == (2, 2)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_no_database_stays_open_so_the_history_can_be_deleted(tmp_path):
    store = Store(tmp_path, create=True)
    use_every_database(store)
    assert not list(store.work.rglob("*.db-wal"))
    shutil.rmtree(store.work)
    assert use_every_database(store) == (1, 1)


def test_a_killed_commands_run_is_failed_and_its_lock_deleted_only_once_released(tmp_path, monkeypatch):
    unlink = Path.unlink

    def as_on_windows(path, missing_ok=False):
        if path.parent.name == "commands" and is_locked(path):
            raise PermissionError(path)
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    store = Store(tmp_path, create=True)
    with open_instance(store) as instance, owning_runs(store) as owner:
        (store.work / "commands" / "dead.lock").touch()
        runs = [start_a_run(instance, tags) for tags in (owner, dict.fromkeys(owner, "dead"))]
        fail_abandoned_runs(instance, store)
        assert [instance.get_run_by_id(run).is_failure for run in runs] == [False, True]
    assert not list((store.work / "commands").iterdir())


def is_locked(path):
    try:
        with FileLock(path, blocking=False):
            return False
    except Timeout:
        return True


def test_the_released_workspace_and_worker_still_load(market):
    os.environ.update(PJM_SETTLE_INPUTS=str(market.inputs), PJM_SETTLE_STORE=str(market.store))
    (location,) = yaml.safe_load((RELEASED / "workspace.yaml").read_text())["load_from"]
    defs = importlib.import_module(location["python_module"]["module_name"]).defs
    assert {"settle", "pull_and_settle"} <= {job.name for job in defs.resolve_all_job_defs()}

    pytest.importorskip("dagster_celery")
    os.environ["PJM_SETTLE_BROKER_URL"] = "memory://"
    worker = importlib.import_module(re.search(r"--app (\S+)", (RELEASED / "worker").read_text())[1])
    assert worker.app.conf.task_acks_late


# A grandchild that ignores the polite signal, and holds a lock for as long as it lives.
STUBBORN = """
import signal, sys, time, filelock
signal.signal(signal.SIGINT, signal.SIG_IGN)
with filelock.FileLock(sys.argv[1]):
    time.sleep(60)
"""
PARENT = "import subprocess, sys, time; subprocess.Popen([sys.executable, '-c', *sys.argv[1:]]); time.sleep(60)"
STARTER = """
import sys, time
from pjm_settle_orchestration.ui.supervisor import start_supervised
kept = start_supervised([sys.executable, "-c", *sys.argv[1:]])
time.sleep(60)
"""


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_even_stubborn_descendants_end_when_their_starter_is_killed(tmp_path, kill):
    lock = tmp_path / "alive.lock"
    command = [sys.executable, "-c", STARTER, PARENT, STUBBORN, lock]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as starter:
        wait_for("the grandchild", lambda: is_locked(lock), 50)
        kill(starter.pid, signal.SIGKILL)
    wait_for("it to end", lambda: not is_locked(lock), 20)
