"""The runs that start by the clock: the morning's, and the retries of days that wait for PJM."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any

import dagster as dg

from pjm_settle_engine.data_miner import awaited
from pjm_settle_engine.data_miner.feeds import REVISED_FOR
from pjm_settle_engine.store.layout import Store, is_store
from pjm_settle_orchestration.deployment import Deployment, has_api_key
from pjm_settle_orchestration.instance import UNFINISHED
from pjm_settle_orchestration.partitions import Calendar
from pjm_settle_transforms.basics.calendar import EASTERN, ONE_DAY, days_between

# An unfinished retry that is older than this has died, and holds up no new one.
_LONGEST_RETRY = timedelta(hours=6)


def schedules(deployment: Deployment, calendar: Calendar, job: Any) -> list[dg.ScheduleDefinition]:
    common = {"job": job, "execution_timezone": EASTERN.key, "default_status": dg.DefaultScheduleStatus.RUNNING}
    look_back = timedelta(deployment.look_back_days)

    def awaited_days(first: date, last: date) -> list[date]:
        if not has_api_key() or not is_store(deployment.store):
            return []
        return [wait.day for wait in awaited.waits(Store(deployment.store), first, last) if wait.day in calendar]

    @dg.schedule(cron_schedule=deployment.cron, **common)
    def every_morning(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Pulls and settles yesterday, the look-back window for revisions, and older days that still wait for PJM."""
        yesterday = _yesterday(context)
        days = {day for day in days_between(yesterday - look_back, yesterday) if day in calendar}
        days.update(awaited_days(yesterday - REVISED_FOR, yesterday))
        if days:
            yield from calendar.requests(days, deployment.batch_days, "morning", job.name)
        else:
            yield dg.SkipReason("The inputs have no recent day, and there is no PJM_API_KEY to pull any with.")

    @dg.schedule(cron_schedule=deployment.retry_cron, **common)
    def retry_waiting_days(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Asks Data Miner again for the days that wait for a feed, or for its verified rows."""
        yesterday = _yesterday(context)
        days = awaited_days(yesterday - look_back, yesterday)
        if not days:
            yield dg.SkipReason("Nothing to ask for. Without a key, the sensor settles a day when its files arrive.")
        elif context.instance_ref and _is_retrying(context.instance):
            yield dg.SkipReason("The last retry has not finished.")
        else:
            yield from calendar.requests(days, deployment.batch_days, "retry", job.name)

    return [every_morning, retry_waiting_days]


def _yesterday(context: dg.ScheduleEvaluationContext) -> date:
    return context.scheduled_execution_time.astimezone(EASTERN).date() - ONE_DAY


def _is_retrying(instance: dg.DagsterInstance) -> bool:
    retries = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.QUEUED, *UNFINISHED],
        tags={"dagster/schedule_name": "retry_waiting_days"},
        created_after=datetime.now(UTC) - _LONGEST_RETRY,
    )
    return instance.get_runs_count(retries) > 0
