"""Holds what the pages of one workbench share: the inputs folder, the store, the workers, and their jobs."""

import hashlib
import threading
from datetime import date
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, Protocol
from weakref import WeakValueDictionary

from flask import current_app

from pjm_settle.analysis.file_changes import Effect
from pjm_settle.analysis.reconcile import Reconciliation
from pjm_settle.workbench.background import tasks
from pjm_settle.workbench.background.reconciling import ReconcileRequest
from pjm_settle.workbench.background.worker import Found, Job, Task, Worker, in_a_thread
from pjm_settle.workbench.editing.steps import Step
from pjm_settle_engine.month_end.disputes import Dispute
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook

# A page waits this long for a new job, so that a quick result is shown at once and the page does not flicker.
_SECONDS_WORTH_WAITING = 0.05


class Notice(NamedTuple):
    """A message that the next page shows once, such as "Saved"."""

    text: str
    tone: Literal["done", "trouble"]
    # The step that the message tells of, if the user can take it back.
    step: str | None = None


class Workbooks(Protocol):
    """Writes the dispute workbooks that pages offer as downloads.

    The package `workbook` does this. One face does not import another, so the `serve` command hands it in.
    """

    def write_dispute(self, store: Store, dispute: Dispute, path: Path) -> None: ...

    def write_reconciliation(self, store: Store, found: Reconciliation, path: Path) -> None: ...


