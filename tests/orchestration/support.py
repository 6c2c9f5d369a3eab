"""Definitions for a test's market, and their schedules and sensors one tick at a time."""

import dagster as dg

from pjm_settle_orchestration.definitions import build_definitions
from pjm_settle_orchestration.deployment import Deployment
from pjm_settle_orchestration.run_tags import UNATTENDED, days_of_run, range_tags

CORRECTION = "resource_id,meter_mw,version"


def definitions(market, **settings):
    return build_definitions(Deployment(market.inputs, market.store, **settings))


def ranges(requests):
    return [(str(days[0]), str(days[-1])) for days in map(days_of_run, requests or [])]


def execute(defs, job, request=None, **options):
    if request:
        options |= {"tags": request.tags, "run_config": request.run_config or None}
    return defs.resolve_job_def(job).execute_in_process(raise_on_error=False, **options)


def unattended(defs, first, last):
    return execute(defs, "settle", tags={UNATTENDED: "true", **range_tags(first, last)})


def why_it_failed(result):
    (failure,) = result.get_step_failure_events()
    return failure.step_failure_data.user_failure_data.description


def scheduled(defs, name, when):
    context = dg.build_schedule_context(scheduled_execution_time=when, repository_def=defs.get_repository_def())
    return defs.resolve_schedule_def(name).evaluate_tick(context).run_requests


class Sensor:
    """Each call is a tick, with the cursor of the last."""

    def __init__(self, defs, name):
        self.defs, self.name, self.cursor = defs, name, None

    def __call__(self):
        context = dg.build_sensor_context(cursor=self.cursor, definitions=self.defs)
        result = self.defs.resolve_sensor_def(self.name).evaluate_tick(context)
        self.cursor = result.cursor
        return result.run_requests or []
