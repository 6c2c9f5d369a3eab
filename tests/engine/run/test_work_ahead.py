"""A command's second process does work that the run then uses, and nothing is lost if it fails."""

import logging
import pickle
import subprocess
import sys
from datetime import date

import pytest

from pjm_settle_engine.catalog.catalog import catalog_in
from pjm_settle_engine.dbt.project import DbtStopped
from pjm_settle_engine.dbt.warehouse import Warehouse
from pjm_settle_engine.run import work_ahead
from pjm_settle_engine.run.handover import pricings_of
from pjm_settle_engine.run.pricing_step import price_backwards, price_days
from pjm_settle_engine.second_process import ProcessEnded, SecondProcess
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.prepare import Preparer
from pjm_settle_transforms.rulebook import load_rulebook
from tests.engine.runs import days_of, settlement_of, take_the_steps
from tests.orchestration.services import wait_for

TASKS = """
import logging, os, time

def talk(word, progress):
    print("noise from a library")
    progress("half way")
    logging.getLogger("pjm_settle.dbt").info("a line for the log")
    return word * 2

def fail(progress):
    raise LookupError("no such thing")

def die(progress):
    os._exit(1)

def sleep(path):
    open(path, "w").write(str(os.getpid()))
    time.sleep(600)
"""


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    (tmp_path / "tasks.py").write_text(TASKS)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":" if sys.platform != "win32" else ";")


def test_with_much_to_read_it_reads_the_files_and_prices_the_days(three_days, monkeypatch):
    store, days = Store(three_days.store, create=True), days_of(three_days)
    for node in (2, 3):
        three_days.real_time(node=node)
    assert not work_ahead._has_much_to_read(three_days.inputs, store.path)
    monkeypatch.setattr(work_ahead, "_WORTHWHILE_FILES", 6)
    with work_ahead.working_ahead(three_days.inputs, store.path, "gc:collect") as second:
        work_ahead.read_ahead(second, three_days.inputs, store, None, load_rulebook())
        assert not second.runs_dbt
        wait_for("the first day to be priced", lambda: pricings_of(store, days[0]), 120)
    progress = []
    assert len(catalog_in(store, three_days.inputs, progress.append).entries) == 6
    assert progress == []
    assert not work_ahead._has_much_to_read(three_days.inputs, store.path)
    monkeypatch.delattr(Preparer, "__call__")
    assert [outcome.state for outcome in take_the_steps(settlement_of(three_days), days)] == ["published"] * 3


def test_pricing_backwards_stops_where_it_meets_the_run(three_days):
    settlement = settlement_of(three_days)
    price_days(settlement, [date(2024, 7, 16)])
    price_backwards(three_days.inputs, settlement.store, days_of(three_days), load_rulebook())
    assert [len(pricings_of(settlement.store, day)) for day in days_of(three_days)] == [0, 1, 1]


def test_a_task_gives_its_result_its_progress_its_log_and_its_error(tasks, monkeypatch):
    heard, logged = [], []
    monkeypatch.setattr(logging.getLogger("pjm_settle.dbt"), "info", lambda _, line: logged.append(line))
    with SecondProcess(runs_dbt=True) as second:
        second.start("tasks:no_such_task")
        assert second.call("tasks:talk", "ab", progress=heard.append) == "abab"
        with pytest.raises(LookupError, match="no such thing"):
            second.call("tasks:fail", progress=heard.append)
        with pytest.raises(ProcessEnded):
            second.call("tasks:die", progress=heard.append)
    assert (heard, logged) == (["half way"], ["a line for the log"])


def test_an_error_of_dbt_keeps_its_words_between_processes():
    error = DbtStopped(OSError("full"))
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_with_little_to_read_it_does_dbts_work(market, monkeypatch):
    settlement = settlement_of(market)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.delattr(Warehouse, "build")
    with work_ahead.working_ahead(market.inputs, market.store, "gc:collect") as settlement.second_process:
        assert [outcome.state for outcome in take_the_steps(settlement, days_of(market))] == ["published"]


def test_the_tasks_that_nothing_waits_for_succeed(market, monkeypatch):
    """Their errors are dropped, so one that failed would only make every run slower."""
    started = []
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    monkeypatch.setattr(SecondProcess, "start", lambda _, task: started.append(task))
    with work_ahead.working_ahead(market.inputs, market.store, "pjm_settle.basics.process:tune_process"):
        assert len(started) > 1
    script = f"from pjm_settle_engine.second_process import _function\nfor task in {started}: _function(task)()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_run_does_dbts_work_itself_if_the_second_process_has_died(market):
    settlement = settlement_of(market)
    with SecondProcess(runs_dbt=True) as settlement.second_process:
        settlement.second_process.start("os:_exit", 1)
        assert [outcome.state for outcome in take_the_steps(settlement, days_of(market))] == ["published"]


def test_it_ends_in_the_middle_of_a_task_when_the_command_is_killed(tasks, tmp_path):
    command = f"""
import os, time
from pjm_settle_engine.second_process import SecondProcess
second = SecondProcess(True)
second.start("tasks:sleep", {str(tmp_path / "pid")!r})
time.sleep(600)
"""
    with subprocess.Popen([sys.executable, "-c", command]) as process:
        pid = int(wait_for("the task", lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text(), 60))
        process.kill()
    wait_for("the second process to end", lambda: not is_running(pid), 30)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return bool(state) and not state.startswith("Z")
