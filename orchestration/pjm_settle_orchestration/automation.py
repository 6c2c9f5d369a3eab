"""What starts runs when nobody is watching, and who is told when one fails."""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any

import dagster as dg

from pjm_settle_engine import changes
from pjm_settle_engine.catalog import catalog_in, signatures
from pjm_settle_engine.files import replacing
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.assets import PUBLISHED, UNATTENDED, materializations
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.instance import fail_abandoned_runs, range_tags
from pjm_settle_transforms.calendar import EASTERN, ONE_DAY, consecutive, days_between, today
from pjm_settle_transforms.errors import SettleError

_RUNNING = dg.DefaultSensorStatus.RUNNING
# Files are left alone until they have stopped changing, so that a copy in progress is not settled.
_QUIET_SECONDS = 5
_DAYS_RECORDED_AT_ONCE = 100


def _requests(deployment: Deployment, days: Iterable[date], key: str) -> Iterator[dg.RunRequest]:
    for first, last in consecutive(day for day in days if day >= deployment.first_day):
        stretch = days_between(first, last)
        for n in range(0, len(stretch), deployment.batch_days):
            batch = stretch[n : n + deployment.batch_days]
            yield dg.RunRequest(f"{key} {batch[0]}", tags={UNATTENDED: "true", **range_tags(batch[0], batch[-1])})


def schedules(deployment: Deployment, job: Any) -> list[dg.ScheduleDefinition]:
    common = {"job": job, "execution_timezone": EASTERN.key, "default_status": dg.DefaultScheduleStatus.RUNNING}

    def window(context: dg.ScheduleEvaluationContext) -> list[date]:
        yesterday = context.scheduled_execution_time.astimezone(EASTERN).date() - ONE_DAY
        return days_between(yesterday - timedelta(deployment.look_back_days), yesterday)

    @dg.schedule(cron_schedule=deployment.cron, **common)
    def every_morning(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        """Pulls and settles yesterday, and the look-back window for revised prices and meters."""
        yield from _requests(deployment, window(context), "morning")

    @dg.schedule(cron_schedule=deployment.retry_cron, **common)
    def retry_waiting_days(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Asks Data Miner again for the days whose prices were not out."""
        tried = unsettled(Store(deployment.store)) if is_store(deployment.store) else {}
        waiting = [day for day in window(context) if day in tried and tried[day].state == "waiting"]
        if not os.environ.get("PJM_API_KEY") or not waiting:
            yield dg.SkipReason("Nothing to ask for. Without a key, the sensor settles a day when its files arrive.")
        else:
            yield from _requests(deployment, waiting, "retry")

    return [every_morning, retry_waiting_days]


def changed_files_sensor(deployment: Deployment, job: Any) -> dg.SensorDefinition:
    @dg.sensor(job=job, minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING)
    def changed_files(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Settles again exactly the days that a new, changed or removed file affects."""
        files = signatures(deployment.inputs) if deployment.inputs.is_dir() else {}
        state = hashlib.sha256(json.dumps(files).encode()).hexdigest()[:16]
        seen, _, kept = (context.cursor or "").partition(" ")
        if not files or state == seen:
            return dg.SkipReason(f"Nothing has changed in {deployment.inputs}.")
        if 0 <= time.time() - max(signature[0] for signature in files.values()) / 1e9 < _QUIET_SECONDS:
            return dg.SkipReason("Files are still being written.")
        store = Store(deployment.store, create=True)
        catalog, folder = catalog_in(store, deployment.inputs), store.work / "sensor"
        previous = folder / f"{kept}.json"
        before = changes.load_snapshot(previous.read_text() if previous.is_file() else None)
        try:
            catalog.require_sound()
            catalog.require_positions()
            before = changes.first_snapshot(catalog, store) if before is None else before
            days = changes.affected_days(catalog, store, deployment.rules(), before, (deployment.first_day, today()))
        except SettleError:
            # A run fails on the same problem, where people and the webhook see it. The changes stay to be settled.
            return dg.SensorResult(list(_requests(deployment, [today() - ONE_DAY], state)), cursor=f"{state} {kept}")
        folder.mkdir(exist_ok=True)
        for old in set(folder.glob("*.json")) - {previous}:
            old.unlink()
        with replacing(folder / f"{state}.json") as draft:
            draft.write_text(json.dumps(changes.snapshot(catalog)))
        requests = list(_requests(deployment, days, f"{seen} {state}"))
        why = None if requests else "The changed files affect no day."
        return dg.SensorResult(requests, skip_reason=why, cursor=f"{state} {state}")

    return changed_files


def store_sensor(deployment: Deployment, keys: Sequence[dg.AssetKey]) -> dg.SensorDefinition:
    @dg.sensor(minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING)
    def days_in_store(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Shows the days that were published without this Dagster instance hearing of it."""
        if not is_store(deployment.store):
            return dg.SkipReason(f"There is no store at {deployment.store} yet.")
        store = Store(deployment.store)
        fail_abandoned_runs(context.instance, store)
        shown = context.instance.get_materialized_partitions(PUBLISHED)
        unshown = [day for day in store.days() if str(day) not in shown][:_DAYS_RECORDED_AT_ONCE]
        events = [event for day in unshown for event in materializations(store.version(day).manifest(), keys)]
        return dg.SensorResult(asset_events=events) if events else dg.SkipReason("Every published day is shown.")

    return days_in_store


def failure_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        monitor_all_code_locations=True, minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING
    )
    def call_webhook(context: dg.RunFailureSensorContext) -> None:
        """Posts each failure or refusal to PJM_SETTLE_WEBHOOK_URL, if that is set."""
        if url := os.environ.get("PJM_SETTLE_WEBHOOK_URL"):
            text = _why_it_failed(context)
            _post(url, {"text": f"pjm-settle: {text}", "run_id": context.dagster_run.run_id})

    return call_webhook


def _why_it_failed(context: dg.RunFailureSensorContext) -> str:
    checks = context.instance.all_logs(context.dagster_run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    evaluations = [entry.get_dagster_event().asset_check_evaluation_data for entry in checks]
    reasons = [check.description for check in evaluations if not check.passed and check.description]
    for event in [] if reasons else context.get_step_failure_events():
        failure = event.step_failure_data
        reasons.append(
            (failure.user_failure_data and failure.user_failure_data.description) or failure.error_display_string
        )
    return "\n".join(reasons) or context.failure_event.message or "a run failed"


def _post(url: str, body: dict[str, str]) -> None:
    import httpx
    import tenacity

    retrying = tenacity.Retrying(stop=tenacity.stop_after_attempt(4), wait=tenacity.wait_exponential(), reraise=True)
    try:
        retrying(lambda: httpx.post(url, json=body, timeout=8).raise_for_status())
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The address is often a secret, and httpx's messages hold it.
        raise SettleError(f"PJM_SETTLE_WEBHOOK_URL could not be called ({type(error).__name__}).") from None
