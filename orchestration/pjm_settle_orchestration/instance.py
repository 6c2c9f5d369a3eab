"""Opens the Dagster instance that records a store's runs: the one in DAGSTER_HOME, or else the store's own."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
import yaml
from dagster._core.instance.ref import InstanceRef
from filelock import FileLock, Timeout

from pjm_settle_engine.files import replacing
from pjm_settle_engine.store.layout import Store
from pjm_settle_orchestration.databases import create_databases
from pjm_settle_orchestration.run_tags import OWNER
from pjm_settle_transforms.basics.errors import SettleError

UNFINISHED = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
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
run_monitoring: {enabled: true, start_timeout_seconds: 900, max_runtime_seconds: 86400}
retention:
  sensor: {purge_after_days: {skipped: 2}}
"""
_OTHER_DATABASES = """\
run_storage:
  module: pjm_settle_orchestration.databases
  class: RunStorage
  config: {base_dir: {env: PJM_SETTLE_DAGSTER_HOME}}
schedule_storage:
  module: pjm_settle_orchestration.databases
  class: ScheduleStorage
  config: {base_dir: {env: PJM_SETTLE_DAGSTER_HOME}}
"""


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
        if not (home / "ready").exists():
            _create_home(home)
        elif "%" in str(home) or "?" in str(home):
            _name_own_databases(home / "dagster.yaml")
        # Dagster looks for its settings by a pattern, so in a folder such as "Q3 [final]" it would find none.
        settings = yaml.safe_load((home / "dagster.yaml").read_text(encoding="utf-8"))
        return dg.DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=settings))


def _create_home(home: Path) -> None:
    # A run may have died while it created them.
    shutil.rmtree(home, ignore_errors=True)
    create_databases(home)
    (home / "dagster.yaml").write_text(_SETTINGS + _OTHER_DATABASES, encoding="utf-8")
    (home / "ready").touch()


def _name_own_databases(settings: Path) -> None:
    """Adds our run and schedule storage to the settings of a format 1 store. Dagster's own would misread the path."""
    text = settings.read_text(encoding="utf-8")
    if not any(line.startswith(("storage:", "run_storage:", "schedule_storage:")) for line in text.splitlines()):
        with replacing(settings) as draft:
            draft.write_text(f"{text.rstrip()}\n{_OTHER_DATABASES}", encoding="utf-8")


@contextmanager
def owning_runs(store: Store) -> Iterator[dict[str, str]]:
    """Gives the tags for a command's runs, by which `fail_abandoned_runs` can tell whether the command still lives."""
    owner = uuid.uuid4().hex
    lock = _lock_of(store, owner)
    lock.parent.mkdir(exist_ok=True)
    with FileLock(lock):
        yield {OWNER: owner}
    _remove(lock)


def fail_abandoned_runs(instance: dg.DagsterInstance, store: Store) -> None:
    """Marks as failed the runs of commands that were killed. They would stay in progress, and hold up the queue."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED)):
        if OWNER not in run.tags or not (lock := _lock_of(store, run.tags[OWNER])).exists():
            continue
        with suppress(Timeout):
            with FileLock(lock, blocking=False):
                if (current := instance.get_run_by_id(run.run_id)) and not current.is_finished:
                    instance.report_run_failed(current, "The command that started this run was killed.")
            _remove(lock)


def _lock_of(store: Store, owner: str) -> Path:
    return store.work / "commands" / f"{Path(owner).name}.lock"


def _remove(lock: Path) -> None:
    """Removes a lock file that has been released. Windows cannot delete a file that another process still has open."""
    with suppress(OSError):
        lock.unlink()
