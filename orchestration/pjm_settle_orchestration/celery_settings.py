"""Celery's settings, which the runs and the workers must share."""

import os

# A step is acknowledged only when it ends, so Redis hands a dead worker's step to another after this long.
# A step that is only slow is handed on too. That wastes a worker, but each day is still published once.
_REDELIVER_SECONDS = int(os.environ.get("PJM_SETTLE_REDELIVER_SECONDS", "1800"))

SETTINGS = {
    "task_acks_late": True,
    "task_reject_on_worker_lost": True,
    "worker_prefetch_multiplier": 1,
    "broker_transport_options": {"visibility_timeout": _REDELIVER_SECONDS},
}
