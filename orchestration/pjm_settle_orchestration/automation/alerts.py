"""Tells a person when something needs one. Every alarm is a failed run, and every failed run calls the webhook."""

import json
import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import dagster as dg

from pjm_settle_engine.data_miner import awaited
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.assets import events
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.resources import Folders
from pjm_settle_transforms.basics.calendar import parse_day
from pjm_settle_transforms.basics.errors import SettleError

_RUNNING = dg.DefaultSensorStatus.RUNNING


class OverdueDays(dg.Config):
    days: list[str]


@dg.op(out={})
def report_overdue_days(config: OverdueDays, folders: Folders) -> Iterator[dg.AssetObservation]:
    store, days = folders.open_store(), sorted(map(parse_day, config.days))
    waits = [wait for day in days if (wait := awaited.wait_of(store, day))]
    for wait in waits:
        yield events.unsettled(wait.day, "overdue", wait.feeds, awaited.describe_overdue([wait]))
    if waits:
        raise dg.Failure(awaited.describe_overdue(waits), allow_retries=False)


@dg.job(description="Fails if those days still wait, to raise the alarm.", executor_def=dg.in_process_executor)
def overdue_alert() -> None:
    report_overdue_days()


def overdue_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.sensor(job=overdue_alert, minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING)
    def overdue_days(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Raises one alert for each day that has waited too long."""
        if not is_store(deployment.store):
            return dg.SkipReason(f"There is no store at {deployment.store} yet.")
        patience = timedelta(hours=deployment.alert_after_hours)
        overdue = [str(day) for day in awaited.overdue(Store(deployment.store), datetime.now(UTC), patience)]
        alerted = set(json.loads(context.cursor or "[]"))
        new = [day for day in overdue if day not in alerted]
        if not new:
            return dg.SensorResult(skip_reason="No further day is overdue.", cursor=json.dumps(overdue))
        config = dg.RunConfig(ops={report_overdue_days.name: OverdueDays(days=new)})
        return dg.SensorResult([dg.RunRequest(run_config=config)], cursor=json.dumps(overdue))

    return overdue_days


def failure_sensor(deployment: Deployment) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        monitor_all_code_locations=True, minimum_interval_seconds=deployment.sensor_seconds, default_status=_RUNNING
    )
    def call_webhook(context: dg.RunFailureSensorContext) -> None:
        """Posts each failure, refusal, held day and overdue day to PJM_SETTLE_WEBHOOK_URL, if that is set."""
        if url := os.environ.get("PJM_SETTLE_WEBHOOK_URL"):
            text = _why_it_failed(context)
            _post(url, {"text": f"pjm-settle: {text}", "run_id": context.dagster_run.run_id})

    return call_webhook


def _why_it_failed(context: dg.RunFailureSensorContext) -> str:
    checks = context.instance.all_logs(context.dagster_run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    evaluations = [entry.get_dagster_event().asset_check_evaluation_data for entry in checks]
    reasons = [check.description for check in evaluations if not check.passed and check.description]
    if not reasons:
        for event in context.get_step_failure_events():
            failure = event.step_failure_data
            ours = failure.user_failure_data.description if failure.user_failure_data else None
            reasons.append(ours or failure.error_display_string)
    return "\n".join(reasons) or context.failure_event.message or "a run failed"


def _post(url: str, body: dict[str, str]) -> None:
    import httpx
    import tenacity

    from pjm_settle_engine.data_miner.client import system_certificates

    retrying = tenacity.Retrying(stop=tenacity.stop_after_attempt(4), wait=tenacity.wait_exponential(), reraise=True)
    try:
        retrying(lambda: httpx.post(url, json=body, timeout=8, verify=system_certificates()).raise_for_status())
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The address is often a secret, and httpx's messages hold it.
        raise SettleError(f"PJM_SETTLE_WEBHOOK_URL could not be called ({type(error).__name__}).") from None
