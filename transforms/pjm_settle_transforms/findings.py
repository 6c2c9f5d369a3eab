"""What is found while a day is prepared: the reasons to refuse it, and the warnings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR, stretch
from pjm_settle_transforms.columns import array, comparable, stretches
from pjm_settle_transforms.inputs.results import Problem
from pjm_settle_transforms.phrases import EXAMPLES, counted, some


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    provisional: bool = False
    has_bad_rows: bool = False

    def refuse(self, *problems: str) -> None:
        self.problems.extend(problem for problem in problems if problem not in self.problems)

    def reject(self, *problems: str) -> None:
        """Refuse the day for rows that are wrong, as against rows that are missing."""
        self.has_bad_rows |= bool(problems)
        self.refuse(*problems)

    def warn(self, warning: str, provisional: bool = False) -> None:
        self.provisional |= provisional
        if warning not in self.warnings:
            self.warnings.append(warning)


def describe_cells(mask: np.ndarray, label: Callable[[int], str], start: int, step: int, day: date | None) -> str:
    """`UNIT-7 from 12:00 to 13:00 EDT (12 intervals)`, for the first few series of a series-by-period mask."""
    series = np.flatnonzero(mask.any(axis=1))
    described = []
    for n in series[:EXAMPLES]:
        runs = stretches(mask[n])
        times = some([stretch(start + a * step, start + b * step, day) for a, b in runs[:2]], 2, len(runs))
        described.append(f"{label(n)} {times} ({counted(mask[n].sum(), 'hour' if step == PER_HOUR else 'interval')})")
    rest = len(series) - len(described)
    return "; ".join(described) + (f"; and {rest:,} more" if rest else "")


def place(rows: pa.Table, n: int) -> str:
    return f"{rows.column('file')[n].as_py()} row {rows.column('row')[n].as_py()}"


def describe_bad_rows(rows: pa.Table, which: np.ndarray) -> list[str]:
    """One message for each file and cause among the rows numbered `which`."""
    bad = rows.select(["file", "row", "problem", "found"]).take(which)
    group = comparable(bad, "file").astype(np.int64) << 32 | comparable(bad, "problem")
    messages = []
    for key in np.unique(group):
        members = np.flatnonzero(group == key)
        shown = bad.take(members[:EXAMPLES]).to_pylist()
        examples = [(row["row"], row["found"]) for row in shown]
        messages.append(str(Problem(shown[0]["file"], shown[0]["problem"], len(members), examples)))
    return messages


def bad_rows(rows: pa.Table) -> np.ndarray:
    """Whether each row has a problem."""
    column = array(rows, "problem")
    return column.is_valid().to_numpy(zero_copy_only=False)
