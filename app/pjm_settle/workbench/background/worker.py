"""Runs slow jobs for the server in a long-lived process, one job at a time.

The process keeps its imports between jobs, is replaced if it dies, and ends when the server ends. A thread would not
do: Dagster and dbt change `os.environ`, and a crash must not take the pages with it.
"""

import itertools
import multiprocessing
import os
import queue
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

from pjm_settle.basics.failures import describe_machine_failure
from pjm_settle_transforms.basics.errors import SettleError

Found = TypeVar("Found")
Progress = Callable[[str], None]
# A task is pickled for the worker, so it must be a function at the top of a module, or a `partial` of such a function.
Task = Callable[[Progress], Found]

_CRASHED = (
    "The worker process stopped unexpectedly, and a new one has taken its place. No day was left half written. "
    "Try again. If it stops again, the machine may be short of memory."
)
_SECONDS_TO_LEAVE = 2
_numbers = itertools.count(1)


@dataclass
class Job(Generic[Found]):
    """A task that has been submitted, with its progress and, once it ends, its result or its error."""

    task: Task[Found]
    number: int = field(default_factory=_numbers.__next__)
    progress: str = "Starting"
    result: Found | None = None
    # The message for the user, if the task failed.
    error: str | None = None
    seconds: float = 0
    # Set this when nobody needs the result any more. The task then stops the next time that it reports progress.
    is_abandoned: bool = False
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_running(self) -> bool:
        return not self.ended.is_set()

    def snapshot(self) -> "Job[Found]":
        """Gives a view of the job that cannot end while a page is being drawn, which would make the page contradict
        itself.
        """
        return Job(self.task, self.number, self.progress) if self.is_running else self


class Worker:
    """The server's handle on one worker process. `warm_up` runs in each new process before its first job."""

    def __init__(self, warm_up: Task[None]) -> None:
        self._warm_up = warm_up
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._is_closing = False
        self._start()
        self._dispatcher = threading.Thread(target=self._dispatch, daemon=True)
        self._dispatcher.start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def submit(self, task: Task[Found]) -> Job[Found]:
        job = Job(task)
        self._jobs.put(job)
        return job

    def close(self) -> None:
        self._is_closing = True
        self._jobs.put(None)
        self._dispatcher.join(_SECONDS_TO_LEAVE)
        # A day is published in one step, so a job that is cut short leaves nothing half written.
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        # `spawn` works on Windows too, and does not copy the server's threads and socket.
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process: BaseProcess = context.Process(target=_serve, args=(theirs, self._warm_up), daemon=True)
        self._process.start()
        theirs.close()

    def _replace(self) -> None:
        self._pipe.close()
        self._process.kill()
        self._process.join()
        if not self._is_closing:
            self._start()

    def _dispatch(self) -> None:
        """Runs in a thread of the server, and hands the queued jobs to the process in turn."""
        while (job := self._jobs.get()) and not self._is_closing:
            began = time.monotonic()
            try:
                if not self._process.is_alive():
                    self._replace()
                if not job.is_abandoned:
                    self._follow(job)
            except (EOFError, OSError):
                job.error = _CRASHED
                self._replace()
            finally:
                job.seconds = time.monotonic() - began
                job.ended.set()
        self._pipe.close()
        self._process.join(_SECONDS_TO_LEAVE)

    def _follow(self, job: Job) -> None:
        """Sends a job to the process, and relays its progress until it ends. Each reply says whether to stop."""
        self._pipe.send(job.task)
        while True:
            kind, content = self._pipe.recv()
            if kind != "progress":
                job.result, job.error = content
                return
            job.progress = content
            self._pipe.send(job.is_abandoned)


def in_a_thread(task: Task[Found]) -> Job[Found]:
    """Runs a task in the server's own process. Use it for work that only reads, and whose result is
    too large to send.
    """
    job = Job(task)

    def work() -> None:
        job.result, job.error = attempt(task, lambda message: setattr(job, "progress", message))
        job.ended.set()

    threading.Thread(target=work, daemon=True).start()
    return job


class _Abandoned(BaseException):
    """Stops a task whose result nobody needs. Like Ctrl-C, it is not caught by a task's `except Exception`."""


def _serve(pipe: Connection, warm_up: Task[None]) -> None:
    """Runs in the worker process: warms up, and then does each task that the server sends."""
    # Ctrl-C reaches every process of the terminal. The worker ignores it, because the server ends the worker.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    one_at_a_time = threading.Lock()

    def progress(message: str) -> None:
        with one_at_a_time:
            pipe.send(("progress", message))
            if pipe.recv():
                raise _Abandoned

    # A failure to warm up is ignored. The same failure will come again in a job, whose page can show it.
    attempt(warm_up, lambda _: None)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(("ended", attempt(pipe.recv(), progress)))


def _end_with_the_server() -> None:
    """Ends the worker as soon as the server is gone, even if the server was killed."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(0)


def attempt(task: Task[Any], progress: Progress) -> tuple[Any, str | None]:
    """Runs a task. Returns its result and None, or else None and the message that says why it failed."""
    try:
        return task(progress), None
    except _Abandoned:
        return None, "It was stopped."
    except Exception as error:
        return None, describe_error(error)


def describe_error(error: Exception) -> str:
    """Words an error for a page. An error that is not bad input or the machine's is our bug, so its traceback is
    printed.
    """
    if isinstance(error, SettleError):
        return str(error)
    if trouble := describe_machine_failure(error):
        return trouble
    traceback.print_exception(error)
    return f"pjm-settle failed: {error!r}. Please report this, with the details that `pjm-settle serve` has printed."
