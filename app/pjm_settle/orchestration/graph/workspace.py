"""The name in copied workspace.yaml files."""

from pjm_settle_orchestration.workspace import defs

__all__ = ["defs"]
