"""Everything that Dagster's UI, daemon and workers load. A command runs the same steps with less: see `runner`."""

import warnings
from typing import Any

import dagster as dg

from pjm_settle_orchestration.assets.checks import settled_day_checks
from pjm_settle_orchestration.assets.models import model_specs
from pjm_settle_orchestration.assets.publishing import published_days, settle_beyond_calendar
from pjm_settle_orchestration.assets.pulling import data_miner_files
from pjm_settle_orchestration.assets.reading import input_tables
from pjm_settle_orchestration.assets.stages import STAGES
from pjm_settle_orchestration.automation import alerts, sensors
from pjm_settle_orchestration.automation.schedules import schedules
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.partitions import calendar_of
from pjm_settle_orchestration.resources import DataMiner, progress_to_log
from pjm_settle_transforms.families import INPUT_TABLES


def build_definitions(deployment: Deployment) -> dg.Definitions:
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    calendar = calendar_of(deployment)
    days = calendar.partitions()
    models = model_specs(days)
    read_by_models = {dep.asset_key for model in models for dep in model.deps}
    last_models = [model.key for model in models if model.key not in read_by_models]

    pulling = data_miner_files(days, deployment.batch_days)
    reading = input_tables(INPUT_TABLES.values())
    publishing = published_days(days, deployment.batch_days, last_models)

    settle = dg.define_asset_job("settle", [reading, publishing], description="Settles days from the files.")
    pull_and_settle = dg.define_asset_job(
        "pull_and_settle", [pulling, reading, publishing], description="Pulls from Data Miner, then settles."
    )
    check_settled_days = dg.define_asset_job(
        "check_settled_days",
        dg.AssetSelection.all_asset_checks(),
        config=dg.PartitionedConfig(days, run_config_for_partition_key_fn=lambda _: {}),
        description="Runs every asset check on days that are settled, and publishes nothing.",
    )
    return dg.Definitions(
        assets=[pulling, reading, *(stage.spec() for stage in STAGES), *models, publishing],
        asset_checks=[settled_day_checks()],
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
        },
        executor=_executor(deployment.broker_url),
    )


def _executor(broker_url: str | None) -> Any:
    if broker_url is None:
        return dg.in_process_executor
    from dagster_celery import celery_executor

    from pjm_settle_orchestration.celery_settings import SETTINGS

    return celery_executor.configured({"broker": broker_url, "backend": broker_url, "config_source": SETTINGS})
