import multiprocessing
import time
from contextlib import closing

from pjm_settle.workbench.background.worker import Worker
from tests.app.workbench import errands


def ended(job):
    assert job.ended.wait(120)
    return job


def started(job):
    while job.is_running and job.progress != "Still going":
        time.sleep(0.01)
    return job


def test_a_worker_stays_until_it_dies_and_is_then_replaced():
    with closing(Worker(errands.nothing)) as worker:
        first = ended(worker.submit(errands.own_pid))
        assert (first.result, first.progress) == (worker.pid, "Nearly there")
        assert ended(worker.submit(errands.refuse)).error == "Bad input."
        endless = started(worker.submit(errands.go_on_for_ever))
        endless.is_abandoned = True
        assert ended(worker.submit(errands.own_pid)).result == first.result

        crashing, queued = worker.submit(errands.crash), worker.submit(errands.own_pid)
        assert "a new one has taken its place" in ended(crashing).error
        assert ended(queued).result not in (None, first.result)

        (idle,) = (child for child in multiprocessing.active_children() if child.pid == queued.result)
        idle.kill()
        idle.join()
        last = ended(worker.submit(errands.own_pid))
        assert last.result not in (None, first.result, queued.result)
        started(worker.submit(errands.go_on_for_ever))
    assert last.result not in [child.pid for child in multiprocessing.active_children()]
