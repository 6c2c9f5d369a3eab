"""The one function that builds the Dagster definitions, for commands, the UI, workers and tests alike."""

import warnings
from datetime import timedelta
from typing import Any

import dagster as dg

from pjm_settle_orchestration import assets, automation
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_transforms.calendar import EASTERN, today


def build_definitions(deployment: Deployment) -> dg.Definitions:
    warnings.filterwarnings("ignore", category=dg.BetaWarning)
    last = deployment.last_day
    days = dg.DailyPartitionsDefinition(
        start_date=str(deployment.first_day),
        timezone=EASTERN.key,
        # A command names its own last day, which may lie ahead. Otherwise the calendar ends with today.
        end_date=str(last + timedelta(1)) if last else None,
        end_offset=max((last - today()).days + 1, 0) if last else 1,
    )
    settled = assets.settled_days(deployment, days)
    settle = dg.define_asset_job(
        "settle", dg.AssetSelection.assets(assets.FILES).downstream(), description="Settles days from the files."
    )
    pull_and_settle = dg.define_asset_job("pull_and_settle", description="Pulls from Data Miner, then settles.")
    return dg.Definitions(
        assets=[assets.data_miner_files(deployment, days), assets.input_files(deployment), settled],
        jobs=[settle, pull_and_settle],
        schedules=automation.schedules(deployment, pull_and_settle),
        sensors=[
            automation.changed_files_sensor(deployment, settle),
            automation.store_sensor(deployment, assets.upstream_first(settled.specs)),
            automation.failure_sensor(deployment),
        ],
        executor=_executor(deployment.broker_url),
    )


def _executor(broker_url: str | None) -> Any:
    if broker_url is None:
        return dg.in_process_executor
    from dagster_celery import celery_executor

    from pjm_settle_orchestration.celery_settings import SETTINGS

    return celery_executor.configured({"broker": broker_url, "backend": broker_url, "config_source": SETTINGS})
