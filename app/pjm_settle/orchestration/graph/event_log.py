"""The name in the .work/dagster/dagster.yaml of stores, which is written only once."""

from pjm_settle_orchestration.event_log import EventLog

__all__ = ["EventLog"]
