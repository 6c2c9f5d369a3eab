"""Runs the job `settle` in this process, for `run`, `demo`, the workbench and the Python API."""

import asyncio
import logging
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import dagster as dg
from dagster._core.errors import DagsterAssetCheckFailedError

from pjm_settle_engine.dbt.warehouse import BUILDING
from pjm_settle_engine.progress import Counted, Progress
from pjm_settle_engine.run.pricing_step import PRICING
from pjm_settle_engine.run.publishing_step import PUBLISHING
from pjm_settle_engine.second_process import SecondProcess
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_orchestration.assets.events import outcomes_in
from pjm_settle_orchestration.assets.settling import DaysNotSettled, settle_job, settling_steps
from pjm_settle_orchestration.instance import fail_abandoned_runs, open_instance, owning_runs
from pjm_settle_orchestration.partitions import Calendar
from pjm_settle_orchestration.resources import BadInput, Folders
from pjm_settle_orchestration.run_tags import range_tags
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook

# A run publishes its days when dbt has built them all, so a long range is several runs.
_DAYS_PER_RUN = 125
_LOGS_KEPT = 200
# About where each step begins and ends in a run's time.
_SHARES_OF_A_RUN = {PRICING: (0, 0.5), BUILDING: (0.5, 0.9), PUBLISHING: (0.9, 1)}
# The resources and the log handler of each run that is under way in this process, by its id.
_GIVEN_TO_RUN: dict[str, dict[str, Any]] = {}


def run_days(
    inputs: Path,
    store: Store,
    days: Sequence[date],
    rules: Rulebook,
    progress: Progress = lambda _: None,
    verbose: bool = False,
) -> list[Outcome]:
    """Settles consecutive days, and says what became of each. A refused day is an outcome, and not an error."""
    return list(each_outcome(inputs, store, days, rules, progress, verbose))


def each_outcome(
    inputs: Path,
    store: Store,
    days: Sequence[date],
    rules: Rulebook,
    progress: Progress = lambda _: None,
    verbose: bool = False,
    second_process: SecondProcess | None = None,
) -> Iterator[Outcome]:
    """Does as `run_days`, for a caller that must hear of the days that were published before an error."""
    # One reading of the folder serves every run.
    folders = Folders(inputs=str(inputs.absolute()), store=str(store.path))
    with _logging_to(store, verbose) as handler, open_instance(store) as instance, owning_runs(store) as owner:
        fail_abandoned_runs(instance, store)
        job = _settle_job(Calendar(days[0], days[-1]))
        for n in range(0, len(days), _DAYS_PER_RUN):
            batch, run_id = days[n : n + _DAYS_PER_RUN], str(uuid.uuid4())
            its_progress = partial(_within_the_range, progress, n / len(days), (n + len(batch)) / len(days))
            given = {"folders": folders, "rulebook": rules, "progress": its_progress, "second_process": second_process}
            entries: list[dg.EventLogEntry] = []
            instance.add_event_listener(run_id, entries.append)
            tags = owner | range_tags(batch[0], batch[-1])
            execute = partial(job.execute_in_process, {"loggers": {"log": {}}}, instance, tags=tags, run_id=run_id)
            _GIVEN_TO_RUN[run_id] = given | {"log": handler}
            try:
                with _as_plain_errors(folders):
                    _outside_any_event_loop(execute)
            finally:
                del _GIVEN_TO_RUN[run_id]
                yield from outcomes_in(entries, store)


def _within_the_range(progress: Progress, start: float, end: float, message: str) -> None:
    """Passes a step's progress on as a share of all the days, of which this run takes `start` to `end`."""
    if isinstance(message, Counted) and message.step in _SHARES_OF_A_RUN:
        first, last = (start + share * (end - start) for share in _SHARES_OF_A_RUN[message.step])
        message = message.within("Settling", first, last)
    progress(message)


@lru_cache(maxsize=16)
def _settle_job(calendar: Calendar) -> dg.JobDefinition:
    """Gives the job `settle`. Making it is slow, so it is kept, and each run looks its own resources up by its id."""

    def resource(name: str) -> dg.ResourceDefinition:
        return dg.ResourceDefinition(lambda context: _GIVEN_TO_RUN[context.run.run_id][name])

    steps = settling_steps(calendar.partitions(), _DAYS_PER_RUN)
    definitions = dg.Definitions(
        assets=steps,
        jobs=[settle_job(steps)],
        resources={name: resource(name) for name in ("folders", "rulebook", "progress", "second_process")},
        loggers={"log": dg.LoggerDefinition(_logger)},
        executor=dg.in_process_executor,
    )
    return definitions.resolve_job_def("settle")


@contextmanager
def _as_plain_errors(folders: Folders) -> Iterator[None]:
    try:
        yield
    except DaysNotSettled:
        pass
    except BadInput as failure:
        raise failure.error from None
    except DagsterAssetCheckFailedError:
        raise SettleError(folders.catalog(lambda _: None).why_unsound()) from None
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except Exception as error:
        # Dagster raises a step's error again from inside its own wrapper of it, so each is the other's reason.
        if error.__context__ and error.__context__.__cause__ is error:
            error.__context__ = None
        raise


def _outside_any_event_loop(execute: Callable[[], object]) -> None:
    """Dagster runs an event loop of its own, which it cannot do in a notebook's thread."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        in_a_loop = False
    else:
        in_a_loop = True
    if in_a_loop:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(execute).result()
    else:
        execute()


def _logger(context: dg.InitLoggerContext) -> logging.Logger:
    logger = logging.Logger("dagster", logging.DEBUG)
    logger.addHandler(_GIVEN_TO_RUN[str(context.run_id)]["log"])
    return logger


@contextmanager
def _logging_to(store: Store, verbose: bool) -> Iterator[logging.Handler]:
    folder = store.work / "logs"
    folder.mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.glob("run-*.log"))[:-_LOGS_KEPT]:
        # On Windows, a run that is still writing it holds it open.
        with suppress(OSError):
            old.unlink()
    path = folder / f"run-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.log"
    handler = logging.StreamHandler(sys.stderr) if verbose else _QuietFile(path, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(name)s %(levelname)s %(message)s"))
    dbt = logging.getLogger("pjm_settle.dbt")
    dbt.setLevel(logging.INFO)
    dbt.propagate = False
    dbt.addHandler(handler)
    try:
        yield handler
    finally:
        dbt.removeHandler(handler)
        handler.close()


class _QuietFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, by the write that matters, and not for every line of the log."""
