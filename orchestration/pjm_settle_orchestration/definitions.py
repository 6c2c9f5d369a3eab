"""Everything that Dagster's UI, daemon and workers load. A command runs the same job `settle`: see `runner`."""

import warnings
from typing import Any

import dagster as dg

from pjm_settle_orchestration.assets.pulling import data_miner_files
from pjm_settle_orchestration.assets.settling import settle_beyond_calendar, settle_job, settling_steps
from pjm_settle_orchestration.automation import alerts, sensors
from pjm_settle_orchestration.automation.schedules import schedules
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.partitions import calendar_of
from pjm_settle_orchestration.resources import DataMiner, progress_to_log


def build_definitions(deployment: Deployment) -> dg.Definitions:
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    calendar = calendar_of(deployment)
    days = calendar.partitions()
    pulling, settling = data_miner_files(days, deployment.batch_days), settling_steps(days, deployment.batch_days)
    settle = settle_job(settling)
    pull_and_settle = dg.define_asset_job(
        "pull_and_settle", [pulling, *settling], description="Pulls from Data Miner, then settles."
    )
    check_settled_days = dg.define_asset_job(
        "check_settled_days",
        dg.AssetSelection.all_asset_checks(),
        config=dg.PartitionedConfig(days, run_config_for_partition_key_fn=lambda _: {}),
        description="Runs every asset check on days that are settled, and publishes nothing.",
    )
    return dg.Definitions(
        assets=[pulling, *settling],
        jobs=[settle, pull_and_settle, settle_beyond_calendar, check_settled_days, alerts.overdue_alert],
        schedules=schedules(deployment, calendar, pull_and_settle),
        sensors=[
            sensors.changed_files_sensor(deployment, calendar, settle),
            sensors.store_sensor(deployment, calendar),
            alerts.overdue_sensor(deployment),
            alerts.failure_sensor(deployment),
        ],
        resources={
            "folders": deployment.folders(),
            "rulebook": deployment.rulebook(),
            "data_miner": DataMiner(rates=deployment.pull_rates),
            "progress": progress_to_log,
            "second_process": dg.ResourceDefinition.none_resource("Only a command has a second process."),
        },
        executor=_executor(deployment.broker_url),
    )


def _executor(broker_url: str | None) -> Any:
    if broker_url is None:
        return dg.in_process_executor
    from dagster_celery import celery_executor

    from pjm_settle_orchestration.celery_settings import SETTINGS

    return celery_executor.configured({"broker": broker_url, "backend": broker_url, "config_source": SETTINGS})
