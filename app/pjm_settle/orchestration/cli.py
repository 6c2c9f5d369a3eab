"""The name in `pjm-settle` scripts that an editable install wrote."""

from pjm_settle.commands import main

__all__ = ["main"]
