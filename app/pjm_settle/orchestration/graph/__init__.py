"""Forwards the released names of the Dagster code to `pjm_settle_orchestration`."""
