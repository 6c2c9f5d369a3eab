"""What the folder already holds: what must be asked for again, and where a hole could pass for a suspension.

Settlement takes a hole of up to a day between real-time prices for a suspension, and refuses a longer one.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import product
from pathlib import Path

from pjm_settle_engine.data_miner.client import WallClock
from pjm_settle_engine.data_miner.day_files import Coverage, DayFile
from pjm_settle_engine.data_miner.feeds import (
    FIVE_MINUTE,
    REAL_TIME,
    REVISED_FOR,
    SETTLEMENT,
    UNVERIFIED,
    VERIFIED,
    Feed,
)
from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, ONE_DAY, PER_HOUR, day_bounds, day_start, moment_of

# For this many seconds, a pull that resumes trusts what the broken one got for recent days.
RESUME_WITHIN = 3600
_WHOLE_HOUR = (1 << PER_HOUR) - 1


class Holdings:
    def __init__(self, root: Path, clock: WallClock, refresh: bool) -> None:
        self._root, self._clock, self._refresh = root, clock, refresh
        self._files: dict[tuple[str, date], DayFile] = {}
        self._unfinished = root / ".unfinished"
        try:
            self._resumes_from: float | None = float(self._unfinished.read_text())
        except (FileNotFoundError, ValueError):
            self._resumes_from = None
            self._unfinished.write_text(repr(clock.now()))

    def finish(self) -> None:
        self._unfinished.unlink(missing_ok=True)

    def file(self, feed: Feed, day: date) -> DayFile:
        if (feed.name, day) not in self._files:
            self._files[feed.name, day] = DayFile(self._root, feed, day)
        return self._files[feed.name, day]

    def to_ask(self, feed: Feed, day: date, members: Iterable[str]) -> set[str]:
        """Gives the members whose rows of a feed and day must be asked for."""
        if self._refresh:
            return set(members)
        file, now = self.file(feed, day), self._clock.now()
        final_from = moment_of(day_start(day + REVISED_FOR)).timestamp()
        # An archived day costs many requests, and one that is whole for another node has no more to give.
        exhausted = feed.is_archived(day, self._clock.today()) and file.best() == Coverage.WHOLE

        def is_done(member: str) -> bool:
            if member not in file.notes:
                return False
            asked, coverage = file.notes[member]
            resumed = self._resumes_from is not None and asked >= self._resumes_from
            if asked >= final_from:
                if feed.aggregates_only and coverage == Coverage.NOTHING:
                    return True
                return coverage == Coverage.WHOLE or exhausted or resumed
            return coverage == Coverage.WHOLE and resumed and now - asked < RESUME_WITHIN

        return {member for member in members if not is_done(member)}

    def real_time(self, day: date) -> Coverage:
        """Gives the best coverage of any feed and node, because an interval is missing only when no
        node has a price.
        """
        best = max(self.file(feed, day).best() for feed in REAL_TIME)
        # The unverified feed holds only the hours that the others lack, so a day may be whole in none of them alone.
        nodes = self.file(UNVERIFIED, day).notes
        if best < Coverage.WHOLE and any(not self._unpriced_hours(FIVE_MINUTE, day, node) for node in nodes):
            return Coverage.WHOLE
        return best

    def missing_hours(self, day: date, node: str) -> list[int]:
        """Lists the hours, by first interval, that have begun and in which the node lacks a five-minute price."""
        held_in = (VERIFIED, SETTLEMENT) if self._refresh else FIVE_MINUTE
        now = self._clock.now() // INTERVAL_SECONDS
        return [hour for hour in self._unpriced_hours(held_in, day, node) if hour <= now]

    def _unpriced_hours(self, of_feeds: Iterable[Feed], day: date, node: str) -> list[int]:
        files = [self.file(feed, day) for feed in of_feeds]
        if any(file.coverage(node) == Coverage.WHOLE for file in files):
            return []
        filled = 0
        for file in files:
            filled |= file.filled_intervals(node)
        start, end = day_bounds(day)
        return [hour for hour in range(start, end, PER_HOUR) if ~(filled >> (hour - start)) & _WHOLE_HOUR]

    def stretches_to_fill(self, days: Iterable[date], nodes: Iterable[str]) -> list[tuple[int, int, set[str]]]:
        """Gives the start and end of each run of missing hours, and the nodes that lack a price in it."""
        lacking = defaultdict(set)
        for day, node in product(days, nodes):
            for hour in self.missing_hours(day, node):
                lacking[hour].add(node)
        stretches: list[tuple[int, int, set[str]]] = []
        for hour in sorted(lacking):
            start, _, earlier = stretches.pop() if hour - PER_HOUR in lacking else (hour, hour, set())
            stretches.append((start, hour + PER_HOUR, earlier | lacking[hour]))
        return stretches

    def has_prices(self, day: date) -> bool:
        return any(self.file(feed, day).path.exists() for feed in REAL_TIME)

    def short_hole_beside(self, day: date, step: timedelta) -> bool:
        """Tells whether prices on this day would leave a hole of a day or less towards earlier or later prices."""
        beside = day + step
        return self.real_time(beside) < Coverage.GAPS and (self.has_prices(beside) or self.has_prices(beside + step))

    def bridge(self, day: date, step: timedelta) -> date:
        """Moves the end of a range out over an empty day and a partial day that other pulls left beside it."""
        for _ in range(2):
            if self.short_hole_beside(day, step):
                day += step
        return day

    def direction(self, first: date, last: date) -> timedelta:
        """Chooses to go forwards or backwards through the days, so that stopping part way leaves no hole."""
        joins_earlier = self.has_prices(first) or self.has_prices(first - ONE_DAY)
        joins_later = self.has_prices(last) or self.has_prices(last + ONE_DAY)
        return -ONE_DAY if joins_later and not joins_earlier else ONE_DAY
