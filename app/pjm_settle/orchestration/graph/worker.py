"""The name in copied deploy/worker scripts."""

from pjm_settle_orchestration.worker import app, execute_plan

__all__ = ["app", "execute_plan"]
