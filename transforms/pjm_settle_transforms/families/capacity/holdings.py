"""What the capacity family finds on a day: its commitments and its assessments. Imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from pjm_settle_transforms.families.lazy import np, pa, precedence


@dataclass(frozen=True)
class AssessedDay:
    """One day's assessment intervals: today's, or an earlier day's that count toward the stop-loss."""

    day: date
    listed: precedence.Grid
    # By resource and interval.
    cells: np.ndarray
    meter_mw: np.ndarray
    excused_mw: np.ndarray


@dataclass(frozen=True)
class Capacity:
    # The commitments that earn a credit, and those that are assessed.
    cleared: pa.Table
    committed: pa.Table
    assessed_days: list[AssessedDay]