class AppState:
    def __init__(
        self, inputs: Path, store: Store, rules: Rulebook, workbooks: Workbooks, settler: Worker, reader: Worker
    ) -> None:
        self.workbooks = workbooks
        self.inputs, self.store = inputs, store
        # The rulebook for days that have no version yet.
        self.rules = rules
        # There are two workers, so that reading the files never holds up a click on Settle.
        self._settler, self._reader = settler, reader
        self.runs: dict[int, Job[tasks.RunResult]] = {}
        self.what_ifs: dict[int, Job[tasks.WhatIf]] = {}
        # The mark of the files that each what-if began with.
        self.compared_files: dict[int, str] = {}
        # One form acts at a time. `answers` has the address that each form led to, by a hash of what was sent.
        self.acting = threading.Lock()
        self.answers: dict[str, str] = {}
        self._jobs: WeakValueDictionary[int, Job] = WeakValueDictionary()
        self.notices: list[Notice] = []
        # The reader's jobs since the files last changed, by question, and the files' fingerprint at that change.
        self._fingerprint: object = None
        self._reader_jobs: dict[object, Job] = {}
        self._long_question: object = None
        self._reconciled: tuple[object, Job[Reconciliation | SettleError]] | None = None
        self._lock = threading.RLock()

    def notify(self, text: str, tone: Literal["done", "trouble"] = "done") -> None:
        self.notices.append(Notice(text, tone))

    def take_notices(self) -> list[Notice]:
        notices, self.notices = self.notices, []
        return notices

    def job(self, number: int) -> Job | None:
        return self._jobs.get(number)

    def _submit(self, worker: Worker, task: Task[Found]) -> Job[Found]:
        job = worker.submit(task)
        self._jobs[job.number] = job
        return job

    def files_mark(self) -> str:
        """Gives a text that changes whenever an input file does, for a form to send back."""
        return hashlib.sha256(ascii(tasks.fingerprint(self.inputs)).encode()).hexdigest()[:16]

    def reading(self) -> Job[tasks.FolderReading]:
        """Gives the job that reads the inputs folder. The job may still be running."""
        return self._ask_reader("files", partial(tasks.read_folder, self.inputs, self.store))

    def finished_reading(self) -> tasks.FolderReading:
        """Waits until the inputs folder has been read, for a form that cannot be drawn or saved before then."""
        while (reading := self.reading()).is_running:
            if job := self.job(reading.number):
                job.ended.wait()
        if reading.result is None:
            raise SettleError(reading.error)
        return reading.result

    def forecasts(self, month: BillingPeriod) -> Job[list[tasks.DayForecast]]:
        """Gives the job that finds what settling each of the month's days would do. The job may still be running."""
        # A day is checked under the rulebook of its latest version, so a run can change the answer.
        settled = tasks.by_rulebook(self.store, self.store.days(month.first, month.last), self.rules)
        question = month, *((rules, *days) for rules, days in settled.items())
        return self._ask_reader(question, partial(tasks.forecast_days, self.inputs, self.store, month, self.rules))

    def changed_days(self) -> Job[list[date]]:
        """Gives the job that finds the settled days, of any month, that the files no longer give."""
        task = partial(tasks.changed_days, self.inputs, self.store, self.rules)
        return self._ask_reader(("changed days", *self.store.select()), task, is_long=True)

    def effects(self, steps: dict[str, Step]) -> Job[dict[str, list[Effect]]]:
        """Gives the job that finds what each of the steps would do."""
        question = tuple((choice, *step.contents.items()) for choice, step in steps.items())
        return self._ask_reader(question, partial(tasks.effects, self.inputs, self.store, steps, self.rules))

    def _ask_reader(self, question: object, task: Task[Found], is_long: bool = False) -> Job[Found]:
        """Gives the reader's job for this question. A job is reused until a file changes.

        A long job makes way for any new question, and starts afresh when it is next asked for.
        """
        with self._lock:
            fingerprint = tasks.fingerprint(self.inputs)
            if fingerprint != self._fingerprint:
                self.read_again()
                self._fingerprint = fingerprint
            is_new = question not in self._reader_jobs
            if is_new:
                if (long_job := self._reader_jobs.get(self._long_question)) and long_job.is_running:
                    self._reader_jobs.pop(self._long_question).is_abandoned = True
                self._long_question = question if is_long else self._long_question
                self._reader_jobs[question] = self._submit(self._reader, task)
            job = self._reader_jobs[question]
        if is_new:
            job.ended.wait(_SECONDS_WORTH_WAITING)
        return job.snapshot()

    def read_again(self) -> None:
        """Forgets the reader's answers, and stops its jobs, so that the next page reads the files afresh."""
        with self._lock:
            for job in self._reader_jobs.values():
                job.is_abandoned = True
            self._reader_jobs.clear()

    def reconciliation(self, asked: ReconcileRequest) -> Job[Reconciliation | SettleError]:
        """Gives the job for this request. The last job is reused unless the request, a statement or
        the store changed.
        """
        fingerprint = asked.fingerprint()
        with self._lock:
            if self._reconciled is None or self._reconciled[0] != fingerprint:
                self._reconciled = fingerprint, in_a_thread(asked)
            _, job = self._reconciled
            self._jobs[job.number] = job
        job.ended.wait(_SECONDS_WORTH_WAITING)
        return job

    def settle(self, days: list[date], rules: Rulebook | None) -> int:
        """Starts a run, and returns its job's number. Without `rules`, a settled day keeps the rulebook that it has."""
        task = partial(tasks.settle, self.inputs, self.store, days, rules or self.rules, rules is None)
        job = self._submit(self._settler, task)
        self.runs[job.number] = job
        return job.number

    @property
    def last_run(self) -> Job[tasks.RunResult] | None:
        return self.runs[max(self.runs)] if self.runs else None

    def run_in_progress(self) -> Job[tasks.RunResult] | None:
        """Runs end in the order that they were started, so this is the one that will end last."""
        return self.last_run if self.last_run and self.last_run.is_running else None

    def compare(self, days: list[date], rulebooks: dict[str, Rulebook]) -> int:
        """Starts a what-if comparison, and returns its job's number."""
        mark = self.files_mark()
        job = self._submit(self._settler, partial(tasks.compare, self.inputs, self.store, days, rulebooks))
        self.what_ifs[job.number], self.compared_files[job.number] = job, mark
        return job.number


def app_state() -> AppState:
    """Gives the state of the workbench that is answering the current request."""
    return current_app.extensions["app_state"]
