"""Forwards Dagster's definitions, for users' copies of workspace.yaml."""

from pjm_settle_orchestration.workspace import defs

__all__ = ["defs"]
