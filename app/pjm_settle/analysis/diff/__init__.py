"""Shows what changed between versions of a day.

amounts   chooses the versions to compare, and finds the lines that differ
causes    finds the rulebook keys, input rows and events that differ
"""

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
