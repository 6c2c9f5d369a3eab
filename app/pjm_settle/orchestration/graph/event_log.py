"""Forwards `EventLog`. A store's .work/dagster/dagster.yaml names this module, and is never written again."""

from pjm_settle_orchestration.event_log import EventLog

__all__ = ["EventLog"]
