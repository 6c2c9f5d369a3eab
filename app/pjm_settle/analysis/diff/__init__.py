"""What changed between versions: `amounts` finds the lines that differ, and `causes` what those rest on."""

from pjm_settle.analysis.diff.amounts import AccountChange, ChangedLine, Changes, VersionPair, diff_days, diff_versions
from pjm_settle.analysis.diff.causes import Causes, RowChanges, causes_of

__all__ = [
    "AccountChange",
    "Causes",
    "ChangedLine",
    "Changes",
    "RowChanges",
    "VersionPair",
    "causes_of",
    "diff_days",
    "diff_versions",
]
