"""A cluster worker: `celery -A pjm_settle_orchestration.worker worker -Q dagster`."""

import os

from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from pjm_settle_orchestration.celery_settings import SETTINGS

_BROKER = os.environ["PJM_SETTLE_BROKER_URL"]

app = make_app({"broker": _BROKER, "backend": _BROKER})
app.conf.update(SETTINGS)
execute_plan = create_task(app)
