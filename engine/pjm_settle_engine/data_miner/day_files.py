"""Keeps the file of one feed and operating day, and the hidden notes that say what was asked for, and when."""

import csv
import json
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from pjm_settle_engine.data_miner.feeds import Feed
from pjm_settle_engine.data_miner.layout import Row, interval_of, read_csv, write_csv
from pjm_settle_engine.files import put_in_place, write_draft
from pjm_settle_transforms.basics.calendar import PER_HOUR, day_bounds
from pjm_settle_transforms.basics.errors import SettleError


class Coverage(IntEnum):
    """Says how much of a day a file holds for one node or other member."""

    NOTHING = 0
    # The rows stop before the day's end.
    CUT = 1
    GAPS = 2
    # Every period has a row, but not every row is verified.
    UNVERIFIED = 3
    WHOLE = 4


class Note(NamedTuple):
    asked: float
    coverage: Coverage


class DayFile:
    def __init__(self, root: Path, feed: Feed, day: date) -> None:
        self.feed, self.day = feed, day
        self.path = root / feed.name / f"{feed.name}_{day}.csv"
        self._notes_path = self.path.with_name(f".{self.path.stem}.notes")
        self.notes = self._read_notes()
        # While a download is not saved yet, these hold its number of rows, and the file's new content if that changes.
        self.rows: int | None = None
        self.content: bytes | None = None
        self._filled: dict[str, int] | None = None

    def coverage(self, member: str) -> Coverage:
        return self.notes[member].coverage if member in self.notes else Coverage.NOTHING

    def best(self) -> Coverage:
        """Gives the coverage of the member that has the most."""
        return max((note.coverage for note in self.notes.values()), default=Coverage.NOTHING)

    def filled_intervals(self, member: str) -> int:
        """Gives a bit for each interval in which the member has a value. The lowest bit is the day's first interval."""
        if self.coverage(member) == Coverage.NOTHING:
            return 0
        if self._filled is None:
            self._filled, start = defaultdict(int), day_bounds(self.day)[0]
            # A file that cannot be read fills nothing. `take` reports it.
            with suppress(OSError, ValueError, KeyError, csv.Error):
                for row in read_csv(self.content or self.path.read_bytes()):
                    if row.get(self.feed.value):
                        self._filled[self.feed.member_of(row)] |= 1 << (interval_of(self.feed, row) - start)
        return self._filled[member]

    def take(self, rows: list[Row], members: Iterable[str], now: float) -> None:
        """Lays a download over what the file holds, in memory. Rows that PJM no longer serves are kept."""
        before = self.path.read_bytes() if self.path.exists() else b""
        try:
            held = self._by_period(read_csv(before))
        except (ValueError, KeyError, csv.Error):
            raise SettleError(
                f"{self.path} is no longer as it was downloaded. Delete it, or move it out of its folder, "
                "and pull again."
            ) from None
        periods = held | self._by_period(rows)
        merged = [row for key in sorted(periods) for row in sorted(periods[key], key=_version_order)]
        content = write_csv(self.feed, merged) if merged else before
        self.rows, self.content = len(rows), content if content != before else None
        self._filled = None
        by_member = defaultdict(list)
        for row in merged:
            by_member[self.feed.member_of(row)].append(row)
        self.notes |= {member: Note(now, self._coverage_of(by_member[member])) for member in members}

    def discard(self) -> None:
        self.notes, self.rows, self.content, self._filled = self._read_notes(), None, None, None

    def save_notes(self) -> None:
        notes = json.dumps({"size": self._size(), "members": self.notes})
        put_in_place(stage(self._notes_path, notes.encode()), self._notes_path)
        self.rows = self.content = None

    def _size(self) -> int | None:
        return self.path.stat().st_size if self.path.exists() else None

    def _read_notes(self) -> dict[str, Note]:
        """Reads the notes. If they are lost, damaged or about another file, the day is simply asked for again."""
        try:
            saved = json.loads(self._notes_path.read_bytes())
            if saved["size"] == self._size():
                return {member: Note(float(at), Coverage(state)) for member, (at, state) in saved["members"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass
        return {}

    def _by_period(self, rows: list[Row]) -> dict[tuple, list[Row]]:
        """Groups rows by period and series. All versions of a price are replaced together, so no
        old one stays current.
        """
        periods = defaultdict(list)
        for row in rows:
            series = (
                row[column].rjust(12, "0") if row[column].isdigit() else row[column] for column in self.feed.series
            )
            periods[interval_of(self.feed, row), *series].append(row)
        return periods

    def _coverage_of(self, rows: list[Row]) -> Coverage:
        intervals = {interval_of(self.feed, row) for row in rows if row.get(self.feed.value)}
        if not intervals:
            return Coverage.NOTHING
        if self.feed.date_column:
            return Coverage.WHOLE
        hourly = self.feed.was_hourly and all(interval % PER_HOUR == 0 for interval in intervals)
        periods = range(*day_bounds(self.day), PER_HOUR if hourly else self.feed.step)
        if not intervals.issuperset(periods):
            return Coverage.GAPS if periods[-1] in intervals else Coverage.CUT
        unverified = any(row.get("is_verified", "").lower() == "false" for row in rows)
        return Coverage.UNVERIFIED if unverified else Coverage.WHOLE


def _version_order(row: Row) -> tuple:
    return row.get("version_nbr", "").zfill(9), *row.values()


def stage(path: Path, content: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_draft(path, content)


def stage_all(files: list[DayFile]) -> list[tuple[Path, Path]]:
    """Stages each file whose content has changed, and gives its hidden name beside its own."""
    return [(stage(file.path, file.content), file.path) for file in files if file.content is not None]


def clear_debris(root: Path) -> None:
    """Removes every draft of a feed's file. Only one pull works in a folder at a time, so none is in use."""
    for temporary in root.glob("*/.*.tmp"):
        temporary.unlink(missing_ok=True)
