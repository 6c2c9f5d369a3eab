"""Forwards `main`, for the `pjm-settle` scripts that an earlier editable install wrote."""

from pjm_settle.commands import main

__all__ = ["main"]
