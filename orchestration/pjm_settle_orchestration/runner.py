"""Runs the graph's steps in this process, for `run`, `demo`, the workbench and the Python API."""

import asyncio
import logging
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import dagster as dg
from dagster._core.errors import DagsterAssetCheckFailedError

from pjm_settle_engine.catalog.catalog import Catalog, Progress
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_orchestration.assets.events import outcomes_of_run
from pjm_settle_orchestration.assets.publishing import DaysNotSettled, published_days
from pjm_settle_orchestration.assets.reading import input_tables
from pjm_settle_orchestration.instance import fail_abandoned_runs, open_instance, owning_runs
from pjm_settle_orchestration.partitions import Calendar
from pjm_settle_orchestration.resources import BadInput, Folders
from pjm_settle_orchestration.run_tags import range_tags
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.rulebook import Rulebook

# A run reports its days to Dagster when it ends, so a long range is several runs.
_DAYS_PER_RUN = 125
_LOGS_KEPT = 200


def run_days(
    inputs: Path,
    store: Store,
    days: Sequence[date],
    rules: Rulebook,
    progress: Progress = lambda _: None,
    verbose: bool = False,
) -> list[Outcome]:
    """Settle consecutive days, and say what became of each. A refused day is an outcome, and not an error."""
    return list(each_outcome(inputs, store, days, rules, progress, verbose))


def each_outcome(
    inputs: Path,
    store: Store,
    days: Sequence[date],
    rules: Rulebook,
    progress: Progress = lambda _: None,
    verbose: bool = False,
) -> Iterator[Outcome]:
    """As `run_days`, for a caller that must hear of the days that were published before an error."""
    folders = Folders(inputs=str(inputs.absolute()), store=str(store.path))
    # One reading of the folder serves every run.
    catalog = folders.catalog(progress)
    resources = {"folders": folders, "rulebook": rules, "progress": progress}
    with _logging_to(store, verbose) as handler, open_instance(store) as instance, owning_runs(store) as owner:
        fail_abandoned_runs(instance, store)
        job = _settle_job(catalog, Calendar(days[0], days[-1]), resources, handler)
        for n in range(0, len(days), _DAYS_PER_RUN):
            batch, run_id = days[n : n + _DAYS_PER_RUN], str(uuid.uuid4())
            tags = owner | range_tags(batch[0], batch[-1])
            execute = partial(job.execute_in_process, {"loggers": {"log": {}}}, instance, tags=tags, run_id=run_id)
            try:
                with _as_plain_errors(catalog):
                    _outside_any_event_loop(execute)
            finally:
                yield from outcomes_of_run(instance, run_id, store)


def _settle_job(
    catalog: Catalog, calendar: Calendar, resources: dict[str, object], handler: logging.Handler
) -> dg.JobDefinition:
    """The UI's job `settle`, without the input tables that have no rows, and without what is only there to be drawn."""
    present = {part.table for part in catalog.parts if part.rows}
    reading = input_tables(table for table in INPUT_TABLES.values() if table.name in present)
    publishing = published_days(calendar.partitions(), _DAYS_PER_RUN)
    definitions = dg.Definitions(
        assets=[reading, publishing],
        jobs=[dg.define_asset_job("settle", [reading, publishing])],
        resources={name: dg.ResourceDefinition.hardcoded_resource(value) for name, value in resources.items()},
        loggers={"log": _logger(handler)},
        executor=dg.in_process_executor,
    )
    return definitions.resolve_job_def("settle")


@contextmanager
def _as_plain_errors(catalog: Catalog) -> Iterator[None]:
    try:
        yield
    except DaysNotSettled:
        pass
    except BadInput as failure:
        raise failure.error from None
    except DagsterAssetCheckFailedError:
        raise SettleError(catalog.why_unsound()) from None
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


def _logger(handler: logging.Handler) -> dg.LoggerDefinition:
    logger = logging.Logger("dagster", logging.DEBUG)
    logger.addHandler(handler)
    return dg.LoggerDefinition(lambda _: logger)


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
