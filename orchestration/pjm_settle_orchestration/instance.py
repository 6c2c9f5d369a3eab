"""The Dagster instance that records a store's runs: the one in DAGSTER_HOME, or else the store's own."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.errors import SettleError

# The tag that names a lock which the command holds for as long as it lives.
OWNER = "pjm-settle/owner"
_SETTINGS = """\
telemetry: {enabled: false}
nux: {enabled: false}
event_log_storage:
  module: pjm_settle_orchestration.event_log
  class: EventLog
  config: {base_dir: {env: PJM_SETTLE_DAGSTER_HOME}}
compute_logs: {module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager}
concurrency:
  runs: {max_concurrent_runs: 4, tag_concurrency_limits: [{key: dagster/backfill, limit: 2}]}
run_monitoring: {enabled: true, max_runtime_seconds: 86400}
retention:
  sensor: {purge_after_days: {skipped: 2}}
"""


def range_tags(first: date, last: date) -> dict[str, str]:
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}


def open_instance(store: Store) -> dg.DagsterInstance:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    store.work.mkdir(exist_ok=True)
    # Two processes that create Dagster's databases at once trip over each other.
    with FileLock(store.work / "dagster.lock"):
        if os.environ.get("DAGSTER_HOME"):
            try:
                return dg.DagsterInstance.get()
            except dg.DagsterError as error:
                raise SettleError(f"DAGSTER_HOME cannot be used. Mend it, or unset it. Dagster says: {error}") from None
        home = store.work / "dagster"
        # By a variable, so that the store can be moved.
        os.environ["PJM_SETTLE_DAGSTER_HOME"] = str(home)
        if (home / "ready").exists():
            return dg.DagsterInstance.from_config(str(home))
        # A run may have died while it created them.
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
        (home / "dagster.yaml").write_text(_SETTINGS)
        instance = dg.DagsterInstance.from_config(str(home))
        instance.get_runs(limit=1)
        instance.all_asset_keys()
        (home / "ready").touch()
        return instance


@contextmanager
def owning_runs(store: Store) -> Iterator[dict[str, str]]:
    """Tags for a command's runs, by which `fail_abandoned_runs` can tell whether the command still lives."""
    lock = _lock_of(store, uuid.uuid4().hex)
    lock.parent.mkdir(exist_ok=True)
    with FileLock(lock):
        yield {OWNER: lock.stem}
    lock.unlink(missing_ok=True)


def fail_abandoned_runs(instance: dg.DagsterInstance, store: Store) -> None:
    """A killed command leaves its run in progress for ever, where it would hold up the queue."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        if OWNER in run.tags and (lock := _lock_of(store, run.tags[OWNER])).exists():
            with suppress(Timeout), FileLock(lock, blocking=False):
                if (current := instance.get_run_by_id(run.run_id)) and not current.is_finished:
                    instance.report_run_failed(current, "The command that started this run was killed.")
                lock.unlink(missing_ok=True)


def _lock_of(store: Store, owner: str) -> Path:
    return store.work / "commands" / f"{Path(owner).name}.lock"
