"""Forwards the Celery worker, for users' copies of deploy/worker."""

from pjm_settle_orchestration.worker import app, execute_plan

__all__ = ["app", "execute_plan"]
