"""Runs the graph in this process, for `run`, `demo` and the Python API."""

import asyncio
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

import dagster as dg

from pjm_settle_engine.catalog import Progress
from pjm_settle_engine.outcomes import Outcome
from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Caller, Deployment
from pjm_settle_orchestration.instance import fail_abandoned_runs, open_instance, owning_runs, range_tags
from pjm_settle_transforms.rulebook import Rulebook

# A run reports its days to Dagster when it ends, so a long range is several runs.
_DAYS_PER_RUN = 125
_LOGS_KEPT = 200


def run_days(
    inputs: Path,
    store: Store,
    days: Sequence[date],
    rules: Rulebook,
    progress: Progress | Caller = lambda _: None,
    verbose: bool = False,
) -> list[Outcome]:
    """Settle consecutive days, and say what became of each. A refused day is an outcome, and not an error."""
    if isinstance(progress, Caller):
        _run(inputs, store, days, rules, progress, verbose)
        return progress.outcomes
    return list(each_outcome(inputs, store, days, rules, progress, verbose))


def each_outcome(
    inputs: Path, store: Store, days: Sequence[date], rules: Rulebook, progress: Progress, verbose: bool = False
) -> Iterator[Outcome]:
    """As `run_days`, for a caller that must hear of the days that were published before an error."""
    caller = Caller(progress)
    try:
        _run(inputs, store, days, rules, caller, verbose)
    finally:
        yield from caller.outcomes


def _run(inputs: Path, store: Store, days: Sequence[date], rules: Rulebook, caller: Caller, verbose: bool) -> None:
    """Settle consecutive days. `caller.outcomes` says what became of each, even if this raises."""
    deployment = Deployment(inputs.absolute(), store.path, lambda: rules, days[0], days[-1], caller=caller)
    with _logging_to(store, verbose) as (handler, log), open_instance(store) as instance, owning_runs(store) as owner:
        fail_abandoned_runs(instance, store)
        definitions = build_definitions(deployment)
        job = dg.Definitions.merge(definitions, dg.Definitions(loggers={"log": _logger(handler)})).resolve_job_def(
            "settle"
        )
        for n in range(0, len(days), _DAYS_PER_RUN):
            batch = days[n : n + _DAYS_PER_RUN]
            tags = owner | range_tags(batch[0], batch[-1])
            execute = partial(
                job.execute_in_process, {"loggers": {"log": {}}}, instance, raise_on_error=False, tags=tags
            )
            result = _outside_any_event_loop(execute)
            if caller.error:
                raise caller.error
            if len(caller.outcomes) < n + len(batch):
                raise RuntimeError(f"Dagster run {result.run_id} stopped early. Its log is {log}.")


def _outside_any_event_loop(execute: Callable[[], dg.ExecuteInProcessResult]) -> dg.ExecuteInProcessResult:
    """Dagster runs an event loop of its own, which it cannot do in a notebook's thread."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        in_a_loop = False
    else:
        in_a_loop = True
    if not in_a_loop:
        return execute()
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(execute).result()


def _logger(handler: logging.Handler) -> dg.LoggerDefinition:
    logger = logging.Logger("dagster", logging.DEBUG)
    logger.addHandler(handler)
    return dg.LoggerDefinition(lambda _: logger)


@contextmanager
def _logging_to(store: Store, verbose: bool) -> Iterator[tuple[logging.Handler, Path]]:
    folder = store.work / "logs"
    folder.mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.glob("run-*.log"))[:-_LOGS_KEPT]:
        old.unlink(missing_ok=True)
    path = folder / f"run-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.log"
    handler = logging.StreamHandler(sys.stderr) if verbose else _QuietFile(path, encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s %(name)s %(levelname)s %(message)s"))
    dbt = logging.getLogger("pjm_settle.dbt")
    dbt.setLevel(logging.INFO)
    dbt.propagate = False
    dbt.addHandler(handler)
    try:
        yield handler, path
    finally:
        dbt.removeHandler(handler)
        handler.close()


class _QuietFile(logging.FileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, by the write that matters, and not for every line of the log."""
