"""The sensors that watch the inputs folder and the store."""

import hashlib
import json
import time
from typing import Any

import dagster as dg

from pjm_settle_engine.catalog.catalog import catalog_in, signatures
from pjm_settle_engine.run import changed_days
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.assets import events
from pjm_settle_orchestration.assets.keys import PUBLISHED
from pjm_settle_orchestration.assets.settling import settle_beyond_calendar
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import fail_abandoned_runs
from pjm_settle_orchestration.partitions import OUTGROWN, Calendar
from pjm_settle_transforms.basics.calendar import ONE_DAY, today
from pjm_settle_transforms.basics.errors import SettleError

_RUNNING = dg.DefaultSensorStatus.RUNNING
# Files are left alone until they have stopped changing, so that a copy in progress is not settled.
_QUIET_SECONDS = 5
_DAYS_RECORDED_AT_ONCE = 400


def changed_files_sensor(deployment: Deployment, calendar: Calendar, job: Any) -> dg.SensorDefinition:
    jobs = [job, settle_beyond_calendar]

    @dg.sensor(jobs=jobs, minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING)
    def changed_files(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Settles again exactly the days that a new, changed or removed file affects."""
        # The cursor names two states of the folder: the last one seen, and the last one that could be settled.
        seen, _, settled = (context.cursor or "").partition(" ")
        files = signatures(deployment.inputs) if deployment.inputs.is_dir() else {}
        state = hashlib.sha256(json.dumps(files).encode()).hexdigest()[:16]
        if not files or state == seen:
            return dg.SkipReason(f"Nothing has changed in {deployment.inputs}.")
        if any(
            0 <= time.time() - changed_days.last_changed(deployment.inputs / name) < _QUIET_SECONDS for name in files
        ):
            return dg.SkipReason("Files are still being written.")
        store = Store(deployment.store, create=True)
        catalog = catalog_in(store, deployment.inputs)
        try:
            before = changed_days.load_snapshot(store, settled)
            days = changed_days.affected_days(catalog, store, deployment.rulebook().load(), before, today())
        except SettleError:
            # A run fails on the same problem, where people and the webhook see it. The changes stay to be settled.
            requests = list(calendar.requests([today() - ONE_DAY], 1, f"{seen} {state}", job.name))
            return dg.SensorResult(requests, cursor=f"{state} {settled}")
        changed_days.save_snapshot(store, state, catalog, also_keep=settled)
        requests = list(calendar.requests(days, deployment.batch_days, f"{seen} {state}", job.name))
        why = None if requests else "The changed files affect no day."
        return dg.SensorResult(requests, skip_reason=why, cursor=f"{state} {state}")

    return changed_files


def store_sensor(deployment: Deployment, calendar: Calendar) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING)
    def days_in_store(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Shows the days that were published without this Dagster instance hearing of it."""
        if not is_store(deployment.store):
            return dg.SkipReason(f"There is no store at {deployment.store} yet.")
        store = Store(deployment.store)
        fail_abandoned_runs(context.instance, store)
        if any(day not in calendar for day in store.known_days()):
            store.work.mkdir(exist_ok=True)
            (store.work / OUTGROWN).touch()
        shown = context.instance.get_materialized_partitions(PUBLISHED)
        unshown = [day for day in store.days() if str(day) not in shown][:_DAYS_RECORDED_AT_ONCE]
        manifests = [store.version(day).readable_manifest() for day in unshown]
        found = [events.of_version(manifest) for manifest in manifests if manifest]
        return dg.SensorResult(asset_events=found) if found else dg.SkipReason("Every published day is shown.")

    return days_in_store
