"""Collects what is found while a day is prepared: the reasons to refuse the day, its doubts and its warnings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.acceptance import AcceptedOnDay
from pjm_settle_transforms.basics.calendar import PER_HOUR, stretch
from pjm_settle_transforms.basics.doubts import Doubt, RaisedDoubt
from pjm_settle_transforms.basics.phrases import EXAMPLES, counted, place_of_rows, some
from pjm_settle_transforms.tables.columns import comparable, stretches
from pjm_settle_transforms.tables.declarations import InputTable


@dataclass
class Findings:
    # The entries of pjm-settle.toml by which a doubt leaves the day firm.
    accepted: AcceptedOnDay = field(default_factory=lambda: AcceptedOnDay((), date.min))
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[RaisedDoubt] = field(default_factory=list)
    has_bad_rows: bool = False
    # For each problem that time alone may cure, the feed that PJM has yet to post.
    awaited: dict[str, str] = field(default_factory=dict)

    def refuse(self, *problems: str) -> None:
        self.problems.extend(problem for problem in problems if problem not in self.problems)

    def refuse_bad_rows(self, *problems: str) -> None:
        """Refuses the day for rows that are wrong, as against rows that are missing."""
        self.has_bad_rows |= bool(problems)
        self.refuse(*problems)

    def wait_for(self, feed: str, problem: str) -> None:
        """Refuses the day for rows that PJM has yet to post. An unattended run waits for them."""
        self.awaited[problem] = feed
        self.refuse(problem)

    def refuse_missing(self, table: InputTable, problem: str) -> None:
        """Refuses the day for rows that are missing from one of PJM's tables."""
        self.refuse(problem)

    @property
    def waits_for(self) -> list[str]:
        """Names the feeds that the day waits for. It names none if the day has a problem that time cannot cure."""
        if any(problem not in self.awaited for problem in self.problems):
            return []
        return sorted(set(self.awaited.values()))

    def warn(self, warning: str) -> None:
        """Adds a warning that casts no doubt on the amounts."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def doubt(self, doubt: Doubt, evidence: str, about: Iterable[str] = (), cure: str = "") -> None:
        """Raises one doubt. It counts as accepted only if it is accepted for every resource or position in `about`."""
        ids = sorted(set(about))
        entries = [self.accepted.entry_for(doubt.code, name) for name in ids or [""]]
        accepted = all(entries)
        if any(entries) and not accepted:
            others = [name for name, entry in zip(ids, entries, strict=True) if not entry]
            evidence += f" pjm-settle.toml does not accept this for {some(others, most=5)}."
        reasons = dict.fromkeys(entry.reason for entry in entries if accepted and entry and entry.reason)
        message = f"{evidence} {cure or doubt.cure}"
        raised = RaisedDoubt(doubt.code, message, accepted, tuple(ids), "; ".join(reasons) or None)
        if raised not in self.doubts:
            self.doubts.append(raised)
            self.warn(raised.warning)

    def doubt_each(
        self, doubt: Doubt, ids: Sequence[str], doubted: np.ndarray, say: Callable[[np.ndarray], str], cure: str = ""
    ) -> None:
        """Raises a doubt about the lines of the mask `doubted`, if there are any. `ids` gives each line's position.

        `say` writes the evidence for a mask of the same shape. The positions for which the doubt is accepted get a
        message of their own, so the message that keeps the day provisional names only the others.
        """
        groups: dict[tuple[bool, str], list[int]] = defaultdict(list)
        for line in np.flatnonzero(doubted if doubted.ndim == 1 else doubted.any(axis=1)).tolist():
            entry = self.accepted.entry_for(doubt.code, ids[line])
            groups[entry is not None, (entry and entry.reason) or ""].append(line)
        for _, lines in sorted(groups.items()):
            part = np.zeros_like(doubted)
            part[lines] = doubted[lines]
            self.doubt(doubt, say(part), [ids[line] for line in lines], cure)


def describe_cells(mask: np.ndarray, label: Callable[[int], str], start: int, step: int, day: date | None) -> str:
    """Writes `UNIT-7 from 12:00 to 13:00 EDT (12 intervals)` for the first few lines of a mask by series and period."""
    series = np.flatnonzero(mask.any(axis=1))
    described = []
    for n in series[:EXAMPLES]:
        runs = stretches(mask[n])
        times = some([stretch(start + a * step, start + b * step, day) for a, b in runs[:2]], 2, len(runs))
        described.append(f"{label(n)} {times} ({counted(mask[n].sum(), 'hour' if step == PER_HOUR else 'interval')})")
    rest = len(series) - len(described)
    return "; ".join(described) + (f"; and {rest:,} more" if rest else "")


def describe_bad_rows(rows: pa.Table, which: np.ndarray) -> list[str]:
    """Writes one message for each file and cause among the rows numbered `which`."""
    bad = rows.select(["file", "row", "problem", "found"]).take(which)
    problem = comparable(bad, "problem")
    group = comparable(bad, "file").astype(np.int64) * (problem.max(initial=0) + 1) + problem
    messages = []
    for key in np.unique(group):
        members = np.flatnonzero(group == key)
        shown = bad.take(members[:EXAMPLES]).to_pylist()
        examples = [(row["row"], row["found"]) for row in shown]
        messages.append(f"{place_of_rows(shown[0]['file'], examples, len(members))}: {shown[0]['problem']}")
    return messages
