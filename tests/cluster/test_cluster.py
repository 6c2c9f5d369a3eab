"""A backfill from the UI over two Celery workers, one of which is killed in the middle of its days."""

import os
import re
import shutil
import signal
from contextlib import ExitStack

import pytest

from tests.cluster.conftest import DEPLOY
from tests.orchestration.services import running, ui, wait_for
from tests.support import SCENARIOS, export, lines, pjm_settle

DAYS = [f"2024-11-0{day}" for day in range(1, 6)]


@pytest.mark.cluster
@pytest.mark.own_history
def test_two_workers_give_the_lines_of_one_process_although_one_is_killed(cluster, everything_at_once, tmp_path):
    inputs, store = tmp_path / "inputs", tmp_path / "store"
    shutil.copytree(SCENARIOS / "everything-at-once" / "inputs", inputs)
    # With one day settled, the sensor has nothing new to see, and the rest are the backfill's alone.
    pjm_settle("run", inputs, "--from", DAYS[0], "--whole-market", "--store", store)
    settings = {"WHOLE_MARKET": "true", "BATCH_DAYS": "1", "REDELIVER_SECONDS": "30", "SCHEDULE": "0 0 29 2 *"}
    environment = cluster | {f"PJM_SETTLE_{name}": value for name, value in settings.items()}

    with ExitStack() as stack:
        page, workers = stack.enter_context(ui(inputs, store, environment)), {}
        for name in ("first", "second"):
            log = stack.enter_context((tmp_path / f"{name}.log").open("w"))
            worker = running(
                [DEPLOY / "worker", name], env=os.environ | environment, stdout=log, stderr=log, cwd=tmp_path
            )
            workers[name] = stack.enter_context(worker)

        def steps(name, event):
            log = (tmp_path / f"{name}.log").read_text()
            return set(re.findall(rf"([0-9a-f-]{{36}}) - \d+ - (price_days|build_models|settle_days) - {event}", log))

        def finished_one_and_is_in_another():
            for name in workers:
                if steps(name, "STEP_SUCCESS") and steps(name, "STEP_START") - steps(name, "STEP_SUCCESS"):
                    return name
            return None

        backfill = page.backfill(DAYS)
        print(f"\nBackfilling {DAYS[0]} to {DAYS[-1]} on two workers")
        victim = wait_for("a worker to be busy", finished_one_and_is_in_another)
        os.killpg(workers[victim].pid, signal.SIGKILL)
        lost = steps(victim, "STEP_START") - steps(victim, "STEP_SUCCESS")
        print(f"Killed the {victim} worker in the middle of a day")
        wait_for("the backfill", lambda: page.backfill_status(backfill).startswith("COMPLETED"))
        assert page.backfill_status(backfill) == "COMPLETED_SUCCESS"

    (survivor,) = workers.keys() - {victim}
    assert lost
    assert lost <= steps(survivor, "STEP_SUCCESS")
    assert not list((store / ".work" / "staged").iterdir())
    assert lines(store) == lines(everything_at_once)
    assert [row["version"] for row in export(store, "versions")] == ["1"] * len(DAYS)
    print(pjm_settle("verify", "--store", store).stdout)
